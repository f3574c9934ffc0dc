"""blib as we write it, held against plain sqlite3, pyteomics, the reference and our own reader."""

import io
import re
import sqlite3
import zlib

import numpy as np
import pytest
from database_support import blib, query
from hypothesis import given, settings
from hypothesis import strategies as st
from interop_support import offline  # noqa: F401
from legacy_support import load, warned
from peptide_support import their_peptide
from support import EXAMPLE, HEAD, files

import mzspeclib_h5 as mh

pytestmark = pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")

MINUTES = {"minute": 1, "second": 1 / 60}


def library(*spectra, peaks="147.1128\t10\n"):
    """Text, from the attributes of each spectrum by name. A value may be a pair with its unit."""
    lines = []
    for key, attributes in enumerate(spectra, 1):
        lines.append(f"<Spectrum={attributes.pop('key', key)}>")
        for group, (name, value) in enumerate(attributes.items(), 1):
            pairs = zip((name, "unit"), value) if isinstance(value, tuple) else [(name, value)]  # noqa: B905
            for one in (mh.Attribute.of(*pair) for pair in pairs):
                lines.append(f"[{group}]{one.accession}|{one.name}={one.text}")
        lines.append(f"<Peaks>\n{peaks}")
    return io.BytesIO((HEAD + "\n".join(lines)).encode())


def peptide(proforma="TSEAGLVK/2", **more):
    return {"MS:1003270": proforma, "selected ion m/z": 402.72672} | {
        name.replace("_", " "): value for name, value in more.items()
    }


def written(folder, source):
    """The blib, and the warnings."""
    return folder / "out.blib", " ".join(
        warned(mh.convert, source, folder / "out.blib", force=True)[1]
    )


def shifts(form):
    """What pyteomics finds on each residue, with the termini on the residues at the ends."""
    masses = [sum(tag.mass for tag in tags or ()) for _, tags in form.sequence]
    masses[0] += sum(tag.mass for tag in form.n_term or ())
    masses[-1] += sum(tag.mass for tag in form.c_term or ())
    return pytest.approx(masses, abs=1e-4)


def has_masses(spectrum):
    """The reference has cut Gln->pyro-Glu short in the sample that it wrote."""
    return spectrum.proforma and not re.search(r"\[Gl[nu]-\]", spectrum.proforma)


def to_minutes(spectrum):
    """The factor, if the spectrum has a time that is not the normalized one, in a known unit."""
    is_normalized = spectrum.retention_time == spectrum.normalized_retention_time
    if is_normalized and "retention time" not in spectrum.attributes:
        return None
    return MINUTES.get(spectrum.retention_time_unit)


def time_of(spectrum):
    factor = to_minutes(spectrum)
    if factor is None and spectrum.normalized_retention_time is not None:
        return spectrum.normalized_retention_time
    return spectrum.retention_time and pytest.approx(spectrum.retention_time * (factor or 1))


def check_with_sqlite(path, spectra):
    rows = query(
        path,
        "SELECT id, peptideSeq, precursorMZ, precursorCharge, retentionTime, ionMobility, "
        "peakMZ, peakIntensity FROM RefSpectra JOIN RefSpectraPeaks ON RefSpectraID = id "
        "ORDER BY id",
    )
    proteins = {row[0]: [] for row in rows}
    sql = "SELECT RefSpectraId, accession FROM RefSpectraProteins JOIN Proteins ON id = ProteinId"
    for id, accession in query(path, sql):
        proteins[id].append(accession)
    masses = {id: [0] * len(sequence) for id, sequence, *_ in rows}
    for id, position, mass in query(path, "SELECT RefSpectraID, position, mass FROM Modifications"):
        masses[id][position - 1] += mass
    for s, (id, *stated, mz, intensity) in zip(spectra, rows, strict=True):
        expected = [s.peptide, s.precursor_mz or 0, s.precursor_charge or 0]
        assert stated == [*expected, time_of(s), s.ion_mobility]
        assert proteins[id] == s.proteins
        assert not has_masses(s) or masses[id] == shifts(their_peptide(s.proforma))
        for data, values in ((mz, s.mz.astype("<f8")), (intensity, s.intensity.astype("<f4"))):
            assert (
                data if len(data) == values.nbytes else zlib.decompress(data)
            ) == values.tobytes()


