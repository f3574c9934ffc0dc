"""The codings of peak numbers. Each spectrum's m/z and intensity take the smallest exact one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import kernel

FLOAT64, FLOAT32 = 0, 1  # the bits of the number
DECIMAL, DIFFERENCES = 32, 64  # plus an exponent: integer / 10**exponent, or its running sum
EXPONENTS = 23  # every power of ten up to 10**22 is a double, so the division rounds only once

_POWERS = np.array([float(10**exponent) for exponent in range(EXPONENTS)])
_SCALE = {base + e: _POWERS[e, ...] for base in (DECIMAL, DIFFERENCES) for e in range(EXPONENTS)}
_KNOWN = np.isin(np.arange(256), [FLOAT64, FLOAT32, *_SCALE])
_TRIED = 13  # exponents; with more digits than these a decimal is no smaller than a double
_WORD = np.dtype("<i8")
_running_sum, _from_bytes = np.add.accumulate, np.frombuffer


@kernel
def encode(
    values: NDArray[Any], offsets: NDArray[Any], differences: bool
) -> tuple[NDArray[Any], NDArray[Any]]:
    """A 64-bit integer for each value, and a coding for each spectrum."""
    counts = np.diff(offsets)
    spectrum, starts = np.repeat(np.arange(len(counts)), counts), offsets[:-1][counts > 0]
    words = values.view(np.int64).copy()
    coding = np.where(counts > 0, FLOAT64, DECIMAL).astype(np.uint8)

    def rows_of(chosen: NDArray[Any]) -> NDArray[Any]:
        return np.flatnonzero(np.repeat(chosen, counts))

    with np.errstate(all="ignore"):
        for exponent in range(_TRIED):  # the least that makes all of a spectrum's values integers
            fits = coding == FLOAT64
            fits[counts > 0] &= _scaled(values[starts], exponent)[1]
            scaled, is_exact = _scaled(values[rows := rows_of(fits)], exponent)
            fits[spectrum[rows[~is_exact]]] = False
            coding[fits], words[rows_of(fits)] = DECIMAL + exponent, scaled[fits[spectrum[rows]]]
        # A widened float32 may pass for a long decimal, but is shorter as itself.
        fits = coding == FLOAT64
        fits[spectrum[words >= 1 << 32]] = True
        narrow = values[rows := rows_of(fits)].astype(np.float32)
        fits[spectrum[rows[~_same_bits(narrow.astype(np.float64), values[rows])]]] = False
        coding[fits], words[rows_of(fits)] = FLOAT32, narrow[fits[spectrum[rows]]].view(np.uint32)
    if differences:
        steps = np.diff(words, prepend=0)
        steps[starts] = words[starts]
        ascends = coding >= DECIMAL
        ascends[spectrum[steps < 0]] = False
        coding[ascends] += DIFFERENCES - DECIMAL
        words = np.where(np.repeat(ascends, counts), steps, words)
    return words, coding


def _scaled(values: NDArray[Any], exponent: int) -> tuple[NDArray[Any], NDArray[Any]]:
    scaled = np.rint(values * _POWERS[exponent]) + 0.0  # an integer has no negative zero
    return scaled, _same_bits(scaled / _POWERS[exponent], values) & (np.abs(scaled) < 2.0**48)


def _same_bits(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    return first.view(np.int64) == second.view(np.int64)


def decode_one(rows: bytes, coding: int) -> NDArray[Any]:
    """The values of one spectrum, in an array of their own. An unknown coding is a KeyError."""
    words = _from_bytes(rows, _WORD)
    if coding > FLOAT32:
        return (_running_sum(words) if coding >= DIFFERENCES else words) / _SCALE[coding]
    return words.view("<f8").copy() if coding == FLOAT64 else words.view("<f4")[::2].astype(float)


@kernel
def decode(words: NDArray[Any], offsets: NDArray[Any], coding: NDArray[Any]) -> NDArray[Any]:
    """The same for many spectra."""
    if not _KNOWN[coding].all():
        raise KeyError(int(coding[~_KNOWN[coding]][0]))
    counts, integers = np.diff(offsets), words
    if (is_summed := coding >= DIFFERENCES).any():
        sums = np.append(0, np.cumsum(words))
        integers = sums[1:] - np.repeat(sums[offsets[:-1]], counts)
        if not is_summed.all():
            integers = np.where(np.repeat(is_summed, counts), integers, words)
    values = integers / np.repeat(_POWERS[coding % DECIMAL], counts)
    if (coding < DECIMAL).any():
        np.copyto(values, words.view("<f8"), where=np.repeat(coding == FLOAT64, counts))
        is_narrow = np.repeat(coding == FLOAT32, counts)
        with np.errstate(invalid="ignore"):
            values[is_narrow] = words[is_narrow].astype(np.uint32).view(np.float32)
    return values
