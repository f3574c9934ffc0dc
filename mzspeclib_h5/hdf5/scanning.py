"""Reads runs of entries as batches."""

from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..errors import DamagedFileError
from ..kernels.rows import heap_ranges, wanted_rows
from ..model import batch_sets, ragged, strings
from ..model.batch import AttributeRows, Batch, Peaks, Sections, Stream
from ..model.inheritance import Kind
from ..model.ragged import Array
from ..model.strings import Picks, Strings
from ..system.threads import ordered_map
from . import layout
from .reader import Entries, Reader
from .tables import Table

BATCH_BYTES = 6 << 20  # about, as text
_PLAN_ROWS = 1 << 15
_GAP = 512  # unwanted entries that take about as long to read as starting anew
_INNER_KINDS = np.isin(
    np.arange(256), [Kind.ANALYTE, Kind.INTERPRETATION, Kind.MEMBER, Kind.EMPTY_PEAKS]
)


class Scanner:
    """Reads the spectra, or the clusters, of an open library.

    Given `accessions`, its batches keep every section but only the rows of those terms, and what
    `with_inherited` needs to get them right.
    """

    def __init__(
        self,
        reader: Reader,
        kind: Kind = Kind.SPECTRUM,
        peaks: bool = True,
        accessions: Collection[str] | None = None,
    ) -> None:
        self.reader, self.kind = reader, kind
        self.group: Entries = reader.spectra if kind == Kind.SPECTRUM else reader.clusters
        self.keys = reader.spectrum_keys if kind == Kind.SPECTRUM else reader.cluster_keys
        self._with_peaks = peaks and kind == Kind.SPECTRUM
        self._terms = reader.lexicon.terms
        tags = layout.VALUE_TAG + layout.CELL_TAGS * self._with_peaks
        self._words = {tag: strings.from_list(reader.lexicon.words[tag]) for tag in tags}
        self._is_wanted = np.ones(len(self._terms), bool)
        if accessions is not None:
            wanted = {*accessions, *batch_sets.bearing_on_inheritance(reader.header)}
            self._is_wanted = np.array([term[0] in wanted for term in self._terms], bool)
        # What is passed over costs little, while every batch has a fixed cost.
        self._row_bytes, self._heap_share = (50.0, 1.0) if accessions is None else (6.0, 0.4)

    def batches(self, positions: Array | None = None) -> Iterator[Batch]:
        """All entries, or those at ascending, distinct positions."""
        wanted = range(self.group.count) if positions is None else positions
        return ordered_map(self.pick, self.groups(wanted))

    def groups(self, positions: range | Array) -> Iterator[Array]:
        """Ascending, distinct positions in groups that are each worth one `pick`."""
        if isinstance(positions, range):
            runs = self.plan(positions.start, positions.stop)
            yield from (np.arange(run.start, run.stop) for run in runs)
        elif len(positions):
            for near in np.split(positions, np.flatnonzero(np.diff(positions) > _GAP) + 1):
                cuts = [run.stop for run in self.plan(int(near[0]), int(near[-1]) + 1)]
                yield from filter(len, np.split(near, np.searchsorted(near, cuts)))

    def pick(self, positions: Array) -> Batch:
        batch = self.read(range(int(positions[0]), int(positions[-1]) + 1))
        return batch if len(batch) == len(positions) else batch.take(positions - positions[0])

    def plan(self, start: int, stop: int) -> Iterator[range]:
        """Runs of positions that each make a batch of a good size."""
        for low in range(start, stop, _PLAN_ROWS):
            high = min(low + _PLAN_ROWS, stop)
            entries = self.group.entries.slice(low, high + 1)
            size = (
                16.0 * entries["section"]
                + self._row_bytes * entries["attribute"]
                + self._heap_share * entries["value"]
            )
            if self._with_peaks:
                lists = self.reader.lists.slice(low, high + 1)
                size += 30.0 * lists["peak"] + lists["text"]
            cuts = np.flatnonzero(np.diff(np.floor((size[:-1] - size[0]) / BATCH_BYTES))) + 1
            yield from (
                range(low + a, low + b) for a, b in pairwise([0, *cuts.tolist(), high - low])
            )

    def read(self, positions: range) -> Batch:
        group = self.group
        entries = group.entries.slice(positions.start, positions.stop + 1)
        sections, section_offsets = group.sections.runs(entries["section"])
        rows, attribute_offsets = group.attributes.runs(entries["attribute"])
        offsets = ragged.offsets_of(sections["attributes"])
        if not np.array_equal(offsets[section_offsets], attribute_offsets):
            raise group.sections.damaged("does not count the attributes that its entries have")
        kinds = sections["kind"].copy()
        self._check_kinds(kinds, section_offsets)
        try:
            kept, offsets = wanted_rows(rows["term"], offsets, self._is_wanted)
        except ValueError:
            raise group.attributes.damaged("names a term that is not there") from None
        heap = _Heap(group.values, entries["value"], rows["value"], attribute_offsets)
        rows = rows if len(kept) == len(rows) else rows.take(kept)
        if not rows["value"].all():
            raise group.attributes.damaged("has an attribute without a value")
        values = heap.strings(kept, self._words[layout.VALUE_TAG])
        if self._is_wanted.all():
            heap.check()
        return Batch(
            self.kind,
            entries["key"][:-1].copy(),
            Sections(section_offsets, kinds, sections["id"].copy()),
            AttributeRows(
                offsets,
                rows["term"].astype(np.int32),
                np.maximum(rows["group"], -1),
                values.taken(),
                self._terms,
            ),
            self._peaks(positions) if self._with_peaks else Peaks.none(len(positions)),
        )

    def _check_kinds(self, kinds: Array, offsets: Array) -> None:
        in_place = _INNER_KINDS.take(kinds) & (self.kind == Kind.SPECTRUM)
        if is_sound := np.diff(offsets).all():
            in_place[offsets[:-1]] = kinds[offsets[:-1]] == self.kind
        if is_sound and (kinds == Kind.MEMBER).any():
            openers = np.isin(kinds, [Kind.SPECTRUM, Kind.INTERPRETATION]) * np.arange(len(kinds))
            opener = kinds[np.maximum.accumulate(openers)]
            in_place &= (kinds != Kind.MEMBER) | (opener == Kind.INTERPRETATION)
        if not (is_sound and in_place.all()):
            raise self.group.sections.damaged("has a section that is out of place")

    def _peaks(self, positions: range) -> Peaks:
        reader = self.reader
        lists = reader.lists.slice(positions.start, positions.stop + 1)
        offsets, mz, intensity = reader.peaks.run(positions)
        codes = reader.cells.runs(lists["peak"])[0].view("<u2")
        heap = _Heap(reader.text, lists["text"], codes, 3 * offsets)
        ions, errors, columns = (
            heap.strings(np.arange(field, len(codes), 3), self._words[tag])
            for field, tag in enumerate(layout.CELL_TAGS)
        )
        heap.check()
        return Peaks(offsets, mz, intensity, _joined(ions, errors), _joined(columns))


