"""What blib, dlib, elib and PQP say, held against plain sqlite3 and pyteomics."""

import zlib

import numpy as np
import pytest
from database_support import INTENSITY, MZ, blib, dlib, pqp, query
from legacy_support import load, pairs, peak_columns, peaks, warned
from peptide_support import precursor_error

import mzspeclib_h5 as mh

PEAKS = list(zip(MZ, INTENSITY, strict=True))


def valid(folder, source):
    """The spectra, once they have passed `validate` and pyteomics has found their masses right."""
    spectra = load(folder, source)
    assert [f.rule for f in mh.validate(folder / "loaded.h5").findings if f.level == "error"] == []
    for s in (s for s in spectra if s.peptide):  # an instrument may pick the second isotope
        errors = [precursor_error(s) - isotope / s.precursor_charge for isotope in (0, 1.00335)]
        assert min(map(abs, errors)) < 0.01
    return spectra


@pytest.mark.filterwarnings("ignore:.*is not converted")
@pytest.mark.parametrize(
    ("name", "count"),
    [("legacy/msgf.blib", 5), ("legacy/myPrositLib.dlib", 99), ("other/BCS_hela.elib", 111)],
)
def test_a_sample_agrees_with_sqlite(samples, tmp_path, name, count):
    sql = "SELECT rowid, PrecursorMz, PrecursorCharge, RTInSeconds, MassArray, IntensityArray"
    sql, order = f"{sql} FROM entries ORDER BY rowid", ">"
    if name.endswith("blib"):
        sql = "SELECT id, precursorMZ, precursorCharge, retentionTime, peakMZ, peakIntensity"
        sql, order = f"{sql} FROM RefSpectra JOIN RefSpectraPeaks ON RefSpectraID = id", "<"
    spectra = valid(tmp_path, samples / name)
    assert len(spectra) == count
    for s, (*stated, mz, intensity) in zip(spectra, query(samples / name, sql), strict=True):
        assert [s.key, s.precursor_mz, s.precursor_charge, s.retention_time] == stated
        assert np.array_equal(s.mz, np.frombuffer(zlib.decompress(mz), f"{order}f8"))
        assert np.array_equal(s.intensity, np.frombuffer(zlib.decompress(intensity), f"{order}f4"))
        assert s.ion_mobility is None
        assert bool(s.proteins) == name.endswith("elib")  # Prosit's are all "unkown"


def test_the_pqp_sample_agrees_with_sqlite(samples, tmp_path):
    spectra = valid(tmp_path, path := samples / "other/osw.pqp")
    sql = "SELECT ID, PRECURSOR_MZ, CHARGE, LIBRARY_RT, DECOY FROM PRECURSOR ORDER BY rowid"
    assert len(spectra) == 44
    for s, (id, *stated) in zip(spectra, query(path, sql), strict=True):
        assert [s.precursor_mz, s.precursor_charge, s.retention_time, s.is_decoy] == stated
        transitions = query(
            path,
            "SELECT PRODUCT_MZ, LIBRARY_INTENSITY, replace(ANNOTATION, '^1', '') FROM TRANSITION "
            f"JOIN TRANSITION_PRECURSOR_MAPPING ON TRANSITION_ID = ID WHERE PRECURSOR_ID = {id}",
        )
        assert list(zip(s.mz, s.intensity, s.annotations, strict=True)) == transitions
        proteins = query(
            path,
            "SELECT 1 FROM PRECURSOR_PEPTIDE_MAPPING NATURAL JOIN PEPTIDE_PROTEIN_MAPPING "
            f"WHERE PRECURSOR_ID = {id}",
        )
        assert (len(s.proteins), s.ion_mobility) == (len(proteins), None)


