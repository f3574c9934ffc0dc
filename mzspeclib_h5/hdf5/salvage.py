"""Reads what is whole in a damaged library, and keeps count of what is not."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from ..errors import DamagedFileError
from ..model.batch import Batch
from ..model.inheritance import Kind
from ..system.threads import ordered_map
from .reader import Reader, sections_of
from .scanning import Scanner

_STEP = 4096


class Salvager:
    """Goes through the spectra, or the clusters."""

    def __init__(self, reader: Reader, kind: Kind) -> None:
        self._scanner = Scanner(reader, kind)
        self.lost: list[int] = []  # positions
        self.causes: dict[str, None] = {}  # in the order met

    def batches(self) -> Iterator[Batch]:
        for run, batch in ordered_map(self._attempt, self._plan()):
            yield from self._whole_parts(run) if batch is None else [batch]

    def lost_keys(self) -> tuple[list[int], list[int]]:
        """The keys of the lost entries, and the positions of those whose keys are lost too."""
        keys = self._scanner.keys
        known: dict[int, int] = {}
        if self.lost and keys.first is None:
            with suppress(DamagedFileError):
                for rows in self._scanner.reader.container.tables[
                    f"index/{self._scanner.group.group}"
                ].slices():
                    rows = rows[np.isin(rows["position"], self.lost)]
                    known.update(zip(rows["position"].tolist(), rows["key"].tolist(), strict=True))
        for position in self.lost:
            with suppress(DamagedFileError):
                if position not in known:
                    known[position] = (
                        keys.at(position) if keys.first is None else keys.first + position
                    )
        return sorted(known.values()), [position for position in self.lost if position not in known]

    def describe_loss(self) -> str:
        """As in "5 spectra: keys 3-6, 9"."""
        keys, positions = self.lost_keys()
        noun = self._scanner.group.group if len(self.lost) > 1 else self._scanner.kind.noun
        named = {"keys": keys, "positions (their keys are lost)": positions}
        lists = [f"{label} {_as_ranges(numbers)}" for label, numbers in named.items() if numbers]
        return f"{len(self.lost):,} {noun}: {'; '.join(lists)}"

    def _plan(self) -> Iterator[range]:
        count = self._scanner.group.count
        for start in range(0, count, _STEP):
            stop = min(start + _STEP, count)
            try:
                yield from list(self._scanner.plan(start, stop))
            except DamagedFileError:
                yield range(start, stop)

    def _attempt(self, run: range) -> tuple[range, Batch | None]:
        try:
            return run, self._scanner.read(run)
        except DamagedFileError:
            return run, None

    def _whole_parts(self, run: range) -> Iterator[Batch]:
        """Entries are tried one by one, which is cheap, and then as runs of those that pass."""
        start = run.start
        for position in run:
            try:
                self._decode(position)
            except DamagedFileError as error:
                yield from self._bisected(range(start, position))
                self._lose(position, error)
                start = position + 1
        yield from self._bisected(range(start, run.stop))

    def _decode(self, position: int) -> None:
        """All of one entry, strings too: with a lost term or word, every entry may be lost."""
        reader = self._scanner.reader
        sections_of(self._scanner.group.rows(position), reader.lexicon)
        if self._scanner.kind == Kind.SPECTRUM:
            reader.spectrum(position)[1].cells()

    def _bisected(self, run: range) -> Iterator[Batch]:
        try:
            for part in self._scanner.plan(run.start, run.stop):
                yield self._scanner.read(part)
                run = range(part.stop, run.stop)
        except DamagedFileError as error:
            if len(run) == 1:
                self._lose(run.start, error)
            else:
                yield from self._bisected(run[: len(run) // 2])
                yield from self._bisected(run[len(run) // 2 :])

    def _lose(self, position: int, error: DamagedFileError) -> None:
        self.lost.append(position)
        self.causes[error.cause] = None


def _as_ranges(numbers: Iterable[int]) -> str:
    ranges: list[list[int]] = []
    for number in numbers:
        if ranges and number == ranges[-1][1] + 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in ranges)
