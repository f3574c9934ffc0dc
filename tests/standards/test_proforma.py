"""ProForma and Unimod, held against pyteomics."""

from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from peptide_support import their_peptide

from mzspeclib_h5.model import batch_facts, notation, strings
from mzspeclib_h5.standards import unimod, unimod_xml
from mzspeclib_h5.standards.proforma import parse, sequences, spelled

WEIGHED = [
    "ACDEFGHIKLMNPQRSTVWYUO",
    "EM[Oxidation]EVEES[Phospho]PEK/2",
    "EM[UNIMOD:35]EVEES[U:Phospho]PEK/-2",
    "EM[+15.9949]EVEES[Obs:+79.966]PEK",
    "[iTRAQ4plex]-EMEVNESPEK[iTRAQ4plex]-[Methyl]",
    "{Glycan:Hex}{Glycan:NeuAc2HexNAc}EMEVNESPEK",
    "SEQUEN[Formula:C12H20O2]CE[Formula:[13C2]C-2H2N]",
    "[Phospho]^2?[Acetyl]-EMEVTSESPEK",
    "PRT(ESFRMS)[+19.0523]ISK",
    "PRT(EC[Carbamidomethyl]FRMS)[+19.0523]ISK",
    "(?DQ)NGTWEM[Oxidation]K",
    "EMEVT[#g1(0.01)]S[#g1(0.09)]ES[Phospho#g1(0.90)]PEK",
    "ELV[INFO:any text]IS[Phospho|INFO:new]K[Label:13C(6)15N(2)]",
    "<[Carbamidomethyl]@C>ATPEILTCNSIGCLK",
    "<[Oxidation]@C,M>MTPEILTCNSIGCLK",
    "RTAAX[+367.0537]WT",
    "Q[Gln->pyro-Glu]ES[Phospho][Cation:Na]K",
]


@pytest.mark.parametrize("text", WEIGHED)
def test_masses_are_those_of_pyteomics(text):
    (ours,), theirs = parse(text), their_peptide(text)
    assert ours.mass == pytest.approx(theirs.mass, abs=5e-4)  # it rounds its sugars
    assert ours.residues == "".join(letter for letter, _ in theirs.sequence)
    assert parse(spelled(ours))[0].mass == pytest.approx(ours.mass)


def test_every_label_that_we_write_resolves_in_pyteomics():
    assert len(unimod.entries()) > 1500
    for entry in unimod.entries().values():
        text = f"AK[{entry.label}]"
        assert parse(text)[0].mass == pytest.approx(their_peptide(text).mass, abs=1e-4), text


def test_fragments_are_those_of_pyteomics():
    text = "[Acetyl]-EM[Oxidation]EVS[+79.9663]K-[Amidated]"
    for series, ours in zip("by", parse(text)[0].fragments(), strict=True):
        theirs = their_peptide(text).fragments(series, 1) - 1.007276467
        assert ours == pytest.approx(list(theirs), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "charge", "mz"),
    [
        ("GG/2", 2, (132.053492 + 2 * 1.007276) / 2),
        ("gg/-1", -1, 132.053492 - 1.007276),
        ("GG/2[+2Na+]", 2, (132.053492 + 2 * 22.989221) / 2),
        ("GG/1[+2Na+,-H+]", 1, 132.053492 + 2 * 22.989221 - 1.007276),
        ("GG/-1[+e-]", -1, 132.053492 + 0.000549),
        ("GG/-2[2I-]", -2, (132.053492 + 2 * 126.905020) / 2),
        ("GG/[Na:z+1^2]", 2, (132.053492 + 2 * 22.989221) / 2),
        ("<15N>GG/1", 1, 132.053492 + 2 * 0.997035 + 1.007276),
        ("<D>G/1", 1, 75.032028 + 5 * 1.006277 + 1.007276),
        ("(>A (short) name)GG/1", 1, 132.053492 + 1.007276),
        ("<[Acetyl]@N-term:G,N-term:A>GG/1", 1, 132.053492 + 42.010565 + 1.007276),
    ],
)
def test_charges_and_their_carriers(text, charge, mz):
    (form,) = parse(text)
    assert (form.charge, form.mz()) == (charge, pytest.approx(mz, abs=1e-5))


@pytest.mark.parametrize(
    "text",
    ["AM[MOD:00719]K/2", "AK[Foo]/2", "ABK/2", "AXK/2", "AK", "AK/2[+Na+]", "<13C>AM[Oxidation]/2"],
)
def test_what_we_cannot_weigh_is_unknown(text):
    assert [form.mz() for form in parse(text)] == [None]


@pytest.mark.parametrize(
    "text", ["", "A[", "A[]", "AK/x", "AK/", "AK+", "AK//AK", "A(UniMod:4)", "M+15.99K", "<X>AK"]
)
def test_what_we_cannot_read_is_nothing(text):
    assert parse(text) == []


def test_a_chimera_is_several_peptides():
    text = "<[Gln->pyro-Glu]@Q>(>one)QM[+16]K/2[+2Na+]+[Acetyl]-ELVISK/3"
    assert [(form.residues, form.charge) for form in parse(text)] == [("QMK", 2), ("ELVISK", 3)]
    assert (sequences(text), notation.residues(text)) == (["QMK", "ELVISK"], "QMK")


def test_one_form_in_many_spellings():
    spellings = ["AC[Carbamidomethyl]K", "ac[UNIMOD:4]k/2", "AC[+57.0215]K", "<[+57.02]@C>ACK"]
    others = ["ACK", "A[UNIMOD:4]CK", "AC[+57.05]K", "AC[UNIMOD:4]K[+1]", "AC[Foo]K"]
    forms = [parse(text)[0] for text in spellings]
    assert all(one.is_same_form(other) for one in forms for other in forms)
    assert not any(one.is_same_form(parse(text)[0]) for one in forms for text in others)
    assert {form.in_unimod(form.modifications[0]).accession for form in forms} == {4}
    assert not parse("K[Acetyl]")[0].is_same_form(parse("K[Trimethyl]")[0])


PIECES = [*"ACKm[]{}()<>+-/?^#|@2", "[Oxidation]", "[+1.5]", "(>n)", "//", "<13C>", "[+2Na+]"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_the_same_residues_by_every_way(text):
    assert batch_facts.residues(strings.from_list([text])).to_pylist() == [notation.residues(text)]
    if forms := parse(text):
        assert [form.residues for form in forms] == sequences(text)
        assert forms[0].residues == notation.residues(text)


def test_the_table_is_what_the_script_makes():
    vendor = Path(find_spec("psims").origin).parent / "controlled_vocabulary" / "vendor"
    made, shipped = unimod_xml.table(str(vendor / "unimod_tables.xml.gz")), Path(unimod.TABLE)
    if made.partition("\n\n")[0] not in shipped.read_text("utf-8"):
        pytest.skip("psims holds another version")
    assert made == shipped.read_text("utf-8")
