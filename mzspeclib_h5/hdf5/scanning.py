"""Reads runs of entries as batches."""

from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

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
_PLAN_ROWS = 1 << 14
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
        self._words = {tag: strings.from_list(words) for tag, words in reader.lexicon.words.items()}
        self._is_wanted: Array | None = None  # by term
        if accessions is not None:
            wanted = {*accessions, *batch_sets.bearing_on_inheritance(reader.header)}
            self._is_wanted = np.array([term[0] in wanted for term in self._terms], bool)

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
            size = 16.0 * entries["section"] + 50.0 * entries["attribute"] + entries["value"]
            if self._with_peaks:
                lists = self.reader.lists.slice(low, high + 1)
                size += 30.0 * lists["peak"] + lists["text"]
            cuts = np.flatnonzero(np.diff((size[:-1] - size[0]) // BATCH_BYTES)) + 1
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
        if len(rows) and (rows["term"].max() >= len(self._terms) or rows["value"].min() == 0):
            raise group.attributes.damaged("names a term or a value that is not there")
        (values,) = self._strings(
            layout.VALUE_TAG,
            rows["value"][:, None],
            attribute_offsets,
            group.values,
            entries["value"],
        )
        if self._is_wanted is not None:
            kept = np.flatnonzero(self._is_wanted.take(rows["term"]))
            rows, offsets = rows[kept], kept.searchsorted(offsets)
            values = Picks(values.pool, values.rows[kept])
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
        in_place = _INNER_KINDS[kinds] & (self.kind == Kind.SPECTRUM)
        if is_sound := np.diff(offsets).all():
            in_place[offsets[:-1]] = kinds[offsets[:-1]] == self.kind
            openers = np.isin(kinds, [Kind.SPECTRUM, Kind.INTERPRETATION]) * np.arange(len(kinds))
            opener = kinds[np.maximum.accumulate(openers)]
            in_place &= (kinds != Kind.MEMBER) | (opener == Kind.INTERPRETATION)
        if not (is_sound and in_place.all()):
            raise self.group.sections.damaged("has a section that is out of place")

    def _peaks(self, positions: range) -> Peaks:
        reader = self.reader
        lists = reader.lists.slice(positions.start, positions.stop + 1)
        offsets, mz, intensity = reader.peaks.run(positions)
        codes = reader.cells.runs(lists["peak"])[0].view("<u2").reshape(-1, 3)
        ions, errors, columns = self._strings(
            layout.CELL_TAGS, codes, offsets, reader.text, lists["text"]
        )
        return Peaks(offsets, mz, intensity, _joined(ions, errors), _joined(columns))

    def _strings(
        self, tags: str, codes: Array, offsets: Array, table: Table, starts: Array
    ) -> list[Picks]:
        """The strings for each column of codes, given each entry's rows and part of the heap."""
        data, heap_offsets = table.runs(starts)
        bounds = np.append(0, np.flatnonzero(data == 0) + 1)
        in_heap = np.flatnonzero(codes.ravel() == layout.IN_HEAP)
        rows = in_heap // len(tags)
        fields = in_heap - rows * len(tags)
        if (
            len(rows) != len(bounds) - 1
            or (bounds[rows.searchsorted(offsets)] != heap_offsets).any()
        ):
            raise table.damaged("does not hold the strings that its rows call for")
        if data.max(initial=0) >= 0x80 and not strings.is_utf8(data.tobytes()):
            raise table.damaged("is not UTF-8")
        heap = strings.ranges(data, bounds[:-1], bounds[1:] - 1)

        def column(field: int, words: Strings) -> Picks:
            picks = codes[:, field].astype(np.int32)
            if picks.max(initial=0) >= len(words):
                raise table.damaged("goes with rows that name a word that is not there")
            most = layout.SPAN_BYTES  # short codes can stand for long words
            if len(picks) * layout.WORD_BYTES > most and strings.lengths(words)[picks].sum() > most:
                raise table.damaged("goes with an entry whose text is past the limit")
            if (mine := np.flatnonzero(fields == field)).size:
                picks[rows[mine]] = len(words) + heap.rows[mine]
                words = pa.concat_arrays([words, heap.pool])
            return Picks(words, picks)

        return [column(field, self._words[tag]) for field, tag in enumerate(tags)]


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
