"""From a batch to the rows of the layout's tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import limits
from ..errors import FormatError
from ..model import ragged, strings
from ..model.attributes import Term
from ..model.batch import Batch
from ..model.ragged import Array
from ..model.strings import Strings
from . import layout, numbers

# A string becomes a word once a batch holds it this often. A short attribute value never does: it
# is as cheap in the heap, and the codes of a table compress best when they never vary.
_WORD_COUNT = 4
_VALUE_WORD_COUNT, _VALUE_WORD_BYTES = 16, 6
_WORDS_BYTES = limits.MIB // 2  # every reader of an attribute or annotation loads all the words


class Tally(NamedTuple):
    """A column of strings as its distinct values."""

    unique: Strings
    row_codes: Array  # into `unique`, or -1 for a null
    wanted: Array  # those that deserve to be words, the most frequent first


class Prepared(NamedTuple):
    """All that can be worked out for a batch without knowing the batches before it."""

    batch: Batch
    values: Tally
    cells: tuple[Tally, Tally, Tally]
    mz: tuple[Array, Array]  # numbers, codings
    intensity: tuple[Array, Array]


def prepare(batch: Batch, portable: bool) -> Prepared:
    peaks = batch.peaks
    if portable:
        plain = np.full(len(batch), numbers.FLOAT64, np.uint8)
        mz, intensity = (peaks.mz, plain), (peaks.intensity, plain)
    else:
        mz = numbers.encode(peaks.mz, peaks.offsets, differences=True)
        intensity = numbers.encode(peaks.intensity, peaks.offsets, differences=False)
    values = _tally(*strings.distinct(batch.attributes.text), _VALUE_WORD_COUNT, _VALUE_WORD_BYTES)
    cells = *_ions_and_errors(peaks.annotations), _tally(*strings.distinct(peaks.columns))
    return Prepared(batch, values, cells, mz, intensity)


def _tally(unique: Strings, row_codes: Array, count: int = _WORD_COUNT, length: int = 0) -> Tally:
    counts = np.bincount(row_codes + 1, minlength=len(unique) + 1)[1:]
    lengths = strings.lengths(unique)
    wanted = np.flatnonzero(
        (counts >= count) & (lengths >= length) & (lengths <= layout.WORD_BYTES)
    )
    return Tally(unique, row_codes, wanted[np.argsort(-counts[wanted], kind="stable")])


def _ions_and_errors(annotations: Strings) -> tuple[Tally, Tally]:
    """Annotations cut before their first `/`. Ions recur and mass errors recur, but pairs don't."""
    unique, row_codes = strings.distinct(annotations)
    data, offsets = strings.bytes_of(unique)
    starts, stops = offsets[:-1], offsets[1:]
    slashes = np.append(np.flatnonzero(data == ord("/")), len(data))
    cuts = np.minimum(slashes[np.searchsorted(slashes, starts)], stops)

    def tally(pieces: Strings) -> Tally:
        unique_pieces, piece_codes = strings.distinct(pieces)
        return _tally(unique_pieces, np.append(piece_codes, -1)[row_codes])

    return tally(strings.cut(data, starts, cuts)), tally(
        strings.cut(data, cuts, stops, cuts < stops)
    )