def test_blib_with_a_peptide_and_a_small_molecule(tmp_path):
    peptide, molecule = valid(tmp_path, blib(tmp_path))
    assert (peptide.key, peptide.name, molecule.key) == (4, "TC[+57.0]EAGLVK/2", 9)
    assert (peptide.proforma, peptide.proteins) == ("TC[+57.021464]EAGLVK/2", ["P99901", "P99902"])
    assert (peptide.retention_time, peptide.retention_time_unit) == (21.5, "minute")
    stated = {
        "experimental precursor monoisotopic m/z": 439.22603,
        "constituent spectrum file": "run.mzML",
        "number of replicate spectra available": 3,
        "scan number": 17,
    }
    assert {name: peptide.attributes[name] for name in stated} == stated
    assert ("score", "0.25") in pairs(peptide.attributes)
    assert (molecule.name, molecule.peptide, molecule.precursor_mz) == ("caffeine", None, 195.0877)
    assert (molecule.formula, molecule.inchikey[:14]) == ("C8H10N4O2", "RYYVLZVUVIJVGH")
    assert molecule.adduct.startswith("[M+H]")
    assert {("fileID", "8"), ("spectrum ID in file", "index=7")} <= set(pairs(molecule.attributes))
    assert peaks(peptide) == peaks(molecule) == PEAKS


DRIFT, INVERSE = "ion mobility drift time", "inverse reduced ion mobility"
VOLTAGE, AREA = "FAIMS compensation voltage", "collisional cross sectional area"
SET, RENAME = "UPDATE RefSpectra SET", "ALTER TABLE RefSpectra RENAME ionMobility TO"
NO_TYPES = "DROP TABLE IonMobilityTypes;"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("", {INVERSE: 0.91}),
        (NO_TYPES, {INVERSE: 0.91}),
        (f"{RENAME} IONMOBILITY", {INVERSE: 0.91}),
        (f"{SET} ionMobilityType = 1", {DRIFT: 0.91}),
        (f"{SET} ionMobilityType = 3, ionMobility = -45", {VOLTAGE: -45}),
        (f"{SET} ionMobility = 0", {}),
        (f"{SET} ionMobility = -1", {}),
        (f"{SET} ionMobilityType = 3, ionMobility = -1", {}),
        (f"{RENAME} collisionalCrossSectionSqA", {AREA: 0.91}),
        (f"{NO_TYPES} {RENAME} driftTimeMsec", {DRIFT: 0.91}),
        (f"{NO_TYPES} {RENAME} ionMobilityValue", {AREA: 0.91}),
        (f"{NO_TYPES} {RENAME} ionMobilityValue; {SET} ionMobilityType = 1", {DRIFT: 0.91}),
    ],
)
def test_blib_mobility_has_the_term_for_its_kind(tmp_path, change, expected):
    found = valid(tmp_path, blib(tmp_path, change))[0].attributes
    kinds = DRIFT, INVERSE, VOLTAGE, AREA
    assert {kind: found[kind] for kind in kinds if kind in found} == expected


def test_blib_mobility_is_still_found_under_its_column_name(tmp_path):
    load(tmp_path, blib(tmp_path))
    with mh.open(tmp_path / "loaded.h5") as library:
        assert list(library.find(where={"ionMobility": 0.91})) == [4]


def test_a_blib_of_the_first_version(tmp_path):
    kept = "id, peptideSeq, peptideModSeq, precursorMZ, precursorCharge, copies, numPeaks"
    gone = "Proteins RefSpectraProteins RefSpectraPeakAnnotations IonMobilityTypes RefSpectra"
    change = f"CREATE TABLE old AS SELECT {kept} FROM RefSpectra WHERE id = 4;"
    change += "".join(f"DROP TABLE {table};" for table in gone.split())
    change += "ALTER TABLE old RENAME TO RefSpectra; INSERT INTO RetentionTimes VALUES (4, 1, 9, 1)"
    (spectrum,) = valid(tmp_path, blib(tmp_path, change))
    assert (spectrum.key, spectrum.retention_time, peaks(spectrum)) == (4, 9, PEAKS)
    assert spectrum.attributes["constituent spectrum file"] == "run.mzML"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            f"DELETE FROM Modifications; {SET} peptideModSeq = 'TC[+57.02146]EAGLVK'",
            "TC[+57.02146]",
        ),
        (f"{SET} peptideModSeq = peptideSeq", "TC[+57.021464]"),
        (
            f"INSERT INTO Modifications VALUES (4, 1, 42.010565); {SET} precursorMZ = 460.23131, "
            "peptideModSeq = '[+42.0]TC[+57.0]EAGLVK'",
            "T[+42.010565]C[+57.021464]",
        ),
    ],
)
def test_blib_modifications(tmp_path, change, expected):
    source = blib(tmp_path, f"DELETE FROM RefSpectra WHERE id = 9; {change}")
    assert valid(tmp_path, source)[0].proforma == f"{expected}EAGLVK/2"