def check_with_the_reference(path, spectra):
    from mzspeclib.backends.bibliospec import BibliospecSpectralLibrary

    reference = BibliospecSpectralLibrary(str(path))
    assert len(reference) == len(spectra)
    ids = [id for (id,) in query(path, "SELECT id FROM RefSpectra ORDER BY id")]
    for id, s in zip(ids, spectra, strict=True):
        if has_masses(s) and s.precursor_charge:
            theirs = reference.get_spectrum(id)
            assert theirs.precursor_mz == (s.precursor_mz or 0)
            assert theirs.get_attribute("MS:1000894|retention time") == time_of(s)
            assert [peak[0] for peak in theirs.peak_list] == s.mz.tolist()
            notation = theirs.get_analyte("1").get_attribute(
                "MS:1003270|proforma peptidoform ion notation"
            )
            form = their_peptide(notation)
            assert form.charge_state.charge == s.precursor_charge
            assert shifts(form).expected == shifts(their_peptide(s.proforma))
    reference.connection.close()


def check_with_our_reader(path, spectra):
    for s, back in zip(spectra, load(path.parent, path), strict=True):
        for fact in ("peptide", "precursor_mz", "precursor_charge", "proteins", "ion_mobility"):
            assert (getattr(back, fact) or None) == (getattr(s, fact) or None)
        assert back.retention_time == time_of(s)
        assert (back.retention_time_unit == "minute") == bool(to_minutes(s))
        assert np.array_equal(back.mz, s.mz)
        assert np.array_equal(back.intensity, s.intensity.astype(np.float32))
        if has_masses(s) and s.precursor_charge:
            assert shifts(their_peptide(back.proforma)).expected == shifts(
                their_peptide(s.proforma)
            )


