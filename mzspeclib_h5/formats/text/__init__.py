"""mzSpecLib text."""
