"""From the keys and values of MSP, MGF and tables to a batch, by the rules of `field_keys`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import ragged, strings
from ...model.attributes import Attribute, look_up
from ...model.batch import NO_GROUP, Batch, Peaks
from ...model.building import from_rows
from ...model.inheritance import Header, Kind
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from . import field_keys
from .field_keys import Rule, normal, normal_keys
from .peptide_notation import identified

Note: TypeAlias = tuple[str, str, int]  # the arguments of `Notes.add`

# PSI-MS has no term for most further peak columns. Each is declared as a peak attribute of no
# particular kind, and named by the other attribute "peak column 4", "peak column 5" and so on.
PEAK_COLUMN = "peak column "


class Fields:
    """Keys with their values, each of an entry. Within an entry they are in order."""

    def __init__(self, entry: Array, key: Array, keys: Sequence[str], values: Strings) -> None:
        self.entry, self.key, self.keys, self.values = entry, key, keys, values

    @classmethod
    def of(cls, entry: Array, keys: Strings | str, values: Strings) -> Fields:
        if isinstance(keys, str):
            return cls(entry, np.zeros(len(entry), np.int32), [keys], values)
        unique, codes = strings.distinct(keys)
        return cls(entry, codes, unique.to_pylist(), values)

    @classmethod
    def joined(cls, parts: Sequence[Fields]) -> Fields:
        starts = np.cumsum([0, *(len(part.keys) for part in parts)])
        return cls(
            np.concatenate([part.entry for part in parts]),
            np.concatenate([part.key + start for part, start in zip(parts, starts, strict=False)]),
            [key for part in parts for key in part.keys],
            pa.concat_arrays([part.values for part in parts]),
        )

    def take(self, rows: Array) -> Fields:
        return Fields(self.entry[rows], self.key[rows], self.keys, strings.take(self.values, rows))

    def rows_of(self, keys: Iterable[str]) -> Array:
        """The rows that have one of these normal keys."""
        codes = [code for key in keys for code in self._codes.get(key, ())]
        if not codes:
            return np.zeros(0, np.int64)
        return np.flatnonzero(self.key == codes[0] if len(codes) == 1 else np.isin(self.key, codes))

    def best(self, keys: str, entries: int) -> Array:
        """For each entry the first row with a value under the best of these keys, or -1."""
        found = np.full(entries, -1)
        for key in reversed(normal_keys(keys)):
            rows = self.rows_of([key])[::-1]
            rows = rows[strings.lengths(strings.take(self.values, rows)) > 0]
            found[self.entry[rows]] = rows
        return found

    @cached_property
    def _codes(self) -> dict[str, list[int]]:
        codes: dict[str, list[int]] = {}
        for code, key in enumerate(self.keys):
            codes.setdefault(normal(key), []).append(code)
        return codes


class _Rows(NamedTuple):
    """Instances of one term."""

    term: str
    kind: Kind
    entry: Array
    text: Strings
    place: Array  # the field that each comes from, which gives the order and the group
    is_grouped: bool = False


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
    fields: Fields, peaks: Peaks, columns: Sequence[tuple[str, Array]], places: Array
) -> Batch:
    """Spectra from their fields. `columns` names the further peak columns, and who has each."""
    count = len(places)
    is_used = np.zeros(len(fields.entry), bool)
    mapped = list(_mapped(fields, count, is_used))
    mapped += _peptides(fields, mapped, count, is_used)
    others = np.flatnonzero(~is_used)
    rows = [*_with_charges_on_analytes(mapped, count), *_pairs(fields.take(others), others)]
    rows += _declarations(columns, count, len(is_used))
    return replace(_assembled(rows, peaks, count), places=places)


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


def _mapped(fields: Fields, count: int, is_used: Array) -> Iterator[_Rows]:
    """An entry's first field that fits gives a term. A later one is used if it says the same."""
    for term in dict.fromkeys(rule.term for rule in field_keys.RULES):
        fits = [(rule, *_fitting(fields, rule)) for rule in field_keys.RULES if rule.term == term]
        first = np.full(count, len(is_used))
        for _, rows, _ in fits:
            np.minimum.at(first, fields.entry[rows], rows)
        for rule, rows, texts in fits:
            if not len(rows):
                continue
            winner = first[fields.entry[rows]]
            won, lost = np.flatnonzero(winner == rows), np.flatnonzero(winner != rows)
            said = (strings.take(fields.values, at[lost]) for at in (rows, winner))
            is_used[rows[won]] = is_used[rows[lost[strings.to_numpy(pc.equal(*said))]]] = True
            entry, rows = fields.entry[rows[won]], rows[won]
            yield _Rows(term, rule.kind, entry, strings.take(texts, won), rows, bool(rule.unit))
            if rule.unit:
                yield _Rows(terms.UNIT, rule.kind, entry, _repeated(rule.unit, rows), rows, True)


def _fitting(fields: Fields, rule: Rule) -> tuple[Array, Strings]:
    """The rows that a rule fits, and the term's value in each."""
    rows = fields.rows_of(normal_keys(rule.keys))
    if not len(rows):
        return rows, None
    values = strings.take(fields.values, rows)
    if rule.words:
        unique, codes = strings.distinct(values)
        words = [rule.words.get(word.lower()) for word in unique.to_pylist()]
        values = strings.take(strings.from_list([word and _spelled(word) for word in words]), codes)
        fits = strings.present(values)
    else:
        fits = strings.matches(values, f"^{rule.pattern}$")
        if rule.term != terms.SPECTRUM_NAME:
            fits &= ~strings.matches(values, field_keys.PLACEHOLDER)
    kept = np.flatnonzero(fits)
    return rows[kept], _parts(strings.take(values, kept), rule)


