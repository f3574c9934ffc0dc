"""Writing MSP, MGF and transition tables."""

import csv
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from legacy_support import essentials, load, pairs, peaks, warned

import mzspeclib_h5 as mh

FORMATS = ["msp", "mgf", "tsv", "csv", "parquet"]
LIBRARY = """<mzSpecLib>
MS:1003186|library format version=1.0
MS:1003188|library name=small
<AttributeSet Spectrum=all>
MS:1000041|charge state=2
<AttributeSet Spectrum=decoy>
MS:1003072|spectrum origin type=MS:1003195|unnatural peptidoform decoy spectrum
<Cluster=1>
MS:1003268|spectrum cluster member spectrum keys=4,9
<Spectrum=4>
MS:1003061|library spectrum name==SUM(A1)
MS:1003208|experimental precursor monoisotopic m/z=500.25
[1]MS:1000894|retention time=1.5
[1]UO:0000000|unit=UO:0000031|minute
MS:1000896|normalized retention time=-12.5
[2]MS:1003275|other attribute name=Num Peaks
[2]MS:1003276|other attribute value=7
[3]MS:1003275|other attribute name=1 2
[3]MS:1003276|other attribute value=3
[4]MS:1003275|other attribute name=PEPMASS
[4]MS:1003276|other attribute value=none
<Analyte=1>
MS:1003270|proforma peptidoform ion notation=[UNIMOD:1]-AC[UNIMOD:4]M[Oxidation]K/2
<Peaks>
100.5\t1e-07\ty2-H2O^2/0.1ppm
200.123456789012\t3\tm2:3
300\t4
<Spectrum=9>
MS:1003212|library attribute set name=decoy
MS:1000744|selected ion m/z=600
MS:1000041|charge state=-1
<Analyte=1>
MS:1003169|proforma peptidoform sequence=<13C>A(CK)[+1.5]
<Peaks>
1\t2\t-odd: "text"
"""


def written(folder, format, text=LIBRARY):
    (folder / "in.txt").write_text(text)
    target = folder / f"out.{format}"
    return target, warned(mh.convert, folder / "in.txt", target, force=True)[1]


@pytest.mark.parametrize("format", FORMATS)
def test_we_read_what_we_write(tmp_path, format):
    target, (*_, warning) = written(tmp_path, format)
    first, second = spectra = load(tmp_path, target)
    assert essentials(spectra) == essentials(load(tmp_path, LIBRARY))
    assert first.name == "=SUM(A1)"
    time = (1.5, "minute") if format == "msp" else (90, "second")
    assert (first.attributes["retention time"], first.attributes["unit"]) == time
    assert second.attributes["spectrum origin type"] == "decoy spectrum"
    assert "clusters" in warning
    assert "library attributes" in warning
    if format == "mgf":
        assert "peak annotations" in warning
    else:
        assert first.annotations == ["y2-H2O^2/0.1ppm", "m2:3", ""]


@pytest.mark.parametrize("format", ["msp", "mgf"])
def test_matchms_reads_what_we_write(tmp_path, format):
    importing = pytest.importorskip("matchms.importing")
    read = getattr(importing, f"load_from_{format}")
    found = [
        (list(zip(s.peaks.mz, s.peaks.intensities, strict=True)), s.get("precursor_mz"))
        for s in read(str(written(tmp_path, format)[0]))
    ]
    assert found == [(peaks(s), s.precursor_mz) for s in load(tmp_path, LIBRARY)]


def test_msp_names_a_peptide_as_search_engines_expect(tmp_path):
    text = LIBRARY.replace("MS:1003061|library spectrum name==SUM(A1)\n", "")
    lines = written(tmp_path, "msp", text)[0].read_text().split("\n")
    assert lines[0] == "Name: ACMK/2"
    mods = "Mods=3/0,A,Acetyl/1,C,Carbamidomethyl/2,M,Oxidation"
    assert f"Comment: {mods} Parent=500.25 iRT=-12.5 MW=568.23381" in lines
    assert "MW: 566.21926" in lines


def test_a_name_does_not_become_a_peptide_on_the_way(tmp_path):
    text = LIBRARY.split("<Cluster")[0] + "<Spectrum=1>\nMS:1003061|library spectrum name=ACK/2\n"
    assert essentials(load(tmp_path, written(tmp_path, "msp", text)[0])) == [([], None, 2, None)]


def test_a_formula_stays_text_and_a_negative_number_a_number(tmp_path):
    with written(tmp_path, "csv")[0].open(newline="") as file:
        first, *_, last = csv.DictReader(file)
    assert (first["SpectrumName"], last["Annotation"]) == ("'=SUM(A1)", '\'-odd: "text"')
    assert (first["NormalizedRetentionTime"], last["PrecursorCharge"]) == ("-12.5", "-1")
    assert first["ModifiedPeptideSequence"] == "(UniMod:1)AC(UniMod:4)M(UniMod:35)K"
    ion = "FragmentType", "FragmentSeriesNumber", "FragmentLossType", "FragmentCharge"
    assert [first[name] for name in ion] == ["y", "2", "H2O", "2"]


@pytest.mark.parametrize("format", ["msp", "mgf"])
def test_fields_survive_and_nothing_is_said_if_nothing_is_lost(tmp_path, format):
    (tmp_path / "in.msp").write_text("Name: a\nIon_mode: N\nCE: 30eV\nLAB: x\nFormula: CO\n1 2\n")
    mh.convert(tmp_path / "in.msp", tmp_path / f"out.{format}")
    (spectrum,) = load(tmp_path, tmp_path / f"out.{format}")
    assert spectrum.attributes["scan polarity"] == "negative scan"
    assert spectrum.attributes["unit"] == "electronvolt"
    assert spectrum.analytes[1].attributes["molecular formula"] == "CO"
    assert pairs(spectrum.attributes) == [("LAB", "x")]


TEXTS = st.lists(
    st.sampled_from([*"\n\r\t \"'=,;:#-@aé", "END IONS", "Name", "1 2", "nan"]), max_size=5
).map("".join)
LABELS = TEXTS.map(lambda text: re.sub("[\t\r\n]", "", text))
NUMBERS = st.floats(allow_nan=False)


@settings(max_examples=12)
@given(
    st.sampled_from(FORMATS),
    st.lists(
        st.tuples(TEXTS, TEXTS, st.lists(st.tuples(NUMBERS, NUMBERS, LABELS), max_size=3)),
        min_size=1,
        max_size=3,
    ),
)
def test_no_text_can_change_the_peaks(tmp_path, format, drawn):
    with mh.create(tmp_path / "in.h5", force=True) as writer:
        for key, value, rows in drawn:
            mz, intensity, labels = zip(*rows, strict=True) if rows else ((), (), ())
            attributes = [
                mh.Attribute.of("MS:1003061", value),
                mh.Attribute.of("MS:1000744", 500.5),
                mh.Attribute.of("MS:1003275", key, 1),
                mh.Attribute.of("MS:1003276", value, 1),
            ]
            writer.write(
                mh.Spectrum(mz=mz, intensity=intensity, attributes=attributes, annotations=labels)
            )
    warned(mh.convert, tmp_path / "in.h5", tmp_path / f"out.{format}", force=True)
    back = load(tmp_path, tmp_path / f"out.{format}")
    assert essentials(back) == essentials(load(tmp_path, tmp_path / "in.h5"))
