"""The facts of a spectrum, and that a batch gives the same."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import HEAD, archive, files

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5.scanning import Scanner
from mzspeclib_h5.model import batch_facts, batch_sets
from mzspeclib_h5.model.facts import FACTS
from mzspeclib_h5.model.proteins import accessions


def facts_of(path):
    """Each spectrum's facts, once it is clear that both ways of reading them agree."""
    with mh.open(path) as library:
        spectra = [{name: getattr(spectrum, name) for name in FACTS} for spectrum in library]
        reader = library._reader
        batches = [batch_sets.with_inherited(b, reader.header) for b in Scanner(reader).batches()]
    for name in FACTS:
        column = [one for batch in batches for one in batch_facts.column(batch, name).to_pylist()]
        assert column == [spectrum[name] for spectrum in spectra], name
    return spectra


def stated(facts):
    return {name: value for name, value in facts.items() if value not in (None, [], False)}


def test_facts_see_inherited_values_and_analytes(tmp_path):
    text = f"""{HEAD}<AttributeSet Spectrum=all>
MS:1000465|scan polarity=MS:1000129|negative scan
<AttributeSet Spectrum=decoy>
MS:1003072|spectrum origin type=MS:1003193|shuffle-and-reposition decoy spectrum
MS:1003072|spectrum origin type=MS:1003074|predicted spectrum
<Spectrum=1>
MS:1003212|library attribute set name=decoy
[1]MS:1000894|retention time=12.5
[1]UO:0000000|unit=UO:0000031|minute
MS:1000896|normalized retention time=-1
MS:1002815|inverse reduced ion mobility=0.91
MS:1000138|normalized collision energy=28
<Analyte=1>
MS:1003270|proforma peptidoform ion notation=(>Trypsin)AM[Oxidation]K/2+ELK/3
MS:1000885|protein accession=sp|P1|A_HUMAN A protein; its name
MS:1000885|protein accession=P2;P1
<Analyte=2>
MS:1000885|protein accession=P3
<Spectrum=2>
MS:1000894|retention time=-1.0
MS:1002476|ion mobility drift time=0.0
MS:1000045|collision energy=0
<Analyte=1>
MS:1000866|molecular formula=CH4
MS:1000868|SMILES string=N/A
MS:1002813|adduct ion formula=[M-H]-
"""
    first, second = facts_of(archive(tmp_path, text))
    assert stated(first) == {
        "precursor_charge": 3,
        "peptide": "AMK",
        "proforma": "(>Trypsin)AM[Oxidation]K/2+ELK/3",
        "proteins": ["P1", "P2", "P3"],
        "is_decoy": True,
        "retention_time": 12.5,
        "retention_time_unit": "minute",
        "normalized_retention_time": -1,
        "ion_mobility": 0.91,
        "normalized_collision_energy": 28,
        "polarity": "negative",
    }
    assert stated(second) == {"polarity": "negative", "adduct": "[M-H]-", "formula": "CH4"}
    assert (second["collision_energy"], second["is_decoy"], second["proteins"]) == (0, False, [])


@pytest.mark.parametrize(
    ("attributes", "polarity"),
    [
        ({"scan polarity": "positive scan", "charge state": -1}, "positive"),
        ({"negative scan": ""}, "negative"),
        ({"adduct ion formula": "[M+2H]2+"}, "positive"),
        ({"adduct ion formula": "M-H"}, "negative"),
        ({"adduct ion formula": "M+H-H2O"}, None),
        ({"charge state": -2}, "negative"),
        ({"charge state": 2}, None),
    ],
)
def test_polarity(attributes, polarity):
    assert mh.Spectrum(attributes=attributes).polarity == polarity


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("P1; P2;;P1", "P1 P2"),
        ("P1,DECOY_P2, P3-2", "P1 DECOY_P2 P3-2"),
        ("sp|P1|A_HUMAN;tr|Q2|B_HUMAN", "P1 Q2"),
        ('">sp|P1|A_HUMAN Albumin, serum; old OS=Bos;sp|P2|B Other"', "P1 P2"),
        ("2/sp|P1|A/P2", "P1 P2"),
        ("DECOY_0_sp|P1|A;rev_tr|Q2|B", "DECOY_0_P1 rev_Q2"),
        ("gi|4502027|ref|NP_000468.1| albumin", "NP_000468.1"),
        ("sp|P1|A(pre=K,post=L)", "P1"),
        ("P1|A_HUMAN", "P1"),
        ("YAL001C TFC3 SGDID:S01, Chr I", "YAL001C"),
        ("cRAP|P1|A_BOVIN;zz|ZZ_1|;SP|P2|B", "P1 ZZ_1 P2"),
        ("Biognosys|iRT-Kit", "Biognosys|iRT-Kit"),
        ("['P1', 'sp|P2|B']", "P1 P2"),
        ("Serum albumin", ""),
        ("NA;-", ""),
        ("not found", ""),
    ],
)
def test_proteins(text, expected):
    assert accessions(text) == expected.split()


def test_a_long_run_of_one_sign_is_no_value_and_takes_no_age():
    """Patterns that backtrack took hours for these."""
    for sign in '0 "':
        text = sign * 500_000 + "x"
        assert mh.Spectrum(attributes=[mh.Attribute.of("MS:1000894", text)]).retention_time is None
        assert mh.Spectrum(attributes=[mh.Attribute.of("MS:1002815", text)]).ion_mobility is None


def test_the_samples(samples, tmp_path):
    found = {
        path.name.partition(".")[0]: facts_of(archive(tmp_path, path.read_bytes()))
        for path in files(samples / "mzspeclib", "[fpsI]*.txt")
    }
    assert sum(one["is_decoy"] for one in found["fetal_brain_tiny_consensus_td"]) == 5
    assert found["fetal_brain_tiny"][0]["proteins"] == ["Q15233"]
    assert {one["ion_mobility"] for one in found["phl004_canonical_sall_pv_plasma"]} == {None}
    assert {one["polarity"] for one in found["spice"]} == {"positive"}


TERMS = sorted({term for fact in FACTS.values() for term in fact.terms})
VALUES = ["", "0", "-1", "2.5", "2-", "NA", "P1;P2", "AM[+16]K/2", "[M-H]- ", "decoy spectrum"]
ATTRIBUTES = st.lists(
    st.builds(mh.Attribute.of, *map(st.sampled_from, (TERMS, [*VALUES, "minute"], [None, 1, 2]))),
    max_size=12,
)


@settings(max_examples=15)
@given(st.lists(st.lists(ATTRIBUTES, min_size=1, max_size=3), min_size=5, max_size=20))
def test_one_spectrum_and_a_batch_agree_on_any_attributes(tmp_path, drawn):
    with mh.create(tmp_path / "a.h5", force=True) as writer:
        for own, *analytes in drawn:
            writer.write(mh.Spectrum(attributes=own, analytes=analytes, interpretations=[own]))
    assert len(facts_of(tmp_path / "a.h5")) == len(drawn)
