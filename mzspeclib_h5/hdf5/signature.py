"""Telling an HDF5 file by its signature, which a user block may precede."""

from collections.abc import Callable

from .layout import MAGIC


def signature_at(read_at: Callable[[int, int], bytes], size: int) -> int | None:
    """Where the signature stands: at 0, at 512, at 1024, ..., or nowhere."""
    places = [0, *(1 << power for power in range(9, max(size - 1, 0).bit_length()))]
    return next((place for place in places if read_at(len(MAGIC), place) == MAGIC), None)
