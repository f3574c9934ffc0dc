"""Attributes that name spectra by key: cluster members and cross-references."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import Notes
from ..standards import terms
from . import ragged, strings
from .batch import Batch
from .ragged import Array
from .strings import Strings

DANGLING = "a reference names a spectrum that is not in the result"
_KEY = " *-?[0-9]{1,19} *"


class References(NamedTuple):
    batch: Batch
    rows: Array  # of the attributes that are lists of keys
    keys: Array
    offsets: Array  # n + 1, by those rows

    @property
    def entries(self) -> Array:
        """For each key, the entry that names it."""
        return self.batch.entry_of(self.rows)[ragged.owners(self.offsets)]

    def note(self, notes: Notes, message: str, name: str, which: Array) -> None:
        """Warn of the keys that are flagged."""
        if which.any():
            first = np.argmax(which)
            place = f"{name}, {self.batch.place(self.entries[first])} names {self.keys[first]}"
            notes.add(message, place, int(which.sum()))

    def texts(self, keys: Array) -> Strings:
        """The same lists, of other keys."""
        offsets = strings.to_arrow(self.offsets.astype(np.int32))
        lists = pa.ListArray.from_arrays(offsets, strings.to_arrow(keys).cast(pa.string()))
        return pc.binary_join(lists, strings.constant(","))


def references(batch: Batch, accessions: Collection[str] = terms.SPECTRUM_REFERENCES) -> References:
    rows = batch.attributes.rows_of(accessions)
    rows = rows[strings.matches(strings.take(batch.attributes.text, rows), f"^{_KEY}(,{_KEY})*$")]
    while True:
        items = pc.split_pattern(strings.take(batch.attributes.text, rows), ",")
        offsets = ragged.offsets_of(strings.to_numpy(pc.list_value_length(items)))
        keys = pc.ascii_trim_whitespace(items.flatten())
        try:
            return References(batch, rows, strings.to_numpy(keys.cast(pa.int64())), offsets)
        except pa.ArrowInvalid:  # a number past 64 bits is no key
            rows = np.delete(
                rows, ragged.owner_of(offsets, strings.first_invalid(keys, pa.int64()))
            )


def look_up(sorted_keys: Array, keys: Array) -> Array:
    """Where each key first stands among sorted keys, or -1."""
    if not len(sorted_keys):
        return np.full(len(keys), -1)
    at = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[at] == keys, at, -1)
