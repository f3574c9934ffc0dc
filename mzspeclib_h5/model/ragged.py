"""Runs of varying length in one flat array, told apart by n + 1 offsets."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.rows import owners as owners

Array: TypeAlias = NDArray[Any]


def offsets_of(lengths: ArrayLike) -> Array:
    """The n + 1 offsets of runs with these lengths."""
    lengths = np.asarray(lengths)
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def owner_of(offsets: Array, rows: Array | int) -> Any:
    """The runs that some rows are in."""
    return offsets.searchsorted(rows, "right") - 1


def is_first(values: Array) -> Array:
    """Which values differ from the one before them."""
    flags = np.ones(len(values), bool)
    flags[1:] = values[1:] != values[:-1]
    return flags


def without_repeats(ascending: Array) -> Array:
    return ascending[is_first(ascending)]


def spans(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The rows of these ranges, one after another, and the offsets of the ranges among them."""
    lengths = stops - starts
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths), offsets


def take_runs(offsets: Array, runs: Array) -> tuple[Array, Array]:
    """The rows of some runs, and their new offsets."""
    return spans(offsets[runs], offsets[runs + 1])


def reduce_runs(function: np.ufunc, values: Array, offsets: Array, empty: Any) -> Array:
    """One value for each run, such as its maximum. An empty run gets `empty`."""
    filled = offsets[1:] > offsets[:-1]
    if not filled.any():
        return np.full(len(filled), empty, values.dtype)
    reduced = function.reduceat(values, offsets[:-1][filled])
    result = np.full(len(filled), empty, reduced.dtype)
    result[filled] = reduced
    return result
