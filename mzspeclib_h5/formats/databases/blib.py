"""Reads BiblioSpec's blib. Each version of its schema added columns, so any may be missing."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...errors import FormatError, excerpt
from ...model.attributes import as_attributes, with_pairs
from ...model.batch import Stream
from ...model.inheritance import Header
from ...model.ragged import Array
from ...standards import terms
from . import blib_annotations
from .blib_schema import MOBILITY_TYPES, TIME_KEYS, UNKNOWN_FILE
from .database import Database, Row, as_text
from .records import Pairs, Record, batches, files_of_irt, inflated, ion_name, is_predictor, taken

_SPECTRA = "RefSpectra", "id"
_TIMES, _ANNOTATIONS = "RetentionTimes", "RefSpectraPeakAnnotations"
_LINKS = "RefSpectraID", "RedundantRefSpectraID", "SpectrumSourceID", "bestSpectrum"
# The tables whose rows belong to a spectrum, with the columns that are read; None for all.
_CHILDREN = {
    "RefSpectraPeaks": ["peakMZ", "peakIntensity"],
    "Modifications": ["position", "mass"],
    "RefSpectraProteins": ["ProteinId"],
    _ANNOTATIONS: blib_annotations.COLUMNS,
    _TIMES: None,
}
# The columns of a spectrum that are the id of a row in another table.
_LOOKED_UP = {
    "fileID": "SpectrumSourceFiles",
    "scoreType": "ScoreTypes",
    "ionMobilityType": "IonMobilityTypes",
}
_KEYS = {
    "precursorCharge": "Charge",
    "numPeaks": "NumPeaks",
    "peptideSeq": "PeptideSequence",
    "chemicalFormula": "Formula",
    "precursorAdduct": "Adduct",
    "inchiKey": "InChIKey",
}
_OTHER_COLUMNS = (
    "id libLSID accession peptideModSeq precursorMZ moleculeName copies SpecIDinFile fileName "
    "retentionTime ionMobility ionMobilityValue driftTimeMsec collisionalCrossSectionSqA"
)
# By a type's name, or by its id where the file has no table of names.
_MOBILITY_KEYS: dict[object, str | None] = {
    kind: key for id, (name, key) in MOBILITY_TYPES.items() for kind in (id, name)
}


def is_in(database: Database) -> bool:
    return database.has("RefSpectra", "id", "precursorMZ") and database.has("RefSpectraPeaks")


def read(database: Database) -> Stream:
    database.expect([*_KEYS, *_LOOKED_UP, *_LINKS, *_OTHER_COLUMNS.split()])
    for table, columns in _CHILDREN.items():
        database.index(table, "RefSpectraID")
        if columns:
            database.expect(columns)
            database.lose_other_columns(table, ["id", "RefSpectraID", *columns])
    database.lose_other_columns("Proteins", ["id", "accession"])
    database.lose_other_tables(
        ["LibInfo", "RefSpectra", "Proteins", *_CHILDREN, *_LOOKED_UP.values()]
    )
    return Stream(_header(database), batches(database, "RefSpectra", _Spectra(database).rows()))


def _header(database: Database) -> Header:
    info = {name: as_text(cell) for row in database.all_of("LibInfo") for name, cell in row.items()}
    stated = [(terms.FORMAT_VERSION, "1.0"), ("library creation software", "BiblioSpec")]
    identifier = taken(info, {"libLSID": terms.LIBRARY_IDENTIFIER})
    return Header(with_pairs(as_attributes([*stated, *identifier]), info.items()))


class _Spectra:
    """Each method takes out of a row what it maps. The rest is kept under its own names."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._looked_up = {
            column: {row.pop("id", None): row for row in database.all_of(table)}
            for column, table in _LOOKED_UP.items()
        }
        self._proteins = {
            row.get("id"): row.get("accession") for row in database.all_of("Proteins")
        }
        self._files_of_irt = files_of_irt(database, "RefSpectra", "fileID", "retentionTime")

    def rows(self) -> Iterator[tuple[int, Callable[[], Record]]]:
        for page in self._database.pages("RefSpectra"):
            children = {
                table: self._database.children(page, _SPECTRA, (table, "RefSpectraID"))
                for table in _CHILDREN
            }
            for rowid, row in page.items():
                own = {table: rows[rowid] for table, rows in children.items()}
                yield rowid, partial(self._record, row, own)

    def _record(self, row: Row, own: dict[str, list[Row]]) -> Record:
        if not isinstance(key := row.pop("id", None), int):
            raise FormatError(f"its id {excerpt(as_text(key))} is no integer")
        mz, intensity = _arrays(row.get("numPeaks"), own["RefSpectraPeaks"])
        cells, strays = blib_annotations.cells(own[_ANNOTATIONS], mz)
        if strays:
            self._database.lose("an annotation without a peak", f"spectrum {key}", strays)
        if not _with_best_run(row, own[_TIMES]):
            self._database.lose(f"the table {excerpt(_TIMES)}")
        has_irt = row.get("fileID") in self._files_of_irt
        mobility_type = row.get("ionMobilityType")
        for column, found in self._looked_up.items():
            if column in row and row[column] in found:
                row |= found[row.pop(column)]
        fields = _identity(row, own["Modifications"]) + _origin(row, has_irt)
        fields += _mobility(row, mobility_type) + taken(row, _KEYS)
        proteins = [self._proteins.get(link.get("ProteinId")) for link in own["RefSpectraProteins"]]
        fields += [("ProteinId", accession) for accession in proteins if accession]
        return Record(key, [*fields, *row.items()], mz, intensity, cells)