@pytest.mark.parametrize("position", [0, 1, 9])
def test_blib_modifications_that_contradict_the_sequence_are_kept_as_text(tmp_path, position):
    source = blib(tmp_path, f"UPDATE Modifications SET position = {position}")
    spectrum = valid(tmp_path, source)[0]
    assert spectrum.proforma == "TC[Carbamidomethyl]EAGLVK/2"  # as the precursor confirms
    assert ("Modifications", f"{position},57.021464") in pairs(spectrum.attributes)


def test_a_blib_modification_without_a_place_gives_no_proforma(tmp_path):
    change = "UPDATE Modifications SET position = 9, mass = 79.966331;"
    change += f"{SET} peptideModSeq = peptideSeq, precursorMZ = 450.69846"
    (spectrum, _), warnings = warned(load, tmp_path, blib(tmp_path, change))
    assert (spectrum.peptide, spectrum.proforma, len(warnings)) == ("TCEAGLVK", None, 1)


def annotated(folder, *rows):
    columns = "RefSpectraID, peakIndex, name, formula, charge, adduct, comment, mzObserved"
    change = f"INSERT INTO RefSpectraPeakAnnotations ({columns}) VALUES {', '.join(map(str, rows))}"
    return blib(folder, change.replace("\\t", "\t"))


def test_blib_annotations(tmp_path):
    source = annotated(
        tmp_path,
        (4, 0, "y2", "", 1, "[M+H]", "", MZ[0]),
        (4, 0, "y5++", "", 2, "", "", MZ[0]),
        (4, 2, "y1", "", 1, "", "", MZ[1]),  # counted from 1
        (9, 1, "ring, opened", "C6H7N3O", 1, "[M+H]", "a\tguess", MZ[1]),
    )
    peptide, molecule = valid(tmp_path, source)
    assert (peptide.annotations, peptide.peak_columns) == (["y2,y5^2", "y1"], [])
    assert molecule.annotations[1] == "ring, opened"
    cells = {name: column[1] for name, column in peak_columns(molecule).items()}
    assert cells == {"formula": "C6H7N3O", "charge": "1", "adduct": "[M+H]", "comment": "a guess"}


def test_a_blib_annotation_of_no_peak_is_reported(tmp_path):
    with pytest.warns(mh.MzSpecLibWarning, match="annotation without a peak.*spectrum 4"):
        spectrum = load(tmp_path, annotated(tmp_path, (4, 0, "y3", "", 1, "", "", 359.27)))[0]
    assert not any(spectrum.annotations or ())


def test_dlib_with_modifications_proteins_and_decoys(tmp_path):
    target, decoy = valid(tmp_path, dlib(tmp_path))
    assert (target.key, target.name, peaks(target)) == (1, "TC[+57.0214635]EAGLVK/2", PEAKS)
    assert (target.proforma, target.proteins) == (target.name, ["P99901", "P99902"])
    assert (target.retention_time, target.retention_time_unit) == (1290, "second")
    assert pairs(target.attributes) == [("Score", "0.25")]
    assert (target.is_decoy, decoy.is_decoy, decoy.peptide) == (False, True, "VLGAECTK")


