"""Are the bytes of an archive sound, and does it hold all of its source?"""

import heapq
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice, pairwise

import numpy as np

from ..errors import DamagedFileError, DuplicateKeyError, Notes, UsageError, collected_warnings
from ..formats import registry
from ..formats.input_checks import KeyLedger, checked
from ..formats.source import Progress, Source
from ..hdf5 import layout
from ..hdf5.conformance import Conformance
from ..hdf5.container import Container
from ..hdf5.index_building import IndexBuilder, indexed
from ..hdf5.reader import Reader
from ..hdf5.salvage import Salvager
from ..hdf5.scanning import Scanner
from ..hdf5.tables import Table
from ..library.any_format import as_hdf5
from ..model.batch import Batch, Stream
from ..model.comparison import differences
from ..model.inheritance import Kind
from ..model.ragged import Array
from ..system.locations import Location, StorageOptions, same_file, with_options

_SHOWN = 10
# Releases that gave the fields of other formats other terms than this one does.
_EARLIER_MAPPINGS = ("mzspeclib-h5 1.0.0",)


@dataclass
class Verification:
    """What `verify` found. It counts as true if it is `ok`.

    Attributes:
        problems: A sentence for each problem.
        damaged_keys: The keys of the spectra that can't be read.
        spectra: The number of spectra in the library.
        clusters: The number of clusters in the library.
        peaks_only: True if only the peaks could be compared with the source, as `verify` explains.
    """

    problems: list[str] = field(default_factory=list)
    damaged_keys: list[int] = field(default_factory=list)
    spectra: int = 0
    clusters: int = 0
    peaks_only: bool = False

    @property
    def ok(self) -> bool:
        """Whether there is no problem."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def verify(
    archive: Location,
    *,
    against: Location | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
    storage_options: StorageOptions = None,
) -> Verification:
    """Read all of an HDF5 library, and check its checksums, offsets and indexes against its data.

    With `against`, also prove that it holds every entry of that source, unchanged and in order,
    under the same header. If an earlier release imported the archive from a format other than
    mzSpecLib, only the count and the peaks can be compared, and a warning says so. Rules of the
    layout that a sound file breaks are warnings too.
    """
    if against is not None and same_file(archive, against):
        raise UsageError("the archive and its source are the same file, which would prove nothing")
    archive = with_options(archive, storage_options)
    against = None if against is None else with_options(against, storage_options)
    result = Verification()
    with collected_warnings() as notes:
        try:
            with as_hdf5(archive, notes, purpose="verify") as (container, _):
                reader = Reader(container)
                result.spectra, result.clusters = reader.spectra.count, reader.clusters.count
                _check_content(reader, result, notes, progress)
                if against is not None and result.ok:
                    with Source(against, notes, encoding, progress) as source:
                        _check_source(reader, source, result)
                    result.problems += [
                        f"not all of the source is read: {s}" for s in sorted(notes.losses)
                    ]
        except DamagedFileError as error:
            result.problems.append(error.cause)
    result.problems = list(dict.fromkeys(result.problems))
    return result


def _check_content(
    reader: Reader, result: Verification, notes: Notes, progress: Progress | None
) -> None:
    container, indexes, done = reader.container, IndexBuilder(), 0
    result.problems += container.faults
    header, conformance = reader.header, Conformance(reader)
    causes: dict[str, None] = {}
    for kind in (Kind.CLUSTER, Kind.SPECTRUM):
        salvager, ledger = Salvager(reader, kind), KeyLedger(reader.name)
        try:
            for batch in salvager.batches():
                indexes.add(batch.keys, indexed(batch, header))
                ledger.add(batch)
                if kind == Kind.SPECTRUM and not salvager.lost:
                    conformance.add(batch)
                if progress:
                    progress(done := done + len(batch), result.spectra + result.clusters)
            ledger.check()
        except DuplicateKeyError:
            result.problems.append(f"a {kind.noun} key is used twice")
        if salvager.lost:
            result.problems.append(f"can't read {salvager.describe_loss()}")
            causes |= salvager.causes
            if kind == Kind.SPECTRUM:
                result.damaged_keys = salvager.lost_keys()[0]
    result.problems += [*container.faults, *list(causes)[:_SHOWN]]
    checks = [partial(_check_start, container, name) for name in layout.OFFSETS]
    # An index can be held against the entries only if they could all be read. A file of an
    # earlier layout has fewer indexes, under the same rules.
    tables = container.tables
    rebuilt = indexes.tables() if result.ok else ()
    for check in chain(
        checks,
        (partial(_check_rows, tables[name], rows) for name, rows in rebuilt if name in tables),
    ):
        container.tolerate(check)
    # All tables keep the same pace, as they did when written, so that the file is read only once.
    for _ in heapq.merge(*map(partial(_check_crc32, container), tables.values(), container.crc32)):
        pass
    if result.ok and not container.faults:
        for breach in conformance.breaches():
            notes.add(f"{reader.name} breaks a rule of the layout: {breach}")
    result.problems += container.faults


def _check_start(container: Container, name: str) -> None:
    table = container.tables[name]
    if any(table.slice(0, 1)[offset].any() for offset in layout.OFFSETS[name]):
        raise table.damaged("has offsets that do not start at 0")


def _check_rows(table: Table, expected: Array) -> None:
    start = 0
    for rows in table.slices():
        if rows.tobytes() != expected[start : start + len(rows)].tobytes():
            break
        start += len(rows)
    if not start == len(expected) == table.rows:
        raise table.damaged("does not agree with the entries")


def _check_crc32(container: Container, table: Table, expected: int) -> Iterator[float]:
    """Yields the share of the table that is done."""
    crc = done = 0
    try:
        for rows in table.slices():
            crc, done = zlib.crc32(rows.view(np.uint8).data, crc), done + len(rows)
            yield done / table.rows
        if crc != expected:
            raise table.damaged("is not what was written: its CRC-32 differs")
    except DamagedFileError as error:
        container.faults.append(error.cause)


def _check_source(reader: Reader, source: Source, result: Verification) -> None:
    software = reader.container.software
    result.peaks_only = software in _EARLIER_MAPPINGS and not registry.is_mzspeclib(source)
    stream = checked(registry.read(source), source.name, source.notes)
    compare = _other_peaks if result.peaks_only else _other_entries
    found = compare(reader, stream, source.name)
    result.problems += islice(found, _SHOWN)
    if more := sum(1 for _ in found):
        result.problems.append(f"and {more:,} more differences")
    if result.peaks_only:
        source.notes.add(
            f"only the count and the peaks of {source.name} were compared, since an earlier "
            f"release ({software}) mapped its attributes: convert it again before you delete it"
        )


def _other_entries(reader: Reader, stream: Stream, name: str) -> Iterator[str]:
    if list(stream.header.attributes) != list(reader.header.attributes):
        yield f"the library attributes differ from those of {name}"
    if {k: list(v) for k, v in stream.header.sets.items()} != dict(reader.header.sets):
        yield f"the attribute sets differ from those of {name}"
    comparers = {kind: _Comparer(Scanner(reader, kind)) for kind in (Kind.CLUSTER, Kind.SPECTRUM)}
    for batch in stream.batches:
        for entry, what in comparers[batch.kind].differences(batch):
            yield f"{name}, {batch.place(entry)}: {what}"


def _other_peaks(reader: Reader, stream: Stream, name: str) -> Iterator[str]:
    """Spectra are paired by position, since keys too come from the mapping."""
    count, stored = 0, reader.spectra.count
    for batch in stream.batches:
        run = range(min(count, stored), min(count + len(batch), stored))
        count += len(batch)
        ours = _peak_bytes(*reader.peaks.run(run))
        theirs = _peak_bytes(batch.peaks.offsets, batch.peaks.mz, batch.peaks.intensity)
        for entry, (mine, other) in enumerate(zip(ours, theirs, strict=False)):
            if mine != other:
                yield f"{name}, {batch.place(entry)}: the archive has other peaks"
    if count != stored:
        yield f"{name} has {count:,} spectra, and the archive {stored:,}"


def _peak_bytes(offsets: Array, mz: Array, intensity: Array) -> Iterator[bytes]:
    peaks = np.stack([mz, intensity], axis=1)
    return (peaks[start:stop].tobytes() for start, stop in pairwise(offsets.tolist()))


class _Comparer:
    def __init__(self, scanner: Scanner) -> None:
        self._scanner, self._last = scanner, -1

    def differences(self, batch: Batch) -> Iterator[tuple[int, str]]:
        positions = self._scanner.keys.positions(batch.keys)
        in_order = positions > np.maximum.accumulate(np.append(self._last, positions))[:-1]
        self._last = max(self._last, positions.max())
        for entry in np.flatnonzero(~in_order).tolist():
            yield (
                entry,
                "not in the archive" if positions[entry] < 0 else "out of order in the archive",
            )
        entries = np.flatnonzero(in_order)
        for group in self._scanner.groups(positions[entries]):
            own, entries = entries[: len(group)], entries[len(group) :]
            for entry, what in differences(batch.take(own), self._scanner.pick(group)):
                yield own[entry], f"the archive has other {what}"
