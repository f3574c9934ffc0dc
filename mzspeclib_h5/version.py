"""The version of this package. The layout has its own, in `hdf5/layout.py`."""

VERSION = "1.1.0"
