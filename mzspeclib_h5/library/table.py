"""A library as an Arrow table with one row for each spectrum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import Notes
from ..hdf5.reader import Reader
from ..hdf5.scanning import Scanner
from ..model import batch_facts, batch_sets, lookup, strings
from ..model.batch import Batch
from ..model.building import BatchBuilder
from ..model.ragged import Array
from ..model.selectors import Selector
from ..model.strings import Strings
from ..standards import vocabulary
from ..system.threads import ordered_map

_DEFAULT_FACTS = (
    "name",
    "precursor_mz",
    "precursor_charge",
    "retention_time",
    "retention_time_unit",
    "peptide",
    "proforma",
)
_TYPES = {
    "int": (int, pa.int64()),
    "bool": (bool, pa.bool_()),
    "int list": (list, pa.list_(pa.int64())),
    "float list": (list, pa.list_(pa.float64())),
    "str list": (list, pa.list_(pa.string())),
}


def tabulate(reader: Reader, terms: Sequence[str], peaks: bool, positions: range | Array) -> Any:
    """The spectra of a run, or at ascending positions."""
    selectors = [
        Selector(term) for term in dict.fromkeys([terms] if isinstance(terms, str) else terms)
    ]
    scanner, notes = Scanner(reader, peaks=False), Notes()

    def rows(batch: Batch, at: Array) -> Any:
        batch = batch_sets.with_inherited(batch, reader.header)
        columns = {
            "key": strings.to_arrow(batch.keys),
            **{name: batch_facts.column(batch, name) for name in _DEFAULT_FACTS},
            "number_of_peaks": strings.to_arrow(reader.peaks.counts(at)),
        }
        further = {selector.term: _column(batch, selector, notes) for selector in selectors}
        lists = _peak_lists(reader, at) if peaks else {}
        parts = [*columns.items(), *further.items(), *lists.items()]
        return pa.Table.from_arrays([array for _, array in parts], [name for name, _ in parts])

    tables = list(ordered_map(lambda at: rows(scanner.pick(at), at), scanner.groups(positions)))
    if len(positions) == reader.spectra.count > 0:
        for selector in selectors:
            selector.check_is_real()
    notes.warn()
    return pa.concat_tables(tables or [rows(BatchBuilder().finish(), np.zeros(0, np.int64))])


def _peak_lists(reader: Reader, positions: Array) -> dict[str, Any]:
    offsets, *arrays = reader.peaks.gathered(positions)
    return {
        name: pa.LargeListArray.from_arrays(strings.to_arrow(offsets), strings.to_arrow(values))
        for name, values in zip(("mz", "intensity"), arrays, strict=True)
    }


def _column(batch: Batch, selector: Selector, notes: Notes) -> Any:
    """For each spectrum, the last instance in the first section that has the term."""
    rows, texts = selector.values(batch)
    is_last = np.diff(batch.section_of(rows), append=-1) != 0
    entries, first = np.unique(batch.entry_of(rows[is_last]), return_index=True)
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