def _arrays(count: object, rows: list[Row]) -> tuple[Array, Array]:
    if len(rows) != 1 and (rows or count != 0):
        raise FormatError(f"it has {len(rows)} rows in RefSpectraPeaks: the file is damaged")
    if not isinstance(count, int):
        raise FormatError(f"its peak count {excerpt(as_text(count))} is no integer")

    def array(column: str, kind: np.dtype[Any]) -> Array:
        """BiblioSpec compresses an array only if that shortens it, but other writers always do."""
        data = rows[0].get(column, b"") if rows else b""
        size = count * kind.itemsize
        with suppress(FormatError):
            data = found if len(found := inflated(data, column)) == size else data
        if not isinstance(data, bytes) or len(data) != size:
            raise FormatError(
                f"its {column} does not agree with its peak count, {count}: the file is damaged"
            )
        return np.frombuffer(data, kind)

    return array("peakMZ", np.dtype("<f8")), array("peakIntensity", np.dtype("<f4"))


def _with_best_run(row: Row, runs: list[Row]) -> bool:
    """Fill in a spectrum from the run that it was chosen from. Says whether the runs hold no more.

    Early versions have the time and the mobility only there.
    """
    is_all = len(runs) <= 1
    best = next((run for run in runs if run.get("bestSpectrum") == 1), None)
    if best is None:
        return not runs
    if "SpectrumSourceID" in best:
        best["fileID"] = best["SpectrumSourceID"]
    for column, value in best.items():
        if value and column not in (*_LINKS, "id"):
            row[column] = row.get(column) or value
            is_all &= row[column] == value
    return is_all


def _identity(row: Row, modifications: list[Row]) -> Pairs:
    """The name and, as peptideModSeq rounds its masses, the ProForma from their own table."""
    sequence = as_text(row.pop("peptideModSeq", None) or row.get("peptideSeq"))
    charge = row.get("precursorCharge")
    fields = ion_name(sequence, charge) or taken(row, {"moleculeName": "CompoundName"})
    if not modifications:
        return fields
    listed = [(one.get("position"), one.get("mass")) for one in modifications]
    if form := _proforma(sequence, listed):
        return [*fields, ("ProForma", f"{form}/{charge}" if charge else form)]
    return [*fields, ("Modifications", ";".join(f"{at},{mass}" for at, mass in listed))]


def _proforma(sequence: str, listed: list[tuple[Any, Any]]) -> str | None:
    """None if the table does not fit the sequence, or lacks one of its modifications."""
    if not (match := re.fullmatch(r"(\[[^\]]*\]-?)?((?:[A-Z](?:\[[^\]]*\])*+)++)", sequence)):
        return None
    residues = re.findall(r"([A-Z])((?:\[[^\]]*\])*)", match[2])
    shifts = dict.fromkeys(range(1, len(residues) + 1), "")
    for position, mass in listed:
        if position not in shifts or not isinstance(mass, int | float) or not np.isfinite(mass):
            return None
        shifts[position] += f"[{np.format_float_positional(mass, sign=True, trim='0')}]"
    tagged = [at for at, (_, tag) in enumerate(residues, 1) if tag or (at == 1 and match[1])]
    if not all(shifts[at] for at in tagged):
        return None
    return "".join(letter + shifts[at] for at, (letter, _) in enumerate(residues, 1))


def _origin(row: Row, has_irt: bool) -> Pairs:
    """Where and when the spectrum was measured, and its precursor."""
    file = row.pop("fileName", None)
    is_predicted = is_predictor(file)
    time_key = TIME_KEYS.get(file) or ("iRT" if is_predicted or has_irt else "RTInMinutes")
    fields: Pairs = [] if file in (None, UNKNOWN_FILE, *TIME_KEYS) else [("SourceFile", file)]
    is_scan = as_text(row.get("SpecIDinFile")).isdecimal()
    keys = {
        "retentionTime": time_key,
        "precursorMZ": "Mz_exact" if is_predicted else "ExperimentalPrecursorMz",
        "SpecIDinFile": "ScanNumber" if is_scan else "spectrum ID in file",
    }
    if isinstance(row.get("copies"), int) and row["copies"] > 0:  # of which this is the best
        fields.append(("Nreps", f"1/{row.pop('copies')}"))
    return fields + taken(row, keys)


def _mobility(row: Row, type_id: Any) -> Pairs:
    """Version 6 brought the columns of today. Before it, a mobility was always a drift time."""
    keys = {
        "ionMobility": _MOBILITY_KEYS.get(row.get("ionMobilityType")),
        "driftTimeMsec": "DriftTime",  # versions 4 and 5
        "ionMobilityValue": {1: "DriftTime", 2: "CCS"}.get(type_id),  # versions 2 and 3
        "collisionalCrossSectionSqA": "CCS",
    }
    return taken(row, {c: key for c, key in keys.items() if key and row.get(c) not in (0, -1)})
