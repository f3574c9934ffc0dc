"""The terms that fields give, by the rules of `field_keys`."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import batch_facts, no_value, notation, ragged, strings
from ...model.attributes import look_up
from ...model.batch import Peaks
from ...model.facts import adduct_polarity
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from . import field_keys
from .field_keys import RULES, Rule, normal_keys
from .fields import Fields
from .peptides import Identified, Said, identified

_OF_A_COMPOUND = (terms.FORMULA, terms.SMILES, terms.INCHIKEY, "MS:1003403")
# But `REV_HV1H2` is UniProt's name for a virus's protein Rev.
_DECOY_PROTEIN = r"^(?:(?i:decoy)[_-]|(?i:reversed?)_|[Rr]ev_|REV_(?:.{6}|.*[^A-Z0-9]|.?.?$)|XXX_)"
_DERIVED = -1  # the place of a term that no one field gives


class Instances(NamedTuple):
    """Attributes of one term."""

    term: str
    kind: Kind
    entry: Array
    text: Strings
    place: Array  # the field that each comes from, which gives the order and the group
    is_grouped: bool = False

    def take(self, rows: Array) -> "Instances":
        text = strings.take(self.text, rows)
        return self._replace(entry=self.entry[rows], text=text, place=self.place[rows])


class _Fits(NamedTuple):
    rule: Rule
    rows: Array
    texts: Strings


class Meaning:
    """What the fields of some entries say. `is_used` marks those that the terms say in full."""

    def __init__(self, fields: Fields, peaks: Peaks) -> None:
        self._fields, self._count = fields, len(peaks.offsets) - 1
        self.is_used = np.zeros(len(fields.entry), bool)
        self.instances: list[Instances] = []
        for term in dict.fromkeys(rule.term for rule in RULES):
            if fits := list(self._fits(term)):
                (self._add_proteins if term == terms.PROTEIN else self._add_first)(fits)
        self.peptides = self._add_peptides(peaks, self._sign_charges())

    def texts(self, term: str) -> Strings:
        """For each entry its value of a term, or null. Proteins are joined by semicolons."""
        found = [one for one in self.instances if one.term == term]
        entry = np.concatenate([np.zeros(0, np.int64), *(one.entry for one in found)])
        order = np.argsort(entry, kind="stable")
        texts = strings.take(pa.concat_arrays([strings.EMPTY, *(one.text for one in found)]), order)
        return joined_by_entry(texts, entry[order], self._count)

    def has(self, *accessions: str) -> Array:
        flags = np.zeros(self._count, bool)
        for one in self.instances:
            if one.term in accessions:
                flags[one.entry] = True
        return flags

    def _has_key(self, keys: Sequence[str]) -> Array:
        return np.bincount(self._fields.entry[self._fields.rows_of(keys)], None, self._count) > 0

    @cached_property
    def _is_of_prosit(self) -> Array:
        signs = [
            np.all([self._has_key([key]) for key in normal_keys(keys)], axis=0)
            for keys in field_keys.PROSIT_KEYS
        ]
        return np.any(signs, axis=0) & ~self._has_key(normal_keys(field_keys.SPECTRAST_KEYS))

    @cached_property
    def _mobility_units(self) -> Strings:
        rows = self._fields.best(field_keys.MOBILITY_UNIT_KEYS, self._count)
        return strings.join(strings.spread(self._fields.values, rows))

    def _fits(self, term: str) -> Iterator[_Fits]:
        """For each rule of a term, the fields that fit it and no rule before it."""
        fields, is_taken = self._fields, None
        for rule in (rule for rule in RULES if rule.term == term):
            rows = fields.rows_of(normal_keys(rule.keys))
            rows = rows if is_taken is None else rows[~is_taken[rows]]
            if len(rows) and rule.of_prosit is not None:
                rows = rows[self._is_of_prosit[fields.entry[rows]] == rule.of_prosit]
            if len(rows) and rule.mobility_unit:
                is_stated = strings.matches(self._mobility_units, rule.mobility_unit)
                rows = rows[is_stated[fields.entry[rows]]]
            if not len(rows):
                continue
            texts = _values(strings.take(fields.values, rows), rule)
            if (kept := np.flatnonzero(strings.present(texts))).size:
                is_taken = np.zeros(len(fields.entry), bool) if is_taken is None else is_taken
                is_taken[rows[kept]] = True
                yield _Fits(rule, rows[kept], strings.take(texts, kept))

    def _add_first(self, fits: list[_Fits]) -> None:
        """An entry's first field that fits gives the term. Its very repeat is not kept."""
        fields, first = self._fields, np.full(self._count, np.iinfo(np.int64).max)
        for rule, rows, _ in fits:
            np.minimum.at(first, fields.entry[rows], rows + (rule.rank << 32))
        for rule, rows, texts in fits:
            winner = first[fields.entry[rows]] & 0xFFFFFFFF
            if not rule.keeps:
                self.is_used[rows[(winner == rows) | fields.are_alike(rows, winner)]] = True
            won = np.flatnonzero(winner == rows)
            found = Instances(
                rule.term, rule.kind, fields.entry[rows], texts, rows, bool(rule.unit)
            )
            self.instances.append(found := found.take(won))
            if rule.unit:
                units = repeated(rule.unit, len(won))
                self.instances.append(found._replace(term=terms.UNIT, text=units))

    def _add_proteins(self, fits: list[_Fits]) -> None:
        """An attribute for each accession. One that is all of its field keeps its spelling."""
        fields, is_served = self._fields, np.zeros(self._count, bool)
        for rule, rows, texts in fits:
            wanted = np.flatnonzero(~is_served[fields.entry[rows]])
            rows, texts = rows[wanted], strings.take(texts, wanted)
            accessions, of_text = batch_facts.distinct_accessions(texts, fields.entry[rows])
            is_whole = ~strings.matches(texts, r"[\s;,]|^[0-9]+/")[of_text]
            whole = np.flatnonzero(is_whole)
            spelled = strings.put(accessions, whole, strings.take(texts, of_text[whole]))
            rows = rows[of_text]
            # Among the accessions of other keys, a key's own could no longer be told.
            entry, key = fields.entry[rows], np.zeros(self._count, np.int64)
            key[entry] = fields.key[rows]
            is_mixed = np.isin(entry, entry[~is_whole | (fields.key[rows] != key[entry])])
            self.is_used[rows[~is_mixed]] |= not rule.keeps
            self.instances.append(
                Instances(rule.term, rule.kind, fields.entry[rows], spelled, rows)
            )
            is_served[fields.entry[rows]] = True
        self._add_decoys(is_served)

    def _add_decoys(self, has_protein: Array) -> None:
        """Without a field that says so either way, a peptide of decoy proteins alone is a decoy."""
        is_decoy = has_protein & ~self._has_key(field_keys.keys_of(terms.ORIGIN))
        for one in self.instances:
            if one.term == terms.PROTEIN and is_decoy.any():
                is_decoy[one.entry[~strings.matches(one.text, _DECOY_PROTEIN)]] = False
        self._derive(terms.ORIGIN, Kind.SPECTRUM, repeated(terms.DECOY, self._count), is_decoy)

    def _sign_charges(self) -> Array:
        """Many tools write a negative ion's charge as if it were positive. Returns those ions."""
        if not self.has(terms.POLARITY, terms.ADDUCT).any():
            return np.zeros(self._count, bool)
        polarity = self.texts(terms.POLARITY)
        adducts, codes = strings.distinct(self.texts(terms.ADDUCT))
        signs = strings.from_list(list(map(adduct_polarity, adducts.to_pylist())))
        signs = strings.spread(signs, codes)
        is_negative = strings.matches(polarity, terms.NEGATIVE) | strings.matches(signs, "neg")
        is_negative &= ~strings.matches(polarity, terms.POSITIVE) & ~strings.matches(signs, "pos")
        for at, one in enumerate(self.instances):
            if one.term == terms.CHARGE:
                rows = np.flatnonzero(is_negative[one.entry] & ~strings.matches(one.text, "-"))
                signed = strings.join("-", strings.take(one.text, rows))
                self.instances[at] = one._replace(text=strings.put(one.text, rows, signed))
                self.is_used[one.place[rows]] = False
        return is_negative

    def _add_peptides(self, peaks: Peaks, is_negative: Array) -> Identified:
        """ProForma, and the sequence, charge and name of an entry that does not state them."""
        fields, count = self._fields, self._count
        keys = field_keys.PROFORMA_KEYS, field_keys.SEQUENCE_KEYS, "Name", "Title"
        sources = [fields.best(key, count) for key in (*keys, field_keys.MODS_KEYS)]
        if ((labeled := fields.best(field_keys.LABELED_KEYS, count)) >= 0).any():
            length = np.append(strings.lengths(fields.values), 0)
            sources[1] = np.where(length[labeled] > length[sources[1]], labeled, sources[1])
        given = [strings.spread(fields.values, rows) for rows in sources]
        precursor = pc.coalesce(*map(self.texts, reversed(terms.PRECURSOR_MZ)))
        said = Said._make(
            [*given, self.texts(terms.STRIPPED_SEQUENCE), self.texts(terms.CHARGE), precursor]
        )
        from_one = self._has_key(normal_keys(field_keys.MS2PIP_KEYS))
        found = identified(said, self.has(*_OF_A_COMPOUND), is_negative, from_one, peaks)

        # A spelling that is already ProForma needs no second copy.
        for rows, spelling in zip(sources[:2], given, strict=False):
            for result in (found.form, found.ion):
                self.is_used[rows[strings.to_numpy(pc.equal(spelling, result))]] = True
        self._derive(terms.SPECTRUM_NAME, Kind.SPECTRUM, found.ion)
        self._derive(terms.CHARGE, Kind.SPECTRUM, found.charge)
        self._derive(terms.PROFORMA_ION, Kind.ANALYTE, found.ion)
        self._derive(terms.PROFORMA[1], Kind.ANALYTE, found.form, ~strings.present(found.ion))
        self._derive(terms.STRIPPED_SEQUENCE, Kind.ANALYTE, found.residues)
        return found

    def _derive(self, term: str, kind: Kind, texts: Strings, wanted: Array | bool = True) -> None:
        """Give a term to the entries that don't state it."""
        entry = np.flatnonzero(strings.present(texts) & wanted & ~self.has(term))
        places = np.full(len(entry), _DERIVED)
        self.instances.append(Instances(term, kind, entry, strings.take(texts, entry), places))


