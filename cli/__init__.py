"""The `mzspeclib-h5` command."""
