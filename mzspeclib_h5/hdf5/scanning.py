"""Reads runs of entries as batches."""

import math
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..kernels.rows import wanted_rows
from ..model import batch_sets, ragged, strings
from ..model.batch import AttributeRows, Batch, Peaks, Sections, Stream
from ..model.inheritance import Kind
from ..model.ragged import Array
from ..model.strings import Picks, Strings
from ..system.threads import ordered_map, thread_count
from . import layout
from .heaps import Heap
from .reader import Entries, Reader

BATCH_BYTES = 6 << 20  # about, as text
_MOST_SHARE = 1.2  # of that, which a batch of several entries may have
_MOST_ROWS = 1 << 16  # entries in a batch
_SHARED_ROWS = 1 << 13  # more entries than these are worth a further thread
_GAP = 512  # unwanted entries that take about as long to read as starting anew
_INNER_KINDS = (Kind.ANALYTE, Kind.INTERPRETATION, Kind.MEMBER, Kind.EMPTY_PEAKS)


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
        self._row_bytes, self._heap_share = (50.0, 1.0) if accessions is None else (3.5, 0.3)
        # Whole batches may be written, and a file must not depend on the number of threads.
        self._threads = 1 if accessions is None else thread_count()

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
        if count := stop - start:
            rounds = math.ceil(count / _MOST_ROWS / self._threads)
            parts = min(rounds * self._threads, count / _SHARED_ROWS)
            for ends in pairwise(_even_cuts(start, stop, parts)):
                yield from self._divided(np.array(ends))

    def _divided(self, cuts: Array) -> Iterator[range]:
        """The runs between ascending cuts. One that is too large is cut evenly, and tried again."""
        shares = np.diff(self._bytes_before(cuts)) / BATCH_BYTES
        for (low, high), share in zip(pairwise(cuts.tolist()), shares.tolist(), strict=True):
            if share <= _MOST_SHARE or high - low == 1:
                yield range(low, high)
            else:
                yield from self._divided(_even_cuts(low, high, share))

    def _bytes_before(self, positions: Array) -> Array:
        entries = self.group.entries.gather(positions, positions + 1)
        size = (
            16.0 * entries["section"]
            + self._row_bytes * entries["attribute"]
            + self._heap_share * entries["value"]
        )
        if self._with_peaks:
            lists = self.reader.lists.gather(positions, positions + 1)
            size += 30.0 * lists["peak"] + lists["text"]
        return size

    def read(self, positions: range) -> Batch:
        group = self.group
        entries = group.entries.slice(positions.start, positions.stop + 1)
        sections, section_offsets = group.sections.runs(entries["section"])
        stretch, attribute_offsets = group.attributes.stretch_of_runs(entries["attribute"])
        offsets = ragged.offsets_of(sections["attributes"])
        if not np.array_equal(offsets[section_offsets], attribute_offsets):
            raise group.sections.damaged("does not count the attributes that its entries have")
        kinds = sections["kind"].copy()
        self._check_kinds(kinds, section_offsets)
        try:
            rows, offsets, called, string_offsets = wanted_rows(stretch, offsets, self._is_wanted)
        except ValueError:
            raise group.attributes.damaged("names a term that is not there") from None
        rows = rows.view(layout.ATTRIBUTE)
        if not rows["value"].all():
            raise group.attributes.damaged("has an attribute without a value")
        heap = Heap(group.values, entries["value"], string_offsets[section_offsets])
        if len(called) == len(rows) > 0:
            values = heap.numbered(called)
        else:
            words = self._words[layout.VALUE_TAG]
            values = heap.strings(rows["value"], offsets[section_offsets], called, words).taken()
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
                values,
                self._terms,
            ),
            self._peaks(positions) if self._with_peaks else Peaks.none(len(positions)),
        )

    def _check_kinds(self, kinds: Array, offsets: Array) -> None:
        is_inner = np.zeros(len(kinds), bool)
        for kind in _INNER_KINDS if self.kind == Kind.SPECTRUM else ():
            is_inner |= kinds == kind.value
        is_own = kinds == self.kind.value
        is_sound = np.array_equal(is_own.nonzero()[0], offsets[:-1]) and (is_own | is_inner).all()
        if is_sound and (is_member := kinds == Kind.MEMBER.value).any():
            openers = (is_own | (kinds == Kind.INTERPRETATION.value)) * np.arange(len(kinds))
            is_sound = not is_own[np.maximum.accumulate(openers)[is_member]].any()
        if not is_sound:
            raise self.group.sections.damaged("has a section that is out of place")

    def _peaks(self, positions: range) -> Peaks:
        reader = self.reader
        lists = reader.lists.slice(positions.start, positions.stop + 1)
        offsets, mz, intensity = reader.peaks.listed_in(lists)
        codes = reader.cells.runs(lists["peak"])[0].view("<u2")
        callers = np.flatnonzero(codes == layout.IN_HEAP)
        heap = Heap(reader.text, lists["text"], callers.searchsorted(3 * offsets))
        ions, errors, columns = (
            heap.strings(codes[at::3], offsets, np.flatnonzero(callers % 3 == at), self._words[tag])
            for at, tag in enumerate(layout.CELL_TAGS)
        )
        heap.check()
        return Peaks(offsets, mz, intensity, _joined(ions, errors), _joined(columns))


def _even_cuts(start: int, stop: int, parts: float) -> Array:
    """The bounds of at least so many runs of about one length, or else of single positions."""
    count = min(math.ceil(parts), stop - start)
    return start + np.arange(count + 1) * (stop - start) // count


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
