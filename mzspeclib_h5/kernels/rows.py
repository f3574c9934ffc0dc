"""Picking stored rows: those of one entry, or those of a few terms."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import kernel
from .planes import Stretch, unshuffled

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
        shelf: Any,  # a `Shelf` of the cache
        chunk: Callable[[int], bytes],
        refusal: Callable[[int, int], Exception],
    ) -> None:
        self._shape, self._shelf, self._chunk, self._refusal = tuple(shape), shelf, chunk, refusal
        self._missed: set[int] = set()

    def read(self, start: int, stop: int) -> bytes:
        count, most, step, width, _ = self._shape
        if not 0 <= start <= stop <= count or stop - start > most:
            raise self._refusal(start, stop)
        number, first = start // step, start % step
        if start == stop or first + stop - start > step:
            cuts = pairwise([start, *range(start - first + step, stop, step), stop])
            return b"".join([self.read(low, high) for low, high in cuts if low < high])
        if (rows := self._shelf.kept.get(number)) is None:
            if not self._is_wanted(number):
                return self._picked(number, first, stop - start)
            self._shelf.keep(number, rows := self._picked(number, 0, step))
        return rows[first * width : (first + stop - start) * width]

    def _is_wanted(self, number: int) -> bool:
        """A full cache takes only a chunk that is missed twice in a short while, since picking a
        few rows out of a chunk costs much less than keeping it."""
        shelf, missed = self._shelf, self._missed
        if number in missed or shelf.cache.room >= shelf.cost:
            return True
        if len(missed) >= shelf.most_missed:
            missed.clear()
        missed.add(number)
        return False

    def _picked(self, number: int, first: int, count: int) -> bytes:
        _, _, step, width, is_shuffled = self._shape
        offset, strides = (first, (1, step)) if is_shuffled else (first * width, (width, 1))
        return np.ndarray((count, width), _BYTE, self._chunk(number), offset, strides).tobytes()


@kernel
def owners(offsets: NDArray[Any]) -> NDArray[Any]:
    """For every row from the first offset to the last, the run that it is in."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


@kernel
def in_spans(values: NDArray[Any], starts: NDArray[Any], stops: NDArray[Any]) -> NDArray[Any]:
    """The 32-bit values in some ranges of rows, one range after another."""
    lengths = stops - starts
    return values[np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)]


@kernel
def counts_of(codes: NDArray[Any], size: int) -> NDArray[Any]:
    """How often each code from 0 to `size - 1` occurs. The code -1 is not counted."""
    return np.bincount(codes + 1, minlength=size + 1)[1:]


@kernel
def recoded(codes: NDArray[Any], table: NDArray[Any]) -> NDArray[Any]:
    """For each code its 16-bit number in a table. The code -1 has the last."""
    return table.astype(np.uint16, copy=False).take(codes)


@kernel
def wanted_rows(
    attributes: Stretch, offsets: NDArray[Any], is_wanted: NDArray[Any]
) -> tuple[NDArray[Any], ...]:
    """The rows whose term is wanted, and the offsets of the same runs among those. Then which
    strings of the heap they call for, and the offsets of the runs among all of its strings.

    A row is four 16-bit numbers, of which the last two are its term and its value's code.
    """
    rows = unshuffled(attributes).view("<u8")
    terms, codes = rows.view("<u2")[2::4], rows.view("<u2")[3::4]
    if len(terms) and terms.max() >= len(is_wanted):
        raise ValueError("a term is out of bounds")
    is_kept = is_wanted.take(terms)
    kept, callers = np.flatnonzero(is_kept), np.flatnonzero(codes == IN_HEAP)
    called = np.flatnonzero(is_kept[callers])
    return rows[kept], kept.searchsorted(offsets), called, callers.searchsorted(offsets)
