"""Part of a library as a library of its own."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import Notes, UsageError, collected_warnings
from ..formats.engines import engine_for
from ..formats.source import Progress
from ..hdf5.reader import Reader
from ..hdf5.scanning import Scanner
from ..library.any_format import as_hdf5
from ..library.library import Library
from ..model.batch import Batch, Stream
from ..model.inheritance import Kind
from ..model.ragged import Array
from ..model.references import DANGLING, look_up, references
from ..system.locations import Location, StorageOptions, with_options
from .output import Output


def subset(
    source: Location,
    target: Location,
    *,
    keys: Iterable[int] | None = None,
    to: str | None = None,
    force: bool = False,
    portable: bool = False,
    smallest: bool = False,
    dialect: str | None = None,
    fragment_ppm: float | None = None,
    fragment_tolerance: float | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
    storage_options: StorageOptions = None,
    **criteria: Any,
) -> int:
    """Write the spectra that have these keys and meet the criteria of `Library.find`.

    They keep their keys and their order, and the clusters that name any of them come along. The
    other options are those of `convert`. Returns the number of spectra written.
    """
    criteria = {name: value for name, value in criteria.items() if value is not None}
    if keys is None and not criteria:
        raise UsageError("subset needs keys or a criterion; convert copies a whole library")
    source = with_options(source, storage_options)
    engine = engine_for(dialect, fragment_ppm, fragment_tolerance)
    output = Output(target, to, force, portable, [source], smallest=smallest, engine=engine)
    with (
        collected_warnings() as notes,
        output.open(notes) as write,
        as_hdf5(source, notes, encoding) as (container, _),
    ):
        library = Library(container)
        reader, positions = library._reader, _chosen(library, keys, criteria)
        write(Stream(reader.header, _batches(reader, positions, notes, progress)))
    return len(positions)


def _chosen(library: Library, keys: Iterable[int] | None, criteria: Mapping[str, Any]) -> Array:
    lists = ([] if keys is None else [keys]) + ([library.find(**criteria)] if criteria else [])
    first, *others = (library._positions(wanted)[1] for wanted in lists)
    return np.intersect1d(first, others[0]) if others else np.unique(first)


def _batches(
    reader: Reader, positions: Array, notes: Notes, progress: Progress | None
) -> Iterator[Batch]:
    kept = np.sort(reader.spectrum_keys.of(positions))

    def noted(batch: Batch) -> Batch:
        named = references(batch)
        named.note(notes, DANGLING, reader.name, look_up(kept, named.keys) < 0)
        return batch

    for batch in Scanner(reader, Kind.CLUSTER).batches():
        named = references(batch)
        wanted = np.unique(named.entries[look_up(kept, named.keys) >= 0])
        if (dropped := np.setdiff1d(np.arange(len(batch)), wanted)).size:
            place = f"{reader.name}, {batch.place(dropped[0])}"
            notes.add("a cluster with no member in the subset is left out", place, len(dropped))
        if len(wanted):
            yield noted(batch.take(wanted))
    done = 0
    for batch in Scanner(reader).batches(positions):
        done += len(batch)
        if progress:
            progress(done, len(positions))
        yield noted(batch)