def joined_by_entry(texts: Strings, entries: Array, count: int) -> Strings:
    """For each of `count` entries its texts with semicolons between, or null. `entries` ascend."""
    sizes = np.bincount(entries, minlength=count)
    offsets = ragged.offsets_of(sizes)
    if sizes.max(initial=0) <= 1:
        return (
            strings.take(texts, offsets[:-1], sizes > 0)
            if len(texts)
            else pa.nulls(count, texts.type)
        )
    lists = pa.ListArray.from_arrays(strings.to_arrow(offsets.astype(np.int32)), texts)
    return strings.take(pc.binary_join(lists, strings.constant(";")), np.arange(count), sizes > 0)


def repeated(accession: str, count: int) -> Strings:
    """A term as a value, so many times."""
    return strings.take(strings.from_list([_spelled(accession)]), np.zeros(count, np.int32))


@cache
def _spelled(accession: str) -> str:
    return "|".join(look_up(accession))


def _values(texts: Strings, rule: Rule) -> Strings:
    """The term's value in each text, or null where the rule does not fit or there is no value."""
    every, pattern = np.arange(len(texts)), f"^{rule.pattern}$"
    fits = strings.matches(texts, pattern)
    texts = strings.take(texts, every, fits)
    if not fits.any():
        return texts
    # Capturing is slow, and seldom needed.
    is_whole = re.fullmatch(r"\(\?P<part>[^()]*\)", rule.pattern) or (
        rule.term != terms.CHARGE and strings.matches(texts, f"^-?{notation.DECIMAL}$")[fits].all()
    )
    if rule.words or not is_whole:
        unique, codes = strings.distinct(texts)
        unique = strings.join(rule.prefix, strings.extract(unique, pattern))
        if rule.words:
            known = {word.lower(): _spelled(accession) for word, accession in rule.words.items()}
            unique = strings.from_list([known.get(word.lower()) for word in unique.to_pylist()])
        texts = strings.spread(unique, codes)
    if rule.words or rule.term == terms.SPECTRUM_NAME:
        return texts
    return strings.take(texts, every, ~strings.matches(texts, no_value.pattern(rule.term)))
