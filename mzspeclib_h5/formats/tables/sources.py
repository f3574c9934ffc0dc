"""The rows of a table, from delimited text or from Parquet, in chunks of columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ... import limits
from ...errors import Notes, excerpt
from ...model import notation, strings
from ...model.ragged import Array
from ...model.strings import Strings
from ..mapping.field_keys import normal
from ..source import Block, Source
from .columns import Columns

_BLOCK_SHARE = 0.85
PARQUET_ROWS = 1 << 15

_COMMA_NUMBER = r"^\s*[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?\s*$"


class Rows(NamedTuple):
    """Consecutive rows. A cell is text and never null, but for Parquet's peak numbers."""

    cells: dict[int, Any]  # by column
    places: Array

    def take(self, rows: Array) -> Rows:
        cells = {column: strings.take(texts, rows) for column, texts in self.cells.items()}
        return Rows(cells, self.places[rows])

    def between(self, start: int, stop: int) -> Rows:
        cells = {column: texts[start:stop] for column, texts in self.cells.items()}
        return Rows(cells, self.places[start:stop])

    @property
    def size(self) -> int:
        return sum(texts.nbytes for texts in self.cells.values())

    @classmethod
    def joined(cls, parts: Sequence[Rows]) -> Rows:
        if len(parts) == 1:
            return parts[0]
        cells = {at: pa.concat_arrays([part.cells[at] for part in parts]) for at in parts[0].cells}
        return cls(cells, np.concatenate([part.places for part in parts]))


# The work of reading one chunk, to be done on any thread.
Job = Callable[[], Rows]


class Table(Protocol):
    """A source of rows: the two below, or OpenSWATH's database."""

    place_form: str
    columns: Columns
    has_decimal_commas: bool

    @property
    def titles(self) -> Sequence[str]: ...

    def jobs(self, wanted: Sequence[int], notes: Notes) -> Iterator[Job]: ...

    def tidy(self, texts: Strings) -> Strings: ...


