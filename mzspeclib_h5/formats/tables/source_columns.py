"""The columns of the table that a library came from, so that they return in the plain table."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import batch_facts, lookup, notation, strings
from ...model.facts import FACTS
from ...model.inheritance import Header
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..exporting.flat import Flat, where
from ..mapping import field_keys
from ..mapping.field_keys import normal, normal_keys
from ..mapping.field_terms import joined_by_entry
from ..printing import print_numbers
from .columns import NAMES, TYPES, Columns
from .dialect import FLOAT, INTEGER, TEXT, Column, Of
from .transitions import Transitions

Cells = Callable[[Transitions], Any]

_OURS = "ModifiedPeptideSequence"  # stays as OpenSWATH reads it, whatever the source had there
_ION_PARTS = {"series": "series", "ordinal": "ordinal", "loss": "loss", "fragment_charge": "charge"}
_TYPES = {"mz": FLOAT, "intensity": FLOAT, "precursor_mz": FLOAT}
_TYPES |= dict.fromkeys(("ordinal", "fragment_charge", "charge"), INTEGER)
_SPELLINGS = normal_keys(f"{field_keys.SEQUENCE_KEYS} {field_keys.LABELED_KEYS}")


def with_those_of_the_source(plain: Sequence[Column], header: Header, format: str) -> list[Column]:
    """A plain column keeps its place. A cell that the source had there outranks ours."""
    columns = {column.name: column for column in plain}
    for names, types in _tables(header):
        roles = {at: role for role, at in Columns(names).roles.items()}
        for at, name in enumerate(names):
            role, ours = roles.get(at, ""), columns.get(name)
            if name == _OURS or (ours and (role in ("mz", "intensity") or ours.of == Of.ROW)):
                continue
            kind = ours.type if ours else _type(types.get(at), role)
            kind = TEXT if role == "id" and kind == INTEGER and ours else kind
            derived = partial(_for_each_row, ours) if ours else _derived(name, role)
            cells = partial(_cells, name, derived, kind if format == "parquet" else TEXT)
            columns[name] = Column(name, kind, Of.ROW, cells)
    return list(columns.values())


def _tables(header: Header) -> Iterator[tuple[list[str], dict[int, str]]]:
    """The names of the columns and, from Parquet, their types: for each merged table."""
    keys = {a.group: a.text for a in header.attributes if a.accession == terms.OTHER_NAME}
    pairs = [
        (keys.get(a.group), a.text) for a in header.attributes if a.accession == terms.OTHER_VALUE
    ]
    for (key, names), (next_key, types) in zip(pairs, [*pairs[1:], (None, "")], strict=False):
        if key == NAMES:
            yield names.split(", "), dict(enumerate(types.split(", ") if next_key == TYPES else ()))


def _type(stated: str | None, role: str) -> Any:
    if stated in ("float", "double", "bool") or (stated or "").lstrip("u").startswith("int"):
        return pa.type_for_alias(stated)
    return _TYPES.get(role, TEXT)


def _cells(name: str, derived: Cells, kind: Any, rows: Transitions) -> Any:
    """What was kept of a column for a peak or its precursor, or else what it was turned into."""
    flat = rows.flat
    which = _exact_pairs(flat, name)
    flat.use_pairs(which[which >= 0])
    texts = pc.coalesce(
        strings.spread(flat.peak_column(name), rows.peak),
        strings.take(flat.values_of(which), rows.spectrum),
        derived(rows),
    )
    return _typed(texts, kind)


def _exact_pairs(flat: Flat, name: str) -> Array:
    """`Protein.Ids` and `ProteinIds` are two columns, though they are one key."""
    found, pairs = np.full(len(flat.batch), -1), flat.pairs
    if name in pairs.names:
        at = np.flatnonzero(pairs.code == pairs.names.index(name))[::-1]
        found[pairs.entry[at]] = at
    return found


def _typed(texts: Strings, kind: Any) -> Any:
    """For Parquet. What stands for no value, as `NA` does, is null."""
    if kind == TEXT:
        return texts
    truth = pc.replace_substring_regex(
        pc.replace_substring_regex(texts, "(?i)^true$", "1"), "(?i)^false$", "0"
    )
    if pa.types.is_integer(kind) and strings.matches(truth, "^-?[0-9]{16,18}$").any():
        return where(strings.matches(truth, "^-?[0-9]{1,18}$"), truth).cast(kind)
    return lookup.numbers(truth).cast(kind, safe=False)


def _for_each_row(column: Column, rows: Transitions) -> Strings:
    picks = {Of.PRECURSOR: rows.spectrum, Of.ION: rows.ion, Of.PEAK: rows.peak}[column.of]
    return strings.spread(column.cells(rows).cast(TEXT), picks)


def _derived(name: str, role: str) -> Cells:
    if role in ("mz", "intensity"):
        return lambda rows: strings.spread(print_numbers(getattr(rows.peaks, role)), rows.peak)
    if role in _ION_PARTS or role == "annotation":
        return lambda rows: strings.spread(getattr(rows.ions, _ION_PARTS.get(role, role)), rows.ion)
    return lambda rows: strings.take(_of_the_precursor(name, rows), rows.spectrum)


def _of_the_precursor(name: str, rows: Transitions) -> Strings:
    flat = rows.flat
    if normal(name) in _SPELLINGS:  # which is kept unless it was ProForma already
        is_best = normal(name) not in normal_keys(field_keys.LABELED_KEYS)
        form = pc.replace_substring_regex(flat.text("proforma"), notation.PROFORMA_CHARGE, "")
        return where(np.full(len(form), is_best), form)
    found = [_value(flat, term, name) for term in field_keys.terms_of(name)]
    return pc.coalesce(pa.nulls(len(flat.batch), TEXT), *found)


def _value(flat: Flat, term: str, key: str) -> Strings:
    if term == terms.PROTEIN:
        flat.proteins()
        texts, at = batch_facts.instances(flat.batch, FACTS["proteins"])
        return joined_by_entry(texts, flat.batch.entry_of(at), len(flat.batch))
    if term == terms.ORIGIN:
        return flat.fact("is_decoy").cast(INTEGER).cast(TEXT)
    if term == terms.SPECTRUM_NAME:  # but not one that an import made up from the peptide
        name = flat.text("name")
        return where(~strings.to_numpy(pc.equal(name, flat.text("proforma"))), name)
    texts, rows = lookup.first_found(flat.batch, [(term, None)])
    unit_rows = lookup.partners(flat.batch, rows, terms.UNIT)
    flat.use(np.concatenate([rows, unit_rows]))
    unique, codes = strings.distinct(texts)
    words = [field_keys.word_for(term, text) or text for text in unique.to_pylist()]
    units, which = strings.distinct(strings.spread(flat.batch.attributes.text, unit_rows))
    symbols = [field_keys.symbol_for(unit, term, key) for unit in units.to_pylist()]
    parts = (
        strings.spread(strings.from_list(some), at)
        for some, at in ((words, codes), (symbols, which))
    )
    return where(codes >= 0, strings.join(*parts))
