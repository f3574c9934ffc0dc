"""Picking stored rows: those of one entry, or those of a few terms with their strings."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import kernel

IN_HEAP = 1  # the code of a string that is the next in the heap
_BYTE = np.dtype("u1")


class Shape(NamedTuple):
    rows: int
    most_rows: int  # of one read
    chunk_rows: int
    width: int  # bytes in a row
    is_shuffled: bool


@kernel
class Pages:
    """A table's rows from its chunks. A chunk that the shelf keeps is unshuffled, so that a read
    from it is one slice. From any other, the wanted rows are picked out of its planes."""

    def __init__(
        self,
        shape: Shape,
        shelf: Any,  # with `kept`, `wants(number)` and `keep(number, rows)`
        chunk: Callable[[int], bytes],
        refusal: Callable[[int, int], Exception],
    ) -> None:
        self._shape, self._shelf, self._chunk, self._refusal = tuple(shape), shelf, chunk, refusal

    def read(self, start: int, stop: int) -> bytes:
        count, most, step, width, _ = self._shape
        if not 0 <= start <= stop <= count or stop - start > most:
            raise self._refusal(start, stop)
        number, first = start // step, start % step
        if start == stop or first + stop - start > step:
            cuts = pairwise([start, *range(start - first + step, stop, step), stop])
            return b"".join([self.read(low, high) for low, high in cuts if low < high])
        if (rows := self._shelf.kept.get(number)) is None:
            if not self._shelf.wants(number):
                return self._picked(number, first, stop - start)
            self._shelf.keep(number, rows := self._picked(number, 0, step))
        return rows[first * width : (first + stop - start) * width]

    def _picked(self, number: int, first: int, count: int) -> bytes:
        _, _, step, width, is_shuffled = self._shape
        offset, strides = (first, (1, step)) if is_shuffled else (first * width, (width, 1))
        return np.ndarray((count, width), _BYTE, self._chunk(number), offset, strides).tobytes()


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
