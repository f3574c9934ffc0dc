import dataclasses
import json
import pickle
import re
from random import Random

import jsonschema
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import files

from mzspeclib_h5.standards.mzpaf import (
    PLAIN_PATTERN,
    Annotation,
    AnnotationError,
    Isotope,
    MassError,
    parse_annotations,
)

IONS = {
    "y7": Annotation("peptide", "y", 7),
    "da3": Annotation("peptide", "da", 3),
    "wb12": Annotation("peptide", "wb", 12),
    "b2{[Acetyl]-MK}": Annotation("peptide", "b", 2, sequence="[Acetyl]-MK"),
    "m3:6": Annotation("internal", position=3, end_position=6),
    "m3:4{PE}": Annotation("internal", position=3, end_position=4, sequence="PE"),
    "IW": Annotation("immonium", label="W"),
    "IE[Cation:Fe[III]]": Annotation("immonium", label="E", modification="Cation:Fe[III]"),
    "p": Annotation("precursor"),
    "r[HexNAc(2)]": Annotation("reference", label="HexNAc(2)"),
    "_{2,4-xylenol ether}": Annotation("named_compound", label="2,4-xylenol ether"),
    "f{C5[13C1]H12Si}": Annotation("formula", label="C5[13C1]H12Si"),
    "s{C/C=C/[N+](=O)[O-]}": Annotation("smiles", label="C/C=C/[N+](=O)[O-]"),
    "?": Annotation("unannotated"),
    "?42": Annotation("unannotated", label="42"),
}
AFFIXES = {
    "&{}": {"is_auxiliary": True},
    "0@{}": {"analyte_reference": 0},
    "{}-2H2O+CO-[Hex]-2[a-b]": {"neutral_losses": ("-2H2O", "+CO", "-[Hex]", "-2[a-b]")},
    "{}-[13C1]O2": {"neutral_losses": ("-[13C1]O2",)},
    "{}-i": {"isotopes": (Isotope(-1),)},
    "{}+6i13C+2i15N": {"isotopes": (Isotope(6, "13C"), Isotope(2, "15N"))},
    "{}+iA": {"isotopes": (Isotope(1, "A"),)},
    "{}[M+2H+Na]^3": {"adducts": ("+2H", "+Na"), "charge": 3},
    "{}[M-e]": {"adducts": ("-e",)},
    "{}/-0.00002": {"mass_error": MassError(-2e-5, "Da")},
    "{}-NH3+2i/1.5ppm*0.25": {
        "neutral_losses": ("-NH3",),
        "isotopes": (Isotope(2),),
        "mass_error": MassError(1.5, "ppm"),
        "confidence": 0.25,
    },
}
FORMS = {
    affix.format(text): dataclasses.replace(ion, **fields)
    for text, ion in IONS.items()
    for affix, fields in {"{}": {}, **AFFIXES}.items()
}
PIECES = [*IONS, *"&@,-+^/*[]{}:.01iAMe \n", "H2O", "ppm", "[M+H]", "-H2O", "+i", "^2", "/1.5"]
NEAR_MZPAF = st.builds(
    lambda start, rest: start + "".join(rest),
    st.sampled_from([*IONS, ""]),
    st.lists(st.sampled_from(PIECES), max_size=5),
)
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(PIECES),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["value", "unit", "isotope", "variant", "element"]), inner
        )
    ),
    max_leaves=4,
)


def one(text):
    (annotation,) = parse_annotations(text)
    return annotation


@pytest.fixture(scope="module")
def example_cells(samples):
    paths = files(samples / "mzpaf", "Example*.txt")
    lines = [line for file in paths for line in file.read_text(encoding="utf-8").splitlines()]
    cells = [line.split(None, 3)[3].strip() for line in lines if line.strip() and line[0] != "#"]
    assert len(cells) > 300
    return cells


def test_every_ion_parses_and_prints_with_every_affix():
    assert parse_annotations(",".join(FORMS)) == list(FORMS.values())
    assert [str(annotation) for annotation in FORMS.values()] == list(FORMS)
    assert parse_annotations("") == []


@pytest.mark.parametrize(
    ("text", "preferred"),
    [
        ("y07+1i^1/+1.20ppm*.50", "y7+i/1.2ppm*0.5"),
        ("y7^2[M+NH4]", "y7[M+NH4]^2"),
        ("z.4", "z4"),
    ],
)
def test_the_spelling_is_kept_but_not_compared(text, preferred):
    annotation = pickle.loads(pickle.dumps(one(text)))
    assert str(annotation) == text
    assert text in repr(annotation)
    assert {annotation} == {one(preferred)}
    assert str(dataclasses.replace(annotation)) == preferred
    with pytest.raises(AttributeError):
        annotation.charge = 2