def _parts(values: Strings, rule: Rule) -> Strings:
    """The part of each value that is the term's. Capturing is slow, and seldom needed."""
    if rule.words or not len(values) or re.fullmatch(r"\(\?P<part>[^()]*\)", rule.pattern):
        return values
    if strings.matches(values, f"^-?{field_keys.DECIMAL}$").all() and rule.term != terms.CHARGE:
        return values
    return strings.join(rule.prefix, strings.extract(values, f"^{rule.pattern}$"))


@cache
def _spelled(accession: str) -> str:
    return "|".join(look_up(accession))


def _repeated(accession: str, like: Array) -> Strings:
    return strings.take(strings.from_list([_spelled(accession)]), np.zeros(len(like), np.int32))


def _peptides(fields: Fields, mapped: list[_Rows], count: int, is_used: Array) -> list[_Rows]:
    """ProForma, and the sequence, charge and name of an entry that does not state them."""
    keys = field_keys.PROFORMA_KEYS, field_keys.SEQUENCE_KEYS, "Name", field_keys.MODS_KEYS
    sources = [fields.best(key, count) for key in keys]
    if ((labeled := fields.best(field_keys.LABELED_KEYS, count)) >= 0).any():
        length = np.append(strings.lengths(fields.values), 0)
        sources[1] = np.where(length[labeled] > length[sources[1]], labeled, sources[1])
    if all((rows < 0).all() for rows in sources[:3]):
        return []
    charges = pa.nulls(count, pa.string())
    for rows in mapped:
        if rows.term == terms.CHARGE:
            charges = strings.put(charges, rows.entry, rows.text)
    given = [strings.take(fields.values, rows, rows >= 0) for rows in sources]
    residues, form, ion, charge = identified([*given, charges])

    # A spelling that is already ProForma needs no second copy.
    for rows_of, spelling in zip(sources[:2], given, strict=False):
        for result in (form, ion):
            is_used[rows_of[strings.to_numpy(pc.equal(spelling, result))]] = True

    def unless_stated(term: str, kind: Kind, values: Strings, wanted: Array | bool = True) -> _Rows:
        is_new = strings.present(values) & wanted
        for rows in mapped:
            if rows.term == term:
                is_new[rows.entry] = False
        entry = np.flatnonzero(is_new)
        return _Rows(term, kind, entry, strings.take(values, entry), np.full(len(entry), -1))

    return [
        unless_stated(terms.SPECTRUM_NAME, Kind.SPECTRUM, ion),
        unless_stated(terms.CHARGE, Kind.SPECTRUM, charge),
        unless_stated(terms.PROFORMA_ION, Kind.ANALYTE, ion),
        unless_stated(terms.PROFORMA[1], Kind.ANALYTE, form, ~strings.present(ion)),
        unless_stated(terms.STRIPPED_SEQUENCE, Kind.ANALYTE, residues),
    ]


def _with_charges_on_analytes(mapped: list[_Rows], count: int) -> Iterator[_Rows]:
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
            at = np.flatnonzero(wanted)
            yield _Rows(
                rows.term, kind, rows.entry[at], strings.take(rows.text, at), rows.place[at]
            )


def _pairs(fields: Fields, place: Array) -> list[_Rows]:
    names = strings.take(strings.from_list(fields.keys), fields.key)
    return [
        _Rows(terms.OTHER_NAME, Kind.SPECTRUM, fields.entry, names, place, True),
        _Rows(terms.OTHER_VALUE, Kind.SPECTRUM, fields.entry, fields.values, place, True),
    ]


def _declarations(columns: Sequence[tuple[str, Array]], count: int, place: int) -> Iterator[_Rows]:
    """One group that declares an entry's further peak columns, and then the name of each."""
    before = np.zeros(count, np.int32)
    numbers = [f"{PEAK_COLUMN}{4 + index}" for index in range(len(columns))]
    for index, (name, has_it) in enumerate(columns, 1):
        entry = np.flatnonzero(has_it)
        generic, places = _repeated(terms.PEAK_ATTRIBUTE, entry), np.full(len(entry), place)
        yield _Rows(terms.PEAK_ATTRIBUTE, Kind.SPECTRUM, entry, generic, places, True)
        names = strings.take(strings.from_list([name]), np.zeros(len(entry), np.int32))
        yield from _pairs(Fields(entry, before[entry], numbers, names), places + index)
        before += has_it


def _assembled(rows: Sequence[_Rows], peaks: Peaks, count: int) -> Batch:
    """The rows in the order of their fields, with each section's groups numbered from 1."""
    sizes = [len(part.entry) for part in rows]
    codes = {term: code for code, term in enumerate(dict.fromkeys(part.term for part in rows))}
    kind = np.repeat(np.array([part.kind for part in rows], np.uint8), sizes)
    section = np.concatenate([part.entry for part in rows]).astype(np.int64) * 4 + kind
    position = section << 32 | np.concatenate([part.place for part in rows]) + 1
    order = np.argsort(position, kind="stable")
    position, section = position[order], section[order]

    is_grouped = np.repeat([part.is_grouped for part in rows], sizes)[order]
    opens = is_grouped & ragged.is_first(position)
    opened = np.cumsum(opens, dtype=np.int32)
    earlier = np.maximum.accumulate(np.where(ragged.is_first(section), opened - opens, 0))
    return from_rows(
        np.arange(1, count + 1),
        peaks,
        entry=section >> 2,
        kind=kind[order],
        term=np.repeat(np.array([codes[part.term] for part in rows], np.int32), sizes)[order],
        group=np.where(is_grouped, opened - earlier, NO_GROUP),
        text=strings.take(pa.concat_arrays([part.text for part in rows]), order),
        terms=[look_up(term) for term in codes],
    )
