"""Brings the rows of each precursor together.

A first pass reads only the columns that tell precursors apart. If the start of the table is in
order, as nearly all are, the pass ends early and the table is streamed; a precursor that comes
back after that is refused. Otherwise the rows are dealt into piles in a temporary file, each
small enough to sort in memory. Either way the precursors come in the order of their first rows.
"""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ... import limits
from ...errors import Notes, storage_error
from ...model import ragged, strings
from ...model.ragged import Array
from ...model.strings import Strings
from ...system.threads import ordered_map
from ..source import Source
from .sources import Job, Rows, Table

PROBED_CHUNKS = 4
PILE_CELLS = 1 << 22
CHUNK_CELLS = 1 << 20
_CONTINUED = -1  # for the place of a run that began in the chunk before


class _Runs(NamedTuple):
    """Rows, and their runs of one precursor."""

    rows: Rows
    offsets: Array
    identities: Strings
    hashes: Array


class _Census:
    """The precursors so far, by ascending hash once `settle` has merged what was added."""

    def __init__(self) -> None:
        self.hash = np.zeros(0, np.uint64)
        self.first = self.rows = np.zeros(0, np.int64)  # the place of the first row, and the count
        self.stray: tuple[int, int] | None = None  # where a precursor came back, and began
        self._added: list[tuple[Array, Array, Array]] = []
        self._last = None

    def add(self, runs: _Runs) -> None:
        if not len(runs.hashes):
            return
        first = runs.rows.places[runs.offsets[:-1]]
        if runs.hashes[0] == self._last:
            first[0] = _CONTINUED
        self._added.append((runs.hashes, first, np.diff(runs.offsets)))
        self._last = runs.hashes[-1]
        if sum(len(hashes) for hashes, _, _ in self._added) > len(self.hash) // 2:
            self.settle()

    def settle(self) -> None:
        parts = zip((self.hash, self.first, self.rows), *self._added, strict=True)
        hashes, first, rows = map(np.concatenate, parts)
        order = np.argsort(hashes, kind="stable")
        hashes, first, rows = hashes[order], first[order], rows[order]
        is_new = ragged.is_first(hashes)
        starts = np.flatnonzero(is_new)
        if self.stray is None and (back := np.flatnonzero(~is_new & (first != _CONTINUED))).size:
            at = back[np.argmin(first[back])]
            self.stray = int(first[at]), int(first[starts[starts < at][-1]])
        self.hash, self.first, self._added = hashes[starts], first[starts], []
        self.rows = np.add.reduceat(rows, starts)


def whole_precursors(table: Table, source: Source) -> Iterator[list[Rows]]:
    """Chunks, each in a few parts, in which every precursor has all its rows, adjacent."""
    with source.quietly():
        census = _probe(table)
    jobs = table.jobs(range(len(table.columns.names)), source.notes)
    if census.stray:
        return _regrouped(jobs, census, table, source)
    chunks = _in_order(ordered_map(partial(_read, table), jobs), source, table)
    return _cut_between_precursors(chunks, source, table)


def precursor_runs(rows: Rows, table: Table) -> tuple[Array, Strings]:
    """The offsets of the runs of rows of one precursor, and the identity of each."""
    columns = table.columns.identity
    opens = np.zeros(len(rows.places), bool)
    opens[:1] = True
    for column in columns.values():
        opens[1:] |= changes(rows.cells[column])
    starts = np.flatnonzero(opens)
    parts = {role: table.tidy(strings.take(rows.cells[at], starts)) for role, at in columns.items()}
    if "id" in parts and "precursor_mz" in parts:  # an id outranks a rounding of the m/z
        is_unnamed = strings.matches(parts["id"], "^(?:NA)?$")
        parts["precursor_mz"] = strings.take(
            parts["precursor_mz"], np.arange(len(starts)), is_unnamed
        )
    identities = strings.join(*(piece for part in parts.values() for piece in (part, "\0")))
    kept = np.flatnonzero(np.append(True, changes(identities))[: len(starts)])
    return np.append(starts[kept], len(opens)), strings.take(identities, kept)


def changes(texts: Strings) -> Array:
    """For each text but the first, whether it differs from the one before."""
    return strings.to_numpy(pc.not_equal(texts[1:], texts[:-1]))


def _read(table: Table, job: Job) -> _Runs:
    rows = job()
    offsets, identities = precursor_runs(rows, table)
    return _Runs(rows, offsets, identities, _hashes(identities))


