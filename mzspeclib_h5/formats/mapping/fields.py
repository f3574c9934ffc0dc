"""The keys and values of MSP, MGF, tables and databases, before they are given a meaning."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import strings
from ...model.ragged import Array
from ...model.strings import Strings
from .field_keys import normal, normal_keys


class Fields:
    """Keys with their values, each of an entry. Within an entry they are in order."""

    def __init__(self, entry: Array, key: Array, keys: Sequence[str], values: Strings) -> None:
        self.entry, self.key, self.keys, self.values = entry, key, keys, values

    @classmethod
    def of(cls, entry: Array, keys: Strings | str, values: Strings) -> Fields:
        if isinstance(keys, str):
            return cls(entry, np.zeros(len(entry), np.int32), [keys], values)
        unique, codes = strings.distinct(keys)
        return cls(entry, codes, unique.to_pylist(), values)

    @classmethod
    def joined(cls, parts: Sequence[Fields]) -> Fields:
        starts = np.cumsum([0, *(len(part.keys) for part in parts)])
        return cls(
            np.concatenate([part.entry for part in parts]),
            np.concatenate([part.key + start for part, start in zip(parts, starts, strict=False)]),
            [key for part in parts for key in part.keys],
            pa.concat_arrays([part.values for part in parts]),
        )

    def take(self, rows: Array) -> Fields:
        return Fields(self.entry[rows], self.key[rows], self.keys, strings.take(self.values, rows))

    def rows_of(self, keys: Iterable[str]) -> Array:
        """The rows that have one of these normal keys."""
        codes = [code for key in keys for code in self._codes.get(key, ())]
        if not codes:
            return np.zeros(0, np.int64)
        return np.flatnonzero(self.key == codes[0] if len(codes) == 1 else np.isin(self.key, codes))

    def best(self, keys: str, entries: int) -> Array:
        """For each entry the first row with a value under the best of these keys, or -1."""
        found = np.full(entries, -1)
        for key in reversed(normal_keys(keys)):
            rows = self.rows_of([key])[::-1]
            rows = rows[strings.lengths(strings.take(self.values, rows)) > 0]
            found[self.entry[rows]] = rows
        return found

    def are_alike(self, rows: Array, others: Array) -> Array:
        """Which of these fields have the key and the value of those."""
        alike = rows == others
        if (at := np.flatnonzero(~alike)).size:
            keys = np.array([normal(key) for key in self.keys], object)
            values = (strings.take(self.values, some[at]) for some in (rows, others))
            alike[at] = keys[self.key[rows[at]]] == keys[self.key[others[at]]]
            alike[at] &= strings.to_numpy(pc.equal(*values))
        return alike

    @cached_property
    def _codes(self) -> dict[str, list[int]]:
        codes: dict[str, list[int]] = {}
        for code, key in enumerate(self.keys):
            codes.setdefault(normal(key), []).append(code)
        return codes
