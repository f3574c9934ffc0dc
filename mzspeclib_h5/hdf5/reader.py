"""Reads single entries, with numpy alone. `scanning` reads many, as batches."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import DamagedFileError
from ..model.attributes import Attribute
from ..model.entries import Cells, Floats, Section
from ..model.inheritance import SET_KINDS, Header, Kind, Sets
from ..model.ragged import Array
from ..standards import terms
from . import layout
from .container import Container
from .keys import Keys, Sorted
from .layout import IN_HEAP
from .lexicon import Lexicon
from .peaks import TWO_LISTS, PeakReader
from .tables import Table

# Row formats for `struct`, which is quicker than numpy for a few rows.
_TWO_ENTRIES = struct.Struct("<qqqq8xqqq").unpack
_SECTIONS = struct.Struct("<qIB").iter_unpack
_ATTRIBUTES = struct.Struct("<iHH").iter_unpack

_new = tuple.__new__


class Entries:
    """The header's entries, the clusters or the spectra."""

    def __init__(self, container: Container, group: str) -> None:
        self.group = group
        self.entries, self.sections, self.attributes, self.values = (
            container.tables[f"{group}/{name}"]
            for name in ("entries", "sections", "attributes", "values")
        )
        self.count = max(self.entries.rows - 1, 0)

    def rows(self, position: int) -> tuple[int, bytes, bytes, bytes]:
        """An entry's key, and its part of each table."""
        key, section, attribute, value, *stops = _TWO_ENTRIES(
            self.entries.read(position, position + 2)
        )
        return (
            key,
            self.sections.read(section, stops[0]),
            self.attributes.read(attribute, stops[1]),
            self.values.read(value, stops[2]),
        )


def sections_of(rows: tuple[int, bytes, bytes, bytes], lexicon: Lexicon) -> list[Section]:
    """The objects that the rows of one entry stand for."""
    key, sections, attributes, heap = rows
    known, words = lexicon.terms, lexicon.words[layout.VALUE_TAG]
    try:
        values = iter(heap.decode().split("\0"))
        flat = [
            _new(
                Attribute,
                known[term]
                + (next(values) if code == IN_HEAP else words[code], None if group < 0 else group),
            )
            for group, term, code in _ATTRIBUTES(attributes)
        ]
        result: list[Section] = []
        start = 0
        for number, count, kind in _SECTIONS(sections):
            result.append((kind, number, flat[start : start + count]))
            start += count
        if result and start == len(flat) and list(values) == [""]:
            return result
    except (IndexError, StopIteration, UnicodeDecodeError):
        pass
    raise DamagedFileError(lexicon.name, f"the attributes of entry {key} do not fit their strings")


class StoredSpectrum:
    """The bytes of one spectrum, copied out of their pages."""

    __slots__ = ("_codes", "_lexicon", "_peaks", "_rows", "_text")

    def __init__(
        self,
        rows: tuple[int, bytes, bytes, bytes],
        peaks: tuple[Floats, Floats],
        codes: bytes,
        text: bytes,
        lexicon: Lexicon,
    ) -> None:
        self._rows, self._peaks, self._lexicon = rows, peaks, lexicon
        self._codes, self._text = codes, text

    def sections(self) -> Sequence[Section]:
        return sections_of(self._rows, self._lexicon)

    def peaks(self) -> tuple[Floats, Floats]:
        return self._peaks

    def cells(self) -> Cells:
        codes = np.frombuffer(self._codes, "<u2")
        try:
            # Ions and errors have "" for no string, so that they add up; columns have None.
            fields = [words.take(codes[at::3]) for at, words in enumerate(self._lexicon.cell_words)]
            if self._text or np.count_nonzero(codes == IN_HEAP):
                fields = self._with_heap(fields, codes == IN_HEAP)
        except (IndexError, ValueError):
            raise DamagedFileError(
                self._lexicon.name,
                f"the peak cells of spectrum {self._rows[0]} do not fit their strings",
            ) from None
        annotations = fields[0] + fields[1]
        annotations[codes[::3] == layout.NO_STRING] = None
        return annotations.tolist(), fields[2].tolist()

    def _with_heap(self, fields: list[Array], in_heap: Array) -> list[Array]:
        *heap, rest = self._text.decode().split("\0")
        if rest or len(heap) != np.count_nonzero(in_heap):
            raise ValueError
        rows = np.stack(fields, axis=1)
        rows.ravel()[in_heap] = heap
        return list(rows.T)


