"""A library in the browser: one page, and the small server behind it."""
