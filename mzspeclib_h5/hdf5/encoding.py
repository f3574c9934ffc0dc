"""From a batch to the rows of the layout's tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .. import limits
from ..errors import FormatError
from ..kernels import codings
from ..kernels.rows import counts_of, recoded
from ..model import strings
from ..model.attributes import Term
from ..model.batch import Batch
from ..model.ragged import Array
from ..model.strings import Strings
from . import layout
from .words import Tally, Words, tally_cells, tally_values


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
        plain = np.full(len(batch), codings.FLOAT64, np.uint8)
        mz, intensity = (peaks.mz, plain), (peaks.intensity, plain)
    else:
        mz = codings.encode(peaks.mz, peaks.offsets, differences=True)
        intensity = codings.encode(peaks.intensity, peaks.offsets, differences=False)
    values = tally_values(batch.attributes)
    return Prepared(batch, values, tally_cells(peaks.annotations, peaks.columns), mz, intensity)


class Encoder:
    """Turns prepared batches into rows, in order: it numbers terms and words, and keeps offsets."""

    def __init__(self, portable: bool) -> None:
        self._terms: dict[Term, int] = {}
        self._words = {tag: Words(tag, portable) for tag in layout.VALUE_TAG + layout.CELL_TAGS}
        self.lengths = dict.fromkeys(layout.TABLES, 0)

    def rows(self, prepared: Prepared, group: str) -> dict[str, Array]:
        """The rows that a batch adds to each table."""
        known_terms = len(self._terms)
        tables = self._entry_rows(prepared, group)
        if group == layout.SPECTRA:
            tables |= self._peak_rows(prepared)
        new_terms = ["|".join(term) for term in list(self._terms)[known_terms:]]
        tables = {
            layout.TERMS: _heap(strings.from_list(new_terms))[0],
            layout.WORDS: _heap(pa.concat_arrays([w.unstored() for w in self._words.values()]))[0],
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
        codes = self._words[layout.VALUE_TAG].codes(prepared.values, layout.IN_HEAP)
        in_heap = np.flatnonzero(codes == layout.IN_HEAP)
        heap, bounds = _heap(strings.Picks(attributes.text, in_heap))
        entries = self._offsets(
            f"{group}/entries",
            section=sections.offsets,
            attribute=attribute_offsets,
            value=bounds.take(in_heap.searchsorted(attribute_offsets)),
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
                term=recoded(attributes.term, self._term_codes(batch)),
                value=codes,
            ),
            f"{group}/values": heap,
        }

    def _peak_rows(self, prepared: Prepared) -> dict[str, Array]:
        offsets = prepared.batch.peaks.offsets
        if (huge := np.flatnonzero(np.diff(offsets) > layout.SPAN_BYTES // 8)).size:
            place = prepared.batch.place(huge[0])
            raise FormatError(f"{place} is past the limit of {layout.SPAN_BYTES // 8:,} peaks")
        codes, heap, heap_offsets = self._cells(prepared.cells, offsets)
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
        before = {field: self.lengths[target] for field, target in targets.items()}
        starts = {field: at[:-1].astype(np.int64) + before[field] for field, at in fields.items()}
        return _table(name, len(next(iter(starts.values()))), **starts)

    def _term_codes(self, batch: Batch) -> Array:
        terms = batch.attributes.terms
        codes = np.zeros(len(terms), np.int64)
        for used in np.flatnonzero(counts_of(batch.attributes.term, len(terms))).tolist():
            codes[used] = self._terms.setdefault(terms[used], len(self._terms))
            if codes[used] >= limits.TERMS:
                entry = batch.entry_of(np.flatnonzero(batch.attributes.term == used))[0]
                raise FormatError(
                    f"{batch.place(entry)}: the library is past the limit of {limits.TERMS:,} "
                    "distinct terms: what varies belongs in values, not in names"
                )
        return codes

    def _cells(self, fields: Sequence[Tally], offsets: Array) -> tuple[Array, Array, Array]:
        """The codes of the fields side by side, their heap, and where each entry's part starts."""
        codes = np.empty((len(fields[0].row_codes), len(fields)), "<u2")
        for index, field in enumerate(fields):
            codes[:, index] = self._words[layout.CELL_TAGS[index]].codes(field, layout.NO_STRING)
        rows, field_of = np.divmod(np.flatnonzero(codes.ravel() == layout.IN_HEAP), len(fields))
        sources, before = np.zeros(len(rows), np.int64), 0
        for index, field in enumerate(fields):
            mine = np.flatnonzero(field_of == index)
            sources[mine] = before + field.row_codes[rows[mine]]
            before += len(field.unique)
        pool = pa.concat_arrays([field.unique for field in fields])
        heap, bounds = _heap(strings.Picks(pool, sources))
        return codes, heap, bounds.take(rows.searchsorted(offsets))


def _heap(texts: Strings | strings.Picks) -> tuple[Array, Array]:
    """The texts with a NUL after each, and where each starts."""
    return strings.bytes_of(strings.join(texts, "\0"))


def _table(name: str, count: int, **fields: Array | int) -> Array:
    rows = np.zeros(count, layout.TABLES[name].dtype)
    for field, values in fields.items():
        rows[field] = values
    return rows
