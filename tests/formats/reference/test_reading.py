"""sptxt, blib, dlib and elib, held against plain sqlite3 and the text."""

import gzip
import io
import re
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from interop_support import converted, offline, pairs, unit_of  # noqa: F401

import mzspeclib_h5 as mh

SPTXT = """\
### tiny.sptxt  (Text version of tiny.splib)
### SpectraST (version 5.0)
### ===
Name: n[43]Q[111]AS[167]K/2
LibID: 0
PrecursorMZ: 269.60
FullName: K.n[43]Q[111]AS[167]K.A/2 (CID)
Comment: CollisionEnergy=28 Mods=3/-1,Q,Acetyl/0,Q,Gln->pyro-Glu/2,S,Phospho Nreps=2/3 \
Protein=2/P1/P2 RetentionTime=61.5,70.0,60.0 Note="two words" Note=007 Lone NAA=many
NumPeaks: 2
300.5\t10.0\tb3-80^2/0.01,m2:3/0.0\t2/2 0.1
147.1\t99.5\ty1-18/0.01\t

Name: caffeine
LibID: 1
NumPeaks: 1
138.1 5
"""
MZ, INTENSITY = [300.5, 147.1], [10.0, 99.5]
BLIB = """
CREATE TABLE LibInfo (libLSID TEXT, numSpecs INTEGER);
INSERT INTO LibInfo VALUES ('urn:lsid:example.org:tiny', 2);
CREATE TABLE RefSpectra (id INTEGER PRIMARY KEY, peptideSeq, peptideModSeq, precursorMZ,
    precursorCharge, numPeaks, retentionTime, moleculeName, chemicalFormula, SpecIDinFile, fileID,
    ionMobility);
INSERT INTO RefSpectra VALUES
    (4, 'ACK', 'AC[+57.0]K', 189.6, 2, 2, 1.5, '', '', 'index=7', 9, 0.91),
    (9, '', '', 195.09, 1, 2, NULL, 'caffeine', 'C8H10N4O2', NULL, NULL, NULL);
CREATE TABLE RefSpectraPeaks (RefSpectraID, peakMZ, peakIntensity);
CREATE TABLE Modifications (RefSpectraID, position, mass);
INSERT INTO Modifications VALUES (4, 2, 57.021464), (4, 1, 42.010565);
CREATE TABLE Proteins (id, accession);
INSERT INTO Proteins VALUES (1, 'P1');
CREATE TABLE RefSpectraProteins (RefSpectraId, ProteinId);
INSERT INTO RefSpectraProteins VALUES (4, 1);
CREATE TABLE RetentionTimes (RefSpectraID, retentionTime);
"""
DLIB = """
CREATE TABLE entries (PrecursorMz, PrecursorCharge, PeptideModSeq, PeptideSeq, RTInSeconds, Score,
    MassArray, IntensityArray, CorrelationArray);
CREATE TABLE peptidetoprotein (PeptideSeq, isDecoy, ProteinAccession);
INSERT INTO peptidetoprotein VALUES ('ACK', NULL, 'P1'), ('ACK', 1, 'D1'), ('CAK', 'true', 'D2');
"""


def database(path, script, insert, rows, change):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
        connection.executemany(insert, rows)
        connection.executescript(change)
        connection.commit()
    return path


def blib(folder, change=""):
    mz, intensity = np.array(MZ, "<f8").tobytes(), np.array(INTENSITY, "<f4").tobytes()
    rows = [(4, zlib.compress(mz), intensity), (9, mz, zlib.compress(intensity))]
    insert = "INSERT INTO RefSpectraPeaks VALUES (?, ?, ?)"
    return database(folder / "tiny.blib", BLIB, insert, rows, change)


def dlib(folder, change="", intensity=INTENSITY):
    arrays = [
        zlib.compress(np.array(*form).tobytes()) for form in ((MZ, ">f8"), (intensity, ">f4"))
    ]
    rows = [("[42.01]AC[+57.02]K", "ACK", *arrays), ("C[UNIMOD:4]AK", "CAK", *arrays)]
    insert = "INSERT INTO entries VALUES (189.6, 2, ?, ?, 100.0, 0.25, ?, ?, NULL)"
    return database(folder / "tiny.elib", DLIB, insert, rows, change)


def sptxt(folder, text=SPTXT):
    (folder / "tiny.sptxt").write_text(text)
    return folder / "tiny.sptxt"


def spectra_of(source, folder):
    with mh.open(converted(source, folder)) as library:
        return list(library)


