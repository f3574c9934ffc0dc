"""SpectraST's sptxt, held against its text."""

import io
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from legacy_support import load, pairs, peak_columns, warned
from peptide_support import precursor_error
from support import files

import mzspeclib_h5 as mh

SPTXT = """\
### tiny.sptxt  (Text version of tiny.splib)
### SpectraST (version 5.0)
### ===
Name: n[43]TS[167]EAGLVK/2
LibID: 0
PrecursorMZ: 463.7152
FullName: K.n[43]TS[167]EAGLVK.A/2 (CID)
Comment: Mods=2/-1,T,Acetyl/1,S,Phospho NAA=8 NMC=0 Nreps=2/3 Pep=Tryptic PrecursorIntensity=5000 \
Protein=2/P99901/sp|P99902|B_HUMAN RetentionTime=61.5,70.0,60.0 iRT=-2.5,1.0,-3.0 Spec=Consensus \
CollisionEnergy=28.0 NTT=2 IonMobility=0.91,0.92,0.90 Note="two words" TotalIonCurrent=1.8e+07
NumPeaks: 2
300.5\t10.0\tb3-80^2/0.01,m2:3/0.0\t2/2 0.0011|0.32
147.1\t99.5\ty1-18/0.01\t

Name: caffeine
LibID: 1
NumPeaks: 1
138.1 5
"""


def errors(folder):
    return [f.rule for f in mh.validate(folder / "loaded.h5").findings if f.level == "error"]


def test_the_samples_agree_with_their_text(samples, tmp_path):
    for path in files(samples, "*/*.sptxt"):
        spectra = load(tmp_path, path)
        assert errors(tmp_path) == []
        for spectrum, text in zip(spectra, path.read_text().split("\nName: ")[1:], strict=True):
            mz, intensity, labels = zip(*re.findall(r"(?m)^([\d.]+)\t(.+?)\t(.+?)\t", text))  # noqa: B905
            assert spectrum.mz.tolist() == list(map(float, mz))
            assert spectrum.intensity.tolist() == list(map(float, intensity))
            assert [a.count(",") for a in spectrum.annotations] == [a.count(",") for a in labels]
            assert spectrum.precursor_mz == float(re.search("PrecursorMZ: (.*)", text)[1])
            assert spectrum.proforma.count("[Phospho]") == text.count(",Phospho")
            assert abs(precursor_error(spectrum)) < 0.01


def test_fields_get_their_terms(tmp_path):
    peptide, molecule = load(tmp_path, SPTXT)
    assert errors(tmp_path) == []
    assert (peptide.key, peptide.name) == (1, "n[43]TS[167]EAGLVK/2")
    assert (peptide.proforma, peptide.is_decoy) == ("[Acetyl]-TS[Phospho]EAGLVK/2", False)
    assert peptide.proteins == ["P99901", "P99902"]
    assert (peptide.retention_time, peptide.retention_time_unit) == (61.5, "second")
    assert (peptide.normalized_retention_time, peptide.ion_mobility) == (-2.5, 0.91)
    assert peptide.normalized_collision_energy is None  # as it would be with Mods and iRT in MSP
    kept = {("RetentionTime", "61.5,70.0,60.0"), ("Note", "two words"), ("LibID", "0")}
    assert set(pairs(peptide.attributes)) >= kept
    assert peptide.annotations[1] == "y1-H2O/0.01"
    assert peak_columns(peptide) == {"replicate statistics": ["2/2 0.0011|0.32", ""]}
    assert (molecule.name, molecule.peptide, molecule.mz.tolist()) == ("caffeine", None, [138.1])


def test_the_terms_of_the_first_release_are_still_given(tmp_path):
    spectrum = load(tmp_path, SPTXT)[0]
    found = {a.name: a.value for a in (*spectrum.attributes, *spectrum.analytes[1].attributes)}
    expected = {
        "number of replicate spectra available": 3,
        "previous MSn-1 scan precursor intensity": 5000,
        "total ion current": 1.8e7,
        "number of residues": 8,
        "number of missed cleavages": 0,
        "number of enzymatic termini": 2,
        "cleavage agent name": "Trypsin",
    }
    assert {name: found.get(name) for name in expected} == expected


@pytest.mark.parametrize("mark", ["Spec=Decoy", "Spec=DECOY", "Spec=Raw Remark=DECOY_1"])
def test_decoys(tmp_path, mark):
    spectra = load(tmp_path, SPTXT.replace("Spec=Consensus", mark))
    assert ([s.is_decoy for s in spectra], errors(tmp_path)) == ([True, False], [])


def test_a_single_time_is_in_seconds_too(tmp_path):
    spectrum = load(tmp_path, SPTXT.replace(",70.0,60.0", ""))[0]
    assert (spectrum.retention_time, spectrum.retention_time_unit) == (61.5, "second")


@pytest.mark.parametrize("more", [0, 3000])
def test_the_preamble_becomes_library_attributes(tmp_path, more):
    load(tmp_path, SPTXT.replace("### ===", "### IMPORT FROM PepXML run.pep.xml\n" * more + "###"))
    with mh.open(tmp_path / "loaded.h5") as library:
        assert library.attributes["library creation software"] == "SpectraST"
        comments = pairs(library.attributes)
    assert (len(comments), comments[1]) == (2 + more, ("Comment", "SpectraST (version 5.0)"))


def test_without_a_preamble(tmp_path):
    spectrum = load(tmp_path, SPTXT.partition("===\n")[2])[0]
    assert (spectrum.retention_time, spectrum.proteins) == (61.5, ["P99901", "P99902"])


def test_bad_input(tmp_path):
    with pytest.raises(mh.FormatError, match=r"line 10.*comma"):
        load(tmp_path, SPTXT.replace("300.5", "300,5"))
    assert "cut off" in warned(load, tmp_path, SPTXT.partition("NumPeaks: 1")[0])[1][0]


@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")
@settings(max_examples=60)
@given(st.integers(80, len(SPTXT)), st.integers(0, 9), st.text('\n\t :=/,"[]-0A', max_size=4))
def test_a_mangled_sptxt_gives_all_its_spectra_or_our_error(at, length, text):
    mangled, out = SPTXT[:at] + text + SPTXT[at + length :], io.BytesIO()
    try:
        mh.convert(io.BytesIO(mangled.encode()), out, to="text")
    except mh.FormatError:
        return
    assert out.getvalue().count(b"<Spectrum=") >= mangled.count("\nName:")
