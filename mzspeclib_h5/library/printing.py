"""Chosen spectra as `get` and `find` print them."""

from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np

from ..errors import Notes
from ..hdf5.scanning import Scanner
from ..model import batch_sets
from ..model.ragged import Array
from .keys import located
from .library import Library
from .table import Tabulator


def print_spectra(
    library: Library, keys: Sequence[int], out: IO[bytes], format: str, inherited: bool, bare: bool
) -> None:
    """The spectra in the order asked for, without the library's header.

    With `bare`, JSON is the one spectrum's object and not a list.
    """
    reader, notes = library._reader, Notes()
    positions, scanner = located(library._reader, keys)[1], Scanner(reader)
    parts = (part for run in _runs(positions) for part in scanner.plan(run.start, run.stop))
    batches = (scanner.read(part) for part in parts)
    if inherited:
        batches = (batch_sets.with_inherited(batch, reader.header) for batch in batches)
    if format == "json":
        from ..formats.json.writer import write_spectra

        write_spectra(batches, out, notes, bare=bare)
    else:
        from ..formats.text.writer import write_entries

        write_entries(batches, out, notes)
    out.flush()
    notes.warn()


def _runs(positions: Array) -> Iterator[range]:
    """The stretches in which positions go up by one."""
    for run in np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1):
        yield from [range(int(run[0]), int(run[-1]) + 1)] if len(run) else []


def rows_of(library: Library, keys: Array, columns: list[str]) -> Iterator[tuple[Any, ...]]:
    """Some columns of `Library.table` for keys in file order. A wrong name fails at once."""
    tabulator = Tabulator(library._reader, columns)
    tabulator.check_names()
    return (
        row
        for table in tabulator.parts(located(library._reader, keys)[1])
        for row in zip(*(column.to_pylist() for column in table.columns), strict=True)
    )
