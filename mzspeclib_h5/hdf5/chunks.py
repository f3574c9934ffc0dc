"""HDF5's filters, done by us: on all cores when writing, and without h5py's overhead when reading.

A chunk's bytes are shuffled into planes (the first byte of every row, then the second, ...),
compressed, and followed by their Fletcher-32.
"""

import threading
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import zstandard

from ..model.ragged import Array

DEFLATE, SHUFFLE, FLETCHER32, ZSTD = 1, 2, 3, 32015
MOST_RATIO = 1 << 15  # that zstd can reach
DEFLATE_LEVEL = 4
ZSTD_LEVEL = 1


class BadChunkError(Exception):
    """A chunk that does not decode. The caller knows which."""


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.decompress = zstandard.ZstdDecompressor().decompress


zstd = _PerThread()


def encode(rows: Array, chunk_rows: int, portable: bool) -> list[bytes]:
    """Rows that fill whole chunks, as the bytes that HDF5 stores for each."""
    planes = _transposed(rows.view(np.uint8).reshape(-1, chunk_rows, rows.itemsize))
    pieces = [chunk.data for chunk in planes.reshape(len(planes), -1)]
    if portable:
        compressed = [zlib.compress(piece, DEFLATE_LEVEL) for piece in pieces]
    else:
        compressed = _zstd_frames(pieces, chunk_rows, is_text=rows.itemsize == 1)
    return [data + check for data, check in zip(compressed, fletcher32(compressed), strict=True)]


def _zstd_frames(pieces: Sequence[Any], chunk_rows: int, is_text: bool) -> list[bytes]:
    # A window of one plane makes each plane a block with its own entropy coding: noise is stored
    # as it is and zeros as a run, which is both smaller and faster to decode.
    parameters = zstandard.ZstdCompressionParameters.from_level(
        ZSTD_LEVEL,
        source_size=len(pieces[0]),
        window_log=chunk_rows.bit_length() - 1,
        hash_log=13 if is_text else 6,  # a plane has runs to find, and little else
        write_checksum=True,
    )
    compressor = zstandard.ZstdCompressor(compression_params=parameters)
    if "multi_compress_to_buffer" not in zstandard.backend_features:
        return [compressor.compress(piece) for piece in pieces]
    frames: Any = compressor.multi_compress_to_buffer(list(pieces))  # releases the GIL only once
    return [frames[index].tobytes() for index in range(len(frames))]


def _transposed(chunks: Array) -> Array:
    return np.ascontiguousarray(chunks.transpose(0, 2, 1))


def unshuffled(planes: Array) -> Array:
    """Chunks of planes, of shape (chunks, bytes a row, rows), as rows of bytes."""
    count, width, rows = planes.shape
    if width == 1:
        return planes.reshape(-1, 1)
    result = np.zeros((count, rows, width), np.uint8)
    for byte in np.flatnonzero(planes.max(axis=0).max(axis=1)):  # most high bytes are all zero
        result[:, :, byte] = planes[:, byte]
    return result.reshape(-1, width)


def fletcher32(chunks: Sequence[bytes]) -> list[bytes]:
    """HDF5's checksum of each: two running sums of big-endian 16-bit words, modulo 65535."""
    width = (max(map(len, chunks)) + 1) // 2
    # With zeros in front, every chunk's last word has the weight 1, the one before it 2, ...
    padded = b"".join([(c + b"\0" if len(c) % 2 else c).rjust(2 * width, b"\0") for c in chunks])
    words = np.frombuffer(padded, ">u2").reshape(len(chunks), width).astype(np.uint32)
    weights = np.arange(width - 1, -1, -1, dtype=np.uint32) % np.uint32(65535) + np.uint32(1)
    first = words.sum(axis=1, dtype=np.uint64)
    words *= weights
    second = words.sum(axis=1, dtype=np.uint64)
    sums = np.stack([first, second], axis=1)
    folded = np.where(sums == 0, sums, (sums - np.uint64(1)) % np.uint64(65535) + np.uint64(1))
    return folded.astype("<u2").view("V4").ravel().tolist()


def decode(data: bytes, filters: Sequence[int], size: int) -> bytes:
    """Undo the compression and check the checksum, never making more than `size` bytes."""
    for code in reversed(filters):
        if code == FLETCHER32:
            data, check = data[:-4], data[-4:]
            if fletcher32([data]) != [check]:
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
