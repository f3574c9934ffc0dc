"""Rows from a dataset: a few through the cache, or many at once past it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import DamagedFileError
from ..kernels.planes import unshuffled
from ..kernels.rows import Pages, Shape
from ..model import ragged
from ..model.ragged import Array
from . import layout
from .cache import Cache, Shelf
from .datasets import Dataset
from .files import File

_BULK_BYTES = 4 << 20  # decoded in one go


class Table(Dataset):
    """`read(start, stop)` gives the rows of one entry, as bytes."""

    def __init__(self, file: File, name: str, handle: Any, cache: Cache, strict: bool) -> None:
        super().__init__(file, name, handle, strict)
        self._width = width = self.dtype.itemsize
        self._most_rows = layout.SPAN_BYTES // width  # of one entry
        shape = Shape(self.rows, self._most_rows, self.chunk_rows, width, self.is_shuffled)
        shelf = Shelf(cache, self.chunk_bytes, layout.TABLES[name].resident)
        self.read = Pages(shape, shelf, self.chunk, self._refusal).read

    def slice(self, start: int, stop: int) -> Array:
        """A long run of rows, read past the cache."""
        self._check_span(start, stop)
        numbers = range(
            start // self.chunk_rows, -(-stop // self.chunk_rows) if start < stop else 0
        )
        groups = [self._as_rows(planes) for _, planes in self._bulk(numbers)]
        rows = (
            groups[0]
            if len(groups) == 1
            else np.concatenate([np.zeros((0, self._width), "u1"), *groups])
        )
        first = start % self.chunk_rows
        return rows[first : first + stop - start].view(self.dtype).ravel()

    def runs(self, offsets: Array) -> tuple[Array, Array]:
        """The rows of consecutive entries, and their offsets from 0."""
        self._check_runs(offsets[:-1], offsets[1:])
        return self.slice(int(offsets[0]), int(offsets[-1])), offsets - offsets[0]

    def slices(self) -> Iterator[Array]:
        """All rows, a bounded number at a time."""
        step = self.chunk_rows * max(_BULK_BYTES // self.chunk_bytes, 1)
        return (self.slice(at, min(at + step, self.rows)) for at in range(0, self.rows, step))

    def gather(self, starts: Array, stops: Array) -> Array:
        """The rows of ascending, disjoint ranges. Each chunk is decoded at most once."""
        if not len(starts):
            return np.zeros(0, self.dtype)
        self._check_runs(starts, stops)
        starts, stops = starts[stops > starts], stops[stops > starts]
        first, last = starts // self.chunk_rows, (stops - 1) // self.chunk_rows
        found = [np.zeros((0, self.dtype.itemsize), np.uint8)]
        for numbers, planes in self._bulk(
            ragged.without_repeats(ragged.spans(first, last + 1)[0]).tolist()
        ):
            low, high = numbers[0] * self.chunk_rows, (numbers[-1] + 1) * self.chunk_rows
            inside = slice(np.searchsorted(stops, low, "right"), np.searchsorted(starts, high))
            begins, ends = np.maximum(starts[inside], low), np.minimum(stops[inside], high)
            chunk = begins // self.chunk_rows
            shift = (np.searchsorted(numbers, chunk) - chunk) * self.chunk_rows
            found.append(self._picked(planes, ragged.spans(begins + shift, ends + shift)[0]))
        return np.concatenate(found).view(self.dtype).ravel()

    def _check_runs(self, starts: Array, stops: Array) -> None:
        """Refuse entries' ranges that do not follow one another within this table."""
        if (stops < starts).any() or (starts[1:] < stops[:-1]).any():
            raise self.damaged("is given offsets that go backwards")
        if len(starts):
            self._check_span(starts[0], stops[-1])
            longest = (stops - starts).argmax()
            if stops[longest] - starts[longest] > self._most_rows:
                raise self._refusal(starts[longest], stops[longest])

    def _picked(self, planes: Array, rows: Array) -> Array:
        if 4 * len(rows) > len(planes) * self.chunk_rows or not self.is_shuffled:
            return self._as_rows(planes).take(rows, axis=0)
        chunk, row = np.divmod(rows, self.chunk_rows)
        return planes.reshape(len(planes), -1, self.chunk_rows)[chunk, :, row]

    def _as_rows(self, planes: Array) -> Array:
        if not self.is_shuffled:
            return planes.reshape(-1, self.dtype.itemsize)
        return unshuffled(planes.reshape(len(planes), -1, self.chunk_rows)).reshape(-1, self._width)

    def _bulk(self, numbers: Sequence[int]) -> Iterator[tuple[Sequence[int], Array]]:
        """Groups of chunks, each chunk as one flat row of its decoded bytes."""
        for group in self.groups(numbers, max(_BULK_BYTES // self.chunk_bytes, 1)):
            yield group, np.frombuffer(self.decoded(group), np.uint8).reshape(len(group), -1)

    def _check_span(self, start: int, stop: int) -> None:
        if not 0 <= start <= stop <= self.rows:
            raise self._refusal(start, stop)

    def _refusal(self, start: int, stop: int) -> DamagedFileError:
        self.check_open()
        if 0 <= start <= stop <= self.rows:
            return self.damaged(
                f"gives {stop - start:,} rows to one entry, which is past the limit"
            )
        return self.damaged(f"has {self.rows:,} rows, but offsets name {start:,} to {stop:,}")