@pytest.mark.parametrize(
    "marked",
    [
        *["»q1", "y»", "y»0", "y»\u0663", "y1,»", "y1,» b2", "y1» 2/2", "1@»&y1", "m3»", "m5:»3"],
        *["I»nt", "IK»A", "r[»]", "r»[a[b]", "_{a»\tb}", "f{C2»+}", "y2»{PE", "y1»\n"],
        *["y5-18»/0.1", "a5-i»TRAQ", "y5-H2O»i", "y5+i»-H2O", "y5+»0i", "y5+i»13", "y5-»[M+H]"],
        *["y5[»2M+H]", "y5[M»]", "y5[M+H»", "y5^»0", "y5^»-2", "y5^2»+i", "y5[M+H]^2»[M+H]"],
        *["y5/»ppm", "y5/1»PPM", "y5/1»e-05", "y5*»1.1", "y5*»", "y5/»" + "9" * 400],
    ],
    ids=lambda marked: ascii(marked[:20]),
)
def test_an_error_points_at_the_character(marked):
    position = marked.index("»")
    with pytest.raises(AnnotationError, match=f"at character {position + 1} ") as caught:
        parse_annotations(marked.replace("»", ""))
    assert pickle.loads(pickle.dumps(caught.value)).position == position


def test_depth_and_length_are_no_obstacle():
    n = 50_000
    assert one("r" + "[" * n + "x" + "]" * n).label.count("[") == n - 1
    assert len(one("y1" + "-H2O" * n).neutral_losses) == n
    for text in ["_" + "{" * n, "y" + "1" * n, "1" * n, "IK[M" + "+HH" * n, "f{" + "CH" * n]:
        with pytest.raises(AnnotationError):
            parse_annotations(text)


@settings(max_examples=500)
@given(NEAR_MZPAF)
def test_text_is_refused_or_survives_printing(text):
    try:
        annotations = parse_annotations(text)
    except AnnotationError as error:
        assert 0 <= error.position <= len(text)
        return
    assert ",".join(map(str, annotations)) == text
    assert [one(str(dataclasses.replace(a))) for a in annotations] == annotations


def test_what_is_plain_is_valid():
    random, texts = Random(0), set()
    seeds = [text for text in FORMS if re.match(PLAIN_PATTERN, text)] + ["IK[Ab]^2,b2{PE}/1"]
    for text in random.choices(seeds, k=60_000):
        for _ in range(random.randint(1, 2)):
            at = random.randint(0, len(text))
            text = text[:at] + random.choice(["", *PIECES]) + text[at + random.randint(0, 2) :]
        texts.add(text)
    plain = pc.filter(list(texts), pc.match_substring_regex(list(texts), PLAIN_PATTERN))
    assert len(plain) > 2000
    for text in plain.to_pylist():
        assert ",".join(map(str, parse_annotations(text))) == text


def test_plain_internal_ions_are_those_that_run_forward():
    ranges = [(start, end) for start in range(101) for end in range(101)]
    plain = pc.match_substring_regex([f"m{a}:{b}" for a, b in ranges], PLAIN_PATTERN)
    assert plain.to_pylist() == [2 <= start <= end <= 99 for start, end in ranges]


def test_the_standards_examples_print_back_and_are_mostly_plain(example_cells):
    for cell in example_cells:
        assert ",".join(map(str, parse_annotations(cell))) == cell
    assert sum(bool(re.match(PLAIN_PATTERN, c)) for c in example_cells) > 0.95 * len(example_cells)


def test_json_obeys_the_schema_and_comes_back(samples, example_cells):
    schema = json.loads((samples / "mzpaf" / "annotation-schema.json").read_bytes())
    validator = jsonschema.Draft7Validator(schema)
    for annotation in parse_annotations(",".join([*FORMS, *example_cells])):
        data = json.loads(json.dumps(annotation.to_json()))
        validator.validate(data)
        assert Annotation.from_json(data) == annotation


