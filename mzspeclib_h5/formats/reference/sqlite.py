"""The libraries that are SQLite databases: BiblioSpec's blib, and EncyclopeDIA's dlib and elib."""

import os
import re
import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ...errors import FormatError, excerpt, import_extra
from ...model.attributes import as_attributes, with_pairs
from ...model.inheritance import Header
from ...standards import terms
from ..mapping.peptide_notation import Peptide, read_peptide
from ..source import Source
from .objects import Imported, as_our_errors, own_attributes

Row: TypeAlias = dict[str, Any]  # without the columns that are null or empty
Stated: TypeAlias = list[tuple[str, Any]]  # terms with their values

_SOURCE_FILE = "constituent spectrum file"
_PROTEIN = "protein accession"


def read(source: Source) -> tuple[Header, Iterator[Imported]]:
    with as_our_errors(source, ""):
        connection = _private_copy(source)
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
        tables = sorted(name for (name,) in connection.execute(query))
        for kind in (_BiblioSpec, _EncyclopeDIA):
            if kind.is_in(connection, tables):
                database = kind(source, connection, tables)
                return database.header(), database.spectra()
        raise FormatError(
            "it is another program's SQLite database, and no blib, dlib or elib: its tables are "
            + excerpt(", ".join(tables))
        )


def _private_copy(source: Source) -> sqlite3.Connection:
    """SQLite needs a plain file, and may write beside it. A copy can also be given indexes."""
    folder = tempfile.TemporaryDirectory()
    source.on_close(folder.cleanup)
    path = os.path.join(folder.name, "library")
    with open(path, "wb") as copy:
        shutil.copyfileobj(source.binary(), copy)
    for suffix in ("-wal", "-journal"):  # what a running or crashed writer has not folded in
        if source.path and os.path.isfile(beside := os.path.realpath(source.path) + suffix):
            shutil.copyfile(beside, path + suffix)
    connection = sqlite3.connect(path, check_same_thread=False)
    source.on_close(connection.close)
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def _row(cursor: sqlite3.Cursor, values: tuple[Any, ...]) -> Row:
    named = zip((column[0] for column in cursor.description), values, strict=True)
    return {name: value for name, value in named if value not in (None, "", b"")}


class _Database:
    """What the formats share. `describe` takes out of a row what it maps, and the rest is kept."""

    BACKEND: ClassVar[tuple[str, str]]  # the reference's module and class
    SPECTRA: ClassVar[tuple[str, str]]  # the table, and a column that is typical of it
    TABLES: ClassVar[Mapping[str, str | None]]  # those that are read, with the column to index
    SHOWN: ClassVar[Mapping[str, Any]]  # the columns that the reference sees, with defaults

    @classmethod
    def is_in(cls, connection: sqlite3.Connection, tables: list[str]) -> bool:
        query = "SELECT 1 FROM pragma_table_info(?) WHERE name = ?"
        return cls.SPECTRA[0] in tables and bool(connection.execute(query, cls.SPECTRA).fetchall())

    def __init__(self, source: Source, connection: sqlite3.Connection, tables: list[str]) -> None:
        self._source, self._connection, self._tables = source, connection, tables
        self._backend = self._reference_backend()
        for table in tables:
            quoted = '"{}"'.format(table.replace('"', '""'))
            if column := self.TABLES.get(table):  # or each spectrum would scan the table
                connection.execute(f"CREATE INDEX by_spectrum_{table} ON {table} ({column})")
            elif table not in self.TABLES and any(self.rows(table, f"SELECT 1 FROM {quoted}")):
                source.notes.lose(f"the table {excerpt(table)} of {source.name} is not converted")

    def header(self) -> Header:
        raise NotImplementedError

    def describe(self, key: int, row: Row, peaks: int) -> tuple[Stated, Stated]:
        """The terms of the spectrum, and those of its analyte."""
        raise NotImplementedError

    def rows(self, table: str, query: str, *values: object) -> Iterator[Row]:
        """Older versions of a format lack some of its tables."""
        if table in self._tables:
            cursor = self._connection.cursor()
            cursor.row_factory = _row
            return cursor.execute(query, values)
        return iter(())

    def spectra(self) -> Iterator[Imported]:
        table, source = self.SPECTRA[0], self._source
        with as_our_errors(source, ""):
            (count,) = self.rows(table, f"SELECT count(*) AS n FROM {table}")
        rows = self.rows(table, f"SELECT *, rowid + 0 AS _key FROM {table} ORDER BY rowid")
        for done in range(1, count["n"] + 1):
            with as_our_errors(source, f"row {done} of {table}"):
                spectrum = self._spectrum(next(rows))
            if source.progress:
                source.progress(done, count["n"])
            yield spectrum

    def _spectrum(self, row: Row) -> Imported:
        key = row.pop("_key")
        found = self._backend.get_spectrum(key)
        stated, analyte = self.describe(key, row, len(found.peak_list))
        rest = {name: value for name, value in row.items() if name not in self.SHOWN}
        for name in [name for name, value in rest.items() if isinstance(value, bytes)]:
            del rest[name]
            message = f"the binary column {excerpt(name)} of {self._source.name} is not converted"
            self._source.notes.lose(message, f"spectrum {key}")
        own = as_attributes([*stated, *(a for a in own_attributes(found.attributes) if a.text)])
        peaks = np.array([peak[:2] for peak in found.peak_list], np.float64).reshape(-1, 2)
        return Imported(key, with_pairs(own, rest.items()), as_attributes(analyte), *peaks.T)

    def _reference_backend(self) -> Any:
        module = import_extra(self.BACKEND[0], "mzspeclib", "reading blib, dlib or elib")
        base: Any = getattr(module, self.BACKEND[1])
        backend = base.__new__(base)  # its constructor fails on headers that it doesn't expect
        module.SpectralLibraryBackendBase.__init__(backend, self._source.name)
        backend._populate_analyte = lambda *_: None  # fails on small molecules, and may go online
        backend.connection = self._connection
        self._connection.row_factory = self._shown
        return backend

    def _shown(self, cursor: sqlite3.Cursor, values: tuple[Any, ...]) -> Row:
        row = _row(cursor, values)
        return {
            name: row.get(name, default)
            for name, default in self.SHOWN.items()
            if name in row or default is not None
        }


