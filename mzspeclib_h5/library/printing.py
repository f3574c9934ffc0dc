"""Chosen spectra as `get` and `find` print them."""

from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np

from ..errors import Notes
from ..hdf5.scanning import Scanner
from ..model import batch_sets
from ..model.ragged import Array
from .library import Library
from .table import tabulate

_ROWS = 100_000


def print_spectra(
    library: Library, keys: Sequence[int], out: IO[bytes], format: str, inherited: bool
) -> None:
    """The spectra in the order asked for, without the library's header."""
    reader, notes = library._reader, Notes()
    positions, scanner = library._positions(keys)[1], Scanner(reader)
    batches = (scanner.read(range(position, position + 1)) for position in positions.tolist())
    if inherited:
        batches = (batch_sets.with_inherited(batch, reader.header) for batch in batches)
    if format == "json":
        from ..formats.json.writer import write_spectra

        write_spectra(batches, out, notes, bare=len(keys) == 1)
    else:
        from ..formats.text.writer import write_entries

        write_entries(batches, out, notes)
    out.flush()
    notes.warn()


def rows_of(library: Library, keys: Array, columns: list[str]) -> Iterator[tuple[Any, ...]]:
    """Some columns of `Library.table` for keys in file order."""
    positions = library._positions(keys)[1]
    for part in np.split(positions, range(_ROWS, len(positions), _ROWS)):
        table = tabulate(library._reader, (), False, part)
        yield from zip(*(table[name].to_pylist() for name in columns), strict=True)