class _Heap:
    """The part of a heap that some entries own, and their codes. It is read only if need be."""

    def __init__(self, table: Table, starts: Array, codes: Array, offsets: Array) -> None:
        self._table, self._starts, self._codes, self._offsets = table, starts, codes, offsets
        self._data: tuple[Array, Array] | None = None

    def strings(self, rows: Array, words: Strings) -> Picks:
        """What the codes at some ascending rows stand for."""
        picks = (self._codes if len(rows) == len(self._codes) else self._codes[rows]).astype(
            np.int32
        )
        if picks.max(initial=0) >= len(words):
            raise self._table.damaged("goes with rows that name a word that is not there")
        most = layout.SPAN_BYTES  # short codes can stand for long words
        if len(picks) * layout.WORD_BYTES > most and strings.lengths(words)[picks].sum() > most:
            raise self._table.damaged("goes with an entry whose text is past the limit")
        in_heap = np.flatnonzero(picks == layout.IN_HEAP)
        if not len(in_heap):
            return Picks(words, picks)
        data, heap_offsets = self._data = self._data or self._read()
        try:
            ranges = heap_ranges(self._codes, self._offsets, data, heap_offsets, rows.take(in_heap))
        except ValueError:
            raise self._misfit() from None
        pool, places = strings.ranges(data, *ranges)
        if len(in_heap) == len(picks):
            return Picks(pool, places)
        picks[in_heap] = len(words) + places
        return Picks(pa.concat_arrays([words, pool]), picks)

    def check(self) -> None:
        """Strings that no code calls for are damage too."""
        if self._data is None and self._starts[0] != self._starts[-1]:
            raise self._misfit()

    def _misfit(self) -> DamagedFileError:
        return self._table.damaged("does not hold the strings that its rows call for")

    def _read(self) -> tuple[Array, Array]:
        data, offsets = self._table.runs(self._starts)
        if data.max(initial=0) >= 0x80 and not strings.is_utf8(data.tobytes()):
            raise self._table.damaged("is not UTF-8")
        return data, offsets


def _joined(first: Picks, *others: Picks) -> Strings:
    """The pieces of a cell, which is null if it has no first piece."""
    valid = first.rows != layout.NO_STRING
    if not valid.any():
        return pa.nulls(len(valid), pa.string())
    if not any(other.rows.any() for other in others):
        return first.taken(valid)
    return strings.from_offsets(*strings.bytes_of(strings.join(first, *others)), valid=valid)


def stream(reader: Reader, progress: Callable[[int, int], None] | None = None) -> Stream:
    """The whole library: its clusters, and then its spectra."""

    def batches() -> Iterator[Batch]:
        done, total = 0, reader.clusters.count + reader.spectra.count
        for kind in (Kind.CLUSTER, Kind.SPECTRUM):
            for batch in Scanner(reader, kind).batches():
                done += len(batch)
                if progress:
                    progress(done, total)
                yield batch

    return Stream(reader.header, batches())
