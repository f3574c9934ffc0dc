"""HDF5's shuffle and checksum. Shuffling stores a chunk as planes: the first byte of every row,
then the second, and so on."""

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


@kernel
def with_fletcher32(chunks: Sequence[Any]) -> list[bytes]:
    """Each followed by its checksum: two running sums of big-endian 16-bit words, modulo 65535."""
    chunks = list(map(bytes, chunks))
    width = (max(map(len, chunks), default=0) + 1) // 2
    # With zeros in front, every chunk's last word has the weight 1, the one before it 2, ...
    padded = b"".join([(c + b"\0" if len(c) % 2 else c).rjust(2 * width, b"\0") for c in chunks])
    words = np.frombuffer(padded, ">u2").reshape(len(chunks), width).astype(np.uint32)
    weights = np.arange(width - 1, -1, -1).astype(np.uint32) % np.uint32(65535) + np.uint32(1)
    sums = np.stack([w.sum(axis=1, dtype=np.uint64) for w in (words, words * weights)], axis=1)
    folded = np.where(sums == 0, sums, (sums - np.uint64(1)) % np.uint64(65535) + np.uint64(1))
    return [
        chunk + check.tobytes() for chunk, check in zip(chunks, folded.astype("<u2"), strict=True)
    ]
