"""The checksums of tables and of chunks."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import kernel


@kernel
def crc32(data: Any, before: int) -> int:
    """That of some bytes, after bytes that had the one `before`."""
    return zlib.crc32(data, before)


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
