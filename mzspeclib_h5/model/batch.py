"""The batch: a run of entries held as columns. Every reader yields them, every writer takes them.

entry --offsets--> sections --offsets--> attributes
      --offsets--> peaks
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from . import ragged, strings
from .attributes import Attribute, Term
from .inheritance import Header, Kind
from .ragged import Array
from .strings import Strings

NO_GROUP = -1


@dataclass(frozen=True)
class Sections:
    """An entry's first section is its own. Analytes, interpretations and members follow."""

    offsets: Array  # n + 1, by entry
    kind: Array
    id: Array  # 0 for the entry's own section

    @cached_property
    def entry(self) -> Array:
        return ragged.owners(self.offsets)


@dataclass(frozen=True)
class AttributeRows:
    offsets: Array  # n + 1, by section
    term: Array  # into `terms`
    group: Array  # or NO_GROUP
    text: Strings  # never null, and without NUL
    terms: Sequence[Term]  # each has passed `check_term`

    @cached_property
    def section(self) -> Array:
        return ragged.owners(self.offsets)

    def rows_of(self, accessions: Collection[str]) -> Array:
        """The rows that have one of these terms."""
        found = [self.term == code for code, term in enumerate(self.terms) if term[0] in accessions]
        return reduce(np.logical_or, found).nonzero()[0] if found else np.zeros(0, np.int64)

    def objects(self, section: int) -> list[Attribute]:
        """The attributes of one section."""
        rows = slice(self.offsets[section], self.offsets[section + 1])
        columns = self.term[rows].tolist(), self.text[rows].to_pylist(), self.group[rows].tolist()
        return [
            Attribute._make((*self.terms[term], text, None if group == NO_GROUP else group))
            for term, text, group in zip(*columns, strict=True)
        ]

    def take(self, sections: Array) -> AttributeRows:
        return self._rows(*ragged.take_runs(self.offsets, sections))

    def after(self, first: AttributeRows) -> AttributeRows:
        """These rows with, in each section, those of `first` put in front."""
        both = AttributeRows(
            self.offsets,
            np.concatenate([first.term + len(self.terms), self.term]),
            np.concatenate([first.group, self.group]),
            pa.concat_arrays([first.text, self.text]),
            [*self.terms, *first.terms],
        )
        section = np.concatenate([first.section, self.section])
        return both._rows(np.argsort(section, kind="stable"), first.offsets + self.offsets)

    def _rows(self, rows: Array, offsets: Array) -> AttributeRows:
        text = strings.take(self.text, rows)
        return AttributeRows(offsets, self.term[rows], self.group[rows], text, self.terms)


@dataclass(frozen=True)
class Peaks:
    offsets: Array  # n + 1, by entry
    mz: Array  # float64
    intensity: Array  # float64
    annotations: Strings  # null where a row has only two cells
    columns: Strings  # cells 4 and up, a tab before each; null where there are none

    @classmethod
    def of(
        cls,
        offsets: Array,
        mz: Array,
        intensity: Array,
        annotations: Strings | None = None,
        columns: Strings | None = None,
    ) -> Peaks:
        """Peaks, with or without annotations and further columns."""
        nothing = pa.nulls(len(mz), pa.string())
        cells = [nothing if given is None else given for given in (annotations, columns)]
        return cls(offsets, mz, intensity, *cells)

    @classmethod
    def none(cls, entries: int) -> Peaks:
        return cls.of(np.zeros(entries + 1, np.int64), np.zeros(0), np.zeros(0))

    def take(self, entries: Array) -> Peaks:
        rows, offsets = ragged.take_runs(self.offsets, entries)
        cells = strings.take(self.annotations, rows), strings.take(self.columns, rows)
        return Peaks(offsets, self.mz[rows], self.intensity[rows], *cells)


class Part(NamedTuple):
    """A further library in a source that is several joined end to end."""

    line: int
    header: Header


@dataclass(frozen=True)
class Batch:
    """Spectra or clusters, never both."""

    kind: Kind
    keys: Array  # int64
    sections: Sections
    attributes: AttributeRows
    peaks: Peaks
    places: Array | None = None  # where each entry starts in its source, for messages
    place_form: str = "line {}"
    part: Part | None = None  # None in a source's first, or only, library

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, entries: Array) -> Batch:
        """The entries at these positions."""
        rows, offsets = ragged.take_runs(self.sections.offsets, entries)
        return replace(
            self,
            keys=self.keys[entries],
            sections=Sections(offsets, self.sections.kind[rows], self.sections.id[rows]),
            attributes=self.attributes.take(rows),
            peaks=self.peaks.take(entries),
            places=None if self.places is None else self.places[entries],
        )

    def section_of(self, attribute_rows: Array) -> Array:
        return self.attributes.section.take(attribute_rows)

    def entry_of(self, attribute_rows: Array) -> Array:
        return self.sections.entry.take(self.section_of(attribute_rows))

    def place(self, entry: int) -> str:
        """An entry as a message names it: "line 12, spectrum 3"."""
        name = f"{self.kind.noun} {self.keys[entry]}"
        if self.places is None:
            return name
        return f"{self.place_form.format(self.places[entry])}, {name}"


class Stream(NamedTuple):
    """A library on its way from a reader to a writer."""

    header: Header
    batches: Iterator[Batch]
