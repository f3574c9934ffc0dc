"""What the fields of other formats mean. `cases/` has invented files, each after a real tool's."""

import pytest
from legacy_support import load, pairs, peak_columns, warned
from support import ROOT, files

import mzspeclib_h5 as mh
from mzspeclib_h5.formats.mapping.field_keys import RULES
from mzspeclib_h5.standards import vocabulary

CASES = ROOT / "tests" / "cases"
INCHIKEY = "AAAAAAAAAAAAAA-BBBBBBBBSA-N"
# For each fact, its value in every spectrum of the file.
FACTS = {
    "peptides/diann_im.tsv": {"ion_mobility": [0.91], "proteins": [["P99901"]]},
    "peptides/openswath_im.tsv": {"ion_mobility": [0.91]},
    "peptides/fragpipe_nanloss.tsv": {"annotations": [["y1", "y2"]]},
    "peptides/diann2_unknown_loss.parquet": {"is_decoy": [False, True], "ion_mobility": [0.91] * 2},
    "peptides/skyline_loss_decoy.csv": {
        "annotations": [["y6", "y6-H2O"], ["y6"]],
        "is_decoy": [False, True],
    },
    "peptides/openswath_ipf.tsv": {"is_decoy": [False]},
    "peptides/openswath_names.tsv": {"proteins": [["P99901"]], "collision_energy": [None]},
    "peptides/spectronaut_cam.tsv": {"proteins": [["P99901"]]},
    "peptides/nist_protein.msp": {"proteins": [["P99901"]]},
    "peptides/metamorpheus_loss.msp": {"annotations": [["y7-H3PO4/0ppm"]]},
    "peptides/oktoberfest_tmt.msp": {
        "collision_energy": [None],
        "normalized_collision_energy": [30],
        "normalized_retention_time": [21.5],
        "retention_time_unit": [None],
    },
    "compounds/neg_charge_unsigned.mgf": {"precursor_charge": [-1]},
    "compounds/charge_minus_twice.mgf": {"precursor_charge": [-1]},
    "compounds/charge_zero.mgf": {"precursor_mz": [None], "precursor_charge": [None]},
    "compounds/massbank_parent.msp": {"precursor_mz": [None]},
    "compounds/rt_minus_one.msp": {"precursor_mz": [None], "collision_energy": [70]},
    "compounds/openms_ce.tsv": {"collision_energy": [None], "name": ["Examplin"]},
    "compounds/ccs_mobility.msp": {"polarity": ["negative"], "smiles": [None], "adduct": [None]},
    "compounds/comment_semicolons.msp": {"formula": ["C9H12O5"], "adduct": ["[M+H]+"]},
    "compounds/amdis_ri.msl": {"formula": ["C9H18O2"]},
    "compounds/title_and_name.mgf": {"name": ["Examplin"]},
    "compounds/title_then_NAME.mgf": {"name": ["Examplin"]},
    "compounds/inchiaux.mgf": {"inchikey": [INCHIKEY], "collision_energy": [20]},
    "compounds/nist_synon.msp": {
        "inchikey": [INCHIKEY],
        "adduct": ["[M-H]-"],
        "precursor_mz": [199.05],
        "polarity": ["negative"],
        "collision_energy": [20],
    },
    "compounds/nist_ce.msp": {"collision_energy": [14], "normalized_collision_energy": [35]},
    "compounds/msn_slash.msp": {"precursor_mz": [250.2]},
    "compounds/name_like_peptide.msp": {"peptide": [None], "precursor_charge": [None]},
    "compounds/free_text_annot.msp": {"annotations": [["Formula C5H6N", ""]]},
}


def one(tmp_path, *lines):
    (spectrum,) = load(tmp_path, "\n".join(["Name: a", *lines, "1 2\n"]))
    return spectrum


@pytest.mark.parametrize("name", FACTS)
def test_cases(tmp_path, name):
    spectra = load(tmp_path, CASES / name)
    assert {fact: [getattr(s, fact) for s in spectra] for fact in FACTS[name]} == FACTS[name]


def test_every_case_and_sample_is_valid(tmp_path, samples):
    paths = [*files(CASES, "[pc]*/*"), *files(samples, "legacy/*"), *files(samples, "other/*")]
    for path in (path for path in paths if path.suffix != ".speclib"):
        report = warned(mh.validate, path)[0]
        assert report.ok, (path.name, report.findings)


