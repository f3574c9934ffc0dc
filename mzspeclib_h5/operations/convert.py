"""From a source, through batches, to a target."""

from ..errors import UsageError, collected_warnings
from ..formats import registry
from ..formats.engines import engine_for
from ..formats.input_checks import checked
from ..formats.source import Progress, Source
from ..model.batch import Stream
from ..system.locations import Location, StorageOptions, with_options
from .output import Output


def convert(
    source: Location,
    target: Location,
    *,
    to: str | None = None,
    force: bool = False,
    portable: bool = False,
    smallest: bool = False,
    dialect: str | None = None,
    fragment_ppm: float | None = None,
    fragment_tolerance: float | None = None,
    encoding: str | None = None,
    renumber: bool = False,
    salvage: bool = False,
    progress: Progress | None = None,
    storage_options: StorageOptions = None,
) -> None:
    """Convert a library. The source's format is told by its content, the target's by its name.

    Args:
        source: A path, a URL, a binary file, or "-" for standard input.
        target: A path, a binary file, or "-" for standard output.
        to: The format to write: hdf5, text, json, msp, mgf, tsv, csv, parquet or blib.
        force: Replace the target if it exists.
        portable: Write HDF5 with deflate and plain float64 peaks, which needs no plugin to read.
        smallest: Write HDF5 for an archive: smaller, but slower to write and to look up in.
        dialect: Write TSV, CSV or Parquet for a search engine: "openswath" or "diann".
        fragment_ppm: How closely a peak must match an ion for a dialect to name it (20 ppm).
        fragment_tolerance: That tolerance in m/z units, in place of `fragment_ppm`.
        encoding: The encoding of a text source, if it is not UTF-8, UTF-16 or Windows-1252.
        renumber: Give the entries the keys 1, 2, ... and rewrite the references to them.
        salvage: Recover what is whole of a damaged HDF5 source, and warn of the rest.
        progress: Called with the work done and the total, which is None for a pipe.
        storage_options: fsspec's options for a URL, such as headers or keys. They are never shown.
    """
    source = with_options(source, storage_options)
    engine = engine_for(dialect, fragment_ppm, fragment_tolerance)
    output = Output(target, to, force, portable, sources=[source], smallest=smallest, engine=engine)
    if salvage and renumber:
        raise UsageError("salvage keeps the keys, so it does not go with renumber")
    with (
        collected_warnings() as notes,
        Source(source, notes, encoding, progress) as opened,
        output.open(notes) as write,
    ):
        if renumber:
            from .merge import merged

            write(merged([opened], renumber=True))
        else:
            stream = _salvaged(opened) if salvage else registry.read(opened)
            write(checked(stream, opened.name, notes))


def _salvaged(source: Source) -> Stream:
    if not source.is_hdf5:
        raise UsageError(f"{source.name} is no HDF5 library, and only those can be salvaged")
    from ..formats.hdf5_reader import salvage

    return salvage(source)
