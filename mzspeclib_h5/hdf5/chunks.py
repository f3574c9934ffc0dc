"""HDF5's filters, done by us: on all cores when writing, and without h5py's overhead when reading.

A chunk's bytes may be shuffled into planes. They are compressed, and followed by their Fletcher-32.
"""

import struct
import threading
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import zstandard

from ..kernels.checksums import with_fletcher32
from ..kernels.planes import shuffled
from ..model.ragged import Array

DEFLATE, SHUFFLE, FLETCHER32, ZSTD = 1, 2, 3, 32015
MOST_RATIO = 1 << 15  # that zstd can reach


class Filters(NamedTuple):
    """How the writer stores a table."""

    deflate: bool  # or else zstd
    shuffle: bool
    level: int


class BadChunkError(Exception):
    """A chunk that does not decode. The caller knows which."""


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.decompress = zstandard.ZstdDecompressor().decompress


zstd = _PerThread()


def encode(rows: Array, chunk_rows: int, filters: Filters) -> list[bytes]:
    """Rows that fill whole chunks, as the bytes that HDF5 stores for each."""
    cube = rows.view(np.uint8).reshape(-1, chunk_rows, rows.itemsize)
    data = (shuffled(cube) if filters.shuffle else cube).reshape(len(cube), -1)
    if filters.deflate:
        return with_fletcher32([zlib.compress(chunk.data, filters.level) for chunk in data])
    return with_fletcher32(_zstd_frames(data, chunk_rows, filters))


def _zstd_frames(data: Array, chunk_rows: int, filters: Filters) -> list[Any]:
    count, size = data.shape
    tuning = {}
    if filters.shuffle and size <= 16 * chunk_rows:
        # A window of one plane makes each plane a block with its own entropy coding: noise is
        # stored as it is and zeros as a run, which is both smaller and faster to decode.
        # The wide rows of offsets are better off with fewer blocks.
        tuning["window_log"] = max(chunk_rows.bit_length() - 1, zstandard.WINDOWLOG_MIN)
        if filters.level == 1 and size <= 8 * chunk_rows:
            tuning |= {"hash_log": 6, "min_match": 7}  # numbers have runs, and little else
    parameters = zstandard.ZstdCompressionParameters.from_level(
        filters.level, source_size=size, write_checksum=True, **tuning
    )
    compressor = zstandard.ZstdCompressor(compression_params=parameters)
    if "multi_compress_to_buffer" not in zstandard.backend_features:
        return [compressor.compress(chunk.data) for chunk in data]
    # This way the GIL is released once, and hardly held.
    places = np.stack([np.arange(count) * size, np.full(count, size)], axis=1).astype(np.uint64)
    pieces: Any = zstandard.BufferWithSegments(data.data, places.tobytes())
    frames: Any = compressor.multi_compress_to_buffer(pieces)
    return list(map(frames.__getitem__, range(count)))


def decode(data: bytes, filters: Sequence[int], size: int) -> bytes:
    """Undo the compression and check the checksum, never making more than `size` bytes."""
    for code in reversed(filters):
        if code == FLETCHER32:
            stored, data = data, data[:-4]
            if with_fletcher32([data]) != [stored]:
                raise BadChunkError("its checksum does not match")
        elif code != SHUFFLE:
            data = _inflated(data, size) if code == DEFLATE else _unzstd(data, size)
    if len(data) != size:
        raise BadChunkError(f"it holds {len(data)} bytes, not {size}")
    return data


def checked_frame_header(data: bytes, size: int) -> bytes | None:
    """A zstd frame's header, if it promises this size and a checksum of the content."""
    frame = zstandard.get_frame_parameters(data)
    is_checked = frame.has_checksum and frame.content_size == size
    return data[: zstandard.frame_header_size(data)] if is_checked else None


def checked_frames(data: bytes, places: bytes, size: int) -> list[Any]:
    """The content of frames whose headers promise this size and a checksum, or else nothing.

    `places` has the start and the length of each, as 64-bit numbers.
    """
    if "multi_decompress_to_buffer" not in zstandard.backend_features:
        return []
    count = len(places) // 16
    try:
        frames: Any = zstandard.ZstdDecompressor().multi_decompress_to_buffer(
            zstandard.BufferWithSegments(data, places), struct.pack("=Q", size) * count
        )
    except zstandard.ZstdError:
        return []
    return list(map(frames.__getitem__, range(count)))


def _inflated(data: bytes, size: int) -> bytes:
    inflater = zlib.decompressobj()
    try:
        inflated = inflater.decompress(data, size + 1)
    except zlib.error as error:
        raise BadChunkError(str(error)) from None
    if not inflater.eof:
        raise BadChunkError("its compressed data has no end")
    return inflated


def _unzstd(data: bytes, size: int) -> bytes:
    try:
        if (declared := zstandard.frame_content_size(data)) not in (size, -1):
            raise BadChunkError(f"it declares {declared} bytes, not {size}")
        return zstd.decompress(data, max_output_size=size)
    except zstandard.ZstdError as error:
        raise BadChunkError(str(error)) from None