@pytest.mark.parametrize("pattern", ["samples/[lo]*/*", "samples/mzspeclib/*", "cases/peptides/*"])
def test_every_library_of_peptides(samples, tmp_path, pattern):
    checked = 0
    for source in files(samples.parent, pattern):
        try:
            archive = tmp_path / "source.h5"
            mh.convert(source, archive, force=True)
        except mh.FormatError:  # the tests of the readers say which these are
            continue
        with mh.open(archive) as opened:
            keys = [int(key) for key in opened.keys()]  # noqa: SIM118
            chosen = keys[:: len(keys) // 15 + 1]
        mh.subset(archive, tmp_path / "some.h5", keys=chosen, force=True)
        spectra = [s for s in load(tmp_path, tmp_path / "some.h5") if not s.is_decoy]
        if spectra and all(s.peptide for s in spectra):
            path = written(tmp_path, tmp_path / "some.h5")[0]
            for check in (check_with_sqlite, check_with_the_reference, check_with_our_reader):
                try:
                    check(path, spectra)
                except Exception as error:
                    error.add_note(source.name)
                    raise
            checked += 1
    assert checked >= 8


def test_the_schema_holds_that_of_a_blib_from_bibliospec(samples, tmp_path):
    sql = (
        "SELECT m.name, c.name, c.type FROM sqlite_master m, pragma_table_info(m.name) c "
        "UNION SELECT name, tbl_name, '' FROM sqlite_master WHERE type = 'index'"
    )
    path, theirs = written(tmp_path, EXAMPLE)[0], samples / "legacy/msgf.blib"
    assert set(query(path, sql)) > set(query(theirs, sql))
    for sql in ("SELECT * FROM IonMobilityTypes LIMIT 3", "SELECT * FROM ScoreTypes LIMIT 1"):
        assert query(path, sql) == query(theirs, sql)


def test_what_skyline_reads_without_a_check(tmp_path):
    source = library(
        peptide(retention_time=(90, "second")), {}, peaks="147.1\t1\ty1\n200\t1\ta b\n"
    )
    path = written(tmp_path, source)[0]
    ((lsid, _, *numbers),) = query(path, "SELECT * FROM LibInfo")
    assert re.fullmatch(r"urn:lsid:[^:]+:spectral_library:bibliospec:nr:[^:]+", lsid)
    assert numbers == [2, 1, 11]
    sql = "SELECT peptideModSeq, precursorMZ, precursorCharge, copies, numPeaks FROM RefSpectra"
    rows = query(path, sql) + query(path, "SELECT * FROM RefSpectraPeakAnnotations")
    assert len(rows) == 6
    assert None not in [cell for row in rows for cell in row]
    runs = query(
        path,
        "SELECT RefSpectraID, retentionTime, bestSpectrum FROM RetentionTimes "
        "JOIN SpectrumSourceFiles ON id = SpectrumSourceID",
    )
    assert runs == [(1, 1.5, 1), (2, None, 1)]


@pytest.mark.parametrize(
    ("proforma", "sequence", "modifications"),
    [
        ("AC[Carbamidomethyl]K/2", "AC[+57.021464]K", [(2, 57.021464)]),
        ("[Acetyl]-M[Oxidation]K/2", "M[+58.00548]K", [(1, 58.00548)]),
        ("AK[+8]-[Amidated]/2", "AK[+7.015984]", [(2, 7.015984)]),
        ("<[UNIMOD:4]@C>CQ[-17.03]/2", "C[+57.021464]Q[-17.03]", [(1, 57.021464), (2, -17.03)]),
    ],
)
def test_modifications_are_masses_on_residues(tmp_path, proforma, sequence, modifications):
    path = written(tmp_path, library(peptide(proforma)))[0]
    assert query(path, "SELECT peptideModSeq FROM RefSpectra") == [(sequence,)]
    assert query(path, "SELECT position, mass FROM Modifications") == modifications


@pytest.mark.parametrize("form", ["AC[Novel]K", "[Phospho]?ASTK", "<15N>ACK", "{Hex}ANK"])
def test_a_modified_peptide_is_never_written_as_unmodified(tmp_path, form):
    path, warnings = written(tmp_path, library(peptide(f"{form}/2")))
    assert query(path, "SELECT peptideModSeq FROM RefSpectra") == [(form,)]
    assert "as the source spells it" in warnings
    assert load(tmp_path, path)[0].name == f"{form}/2"


def test_decoys_are_left_out_with_a_count(tmp_path):
    decoy = {"spectrum origin type": "unnatural peptidoform decoy spectrum"}
    spectra = [peptide("AC[+57]K/2") | decoy, peptide("AM[+16]K/2"), peptide() | decoy]
    path, warnings = written(tmp_path, library(*spectra, peaks="147.1\t1\ty1\n"))
    assert re.search("decoys.*left out \\(2 times, first at spectrum 1", warnings)
    assert [(s.key, s.proforma, s.annotations) for s in load(tmp_path, path)] == [
        (2, "AM[+16.0]K/2", ["y1"])
    ]
    assert load(tmp_path, written(tmp_path, library(peptide() | decoy))[0]) == []


def test_times_on_other_scales_are_kept_apart(tmp_path):
    run = {"constituent spectrum file": "run.raw"}
    source = library(
        peptide(retention_time=(90, "second"), normalized_retention_time=7) | run,
        peptide(normalized_retention_time=7) | run,
        peptide(retention_time=90),
    )
    path, warnings = written(tmp_path, source)
    sql = "SELECT retentionTime, fileName FROM RefSpectra s JOIN SpectrumSourceFiles f"
    assert query(path, f"{sql} ON f.id = fileID") == [
        (1.5, "run.raw"),
        (7, "normalized retention times"),
        (90, "retention times of unknown unit"),
    ]
    assert warnings.count("can't be put in minutes") == 2
    found = [(s.retention_time_unit, s.normalized_retention_time) for s in load(tmp_path, path)]
    assert found == [("minute", None), (None, 7), (None, None)]


def test_mobility_has_its_type(tmp_path):
    given = {"MS:1002476": 21.5, "MS:1002815": 0.91, "MS:1001581": -45, "MS:1002954": 350.5}
    source = library(*(peptide() | {term: value} for term, value in given.items()))
    sql = "SELECT ionMobility, ionMobilityType, collisionalCrossSectionSqA FROM RetentionTimes"
    expected = [(21.5, 1, None), (0.91, 2, None), (-45, 3, None), (None, 0, 350.5)]
    assert query(written(tmp_path, source)[0], sql) == expected


@pytest.mark.parametrize(
    ("stated", "charge", "adduct"),
    [
        ({"adduct ion formula": "[M+Na]+"}, 1, "[M+Na]+"),
        ({"adduct ion formula": "M-H"}, -1, "[M-H]-"),
        ({"adduct ion formula": "[M+2H]"}, 2, "[M+2H]2+"),
        ({"adduct ion formula": "[M-H]-", "charge state": 1}, -1, "[M-H]-"),
        ({"adduct ion formula": "[M+H]+", "charge state": 2}, 2, ""),
        ({"adduct ion formula": "protonated", "scan polarity": "positive scan"}, 1, ""),
        ({"selected ion m/z": 195.0877}, 1, "[M+H]+"),
        ({"selected ion m/z": 96.0329, "charge state": -2}, -2, "[M-2H]2-"),
        ({"selected ion m/z": 217.0696}, 0, ""),
    ],
)
def test_small_molecules(tmp_path, stated, charge, adduct):
    key = "RYYVLZVUVIJVGH-UHFFFAOYSA-N"
    known = {"library spectrum name": "caffeine", "molecular formula": "C8H10N4O2", "InChIKey": key}
    path, warnings = written(tmp_path, library(known | stated))
    columns = (
        "peptideModSeq, moleculeName, chemicalFormula, inchiKey, precursorCharge, precursorAdduct"
    )
    expected = ("", "caffeine", "C8H10N4O2", key, charge, adduct)
    assert query(path, f"SELECT {columns} FROM RefSpectra") == [expected]
    assert ("no adduct" in warnings) == (not adduct)
    back = load(tmp_path, path)[0]
    assert (back.name, back.formula, back.inchikey, back.adduct or "") == (*expected[1:4], adduct)


def test_a_peptide_has_no_formula_and_the_warning_says_so(tmp_path):
    path, warnings = written(tmp_path, library(peptide(molecular_formula="C34H61N9O13")))
    assert query(path, "SELECT moleculeName, chemicalFormula FROM RefSpectra") == [("", "")]
    assert "'molecular formula' (1)" in warnings


def test_annotations_there_and_back(tmp_path):
    labels = ["y5-H2O^2", "y2/0.5,b3^2/-10ppm", "?", "", "1,2-diol, opened", "y5-44^2", "f{C7H7}"]
    peaks = "".join(f"{100 * at}\t1\t{label}\n" for at, label in enumerate(labels, 1))
    path = written(tmp_path, library(peptide(), peaks=peaks))[0]
    sql = "SELECT peakIndex, name, charge, round(mzTheoretical, 3), mzObserved"
    assert query(path, f"{sql} FROM RefSpectraPeakAnnotations LIMIT 3") == [
        (0, "y5-H2O", 2, 100, 100),
        (1, "y2", 1, 199.5, 200),
        (1, "b3", 2, 200.002, 200),
    ]
    back = load(tmp_path, path)[0]
    assert [label or "" for label in back.annotations] == [label.strip("?") for label in labels]
    assert back.peak_columns == []


def test_keys_are_ids_while_they_ascend(tmp_path):
    source = library(*(peptide(key=key) for key in (5, 70, 3, 2**40)))
    path, warnings = written(tmp_path, source)
    assert query(path, "SELECT id FROM RefSpectra ORDER BY id") == [(5,), (70,), (71,), (72,)]
    assert "next id (2 times, first at spectrum 3)" in warnings


def test_a_blib_goes_there_and_back(tmp_path):
    source = blib(tmp_path)
    columns = "id, peptideSeq, precursorMZ, retentionTime, SpecIDinFile, score, chemicalFormula"
    for sql in (f"SELECT {columns} FROM RefSpectra", "SELECT accession FROM Proteins"):
        assert query(written(tmp_path, source)[0], sql) == query(source, sql)


@settings(max_examples=25)
@given(st.text("a'\";-)%?\u00b5", min_size=1))
def test_text_stays_text(tmp_path_factory, text):
    name = f"x'); DROP TABLE RefSpectra; --{text}"
    source = library({"library spectrum name": name, "constituent spectrum file": name})
    path = written(tmp_path_factory.mktemp("text"), source)[0]
    assert query(path, "SELECT moleculeName, fileName FROM RefSpectra, SpectrumSourceFiles") == [
        (name, name)
    ]


def test_it_is_written_as_safely_as_any_target(tmp_path):
    target = written(tmp_path, EXAMPLE)[0]
    before = target.read_bytes()
    with pytest.raises(FileExistsError):
        mh.convert(EXAMPLE, target)
    with pytest.raises(mh.FormatError):
        mh.convert(library(peptide(), peaks="1,5\t2\n"), target, force=True)
    assert (list(tmp_path.iterdir()), target.read_bytes()) == ([target], before)
    mh.convert(EXAMPLE, out := io.BytesIO(), to="blib")
    assert out.getvalue() == before


def test_a_full_temporary_folder(tmp_path, monkeypatch):
    def small(path, connect=sqlite3.connect):
        (connection := connect(path)).execute("PRAGMA max_page_count = 4")
        return connection

    monkeypatch.setattr(sqlite3, "connect", small)
    with pytest.raises(OSError, match=r"temporary file.*full"):
        mh.convert(EXAMPLE, tmp_path / "out.blib")
    assert list(tmp_path.iterdir()) == []
