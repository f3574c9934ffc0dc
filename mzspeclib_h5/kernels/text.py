"""Finding, comparing, reading and joining ranges of bytes. What they mean is the parsers' affair.

Ranges are ascending and disjoint, and lie within less than 2 GiB.
"""

import zlib
from collections.abc import Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from . import kernel
from .planes import Stretch, unshuffled


class Part(NamedTuple):
    """Some of the strings between consecutive offsets into bytes, in any order."""

    data: Any
    offsets: NDArray[Any]
    rows: NDArray[Any]  # or just one, which stands for all


@kernel
def filled_lines(data: Any) -> tuple[NDArray[Any], ...]:
    """For each line that ends in LF and is not empty: its start, stop, first byte and number."""
    data = np.frombuffer(data, np.uint8)
    stops = np.flatnonzero(data == ord("\n")).astype(np.int32)
    starts = np.append(np.int32(0), stops + 1)[:-1]
    kept = np.flatnonzero(starts < stops)
    return starts[kept], stops[kept], data.take(starts[kept]), kept.astype(np.int32)


@kernel
def line_ends(data: Any) -> int:
    """How many LF there are in a small piece of text. It keeps the GIL."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


@kernel
def first_in(data: Any, starts: NDArray[Any], stops: NDArray[Any], byte: int) -> NDArray[Any]:
    """Where a byte first stands in each range, or else the range's stop."""
    data = np.frombuffer(data, np.uint8)
    places = np.append(np.flatnonzero(data == byte), len(data))
    # This is `searchsorted`, but several times as fast: it tries next to its last answer first.
    following = np.ceil(np.interp(starts, places, np.arange(len(places)))).astype(np.intp)
    return np.minimum(places.take(following), stops).astype(np.int32)


@kernel
def distinct(
    data: Any, starts: NDArray[Any], stops: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The first range to hold each distinct string, and for each range which of those it is."""
    codes = _numbers(_cut(data, starts, stops).dictionary_encode().indices, np.int32)
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)), codes


@kernel
def heads_and_tails(
    data: Any, starts: NDArray[Any], stops: NDArray[Any], byte: int
) -> tuple[NDArray[Any], ...]:
    """Parts each range after a byte, or else at its end. Gives `distinct` of the heads and `cut` of
    the tails. It is quickest when the heads come in the same order again and again."""
    middles = np.minimum(first_in(data, starts, stops, byte) + 1, stops).astype(np.int32)
    return *distinct(data, starts, middles), *cut(data, middles, stops)


@kernel
def short_decimals(data: Any, starts: NDArray[Any], stops: NDArray[Any]) -> NDArray[Any]:
    """The value of each range of up to 15 bytes that are digits, with one point at most among
    them. Any other gives NaN, and is left to a parser of numbers."""
    texts = _cut(data, starts, stops)
    data, offsets = _bytes_of(texts, 1)
    oddness = (data - np.uint8(ord("0")) > 9) * (np.uint8(2) - (data == ord(".")))  # 1 for a point
    odd = np.diff(np.append(np.int32(0), oddness.cumsum(dtype=np.int32))[offsets])
    is_short = (odd <= 1) & (odd < stops - starts) & (stops - starts <= 15)
    values, rows = np.full(len(starts), np.nan), np.flatnonzero(is_short)
    texts = texts if is_short.all() else _taken(texts, rows)
    values[rows] = _numbers(texts.cast(pa.float64()), np.float64)
    return values


@kernel
def leading_cells(
    data: Any, starts: NDArray[Any], stops: NDArray[Any], byte: int
) -> tuple[NDArray[Any], ...]:
    """Of ranges that a byte parts into cells: where the first three cells stop, `short_decimals` of
    the first two, and `cut` of the third. A missing cell is empty, at the range's stop."""
    ends, values = [], []
    for _ in range(2):
        ends.append(first_in(data, starts, stops, byte))
        values.append(short_decimals(data, starts, ends[-1]))
        starts = np.minimum(ends[-1] + 1, stops)
    ends.append(first_in(data, starts, stops, byte))
    return *ends, *values, *cut(data, starts, ends[-1])


@kernel
def cut(data: Any, starts: NDArray[Any], stops: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The bytes of the ranges, one after another, and their n + 1 offsets."""
    return _bytes_of(_cut(data, starts, stops), 1)


@kernel
def heap_strings(
    heap: Stretch, offsets: NDArray[Any], string_offsets: NDArray[Any], wanted: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Of strings that each end in NUL, those with some ascending numbers, as `cut` gives them.

    It is a ValueError unless each run of bytes holds just its run of strings.
    """
    data = unshuffled(heap)
    bounds = np.append(0, np.flatnonzero(data == 0) + 1).astype(np.int32)
    if string_offsets[-1] != len(bounds) - 1 or (bounds[string_offsets] != offsets).any():
        raise ValueError("the strings do not fit the heap")
    return cut(data, bounds[wanted], bounds[wanted + 1] - 1)


@kernel
def joined(parts: Sequence[Part], count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """For each of `count` rows, its string of each part in turn: the bytes, and n + 1 offsets."""
    pools = [_strings(part.data, part.offsets) for part in parts]
    order, before = np.empty((count, len(parts)), np.int32), 0
    for index, part in enumerate(parts):
        np.add(part.rows, before, out=order[:, index], dtype=np.int32, casting="unsafe")
        before += len(pools[index])
    pieces = _taken(pa.concat_arrays(pools) if len(pools) > 1 else pools[0], order.ravel())
    return _bytes_of(pieces, len(parts))


@kernel
def crc32s(data: Any, starts: NDArray[Any], stops: NDArray[Any], seed: int) -> NDArray[Any]:
    """The CRC-32 of each range, as zlib computes it from this seed."""
    texts = _cut(data, starts, stops).view(pa.binary()).to_pylist()
    return np.fromiter(map(zlib.crc32, texts, repeat(seed)), np.uint32, len(texts))


def _strings(data: Any, offsets: NDArray[Any]) -> Any:
    buffers = [None, pa.py_buffer(np.ascontiguousarray(offsets, np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def _bytes_of(strings: Any, step: int) -> tuple[NDArray[Any], NDArray[Any]]:
    offsets = np.frombuffer(strings.buffers()[1], np.int32, len(strings) + 1)[::step]
    return np.frombuffer(strings.buffers()[2] or b"", np.uint8, offsets[-1]), offsets


def _cut(data: Any, starts: NDArray[Any], stops: NDArray[Any]) -> Any:
    bounds = np.zeros(2 * len(starts) + 1, np.int32)
    bounds[1::2], bounds[2::2] = starts, stops
    return _taken(_strings(data, bounds), np.arange(1, len(bounds), 2, dtype=np.int32))


def _taken(strings: Any, rows: NDArray[Any]) -> Any:
    kind = pa.from_numpy_dtype(rows.dtype)
    return strings.take(pa.Array.from_buffers(kind, len(rows), [None, pa.py_buffer(rows)]))


def _numbers(array: Any, dtype: Any) -> NDArray[Any]:
    """`to_numpy` would import pandas."""
    return np.frombuffer(array.buffers()[1] or b"", dtype, len(array))