def test_annotations_that_are_not_mzpaf_are_declared(tmp_path):
    text = 'Name: a\n1 2 "y1"\n\nName: b\n1 2 "y1"\n3 4 "y4-44"\n\nName: c\n1 2 "2@y1"\n'
    formats = [s.attributes.get("ion annotation format") for s in load(tmp_path, text)]
    assert formats == [None, "ion annotation format", "ion annotation format"]


@pytest.mark.parametrize(
    "line",
    [
        *("RT: -1", "RT: -1.0 min", "CCS: -1", "ExactMass: 0.0", "PrecursorMZ: 0", "Charge: 0+"),
        *("IM: 0", "IonMobility: -1", "1/K0: 0.0", "CE: -1", "Formula: UNKNOWN", "Protein: N/A"),
        *("SMILES: not found", "CE: 20-40", "Ion_mode: both", "Form: solid"),
        *("SMILES: n.a.", "Ionization: ESI-TOF", "Comment: decoy search was not done"),
    ],
)
def test_no_value_gets_no_term_and_is_kept(tmp_path, line):
    spectrum = one(tmp_path, line)
    assert pairs(spectrum.attributes) == [tuple(line.split(": "))]
    assert (len(spectrum.attributes), spectrum.analytes) == (3, {})


@pytest.mark.parametrize(
    ("line", "term", "value"),
    [
        ("iRT: -1", "normalized retention time", -1),
        ("RT: -12.5", "retention time", -12.5),
        ("CE: 0", "collision energy", 0),
        ("CE: 20 V", "collision energy", 20),
        ("CE: -30 eV", "collision energy", -30),
        ("CE: 35 % (nominal)", "normalized collision energy", 35),
        ("CE: 40(NCE)", "normalized collision energy", 40),
        ("CE: HCD 30%", "normalized collision energy", 30),
        ("Synon: $:05NCE=35% 14eV", "normalized collision energy", 35),
        ("Comment: Mods=0 iRT=3 Collision_energy=28", "normalized collision energy", 28),
        ("Comment: Mods=0 Collision_energy=28", "collision energy", 28),
        ("Comment: HCD=35.0%", "normalized collision energy", 35),
        ("Comment: HCD=28eV", "collision energy", 28),
        ("CE: HCD (NCE 40%)", "normalized collision energy", 40),
        ("Retention time (min): 5.2", "retention time", 5.2),
        ("IM: 9.1e-01", "inverse reduced ion mobility", 0.91),
        ("Ion_mode: ESI (-)", "scan polarity", "negative scan"),
        ("Ion_mode: Negative ESI", "scan polarity", "negative scan"),
        ("IonMobility: 1.1", "inverse reduced ion mobility", 1.1),
        ("IonMobility: 24.5", "ion mobility drift time", 24.5),
        ("DriftTime: 2.5", "ion mobility drift time", 2.5),
        ("PrecursorMZ: 300.1, 250.2, 100.3", "selected ion m/z", 100.3),
        ("Ionization: APCI+", "scan polarity", "positive scan"),
        ("Ion_mode: ESI Negative", "scan polarity", "negative scan"),
        ("Comment: Remark=DECOY", "spectrum origin type", "decoy spectrum"),
        ("Protein: rev_sp|P1|A;DECOY_P2", "spectrum origin type", "decoy spectrum"),
    ],
)
def test_spellings(tmp_path, line, term, value):
    spectrum = one(tmp_path, line)
    assert spectrum.attributes[term] == value
    energies = "collision energy", "normalized collision energy"
    assert "eV" in line or sum(name in spectrum.attributes for name in energies) <= 1


@pytest.mark.parametrize(
    ("lines", "charge"),
    [
        (["Charge: 2", "Adduct: [M-2H]2-"], -2),
        (["Charge: 1+", "Ion_mode: N"], -1),
        (["Charge: 1", "Ion_mode: N", "Adduct: [M+H]+"], 1),
        (["Charge: 1-", "Ion_mode: N"], -1),
        *((["Charge: 1", f"Adduct: {one}"], -1) for one in ("M-H", "[M-H]", "M+Cl-", "(M-H)-")),
        *((["Charge: 1", f"Adduct: {one}"], 1) for one in ("[M-H]+", "M-H+", "M+H-18", "M-e")),
    ],
)
def test_the_sign_of_a_charge(tmp_path, lines, charge):
    assert one(tmp_path, *lines).precursor_charge == charge


