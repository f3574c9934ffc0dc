"""Rules that span the library: its keys, and the references to them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.batch import Batch
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...model.references import look_up, references
from .report import Finding, finding
from .rules import Rule

_NOT_POSITIVE = {Kind.SPECTRUM: Rule.SPECTRUM_KEY, Kind.CLUSTER: Rule.CLUSTER_KEY}


class Links(NamedTuple):
    """All that is remembered of a batch."""

    kind: Kind
    keys: Array
    references: Array  # rows of the key that refers, and the spectrum key that it names

    @classmethod
    def of(cls, batch: Batch) -> "Links":
        named = references(batch)
        pairs = np.column_stack([batch.keys[named.entries], named.keys])
        return cls(batch.kind, batch.keys.copy(), pairs)


class Ledger:
    """Holds the keys so far, and the references that they have not yet answered."""

    def __init__(self) -> None:
        self.counts = dict.fromkeys(_NOT_POSITIVE, 0)
        self._keys = {kind: [np.zeros(0, np.int64)] for kind in _NOT_POSITIVE}
        self._open = {kind: [np.zeros((0, 2), np.int64)] for kind in _NOT_POSITIVE}
        self._unanswered = self._added = 0

    def add(self, links: Links) -> None:
        self.counts[links.kind] += len(links.keys)
        self._keys[links.kind].append(links.keys)
        self._open[links.kind].append(links.references)
        self._added += len(links.references)
        if self._added > self._unanswered + self.counts[Kind.SPECTRUM]:  # so it pays to sort
            self._answer()

    def _answer(self) -> None:
        keys = np.sort(np.concatenate(self._keys[Kind.SPECTRUM]))
        for kind, parts in self._open.items():
            pairs = np.concatenate(parts)
            self._open[kind] = [pairs[look_up(keys, pairs[:, 1]) < 0]]
        self._unanswered, self._added = sum(len(left) for (left,) in self._open.values()), 0

    def check_keys(self) -> Iterator[Finding]:
        for kind, rule in _NOT_POSITIVE.items():
            keys = np.sort(np.concatenate(self._keys[kind]))
            repeats = keys[1:][keys[1:] == keys[:-1]]
            for broken, which in ((rule, keys[keys < 1]), (Rule.DUPLICATE_KEY, repeats)):
                if len(which):
                    yield finding(broken, f"{kind.noun} {which[0]}", kind, which)

    def check_whole(self) -> Iterator[Finding]:
        """What can only be said once every entry has been read."""
        if self.counts[Kind.SPECTRUM]:
            lowest = np.concatenate(self._keys[Kind.SPECTRUM]).min(keepdims=True)
            if lowest[0] > 1:
                yield finding(Rule.FIRST_KEY, f"spectrum {lowest[0]}", Kind.SPECTRUM, lowest)
        self._answer()
        for kind, (pairs,) in self._open.items():
            if len(pairs):
                example = f"{kind.noun} {pairs[0, 0]}: there is no spectrum {pairs[0, 1]}"
                yield finding(Rule.REFERENCE, example, kind, pairs[:, 0])