class _BiblioSpec(_Database):
    BACKEND = "mzspeclib.backends.bibliospec", "BibliospecSpectralLibrary"
    SPECTRA = "RefSpectra", "peptideModSeq"
    TABLES: ClassVar = {
        **dict.fromkeys(["RefSpectraPeaks", "Modifications", "RefSpectraProteins"], "RefSpectraID"),
        **dict.fromkeys(["LibInfo", "RefSpectra", "Proteins"]),
        **dict.fromkeys(["SpectrumSourceFiles", "ScoreTypes", "IonMobilityTypes"]),
    }
    SHOWN: ClassVar = {
        **dict.fromkeys(["id", "copies", "numPeaks"]),
        **dict.fromkeys(["precursorMZ", "precursorCharge", "SpecIDinFile"], ""),
        **dict.fromkeys(["peakMZ", "peakIntensity"], b""),
    }
    _LOOKED_UP: ClassVar = {
        "fileID": "SpectrumSourceFiles",
        "scoreType": "ScoreTypes",
        "ionMobilityType": "IonMobilityTypes",
    }
    _ANALYTE_TERMS: ClassVar = {
        "peptideSeq": terms.STRIPPED_SEQUENCE,
        "chemicalFormula": "molecular formula",
        "precursorAdduct": "adduct ion formula",
        "inchiKey": "InChIKey",
    }

    def header(self) -> Header:
        info = next(self.rows("LibInfo", "SELECT * FROM LibInfo"), {})
        stated = [("library creation software", "BiblioSpec")]
        return _header(stated + _taken(info, {"libLSID": terms.LIBRARY_IDENTIFIER}), info)

    def describe(self, key: int, row: Row, peaks: int) -> tuple[Stated, Stated]:
        for column, table in self._LOOKED_UP.items():
            for found in self.rows(table, f"SELECT * FROM {table} WHERE id = ?", row.get(column)):
                del row[column]
                row.update({name: value for name, value in found.items() if name != "id"})
        if not str(row.get("SpecIDinFile", 0)).isdecimal():  # so it is no scan number
            row["spectrum ID in file"] = row["SpecIDinFile"]
        peptide = self._peptide(key, row)
        stated = _name(row, "peptideModSeq", "precursorCharge") or _taken(
            row, {"moleculeName": terms.SPECTRUM_NAME}
        )
        stated += _taken(row, {"fileName": _SOURCE_FILE}) + _time(row, "retentionTime", "minute")
        analyte = _taken(row, self._ANALYTE_TERMS) + _proforma(peptide, row.get("precursorCharge"))
        query = (
            "SELECT accession FROM RefSpectraProteins JOIN Proteins ON Proteins.id = ProteinId "
            "WHERE RefSpectraID = ?"
        )
        for protein in self.rows("RefSpectraProteins", query, key):
            analyte += _taken(protein, {"accession": _PROTEIN})
        return stated, analyte

    def _shown(self, cursor: sqlite3.Cursor, values: tuple[Any, ...]) -> Row:
        row = super()._shown(cursor, values)
        return row if str(row["SpecIDinFile"]).isdecimal() else row | {"SpecIDinFile": ""}

    def _peptide(self, key: int, row: Row) -> Peptide | None:
        """peptideModSeq rounds its masses, so the exact ones come from their own table."""
        query = "SELECT position, mass FROM Modifications WHERE RefSpectraID = ? ORDER BY rowid"
        masses = [(one["position"], one["mass"]) for one in self.rows("Modifications", query, key)]
        residues = str(row.get("peptideSeq", ""))
        if not masses:
            return _inline(row.get("peptideModSeq", residues))
        if not all(1 <= position <= len(residues) for position, _ in masses):
            row["Modifications"] = ";".join(f"{position},{mass}" for position, mass in masses)
            return None
        shifts = [np.format_float_positional(mass, sign=True, trim="0") for _, mass in masses]
        return Peptide(
            residues, [(at - 1, shift) for (at, _), shift in zip(masses, shifts, strict=True)]
        )


