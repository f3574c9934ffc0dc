"""Spectral libraries in HDF5."""

from .errors import MzSpecLibError, MzSpecLibWarning

__all__ = ["MzSpecLibError", "MzSpecLibWarning"]
