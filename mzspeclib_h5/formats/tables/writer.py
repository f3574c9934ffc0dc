"""Writes transition tables, with a row for each fragment, as TSV, CSV or Parquet."""

from collections.abc import Sequence
from itertools import groupby
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import notation, strings
from ...model.batch import Stream
from ...model.ragged import Array
from ...model.strings import Picks, Strings
from ..exporting.export import exported
from ..exporting.flat import Flat
from ..printing import print_numbers
from .dialect import FLOAT, TEXT, Column
from .plain import PLAIN
from .sources import FORMULA_START
from .transitions import Transitions


class _Block(NamedTuple):
    """The rows of a batch, with no cell repeated yet."""

    picks: Sequence[Array]  # by `Of`: which cell each row has, or -1
    cells: Sequence[Any]  # by column


def write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None:
    dialect = PLAIN
    columns = dialect.columns(stream.header, format)

    def block(flat: Flat) -> _Block:
        rows = Transitions(flat)
        return _Block((rows.spectrum, rows.ion, rows.peak), [one.cells(rows) for one in columns])

    if format == "parquet":
        import pyarrow.parquet

        schema = pa.schema((column.name, column.type) for column in columns)
        with pyarrow.parquet.ParquetWriter(out, schema, compression="zstd") as writer:
            for arrays in exported(
                stream, notes, dialect.title, lambda f: _typed(block(f), columns)
            ):
                writer.write_table(pa.Table.from_arrays(arrays, schema=schema))
        return
    delimiter = "\t" if format == "tsv" else ","
    names = _cells(strings.from_list([column.name for column in columns]), delimiter)
    out.write(f"{delimiter.join(names.to_pylist())}\n".encode())
    for text in exported(
        stream, notes, dialect.title, lambda flat: _printed(block(flat), columns, delimiter)
    ):
        out.write(strings.bytes_of(text)[0].data)


def _typed(block: _Block, columns: Sequence[Column]) -> list[Any]:
    return [
        strings.spread(cells.cast(column.type), block.picks[column.of])
        for column, cells in zip(columns, block.cells, strict=True)
    ]


def _printed(block: _Block, columns: Sequence[Column], delimiter: str) -> Strings:
    """Neighbouring columns of one kind are joined before they are repeated over the rows."""
    ends = [*delimiter * (len(columns) - 1), "\n"]
    parts = []
    for of, run in groupby(range(len(columns)), lambda at: columns[at].of):
        pieces = [one for at in run for one in (_cells(block.cells[at], delimiter), ends[at])]
        empty = strings.from_list(["".join(pieces[1::2])])
        pool = pa.concat_arrays([empty, strings.join(*pieces)])
        parts.append(Picks(pool, block.picks[of] + 1))
    return strings.join(*parts)


def _cells(values: Any, delimiter: str) -> Strings:
    """Texts that a spreadsheet takes for one cell each, and for no formula."""
    if values.type == FLOAT and not values.null_count:
        return print_numbers(strings.to_numpy(values))
    if values.type != TEXT:
        return values.cast(TEXT)
    texts = values
    is_formula = strings.matches(texts, f"^{FORMULA_START}")
    if (rows := np.flatnonzero(is_formula & ~strings.matches(texts, notation.NUMBER))).size:
        texts = strings.put(texts, rows, strings.join("'", strings.take(texts, rows)))
    # A spreadsheet may split at any of these, whatever we meant.
    if (rows := np.flatnonzero(strings.matches(texts, f'["\r\n{delimiter}]|[\t,;] *[=+@-]'))).size:
        doubled = pc.replace_substring(strings.take(texts, rows), '"', '""')
        texts = strings.put(texts, rows, strings.join('"', doubled, '"'))
    return texts
