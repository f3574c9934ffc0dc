"""From other tools' spellings to ProForma. The masses decide, and pyteomics does the weighing."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from legacy_support import load, warned
from peptide_support import their_mz, their_peptide
from support import ROOT, files

CASES = {
    "ms2pip_site.msp": ["AS[Phospho]SAGLVK"],
    "oktoberfest_tmt.msp": ["[TMTpro]-TSEAGLVK[TMTpro]"],
    "nist_protein.msp": ["[Acetyl]-SSEAGLVK"],
    "nterm.tsv": [
        *("[UNIMOD:1]-SAEAGLVK", "[UNIMOD:1]-SSEAGLVK", "[Acetyl]-STEAGLVK"),
        *("[UNIMOD:1]-SDEAGLVK", "[Acetyl]-SEEAGLVK"),
    ],
    "peakview.tsv": ["TC[Carbamidomethyl]EAGLVK", "TM[Oxidation]EAGLVK", "TS[Phospho]EAGLVK"],
    "peakview_mods_na.tsv": ["TSEAGLVK"],
    "fragpipe_mass.tsv": ["TC[+280.1899]EAGLVK"],
    "diann_silac.tsv": ["TSEAGLVK", "TSEAGLVK[Label:13C(6)15N(2)]", "[mTRAQ]-TSEAGLVK[mTRAQ]"],
    "spectronaut_names.tsv": [
        *("[Acetyl]-SSEAGLVK", "TS[Phospho]EAGLVK", "TK[GG]EAGLVK", "TN[Deamidated]EAGLVK"),
        *("TT[HexNAc(1)NeuAc(1)]EAGLVK", "[Gln->pyro-Glu]-QTEAGLVK"),
        "TAEAGLVK[Label:13C(6)15N(2)]",
    ],
}


def entry(name, truth=None, mods=None, fragments=False, off=0.0):
    """MSP whose precursor, and if wanted whose b ions, are those of the true peptide."""
    pairs = [f"Mods={mods}"] * bool(mods)
    if truth and off is not None:
        pairs.append(f"Parent={their_mz(truth, 2) + off:.5f}")
    ions = their_peptide(truth).fragments("b", 1) if fragments else [1]
    peaks = "".join(f"{mz:.4f} 1\n" for mz in ions)
    return f"Name: {name}/2\nComment: {' '.join(pairs)}\n{peaks}\n"


def forms(tmp_path, content):
    return [one.proforma and one.proforma.removesuffix("/2") for one in load(tmp_path, content)]


@pytest.mark.parametrize("name", CASES)
def test_cases(tmp_path, name):
    spectra = load(tmp_path, ROOT / "tests" / "cases" / "peptides" / name)
    assert [one.proforma for one in spectra] == [f"{form}/2" for form in CASES[name]]
    for one in spectra:
        assert their_mz(one.proforma, 2) == pytest.approx(one.precursor_mz, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("AC[160]M[147]K", "AC[Carbamidomethyl]M[Oxidation]K"),
        ("AC[160.03]K", "AC[Carbamidomethyl]K"),
        ("AM[15.99]K", "AM[Oxidation]K"),
        ("AM[16]K", "AM[Oxidation]K"),
        ("AC[+57]K", "AC[Carbamidomethyl]K"),
        ("AK[170]R", "AK[Acetyl]R"),
        ("AK[170]R", "AK[Trimethyl]R"),
        ("n[230]AGK[357]", "[TMT6plex]-AGK[TMT6plex]"),
        ("AGKc[16]", "AGK-[Amidated]"),
        ("AGKC-term(UniMod:2)", "AGK-[UNIMOD:2]"),
        ("AC[383]K", "AC[+280.1899]K"),
        ("[TMT]AGK[TMT]", "[TMT6plex]-AGK[TMT6plex]"),
        ("[TMT]AGK[TMT]", "[TMTpro]-AGK[TMTpro]"),
        ("(iTRAQ)AGK(iTRAQ)", "[iTRAQ8plex]-AGK[iTRAQ8plex]"),
        ("[1Ac]-AM[Oxi]S[Pho]N[Dea]K", "[Acetyl]-AM[Oxidation]S[Phospho]N[Deamidated]K"),
        ("AK[Lys8]R[Arg10]", "AK[Label:13C(6)15N(2)]R[Label:13C(6)15N(4)]"),
        ("AK(SILAC-K-H)R(SILAC-R-H)", "AK[Label:13C(6)15N(2)]R[Label:13C(6)15N(4)]"),
        ("AK(SILAC-K-L)R(SILAC-R-L)", "AKR"),
        ("(mTRAQ-n-8)AK(mTRAQ-K-8)", "[mTRAQ:13C(6)15N(2)]-AK[mTRAQ:13C(6)15N(2)]"),
        ("AM*S#K", None),
        ("AM*SK", "AM[Oxidation]SK"),
        ("AK[ourname]R", "AK[GG]R"),
        ("ACDCK", "AC[Carbamidomethyl]DC[Carbamidomethyl]K"),
        ("ACDCK", "ACDCK"),
        ("AKGR", "AKGR[Label:13C(6)15N(4)]"),
        ("AKCR", "AK[Label:13C(6)15N(2)]C[Carbamidomethyl]R[Label:13C(6)15N(4)]"),
        ("AM[oxidation]K", "AM[Oxidation]K"),
        ("n[305]AGK[432]", "[TMTpro]-AGK[TMTpro]"),
        ("n[305]AGK[432]", "[iTRAQ8plex]-AGK[iTRAQ8plex]"),
        ("_ApSoxMcCK_", "AS[Phospho]M[Oxidation]C[Carbamidomethyl]K"),
        ("_AC[+C2+H3+N+O]Q[-H-N+O]K_", "AC[Carbamidomethyl]Q[Deamidated]K"),
        ("_AGK_(Amidated (Protein C-term))", "AGK-[Amidated]"),
        ("[]-AC[UNIMOD:4]K-[]", "AC[UNIMOD:4]K"),
    ],
)
def test_the_precursor_decides(tmp_path, name, truth):
    found, warnings = warned(forms, tmp_path, entry(name, truth))
    assert (found, len(warnings)) == ([truth], truth is None)


def test_a_measuring_error_makes_no_sulfate_of_a_phosphate(tmp_path):
    truth = "AY[Phospho]DEFGWWLLEEDDK"
    assert forms(tmp_path, entry("AY[243]DEFGWWLLEEDDK", truth, off=-0.0035)) == [truth]


@pytest.mark.parametrize(("name", "truth"), [("AGK", "AGK"), ("AM[147]K", "AM[Oxidation]K")])
def test_the_charge_in_a_name_takes_the_sign_of_the_polarity(tmp_path, name, truth):
    text = f"Name: {name}/2\nIon_mode: N\nPrecursorMZ: {their_mz(truth, -2):.4f}\n1 2\n"
    (one,) = load(tmp_path, text)
    assert (one.proforma, one.precursor_charge) == (f"{truth}/-2", -2)


def test_lower_case_in_a_sequence_is_no_residue(tmp_path):
    (one,), (warning,) = warned(load, tmp_path, "Peptide,Charge,Q3,Intensity\nAGacKDR,2,1,2\n")
    assert (one.peptide, one.proforma) == (None, None)
    assert "AGacKDR" in warning


def test_a_list_does_not_hide_a_tag_that_it_lacks(tmp_path):
    truth = "AM[Oxidation]C[Carbamidomethyl]K"
    assert forms(tmp_path, entry("AM(O)CK", truth, "1/2,C,CAM")) == [truth]


def test_a_measured_precursor_decides_too(tmp_path):
    truth = "AC[Carbamidomethyl]DEFGK"
    assert forms(tmp_path, entry("AC[160]DEFGK", truth, off=0.008)) == [truth]


@pytest.mark.parametrize(
    ("name", "truth", "off"),
    [
        ("AC[160]DEFGK", "AC[Carbamidomethyl]DEFGK", None),
        ("AC[160]DEFGK", "AC[Carbamidomethyl]DEFGK", 0.7),
        ("AC[probe]DEFGK", "AC[+333.3333]DEFGK", 0),
    ],
)
def test_the_fragments_decide(tmp_path, name, truth, off):
    assert forms(tmp_path, entry(name, truth, fragments=True, off=off)) == [truth]
    assert warned(forms, tmp_path, entry(name, truth, off=off))[0] == [None]


def test_what_nothing_confirms_is_counted_once_and_keeps_its_residues(tmp_path):
    names = "AGK", "AC[160]K", "AK(UniMod:99999)R", "AK[Oxi]R"
    text = "".join(entry(name, "AGK") for name in names)
    spectra, (warning,) = warned(load, tmp_path, text)
    assert [(one.peptide, one.proforma) for one in spectra[1:]] == [
        ("ACK", None),
        *[("AKR", None)] * 2,
    ]
    assert "3 times, first at" in warning
    assert "line 5: 'AC[160]K/2'" in warning


def test_a_table_with_an_accession_that_unimod_lacks(tmp_path):
    text = "ModifiedPeptide,Charge,Q3,Intensity\nAGK(UniMod:99999),2,1,2\nAGK(UniMod:1),2,1,2\n"
    assert warned(forms, tmp_path, text)[0] == [None, "AGK[UNIMOD:1]"]


def test_a_sequence_that_is_proforma_beyond_other_notations(tmp_path):
    text = "ModifiedPeptide,Q3,Intensity\n{Hex}ANK,1,2\n[Phospho]?ASTK,1,2\n"
    assert forms(tmp_path, text) == ["{Hex}ANK", "[Phospho]?ASTK"]


FIRST, SECOND = "AS[Phospho]SAGK", "ASS[Phospho]AGK"


@pytest.mark.parametrize("truth", [FIRST, SECOND])
def test_the_fragments_tell_where_places_are_counted_from(tmp_path, truth):
    assert forms(tmp_path, entry("ASSAGK", truth, "1/2,S,Phospho", fragments=True)) == [truth]


@pytest.mark.parametrize(("other", "truth"), [("2,M", FIRST), ("1,M", SECOND)])
@pytest.mark.parametrize("count", [1, 12])
def test_or_else_the_other_entries(tmp_path, other, truth, count):
    text = (
        entry("ASSAGK", truth, "1/2,S,Phospho")
        + entry("AMGK", None, f"1/{other},Oxidation") * count
    )
    assert forms(tmp_path, text)[:2] == [truth, "AM[Oxidation]GK"]


def test_or_else_the_tool_and_at_last_a_warning(tmp_path):
    assert forms(tmp_path, entry("ASSAGK", FIRST, "1/2,S,Phospho MS2PIP_ID=a")) == [FIRST]
    found, (warning,) = warned(forms, tmp_path, entry("ASSAGK", FIRST, "1/2,S,Phospho"))
    assert found == [SECOND]
    assert "counted from 0" in warning


@pytest.mark.parametrize(
    ("mods", "truth"),
    [
        ("2/0,K,TMT6plex/0,K,TMT6plex", "[TMT6plex]-K[TMT6plex]AGR"),
        ("1/0,-,Acetyl", "[Acetyl]-KAGR"),
        ("1/-1,R,Amidated", "KAGR-[Amidated]"),
        ("1/-1,-,Amidated", "KAGR-[Amidated]"),
        ("1/-1,-,Acetyl", "[Acetyl]-KAGR"),
        ("2/0,K,iTRAQ/0,K,iTRAQ", "[iTRAQ4plex]-K[iTRAQ4plex]AGR"),
        ("1/3,R,Amidated", "KAGR-[Amidated]"),
        ("1/-2,R,Methyl", "KAGR-[Methyl]"),
        ("1/0,K,Methyl", "K[Methyl]AGR"),
    ],
)
def test_the_termini_in_a_list(tmp_path, mods, truth):
    (found,) = forms(tmp_path, entry("KAGR", truth, mods))
    assert found == truth


@pytest.mark.parametrize("off", [0, 8])
def test_a_hint_at_a_peptide_counts_only_if_the_precursor_confirms_it(tmp_path, off):
    mz, truth = their_mz("AM[Oxidation]GK", 2) + off, None if off else "AM[Oxidation]GK"
    title = f"BEGIN IONS\nTITLE=id_7 AMGK/2 1/1,M,Oxidation\nPEPMASS={mz:.4f}\n1 2\nEND IONS\n"
    assert forms(tmp_path, title) == [truth]
    table = f"PeptideSequence,Charge,Q1,Q3,Intensity\nAGK,2,{their_mz('AGK', 2) + off:.4f},1,2\n"
    found, warnings = warned(forms, tmp_path, table)
    assert found == [None if off else "AGK"]
    assert ["'AGK'" in text for text in warnings] == [True] * bool(off)


TAGS = {"C": ("Carbamidomethyl", 160), "M": ("Oxidation", 147), "S": ("Phospho", 167), "A": None}


@settings(max_examples=10)
@given(st.lists(st.text("".join(TAGS), min_size=3, max_size=12), min_size=1, max_size=8))
def test_whole_masses_of_any_peptide(tmp_path, sequences):
    def spelled(sequence, part):
        return "".join(f"{r}[{TAGS[r][part]}]" if TAGS[r] else r for r in sequence)

    text = "".join(entry(spelled(one, 1), spelled(one, 0)) for one in sequences)
    assert forms(tmp_path, text) == [spelled(one, 0) for one in sequences]


def test_the_peptides_of_the_samples_weigh_what_their_precursors_say(samples, tmp_path):
    shares, total, agreeing = {}, 0, 0
    for path in files(samples, "[lo]*/*"):
        spectra = [] if path.suffix == ".speclib" else warned(load, tmp_path, path)[0]
        if not any(one.peptide for one in spectra):
            continue
        flags = [
            bool(s.proforma)
            and abs(their_mz(s.proforma, s.precursor_charge) - s.precursor_mz) < 0.05
            for s in spectra
        ]
        shares[path.name] = sum(flags), len(flags)
        total, agreeing = total + len(flags), agreeing + sum(flags)
    print(shares, agreeing, total)
    assert len(shares) >= 20
    assert agreeing >= 0.99 * total, shares
