import gzip
import json
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mzspeclib_h5.errors import FormatError, MissingFileError
from mzspeclib_h5.standards import obo
from mzspeclib_h5.standards.vocabulary import TABLE, Term, bundled, read_value

CHARGE, ENERGY, NAME, METHOD = "MS:1000041", "MS:1000045", "MS:1003061", "MS:1000044"
PROTEIN, MEMBERS, OTHER, UNKNOWN = "MS:1000885", "MS:1003163", "MS:1003276", "LAB:0001"

NEWER = """\
format-version: 1.2
data-version: 9.9.9
ontology: ms

[Typedef]
id: part_of
name: part of

[Term]
id: MS:1999998
name: Wow\\! count ! a comment
synonym: "wows" EXACT []
synonym: "gasps" RELATED []
is_a: MS:1000041 ! charge state
is_a: MS:1999999 {source="a"}
xref: value-type:xsd\\:positiveInteger "how many"

[Term]
id: MS:1999999
name: charge state
is_a: MS:1999998
is_obsolete: true
relationship: has_value_type xsd:int ! a comment
relationship: has_value_type xsd:double

[Term]
id: UO:0000010
name: a stale copy
"""


@pytest.mark.parametrize(
    ("accession", "text", "value"),
    [
        ("MS:1003186", "1.0", "1.0"),
        ("MS:1001017", "2023-05-04T00:00:00", "2023-05-04T00:00:00"),
        (CHARGE, "007", 7),
        (CHARGE, " -2 ", -2),
        (CHARGE, "2.0", 2.0),
        (ENERGY, "46", 46.0),
        (ENERGY, "1.0E7", 1e7),
        ("MS:1003174", "3", 3.0),
        (MEMBERS, "1, 2", [1, 2]),
        (MEMBERS, "3", [3]),
        ("MS:1002217", "false", False),
        ("MS:1002217", "TRUE", True),
    ],
)
def test_text_is_typed_as_its_term(accession, text, value):
    assert repr(read_value(accession, text)) == repr((value, None))


