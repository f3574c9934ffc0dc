"""The HDF5 layout that `spec/` describes."""
