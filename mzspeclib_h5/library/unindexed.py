"""The criteria that have no index. One scan answers them all, and builds only their terms."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..errors import UsageError, collected_warnings, excerpt
from ..hdf5.reader import Reader
from ..model import batch_facts, lookup, proteins, ragged, strings
from ..model.batch import Batch
from ..model.facts import FACTS
from ..model.ragged import Array
from ..standards import terms
from .advice import SMALL, Record
from .scans import scan
from .selectors import PAIR_TERMS
from .spellings import SPELLINGS
from .substrings import Substrings
from .values import listed, listed_texts
from .where import Condition, Outcome

# The other attributes in which tools keep further names.
_SYNONYM_KEYS = (
    r"(?i)^(?:synon(?:yms?)?|title|names?|(?:compound|common|chemical|iupac|molecule)[ _.]?names?)$"
)
_POLARITIES = {
    **dict.fromkeys(("positive", "positive scan", "pos", "+"), "positive"),
    **dict.fromkeys(("negative", "negative scan", "neg", "-"), "negative"),
}


class Test(NamedTuple):
    accessions: Collection[str]
    passes: Callable[[Batch], Array]


def matching(reader: Reader, criteria: Mapping[str, Any], among: Array | None) -> Array:
    """The positions, among some or all, of the spectra that meet every criterion."""
    tests = [_TESTS[name](given) for name, given in criteria.items() if name in _TESTS]
    records = [
        Record(Condition(term, wanted, reader), excludes=name == "exclude")
        for name in ("where", "exclude")
        for term, wanted in _by_term(name, criteria.get(name, {})).items()
    ]
    count = reader.spectra.count
    positions = range(count) if among is None else among
    found = _passing(reader, positions, tests, records)
    with collected_warnings() as notes:
        for record in records if count else ():
            is_whole = len(positions) == count
            if not record.is_met and 0 < len(positions) < count <= SMALL:
                _passing(reader, range(count), [], [record])  # perhaps no spectrum at all meets it
                is_whole = True
            record.advise(reader, is_whole, notes)
    return found


def _by_term(name: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{name} must map terms to values, as in {{'charge state': 2}}")
    return given


def _passing(
    reader: Reader, positions: range | Array, tests: list[Test], records: list[Record]
) -> Array:
    def examine(batch: Batch, at: Array) -> tuple[Array, list[Outcome]]:
        outcomes = [record.condition.examine(batch) for record in records]
        passes = np.ones(len(batch), bool)
        for test in tests:
            passes &= test.passes(batch)
        for record, outcome in zip(records, outcomes, strict=True):
            passes &= outcome.meets != record.excludes
        return at[passes.nonzero()[0]], outcomes

    needed = [test.accessions for test in tests]
    needed += [record.condition.selector.accessions for record in records]
    found = [np.zeros(0, np.int64)]
    for passed, outcomes in scan(reader, positions, set().union(*needed), examine):
        found.append(passed)
        for record, outcome in zip(records, outcomes, strict=True):
            record.add(outcome)
    return np.concatenate(found)


def _any_of(entries: Array, batch: Batch) -> Array:
    return np.bincount(entries, minlength=len(batch)) > 0


def _unpacked(item: Any) -> list[Any]:
    """A table's cell of `proteins` is a list, which pandas saves as `['P1' 'P2']`."""
    if isinstance(item, str) and re.fullmatch(r"\[(?:'[^']*'|[\s,])*\]", item):
        return re.findall("'([^']*)'", item)
    return listed(item)


def _protein(given: Any) -> Test:
    accessions, items = [], [one for item in listed(given) for one in _unpacked(item)]
    for text in listed_texts(items, "protein"):
        if not (own := proteins.accessions(text)):
            raise UsageError(f"{excerpt(text)} is no protein: give an accession such as P02769")
        accessions += own
    wanted = pc.ascii_upper(strings.from_list(accessions))

    def passes(batch: Batch) -> Array:
        lists = batch_facts.column(batch, "proteins")
        entries = ragged.owners(strings.to_numpy(lists.offsets))
        return _any_of(entries[strings.is_in(pc.ascii_upper(lists.values), wanted)], batch)

    return Test(FACTS["proteins"].terms, passes)


def _decoy(given: Any) -> Test:
    wanted = listed(given)
    if not all(one in (True, False) for one in wanted):
        raise TypeError(f"decoy must be True or False, not {given!r}")

    def passes(batch: Batch) -> Array:
        return np.isin(strings.to_numpy(batch_facts.column(batch, "is_decoy")), wanted)

    return Test(FACTS["is_decoy"].terms, passes)


def _polarity(given: Any) -> Test:
    words = [text.strip().lower() for text in listed_texts(given, "polarity")]
    if unknown := [word for word in words if word not in _POLARITIES]:
        raise UsageError(f"polarity is 'positive' or 'negative', not {excerpt(unknown[0])}")
    wanted = strings.from_list([_POLARITIES[word] for word in words])
    return Test(
        FACTS["polarity"].terms,
        lambda batch: strings.is_in(batch_facts.column(batch, "polarity"), wanted),
    )


def _spelled(name: str, given: Any) -> Test:
    """A fact of a compound, in any of a spectrum's analytes."""
    fact, (asked, stored) = FACTS[name], SPELLINGS[name]
    wanted = {label for text in listed_texts(given, name) for label in asked(text)}

    def passes(batch: Batch) -> Array:
        texts, rows = batch_facts.instances(batch, fact)
        unique, codes = strings.distinct(texts)
        is_wanted = np.array([not wanted.isdisjoint(stored(t)) for t in unique.to_pylist()], bool)
        return _any_of(batch.entry_of(rows[is_wanted[codes]]), batch)

    return Test(fact.terms, passes)


def _text(given: Any) -> Test:
    parts = Substrings(pc.utf8_lower(strings.from_list(listed_texts(given, "text"))).to_pylist())

    def passes(batch: Batch) -> Array:
        rows = np.concatenate([batch.attributes.rows_of(FACTS["name"].terms), _synonyms(batch)])
        names = pc.utf8_lower(strings.take(batch.attributes.text, rows))
        return _any_of(batch.entry_of(rows[parts.are_in(names)]), batch)

    return Test({*FACTS["name"].terms, *PAIR_TERMS}, passes)


def _synonyms(batch: Batch) -> Array:
    rows = batch.attributes.rows_of([terms.OTHER_NAME])
    keys, codes = strings.distinct(strings.take(batch.attributes.text, rows))
    values = lookup.partners(
        batch, rows[strings.matches(keys, _SYNONYM_KEYS)[codes]], terms.OTHER_VALUE
    )
    return values[values != lookup.ABSENT]


_TESTS: dict[str, Callable[[Any], Test]] = {
    "protein": _protein,
    "decoy": _decoy,
    "polarity": _polarity,
    "text": _text,
    **{name: partial(_spelled, name) for name in SPELLINGS},
}