class Encoder:
    """Turns prepared batches into rows, in order: it numbers terms and words, and keeps offsets."""

    def __init__(self, portable: bool) -> None:
        self._terms: dict[Term, int] = {}
        self._words = strings.from_list([])
        self._word_bytes_left = 0 if portable else _WORDS_BYTES
        self.lengths = dict.fromkeys(layout.TABLES, 0)

    def rows(self, prepared: Prepared, group: str) -> dict[str, Array]:
        """The rows that a batch adds to each table."""
        known_terms, known_words = len(self._terms), len(self._words)
        tables = self._entry_rows(prepared, group)
        if group == layout.SPECTRA:
            tables |= self._peak_rows(prepared)
        new_terms = ["|".join(term) for term in list(self._terms)[known_terms:]]
        tables = {
            layout.TERMS: _heap(strings.from_list(new_terms))[0],
            layout.WORDS: _heap(self._words[known_words:])[0],
            **tables,
        }
        for name, rows in tables.items():
            self.lengths[name] += len(rows)
        return tables

    def last_rows(self, *names: str) -> dict[str, Array]:
        """The row that closes each of these tables of offsets."""
        return {
            name: _table(name, 1, **{field: self.lengths[to] for field, to in targets.items()})
            for name, targets in layout.OFFSETS.items()
            if name in names
        }

    def _entry_rows(self, prepared: Prepared, group: str) -> dict[str, Array]:
        batch = prepared.batch
        sections, attributes = batch.sections, batch.attributes
        attribute_offsets = attributes.offsets[sections.offsets]
        codes, heap, heap_offsets = self._coded([prepared.values], attribute_offsets)
        entries = self._offsets(
            f"{group}/entries",
            section=sections.offsets,
            attribute=attribute_offsets,
            value=heap_offsets,
        )
        entries["key"] = batch.keys
        return {
            f"{group}/entries": entries,
            f"{group}/sections": _table(
                f"{group}/sections",
                len(sections.kind),
                id=sections.id,
                attributes=np.diff(attributes.offsets),
                kind=sections.kind,
            ),
            f"{group}/attributes": _table(
                f"{group}/attributes",
                len(codes),
                group=attributes.group,
                term=self._term_codes(batch)[attributes.term],
                value=codes[:, 0],
            ),
            f"{group}/values": heap,
        }

    def _peak_rows(self, prepared: Prepared) -> dict[str, Array]:
        offsets = prepared.batch.peaks.offsets
        if (huge := np.flatnonzero(np.diff(offsets) > layout.SPAN_BYTES // 8)).size:
            place = prepared.batch.place(huge[0])
            raise FormatError(f"{place} is past the limit of {layout.SPAN_BYTES // 8:,} peaks")
        codes, heap, heap_offsets = self._coded(prepared.cells, offsets)
        lists = self._offsets("peaks/lists", peak=offsets, text=heap_offsets)
        lists["mz_coding"], lists["intensity_coding"] = prepared.mz[1], prepared.intensity[1]
        return {
            "peaks/lists": lists,
            "peaks/mz": prepared.mz[0],
            "peaks/intensity": prepared.intensity[0],
            "peaks/cells": codes.view(layout.CELLS).ravel(),
            "peaks/text": heap,
        }

    def _offsets(self, name: str, **fields: Array) -> Array:
        targets = layout.OFFSETS[name]
        starts = {field: at[:-1] + self.lengths[targets[field]] for field, at in fields.items()}
        return _table(name, len(next(iter(starts.values()))), **starts)

    def _term_codes(self, batch: Batch) -> Array:
        terms = batch.attributes.terms
        codes = np.zeros(len(terms), np.int64)
        for used in np.flatnonzero(
            np.bincount(batch.attributes.term, minlength=len(terms))
        ).tolist():
            codes[used] = self._terms.setdefault(terms[used], len(self._terms))
            if codes[used] >= limits.TERMS:
                entry = batch.entry_of(np.flatnonzero(batch.attributes.term == used))[0]
                raise FormatError(
                    f"{batch.place(entry)}: the library is past the limit of {limits.TERMS:,} "
                    "distinct terms: what varies belongs in values, not in names"
                )
        return codes

    def _coded(self, fields: Sequence[Tally], offsets: Array) -> tuple[Array, Array, Array]:
        """The codes of some fields side by side, their heap, and where each entry's part starts."""
        codes = np.empty((len(fields[0].row_codes), len(fields)), "<u2")
        for index, field in enumerate(fields):
            codes[:, index] = self._word_codes(field)[field.row_codes]
        in_heap = np.flatnonzero(codes.ravel() == layout.IN_HEAP)
        rows, field_of = np.divmod(in_heap, len(fields))
        sources, before = np.zeros(len(rows), np.int64), 0
        for index, field in enumerate(fields):
            mine = np.flatnonzero(field_of == index)
            sources[mine] = before + field.row_codes[rows[mine]]
            before += len(field.unique)
        pool = pa.concat_arrays([field.unique for field in fields])
        heap, bounds = _heap(strings.take(pool, sources))
        return codes, heap, bounds[np.searchsorted(rows, offsets)].astype(np.int64)

    def _word_codes(self, field: Tally) -> Array:
        """The code of each distinct string, and last that of a null. Admits new words."""
        found = pc.index_in(field.unique, self._words)
        known = strings.present(found)
        codes = np.where(known, strings.to_numpy(found) + layout.FIRST_WORD, layout.IN_HEAP)
        new = field.wanted[~known[field.wanted]][: layout.MOST_WORDS - len(self._words)]
        sizes = ragged.offsets_of(strings.lengths(field.unique)[new] + 1)
        if (new := new[sizes[1:] <= self._word_bytes_left]).size:
            codes[new] = layout.FIRST_WORD + len(self._words) + np.arange(len(new))
            self._words = pa.concat_arrays([self._words, strings.take(field.unique, new)])
            self._word_bytes_left -= sizes[len(new)]
        return np.append(codes, layout.NO_STRING).astype("<u2")


def _heap(texts: Strings) -> tuple[Array, Array]:
    """The texts with a NUL after each, and where each starts."""
    return strings.bytes_of(strings.join(texts, "\0"))


def _table(name: str, count: int, **fields: Array | int) -> Array:
    rows = np.zeros(count, layout.TABLES[name].dtype)
    for field, values in fields.items():
        rows[field] = values
    return rows
