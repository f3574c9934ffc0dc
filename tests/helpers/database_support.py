"""Small libraries in SQLite, built from SQL. Each takes further SQL that changes it."""

import sqlite3
import zlib
from contextlib import closing

import numpy as np

MZ, INTENSITY = [246.1812, 147.1128], [10.0, 99.5]
BLIB = """
CREATE TABLE LibInfo (libLSID TEXT, numSpecs INTEGER);
INSERT INTO LibInfo VALUES ('urn:lsid:example.org:tiny', 2);
CREATE TABLE RefSpectra (id INTEGER PRIMARY KEY, peptideSeq, peptideModSeq, precursorMZ,
    precursorCharge, copies, numPeaks, retentionTime, moleculeName, chemicalFormula,
    precursorAdduct, inchiKey, SpecIDinFile, fileID, ionMobility, ionMobilityType, score);
INSERT INTO RefSpectra VALUES
    (4, 'TCEAGLVK', 'TC[+57.0]EAGLVK', 439.22603, 2, 3, 2, 21.5, '', '', '', '', '17', 1, 0.91, 2,
        0.25),
    (9, '', '', 195.0877, 1, NULL, 2, NULL, 'caffeine', 'C8H10N4O2', '[M+H]',
        'RYYVLZVUVIJVGH-UHFFFAOYSA-N', 'index=7', 8, 0, 0, NULL);
CREATE TABLE RefSpectraPeaks (RefSpectraID, peakMZ, peakIntensity);
INSERT INTO RefSpectraPeaks VALUES (4, {packed_mz}, {intensity}), (9, {mz}, {packed_intensity});
CREATE TABLE RefSpectraPeakAnnotations (id INTEGER PRIMARY KEY, RefSpectraID, peakIndex, name,
    formula, inchiKey, otherKeys, charge, adduct, comment, mzTheoretical, mzObserved);
CREATE TABLE Modifications (RefSpectraID, position, mass);
INSERT INTO Modifications VALUES (4, 2, 57.021464);
CREATE TABLE Proteins (id, accession);
INSERT INTO Proteins VALUES (1, 'P99901'), (2, 'P99902');
CREATE TABLE RefSpectraProteins (RefSpectraId, ProteinId);
INSERT INTO RefSpectraProteins VALUES (4, 1), (4, 2);
CREATE TABLE SpectrumSourceFiles (id, fileName);
INSERT INTO SpectrumSourceFiles VALUES (1, 'run.mzML');
CREATE TABLE IonMobilityTypes (id, ionMobilityType);
INSERT INTO IonMobilityTypes VALUES (0, 'none'), (1, 'driftTime(msec)'),
    (2, 'inverseK0(Vsec/cm^2)'), (3, 'compensation(V)');
CREATE TABLE RetentionTimes (RefSpectraID, SpectrumSourceID, retentionTime, bestSpectrum);
"""
DLIB = """
CREATE TABLE metadata (Key, Value);
INSERT INTO metadata VALUES ('version', '0.1.14');
CREATE TABLE entries (PrecursorMz, PrecursorCharge, PeptideModSeq, PeptideSeq, RTInSeconds, Score,
    MassEncodedLength, MassArray, IntensityArray, CorrelationArray, SourceFile);
INSERT INTO entries VALUES
    (439.22603, 2, 'TC[+57.0214635]EAGLVK', 'TCEAGLVK', 1290.0, 0.25, 16, {packed_mz},
        {packed_intensity}, NULL, 'run.mzML'),
    (460.23131, 2, '[42.010565]VLGAEC[57.021464]TK', 'VLGAECTK', 100.0, 0.25, 16, {packed_mz},
        {packed_intensity}, NULL, 'run.mzML');
CREATE TABLE peptidetoprotein (PeptideSeq, isDecoy, ProteinAccession);
INSERT INTO peptidetoprotein VALUES ('TCEAGLVK', 0, 'P99901'), ('TCEAGLVK', NULL, 'P99902'),
    ('VLGAECTK', 'true', 'DECOY_P99901');
"""
PQP = """
CREATE TABLE PROTEIN (ID INT PRIMARY KEY, PROTEIN_ACCESSION, DECOY);
INSERT INTO PROTEIN VALUES (0, 'P99901', 0), (1, 'P99902', 0);
CREATE TABLE PEPTIDE_PROTEIN_MAPPING (PEPTIDE_ID INT, PROTEIN_ID INT);
INSERT INTO PEPTIDE_PROTEIN_MAPPING VALUES (0, 0), (0, 1);
CREATE TABLE PEPTIDE (ID INT PRIMARY KEY, UNMODIFIED_SEQUENCE, MODIFIED_SEQUENCE, DECOY);
INSERT INTO PEPTIDE VALUES (0, 'TCEAGLVK', 'TC(UniMod:4)EAGLVK', 0), (1, 'LGAESTVK', 'LGAESTVK', 1);
CREATE TABLE PRECURSOR_PEPTIDE_MAPPING (PRECURSOR_ID INT, PEPTIDE_ID INT);
INSERT INTO PRECURSOR_PEPTIDE_MAPPING VALUES (7, 0), (3, 1);
CREATE TABLE COMPOUND (ID INT PRIMARY KEY, COMPOUND_NAME, SUM_FORMULA, SMILES, ADDUCTS, DECOY);
INSERT INTO COMPOUND VALUES (0, 'caffeine', 'C8H10N4O2', '', '[M+H]+', 0);
CREATE TABLE PRECURSOR_COMPOUND_MAPPING (PRECURSOR_ID INT, COMPOUND_ID INT);
INSERT INTO PRECURSOR_COMPOUND_MAPPING VALUES (5, 0);
CREATE TABLE PRECURSOR (ID INT PRIMARY KEY, TRAML_ID, PRECURSOR_MZ, CHARGE, LIBRARY_RT,
    LIBRARY_DRIFT_TIME, DECOY);
INSERT INTO PRECURSOR VALUES (7, 'a', 439.2260312345678, 2, -4.5, 0.91, 0),
    (3, 'b', 402.72672, 2, 20.0, -1, 1), (5, 'c', 195.0877, 1, 3.0, -1, 0);
CREATE TABLE TRANSITION_PRECURSOR_MAPPING (TRANSITION_ID INT, PRECURSOR_ID INT);
INSERT INTO TRANSITION_PRECURSOR_MAPPING VALUES (0, 7), (1, 3), (2, 7), (3, 5);
CREATE TABLE TRANSITION (ID INT PRIMARY KEY, TRAML_ID, PRODUCT_MZ, CHARGE, TYPE, ORDINAL,
    DETECTING, IDENTIFYING, LIBRARY_INTENSITY, DECOY);
INSERT INTO TRANSITION VALUES (0, 'a1', 246.1812, 1, 'y', 2, 1, 0, 10.0, 0),
    (1, 'b1', 147.1128, 1, 'y', 1, 1, 0, 1.0, 0), (2, 'a2', 147.1128, 1, 'y', 1, 0, 1, 99.5, 0),
    (3, 'c1', 138.0662, NULL, '', -1, 1, 0, 5.0, 0);
"""


def blob(values, kind, packed=True):
    data = np.array(values, kind).tobytes()
    return f"x'{(zlib.compress(data) if packed else data).hex()}'"


def database(path, script, order="<"):
    arrays = {"mz": (MZ, f"{order}f8"), "intensity": (INTENSITY, f"{order}f4")}
    blobs = {name: blob(*array, packed=False) for name, array in arrays.items()}
    blobs |= {f"packed_{name}": blob(*array) for name, array in arrays.items()}
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(f"PRAGMA synchronous = OFF; {script.format(**blobs)}")
    return path


def blib(folder, change=""):
    return database(folder / "tiny.blib", BLIB + change)


def dlib(folder, change=""):
    return database(folder / "tiny.dlib", DLIB + change, ">")


def pqp(folder, change=""):
    return database(folder / "tiny.pqp", PQP + change)


def query(path, sql):
    """The rows of a database by plain sqlite3, which here writes nothing beside it."""
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as connection:
        return connection.execute(sql).fetchall()
