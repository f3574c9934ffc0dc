"""Rules for analytes, interpretations and their members. They see inherited attributes."""

from collections.abc import Collection, Iterator

import numpy as np

from ...model import ragged, strings
from ...model.batch import Batch
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...model.references import references
from ...standards import terms
from .breaches import of_attributes, of_sections
from .rules import Breach, Rule


class Analytes:
    """The analytes of each spectrum in a batch."""

    def __init__(self, batch: Batch) -> None:
        rows = np.flatnonzero(batch.sections.kind == Kind.ANALYTE)
        self._pairs = batch.sections.entry[rows], batch.sections.id[rows]
        self.counts = np.bincount(self._pairs[0], minlength=len(batch))

    def include(self, entries: Array, ids: Array) -> Array:
        """Whether each of these spectra has an analyte with that id."""
        return _among((entries, ids), self._pairs)


def _among(pairs: tuple[Array, Array], known: tuple[Array, Array]) -> Array:
    """Which pairs of a position and an id are known. Ids are ranked, so that a pair fits an int."""
    ids, ranks = np.unique(np.concatenate([pairs[1], known[1]]), return_inverse=True)
    codes = np.concatenate([pairs[0], known[0]]) * len(ids) + ranks
    return np.isin(codes[: len(pairs[0])], codes[len(pairs[0]) :])


def stated(batch: Batch, kind: Kind, accessions: Collection[str]) -> Array:
    """The rows that give one of these terms a value in a section of this kind."""
    rows = batch.attributes.rows_of(accessions)
    rows = rows[batch.sections.kind[batch.section_of(rows)] == kind]
    return rows[strings.lengths(strings.take(batch.attributes.text, rows)) > 0]


def _per_section(batch: Batch, rows: Array) -> Array:
    return np.bincount(batch.section_of(rows), minlength=len(batch.sections.kind))


def check(batch: Batch, analytes: Analytes) -> Iterator[Breach]:
    yield from _first_ids(batch)
    yield from _analytes(batch, analytes)
    yield from _interpretations(batch, analytes)
    yield from _members(batch, analytes)


def _first_ids(batch: Batch) -> Iterator[Breach]:
    sections = batch.sections
    entry = sections.entry
    wrong = np.zeros(len(entry), bool)
    for kind in (Kind.ANALYTE, Kind.INTERPRETATION):
        rows = np.flatnonzero(sections.kind == kind)
        lowest = np.full(len(batch), np.iinfo(np.int64).max)
        np.minimum.at(lowest, entry[rows], sections.id[rows])
        wrong[rows] = (sections.id[rows] == lowest[entry[rows]]) & (sections.id[rows] != 1)
    yield from of_sections(Rule.FIRST_ID, batch, wrong)


def _analytes(batch: Batch, analytes: Analytes) -> Iterator[Breach]:
    charges = stated(batch, Kind.SPECTRUM, [terms.CHARGE])
    identified = analytes.counts[batch.entry_of(charges)] > 0
    yield from of_attributes(Rule.SPECTRUM_CHARGE, batch, charges[identified])

    peptides = stated(batch, Kind.ANALYTE, [terms.STRIPPED_SEQUENCE, *terms.PROFORMA])
    ions = stated(batch, Kind.ANALYTE, [terms.PROFORMA_ION])
    lacking = (_per_section(batch, peptides) > 0) & (_per_section(batch, ions) == 0)
    yield from of_sections(Rule.PROFORMA_ION, batch, lacking)


def _interpretations(batch: Batch, analytes: Analytes) -> Iterator[Breach]:
    interprets = batch.sections.kind == Kind.INTERPRETATION
    count = analytes.counts[batch.sections.entry]
    lists = _per_section(batch, stated(batch, Kind.INTERPRETATION, [terms.MIXTURE_MEMBERS])) > 0
    yield from of_sections(Rule.NO_ANALYTE, batch, interprets & (count == 0))
    yield from of_sections(Rule.MIXTURE_NEEDLESS, batch, lists & (count == 1))
    yield from of_sections(Rule.MIXTURE_MISSING, batch, interprets & ~lists & (count > 1))

    # Any term may be a metric, and it may be given for each member.
    no_metrics = batch.attributes.rows_of([terms.MIXTURE_MEMBERS, terms.SET_NAME])
    others = np.diff(batch.attributes.offsets) - _per_section(batch, no_metrics)
    members = np.flatnonzero(batch.sections.kind == Kind.MEMBER)
    np.add.at(others, _parents(batch, members), others[members])
    yield from of_sections(Rule.NO_CONFIDENCE, batch, interprets & (others == 0))


def _parents(batch: Batch, members: Array) -> Array:
    """The interpretation that each member belongs to or, if it has none, its spectrum."""
    parents = np.flatnonzero(np.isin(batch.sections.kind, [Kind.SPECTRUM, Kind.INTERPRETATION]))
    return parents[np.searchsorted(parents, members) - 1]


def _members(batch: Batch, analytes: Analytes) -> Iterator[Breach]:
    sections = batch.sections
    mixtures = references(batch, [terms.MIXTURE_MEMBERS])
    rows = mixtures.rows[ragged.owners(mixtures.offsets)]  # for each id that is listed
    if (absent := np.flatnonzero(~analytes.include(mixtures.entries, mixtures.keys))).size:
        remark = f"there is no analyte {mixtures.keys[absent[0]]}"
        yield from of_attributes(Rule.MIXTURE_ANALYTE, batch, rows[absent], remark)

    is_member = sections.kind == Kind.MEMBER
    members = np.flatnonzero(is_member)
    parents, ids, listing = _parents(batch, members), sections.id[members], batch.section_of(rows)
    listed = _among((parents, ids), (listing, mixtures.keys)) | ~np.isin(parents, listing)
    listed &= sections.kind[parents] == Kind.INTERPRETATION
    stray = is_member.copy()
    stray[members] = ~(listed & analytes.include(sections.entry[members], ids))
    yield from of_sections(Rule.MEMBER_ANALYTE, batch, stray)
    empty = np.diff(batch.attributes.offsets) == 0
    yield from of_sections(Rule.MEMBER_EMPTY, batch, is_member & empty)