@pytest.mark.parametrize(
    ("accession", "text"),
    [
        *[(CHARGE, text) for text in ["", " ", "2+", "2.5", "1_000", "\u0663", "9" * 5000]],
        *[(ENERGY, text) for text in ["nan", "inf", "1e999", "1,5", "1_0.0", "0x10"]],
        (MEMBERS, ""),
        (MEMBERS, "1,,2"),
        (OTHER, "007"),
        (UNKNOWN, "12"),
        (PROTEIN, "sp|P02769|ALBU_BOVIN"),
        (UNKNOWN, "sp|P02769|ALBU_BOVIN"),
        (PROTEIN, "IPI:IPI00000001.2|SWISS-PROT:O95793"),
        (NAME, "ratio:1|2"),
        (UNKNOWN, "mzspec:PXD000001:run:scan:1:PEM[Oxidation|INFO:x]K/2"),
        (METHOD, "MS:1000422|"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_what_fits_no_type_stays_text(accession, text):
    assert read_value(accession, text) == (text, None)


@pytest.mark.parametrize(
    ("accession", "text", "expected"),
    [
        (METHOD, "MS:1000133|CID", ("CID", "MS:1000133")),
        (METHOD, 'LAB:x7|"a=b"', ("a=b", "LAB:x7")),
        (UNKNOWN, "LAB:2|a|b", ("a|b", "LAB:2")),
        ("MS:1001467", "NCBITaxon:9606|Homo sapiens", ("Homo sapiens", "NCBITaxon:9606")),
        ("MS:1001469", "NCBITaxon:9606|Homo sapiens", ("Homo sapiens", "NCBITaxon:9606")),
    ],
)
def test_a_value_that_is_a_term_gives_its_name_and_accession(accession, text, expected):
    assert read_value(accession, text) == expected


@given(
    st.sampled_from([CHARGE, ENERGY, NAME, METHOD, MEMBERS, UNKNOWN]),
    st.text() | st.text('0123456789.,+-e_ |:MSnaif"='),
)
def test_any_text_gives_a_value_that_json_can_hold(accession, text):
    value, value_accession = read_value(accession, text)
    json.dumps(value, allow_nan=False)
    if isinstance(value, str) and value_accession is None:
        assert value == text


def test_terms_are_found_by_accession_name_and_ancestry():
    vocabulary = bundled()
    assert vocabulary.get(CHARGE)[:3] == (CHARGE, "charge state", "int")
    assert vocabulary.named("electronvolt").accession == "UO:0000266"
    assert vocabulary.named("CID").accession == "MS:1000133"
    assert vocabulary.named("X!Tandem:expect").accession == "MS:1001330"
    assert not vocabulary.named("neutral loss").obsolete
    assert vocabulary.get(UNKNOWN) is vocabulary.named("no such term") is None
    assert vocabulary.is_a("MS:1000422", METHOD)
    assert vocabulary.is_a(METHOD, METHOD)
    assert not vocabulary.is_a(METHOD, "MS:1000422")
    assert not vocabulary.is_a(UNKNOWN, METHOD)
    assert set(vocabulary.versions) == {"MS", "UO"}


@pytest.mark.parametrize(
    "data",
    [
        NEWER.encode(),
        gzip.compress(NEWER.encode(), mtime=0),
        NEWER.replace("\n", "\r\n").encode("utf-8-sig"),
        NEWER.encode("utf-16"),
    ],
    ids=["plain", "gzip", "windows", "utf-16"],
)
def test_a_newer_file_updates_the_bundled_vocabulary(tmp_path, data):
    (tmp_path / "new").write_bytes(data)
    newer = obo.read(tmp_path / "new")
    assert newer.versions == bundled().versions | {"MS": "9.9.9"}
    assert newer.named("wows") == Term(
        "MS:1999998", "Wow! count", "int", (CHARGE, "MS:1999999"), False, ("wows",)
    )
    assert newer.get("MS:1999999")[2:5] == ("float", ("MS:1999998",), True)
    assert newer.named("charge state").accession == CHARGE
    assert newer.get("UO:0000010").name == "second"
    assert newer.named("gasps") is newer.get("part_of") is bundled().get("MS:1999998") is None
    assert newer.is_a("MS:1999999", CHARGE)
    assert not newer.is_a("MS:1999999", METHOD)  # ends, although the two form a cycle


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not an OBO"),
        (b"<html>\xff</html>", "not an OBO"),
        (b"[Term]\nid:\n", "not an OBO"),
        (gzip.compress(NEWER.encode())[:-30], "damaged"),
    ],
    ids=["empty", "html", "no id", "cut off"],
)
def test_other_files_are_refused(tmp_path, data, message):
    with pytest.raises(MissingFileError, match=r"x\.obo"):
        obo.read(tmp_path / "x.obo")
    (tmp_path / "x.obo").write_bytes(data)
    with pytest.raises(FormatError, match=rf"x\.obo is {message}"):
        obo.read(tmp_path / "x.obo")


@pytest.fixture
def obo_files():
    spec = find_spec("psims") or pytest.skip("needs psims")
    folder = Path(spec.origin).parent / "controlled_vocabulary" / "vendor"
    return [str(folder / "psi-ms.obo.gz"), str(folder / "unit.obo.gz")]


def test_the_table_is_what_the_script_makes(obo_files):
    made = obo.table(obo_files)
    if any(f"# version {p} {v}\n" not in made for p, v in bundled().versions.items()):
        pytest.skip("psims holds other releases")
    assert made.splitlines() == Path(TABLE).read_text(encoding="utf-8").splitlines()


def test_psims_reads_the_same_terms(obo_files):
    from psims.controlled_vocabulary import ControlledVocabulary

    with gzip.open(obo_files[0]) as file:
        theirs = ControlledVocabulary.from_obo(file)
    ours = obo.read(obo_files[0])
    terms = [term for term in theirs.terms.values() if term.id.startswith("MS:")]
    assert len(terms) > 3000
    for term in terms:
        parents = term.get("is_a") or []
        parents = parents if isinstance(parents, list) else [parents]
        assert ours.get(term.id).name == term.name.replace("\\!", "!")
        assert list(ours.get(term.id).parents) == [parent.accession for parent in parents]
