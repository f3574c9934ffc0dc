"""The fields of MSP and MGF for a batch of spectra, under the keys that their source had.

Other attributes are written as they came. A term takes a key of the source that none of those has.
If there is none, the fields are read again as an import would read them, and the term gets a key
of ours only if they don't give it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import excerpt
from ...model import lookup, strings
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..exporting.flat import Flat
from ..mapping.field_keys import (
    PROFORMA_KEYS,
    RULES,
    SEQUENCE_KEYS,
    implied_unit,
    normal,
    normal_keys,
    symbol_for,
    terms_of,
    word_for,
)
from ..mapping.field_terms import Meaning
from ..mapping.fields import Fields
from . import comments

_DEFAULT_KEYS = {rule.term: rule.keys.split()[0] for rule in reversed(RULES) if not rule.keeps}
_DEFAULT_KEYS[terms.PROFORMA_ION] = "ProForma"
_IMPORTED = {*_DEFAULT_KEYS, *(rule.term for rule in RULES)}
_IN_WORDS = {rule.term for rule in RULES if rule.words and not rule.keeps}


class Values(NamedTuple):
    """Instances of one term that are to be written."""

    term: str
    name: str
    entry: Array
    text: Strings
    unit: Strings  # as `accession|name`, or null

    @classmethod
    def of(cls, term: str, texts: Strings) -> "Values":
        """From a text or null for each spectrum."""
        entry = np.flatnonzero(strings.present(texts))
        return cls(term, "", entry, strings.take(texts, entry), pa.nulls(len(entry), pa.string()))

    def take(self, rows: Array) -> "Values":
        text, unit = (strings.take(texts, rows) for texts in (self.text, self.unit))
        return self._replace(entry=self.entry[rows], text=text, unit=unit)

    def under(self, key: str) -> Fields:
        """As fields: a term as a word, and a number with its unit unless the key implies that."""
        unique, codes = strings.distinct(self.text)
        if self.term in _IN_WORDS:
            words = [word_for(self.term, text) for text in unique.to_pylist()]
            unique = strings.from_list(words)
        texts, (units, which) = strings.spread(unique, codes), strings.distinct(self.unit)
        symbols = [symbol_for(unit, self.term, key) for unit in units.to_pylist()]
        if not (is_measured := (which >= 0) & strings.matches(texts, "[0-9.]$")).any():
            return Fields.of(self.entry, key, texts)
        symbol = strings.take(strings.from_list(symbols), which, is_measured)
        return Fields.of(self.entry, key, strings.join(texts, symbol))


def left_terms(flat: Flat) -> Iterator[Values]:
    """The terms that have not been used, of the spectra and their first analytes and readings."""
    batch, attributes = flat.batch, flat.batch.attributes
    is_left = flat.is_left & ~flat.further_sections()
    is_left[attributes.rows_of([terms.UNIT])] = False
    is_left[flat.pairs.name_rows] = is_left[flat.pairs.value_rows] = False
    for code in np.unique(attributes.term[is_left]).tolist():
        rows = np.flatnonzero(is_left & (attributes.term == code))
        units = lookup.partners(batch, rows, terms.UNIT)
        flat.use(np.concatenate([rows, units]))
        texts = strings.take(attributes.text, rows), strings.spread(attributes.text, units)
        accession, name = attributes.terms[code]
        values = Values(accession, name, batch.entry_of(rows), *texts)
        if accession == terms.SELECTED_ION_MZ:  # its key has gone to a better precursor m/z
            values = values._replace(term="")
        if accession in _IN_WORDS:
            has_word = strings.present(values.under("").values)
            yield values.take(np.flatnonzero(~has_word))._replace(term="")
            values = values.take(np.flatnonzero(has_word))
        yield values


def left_pairs(flat: Flat) -> Fields:
    """The other attributes that have not been used, each value with its unit."""
    pairs, texts = flat.pairs, flat.batch.attributes.text
    which = np.flatnonzero((flat.is_left & ~flat.further_sections())[pairs.value_rows])
    flat.use_pairs(which)
    rows = pairs.value_rows[which]
    flat.use(units := lookup.partners(flat.batch, rows, terms.UNIT))
    values = Values(
        "", "", pairs.entry[which], strings.take(texts, rows), strings.spread(texts, units)
    )
    return Fields(values.entry, pairs.code[which], pairs.names, values.under("").values)


def with_terms(
    kept: Fields,
    within: Fields | None,
    wanted: Sequence[Values],
    keys: Sequence[str],
    is_own: bool,
    flat: Flat,
) -> Fields:
    """The kept fields, after fields for the terms.

    `within` are the pairs in the comments among them. `is_own` says that the keys are the source's.
    """
    seen = Fields.joined([kept, within]) if within else kept
    written, waiting = [], []
    for values in wanted:
        own = _keys_for(values.term, keys)
        default = [_DEFAULT_KEYS[values.term]] if values.term in _DEFAULT_KEYS else []
        for key in own if is_own else [*own, *default]:
            is_free = ~np.isin(values.entry, seen.entry[seen.rows_of([normal(key)])])
            if implied := implied_unit(values.term, key):
                is_free &= strings.matches(values.unit, implied)
            written.append(values.take(np.flatnonzero(is_free)).under(key))
            values = values.take(np.flatnonzero(~is_free))
        waiting.append(values)
    waiting = [values for values in waiting if len(values.entry)]
    if any(values.term in _IMPORTED for values in waiting):
        meaning = Meaning(Fields.joined([*written, seen]), flat.batch.peaks)
        waiting = [_not_given(values, meaning) for values in waiting]
    last = [_under_our_key(values, keys, flat) for values in waiting]
    return Fields.joined([*last, *written, kept])


def _not_given(values: Values, meaning: Meaning) -> Values:
    given = strings.spread(meaning.texts(values.term), values.entry)
    return values.take(np.flatnonzero(~strings.to_numpy(pc.equal(given, values.text))))


def _under_our_key(values: Values, keys: Sequence[str], flat: Flat) -> Fields:
    if values.term not in _DEFAULT_KEYS:
        name = values.name or values.term
        flat.lose(f"the accession of {excerpt(name)}, written by name", len(values.entry))
        return values.under(name)
    own = (key for key in _keys_for(values.term, keys) if not implied_unit(values.term, key))
    return values.under(next(own, _DEFAULT_KEYS[values.term]))


def _keys_for(term: str, keys: Sequence[str]) -> list[str]:
    """Those that give a term. `NCE` comes before `CE`, which might be read as another."""
    if term == terms.PROFORMA_ION:
        return [key for key in keys if normal(key) == "proforma"]
    return sorted((key for key in keys if term in terms_of(key)), key=lambda k: len(terms_of(k)))


def with_harmless_comments(fields: Fields, flat: Flat) -> Fields:
    """A comment gets a prefix if MSP would read a term in it that its spectrum lacks."""
    split, key = comments.split(fields), fields.key.copy()
    for code, name in enumerate(split.pairs.keys):
        is_spelling = normal(name) in normal_keys(f"{PROFORMA_KEYS} {SEQUENCE_KEYS}")
        if given := terms_of(name) + [terms.STRIPPED_SEQUENCE, *terms.PROFORMA] * is_spelling:
            given += terms.PRECURSOR_MZ if terms.SELECTED_ION_MZ in given else ()
            rows = split.comment[split.pairs.key == code]
            having = flat.batch.entry_of(flat.batch.attributes.rows_of(given))
            key[rows[~np.isin(fields.entry[rows], having)]] = len(fields.keys)
    return Fields(fields.entry, key, [*fields.keys, "source_Comment"], fields.values)


def without_those_in_comments(fields: Fields) -> Fields:
    """A comment that is written whole gives its pairs again."""
    within = comments.split(fields).pairs
    if not len(within.entry):
        return fields
    is_within = strings.is_in(_identities(fields), _identities(within))
    return fields.take(np.flatnonzero(~is_within))


def _identities(fields: Fields) -> Strings:
    keys = strings.take(strings.from_list(list(map(normal, fields.keys))), fields.key)
    values = pc.replace_substring(fields.values, " ", "")
    return strings.join(strings.to_arrow(fields.entry).cast(pa.string()), " ", keys, " ", values)
