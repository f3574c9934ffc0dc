"""A SQLite database that is being read, a page of rows at a time.

No cursor outlives the call that opened it. An open one would keep the file open after the
connection is closed, and Windows could then not delete it.
"""

import os
import shutil
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from typing import Any, TypeAlias

from ...errors import excerpt, storage_error
from ..encodings import from_western
from ..source import Source

PAGE_ROWS = 256

# By column, without those that are null or empty. A column keeps the spelling of its table, unless
# the reader has named it to `Database.expect`.
Row: TypeAlias = dict[str, Any]
Page: TypeAlias = dict[int, Row]  # by rowid, ascending


def quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def as_text(value: object) -> str:
    """A cell as text. A double gets the shortest form that gives it back."""
    return value.hex() if isinstance(value, bytes) else "" if value is None else str(value)


class Database:
    """A private copy, since SQLite needs a plain file and may write beside it, and we add indexes.

    Names of tables and columns count without their case, as they do in SQL.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self._spellings: dict[str, str] = {}
        try:
            path = self._copy()
        except OSError as error:
            raise storage_error("make a temporary copy of", source.name, error) from error
        self._connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        source.on_close(self._connection.close)
        self.query("PRAGMA trusted_schema = OFF")
        found = self.query("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name")
        self.tables = [name for (name,) in found if not name.startswith("sqlite_")]
        self.query("PRAGMA synchronous = OFF")

    def _copy(self) -> str:
        folder = tempfile.TemporaryDirectory()
        self.source.on_close(folder.cleanup)
        path = os.path.join(folder.name, "library")
        with open(path, "wb") as copy:
            copy.writelines(self.source.content())
        for suffix in ("-wal", "-journal"):  # what a running or crashed writer has not folded in
            original = self.source.path
            if original and os.path.isfile(beside := os.path.realpath(original) + suffix):
                shutil.copyfile(beside, path + suffix)
        return path

    def _decoded(self, data: bytes) -> str:
        try:
            return data.decode()
        except UnicodeDecodeError:
            name = self.source.name
            self.source.notes.add(f"text in {name} is not UTF-8, and was read as Windows-1252")
            return from_western(data).decode()

    def query(self, sql: str, *values: object) -> list[tuple[Any, ...]]:
        return self._fetched(sql, values)[1]

    def rows(self, sql: str, *values: object) -> list[Row]:
        names, found = self._fetched(sql, values)
        names = [self._spellings.get(name.lower(), name) for name in names]
        return [
            {name: cell for name, cell in zip(names, cells, strict=True) if cell or cell == 0}
            for cells in found
        ]

    def _fetched(self, sql: str, values: tuple[object, ...]) -> tuple[list[str], list[Any]]:
        try:
            with closing(self._connection.cursor()) as cursor:
                cursor.execute(sql, values)
                return [column[0] for column in cursor.description or ()], cursor.fetchall()
        except sqlite3.Error as error:
            if "decode to UTF-8" in str(error) and self._connection.text_factory is str:
                self._connection.text_factory = self._decoded  # which is slower
                return self._fetched(sql, values)
            if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                cause = OSError(str(error))
                raise storage_error("use a temporary copy of", self.source.name, cause) from None
            raise self.source.error(
                "",
                f"the database can't be read ({error!s:.200}): get it again or, if it is not "
                "damaged, have the program that made it export MSP or a table",
            ) from None

    def columns(self, table: str) -> list[str]:
        """Those of a table, and none if there is no such table."""
        if table.lower() not in map(str.lower, self.tables):
            return []
        return [name for (name,) in self.query("SELECT name FROM pragma_table_info(?)", table)]

    def has(self, table: str, *columns: str) -> bool:
        found = {name.lower() for name in self.columns(table)}
        return bool(found) and found >= {name.lower() for name in columns}

    def all_of(self, table: str) -> list[Row]:
        """A small table. Older versions of a format lack some."""
        return self.rows(f"SELECT * FROM {table}") if self.has(table) else []

    def expect(self, columns: Iterable[str]) -> None:
        """Have rows use these spellings."""
        self._spellings |= {name.lower(): name for name in columns}

    def index(self, table: str, column: str) -> None:
        if self.has(table):
            name = quoted(f"{table} by {column}")
            self.query(f"CREATE INDEX IF NOT EXISTS {name} ON {table} ({column})")

    def pages(self, table: str, select: str = "*", size: int | None = None) -> Iterator[Page]:
        ((total, start),) = self.query(f"SELECT count(*), min(rowid) FROM {table}")
        sql = f"SELECT rowid AS _row, {select} FROM {table} WHERE rowid {{}} ? ORDER BY 1 LIMIT ?"
        done, sign = 0, ">="
        while rows := self.rows(sql.format(sign), start, size or PAGE_ROWS):
            page = {row.pop("_row"): row for row in rows}
            done, start, sign = done + len(page), max(page), ">"
            yield page
            if self.source.progress:
                self.source.progress(done, total)

    def children(
        self, page: Page, parent: tuple[str, str], child: tuple[str, str]
    ) -> dict[int, list[Row]]:
        """For each rowid of a page, the rows of another table that agree with it in a column."""
        found = defaultdict(list)
        if self.has(child[0]):
            sql = (
                f"SELECT p.rowid AS _row, c.* FROM {parent[0]} p CROSS JOIN {child[0]} c "
                f"ON c.{child[1]} = p.{parent[1]} WHERE p.rowid BETWEEN ? AND ? "
                "ORDER BY p.rowid, c.rowid"
            )
            for row in self.rows(sql, min(page), max(page)):
                found[row.pop("_row")].append(row)
        return found

    def lose(self, what: str, place: str = "", count: int = 1) -> None:
        self.source.notes.lose(f"{what} of {self.source.name} is not converted", place, count)

    def lose_other_tables(self, read: Collection[str]) -> None:
        for table in self.tables:
            is_read = table.lower() in map(str.lower, read)
            if not is_read and self.query(f"SELECT 1 FROM {quoted(table)} LIMIT 1"):
                self.lose(f"the table {excerpt(table)}")

    def lose_other_columns(self, table: str, read: Collection[str]) -> None:
        for column in self.columns(table):
            sql = f"SELECT 1 FROM {table} WHERE {quoted(column)} != '' LIMIT 1"
            if column.lower() not in map(str.lower, read) and self.query(sql):
                self.lose(f"the column {excerpt(f'{table}.{column}')}")
