"""HDF5's shuffle stores a chunk as planes: the first byte of every row, then the second, ..."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import kernel


class Stretch(NamedTuple):
    """Consecutive rows, as bytes `start` to `stop` of what some decoded chunks hold."""

    chunks: Sequence[Any]
    size: int  # of each
    planes: int  # in each: a row's width, or 1 if they are not shuffled
    start: int
    stop: int


@kernel
def shuffled(rows: NDArray[Any]) -> NDArray[Any]:
    """Bytes of shape (chunks, rows, width) as (chunks, width, rows)."""
    return np.ascontiguousarray(rows.transpose(0, 2, 1))


@kernel
def unshuffled(stretch: Stretch) -> NDArray[Any]:
    """The other way, as flat bytes."""
    chunks, size, width, start, stop = stretch
    data = np.frombuffer(b"".join(chunks), np.uint8)
    if width > 1:
        planes = data.reshape(len(chunks), width, size // width)
        data = np.zeros((len(chunks), size // width, width), np.uint8)
        for byte in np.flatnonzero(planes.max(axis=(0, 2), initial=0)):  # most high bytes are zero
            data[:, :, byte] = planes[:, byte]
    return data.ravel()[start:stop]