class DelimitedTable:
    """TSV or CSV, also as a spreadsheet saves them."""

    place_form = "line {}"

    def __init__(self, source: Source) -> None:
        self._source = source
        lines = source.head.split("\n")
        self._skipped, self._delimiter, self.columns = self._header(lines)
        above = (line.strip(f' "{self._delimiter}') for line in lines[: self._skipped - 1])
        self.titles = [line for line in above if line and not re.fullmatch("sep=.?", line)]
        self.has_decimal_commas = self._has_decimal_commas(lines[self._skipped :])

    def jobs(self, wanted: Sequence[int], notes: Notes) -> Iterator[Job]:
        for data, line in self._source.blocks(_last_row_start, _BLOCK_SHARE):
            if line <= self._skipped:
                *above, data = data.split(b"\n", self._skipped + 1 - line)
                line += len(above)
            if data:
                yield partial(self._parse, Block(data, line), wanted, notes)

    def tidy(self, texts: Strings) -> Strings:
        """Cells as they were meant: without padding or a formula's guard, with decimal points."""
        texts = pc.ascii_trim_whitespace(texts)
        data = strings.bytes_of(texts)[0]
        if (data == ord("'")).any():
            texts = pc.replace_substring_regex(texts, f"^'({notation.FORMULA_START})", r"\1")
        if self.has_decimal_commas and (data == ord(",")).any():
            is_number = pc.match_substring_regex(texts, _COMMA_NUMBER)
            texts = pc.if_else(is_number, pc.replace_substring(texts, ",", "."), texts)
        return texts

    def _header(self, lines: list[str]) -> tuple[int, str, Columns]:
        """The number of the line with the names, its delimiter and the columns."""
        nearest = 1, Columns([])
        for number, line in enumerate(lines, 1):
            for delimiter in filter(line.__contains__, "\t,;|"):
                columns = Columns(names := _split(line, delimiter))
                if not columns.lacking:
                    rows = [_split(row, delimiter) for row in lines[number:-1][:200] if row]
                    unnamed = min(map(len, rows), default=0) - len(names)
                    if unnamed > 0 and not any(any(row[len(names) :]) for row in rows):
                        columns = Columns(names + [""] * unnamed)  # every row ends in delimiters
                    return number, delimiter, columns
                if len(columns.roles) > len(nearest[1].roles):
                    nearest = number, columns
        raise self._source.error(f"line {nearest[0]}", f"no column gives {nearest[1].lacking}")

    def _has_decimal_commas(self, lines: list[str]) -> bool:
        """Whether the first m/z values have commas, and none a point."""
        roles = self.columns.roles
        wanted = [roles[role] for role in ("mz", "precursor_mz") if role in roles]
        rows = [_split(line, self._delimiter) for line in lines[:200]]
        numbers = [row[at] for row in rows for at in wanted if at < len(row)]
        has_comma = any(re.match(_COMMA_NUMBER, number) for number in numbers)
        return has_comma and not any(
            re.fullmatch(r"[^,]*[0-9]\.[^,]*", number) for number in numbers
        )

    def _parse(self, block: Block, wanted: Sequence[int], notes: Notes) -> Rows:
        misfits: dict[bytes, int] = {}
        table = self._table(block, wanted, misfits)
        if misfits:
            block = self._evened(block, misfits, notes)
            misfits.clear()
            table = self._table(block, wanted, misfits)
        if misfits:
            raise self._open_quote(block, next(iter(misfits)))
        cells = {at: _whole(table[str(at)]) for at in wanted}
        places = np.arange(len(table)) + block.line
        if b'"' in block.data and len(table) != block.data.count(b"\n"):
            places += self._lines_within_cells(block)
        return self._without_filler(Rows(cells, places))

    def _table(self, block: Block, wanted: Sequence[int], misfits: dict[bytes, int]) -> Any:
        def note_misfit(row: Any) -> str:
            misfits[row.text.encode()] = row.actual_columns
            return "skip"

        names = [str(at) for at in range(len(self.columns.names))]
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(block.data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=_piece_size(block.data), column_names=names
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._delimiter,
                    quote_char='"' if b'"' in block.data else False,
                    ignore_empty_lines=False,
                    invalid_row_handler=note_misfit,
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[at] for at in wanted],
                ),
            )
        except pa.ArrowInvalid as error:
            raise self._source.error(
                f"line {block.line} or later", f"the rows are no table ({excerpt(str(error))})"
            ) from None

    def _evened(self, block: Block, misfits: dict[bytes, int], notes: Notes) -> Block:
        """The block with its short rows filled up. A long row has shifted, and is refused."""
        lines, width = block.data.split(b"\n"), len(self.columns.names)
        delimiter = self._delimiter.encode()
        for index, line in enumerate(lines):
            if (found := misfits.get(bytes(line))) is None:
                continue
            place = f"line {block.line + index}"
            if not line.strip(b' "' + delimiter):
                line.clear()
                continue
            if found > width:
                raise self._source.error(
                    place,
                    f"the row has {found} cells and the header {width}: put quotes around "
                    f"a cell that holds {self._delimiter!r}, and use decimal points",
                )
            lines[index] += delimiter * (width - found)
            if found < len(self.columns.stated):
                message = "a row has fewer cells than the header; is the file cut off?"
                notes.add(message, f"{self._source.name}, {place}")
        return Block(bytearray(b"\n").join(lines), block.line)

    def _lines_within_cells(self, block: Block) -> Array:
        """For each row, the line breaks in the cells above it. A cell must not hold whole rows."""
        width = len(self.columns.names)
        table = self._table(block, range(width), {})
        breaks = np.zeros(len(table), np.int64)
        for column in table.columns:
            texts = _whole(column)
            within = strings.to_numpy(pc.count_substring(texts, "\n"))
            delimiters = strings.to_numpy(pc.count_substring(texts, self._delimiter))
            if (rows := np.flatnonzero((within > 0) & (delimiters >= width - 1))).size:
                raise self._open_quote(block, texts[rows[0]].as_py().encode())
            breaks += within
        return np.cumsum(breaks) - breaks

    def _open_quote(self, block: Block, text: bytes) -> Exception:
        line = block.line + block.data.count(b"\n", 0, max(block.data.find(text), 0))
        return self._source.error(
            f"line {line}", "a quote opens a cell that runs into the next row: close or remove it"
        )

    def _without_filler(self, rows: Rows) -> Rows:
        """Without the rows that are empty, or the header again as in joined files."""
        at = self.columns.roles["mz"]
        data, offsets = strings.bytes_of(rows.cells[at])
        first = np.append(data, np.uint8(0))[offsets[:-1]]
        odd = np.flatnonzero((offsets[1:] == offsets[:-1]) | (first - np.uint8(ord("0")) > 9))
        if not len(odd):
            return rows
        cells, roles = rows.take(odd).cells, self.columns.identity.values()
        is_header = np.ones(len(odd), bool)
        for column in (at, *roles):
            unique, codes = strings.distinct(cells[column])
            names = [normal(text.strip('\ufeff"')) for text in unique.to_pylist()]
            is_header &= (np.array(names, object) == normal(self.columns.names[column]))[codes]
        is_empty = strings.matches(strings.join(*cells.values()), r"^\s*$")
        return rows.take(np.delete(np.arange(len(rows.places)), odd[is_header | is_empty]))


