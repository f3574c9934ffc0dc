"""The codings of peak numbers. Each spectrum's m/z and intensity take the smallest exact one."""

import numpy as np

from ..model import ragged
from ..model.ragged import Array

FLOAT64, FLOAT32 = 0, 1  # the bits of the number
DECIMAL, DIFFERENCES = 32, 64  # plus an exponent: integer / 10**exponent, or its running sum
EXPONENTS = 23  # every power of ten up to 10**22 is a double, so the division rounds only once

_POWERS = np.array([float(10**exponent) for exponent in range(EXPONENTS)])
_SCALE = {base + e: _POWERS[e, ...] for base in (DECIMAL, DIFFERENCES) for e in range(EXPONENTS)}
_KNOWN = np.isin(np.arange(256), [FLOAT64, FLOAT32, *_SCALE])
_NO_EXPONENT = -1
_TRIED = 13  # exponents; with more digits than these a decimal is no smaller than a double
_running_sum = np.add.accumulate


class UnknownCodingError(Exception):
    """A coding of a later version. The caller knows the file."""


def encode(values: Array, offsets: Array, differences: bool) -> tuple[Array, Array]:
    """A 64-bit integer for each value, and a coding for each spectrum."""
    counts = np.diff(offsets)
    with np.errstate(all="ignore"):
        exponent, scaled = _decimals(values, offsets)
        coding = np.where(exponent == _NO_EXPONENT, FLOAT64, DECIMAL + exponent).astype(np.uint8)
        words = scaled.astype(np.int64)
        # A widened float32 may pass for a long decimal, but is shorter as itself.
        wide = ragged.reduce_runs(np.maximum, scaled, offsets, 0) >= 2.0**32
        if (candidates := np.flatnonzero(wide | (coding == FLOAT64))).size:
            rows, bounds = ragged.take_runs(offsets, candidates)
            widened = values[rows].astype(np.float32).astype(np.float64)
            coding[candidates[_all(_same_bits(widened, values[rows]), bounds)]] = FLOAT32
            rows = ragged.take_runs(offsets, np.flatnonzero(coding == FLOAT32))[0]
            words[rows] = values[rows].astype(np.float32).view(np.uint32)
            rows = ragged.take_runs(offsets, np.flatnonzero(coding == FLOAT64))[0]
            words[rows] = values[rows].view(np.int64)
    if differences:
        steps = np.diff(words, prepend=0)
        starts = offsets[:-1][counts > 0]
        steps[starts] = words[starts]
        ascending = (coding >= DECIMAL) & _all(steps >= 0, offsets)
        coding[ascending] += DIFFERENCES - DECIMAL
        words = steps if ascending.all() else np.where(np.repeat(ascending, counts), steps, words)
    return words, coding


def _decimals(values: Array, offsets: Array) -> tuple[Array, Array]:
    """For each spectrum the least exponent that makes its values integers, and those integers.

    A few values of each spectrum give a first guess, which is then raised until all of them fit.
    """
    counts = np.diff(offsets)
    exponent = np.zeros(len(counts), np.int64)
    if len(values):
        probes = values[np.minimum(offsets[:-1] + counts * [[0], [1]] // 2, len(values) - 1)]
        fits = _scaled(probes, _POWERS[:_TRIED, None, None])[1].all(axis=1) | (counts == 0)
        exponent = np.where(fits.any(axis=0), fits.argmax(axis=0), _NO_EXPONENT)
    scaled, exact = _scaled(values, np.repeat(_POWERS[exponent], counts))
    failed = np.flatnonzero(~_all(exact, offsets) & (exponent != _NO_EXPONENT))
    while len(failed):
        exponent[failed] += 1
        exponent[failed[exponent[failed] == _TRIED]] = _NO_EXPONENT
        failed = failed[exponent[failed] != _NO_EXPONENT]
        rows, bounds = ragged.take_runs(offsets, failed)
        scaled[rows], exact = _scaled(
            values[rows], np.repeat(_POWERS[exponent[failed]], counts[failed])
        )
        failed = failed[~_all(exact, bounds)]
    return exponent, scaled


def _scaled(values: Array, scale: Array) -> tuple[Array, Array]:
    scaled = np.rint(values * scale)
    scaled += 0.0  # an integer has no negative zero
    return scaled, _same_bits(scaled / scale, values) & (np.abs(scaled) < 2.0**48)


def _same_bits(first: Array, second: Array) -> Array:
    return first.view(np.int64) == second.view(np.int64)


def _all(flags: Array, offsets: Array) -> Array:
    """For each run, whether all its flags are set. Few are not, so those are looked up."""
    result = np.ones(len(offsets) - 1, bool)
    result[ragged.owner_of(offsets, np.flatnonzero(~flags))] = False
    return result


def for_reuse(words: Array) -> Array:
    """Words as doubles, if all are small enough to stay exact: each division then spares a cast."""
    return words if np.count_nonzero(words >> 48) else words.astype(np.float64)


def decode_one(words: Array, coding: int) -> Array:
    """The values of one spectrum, in an array of their own. The words may be `for_reuse`."""
    if (scale := _SCALE.get(coding)) is not None:
        return (_running_sum(words) if coding >= DIFFERENCES else words) / scale
    if coding == FLOAT64:
        return words.astype("<i8").view("<f8")
    if coding == FLOAT32:
        return words.astype("<i8", copy=False).view("<f4")[::2].astype(np.float64)
    raise UnknownCodingError(coding)


def decode(words: Array, offsets: Array, coding: Array) -> Array:
    """The values of many spectra."""
    if not _KNOWN[coding].all():
        raise UnknownCodingError(coding[~_KNOWN[coding]][0])
    counts = np.diff(offsets)
    integers = words
    if (summed := coding >= DIFFERENCES).any():
        integers = ragged.offsets_of(words)
        integers = integers[1:] - np.repeat(integers[offsets[:-1]], counts)
        if not summed.all():
            integers = np.where(np.repeat(summed, counts), integers, words)
    values = integers / np.repeat(_POWERS[coding % DECIMAL], counts)
    if (coding < DECIMAL).any():
        np.copyto(values, words.view("<f8"), where=np.repeat(coding == FLOAT64, counts))
        narrow = np.repeat(coding == FLOAT32, counts)
        with np.errstate(invalid="ignore"):
            values[narrow] = words[narrow].astype(np.uint32).view(np.float32)
    return values
