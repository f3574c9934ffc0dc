"""Reads single entries, with numpy alone. `scanning` reads many, as batches."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from ..errors import DamagedFileError
from ..kernels.spectra import TWO_LISTS
from ..model.attributes import Attribute
from ..model.inheritance import SET_KINDS, Header, Kind, Sets
from ..model.peak_cells import Cells, Floats
from ..model.ragged import Array
from ..model.sections import Section
from ..standards import terms
from ..system.first_use import on_first_use
from . import layout
from .container import Container
from .keys import Keys, Sorted
from .layout import IN_HEAP
from .lexicon import Lexicon
from .peaks import PeakReader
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
        try:
            self.peaks = PeakReader(container)
            self.lists = self.peaks.lists
            self.spectrum_keys = self._keys(layout.SPECTRA)
            if container.purpose != "read":  # their faults are to be found now
                self.cluster_keys = self._keys(layout.CLUSTERS)
        except BaseException:
            container.close()
            raise

    @on_first_use
    def spectra(self) -> Entries:
        return Entries(self.container, layout.SPECTRA)

    @on_first_use
    def clusters(self) -> Entries:
        return Entries(self.container, layout.CLUSTERS)

    @on_first_use
    def cluster_keys(self) -> Keys:
        return self._keys(self.clusters.group)

    @on_first_use
    def cells(self) -> Table:
        return self.container.table("peaks/cells")

    @on_first_use
    def text(self) -> Table:
        return self.container.table("peaks/text")

    @on_first_use
    def by_precursor(self) -> Sorted:
        return Sorted(self.container.table("index/precursor"))

    @on_first_use
    def by_hash(self) -> Sorted:
        return Sorted(self.container.table("index/text"))

    @on_first_use
    def by_peptide(self) -> Sorted | None:
        table = self.container.tables.get(layout.PEPTIDES)
        return None if table is None else Sorted(table)

    @on_first_use
    def lexicon(self) -> Lexicon:
        return Lexicon(self.container)

    @on_first_use
    def sets(self) -> dict[int, Sets]:
        return self.header.active_sets()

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

    @on_first_use
    def header(self) -> Header:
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

    def _keys(self, group: str) -> Keys:
        tables = self.container.tables
        return Keys(tables[f"{group}/entries"], tables[f"index/{group}"], self.container)