def test_a_peptide_of_a_target_and_of_a_decoy_is_a_target(tmp_path):
    source = dlib(tmp_path, "INSERT INTO peptidetoprotein VALUES ('TCEAGLVK', 1, 'D1')")
    spectrum = load(tmp_path, source)[0]
    assert not spectrum.is_decoy
    assert ("decoy proteins", "D1") in pairs(spectrum.attributes)


@pytest.mark.parametrize(
    ("make", "change", "is_predicted", "is_irt"),
    [
        (dlib, "UPDATE entries SET SourceFile = 'Prosit'", True, True),
        (dlib, r"UPDATE entries SET SourceFile = 'C:\libs\hela.koina.csv'", True, True),
        (dlib, "UPDATE entries SET SourceFile = 'prosit_check_01.mzML'", False, False),
        (dlib, "UPDATE entries SET RTInSeconds = -12.5 WHERE rowid = 2", False, True),
        (dlib, "UPDATE entries SET RTInSeconds = -1 WHERE rowid = 2", False, False),
        (blib, "UPDATE SpectrumSourceFiles SET fileName = 'Prosit'", True, True),
        (blib, f"{SET} retentionTime = -3.5", False, True),
    ],
)
def test_predicted_precursors_and_normalized_times(tmp_path, make, change, is_predicted, is_irt):
    spectrum = valid(tmp_path, make(tmp_path, change))[0]
    assert spectrum.precursor_mz == 439.22603
    assert ("theoretical monoisotopic m/z" in spectrum.analytes[1].attributes) == is_predicted
    assert not is_predicted or not any("m/z" in a.name for a in spectrum.attributes)
    assert (spectrum.normalized_retention_time is not None) == is_irt
    assert ("retention time" in spectrum.attributes) != is_irt


def test_pqp_with_peptides_and_a_compound(tmp_path):
    target, decoy, compound = valid(tmp_path, pqp(tmp_path))
    assert (target.proforma, target.precursor_mz) == ("TC[UNIMOD:4]EAGLVK/2", 439.2260312345678)
    assert (target.proteins, target.normalized_retention_time) == (["P99901", "P99902"], -4.5)
    assert (peaks(target), target.annotations) == (PEAKS, ["y2", "y1"])
    assert peak_columns(target)["DetectingTransition"] == ["1", "0"]
    assert ("PqpPrecursorId", "7") in pairs(target.attributes)
    assert [s.is_decoy for s in (target, decoy, compound)] == [False, True, False]
    assert [s.ion_mobility for s in (target, decoy)] == [0.91, None]
    assert (compound.name, compound.formula, compound.adduct) == ("caffeine", "C8H10N4O2", "[M+H]+")


@pytest.mark.parametrize(
    ("stated", "expected"), [("y2-18^1", "y2-H2O"), ("y2-98/0.01", "y2-98/0.01"), ("b3-18", "y2")]
)
def test_a_pqp_has_its_losses_in_the_annotation(tmp_path, stated, expected):
    change = "ALTER TABLE TRANSITION ADD ANNOTATION;"
    change += f"UPDATE TRANSITION SET ANNOTATION = '{stated}' WHERE ID = 0"
    assert valid(tmp_path, pqp(tmp_path, change))[0].annotations == [expected, "y1"]


@pytest.mark.parametrize("label", ["NULL", "'same'"])
def test_pqp_precursors_stay_apart_whatever_their_labels(tmp_path, label):
    change = f"""
        INSERT INTO PRECURSOR SELECT 8, 0, PRECURSOR_MZ, 2, 9, -1, 0 FROM PRECURSOR WHERE ID = 7;
        INSERT INTO PRECURSOR_PEPTIDE_MAPPING VALUES (8, 0);
        UPDATE PRECURSOR SET TRAML_ID = {label}
    """
    assert [len(s.mz) for s in load(tmp_path, pqp(tmp_path, change))] == [2, 1, 1, 0]
