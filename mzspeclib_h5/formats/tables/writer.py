"""Writes transition tables, with a row for each fragment, as TSV, CSV or Parquet."""

import importlib
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import notation, strings
from ...model.batch import Stream
from ...model.ragged import Array
from ...model.strings import Picks, Strings
from ...system.threads import ordered_map
from ..engines import Engine
from ..exporting.export import exported
from ..exporting.flat import Flat
from ..printing import print_numbers
from .dialect import FLOAT, TEXT, Column, Dialect, Of
from .plain import PLAIN

Rendered = TypeVar("Rendered")
_DELIMITERS = {"tsv": "\t", "csv": ","}


class _Block(NamedTuple):
    """The rows of a batch, with no cell repeated yet."""

    picks: dict[Of, Array]  # which cell each row has, or -1
    cells: dict[str, Any]  # by column. A column of peaks has a cell for each row.

    def pick(self, column: Column) -> Array:
        return self.picks.get(column.of, np.arange(len(self.picks[Of.PRECURSOR])))

    def fills(self, column: Column) -> bool:
        cells = self.cells[column.name]
        if cells.null_count == len(cells):
            return False
        is_filled = strings.lengths(cells) > 0 if cells.type == TEXT else strings.present(cells)
        return bool(np.append(is_filled, False)[self.pick(column)].any())

    def written(self, column: Column) -> Any:
        cells = self.cells[column.name]
        if column.blank is None or not cells.null_count:
            return cells
        return pc.coalesce(cells, strings.constant(column.blank).cast(cells.type))


def write(
    stream: Stream, out: IO[bytes], notes: Notes, format: str, engine: Engine | None = None
) -> None:
    dialect: Dialect = PLAIN
    if engine:
        module = importlib.import_module(f".{engine.dialect}", __package__)
        dialect = module.dialect(format, engine.tolerance)
    columns = dialect.columns(stream.header, format)
    block = partial(_block, dialect, columns, _DELIMITERS.get(format))

    def rendered(render: Callable[[_Block], Rendered]) -> Iterator[Rendered]:
        return exported(stream, notes, dialect.title, lambda flat: render(block(flat)))

    if any(column.is_optional for column in columns):
        # Which columns are empty is known only at the end, so the blocks wait in a file.
        with tempfile.TemporaryFile() as file:
            columns, blocks = _set_aside(rendered(lambda block: block), columns, file)
            _write(out, format, columns, lambda render: ordered_map(render, blocks))
    else:
        _write(out, format, columns, rendered)
    dialect.review(notes)


def _block(
    dialect: Dialect, columns: Sequence[Column], delimiter: str | None, flat: Flat
) -> _Block:
    rows, cells = dialect.rows(flat), {}
    for column in columns:
        values = column.cells(rows)
        if column.of == Of.PRECURSOR:
            flat.restates(column.name, values)
        elif column.of == Of.PEAK:
            values = strings.spread(values, rows.peak)
        if delimiter and not dialect.reads_quotes and values.type == TEXT:
            values = _unsplit(values, delimiter, flat)
        cells[column.name] = values
    picks = {Of.PRECURSOR: rows.spectrum, Of.ION: rows.ion}
    return _Block({of: picked.astype(np.int32) for of, picked in picks.items()}, cells)


def _unsplit(texts: Strings, delimiter: str, flat: Flat) -> Strings:
    signs = f"{delimiter}\r\n"
    if not _holds_any(texts, signs):
        return texts
    flat.lose("delimiters and line breaks in values", strings.matches(texts, f"[{signs}]").sum())
    return pc.replace_substring_regex(texts, f"[{signs}]", " ")


def _set_aside(
    blocks: Iterable[_Block], columns: Sequence[Column], file: IO[bytes]
) -> tuple[list[Column], Iterator[_Block]]:
    """The columns to write, and the blocks again."""
    empty, count = [column for column in columns if column.is_optional], 0
    for block in blocks:
        empty = [column for column in empty if not block.fills(column)]
        pickle.dump(block, file, pickle.HIGHEST_PROTOCOL)
        count += 1
    file.seek(0)
    return [one for one in columns if one not in empty], (pickle.load(file) for _ in range(count))


def _write(
    out: IO[bytes],
    format: str,
    columns: Sequence[Column],
    rendered: Callable[[Callable[[_Block], Any]], Iterator[Any]],
) -> None:
    if delimiter := _DELIMITERS.get(format):
        names = _cells(strings.from_list([column.name for column in columns]), delimiter)
        out.write(f"{delimiter.join(names.to_pylist())}\n".encode())
        for text in rendered(partial(_printed, columns, delimiter)):
            out.write(strings.bytes_of(text)[0].data)
        return
    import pyarrow.parquet

    schema = pa.schema((column.name, column.type) for column in columns)
    repeated = [
        one.name for one in columns if one.of < Of.PEAK or not pa.types.is_floating(one.type)
    ]
    with pyarrow.parquet.ParquetWriter(
        out, schema, compression="zstd", use_dictionary=repeated
    ) as writer:
        for arrays in rendered(partial(_typed, columns)):
            writer.write_table(pa.Table.from_arrays(arrays, schema=schema))


def _typed(columns: Sequence[Column], block: _Block) -> list[Any]:
    return [strings.spread(block.written(one).cast(one.type), block.pick(one)) for one in columns]


def _printed(columns: Sequence[Column], delimiter: str, block: _Block) -> Strings:
    """Neighbouring columns of precursors, or of ions, are joined before they are repeated."""
    ends = [*delimiter * (len(columns) - 1), "\n"]
    parts: list[Any] = []
    for of, run in groupby(zip(columns, ends, strict=True), lambda pair: pair[0].of):
        pieces = [
            one for column, end in run for one in (_cells(block.written(column), delimiter), end)
        ]
        if of in block.picks:
            empty = strings.from_list(["".join(pieces[1::2])])
            pieces = [Picks(pa.concat_arrays([empty, strings.join(*pieces)]), block.picks[of] + 1)]
        parts += pieces
    return strings.join(*parts)


def _cells(values: Any, delimiter: str) -> Strings:
    """Texts that a spreadsheet takes for one cell each, and for no formula."""
    if values.type == FLOAT and not values.null_count:
        return print_numbers(strings.to_numpy(values))
    texts = values.cast(TEXT)
    if values.type != TEXT or not _holds_any(texts, f'=+-@\t\r\n"{delimiter}'):
        return texts
    is_formula = strings.matches(texts, f"^{notation.FORMULA_START}")
    if (rows := np.flatnonzero(is_formula & ~strings.matches(texts, notation.NUMBER))).size:
        texts = strings.put(texts, rows, strings.join("'", strings.take(texts, rows)))
    # A spreadsheet may split at any of these, whatever we meant.
    if (rows := np.flatnonzero(strings.matches(texts, f'["\r\n{delimiter}]|[\t,;] *[=+@-]'))).size:
        doubled = pc.replace_substring(strings.take(texts, rows), '"', '""')
        texts = strings.put(texts, rows, strings.join('"', doubled, '"'))
    return texts


def _holds_any(texts: Strings, signs: str) -> bool:
    data = strings.bytes_of(texts)[0].tobytes()
    return any(sign in data for sign in signs.encode())
