"""Moving between numpy and Arrow, and cutting and joining Arrow strings without copies.

`pa.array`, `pa.scalar` and `to_numpy` import pandas if it is installed, which takes longer than
converting a small library. So does a Python value given to a kernel. These go by buffers instead.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .ragged import Array, offsets_of

Strings: TypeAlias = Any  # a pyarrow.StringArray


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


@cache
def constant(text: str) -> Any:
    """A scalar, to give to a kernel."""
    return from_list([text])[0]


def from_offsets(data: Any, offsets: Array, valid: Array | None = None) -> Strings:
    """The strings between consecutive offsets into UTF-8 bytes."""
    buffers = [_validity(valid), pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def cut(data: Any, starts: Array, stops: Array, valid: Array | None = None) -> Strings:
    """The strings at ascending, disjoint ranges of UTF-8 bytes."""
    bounds = np.zeros(2 * len(starts) + 1, np.int32)
    bounds[1::2], bounds[2::2] = starts, stops
    wanted = np.arange(1, len(bounds), 2, dtype=np.int32)
    return pc.take(from_offsets(data, bounds), to_arrow(wanted, valid), boundscheck=False)


def bytes_of(strings: Strings) -> tuple[Array, Array]:
    """The bytes of all the strings, and their n + 1 offsets from 0."""
    _, offsets, data = strings.buffers()
    if not len(strings):
        return np.zeros(0, np.uint8), np.zeros(1, np.int32)
    bounds = np.frombuffer(offsets, np.int32, len(strings) + 1, 4 * strings.offset)
    return np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def lengths(strings: Strings) -> Array:
    """The length of each string in bytes."""
    return np.diff(bytes_of(strings)[1])


def take(strings: Strings, rows: Array, valid: Array | None = None) -> Strings:
    """The strings at some rows, null where not `valid`."""
    return strings.take(to_arrow(rows, valid))


def put(strings: Strings, rows: Array, replacements: Strings) -> Strings:
    """A copy with some rows replaced."""
    source = np.arange(len(strings))
    source[rows] = np.arange(len(strings), len(strings) + len(rows))
    return take(pa.concat_arrays([strings, replacements]), source)


def join(*parts: Strings | str) -> Strings:
    """Row by row, the parts one after another. A null adds nothing."""
    arrays = [constant(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*arrays, constant(""), null_handling="replace")


def distinct(strings: Strings) -> tuple[Strings, Array]:
    """The distinct strings in order of appearance, and which each row is. A null is row -1."""
    encoded = strings.dictionary_encode()
    codes = to_numpy(encoded.indices)
    return encoded.dictionary, np.where(
        present(strings), codes, -1
    ) if strings.null_count else codes


def spread(results: Any, codes: Array) -> Any:
    """What was worked out for the `distinct` strings, for every row again."""
    return take(results, codes, codes >= 0)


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


def _bits(flags: Array) -> Any:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _validity(valid: Array | None) -> Any:
    return None if valid is None or valid.all() else _bits(valid)
