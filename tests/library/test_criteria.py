"""Each criterion of `find`, with one value and with many."""

import random

import numpy as np
import pyarrow as pa
import pytest
from support import EXAMPLE, HEAD, archive, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5.scanning import Scanner

PROFORMA = "MS:1003270|proforma peptidoform ion notation"
PROTEIN = "MS:1000885|protein accession"
ADDUCT = "MS:1002813|adduct ion formula"
FORMULA = "MS:1000866|molecular formula"
INCHIKEY = "MS:1002894|InChIKey"
NAME = "MS:1003061|library spectrum name"
PAIR = "[{0}]MS:1003275|other attribute name={1}\n[{0}]MS:1003276|other attribute value={2}".format

MIXED = f"""{HEAD}<AttributeSet Analyte=albumin>
{PROTEIN}=sp|P02769|ALBU_BOVIN Serum albumin
{PROFORMA}=INHERITEDK/2
<Spectrum=1>
<Analyte=1>
{PROFORMA}=PEC[Carbamidomethyl]M[Oxidation]K/2
{PROTEIN}=P11111;P22222
<Spectrum=2>
<Analyte=1>
{PROFORMA}=PEC[UNIMOD:4]M[+15.995]K/3
{PROTEIN}=P11111-2
<Spectrum=3>
MS:1003072|spectrum origin type=MS:1003193|shuffle-and-reposition decoy spectrum
<Analyte=1>
{PROFORMA}=PEC[+57.021464]MK/2
{PROTEIN}=DECOY_P11111
<Spectrum=4>
<Analyte=1>
{PROFORMA}=(>Trypsin)AANSK/2+ELVIS[Phospho]K/3
<Analyte=2>
MS:1003212|library attribute set name=albumin
<Spectrum=5>
<Analyte=1>
{PROFORMA}=PEC[Homemade]MK/2
<Spectrum=6>
{NAME}=Caffeine (a.k.a. $1)
{PAIR(1, "Synon", "Théine")}
{PAIR(2, "Comment", "from tea")}
{PAIR(3, "Score", "0.90")}
MS:1000465|scan polarity=MS:1000130|positive scan
<Analyte=1>
{ADDUCT}=[M+H]1+
{FORMULA}=C8H10N4O2
{INCHIKEY}=RYYVLZVUVIJVGH-UHFFFAOYSA-N
<Spectrum=7>
{NAME}=caffeine-d3
{PAIR(1, "Score", "12")}
<Analyte=1>
{ADDUCT}=[M-H2O-H]-
{INCHIKEY}=RYYVLZVUVIJVGH-FIBGUPNXSA-N
<Analyte=2>
{ADDUCT}=[M+2H]2+
{FORMULA}=CH4O
"""


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    with mh.open(archive(tmp_path_factory.mktemp("mixed"), MIXED)) as library:
        yield library


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    keys = (np.random.default_rng(5).permutation(2000) * 3).tolist()
    with mh.open(archive(tmp_path_factory.mktemp("large"), generated(0, keys, (0, 1)))) as library:
        yield library


@pytest.mark.parametrize(
    ("peptide", "keys"),
    [
        ("pecmk", [1, 2, 3, 5]),
        ("PEC[Carbamidomethyl]M[Oxidation]K", [1, 2]),
        ("PEC[UNIMOD:4]M[UNIMOD:35]K/3", [2]),
        ("PEC[+57.0215]M[+16]K", [1, 2]),
        ("<[Carbamidomethyl]@C>PECMK", [3]),
        ("PEC(UniMod:4)MK", [3]),
        ("PEC(UniMod:4)M(UniMod:35)K/2", [1]),
        ("PEC[+57.02]M(ox)K", [1, 2]),
        ("_PEC[Carbamidomethyl (C)]M[Oxidation (M)]K_", [1, 2]),
        ("PEC[+57.1]MK", []),
        ("PECM[Carbamidomethyl]K", []),
        ("PECMK/2", []),
        ("PEC[homemade]MK", [5]),
        ("PEC[Homemade]MK/3", []),
        ("AANSK", [4]),
        ("ELVIS[+79.966]K/3", [4]),
        ("ELVIS[Phospho]K/2", []),
        ("ELVIS[Phospho]K/3+AANSK/2", [4]),
        ("ELVISK/3+AANSK/2", []),
        ("INHERITEDK/2", [4]),
        (["AANSK", "PEC[UNIMOD:4]MK", "ABSENTK"], [3, 4]),
    ],
)
def test_a_peptide_in_any_spelling(mixed, peptide, keys):
    assert mixed.find(peptide=peptide).tolist() == keys


