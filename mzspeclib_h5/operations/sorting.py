"""Spectra in the order of a fact, in bounded memory.

The fact gives each spectrum its rank, and consecutive ranks form buckets that fit in memory. One
pass over the library deals the spectra into a temporary file, from which each bucket is then read
and put in order.
"""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO

import numpy as np
import zstandard

from ..errors import UsageError, storage_error
from ..hdf5.reader import Reader
from ..hdf5.scanning import BATCH_BYTES
from ..library.scans import scan
from ..model import batch_facts, ragged, strings
from ..model.batch import Batch
from ..model.batch_editing import joined
from ..model.facts import FACTS
from ..model.ragged import Array

BUCKET_BYTES = 48 << 20  # about, as text
_PEAK_BYTES, _ATTRIBUTE_BYTES = 30, 50

Piece = tuple[Batch, Array]  # spectra, and the rank of each


def check_order(fact: str) -> None:
    numeric = [name for name, one in FACTS.items() if one.type in ("float", "charge")]
    if fact not in numeric:
        raise UsageError(f"sort takes one of {', '.join(numeric)}; not {fact!r}")


def in_order(
    reader: Reader, positions: Array, fact: str, batches: Iterable[Batch]
) -> Iterator[Batch]:
    """The spectra of `batches`, which are those at `positions`, by ascending value of a fact.

    Equals keep their order, and those without the fact come last.
    """
    if not len(positions):
        return
    ranks, starts = _ranks_and_buckets(reader, positions, fact)
    try:
        with tempfile.TemporaryFile() as file:
            buckets = _Buckets(file, starts, reader)
            done = 0
            for batch in batches:
                buckets.add(batch, ranks[done : done + len(batch)])
                done += len(batch)
            yield from buckets.in_order()
    except OSError as error:
        raise storage_error("write", "a temporary file for sorting", error) from error


def _ranks_and_buckets(reader: Reader, positions: Array, fact: str) -> tuple[Array, Array]:
    """The rank of each spectrum, and the first rank of each bucket."""

    def measured(batch: Batch, at: Array) -> tuple[Array, Array]:
        column = batch_facts.column(batch, fact)
        values = strings.to_numpy_or(column, np.nan)
        return values, reader.peaks.counts(at).astype(np.int32)

    parts = zip(*scan(reader, positions, FACTS[fact].terms, measured), strict=True)
    values, peaks = map(np.concatenate, parts)
    order = np.argsort(values, kind="stable")
    spectra = reader.spectra
    rest = _ATTRIBUTE_BYTES * spectra.attributes.rows + spectra.values.rows + reader.text.rows
    buckets = np.cumsum(peaks[order] * float(_PEAK_BYTES) + rest / spectra.count) // BUCKET_BYTES
    ranks = np.empty(len(order), np.uint32)
    ranks[order] = np.arange(len(order))
    return ranks, np.flatnonzero(ragged.is_first(buckets))


class _Buckets:
    """Batches are gathered before they are dealt, or there would be too many small pieces."""

    def __init__(self, file: IO[bytes], starts: Array, reader: Reader) -> None:
        self._file, self._starts, self._terms = file, starts, reader.lexicon.terms
        self._stored: list[list[tuple[int, int]]] = [[] for _ in starts]  # offset, length
        self._held: list[Piece] = []
        self._held_bytes = 0

    def add(self, batch: Batch, ranks: Array) -> None:
        self._held.append((batch, ranks))
        self._held_bytes += _size(batch)
        if self._held_bytes > BUCKET_BYTES:
            self._deal()

    def in_order(self) -> Iterator[Batch]:
        if not self._file.tell():  # it all fits in memory
            yield from _sorted(self._held)
            return
        self._deal()
        for places in self._stored:
            yield from _sorted([self._load(*place) for place in places])

    def _deal(self) -> None:
        if not self._held:
            return
        batch, ranks = _emptied(self._held)
        self._held_bytes = 0
        order = np.argsort(ranks)
        shares = np.split(order, ranks[order].searchsorted(self._starts[1:]))
        for places, entries in zip(self._stored, shares, strict=True):
            if len(entries):
                piece = batch.take(entries)
                piece = replace(piece, attributes=replace(piece.attributes, terms=()))
                data = zstandard.compress(pickle.dumps((piece, ranks[entries])), -1)
                places.append((self._file.tell(), len(data)))
                self._file.write(data)

    def _load(self, offset: int, length: int) -> Piece:
        self._file.seek(offset)
        piece, ranks = pickle.loads(zstandard.decompress(self._file.read(length)))
        return replace(piece, attributes=replace(piece.attributes, terms=self._terms)), ranks


def _emptied(pieces: list[Piece]) -> Piece:
    """The pieces as one. They leave the list, so that they are not in memory twice."""
    batches, ranks = zip(*pieces, strict=True)
    pieces.clear()
    return joined(batches), np.concatenate(ranks)


def _sorted(pieces: list[Piece]) -> Iterator[Batch]:
    batch, ranks = _emptied(pieces)
    count = min(_size(batch) // BATCH_BYTES + 1, len(batch))
    return map(batch.take, np.array_split(np.argsort(ranks), count))


def _size(batch: Batch) -> int:
    rows, peaks = batch.attributes, batch.peaks
    texts = rows.text.nbytes + peaks.annotations.nbytes + peaks.columns.nbytes
    return _PEAK_BYTES * len(peaks.mz) + _ATTRIBUTE_BYTES * len(rows.term) + texts
