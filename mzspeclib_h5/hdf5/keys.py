"""Between keys and positions, and searching a sorted table."""

import struct
from bisect import bisect_left
from functools import cache, partial

import numpy as np

from ..model.ragged import Array
from ..system.first_use import on_first_use
from .container import Container
from .tables import Table

_KEY_AND_POSITION = struct.Struct("<qI").unpack


class Sorted:
    """A table sorted by its first field. A search decodes only the chunks that bisection visits."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._chunks = range(table.chunk_count)
        self._column = column = cache(partial(_column, table))
        self._first_value = cache(lambda chunk: column(chunk)[0])

    def count_below(self, value: float) -> int:
        if (chunk := bisect_left(self._chunks, value, key=self._first_value) - 1) < 0:
            return 0
        return chunk * self.table.chunk_rows + bisect_left(self._column(chunk), value)

    def between(self, low: float, high: float) -> Array:
        """The rows from `low` up to, but without, `high`."""
        start, stop = self.count_below(low), self.count_below(high)
        return self.rows(start, max(start, stop))

    def rows(self, start: int, stop: int) -> Array:
        if stop - start <= (step := 1 << 20):
            return np.frombuffer(self.table.read(start, stop), self.table.dtype)
        pieces = [self.table.read(at, min(at + step, stop)) for at in range(start, stop, step)]
        return np.frombuffer(b"".join(pieces), self.table.dtype)


def _column(table: Table, chunk: int) -> memoryview:
    """The first field of a chunk's rows."""
    start = chunk * table.chunk_rows
    rows = table.read(start, min(start + table.chunk_rows, table.rows))
    values = np.frombuffer(rows, table.dtype)[table.dtype.names[0]]  # type: ignore[index]
    return values.astype(values.dtype.newbyteorder("=").char).data


class Keys:
    """The keys of the spectra, or of the clusters."""

    def __init__(self, entries: Table, index: Table, container: Container) -> None:
        self._entries, self._table = entries, index
        self.count = max(entries.rows - 1, 0)
        self.first: int | None = None  # if the keys are consecutive
        container.tolerate(self._check)

    @on_first_use
    def _index(self) -> Sorted:
        return Sorted(self._table)

    def _check(self) -> None:
        index = self._table
        if index.rows not in (0, self.count):
            raise index.damaged(f"has {index.rows:,} rows for {self.count:,} entries")
        if not index.rows:
            first = self.at(0) if self.count else 0
            if self.count and self.at(self.count - 1) != first + self.count - 1:
                raise index.damaged("is empty, though the keys are not consecutive")
            self.first = first

    def at(self, position: int) -> int:
        return int.from_bytes(self._entries.read(position, position + 1)[:8], "little", signed=True)

    def position(self, key: int) -> int:
        """The position of a key, or -1."""
        if self.first is not None:
            position = key - self.first
            return position if 0 <= position < self.count else -1
        row = self._index.count_below(key)
        if row == self.count:
            return -1
        found, position = _KEY_AND_POSITION(self._table.read(row, row + 1))
        if found != key:
            return -1
        if position >= self.count or self.at(position) != key:
            raise self._table.damaged(f"points key {key} at another entry")
        return position

    def positions(self, keys: Array) -> Array:
        """The position of each key, or -1."""
        if self.first is not None:
            positions = keys - self.first  # without a sign, one below the first is far too large
            positions[positions.view(np.uint64) >= self.count] = -1
            return positions
        if len(keys) * 64 < self.count:  # reading the whole index would take longer
            return np.array([self.position(key) for key in keys.tolist()], np.int64)
        index = self._index.rows(0, self.count)
        rows = index[np.minimum(np.searchsorted(index["key"], keys), self.count - 1)]
        found = rows["key"] == keys
        positions = np.where(found, rows["position"].astype(np.int64), -1)
        if (positions >= self.count).any() or (self.of(positions[found]) != keys[found]).any():
            raise self._table.damaged("points a key at another entry")
        return positions

    def of(self, positions: Array) -> Array:
        """The key at each position."""
        positions = positions.astype(np.int64, copy=False)
        if self.first is not None:
            return positions + self.first
        unique, inverse = np.unique(positions, return_inverse=True)
        return self._entries.gather(unique, unique + 1)["key"][inverse]

    def all(self) -> Array:
        return np.concatenate([rows["key"].copy() for rows in self._entries.slices()])[:-1]
