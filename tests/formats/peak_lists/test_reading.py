"""Reading MSP and MGF."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from legacy_support import essentials, load, pairs, peak_columns, peaks, proforma, warned

import mzspeclib_h5 as mh
from mzspeclib_h5 import limits
from mzspeclib_h5.formats import source
from mzspeclib_h5.formats.mapping.annotation_spellings import as_mzpaf
from mzspeclib_h5.formats.mapping.peptide_notation import to_proforma
from mzspeclib_h5.model import strings

THREE = [(70, 10), (76.5, 35), (80, 1000)]


@pytest.mark.parametrize(
    "lines",
    [
        "70\t10\n76.5\t35\n80\t1e3",
        "  70   10  \n76.5 35\n\n80 1.0E3",
        "70 10; 76.5 35;\n80 1000;",
        "70 10 ; 76.5 35 ;\n80 1000 ;",
        "70:10 76.5:35\n80:1000",
        "(70 10) (76.5 35) ( 80 1000)",
        "70 10 76.5 35\n80 1000",
        "70, 10\n76.5,35\n80, 1000",
        '70 10 "a; 1 2"; 76.5 35 "b"; 80 1000',
    ],
)
def test_spellings_of_peaks(tmp_path, lines):
    (spectrum,) = load(tmp_path, f"Name: a\nNum Peaks: 3\n{lines}")
    assert peaks(spectrum) == THREE


def test_numbers_after_a_peak_are_its_annotation_if_the_count_says_so(tmp_path):
    (spectrum,) = load(tmp_path, "Name: a\nNum Peaks: 1\n70\t10\t4498 4498\n")
    assert (peaks(spectrum), spectrum.annotations) == ([(70, 10)], ["4498 4498"])


@pytest.mark.parametrize("line", ["70,5 10", "70,5\t10,25", "70.5 10,25", "70,10", "1.070,5 3"])
def test_a_decimal_comma_is_refused(tmp_path, line):
    with pytest.raises(mh.FormatError, match=r"line 3: .*decimal point"):
        load(tmp_path, f"Name: a\nNum Peaks: 1\n{line}\n")


ENTRIES = {
    "no blank lines": "Name: a\nMW: 1\nNum Peaks: 1\n1 2\nName: b\nMW: 2\nNum Peaks: 1\n3 4\n",
    "name not first": "MW: 1\nNAME: a\nNumPeaks: 1\n1 2\nMW: 2\nNAME: b\nNumPeaks: 1\n3 4\n",
    "count first": "num_peaks: 1\nName: a\nMW: 1\n1 2\n\nnum_peaks: 1\nName: b\nMW: 2\n3 4\n",
    "count first, no blank": "NumPeaks: 1\nName: a\nMW: 1\n1 2\nNumPeaks: 1\nName: b\nMW: 2\n3 4\n",
    "no count": "Name: a\nMW: 1\n1 2\n\nName: b\nMW: 2\n3 4\n",
    "double spaced": "MW: 1\n\nName: a\n\n1 2\n\n\n\nMW: 2\n\nName: b\n\n3 4\n\n",
    "field after peaks": "Name: a\n1 2\nMW: 1\n\nName: b\n3 4\nMW: 2\n",
    "no peaks": "MW: 1\nName: a\nNum Peaks: 0\nMW: 2\nName: b\nNum Peaks: 0\n",
    "equals signs": "Name=a\nMW=1\nNum Peaks=1\n1 2\n\nName=b\nMW=2\nNum Peaks=1\n3 4\n",
}


@pytest.mark.parametrize("text", ENTRIES.values(), ids=ENTRIES)
def test_where_entries_start(tmp_path, text):
    found = [(s.key, s.name, pairs(s.attributes)) for s in load(tmp_path, text)]
    assert found == [(1, "a", [("MW", "1")]), (2, "b", [("MW", "2")])]


def test_entries_with_neither_peaks_nor_a_count_are_kept_with_a_warning(tmp_path):
    spectra, (warning,) = warned(load, tmp_path, "Name: a\nMW: 1\n\nMW: 2\nName: b\n")
    found = [(s.name, pairs(s.attributes)) for s in spectra]
    assert found == [("a", [("MW", "1")]), ("b", [("MW", "2")])]
    assert "or no MSP? (2 times, first at" in warning


@pytest.mark.parametrize("between", ["", "\n"])
@pytest.mark.parametrize("wrapped", [["20 40 eV"], ["1 2", "3 4; 5 6"]])
def test_a_wrapped_comment_is_no_peak(tmp_path, wrapped, between):
    entry = "\n".join(["Name: a", "Comment: at", *wrapped, "MW: 9", "Num Peaks: 1", "70 10", ""])
    spectra, (warning,) = warned(load, tmp_path, between.join([entry] * 2))
    assert [(s.name, peaks(s)) for s in spectra] == [("a", [(70, 10)])] * 2
    assert [text for key, text in pairs(spectra[1].attributes) if key == "unread line"] == wrapped
    assert "line 3" in warning


MGF = "CHARGE=2+\nCOM=run 1\n" + "BEGIN IONS\nTITLE=a\nPEPMASS=5 7\n1 2\nEND IONS\n" * 2


@pytest.mark.parametrize("text", [*ENTRIES.values(), MGF], ids=[*ENTRIES, "MGF"])
def test_blocks_change_nothing(tmp_path, monkeypatch, text):
    whole = load(tmp_path, "\n".join([text] * 3))
    assert len(whole) == 6
    monkeypatch.setattr(source, "BLOCK_BYTES", 100)
    assert load(tmp_path, "\n".join([text] * 3)) == whole


@pytest.mark.parametrize(
    ("line", "term", "value", "unit"),
    [
        ("PRECURSORMZ: 500.250", "selected ion m/z", 500.25, None),
        ('Comment: x="a b" Parent=500.25', "selected ion m/z", 500.25, None),
        ("Charge: 2+", "charge state", 2, None),
        ("Charge: 2-", "charge state", -2, None),
        ("Charge: +2", "charge state", 2, None),
        ("Ion_mode: P", "scan polarity", "positive scan", None),
        ('Comments: "ionization mode=Negative"', "scan polarity", "negative scan", None),
        ("RETENTIONTIME: 1.5", "retention time", 1.5, None),
        ("RT: 1.5 min", "retention time", 1.5, "minute"),
        ("RTINSECONDS: 90", "retention time", 90, "second"),
        ("Collision_energy: 30", "collision energy", 30, None),
        ("Collision_energy: 30eV", "collision energy", 30, "electronvolt"),
        ("Collision_energy: 30 %", "normalized collision energy", 30, "percent"),
        ("Comment: Nreps=2/6", "number of replicate spectra available", 6, None),
    ],
)
def test_known_keys(tmp_path, line, term, value, unit):
    (spectrum,) = load(tmp_path, f"Name: a\n{line}\n1 2\n")
    assert (spectrum.attributes[term], spectrum.attributes.get("unit")) == (value, unit)


def test_what_fits_no_term_is_kept(tmp_path):
    kept = [("Synon", "x"), ("Synon", "x"), ("InChI", ""), ("RT", "None"), ("CE", "20-40")]
    kept += [("PrecursorMZ", "6"), ("Comment", "made by=hand twice")]
    lines = "".join(f"{key}: {value}\n" for key, value in kept)
    (spectrum,) = load(tmp_path, f"Name: a\nParent: 5\n{lines}1 2\n")
    assert pairs(spectrum.attributes) == [*kept, ("by", "hand")]
    assert spectrum.precursor_mz == 5


def test_a_broken_line_is_kept_with_a_warning(tmp_path):
    text = "Name: a\nNum Peaks: 3\n1 2\n3d 4x\n5 6\n"
    (spectrum,), warnings = warned(load, tmp_path, text)
    assert peaks(spectrum) == [(1, 2), (5, 6)]
    assert pairs(spectrum.attributes) == [("unread line", "3d 4x")]
    assert "line 4: '3d 4x'" in warnings[0]
    assert "number of peaks differs" in warnings[1]


@pytest.mark.parametrize(
    ("sequence", "mods", "expected"),
    [
        ("ACK", "1/1,C,Carbamidomethyl", "AC[Carbamidomethyl]K"),
        ("ACK", "1/2,C,Carbamidomethyl", "AC[Carbamidomethyl]K"),
        ("QCK", "2(0,Q,Pyro-glu)(1,C,CAM)", "Q[Gln->pyro-Glu]C[Carbamidomethyl]K"),
        ("AK", "2/0,A,TMT6plex/1,K,Label:13C(6)", "[TMT6plex]-AK[Label:13C(6)]"),
        ("SK", "1/-1,S,Acetyl", "[Acetyl]-SK"),
        ("AM(O)K", "1/1,M,Oxidation", "AM[Oxidation]K"),
        ("AM(O)K", "0", "AM[Oxidation]K"),
        ("_[Acetyl (Protein N-term)]M[Oxidation (M)]K_", None, "[Acetyl]-M[Oxidation]K"),
        ("_(ac)M(ox)K_", None, "[Acetyl]-M[Oxidation]K"),
        (".(UniMod:1)AK.(UniMod:2)", None, "[UNIMOD:1]-AK-[UNIMOD:2]"),
        ("AC[Common Fixed:Carbamidomethyl on C]K", None, "AC[Carbamidomethyl]K"),
        ("+42.011AM+15.995K", None, "[+42.011]-AM[+15.995]K"),
        ("K.AC[+57.021]K.L", None, "AC[+57.021]K"),
        ("ACK", "1/0,C,CAM", None),
        ("ACK", "2/1,C,CAM", None),
        ("ACK", "1/2,K,TMT", None),
        ("ACK", "1/2,K,iTRAQ", None),
        ("AC[160]K", None, None),
        ("AC[160.03]K", None, None),
    ],
)
def test_peptides(sequence, mods, expected):
    assert to_proforma(sequence, mods) == expected


@pytest.mark.parametrize(
    ("fields", "expected", "charge"),
    [
        ("Name: ACK/2\nComment: Mods=1/1,C,CAM", "AC[Carbamidomethyl]K/2", 2),
        ("Name: ACK/3_1(1,C,CAM)_35eV", "AC[Carbamidomethyl]K/3", 3),
        ("Name: ACK/2\nComment: ModString=ACK//Carbamidomethyl@C2/2", None, 2),
        ("Name: ACK/2\nComment: Mods=1/0,K,Foo", None, 2),
        ("Name: ATP", None, None),
        ("Name: PC 16:0/18", None, None),
    ],
)
def test_the_peptide_of_an_entry(tmp_path, fields, expected, charge):
    (spectrum,), warnings = warned(load, tmp_path, f"{fields}\n1 2\n")
    assert len(warnings) == (expected is None and charge is not None)
    assert (proforma(spectrum), spectrum.precursor_charge) == (expected, charge)


def test_older_annotations():
    changed = {
        "y4-17^2/-0.02,b4-18/0.4": "y4-NH3^2/-0.02,b4-H2O/0.4",
        "y4-35i^2/0.1": "y4-H2O-NH3+i^2/0.1",
        "y4^2i/0.1": "y4+i^2/0.1",
        "?i": "?+i",
        "y1^1/0ppm": "y1/0ppm",
        "b2^2)/0.0ppm": "b2^2/0.0ppm",
        "b2(2+)": "b2^2",
    }
    same = ["y4-44", "y4-170", "p-18/0.1", "y4-18*/0.1", "y4-18,b2-44", "y9^10", "Int/PE", ""]
    result = as_mzpaf(strings.from_list([*changed, *same, None])).to_pylist()
    assert result == [*changed.values(), *same, None]


def test_nist_statistics_become_a_column(tmp_path):
    (spectrum,) = load(tmp_path, 'Name: a\n1\t2\t"y1/0.1 2/3 0.5"\n3\t4\n')
    assert spectrum.annotations == ["y1/0.1", ""]
    assert peak_columns(spectrum) == {"replicate statistics": ["2/3 0.5", ""]}


def test_mgf_parameters(tmp_path):
    text = (
        "# a search\nCOM=run 1\nCHARGE=2+\n"
        "BEGIN IONS\nTITLE=a: b=c\nPEPMASS=500.5 1e4\nSEQ=AM+15.995K\n1 2 1+\n3 4\nEND IONS\n"
        "begin ions\nCHARGE=1-\nPEPMASS=600\n; a remark\nend ions\n"
        "CHARGE=2+ and 3+\nBEGIN IONS\nPEPMASS=700\nEND IONS\n"
        "BEGIN IONS\nCHARGE=1+\nPEPMASS=800 5 4+\nEND IONS"
    )
    spectra = load(tmp_path, text)
    assert essentials(spectra) == [
        ([(1, 2), (3, 4)], 500.5, 2, "AM[+15.995]K/2"),
        ([], 600, -1, None),
        ([], 700, None, None),
        ([], 800, 4, None),
    ]
    assert (spectra[0].name, spectra[0].attributes["peak intensity"]) == ("a: b=c", 1e4)
    assert peak_columns(spectra[0]) == {"fragment charge": ["1+", ""]}
    assert pairs(spectra[2].attributes) == [("CHARGE", "2+ and 3+")]
    with mh.open(tmp_path / "loaded.h5") as library:
        assert pairs(library.attributes) == [("COM", "run 1"), ("CHARGE", "2+")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("BEGIN IONS\n1 2\n", "line 1: .* no END IONS"),
        ("BEGIN IONS\n1 2\nBEGIN IONS\n1 2\nEND IONS\n", "line 1: .* no END IONS"),
        ("BEGIN IONS\nEND IONS\nEND IONS\n", "line 3: .* no BEGIN IONS"),
        ("1 2\nBEGIN IONS\nEND IONS\n", "line 1: .* in no spectrum"),
    ],
)
def test_broken_mgf_is_refused(tmp_path, text, message):
    with pytest.raises(mh.FormatError, match=message):
        load(tmp_path, text)


PIECES = [
    *("Name: ", "AK/2", "Comment: ", "Mods=", "1/0,A,Acetyl", "Num Peaks: ", "PEPMASS=", "SEQ="),
    *("BEGIN IONS\n", "END IONS\n", "CHARGE=", "1 2", "nan", "é", *'\n\n\n\t "=:;,(.-1'),
]


@settings(max_examples=30)
@given(st.sampled_from(["Name: a\n", "BEGIN IONS\n"]), st.lists(st.sampled_from(PIECES)))
def test_any_text_gives_a_library_or_a_refusal(tmp_path, start, pieces):
    try:
        spectra, _ = warned(load, tmp_path, f"{start}{''.join(pieces)}\nEND IONS\n")
    except mh.MzSpecLibError as error:
        assert "source" in str(error)
    else:
        assert [spectrum.key for spectrum in spectra] == list(range(1, len(spectra) + 1))


def test_the_charge_is_on_the_analyte_if_there_is_one(tmp_path):
    heads = "Name: PEPK/2", "Name: PEPK/3\nCharge: 3", "Name: a\nFormula: CH4\nCharge: 1-"
    spectra = load(tmp_path, "".join(f"{head}\n1 2\n" for head in (*heads, "Name: b\nCharge: 4")))
    assert [one.precursor_charge for one in spectra] == [2, 3, -1, 4]
    assert [one.attributes.get("charge state") for one in spectra] == [None, None, None, 4]
    assert [one.analytes[1].attributes["charge state"] for one in spectra[:3]] == [2, 3, -1]


def test_endless_names_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ENTRY_BYTES", 4 * limits.MIB)
    with pytest.raises(mh.FormatError, match="line 1: the entry that starts here is past"):
        load(tmp_path, "Name: a\n" * limits.MIB)


@pytest.mark.parametrize(
    ("word", "method"),
    [
        ("HCD", "beam-type collision-induced dissociation"),
        ("cid", "collision-induced dissociation"),
        ("ETD", "electron transfer dissociation"),
        ("ECD", "electron capture dissociation"),
    ],
)
def test_dissociation_methods(tmp_path, word, method):
    (spectrum,) = load(tmp_path, f"Name: a\nFragmentation: {word}\nNum Peaks: 1\n1 2\n")
    assert spectrum.attributes["dissociation method"] == method
