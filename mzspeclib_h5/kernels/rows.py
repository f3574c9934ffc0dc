"""Picking stored rows: those of one entry, or those of a few terms with their strings."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import kernel

IN_HEAP = 1  # the code of a string that is the next in the heap


@kernel
class Pages:
    """A table's rows from its kept chunks. `missed(number, first, count)` gives any others, and
    `refusal(start, stop)` the error for a range that is not within `rows`, or is over `most`."""

    def __init__(
        self,
        kept: dict[int, bytes],
        missed: Callable[[int, int, int], bytes],
        refusal: Callable[[int, int], Exception],
        shape: tuple[int, int, int, int],  # rows, most, rows in a chunk, and bytes in a row
    ) -> None:
        self._kept, self._missed, self._refusal, self._shape = kept, missed, refusal, shape

    def read(self, start: int, stop: int) -> bytes:
        rows, most, step, width = self._shape
        if not 0 <= start <= stop <= rows or stop - start > most:
            raise self._refusal(start, stop)
        pieces = []
        while start < stop:
            number, first = start // step, start % step
            count = stop - start if stop - start < step - first else step - first
            if (chunk := self._kept.get(number)) is None:
                pieces.append(self._missed(number, first, count))
            else:
                pieces.append(chunk[first * width : (first + count) * width])
            start += count
        return b"".join(pieces)


@kernel
def wanted_rows(
    terms: NDArray[Any], offsets: NDArray[Any], is_wanted: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The rows whose term is wanted, and the offsets of the same runs among those."""
    if len(terms) and terms.max() >= len(is_wanted):
        raise ValueError("a term is out of bounds")
    rows = np.flatnonzero(is_wanted.take(terms))
    return rows, rows.searchsorted(offsets)


@kernel
def heap_ranges(
    codes: NDArray[Any],
    offsets: NDArray[Any],
    heap: NDArray[Any],
    heap_offsets: NDArray[Any],
    rows: NDArray[Any],
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Where the strings of some ascending rows, whose code is IN_HEAP, start and stop.

    It is a ValueError unless each run of codes calls for just the strings in its run of the heap.
    """
    bounds = np.append(0, np.flatnonzero(heap == 0) + 1).astype(np.int32)
    callers = np.flatnonzero(codes == IN_HEAP)
    if (
        len(callers) != len(bounds) - 1
        or (bounds[callers.searchsorted(offsets)] != heap_offsets).any()
    ):
        raise ValueError("the codes do not fit the heap")
    if len(rows) == len(callers):
        return bounds[:-1], bounds[1:] - 1
    ordinals = callers.searchsorted(rows)
    return bounds[ordinals], bounds[ordinals + 1] - 1