@pytest.mark.parametrize(
    "peptide", ["", "123", "PEC[", "PEC[Carbamidomethil]MK", "PECM(zz)K", "PE CMK", ["PECMK", "?"]]
)
def test_a_peptide_that_cannot_be_read_is_no_empty_answer(mixed, peptide):
    with pytest.warns(mh.MzSpecLibWarning, match="not understood.*the peptide"):
        assert (len(mixed.find(peptide=peptide)) > 0) == isinstance(peptide, list)


@pytest.mark.parametrize(
    ("criteria", "keys"),
    [
        ({"protein": "P11111"}, [1]),
        ({"protein": "p22222"}, [1]),
        ({"protein": ["P1111", "ALBU_BOVIN"]}, []),
        ({"protein": ["P02769", "P11111-2"]}, [2, 4]),
        ({"protein": "sp|P02769|ALBU_BOVIN"}, [4]),
        ({"decoy": True}, [3]),
        ({"decoy": False, "peptide": "PECMK", "charge": 2}, [1, 5]),
        ({"decoy": [True, False], "charge": [3, 4]}, [2, 4]),
        ({"charge": mh.between(3)}, [2, 4]),
        ({"inchikey": "RYYVLZVUVIJVGH"}, [6, 7]),
        ({"inchikey": "InChIKey=ryyvlzvuvijvgh-UHFFFAOYSA-N"}, [6]),
        ({"formula": "C8 H10 O2 N4"}, [6]),
        ({"formula": ["CH3OH", "C8H10N4O"]}, [7]),
        ({"adduct": "[M+H]+"}, [6]),
        ({"adduct": "M+H"}, [6]),
        ({"adduct": "[M+H]2+"}, []),
        ({"adduct": "[M-H-H2O]1-"}, [7]),
        ({"adduct": "[M+2H]++"}, [7]),
        ({"polarity": "Positive"}, [6]),
        ({"polarity": ["-"]}, [7]),
        ({"text": "CAFFEINE"}, [6, 7]),
        ({"text": "THÉ"}, [6]),
        ({"text": ["(a.k.a. $", "tea"]}, [6]),
        ({"text": "caff.ine"}, []),
        ({"where": {"Score": mh.between(0.9, 1)}}, [6]),
        ({"where": {"Score": [mh.between(high=0), 12, "x"]}}, [7]),
        ({"where": {"proteins": "P22222", "is_decoy": "False"}}, [1]),
        ({"exclude": {"scan polarity": "positive scan"}, "text": "caffeine"}, [7]),
        ({"exclude": {"Score": None, "proteins": ["P11111", "P02769"]}}, [2, 3, 5]),
        ({"exclude": {"Score": [], "collision energy": 30}}, [1, 2, 3, 4, 5, 6, 7]),
        ({"exclude": {"peptide": "PECMK", "polarity": "negative"}}, [4, 6]),
        ({"exclude": {"decoy": True, "protein": "P02769"}}, [1, 2, 5, 6, 7]),
        ({"where": {"Decoy": 1}}, [3]),
        ({"where": {"adduct": "[M+H]1+"}}, [6]),
        ({"where": {}, "exclude": {}}, [1, 2, 3, 4, 5, 6, 7]),
    ],
)
def test_criteria(mixed, criteria, keys):
    assert mixed.find(**criteria).tolist() == keys


CRITERIA = (
    "precursor_mz charge name peptide usi protein decoy inchikey formula adduct polarity text"
)


