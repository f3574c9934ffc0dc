"""Kernels that the writers of text share."""

import numpy as np
import pyarrow as pa

from ..model import strings
from ..model.ragged import Array
from ..model.strings import Picks, Strings

_PLACES = np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10  # the four digits of 0 to 9999
_DIGITS = (_PLACES + ord("0")).astype(np.uint8).view(np.uint32).ravel()
_LEADING_ZEROS = (_PLACES == 0).cumprod(axis=1).sum(axis=1, dtype=np.int8)
_TRAILING_ZEROS = (_PLACES[:, ::-1] == 0).cumprod(axis=1).sum(axis=1, dtype=np.int8)
_PRINTED = np.dtype([("a", "u4"), ("b", "u4"), ("point", "S1"), ("c", "u4"), ("d", "u4")])


def print_numbers(values: Array) -> Strings:
    return number_picks(values).taken()


def number_picks(values: Array) -> Picks:
    """The shortest text that parses back to each double.

    Most have at most eight digits on either side of the point. Those are looked up four digits at
    a time, and then cut out from between their zeros, several times as fast as Arrow prints them.
    """
    with np.errstate(all="ignore"):
        scaled = np.rint(values * 1e8)
        is_short = (scaled / 1e8 == values) & (scaled < 2.0**51) & ~np.signbit(values)
    if not is_short.any():
        return Picks(strings.to_arrow(values).cast(pa.string()), np.arange(len(values)))
    scaled[~is_short] = 0
    whole, fraction = (half.astype(np.int32) for half in _divmod(scaled.astype(np.int64), 10**8))
    (a, b), (c, d) = _divmod(whole, 10_000), _divmod(fraction, 10_000)
    printed = np.empty(len(values), _PRINTED)
    printed["point"] = b"."
    for field, digits in zip("abcd", (a, b, c, d), strict=True):
        printed[field] = _DIGITS.take(digits)
    leading = _LEADING_ZEROS.take(a) + (a == 0) * _LEADING_ZEROS.take(b)
    trailing = _TRAILING_ZEROS.take(d) + (d == 0) * _TRAILING_ZEROS.take(c)
    row = np.arange(len(values) + 1, dtype=np.int32) * _PRINTED.itemsize
    pool, rows = strings.ranges(
        printed, row[:-1] + np.minimum(leading, 7), row[1:] - np.minimum(trailing, 7)
    )
    if (long := np.flatnonzero(~is_short)).size:
        rows[long] = np.arange(len(pool), len(pool) + len(long))
        pool = pa.concat_arrays([pool, strings.to_arrow(values[long]).cast(pa.string())])
    return Picks(pool, rows)


def _divmod(values: Array, divisor: int) -> tuple[Array, Array]:
    quotient = values // divisor  # numpy vectorises this, but neither % nor divmod
    return quotient, values - quotient * divisor


def print_integers(values: Array) -> Strings:
    return strings.to_arrow(values).cast(pa.string())


def runs(lines: Strings, offsets: Array) -> Strings:
    """Each run of consecutive strings as one string, without a copy."""
    data, bounds = strings.bytes_of(lines)
    return strings.from_offsets(data, bounds[offsets])
