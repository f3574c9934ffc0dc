"""From fields and peaks to the batches of a library."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from ...errors import Notes, excerpt
from ...model import no_value, ragged, strings
from ...model.attributes import Attribute, look_up
from ...model.batch import NO_GROUP, Batch, Peaks
from ...model.building import from_rows
from ...model.inheritance import Header, Kind
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from . import field_keys
from .annotation_spellings import is_foreign
from .field_terms import Instances, Meaning, repeated
from .fields import Fields

Note: TypeAlias = tuple[str, str, int]  # the arguments of `Notes.add`

# PSI-MS has no term for most further peak columns. Each is declared as a peak attribute of no
# particular kind, and named by the other attribute "peak column 4", "peak column 5" and so on.
PEAK_COLUMN = "peak column "
_FOLLOWERS = (terms.UNIT, terms.OTHER_VALUE)  # each is in the group of the attribute before it


def header(pairs: Iterable[tuple[str, str]] = ()) -> Header:
    """The format version, and what the source says of the whole library as other attributes."""
    attributes = [Attribute.of(terms.FORMAT_VERSION, "1.0")]
    for group, (key, value) in enumerate(pairs, 1):
        attributes.append(Attribute.of(terms.OTHER_NAME, key, group))
        attributes.append(Attribute.of(terms.OTHER_VALUE, value, group))
    return Header(attributes)


def numbered(results: Iterable[tuple[Batch, list[Note]]], notes: Notes) -> Iterator[Batch]:
    """The batches with the keys 1, 2, ... Their notes are passed on in order."""
    count = 0
    for batch, noted in results:
        for note in noted:
            notes.add(*note)
        yield replace(batch, keys=batch.keys + count)
        count += len(batch)


def to_batch(
    fields: Fields,
    peaks: Peaks,
    columns: Sequence[tuple[str, Array]],
    places: Array,
    name: str,
    place_form: str = "line {}",
) -> tuple[Batch, list[Note]]:
    """Spectra from their fields, and what to warn of. `name` is the source's, for the warnings.

    `columns` names the further peak columns, and who has each.
    """
    count, meaning = len(places), Meaning(fields, peaks)
    others = np.flatnonzero(~meaning.is_used)
    rows = [
        *_with_charges_on_analytes(meaning.instances, count),
        *_pairs(fields.take(others), others),
    ]
    rows += _declarations(columns, count, len(meaning.is_used))
    rows.append(_other_format(peaks))
    batch = replace(_assembled(rows, peaks, count), places=places, place_form=place_form)
    notes = [
        (message, f"{name}, {place_form.format(places[entries[0]])}{shown}", len(entries))
        for message, entries, shown in _doubts(fields, meaning)
    ]
    return batch, notes


def _doubts(fields: Fields, meaning: Meaning) -> Iterator[tuple[str, Array, str]]:
    """Each warning, the entries that it is about, and what the first of them says."""

    def said(entry: int, keys: str) -> str:
        rows = fields.rows_of(field_keys.normal_keys(keys))
        texts = strings.take(fields.values, rows[fields.entry[rows] == entry]).to_pylist()
        texts = texts or [meaning.peptides.residues[entry].as_py() or ""]
        return f": {excerpt(' '.join(dict.fromkeys(texts)))}"

    spelling = f"Name {field_keys.PROFORMA_KEYS} {field_keys.SEQUENCE_KEYS} {field_keys.MODS_KEYS}"
    if len(entries := meaning.peptides.unread):
        message = (
            "a peptide has no ProForma: its modifications are spelled in a way that is not known, "
            "and its masses confirm no reading of them. The spelling is kept"
        )
        yield message, entries, said(entries[0], spelling)
    if len(entries := meaning.peptides.unplaced):
        message = (
            "the places in Mods= fit the sequence counted from 0 and from 1, and neither the "
            "fragments nor the other entries tell which: they are counted from 0, as NIST does"
        )
        yield message, entries, said(entries[0], spelling)
    stated = fields.take(fields.rows_of(field_keys.keys_of(terms.SELECTED_ION_MZ)))
    is_lost = ~meaning.has(terms.SELECTED_ION_MZ)[stated.entry]
    stated = stated.take(np.flatnonzero(is_lost))
    is_blank = strings.matches(stated.values, no_value.pattern(terms.SELECTED_ION_MZ))
    if (rows := np.flatnonzero(~is_blank)).size:
        message = "a precursor m/z is no number with a decimal point, so it is kept as text only"
        yield message, stated.entry[rows], f": {excerpt(stated.values[rows[0]].as_py())}"


def _other_format(peaks: Peaks) -> Instances:
    """Annotations count as mzPAF unless a spectrum says otherwise. PSI-MS has no term for any
    tool's own format, so the term for formats in general stands for it."""
    foreign = ragged.reduce_runs(np.logical_or, is_foreign(peaks.annotations), peaks.offsets, False)
    entry, term = np.flatnonzero(foreign), terms.ANNOTATION_FORMAT
    return Instances(
        term, Kind.SPECTRUM, entry, repeated(term, len(entry)), np.full(len(entry), -1)
    )


