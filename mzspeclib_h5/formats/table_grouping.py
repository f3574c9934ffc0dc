"""Brings the rows of each precursor together, wherever in the table they are.

A first pass reads only the columns that tell precursors apart. Most tables turn out to be in
order, and are then streamed. The others are dealt into piles in a temporary file, each small
enough to sort in memory. Either way the precursors come in the order of their first rows.
"""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from .. import limits
from ..errors import Notes, storage_error
from ..model import ragged, strings
from ..model.ragged import Array
from ..model.strings import Strings
from ..parallel import ordered_map
from .source import Source
from .table_sources import Job, Rows, Table

PILE_CELLS = 1 << 22
CHUNK_CELLS = 1 << 20


class _Census(NamedTuple):
    """Precursors by ascending hash."""

    hash: Array
    first: Array  # the place of its first row
    rows: Array

    def merged(self, others: list["_Census"]) -> "_Census":
        hashes, first, rows = (np.concatenate(part) for part in zip(self, *others, strict=True))
        order = np.argsort(hashes, kind="stable")
        hashes = hashes[order]
        starts = np.flatnonzero(np.append(True, hashes[1:] != hashes[:-1]))
        return _Census(hashes[starts], first[order[starts]], np.add.reduceat(rows[order], starts))


def whole_precursors(table: Table, source: Source) -> Iterator[list[Rows]]:
    """Chunks, each in a few parts, in which every precursor has all its rows, adjacent."""
    with source.quietly():
        census = _census_if_scattered(table)
    jobs = table.jobs(range(len(table.columns.names)), source.notes)
    if census is None:
        return _cut_between_precursors(
            ordered_map(lambda job: _read(job, table), jobs), source, table
        )
    return _regrouped(jobs, census, table, source)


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


def _read(job: Job, table: Table) -> tuple[Rows, Array, Strings]:
    rows = job()
    return rows, *precursor_runs(rows, table)


def _hashes(identities: Strings) -> Array:
    """64 bits for each. Two that collide are still told apart, by their text, in the end."""
    data, offsets = strings.bytes_of(identities)
    position = np.arange(len(data)) - np.repeat(offsets[:-1], np.diff(offsets))
    weights = np.random.default_rng(0).integers(0, 2**64, position.max(initial=0) + 1, np.uint64)
    terms = weights[position] * (data + np.uint64(1))
    return ragged.reduce_runs(np.add, terms, offsets, 0)


def _census_if_scattered(table: Table) -> _Census | None:
    def count(job: Job) -> _Census:
        rows, offsets, identities = _read(job, table)
        return _Census(_hashes(identities), rows.places[offsets[:-1]], np.diff(offsets))

    roles = table.columns.roles
    wanted = sorted({roles["mz"], roles["intensity"], *table.columns.identity.values()})
    census = _Census(np.zeros(0, np.uint64), np.zeros(0, np.int64), np.zeros(0, np.int64))
    waiting: list[_Census] = []
    runs, unmerged, last = 0, 0, None
    for part in ordered_map(count, table.jobs(wanted, Notes())):
        if not len(part.hash):
            continue
        runs += len(part.hash) - int(part.hash[0] == last)
        unmerged, last = unmerged + len(part.hash), part.hash[-1]
        waiting.append(part)
        if unmerged > len(census.hash) // 2:
            census, waiting, unmerged = census.merged(waiting), [], 0
    census = census.merged(waiting) if waiting else census
    return census if runs > len(census.hash) else None


def _cut_between_precursors(
    chunks: Iterable[tuple[Rows, Array, Strings]], source: Source, table: Table
) -> Iterator[list[Rows]]:
    """Each chunk's last precursor may go on in the next, so it waits for that."""
    held: list[Rows] = []
    identity = None
    for rows, offsets, identities in chunks:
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
        rows, offsets, identities = _read(job, table)
        known = np.searchsorted(census.hash, _hashes(identities)).clip(max=len(order) - 1)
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
