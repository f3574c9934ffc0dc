"""What every conversion checks on its way, whatever the formats. `validation` checks the rest."""

from collections.abc import Iterator

import numpy as np

from ..errors import DuplicateKeyError, FormatError, Notes, excerpt
from ..model import batch_sets, lookup, strings
from ..model.batch import Batch, Part, Stream
from ..model.inheritance import Header, Kind
from ..model.ragged import Array
from ..standards import terms


def checked(stream: Stream, name: str, notes: Notes) -> Stream:
    """The same library. Repeated keys are refused, and signs of a broken source noted."""

    def batches() -> Iterator[Batch]:
        ledgers = {kind: KeyLedger(name) for kind in (Kind.SPECTRUM, Kind.CLUSTER)}
        part = None
        for batch in stream.batches:
            if batch.part is not None and batch.part is not part:
                part = batch.part
                _check_part(part, stream.header, name, notes)
            if len(batch):
                ledgers[batch.kind].add(batch)
                note_oddities(batch, stream.header, name, notes)
                yield batch
        for ledger in ledgers.values():
            ledger.check()

    return Stream(stream.header, batches())


class KeyLedger:
    """Finds a repeated key. Keys that ascend cost nothing; others are sorted as they double."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._batches: list[tuple[Array, Array | None]] = []
        self._ascending = True
        self._count = self._checked = 0

    def add(self, batch: Batch) -> None:
        keys = batch.keys
        follows = not self._batches or self._batches[-1][0][-1] < keys[0]
        self._ascending &= bool(follows and (keys[1:] > keys[:-1]).all())
        self._batches.append((keys, batch.places))
        self._noun, self._place_form = batch.kind.noun, batch.place_form
        self._count += len(keys)
        if self._count >= 2 * self._checked:
            self.check()

    def check(self) -> None:
        if self._ascending or self._checked == self._count:
            return
        self._checked = self._count
        keys = np.concatenate([keys for keys, _ in self._batches])
        order = np.argsort(keys, kind="stable")
        if (repeats := np.flatnonzero(keys[order[1:]] == keys[order[:-1]])).size:
            first = repeats[np.argmin(order[repeats + 1])]
            raise DuplicateKeyError(
                f"{self._name}, {self._place(order[first + 1])}: the {self._noun} key "
                f"{keys[order[first]]} is used twice, first at {self._place(order[first])}. "
                "Keys must be unique: --renumber (renumber=True) gives new ones"
            )

    def _place(self, position: int) -> str:
        at = position
        for keys, places in self._batches:
            if at < len(keys) and places is not None:
                return self._place_form.format(places[at])
            if (at := at - len(keys)) < 0:
                break
        return f"position {position}"


def _check_part(part: Part, header: Header, name: str, notes: Notes) -> None:
    if part.header.active_sets() != header.active_sets():
        raise FormatError(
            f"{name}, line {part.line}: a second library starts here, with other attribute sets: "
            "--renumber (renumber=True) merges the two"
        )
    if list(part.header.attributes) != list(header.attributes):
        notes.lose(
            f"{name} is several libraries joined, and only the library attributes of the first "
            "are kept; --renumber keeps them all",
            f"line {part.line}",
        )


def note_oddities(batch: Batch, header: Header, name: str, notes: Notes) -> None:
    _note_peak_counts(batch, name, notes)
    if any(accession == terms.SET_NAME for accession, _ in batch.attributes.terms):
        _note_unknown_sets(batch, header, name, notes)


def _note_peak_counts(batch: Batch, name: str, notes: Notes) -> None:
    rows = batch.attributes.rows_of([terms.NUMBER_OF_PEAKS])
    entries = batch.entry_of(rows)
    stated = lookup.numbers(strings.take(batch.attributes.text, rows))
    differs = strings.to_numpy(stated) != np.diff(batch.peaks.offsets)[entries]
    if (wrong := entries[differs & strings.present(stated)]).size:
        notes.add(
            "the stated number of peaks differs from the rows; is the file cut off?",
            f"{name}, {batch.place(wrong[0])}",
            len(wrong),
        )


def _note_unknown_sets(batch: Batch, header: Header, name: str, notes: Notes) -> None:
    rows = batch_sets.unknown_claims(batch, header)
    if len(rows):
        claim = excerpt(batch.attributes.text[rows[0]].as_py())
        notes.add(
            "a claimed attribute set does not exist",
            f"{name}, {batch.place(batch.entry_of(rows)[0])}: {claim}",
            len(rows),
        )