@pytest.mark.parametrize(
    ("number", "text"),
    [(1, "1@y7-H2O+i[M+NH4]^2/-0.2ppm*0.5"), (2, "1@m5:8-H2O/14.4ppm"), (3, "1@p/-1.7ppm")],
)
def test_the_standards_json_examples(samples, number, text):
    data = json.loads((samples / "mzpaf" / f"annotation-example-{number}.json").read_bytes())
    del data["$schema"]
    assert str(Annotation.from_json(data)) == text
    assert one(text).to_json() == data


def described(series_label="precursor", ion=(), **rest):
    return {"molecule_description": {"series_label": series_label, **dict(ion)}, **rest}


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (described(analyte_reference="2", neutral_loss=["-H2O", "CO"]), "2@p-H2O+CO"),
        (described(adduct=["NH4", "-H"], isotope=[], charge=2.0), "p[M+NH4-H]^2"),
        (described(adducts=["M", "Mg"], isotope=[2]), "p+2i[M+Mg]"),
        (described("reporter", {"reporter_label": "TMT126"}), "r[TMT126]"),
        (described("named_compound", {"label": "urea"}), "_{urea}"),
        (described("unknown", {"unknown_label": "3"}), "?3"),
    ],
)
def test_json_in_the_spellings_of_the_standards_prose(data, text):
    assert str(Annotation.from_json(data)) == text


@pytest.mark.parametrize(
    "data",
    [
        None,
        {},
        described("glycan"),
        described("peptide", {"series": "y"}),
        described("peptide", {"series": "y1", "position": 2}),
        described("precursor", {"position": 2}),
        described("immonium", {"amino_acid": "K", "modification": "M+Na"}),
        described(neutral_losses=["-H2O,b2"]),
        described(neutral_losses=["+i"]),
        described(charge=0),
        described(charge=True),
        described(charge=1.5),
        described(charge=10**5000),
        described(confidence=1.5),
        described(mass_error={"value": float("nan"), "unit": "ppm"}),
        described(mass_error={"value": 1, "unit": "mDa"}),
    ],
)
def test_other_json_is_refused(data):
    with pytest.raises(AnnotationError, match="not an mzPAF object"):
        Annotation.from_json(data)


@settings(max_examples=400)
@given(st.sampled_from(list(IONS.values())), st.data(), JSON_VALUES)
def test_altered_json_is_refused_or_valid(annotation, draws, value):
    data = annotation.to_json()
    part = draws.draw(st.sampled_from([data, data["molecule_description"]]))
    part[draws.draw(st.sampled_from(sorted(part)))] = value
    try:
        read = Annotation.from_json(data)
    except AnnotationError:
        return
    assert one(str(read)) == read


def test_we_read_the_json_of_the_mzpaf_package(example_cells):
    mzpaf = pytest.importorskip("mzpaf")
    # Its wheel lacks the data file that it needs for reference ions.
    for cell in (cell for cell in example_cells if "r[" not in cell):
        theirs = [annotation.to_json() for annotation in mzpaf.parse_annotation(cell)]
        assert list(map(Annotation.from_json, theirs)) == parse_annotations(cell)


def test_paftacular_finds_the_same_meaning(example_cells):
    paftacular = pytest.importorskip("paftacular")
    ion_fields = {
        "series": ["series"],
        "position": ["position", "start_position"],
        "end_position": ["end_position"],
        "sequence": ["sequence"],
        "label": ["amino_acid", "name", "formula", "smiles", "label"],
        "modification": ["modification"],
    }
    for cell in [*FORMS, *example_cells]:
        pairs = zip(parse_annotations(cell), paftacular.parse_multi(cell), strict=True)
        for ours, theirs in pairs:
            for field, names in ion_fields.items():
                values = map(dataclasses.asdict(theirs.ion_type).get, names)
                assert str(getattr(ours, field)) == str(next(filter(None, values), None)), cell
            for field in ["analyte_reference", "is_auxiliary", "confidence"]:
                assert getattr(ours, field) == getattr(theirs, field), cell
            assert ours.charge == abs(theirs.charge)  # unsigned in mzPAF; they infer a sign
            error = theirs.mass_error
            assert ours.mass_error == (error and (error.value, error.unit.replace("da", "Da")))
            assert list(ours.neutral_losses) == [loss.serialize() for loss in theirs.neutral_losses]
            assert list(ours.adducts) == [adduct.serialize() for adduct in theirs.adducts]
            assert list(ours.isotopes) == [
                (isotope.count, "A" if isotope.is_average else isotope.element)
                for isotope in theirs.isotopes
            ]