@pytest.mark.parametrize(
    "criteria", [*({c: []} for c in CRITERIA.split()), {"where": {"Score": []}}]
)
def test_an_empty_list_finds_nothing(mixed, criteria):
    assert mixed.find(**criteria).tolist() == []


@pytest.mark.parametrize(
    ("criteria", "error"),
    [
        ({"decoy": "false"}, TypeError),
        ({"charge": 2.5}, TypeError),
        ({"protein": ["P1", None]}, TypeError),
        ({"exclude": ["a"]}, TypeError),
        ({"text": "th\udce9"}, mh.UsageError),
        ({"protein": ""}, mh.UsageError),
        ({"inchikey": "RYYVLZ"}, mh.UsageError),
        ({"formula": "c8h10"}, mh.UsageError),
        ({"polarity": "up"}, mh.UsageError),
        ({"precursor_mz": (1, 2), "ppm": 5}, mh.UsageError),
        ({"precursor_mz": [(1, 2, 3)]}, mh.UsageError),
    ],
)
def test_what_makes_no_sense_is_refused(mixed, criteria, error):
    with pytest.raises(error):
        mixed.find(**criteria)


@pytest.mark.parametrize("ends", [(2, 1), (float("nan"), 1), ("a", 2)])
def test_a_senseless_range(ends):
    with pytest.raises(mh.UsageError):
        mh.between(*ends)


def test_two_bare_numbers_stay_a_range(tmp_path):
    with mh.open(archive(tmp_path, EXAMPLE.read_bytes())) as library:
        pair = [388.5484, 582.319]
        for same in (pair, tuple(pair), np.array(pair), [pair], mh.between(*pair)):
            assert library.find(precursor_mz=same).tolist() == [1, 2, 3, 5]
        assert library.find(precursor_mz=pair, ppm=10).tolist() == [1, 2, 5]
        assert library.find(precursor_mz=[(700, None), 461.75], tolerance=0.1).tolist() == [3, 4]


@pytest.mark.parametrize("container", [list, set, iter, np.array, pa.array])
def test_lists_agree_with_a_loop(large, container):
    rng, spectra = random.Random(container.__name__), list(large)
    some = rng.sample([s for s in spectra if s.precursor_mz], 300)

    def check(keep, **criteria):
        assert large.find(**criteria).tolist() == [s.key for s in spectra if keep(s)]

    for fact, criterion in (("name", "name"), ("peptide", "peptide"), ("proforma", "peptide")):
        wanted = {getattr(s, fact) for s in some}
        given = {criterion: container(sorted(wanted))}
        check(lambda s, f=fact, w=wanted: getattr(s, f) in w, **given)
    mz, times = {s.precursor_mz for s in some}, {s.retention_time for s in some}
    check(lambda s: s.precursor_mz in mz, precursor_mz=container(sorted(mz)), ppm=0)
    check(lambda s: s.retention_time in times, where={"retention time": container(sorted(times))})
    check(lambda s: s.precursor_charge != 2, charge=container([1, 3]))


def test_many_ranges_and_texts_agree_with_a_loop(large):
    rng, spectra = random.Random(2), list(large)
    ranges = [(low := rng.uniform(0, 99), low + rng.uniform(0, 1)) for _ in range(100)]
    inside = [s.key for s in spectra if any(a <= s.retention_time <= b for a, b in ranges)]
    given = {"retention time": [mh.between(*ends) for ends in ranges]}
    assert large.find(where=given).tolist() == inside
    assert sorted([*large.find(exclude=given), *inside]) == sorted(large.keys())
    parts = ["".join(rng.choices("acdefghlmnpqrstvwy", k=3)) + "k/2" for _ in range(2000)]
    named = [s.key for s in spectra if s.name.lower() in parts]
    assert large.find(text=parts).tolist() == named != []


