"""Moving between numpy and Arrow, and cutting and joining Arrow strings without copies.

`pa.array`, `pa.scalar` and `to_numpy` import pandas if it is installed, which takes longer than
converting a small library. So does a Python value given to a kernel. These go by buffers instead.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels import text as kernels
from .ragged import Array, offsets_of

Strings: TypeAlias = Any  # a pyarrow.StringArray
_call = pc.call_function


def to_arrow(values: Array, valid: Array | None = None) -> Any:
    """A flat numpy array of numbers or booleans as an Arrow array, null where not `valid`."""
    data = _bits(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [_validity(valid), data])


def to_numpy(array: Any) -> Array:
    """A read-only view of Arrow numbers, or a copy of booleans, in which a null is False."""
    first, last = array.offset, array.offset + len(array)
    data = array.buffers()[1] or b""
    if array.type == pa.bool_():
        flags = np.unpackbits(np.frombuffer(data, np.uint8), count=last, bitorder="little")
        return flags[first:].view(bool) & present(array) if array.null_count else flags[first:] > 0
    letter = "f" if pa.types.is_floating(array.type) else str(array.type)[0]
    return np.frombuffer(data, f"{letter}{array.type.byte_width}", last)[first:]


def to_numpy_or(array: Any, default: float) -> Array:
    """A copy of Arrow numbers, with `default` for each null."""
    return np.where(present(array), to_numpy(array), default)


def present(array: Any) -> Array:
    """Which values are not null."""
    return to_numpy(array.is_valid()) if array.null_count else np.ones(len(array), bool)


def from_list(texts: Sequence[str | None]) -> Strings:
    """Python strings as an Arrow array."""
    valid = None
    if None in texts:
        valid = np.array([text is not None for text in texts])
        texts = [text or "" for text in texts]
    filled: Sequence[Any] = texts
    data = "".join(filled).encode()
    lengths = np.fromiter(map(len, filled), np.int64, len(filled))
    if lengths.sum() != len(data):
        lengths = np.array([len(text.encode()) for text in filled])
    return from_offsets(data, offsets_of(lengths), valid)


def constant(text: str) -> Any:
    """A scalar, to give to a kernel."""
    return _padded(text)[0]


@lru_cache
def _padded(text: str) -> Strings:
    """A text with another after it: `join` copies faster where it may read past the end."""
    return from_list([text, " " * 32])


def from_offsets(data: Any, offsets: Array, valid: Array | None = None) -> Strings:
    """The strings between consecutive offsets into UTF-8 bytes."""
    buffers = [
        _validity(valid),
        pa.py_buffer(np.ascontiguousarray(offsets, np.int32)),
        pa.py_buffer(data),
    ]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


class Picks(NamedTuple):
    """Rows of a pool of strings, not yet copied out of it. `join` takes them as they are."""

    pool: Strings
    rows: Array

    def taken(self, valid: Array | None = None) -> Strings:
        return take(self.pool, self.rows, valid)


def ranges(data: Any, starts: Array, stops: Array) -> Picks:
    """Ascending, disjoint ranges of UTF-8 bytes: every other string of a pool that spans them."""
    bounds = np.zeros(2 * len(starts) + 1, np.int32)
    bounds[1::2], bounds[2::2] = starts, stops
    return Picks(from_offsets(data, bounds), np.arange(1, len(bounds), 2, dtype=np.int32))


def cut(data: Any, starts: Array, stops: Array, valid: Array | None = None) -> Strings:
    """The strings at ascending, disjoint ranges of UTF-8 bytes, null where not `valid`."""
    if valid is None or valid.all():
        return from_offsets(*kernels.cut(data, starts, stops))
    if not valid.any():
        return pa.nulls(len(starts), pa.string())
    return ranges(data, starts, stops).taken(valid)


def bytes_of(strings: Strings) -> tuple[Array, Array]:
    """The bytes of all the strings, and their n + 1 offsets from 0."""
    _, offsets, data = strings.buffers()
    if not len(strings):
        return np.zeros(0, np.uint8), np.zeros(1, np.int32)
    bounds = np.frombuffer(offsets, np.int32, len(strings) + 1, 4 * strings.offset)
    first, last = bounds[0], bounds[-1]
    return np.frombuffer(data or b"", np.uint8)[first:last], bounds - first if first else bounds


def lengths(strings: Strings) -> Array:
    """The length of each string in bytes."""
    offsets = bytes_of(strings)[1]
    return offsets[1:] - offsets[:-1]


def take(strings: Strings, rows: Array, valid: Array | None = None) -> Strings:
    """The strings at some rows, null where not `valid`."""
    if not len(rows):
        return strings[:0]
    if _is_filled(strings) and (valid is None or valid.all()):
        return join(Picks(strings, rows))
    return _call("take", [strings, to_arrow(rows, valid)])


def _is_filled(array: Any) -> bool:
    """Whether it holds strings and no nulls, as the kernels need."""
    return array.type == pa.string() and not array.null_count


def put(strings: Strings, rows: Array, replacements: Strings) -> Strings:
    """A copy with some rows replaced."""
    source = np.arange(len(strings))
    source[rows] = np.arange(len(strings), len(strings) + len(rows))
    return take(pa.concat_arrays([strings, replacements]), source)


def join(*parts: Strings | Picks | str) -> Strings:
    """Row by row, the parts one after another. A null adds nothing."""
    count = next(
        len(p.rows if isinstance(p, Picks) else p) for p in parts if not isinstance(p, str)
    )
    if not count:
        return EMPTY
    filled = [found for part in parts if (found := _as_part(part))] or [_as_part("")]
    return from_offsets(*kernels.joined(filled, count))


def _as_part(part: Strings | Picks | str) -> Any:
    if isinstance(part, str):
        part = Picks(_padded(part), np.zeros(1, np.int32))
    pool, rows = part if isinstance(part, Picks) else (part, np.arange(len(part), dtype=np.int32))
    if pool.null_count == len(pool):
        return None
    if pool.null_count:  # a null may hide bytes, which Arrow's own `take` leaves behind
        pool, rows = take(pool, rows), np.arange(len(rows), dtype=np.int32)
    return kernels.Part(*bytes_of(pool), rows)


def made_of(strings: Strings, characters: str) -> Array:
    """Which strings hold nothing but these ASCII characters. Much faster than a pattern."""
    return lengths(pc.ascii_ltrim(strings, characters)) == 0


def trimmed(strings: Strings) -> Strings:
    """Without the ASCII white space at either end. Most hold none at all."""
    is_bare = bytes_of(strings)[0].min(initial=0xFF) > ord(" ")
    return strings if is_bare else pc.ascii_trim_whitespace(strings)


def distinct(strings: Strings) -> tuple[Strings, Array]:
    """The distinct strings in order of appearance, and which each row is. A null is row -1."""
    if strings.null_count == len(strings):
        return strings[:0], np.full(len(strings), -1, np.int32)
    if _is_filled(strings):
        data, offsets = bytes_of(strings)
        return distinct_ranges(data, offsets[:-1], offsets[1:])
    encoded = strings.dictionary_encode()
    codes = to_numpy(encoded.indices)
    if strings.null_count:
        codes = np.where(present(strings), codes, -1)
    return encoded.dictionary, codes


def distinct_ranges(data: Any, starts: Array, stops: Array) -> tuple[Strings, Array]:
    """The same for ascending, disjoint ranges of UTF-8 bytes, which are not cut out first."""
    firsts, codes = kernels.distinct(data, starts, stops)
    return cut(data, starts[firsts], stops[firsts]), codes


def spread(results: Any, codes: Array) -> Any:
    """What was worked out for the `distinct` strings, for every row again."""
    if len(codes) == len(results) and (codes == np.arange(len(codes))).all():
        return results
    return take(results, codes, codes >= 0)


def is_in(strings: Strings, wanted: Strings) -> Array:
    """Which strings are among those wanted."""
    return to_numpy(pc.is_in(strings, wanted))


def matches(strings: Strings, pattern: str) -> Array:
    """Which strings hold a match of a regular expression."""
    return to_numpy(pc.match_substring_regex(strings, pattern))


def extract(strings: Strings, pattern: str) -> Strings:
    """What the pattern's first named group matches, or null."""
    return pc.struct_field(pc.extract_regex(strings, pattern), [0])


def first_invalid(strings: Strings, kind: Any) -> int:
    """The first row that does not cast to `kind`. There must be one."""
    low, high = 0, len(strings)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            strings[low:middle].cast(kind)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def are_utf8(data: Array, offsets: Array) -> bool:
    """Whether each string between consecutive offsets is: all together, and none starts within a
    character."""
    if data.max(initial=0) < 0x80:
        return True
    return is_utf8(data.tobytes()) and not (data[offsets[offsets < len(data)]] >> 6 == 2).any()


def _bits(flags: Array) -> Any:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _validity(valid: Array | None) -> Any:
    return None if valid is None or valid.all() else _bits(valid)


EMPTY = from_list([])
