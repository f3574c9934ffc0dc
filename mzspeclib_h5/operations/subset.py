"""Part of a library as a library of its own."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import Notes, UsageError, collected_warnings
from ..formats.engines import engine_for
from ..formats.source import Progress
from ..hdf5.reader import Reader
from ..hdf5.scanning import Scanner
from ..library.any_format import as_hdf5
from ..library.keys import located
from ..library.library import Library
from ..model.batch import Batch, Stream
from ..model.batch_editing import strongest
from ..model.inheritance import Kind
from ..model.ragged import Array
from ..model.references import DANGLING, look_up, references
from ..system.locations import Location, StorageOptions, with_options
from ..system.threads import ordered_map
from .output import Output
from .sorting import check_order, in_order


def subset(
    source: Location,
    target: Location,
    *,
    keys: Iterable[int] | None = None,
    top: int | None = None,
    sort: str | None = None,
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

    They keep their keys, and the clusters that name any of them come along. The other options are
    those of `convert`. Returns the number of spectra written.

    Args:
        top: Keep only this many peaks of each spectrum: the strongest, in the order that they had.
        sort: Order the spectra by "precursor_mz" or another numeric fact, and not as they were.
    """
    criteria = {name: value for name, value in criteria.items() if value is not None}
    if keys is None and top is None and sort is None and not criteria:
        raise UsageError(
            "subset needs keys or a criterion, or top or sort; convert copies a whole library"
        )
    if top is not None and operator.index(top) < 1:
        raise UsageError(f"top must be at least 1, not {top}")
    if sort is not None:
        check_order(sort)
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
        spectra = _spectra(reader, positions, top, progress)
        if sort is not None:
            spectra = in_order(reader, positions, sort, spectra)
        write(Stream(reader.header, _with_clusters(reader, positions, spectra, notes)))
    return len(positions)


def _chosen(library: Library, keys: Iterable[int] | None, criteria: Mapping[str, Any]) -> Array:
    if keys is None:
        return located(library._reader, library.find(**criteria))[1]
    positions = np.unique(located(library._reader, keys)[1])
    return np.intersect1d(positions, _chosen(library, None, criteria)) if criteria else positions


def _spectra(
    reader: Reader, positions: Array, top: int | None, progress: Progress | None
) -> Iterator[Batch]:
    scanner, done = Scanner(reader), 0

    def read(group: Array) -> Batch:
        batch = scanner.pick(group)
        return batch if top is None else strongest(batch, top, reader.header)

    for batch in ordered_map(read, scanner.groups(positions)):
        done += len(batch)
        if progress:
            progress(done, len(positions))
        yield batch


def _with_clusters(
    reader: Reader, positions: Array, spectra: Iterator[Batch], notes: Notes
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
    yield from map(noted, spectra)