class Reader:
    """An open library, by position."""

    def __init__(self, container: Container) -> None:
        self.container, self.name = container, container.name
        tables = container.tables
        self.spectra = Entries(container, layout.SPECTRA)
        self.clusters = Entries(container, layout.CLUSTERS)
        self.peaks = PeakReader(container)
        self.lists, self.cells, self.text = (
            tables[f"peaks/{n}"] for n in ("lists", "cells", "text")
        )
        self.by_precursor = Sorted(tables["index/precursor"])
        self.by_hash = Sorted(tables["index/text"])
        self.by_peptide = Sorted(tables[layout.PEPTIDES]) if layout.PEPTIDES in tables else None
        self._lexicon: Lexicon | None = None
        self._header: Header | None = None
        self._sets: dict[int, Sets] | None = None
        try:
            container.tolerate(self._check_lengths)
            self.spectrum_keys, self.cluster_keys = (
                Keys(group.entries, tables[f"index/{group.group}"], container)
                for group in (self.spectra, self.clusters)
            )
        except BaseException:
            container.close()
            raise

    @property
    def lexicon(self) -> Lexicon:
        if self._lexicon is None:
            self._lexicon = Lexicon(self.container)
        return self._lexicon

    @property
    def header(self) -> Header:
        if self._header is None:
            self._header = self._read_header()
        return self._header

    @property
    def sets(self) -> dict[int, Sets]:
        if self._sets is None:
            self._sets = self.header.active_sets()
        return self._sets

    def spectrum(self, position: int, peaks: bool = True) -> tuple[int, StoredSpectrum]:
        """The key and the content, if need be as if it had no peaks."""
        rows = self.spectra.rows(position)
        if not peaks:
            return rows[0], StoredSpectrum(rows, (np.zeros(0), np.zeros(0)), b"", b"", self.lexicon)
        start, text_start, _, _, stop, text_stop = TWO_LISTS(
            self.lists.read(position, position + 2)
        )
        codes = self.cells.read(start, stop)
        text = self.text.read(text_start, text_stop) if text_start != text_stop else b""
        return rows[0], StoredSpectrum(rows, self.peaks.one(position), codes, text, self.lexicon)

    def _read_header(self) -> Header:
        group = Entries(self.container, layout.HEADER)
        size = group.values.rows + 64 * (group.count + group.attributes.rows)
        if not group.count or size > 4 * layout.SPAN_BYTES:
            raise group.entries.damaged("is empty or past the limit")
        sections = [sections_of(group.rows(at), self.lexicon)[0] for at in range(group.count)]
        sets = {}
        for kind, _, attributes in sections[1:]:
            if kind not in SET_KINDS or not attributes or attributes[0].accession != terms.SET_NAME:
                raise group.entries.damaged("has an attribute set without a kind or a name")
            sets[Kind(kind), attributes[0].text] = attributes[1:]
        return Header(sections[0][2], sets)

    def _check_lengths(self) -> None:
        """Tables that go together are equally long, and the last offsets are their tables' ends."""
        tables = self.container.tables
        for table, rows in (
            (self.lists, self.spectra.entries.rows),
            (self.peaks.intensity, self.peaks.mz.rows),
            (self.cells, self.peaks.mz.rows),
            (tables["index/precursor"], self.spectra.count),
        ):
            if table.rows != rows:
                raise table.damaged(f"has {table.rows:,} rows, not {rows:,}")
        for name, targets in layout.OFFSETS.items():
            last = _row(tables[name], tables[name].rows - 1)
            for field, target in targets.items():
                if last[field] != tables[target].rows:
                    raise tables[target].damaged(f"does not end where {name} says it does")


def _row(table: Table, row: int) -> Any:
    return np.frombuffer(table.read(row, row + 1), table.dtype)[0]
