"""A library as an Arrow table with one row for each spectrum."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import Notes, UsageError
from ..hdf5.reader import Reader
from ..model import batch_facts, lookup, ragged, strings
from ..model.batch import Batch
from ..model.building import BatchBuilder
from ..model.facts import FACTS
from ..model.ragged import Array
from ..model.strings import Strings
from ..standards import vocabulary
from .advice import check_is_real
from .scans import scan
from .selectors import Selector
from .values import listed_texts

DEFAULT_COLUMNS = (
    "key",
    "name",
    "precursor_mz",
    "precursor_charge",
    "retention_time",
    "retention_time_unit",
    "peptide",
    "proforma",
    "number_of_peaks",
)
_TAKEN_ROWS = 1 << 20
_PEAK_LISTS = ("mz", "intensity")
_BUILT_IN = {*DEFAULT_COLUMNS, *FACTS, *_PEAK_LISTS}
_TYPES = {
    "int": (int, pa.int64()),
    "bool": (bool, pa.bool_()),
    "int list": (list, pa.list_(pa.int64())),
    "float list": (list, pa.list_(pa.float64())),
    "str list": (list, pa.list_(pa.string())),
}


class Tabulator:
    """The arguments of `Library.table`, ready to be filled in for any spectra."""

    def __init__(
        self,
        reader: Reader,
        columns: Sequence[str] | None = None,
        terms: Sequence[str] = (),
        peaks: bool = False,
    ) -> None:
        names = DEFAULT_COLUMNS if columns is None else listed_texts(columns, "columns")
        self._reader, self._notes = reader, Notes()
        self._columns: list[str | Selector] = [
            *(name if name in _BUILT_IN else Selector(name, reader) for name in names),
            *(Selector(term, reader) for term in listed_texts(terms, "terms")),
            *(name for name in _PEAK_LISTS if peaks and name not in names),
        ]
        if not self._columns:
            raise UsageError("a table needs at least one column")
        self.names = [one if isinstance(one, str) else one.term for one in self._columns]
        self._selectors = [one for one in self._columns if isinstance(one, Selector)]

    def check_names(self) -> None:
        for selector in self._selectors if self._reader.spectra.count else ():
            check_is_real(selector, self._reader)

    def parts(self, positions: range | Array) -> Iterator[Any]:
        """The rows for a run, or for ascending and distinct positions, a batch at a time."""
        needed = [FACTS[one].terms for one in self._columns if one in FACTS]
        needed += [selector.accessions for selector in self._selectors]
        yield from scan(self._reader, positions, set().union(*needed), self._rows)
        self._notes.warn()

    def whole(self, positions: range | Array) -> Any:
        parts = list(self.parts(positions))
        return pa.concat_tables(
            parts or [self._rows(BatchBuilder().finish(), np.zeros(0, np.int64))]
        )

    def _rows(self, batch: Batch, positions: Array) -> Any:
        has_lists = any(name in self._columns for name in _PEAK_LISTS)
        lists = _peak_lists(self._reader, positions) if has_lists else {}

        def column(one: str | Selector) -> Any:
            if isinstance(one, Selector):
                return _column(batch, one, self._notes)
            if one == "key":
                return strings.to_arrow(batch.keys)
            if one == "number_of_peaks":
                return strings.to_arrow(self._reader.peaks.counts(positions))
            return lists[one] if one in lists else batch_facts.column(batch, one)

        return pa.Table.from_arrays(list(map(column, self._columns)), self.names)


def _peak_lists(reader: Reader, positions: Array) -> dict[str, Any]:
    offsets, *arrays = reader.peaks.gathered(positions)
    return {
        name: pa.LargeListArray.from_arrays(strings.to_arrow(offsets), strings.to_arrow(values))
        for name, values in zip(_PEAK_LISTS, arrays, strict=True)
    }


def _column(batch: Batch, selector: Selector, notes: Notes) -> Any:
    """For each spectrum, the last instance in the first section that has the term."""
    sections, texts = selector.instances(batch, lists_joined=True)
    is_last = np.diff(sections, append=-1) != 0
    entries, first = np.unique(batch.sections.entry[sections[is_last]], return_index=True)
    chosen = np.full(len(batch), -1)
    chosen[entries] = np.flatnonzero(is_last)[first]
    texts = strings.take(texts, chosen, chosen >= 0)
    values = _typed(texts, selector)
    if (misfits := np.flatnonzero(~strings.present(values) & (strings.lengths(texts) > 0))).size:
        message = (
            f"a value of {selector.term!r} is no {selector.value_type}, and is null in the table"
        )
        notes.add(message, batch.place(misfits[0]), len(misfits))
    return values


def _typed(texts: Strings, selector: Selector) -> Any:
    if selector.value_type == "float":
        return lookup.numbers(texts)
    if selector.value_type not in _TYPES and not strings.matches(texts, r"\|").any():
        return texts
    python_type, arrow_type = _TYPES.get(selector.value_type or "", (str, pa.string()))

    def typed(text: str) -> Any:
        value = vocabulary.read_value(selector.accession, text)[0]
        if python_type is int and isinstance(value, float) and value.is_integer():
            value = int(value)
        try:
            return pa.scalar(value, arrow_type) if type(value) is python_type else None
        except (pa.ArrowException, OverflowError):
            return None

    unique, codes = strings.distinct(texts)
    return strings.spread(pa.array(map(typed, unique.to_pylist()), arrow_type), codes)


def taken(table: Any, rows: Array) -> Any:
    """`table.take`, which would join each column's chunks, and fail on over 2 GiB of strings."""
    chunks = table.to_batches()
    starts = ragged.offsets_of([len(chunk) for chunk in chunks])
    parts = []
    for some in np.split(rows, range(_TAKEN_ROWS, len(rows), _TAKEN_ROWS)):
        order = np.argsort(some, kind="stable")
        by_chunk = np.split(some[order], some[order].searchsorted(starts[1:-1]))
        picked = [
            chunk.take(strings.to_arrow(own - start))
            for chunk, own, start in zip(chunks, by_chunk, starts, strict=False)
            if len(own)
        ]
        ascending = pa.Table.from_batches(picked, table.schema)
        parts.append(ascending.take(strings.to_arrow(np.argsort(order))))
    return pa.concat_tables(parts)
