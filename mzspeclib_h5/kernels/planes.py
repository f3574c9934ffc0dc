"""HDF5's shuffle and checksum. Shuffling stores a chunk as planes: the first byte of every row,
then the second, and so on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import kernel


@kernel
def shuffled(rows: NDArray[Any]) -> NDArray[Any]:
    """Bytes of shape (chunks, rows, width) as (chunks, width, rows)."""
    return np.ascontiguousarray(rows.transpose(0, 2, 1))


@kernel
def unshuffled(planes: NDArray[Any]) -> NDArray[Any]:
    """The other way."""
    count, width, rows = planes.shape
    result = np.zeros((count, rows, width), np.uint8)
    for byte in np.flatnonzero(planes.max(axis=(0, 2), initial=0)):  # most high bytes are all zero
        result[:, :, byte] = planes[:, byte]
    return result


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