@pytest.mark.parametrize(
    ("ask", "built"),
    [
        (lambda library: library.find(where={"MS:1000894": None}), {"MS:1000894"}),
        (lambda library: library.find(decoy=True), set()),
        (lambda library: library.table(columns=["key", "name"]), {"MS:1003061"}),
    ],
)
def test_only_the_needed_terms_are_built(large, monkeypatch, ask, built):
    read, seen = Scanner.read, set()

    def spy(scanner, positions):
        batch = read(scanner, positions)
        seen.update(batch.attributes.terms[code][0] for code in set(batch.attributes.term))
        return batch

    monkeypatch.setattr(Scanner, "read", spy)
    ask(large)
    assert seen == built | {"MS:1003212"}  # which claims a set


def test_text_finds_a_title_that_a_compound_name_outranks(tmp_path):
    entry = "BEGIN IONS\nTITLE={}\nNAME={}\nPEPMASS=195\n100 1\nEND IONS\n"
    (tmp_path / "a.mgf").write_text(entry.format("Well A7", "Caffeine") + entry.format("B", "C"))
    mh.convert(tmp_path / "a.mgf", tmp_path / "a.h5")
    with mh.open(tmp_path / "a.h5") as library:
        assert library[1].name == "Caffeine"
        assert library.find(text="well a").tolist() == [1]


def test_proteins_among_the_terms_of_a_table_are_all_there(mixed):
    expected = [";".join(s.proteins) or None for s in mixed]
    assert "P11111;P22222" in expected
    table = mixed.table(["proteins"], columns=["protein"])
    assert table.to_pydict() == {"protein": expected, "proteins": expected}


def test_an_unknown_modification_of_a_peptide_that_is_not_there_finds_nothing(mixed):
    assert mixed.find(peptide="ABSENT[Homemade]K/2").tolist() == []
    assert mixed.find(peptide=["ABSENT[Homemade]K", "PEC[Homemade]MK"]).tolist() == [5]


@pytest.mark.parametrize("name", ["is_decoy", "decoy"])
def test_the_bare_name_of_a_flag_asks_whether_it_is_set(mixed, name):
    assert mixed.find(where={name: None}).tolist() == [3]
    assert mixed.find(exclude={name: None}).tolist() == [1, 2, 4, 5, 6, 7]


def test_exclude_says_when_it_passes_over_another_spelling(mixed):
    with pytest.warns(mh.MzSpecLibWarning, match=r"the library has: '\[M\+H\]1\+'"):
        assert 6 in mixed.find(exclude={"adduct": "[M+H]+"})


def test_two_numbers_in_where_are_said_to_be_no_range(mixed):
    with pytest.warns(mh.MzSpecLibWarning, match="a range only in between"):
        assert mixed.find(where={"Score": (0, 20)}).size == 0


def test_one_key_is_no_list_of_keys(mixed):
    with pytest.raises(TypeError, match=r"give \[1\]"):
        mixed.fragments(1)


@pytest.mark.parametrize("kinds", [4, 4000], ids=["repeated", "distinct"])
def test_where_answers_alike_whether_values_repeat_or_not(tmp_path, kinds):
    rng = random.Random(kinds)
    numbers = [rng.randrange(kinds) for _ in range(1500)]
    spellings = ["{}", "{}.0", " {} ", "{}e0", "T:{0}|name {0}", "no. {}"]
    forms = [rng.choice(spellings) for _ in numbers]
    entries = (
        f"<Spectrum={key}>\nT:1|a={form.format(number)}\n"
        for key, (number, form) in enumerate(zip(numbers, forms, strict=True))
    )

    def keys(number, *wanted_forms):
        pairs = enumerate(zip(numbers, forms, strict=True))
        return [key for key, (n, form) in pairs if n == number and form in wanted_forms]

    with mh.open(archive(tmp_path, HEAD + "".join(entries))) as library:
        for number, form in zip(numbers[:12], forms, strict=False):
            asked, same = number, spellings[:4]
            if form in spellings[4:]:
                asked, same = form.format(number).rpartition("|")[2], [form]
            assert library.find(where={"T:1": asked}).tolist() == keys(number, *same)
        held = [n for n, form in zip(numbers, forms, strict=True) if form in spellings[:4]]
        with pytest.warns(mh.MzSpecLibWarning, match=f"run from {min(held)} to {max(held)}$"):
            assert not library.find(where={"T:1": -1}).size