@pytest.mark.parametrize(
    ("name", "count", "query", "order"),
    [
        (
            "msgf.blib",
            5,
            "SELECT precursorMZ, precursorCharge, peakMZ, peakIntensity "
            "FROM RefSpectra JOIN RefSpectraPeaks ON RefSpectraID = id ORDER BY id",
            "<",
        ),
        (
            "myPrositLib.dlib",
            99,
            "SELECT PrecursorMz, PrecursorCharge, MassArray, IntensityArray FROM entries",
            ">",
        ),
    ],
)
def test_a_database_sample_agrees_with_sqlite(samples, tmp_path, name, count, query, order):
    path = samples / "legacy" / name
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as connection:
        rows = connection.execute(query).fetchall()
    spectra = spectra_of(path, tmp_path)
    assert len(spectra) == count
    for spectrum, (precursor, charge, mz, intensity) in zip(spectra, rows, strict=True):
        assert (spectrum.precursor_mz, spectrum.precursor_charge) == (precursor, charge)
        assert "charge state" not in spectrum.attributes
        assert spectrum.analytes[1].attributes["charge state"] == charge
        assert np.array_equal(spectrum.mz, np.frombuffer(zlib.decompress(mz), order + "f8"))
        expected = np.frombuffer(zlib.decompress(intensity), order + "f4")
        assert np.array_equal(spectrum.intensity, expected)


def test_the_sptxt_sample_agrees_with_its_text(samples, tmp_path):
    path = samples / "legacy" / "small_phospho_spectrast.sptxt"
    spectra = spectra_of(path, tmp_path)
    assert len(spectra) == 3
    for spectrum, text in zip(spectra, path.read_text().split("\nName: ")[1:], strict=True):
        mz, intensity, annotations = zip(*re.findall(r"(?m)^([\d.]+)\t(.+?)\t(.+?)\t", text))  # noqa: B905
        assert spectrum.mz.tolist() == list(map(float, mz))
        assert spectrum.intensity.tolist() == list(map(float, intensity))
        for ours, written in zip(spectrum.annotations, annotations, strict=True):
            assert ours == written or len(mh.parse_annotations(ours)) == written.count(",") + 1
            assert ours.count("-98") == written.count("-98")
        assert spectrum.precursor_mz == float(re.search("PrecursorMZ: (.*)", text)[1])
        assert spectrum.analytes[1].attributes["MS:1003270"].count("[Phospho]") == text.count(
            ",Phospho"
        )


def test_sptxt_keeps_what_the_reference_would_drop_or_guess(tmp_path):
    peptide, molecule = spectra_of(sptxt(tmp_path), tmp_path)
    assert (peptide.key, peptide.precursor_mz, peptide.precursor_charge) == (1, 269.6, 2)
    analyte = peptide.analytes[1].attributes
    assert analyte["MS:1003270"] == "[Acetyl]-Q[Gln->pyro-Glu]AS[Phospho]K/2"
    assert analyte.get_all("protein accession") == ["P1", "P2"]
    assert peptide.attributes["number of replicate spectra available"] == 3
    assert peptide.attributes["retention time"] == 61.5
    assert "collision energy" not in peptide.attributes  # its unit is unknown
    kept = {"CollisionEnergy": "28", "Note": "007", "Lone": "", "NAA": "many", "LibID": "0"}
    assert pairs(peptide.attributes).items() >= kept.items()
    assert "two words" in peptide.attributes.get_all("other attribute value")
    assert peptide.annotations == ["b3-80^2/0.01,m2:3/0.0", "y1-H2O/0.01"]
    assert peptide.peak_columns == [["2/2 0.1", ""]]
    assert (molecule.name, molecule.analytes, molecule.mz.tolist()) == ("caffeine", {}, [138.1])


@pytest.mark.parametrize("mods", ["0", "1/2,S,Phospho", "3/-1,Q,Acetyl/0,Q,Methyl/1,S,Phospho"])
def test_modifications_that_do_not_fit_give_no_proforma(tmp_path, mods):
    text = re.sub(r"Mods=\S+", f"Mods={mods}", SPTXT)
    spectrum = spectra_of(sptxt(tmp_path, text), tmp_path)[0]
    assert "MS:1003270" not in spectrum.analytes[1].attributes
    assert pairs(spectrum.attributes)["Mods"] == mods


def test_blib_with_peptides_and_small_molecules(tmp_path):
    peptide, molecule = spectra_of(blib(tmp_path), tmp_path)
    assert (peptide.key, peptide.name, molecule.key) == (4, "AC[+57.0]K/2", 9)
    assert peptide.analytes[1].attributes["MS:1003270"] == "A[+42.010565]C[+57.021464]K/2"
    assert peptide.analytes[1].attributes["protein accession"] == "P1"
    assert unit_of(peptide.attributes, "retention time") == "minute"
    assert "scan number" not in peptide.attributes
    kept = {"fileID": "9", "ionMobility": "0.91", "spectrum ID in file": "index=7"}
    assert pairs(peptide.attributes) == kept
    assert (molecule.name, molecule.precursor_mz) == ("caffeine", 195.09)
    assert molecule.analytes[1].attributes["molecular formula"] == "C8H10N4O2"
    for spectrum in (peptide, molecule):
        assert (spectrum.mz.tolist(), spectrum.intensity.tolist()) == (MZ, INTENSITY)


