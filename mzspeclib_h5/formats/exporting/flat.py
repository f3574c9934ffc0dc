"""A batch of spectra as a flat format sees it: one value of each kind for each spectrum.

Whatever a writer asks for here counts as written. Texts are null where a spectrum has none.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import batch_facts, facts, lookup, strings
from ...model.facts import FACTS, Fact
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..mapping.field_keys import normal
from ..printing import print_numbers
from .account import Account

_SECONDS_IN = {terms.SECOND: 1, terms.MINUTE: 60}


class Measure(NamedTuple):
    """For each spectrum a number as the library spells it, with what kind of number it is."""

    texts: Strings
    kinds: Strings  # the accession of its term
    units: Strings  # the accession of its unit
    rows: Array  # of its attribute, or ABSENT
    unit_rows: Array

    def is_of(self, *kinds: str) -> Array:
        return is_in(self.kinds, *kinds)

    def where(self, wanted: Array) -> "Measure":
        texts, kinds, units = (where(wanted, part) for part in self[:3])
        rows, unit_rows = (np.where(wanted, part, lookup.ABSENT) for part in self[3:])
        return Measure(texts, kinds, units, rows, unit_rows)


class Flat(Account):
    """The batch must have its inherited attributes."""

    def fact(self, name: str) -> Any:
        """One of the facts, typed as `batch_facts.column` types it."""
        fact = FACTS[name]
        if fact.type in ("bool", "list"):
            self.use(batch_facts.instances(self.batch, fact)[1])
        else:
            self.text(name)
        return batch_facts.column(self.batch, name)

    def text(self, name: str) -> Strings:
        """A fact that is a text or a number, as the library spells it."""
        texts, rows = batch_facts.found(self.batch, FACTS[name])
        self.use(rows)
        return texts

    def term(self, *accessions: str, pattern: str | None = None) -> Strings:
        """The value of the first of these terms, for what is no fact."""
        texts, rows = lookup.first_found(self.batch, [(term, pattern) for term in accessions])
        self.use(rows)
        return texts

    @cached_property
    def charge(self) -> Any:
        return self.fact("precursor_charge")

    def proteins(self, separator: str = ";") -> Strings:
        """All accessions in one text."""
        joined = pc.binary_join(self.fact("proteins"), strings.constant(separator))
        return where(strings.lengths(joined) > 0, joined)

    def measure(self, fact: Fact) -> Measure:
        """A fact that is a number. It is not yet counted as written: `written` does that."""
        attributes = self.batch.attributes
        texts, rows = batch_facts.found(self.batch, fact)
        for term, _, unless in fact.sources:  # what stands for no value is no loss
            others = np.setdiff1d(attributes.rows_of([term]), rows, assume_unique=True)
            if unless and len(others):
                self.use(others[strings.matches(strings.take(attributes.text, others), unless)])
        accessions = strings.from_list([accession for accession, _ in attributes.terms])
        kinds = strings.spread(accessions, np.append(attributes.term, -1)[rows])
        unit_rows = lookup.partners(self.batch, rows, terms.UNIT)
        units = lookup.extract(strings.spread(attributes.text, unit_rows), r"^\s*(?P<part>[^|]*)")
        return Measure(texts, kinds, units, rows, unit_rows)

    def written(self, measure: Measure, *units: str) -> Strings:
        """The texts of a measure, for a place that implies any of these units."""
        self.use(measure.rows)
        self.use(measure.unit_rows[is_in(measure.units, *units)])
        return measure.texts

    @cached_property
    def time(self) -> Measure:
        """The time on the library's own gradient, without the fallback to a normalized one."""
        return self.measure(facts.ELUTION_TIME)

    @cached_property
    def normalized_time(self) -> Measure:
        return self.measure(FACTS["normalized_retention_time"])

    @cached_property
    def mobility(self) -> Measure:
        """Its kind is `terms.INVERSE_MOBILITY` or `terms.DRIFT_TIME`."""
        return self.measure(FACTS["ion_mobility"])

    def time_in(self, unit: str, time: Measure | None = None) -> Strings:
        """The time in `terms.SECOND` or `terms.MINUTE`, where the library states its unit."""
        time = time or self.time
        time = time.where(is_in(time.units, *_SECONDS_IN))
        texts = self.written(time, *_SECONDS_IN)
        for other in _SECONDS_IN.keys() - {unit}:
            rows = np.flatnonzero(is_in(time.units, other))
            numbers = strings.to_numpy(strings.take(texts, rows).cast(pa.float64()))
            with np.errstate(over="ignore"):
                numbers = (numbers * _SECONDS_IN[other] / _SECONDS_IN[unit]).round(8)
            texts = strings.put(texts, rows, print_numbers(numbers))
        return texts

    def other_pairs(self, names: Sequence[str]) -> Array:
        """For each spectrum, which of `pairs` is the first with the best of these names, or -1.

        Case and punctuation don't count. It is not yet counted as written.
        """
        found, keys = np.full(len(self.batch), -1), list(map(normal, self.pairs.names))
        for wanted in map(normal, reversed(names)):
            if wanted in keys:
                at = np.flatnonzero(np.array([key == wanted for key in keys])[self.pairs.code])
                found[self.pairs.entry[at[::-1]]] = at[::-1]
        return found

    def values_of(self, which: Array) -> Strings:
        """The values of some of `pairs`, and null for -1."""
        rows = np.append(self.pairs.value_rows, lookup.ABSENT)[which]
        return strings.spread(self.batch.attributes.text, rows)

    def other(self, *names: str) -> Strings:
        """The value of the other attribute with the best of these names."""
        which = self.other_pairs(names)
        self.use_pairs(which[which >= 0])
        return self.values_of(which)

    def restates(self, name: str, values: Any) -> None:
        """Count an other attribute as written where these values, under its name, say the same."""
        if ((which := self.other_pairs([name])) >= 0).any():
            is_same = pc.equal(self.values_of(which), values.cast(pa.string()))
            self.use_pairs(which[strings.to_numpy(is_same)])

    def peak_column(self, name: str) -> Strings:
        """For each peak its cell in a further column. Case and punctuation don't count."""
        columns, peaks = self.peak_columns, self.batch.peaks
        is_named = np.array([normal(one) == normal(name) for one in columns.names], bool)
        if not len(which := np.flatnonzero(is_named[columns.code])[::-1]):
            return pa.nulls(len(peaks.mz), pa.string())
        columns.is_left[which] = False
        position = np.full(len(self.batch), -1)
        position[columns.entry[which]] = columns.position[which]
        position = np.repeat(position, np.diff(peaks.offsets))
        cells, offsets = self._peak_cells
        at = offsets[:-1] + 1 + position  # a tab comes before each cell
        return strings.take(cells, at, (position >= 0) & (at < offsets[1:]))

    @cached_property
    def _peak_cells(self) -> tuple[Strings, Array]:
        rows = pc.split_pattern(self.batch.peaks.columns, "\t")
        return rows.values, strings.to_numpy(rows.offsets)

    def further_sections(self) -> Array:
        """Which attributes are of a second analyte or interpretation, or of a member."""
        sections = self.batch.sections
        identity = sections.entry * len(Kind) + sections.kind
        is_first = np.zeros(len(identity), bool)
        is_first[np.unique(identity, return_index=True)[1]] = True
        is_further = ~is_first | (sections.kind == Kind.MEMBER)
        return np.repeat(is_further, np.diff(self.batch.attributes.offsets))


def where(wanted: Array, texts: Strings) -> Strings:
    """The texts, and null where they are not wanted."""
    return strings.take(texts, np.arange(len(texts)), wanted)


def is_in(texts: Strings, *wanted: str) -> Array:
    return strings.is_in(texts, strings.from_list(wanted))
