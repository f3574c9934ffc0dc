"""How an export spells a peptide, and that a modified one never comes out as unmodified."""

import random

import pytest
from export_support import cells, exported, library_of, peptide, said
from legacy_support import warned

import mzspeclib_h5 as mh
from mzspeclib_h5.formats.exporting import spelling
from mzspeclib_h5.standards import proforma

BARE, STRIPPED = 402.72672, {"MS:1000888": "TSEAGLVK", "MS:1000041": 2}


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("[Acetyl]-M[Oxidation]C[UNIMOD:4]K", "(UniMod:1)M(UniMod:35)C(UniMod:4)K"),
        ("AC[+57.02146]S[+80.0]K", "AC(UniMod:4)S(UniMod:21)K"),
        ("AC[+280.1899]K[+1000]", "AC[+280.1899]K[+1000.0]"),
        ("<[TMTpro]@K,N-term>AK", "(UniMod:2016)AK(UniMod:2016)"),
        ("Q[Gln->pyro-Glu]AK", "(UniMod:28)QAK"),
        ("AK-[Amidated]", "AK.(UniMod:2)"),
        ("AA[Phospho]K", "AA[+79.966331]K"),  # which Unimod does not know on A
        ("AK[Acetyl][Methyl]R", "AK[+56.026215]R"),
    ],
)
def test_by_accession_or_else_by_mass(tmp_path, text, spelled):
    for dialect, column, expected in (
        (None, "ModifiedPeptideSequence", spelled),
        ("openswath", "ModifiedPeptideSequence", spelled),
        ("diann", "ModifiedPeptide", spelled.replace(".(", "(")),
    ):
        rows, warnings = exported(tmp_path, [peptide(f"{text}/2")], dialect=dialect)
        assert cells(rows, column) == [expected]
        assert not any("spells it" in warning for warning in warnings)


def test_spelling_in_bulk_agrees_with_spelling_one_by_one(tmp_path):
    rng = random.Random(1)
    tags = [
        "Acetyl",
        "Oxidation",
        "Amidated",
        "Gln->pyro-Glu",
        "+57.021",
        "+1.5",
        "Tag",
        "UNIMOD:259",
    ]

    def tag(chance):
        return f"[{rng.choice(tags)}]" if rng.random() < chance else ""

    def text():
        body = "".join(rng.choice("KMQCG") + tag(0.3) + tag(0.03) for _ in range(rng.randint(1, 4)))
        return "-".join(filter(None, [tag(0.4), body, tag(0.1)]))

    texts = [text() for _ in range(1500)]
    rows, _ = exported(tmp_path, [peptide(f"{one}/2") for one in texts])
    expected = [spelling.openswath(proforma.parse(one)[0]) or one for one in texts]
    assert cells(rows, "ModifiedPeptideSequence") == expected


def kept(name, value):
    return [mh.Attribute.of("MS:1003275", name, 1), mh.Attribute.of("MS:1003276", value, 1)]


UNREAD = {
    "TSEAGLVK[Tag]": {"proforma": "TSEAGLVK[Tag]/2"},
    "[Phospho]?TSEAGLVK": {"proforma": "[Phospho]?TSEAGLVK/2"},
    "TS(xx)EAGLVK": {"attributes": kept("Modified.Sequence", "TS(xx)EAGLVK")},
    "TSEAGLVK(H)": {"attributes": kept("LabeledPeptide", "TSEAGLVK(H)")},
    "TS[167]EAGLVK": {"name": "TS[167]EAGLVK/2"},
    "TSEAGLVK[1/7;K;Tag]": {"name": "TSEAGLVK/2", "attributes": kept("Mods", "1/7;K;Tag")},
    "TS[Tag]EAGLVK": {"analyte": STRIPPED | {"MS:1000888": "TS[Tag]EAGLVK"}},
    "[+608.41]?TSEAGLVK": {"precursor_mz": 706.93386},
}


def spectra():
    given = {"proforma": None, "analyte": STRIPPED, "precursor_mz": BARE}
    return [peptide(**given | own) for own in [*UNREAD.values(), {}]]


@pytest.mark.parametrize(
    ("dialect", "column"),
    [
        (None, "ModifiedPeptideSequence"),
        ("openswath", "ModifiedPeptideSequence"),
        ("diann", "ModifiedPeptide"),
    ],
)
def test_a_table_has_the_sources_spelling_of_what_is_not_understood(tmp_path, dialect, column):
    rows, warnings = exported(tmp_path, spectra(), dialect=dialect)
    assert cells(rows, column) == [*UNREAD, "TSEAGLVK"]
    assert f"({len(UNREAD)} times, first at spectrum 1)" in said(
        warnings, "as the source spells it"
    )


@pytest.mark.parametrize("format", ["msp", "mgf"])
def test_so_has_a_peak_list(tmp_path, format):
    target = tmp_path / f"out.{format}"
    _, warnings = warned(mh.convert, library_of(tmp_path, spectra()), target)
    entries = target.read_text().strip().split("\n\n")
    assert [
        spelled for spelled, entry in zip(UNREAD, entries, strict=False) if spelled not in entry
    ] == []
    assert said(warnings, "as the source spells it")


def test_a_name_that_the_reference_has_cut_short_is_completed_if_the_precursor_agrees(tmp_path):
    both = [peptide("Q[Gln-]TALVELLK/2", precursor_mz=mz) for mz in (499.3, 479.3)]
    rows, _ = exported(tmp_path, both)
    assert cells(rows, "ModifiedPeptideSequence") == ["(UniMod:28)QTALVELLK", "Q[Gln-]TALVELLK"]
