"""Rows from a dataset: a few through the cache, or many at once past it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import DamagedFileError
from ..kernels.planes import Stretch, unshuffled
from ..kernels.rows import Pages, Shape
from ..model import ragged
from ..model.ragged import Array
from . import layout
from .cache import Cache, Shelf
from .datasets import Dataset
from .files import File
from .members import Opened

_BULK_BYTES = 8 << 20  # decoded in one go
_SLICE_BYTES = 4 << 20


class Table(Dataset):
    """`read(start, stop)` gives the rows of one entry, as bytes."""

    def __init__(
        self, file: File, name: str, opened: Opened | None, cache: Cache, strict: bool
    ) -> None:
        super().__init__(file, name, opened, strict)
        self._width = width = self.dtype.itemsize
        self._most_rows = layout.SPAN_BYTES // width  # of one entry
        shape = Shape(self.rows, self._most_rows, self.chunk_rows, width, self.is_shuffled)
        shelf = Shelf(cache, self.chunk_bytes, layout.TABLES[name].resident)
        self.pages = Pages(shape, shelf, self.chunk, self._refusal)
        self.read = self.pages.read

    def slice(self, start: int, stop: int) -> Array:
        """A long run of rows, read past the cache."""
        return unshuffled(self.stretch(start, stop)).view(self.dtype)

    def stretch(self, start: int, stop: int) -> Stretch:
        """The same, still in its chunks."""
        self._check_span(start, stop)
        if start == stop:
            return self._stretch([], 0, 0)
        numbers = range(start // self.chunk_rows, -(-stop // self.chunk_rows))
        chunks = [chunk for _, some in self._bulk(numbers) for chunk in some]
        return self._stretch(chunks, start % self.chunk_rows, stop - start)

    def runs(self, offsets: Array) -> tuple[Array, Array]:
        """The rows of consecutive entries, and their offsets from 0."""
        stretch, offsets = self.stretch_of_runs(offsets)
        return unshuffled(stretch).view(self.dtype), offsets

    def stretch_of_runs(self, offsets: Array) -> tuple[Stretch, Array]:
        offsets = np.ascontiguousarray(offsets)
        self._check_runs(offsets[:-1], offsets[1:])
        return self.stretch(int(offsets[0]), int(offsets[-1])), offsets - offsets[0]

    def slices(self) -> Iterator[Array]:
        """All rows, a bounded number at a time."""
        step = self.chunk_rows * max(_SLICE_BYTES // self.chunk_bytes, 1)
        return (self.slice(at, min(at + step, self.rows)) for at in range(0, self.rows, step))

    def gather(self, starts: Array, stops: Array) -> Array:
        """The rows of ascending, disjoint ranges. Each chunk is decoded at most once."""
        if not len(starts):
            return np.zeros(0, self.dtype)
        self._check_runs(starts, stops)
        starts, stops = starts[stops > starts], stops[stops > starts]
        first, last = starts // self.chunk_rows, (stops - 1) // self.chunk_rows
        found = [np.zeros((0, self.dtype.itemsize), np.uint8)]
        for numbers, chunks in self._bulk(
            ragged.without_repeats(ragged.spans(first, last + 1)[0]).tolist()
        ):
            low, high = numbers[0] * self.chunk_rows, (numbers[-1] + 1) * self.chunk_rows
            inside = slice(np.searchsorted(stops, low, "right"), np.searchsorted(starts, high))
            begins, ends = np.maximum(starts[inside], low), np.minimum(stops[inside], high)
            chunk = begins // self.chunk_rows
            shift = (np.searchsorted(numbers, chunk) - chunk) * self.chunk_rows
            found.append(self._picked(chunks, ragged.spans(begins + shift, ends + shift)[0]))
        return np.concatenate(found).view(self.dtype).ravel()

    def _check_runs(self, starts: Array, stops: Array) -> None:
        """Refuse entries' ranges that do not follow one another within this table."""
        if (stops < starts).any() or (starts[1:] < stops[:-1]).any():
            raise self.damaged("is given offsets that go backwards")
        if not len(starts):
            return
        self._check_span(starts[0], stops[-1])
        if stops[-1] - starts[0] > self._most_rows:  # or else none can be too long
            longest = (stops - starts).argmax()
            if stops[longest] - starts[longest] > self._most_rows:
                raise self._refusal(starts[longest], stops[longest])

    def _picked(self, chunks: list[Any], rows: Array) -> Array:
        stretch = self._stretch(chunks, 0, len(chunks) * self.chunk_rows)
        if 4 * len(rows) > len(chunks) * self.chunk_rows or not self.is_shuffled:
            return unshuffled(stretch).reshape(-1, self._width).take(rows, axis=0)
        planes = unshuffled(stretch._replace(planes=1)).reshape(len(chunks), -1, self.chunk_rows)
        chunk, row = np.divmod(rows, self.chunk_rows)
        return planes[chunk, :, row]

    def _stretch(self, chunks: list[Any], first: int, count: int) -> Stretch:
        width = self._width
        planes = width if self.is_shuffled else 1
        return Stretch(chunks, self.chunk_bytes, planes, first * width, (first + count) * width)

    def _bulk(self, numbers: Sequence[int]) -> Iterator[tuple[Sequence[int], list[Any]]]:
        """Groups of chunks: their numbers, and the decoded bytes of each."""
        for group in self.groups(numbers, max(_BULK_BYTES // self.chunk_bytes, 1)):
            yield group, self.decoded(group)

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