@pytest.mark.parametrize(
    ("value", "unit", "term"),
    [
        (2.5, "drift_time_msec", "MS:1002476"),
        (0.9, "inverse_K0_Vsec_per_cm2", "MS:1002815"),
        (45, "compensation_V", "MS:1001581"),
    ],
)
def test_a_stated_unit_tells_the_kind_of_mobility(tmp_path, value, unit, term):
    found = one(tmp_path, f"Ion Mobility: {value}", f"Ion Mobility Units: {unit}").attributes
    kinds = "MS:1002476", "MS:1002815", "MS:1001581"
    assert {kind: found[kind] for kind in kinds if kind in found} == {term: value}


def test_a_kept_field_has_a_group_of_its_own(tmp_path):
    lines = "RT: 5 min", "Nreps: 3/4", "Note: x", "MS_level: MS2", "CE: NCE=35% 14eV"
    groups = {}
    for a in one(tmp_path, *lines).attributes:
        groups.setdefault(a.group, []).append(a.text.split("|")[-1])
    del groups[None]
    assert list(groups.values()) == [
        *(["5", "minute"], ["Nreps", "3/4"], ["Note", "x"], ["MS_level", "MS2"]),
        *(["14", "electronvolt"], ["35", "percent"], ["CE", "NCE=35% 14eV"]),
    ]


@pytest.mark.parametrize(("name", "is_decoy"), [("REV_HV1H2", False), ("REV_P12345", True)])
def test_a_protein_named_rev_is_no_decoy(tmp_path, name, is_decoy):
    assert one(tmp_path, f"ProteinName: {name}").is_decoy is is_decoy


def test_proteins_come_from_every_field(tmp_path):
    spectrum = one(tmp_path, "ProteinGroup: P1;DECOY_P2", "UniprotID: sp|P3|C", "ProteinName: A_B")
    assert spectrum.analytes[1].attributes.get_all("MS:1000885") == ["P1", "DECOY_P2", "sp|P3|C"]
    assert (spectrum.proteins, spectrum.is_decoy) == (["P1", "DECOY_P2", "P3"], False)
    assert one(tmp_path, "Protein: DECOY_P1", "Decoy: 0").is_decoy is False
    assert one(tmp_path, "ProteinName: serum albumin").proteins == []


def test_pairs_end_at_semicolons(tmp_path):
    (spectrum,) = load(tmp_path, CASES / "compounds/comment_semicolons.msp")
    assert dict(pairs(spectrum.attributes))["SYNON"] == "Ethyl examplate"


def test_a_precursor_that_is_no_number_is_reported(tmp_path):
    spectrum, (warning,) = warned(one, tmp_path, "PrecursorMZ: 201,1")
    assert spectrum.precursor_mz is None
    assert "line 1: '201,1'" in warning


def test_a_loss_that_says_nothing_leaves_the_ion(tmp_path):
    spectrum = load(tmp_path, CASES / "peptides/diann2_unknown_loss.parquet")[0]
    assert spectrum.annotations == ["y1", "y2", "y3", "y4", "y5", "y6"]
    assert peak_columns(spectrum) == {"Fragment.Loss.Type": ["unknown"] * 6}


def test_a_loss_in_counted_atoms(tmp_path):
    head = "Name,Q3,Intensity,FragmentType,FragmentNumber,FragmentLossType\n"
    (spectrum,) = load(tmp_path, f"{head}a,1,2,y,3,1(+H2+O)\na,2,2,y,4,1(+H3+N)1(+H3+O4+P)\n")
    assert spectrum.annotations == ["y3-H2O", "y4-H3PO4-NH3"]


def test_a_row_without_an_intensity_is_kept_as_text(tmp_path):
    (spectrum,), (warning,) = warned(load, tmp_path, CASES / "peptides/skyline_na.csv")
    assert (spectrum.mz.tolist(), spectrum.annotations) == ([616.3665], ["y6"])
    assert (
        "Product Mz=402.72672; Product Charge=2" in dict(pairs(spectrum.attributes))["unread row"]
    )
    assert "line 2" in warning


def test_every_rule_names_current_terms():
    table = vocabulary.bundled()
    for rule in RULES:
        assert not table.get(rule.term).obsolete
        assert all(table.is_a(value, rule.term) for value in (rule.words or {}).values()) or (
            rule.term == "MS:1000465"  # PSI-MS lists the polarities elsewhere
        )