class _EncyclopeDIA(_Database):
    BACKEND = "mzspeclib.backends.encyclopedia", "EncyclopediaSpectralLibrary"
    SPECTRA = "entries", "MassArray"
    TABLES: ClassVar = {"entries": None, "metadata": None, "peptidetoprotein": "PeptideSeq"}
    SHOWN: ClassVar = dict.fromkeys(
        ["rowid", "PrecursorMz", "PrecursorCharge", "MassArray", "IntensityArray"]
    )

    def header(self) -> Header:
        rows = self.rows("metadata", "SELECT Key AS name, Value AS value FROM metadata")
        stated = as_attributes([(terms.FORMAT_VERSION, "1.0")])
        return Header(with_pairs(stated, [(row.get("name", ""), row.get("value")) for row in rows]))

    def describe(self, key: int, row: Row, peaks: int) -> tuple[Stated, Stated]:
        if len(zlib.decompress(row["IntensityArray"])) != 4 * peaks:
            raise FormatError(f"it has {peaks} m/z values, but more intensities: it is damaged")
        for length in ("MassEncodedLength", "IntensityEncodedLength"):  # of the arrays, in bytes
            row.pop(length, None)
        query = "SELECT DISTINCT * FROM peptidetoprotein WHERE PeptideSeq = ?"
        proteins = list(self.rows("peptidetoprotein", query, row.get("PeptideSeq")))
        analyte = _taken(row, {"PeptideSeq": terms.STRIPPED_SEQUENCE})
        analyte += _proforma(_inline(row.get("PeptideModSeq", "")), row.get("PrecursorCharge"))
        analyte += [(_PROTEIN, protein.get("ProteinAccession")) for protein in proteins]
        stated = _name(row, "PeptideModSeq", "PrecursorCharge")
        stated += _taken(row, {"SourceFile": _SOURCE_FILE}) + _time(row, "RTInSeconds", "second")
        decoys = [one for one in proteins if str(one.get("isDecoy")).lower() in ("1", "true")]
        if decoys and decoys == proteins:
            stated.append(("spectrum origin type", "decoy spectrum"))
        elif decoys:
            row["decoy proteins"] = [protein.get("ProteinAccession") for protein in decoys]
        return stated, analyte


def _header(stated: Stated, rest: Row) -> Header:
    own = as_attributes([(terms.FORMAT_VERSION, "1.0"), *stated])
    return Header(with_pairs(own, rest.items()))


def _taken(row: Row, columns: Mapping[str, str]) -> Stated:
    return [(term, row.pop(column)) for column, term in columns.items() if column in row]


def _time(row: Row, column: str, unit: str) -> Stated:
    return [(terms.RETENTION_TIME[0], (row.pop(column), unit))] if column in row else []


def _name(row: Row, peptide: str, charge: str) -> Stated:
    if peptide not in row:
        return []
    return [(terms.SPECTRUM_NAME, f"{row.pop(peptide)}/{row.get(charge, '')}".rstrip("/"))]


def _inline(sequence: str) -> Peptide | None:
    """Both programs put a mass difference in brackets, at times without its sign."""
    return read_peptide(re.sub(r"\[(?=[\d.]+\])", "[+", sequence))


def _proforma(peptide: Peptide | None, charge: int | None) -> Stated:
    if not (text := peptide and peptide.proforma()):
        return []
    return [(terms.PROFORMA_ION, f"{text}/{charge}") if charge else (terms.PROFORMA[1], text)]
