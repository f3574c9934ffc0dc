"""Rows from a dataset: a few through the cache, or many at once past it."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..model import ragged
from ..model.ragged import Array
from . import chunks, layout, locks
from .datasets import Dataset
from .files import File
from .layout import BYTE

_OVERHEAD = 300  # bytes of Python objects for each cached chunk
_BULK_BYTES = 1 << 20  # decoded in one go


class Cache:
    """Keeps the chunks of all tables within a number of bytes, the oldest leaving first."""

    def __init__(self, limit: int) -> None:
        self.limit, self._size = limit, 0
        self._order: deque[tuple[Table, int]] = deque()

    def add(self, table: Table, number: int, data: bytes) -> None:
        with locks.CACHE:
            table.kept[number] = data
            if table.is_resident:
                return
            self._order.append((table, number))
            self._size += table.chunk_bytes + _OVERHEAD
            while self._size > self.limit:
                table, number = self._order.popleft()
                if table.kept.pop(number, None) is None:
                    table.unshuffled.pop(number, None)
                self._size -= table.chunk_bytes + _OVERHEAD


class Table(Dataset):
    """A chunk is kept as it was decoded, and its few wanted rows are picked out of its planes.

    Only a chunk that is asked for again is worth unshuffling whole, and then a read is one slice.
    """

    def __init__(self, file: File, name: str, handle: Any, cache: Cache, strict: bool) -> None:
        super().__init__(file, name, handle, strict)
        self.is_resident = layout.TABLES[name].resident
        self.kept: dict[int, bytes] = {}
        self.unshuffled: dict[int, bytes] = {}
        self._cache, self._width = cache, self.dtype.itemsize
        self._strides = (1, self.chunk_rows) if self.is_shuffled else (self._width, 1)

    def close(self) -> None:
        super().close()
        self.kept.clear()
        self.unshuffled.clear()

    def read(self, start: int, stop: int) -> bytes:
        """The rows of one entry."""
        number, first = divmod(start, self.chunk_rows)
        count, width = stop - start, self._width
        if not (0 <= start < stop <= self.rows and first + count <= self.chunk_rows):
            return self._across_chunks(start, stop)
        rows = self.unshuffled.get(number)
        if rows is None:
            if number not in self.kept:
                self._cache.add(self, number, data := self.chunk(number))
                offset = first * self._strides[0]
                return np.ndarray((count, width), BYTE, data, offset, self._strides).tobytes()
            rows = self._unshuffle(number)
        return rows[first * width : (first + count) * width]

    def _across_chunks(self, start: int, stop: int) -> bytes:
        self._check_span(start, stop)
        self._check_length(stop - start)
        step = self.chunk_rows
        cuts = [start, *range(start - start % step + step, stop, step), stop]
        return b"".join([self.read(low, high) for low, high in pairwise(cuts) if low < high])

    def _unshuffle(self, number: int) -> bytes:
        data = self.kept.get(number) or self.chunk(number)  # another thread may have dropped it
        rows = np.ndarray((self.chunk_rows, self._width), BYTE, data, 0, self._strides).tobytes()
        with locks.CACHE:
            if self.kept.pop(number, None):
                self.unshuffled[number] = rows
        return rows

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
        for numbers, planes in self._bulk(np.unique(ragged.spans(first, last + 1)[0]).tolist()):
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
            self._check_length(int((stops - starts).max()))

    def _check_length(self, rows: int) -> None:
        if rows * self.dtype.itemsize > layout.SPAN_BYTES:
            raise self.damaged(f"gives {rows:,} rows to one entry, which is past the limit")

    def _picked(self, planes: Array, rows: Array) -> Array:
        if 4 * len(rows) > len(planes) * self.chunk_rows or not self.is_shuffled:
            return self._as_rows(planes).take(rows, axis=0)
        chunk, row = np.divmod(rows, self.chunk_rows)
        return planes.reshape(len(planes), -1, self.chunk_rows)[chunk, :, row]

    def _as_rows(self, planes: Array) -> Array:
        if not self.is_shuffled:
            return planes.reshape(-1, self.dtype.itemsize)
        return chunks.unshuffled(planes.reshape(len(planes), -1, self.chunk_rows))

    def _bulk(self, numbers: Sequence[int]) -> Iterator[tuple[Sequence[int], Array]]:
        """Groups of chunks, each chunk as one flat row of its decoded bytes."""
        step = max(_BULK_BYTES // self.chunk_bytes, 1)
        for at in range(0, len(numbers), step):
            group = numbers[at : at + step]
            data = b"".join([self.kept.get(number) or self.chunk(number) for number in group])
            yield group, np.frombuffer(data, np.uint8).reshape(len(group), -1)

    def _check_span(self, start: int, stop: int) -> None:
        if not 0 <= start <= stop <= self.rows:
            self.check_open()
            raise self.damaged(f"has {self.rows:,} rows, but offsets name {start:,} to {stop:,}")