def _hashes(identities: Strings) -> Array:
    """64 bits for each. They only sound the alarm: it is the text that joins rows."""
    data, offsets = strings.bytes_of(identities)
    position = np.arange(len(data)) - np.repeat(offsets[:-1], np.diff(offsets))
    weights = np.random.default_rng(0).integers(0, 2**64, position.max(initial=0) + 1, np.uint64)
    terms = weights[position] * (data + np.uint64(1))
    return ragged.reduce_runs(np.add, terms, offsets, 0)


def _probe(table: Table) -> _Census:
    """The census of the first chunks or, if a precursor comes back in those, of all."""
    roles, census = table.columns.roles, _Census()
    wanted = sorted({roles["mz"], roles["intensity"], *table.columns.identity.values()})
    jobs = table.jobs(wanted, Notes())
    for some in (islice(jobs, PROBED_CHUNKS), jobs):
        for runs in ordered_map(partial(_read, table), some):
            census.add(runs)
        census.settle()
        if not census.stray:
            break
    return census


def _in_order(chunks: Iterable[_Runs], source: Source, table: Table) -> Iterator[_Runs]:
    census = _Census()
    for runs in chunks:
        census.add(runs)
        if census.stray:
            break
        yield runs
    census.settle()
    if census.stray:
        again, began = map(table.place_form.format, census.stray)
        raise source.error(
            again,
            f"the precursor of {began} goes on here, too far into a large table to be regrouped: "
            "sort the rows by precursor",
        )


def _cut_between_precursors(
    chunks: Iterable[_Runs], source: Source, table: Table
) -> Iterator[list[Rows]]:
    """Each chunk's last precursor may go on in the next, so it waits for that."""
    held: list[Rows] = []
    identity = None
    for rows, offsets, identities, _ in chunks:
        if not len(identities):
            continue
        last = int(offsets[-2])
        if last:
            yield [*held, rows.between(0, last)]
            held = []
        elif held and identities[0].as_py() != identity:
            yield held
            held = []
        held.append(rows.between(last, len(rows.places)))
        identity = identities[-1].as_py()
        _check_size(held, source, table)
    if held:
        yield held


def _check_size(parts: list[Rows], source: Source, table: Table, room: int = 1) -> None:
    if sum(part.size for part in parts) > room * limits.ENTRY_BYTES:
        raise source.error(
            table.place_form.format(parts[0].places[0]),
            f"the precursor that starts here is past the limit of {limits.ENTRY_BYTES >> 20} MiB: "
            "add a column TransitionGroupId that tells the precursors apart",
        )


def _regrouped(
    jobs: Iterator[Job], census: _Census, table: Table, source: Source
) -> Iterator[list[Rows]]:
    width = len(table.columns.names)
    order = np.argsort(census.first)
    pile_of = np.empty(len(order), np.int64)
    pile_of[order] = ragged.offsets_of(census.rows[order])[:-1] // max(PILE_CELLS // width, 1)

    def deal(job: Job) -> list[tuple[int, bytes]]:
        rows, offsets, _, hashes = _read(table, job)
        known = np.searchsorted(census.hash, hashes).clip(max=len(order) - 1)
        pile = np.repeat(pile_of[known], np.diff(offsets))
        dealt = np.argsort(pile, kind="stable")
        piles, starts = np.unique(pile[dealt], return_index=True)
        hands = zip(piles.tolist(), np.split(dealt, starts[1:]), strict=False)
        return [(number, pickle.dumps(rows.take(hand))) for number, hand in hands]

    try:
        with tempfile.TemporaryFile() as file:
            positions = defaultdict(list)
            for hands in ordered_map(deal, jobs):
                for number, data in hands:
                    positions[number].append(file.tell())
                    file.write(data)
            for number in sorted(positions):
                parts = []
                for position in positions[number]:
                    file.seek(position)
                    parts.append(pickle.load(file))
                    if len(parts) & (len(parts) - 1) == 0:
                        _check_size(parts, source, table, room=8)
                yield from _sorted_chunks(Rows.joined(parts), table)
    except OSError as error:
        raise storage_error("regroup the rows of", source.name, error) from error


def _sorted_chunks(pile: Rows, table: Table) -> Iterator[list[Rows]]:
    offsets, identities = precursor_runs(pile, table)
    precursor = np.repeat(strings.distinct(identities)[1], np.diff(offsets))
    order = np.argsort(precursor, kind="stable")
    starts = ragged.offsets_of(np.bincount(precursor))[:-1]
    chunk = starts // max(CHUNK_CELLS // len(pile.cells), 1)
    for rows in np.split(order, starts[1:][np.diff(chunk) > 0]):
        yield [pile.take(rows)]
