"""Writes a blib for Skyline. SQLite needs a path, so it is built in the temporary folder."""

import os
import re
import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import IO, Any

from ... import limits
from ...errors import Notes, storage_error
from ...model.batch import Stream
from ...model.inheritance import Header
from ...standards import terms
from ..exporting.export import exported
from . import blib_rows, blib_schema

_LAST_KEY = 1 << 30  # Skyline's ids have 32 bits, and this leaves room for those that follow
# The columns in which a part has names, for which the file has the ids of another table's rows.
_NAMED = "fileID", "ProteinId"
# Skyline takes times and mobilities from this table alone. Without it, a library is "redundant".
_RUNS = """
INSERT INTO RetentionTimes SELECT id, 0, fileID, ionMobility, collisionalCrossSectionSqA,
    ionMobilityHighEnergyOffset, ionMobilityType, retentionTime, startTime, endTime, score, 1
FROM RefSpectra
"""


def write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "library.blib")
        try:
            with ExitStack() as stack:  # an open cursor would keep Windows from deleting the file
                connection = stack.enter_context(closing(sqlite3.connect(path)))
                builder = _Builder(stack.enter_context(closing(connection.cursor())), notes)
                for part in exported(stream, notes, "blib", blib_rows.part):
                    builder.add(part)
                builder.finish(stream.header)
                connection.commit()
        except sqlite3.OperationalError as error:
            cause = OSError(str(error))
            raise storage_error("write", "a temporary file (see TMPDIR)", cause) from error
        with open(path, "rb") as built:
            shutil.copyfileobj(built, out, limits.MIB)


class _Builder:
    def __init__(self, cursor: sqlite3.Cursor, notes: Notes) -> None:
        self._cursor, self._notes = cursor, notes
        self._ids: dict[str, dict[str, int]] = {column: {} for column in _NAMED}
        self._count = self._last_id = self._checksum = 0
        cursor.execute("PRAGMA journal_mode = OFF")
        cursor.execute("PRAGMA synchronous = OFF")
        for table, columns in blib_schema.TABLES.items():
            cursor.execute(f"CREATE TABLE {table} ({columns})")

    def add(self, part: blib_rows.Part) -> None:
        ids = list(self._ids_of(part.keys.tolist()))
        self._count += len(ids)
        for table, columns in part.tables.items():
            link = "id" if table == "RefSpectra" else "RefSpectraID"
            columns[link] = [ids[entry] for entry in columns.pop("entry")]
            for column in columns.keys() & _NAMED:
                known = self._ids[column]
                columns[column] = [known.setdefault(n, len(known) + 1) for n in columns[column]]
            self._insert(table, list(columns), zip(*columns.values(), strict=True))
        for blob in part.tables["RefSpectraPeaks"]["peakIntensity"]:
            self._checksum = zlib.crc32(blob, self._checksum)

    def _ids_of(self, keys: list[int]) -> Iterator[int]:
        """A blib's order is that of its ids, so a key is kept as long as the keys ascend."""
        for key in keys:
            self._last_id = key if self._last_id < key <= _LAST_KEY else self._last_id + 1
            if self._last_id != key:
                message = "a blib's ids ascend from 1, so a key that does not gets the next id"
                self._notes.add(message, f"spectrum {key}")
            yield self._last_id

    def finish(self, header: Header) -> None:
        files = [(id, name, name, 0, 0) for name, id in self._ids["fileID"].items()]
        types = [(id, name) for id, (name, _) in blib_schema.MOBILITY_TYPES.items()]
        tables: dict[str, Sequence[Sequence[Any]]] = {
            # It has no time of creation, so that the same library gives the same bytes.
            "LibInfo": [(self._identifier(header), "", self._count, 1, blib_schema.VERSION)],
            "SpectrumSourceFiles": files,
            "Proteins": [(id, name) for name, id in self._ids["ProteinId"].items()],
            "ScoreTypes": [(0, "UNKNOWN", "NOT_A_PROBABILITY_VALUE")],
            "IonMobilityTypes": types,
        }
        for table, rows in tables.items():
            columns = [column.split()[0] for column in blib_schema.TABLES[table].split(",")]
            self._insert(table, columns, rows)
        self._cursor.execute(_RUNS)
        for name, columns_of in blib_schema.INDEXES.items():
            self._cursor.execute(f"CREATE INDEX {name} ON {columns_of}")

    def _identifier(self, header: Header) -> str:
        """Skyline takes two libraries with the same LSID for one."""
        names = [a.text for a in header.attributes if a.accession == terms.LIBRARY_NAME]
        name = re.sub(r"[^\w.-]+", "_", f"{names[0] if names else 'library'}-{self._checksum:08x}")
        return f"urn:lsid:mzspeclib-h5:spectral_library:bibliospec:nr:{name}"

    def _insert(self, table: str, columns: list[str], rows: Iterable[Sequence[Any]]) -> None:
        marks = ", ".join("?" * len(columns))
        sql = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})"
        self._cursor.executemany(sql, rows)
