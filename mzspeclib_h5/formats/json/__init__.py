"""mzSpecLib JSON."""