def with_columns(peaks: Peaks, columns: list[tuple[str, Array]], cells: list[Strings]) -> Peaks:
    """The peaks with each further column, in the spectra that have it."""
    if not columns:
        return peaks
    sizes, rows = np.diff(peaks.offsets), np.arange(len(peaks.mz))
    tab, parts = strings.from_list(["\t"]), []
    has_any = np.zeros(len(rows), bool)
    for (_, has_it), texts in zip(columns, cells, strict=True):
        wanted = np.repeat(has_it, sizes)
        has_any |= wanted
        if wanted.all():
            parts += ["\t", texts]
        else:
            parts += [strings.take(tab, rows * 0, wanted), strings.take(texts, rows, wanted)]
    further = strings.take(strings.join(*parts), rows, has_any)
    labels = strings.take(
        strings.join(peaks.annotations), rows, has_any | strings.present(peaks.annotations)
    )
    return Peaks(peaks.offsets, peaks.mz, peaks.intensity, labels, further)


def _with_charges_on_analytes(mapped: list[Instances], count: int) -> Iterator[Instances]:
    """The standard wants the charge on the spectrum only if that has no analyte."""
    has_analyte = np.zeros(count, bool)
    for rows in mapped:
        if rows.kind == Kind.ANALYTE:
            has_analyte[rows.entry] = True
    for rows in mapped:
        if rows.term != terms.CHARGE:
            yield rows
            continue
        moves = has_analyte[rows.entry]
        for kind, wanted in ((Kind.SPECTRUM, ~moves), (Kind.ANALYTE, moves)):
            yield rows.take(np.flatnonzero(wanted))._replace(kind=kind)


def _pairs(fields: Fields, place: Array) -> list[Instances]:
    names = strings.take(strings.from_list(fields.keys), fields.key)
    return [
        Instances(terms.OTHER_NAME, Kind.SPECTRUM, fields.entry, names, place, True),
        Instances(terms.OTHER_VALUE, Kind.SPECTRUM, fields.entry, fields.values, place, True),
    ]


def _declarations(
    columns: Sequence[tuple[str, Array]], count: int, place: int
) -> Iterator[Instances]:
    """One group that declares an entry's further peak columns, and then the name of each."""
    before = np.zeros(count, np.int32)
    numbers = [f"{PEAK_COLUMN}{4 + index}" for index in range(len(columns))]
    for index, (name, has_it) in enumerate(columns, 1):
        entry = np.flatnonzero(has_it)
        generic, places = repeated(terms.PEAK_ATTRIBUTE, len(entry)), np.full(len(entry), place)
        yield Instances(terms.PEAK_ATTRIBUTE, Kind.SPECTRUM, entry, generic, places, True)
        names = strings.take(strings.from_list([name]), np.zeros(len(entry), np.int32))
        yield from _pairs(Fields(entry, before[entry], numbers, names), places + index)
        before += has_it


def _assembled(rows: Sequence[Instances], peaks: Peaks, count: int) -> Batch:
    """The rows in the order of their fields, with each section's groups numbered from 1."""
    sizes = [len(part.entry) for part in rows]
    codes = {term: code for code, term in enumerate(dict.fromkeys(part.term for part in rows))}
    kind = np.repeat(np.array([part.kind for part in rows], np.uint8), sizes)
    section = np.concatenate([part.entry for part in rows]).astype(np.int64) * 4 + kind
    position = section << 32 | np.concatenate([part.place for part in rows]) + 1
    order = np.argsort(position, kind="stable")
    position, section = position[order], section[order]

    # One field may give several groups: a term with its unit, and the field itself as a pair.
    is_grouped = np.repeat([part.is_grouped for part in rows], sizes)[order]
    term = np.repeat(np.array([codes[part.term] for part in rows], np.int32), sizes)[order]
    follows = np.array([code in _FOLLOWERS for code in codes])[term]
    is_declaration = term == codes.get(terms.PEAK_ATTRIBUTE, -1)
    opens = is_grouped & np.where(is_declaration, ragged.is_first(position), ~follows)
    opened = np.cumsum(opens, dtype=np.int32)
    earlier = np.maximum.accumulate(np.where(ragged.is_first(section), opened - opens, 0))
    return from_rows(
        np.arange(1, count + 1),
        peaks,
        entry=section >> 2,
        kind=kind[order],
        term=term,
        group=np.where(is_grouped, opened - earlier, NO_GROUP),
        text=strings.take(pa.concat_arrays([part.text for part in rows]), order),
        terms=[look_up(term) for term in codes],
    )