def _piece_size(data: bytearray) -> int:
    """Arrow is twice as fast on pieces that fit the cache, but each must end a row in it."""
    half = limits.MIB // 2
    has_short_rows = all(data.find(b"\n", at, at + half) >= 0 for at in range(0, len(data), half))
    return limits.MIB if has_short_rows and b'"' not in data else len(data) + 1


def _whole(column: Any) -> Strings:
    if column.num_chunks == 1:
        return column.chunk(0)
    return pa.concat_arrays([strings.from_list([]), *column.chunks])


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _last_row_start(data: bytearray) -> int:
    """After the last line end that is outside quotes or, if they don't pair up, the last one."""
    last = end = data.rfind(b"\n") + 1
    if b'"' not in data:
        return last
    quotes = data.count(b'"', 0, end)
    while quotes % 2 and end > max(last - (1 << 16), 0):
        start = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', start, end), start
    return last if quotes % 2 else end


class ParquetTable:
    place_form = "row {}"
    titles: Sequence[str] = ()
    has_decimal_commas = False

    def __init__(self, source: Source) -> None:
        from pyarrow import parquet

        self._source = source
        with self._errors():
            self._file = parquet.ParquetFile(
                source.binary(), buffer_size=limits.MIB, pre_buffer=False
            )
            self._names = self._file.schema_arrow.names
        self.columns = Columns(self._names)
        fields = (field for field in self._file.schema_arrow if field.name.strip())
        self.types = [re.split(r"\W", str(field.type))[0] for field in fields]
        if self.columns.lacking:
            raise source.error("", f"no column gives {self.columns.lacking}")
        for field in self._file.schema_arrow:
            if pa.types.is_nested(field.type) or self._names.count(field.name) > 1:
                raise source.error(
                    f"column {excerpt(field.name)}",
                    "it is nested, or there twice: write a flat table with a row for each fragment",
                )

    def jobs(self, wanted: Sequence[int], notes: Notes) -> Iterator[Job]:
        done, names = 0, [self._names[at] for at in wanted]
        with self._errors():
            for batch in self._file.iter_batches(PARQUET_ROWS, columns=names, use_threads=False):
                yield partial(self._rows, batch, wanted, done + 1)
                done += len(batch)
                if self._source.progress:
                    self._source.progress(done, self._file.metadata.num_rows)

    def tidy(self, texts: Strings) -> Strings:
        return texts

    def _rows(self, batch: Any, wanted: Sequence[int], first: int) -> Rows:
        cells = {}
        peak_numbers = self.columns.roles["mz"], self.columns.roles["intensity"]
        with self._errors():
            for at in wanted:
                values = batch[self._names[at]]
                values.validate(full=True)
                if at in peak_numbers and pa.types.is_floating(values.type):
                    cells[at] = values.cast(pa.float64())
                    continue
                cells[at] = pc.coalesce(values.cast(pa.string()), strings.constant(""))
                if not strings.bytes_of(cells[at])[0].all():
                    column = f"column {excerpt(self._names[at])}"
                    raise self._source.error(column, "a cell holds a NUL character: remove it")
        return Rows(cells, np.arange(len(batch)) + first)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise self._source.error(
                "", f"the Parquet file is cut off or damaged ({excerpt(str(error))}): get it again"
            ) from None