def test_elib_with_modifications_and_decoys(tmp_path):
    shared, decoy = spectra_of(dlib(tmp_path), tmp_path)
    assert shared.analytes[1].attributes["MS:1003270"] == "[+42.01]-AC[+57.02]K/2"
    assert decoy.analytes[1].attributes["MS:1003270"] == "C[UNIMOD:4]AK/2"
    assert pairs(shared.attributes) == {"Score": "0.25", "decoy proteins": "D1"}
    assert "spectrum origin type" not in shared.attributes
    assert decoy.attributes["spectrum origin type"] == "decoy spectrum"
    assert decoy.attributes["retention time"] == 100
    assert unit_of(decoy.attributes, "retention time") == "second"


@pytest.mark.parametrize(
    ("make", "change", "lost"),
    [
        (blib, "INSERT INTO RetentionTimes VALUES (4, 1.4)", "table 'RetentionTimes'"),
        (dlib, "UPDATE entries SET CorrelationArray = x'00'", "column 'CorrelationArray'"),
    ],
)
def test_what_is_not_converted_is_reported(tmp_path, make, change, lost):
    with pytest.warns(mh.MzSpecLibWarning, match=lost):
        assert len(spectra_of(make(tmp_path, change), tmp_path)) == 2


@pytest.mark.parametrize("make", [sptxt, blib, dlib])
def test_the_content_decides_and_nothing_is_left_beside_it(tmp_path, monkeypatch, make):
    source = make(tmp_path)
    data = source.read_bytes()
    expected = converted(source, tmp_path, "plain.h5").read_bytes()
    assert sorted(tmp_path.iterdir()) == [tmp_path / "plain.h5", source]
    assert source.read_bytes() == data
    (tmp_path / "data.bin").write_bytes(gzip.compress(data))
    assert converted(tmp_path / "data.bin", tmp_path, "packed.h5").read_bytes() == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert converted("-", tmp_path, "piped.h5").read_bytes() == expected


def test_a_fresh_process_never_tries_the_network(tmp_path):
    """In this one, other tests have given the reference its vocabularies."""
    script = """if True:
        import socket, sys
        socket.socket.connect = socket.getaddrinfo = lambda *_, **__: sys.exit("network")
        import mzspeclib_h5 as mh, mzspeclib_h5.interop.mzspeclib, mzspeclib
        for source in sys.argv[1:]:
            mh.convert(source, source + ".h5")
            mzspeclib.SpectrumLibrary(filename=source + ".h5").write(source + ".mzSpecLib.h5")
    """
    sources = [make(tmp_path) for make in (sptxt, blib, dlib)]
    subprocess.run([sys.executable, "-c", script, *sources], check=True)
    assert len(list(tmp_path.glob("*.mzSpecLib.h5"))) == 3


def test_changes_that_are_still_in_the_write_ahead_log_are_read(tmp_path):
    source = dlib(tmp_path)
    with closing(sqlite3.connect(source)) as writer:
        writer.executescript("PRAGMA journal_mode = WAL; UPDATE entries SET PrecursorMz = 7.5")
        assert spectra_of(source, tmp_path)[0].precursor_mz == 7.5


def cut(path):
    path.write_bytes(path.read_bytes()[:5000])
    return path


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda at: blib(at, "DROP TABLE RefSpectra"), "another program's SQLite.*LibInfo"),
        (lambda at: dlib(at, "ALTER TABLE entries DROP MassArray"), "another program's SQLite"),
        (lambda at: blib(at, "DELETE FROM RefSpectraPeaks"), "row 1 of RefSpectra"),
        (lambda at: blib(at, "UPDATE RefSpectra SET numPeaks = 1"), "peak count"),
        (lambda at: dlib(at, "UPDATE entries SET MassArray = x'00'"), "row 1 of entries"),
        (lambda at: dlib(at, intensity=[1, 2, 3]), "more intensities"),
        (lambda at: cut(blib(at)), "malformed"),
        (lambda at: sptxt(at, SPTXT.replace("300.5", "300,5")), "line 10, spectrum 1.*no peak"),
        (lambda at: sptxt(at, SPTXT.partition("NumPeaks: 1")[0]), "spectrum 2.*cut off"),
    ],
)
def test_bad_input_is_refused(tmp_path, make, message):
    source = make(tmp_path)
    with pytest.raises(mh.FormatError, match=rf"tiny.*{message}"):
        converted(source, tmp_path)
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("make", [sptxt, blib, dlib])
def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch, make):
    for module in ("sptxt", "bibliospec", "encyclopedia"):
        monkeypatch.setitem(sys.modules, f"mzspeclib.backends.{module}", None)
    with pytest.raises(mh.MzSpecLibError, match=r"pip install 'mzspeclib-h5\[mzspeclib\]'"):
        converted(make(tmp_path), tmp_path)


@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")
@settings(max_examples=60)
@given(st.integers(80, len(SPTXT)), st.integers(0, 9), st.text('\n\t :=/,"[]-0A', max_size=4))
def test_a_mangled_sptxt_gives_all_its_spectra_or_our_error(at, length, text):
    mangled, out = SPTXT[:at] + text + SPTXT[at + length :], io.BytesIO()
    try:
        mh.convert(io.BytesIO(mangled.encode()), out, to="text")
    except mh.FormatError:
        return
    assert out.getvalue().count(b"<Spectrum=") == mangled.count("\nName:")
