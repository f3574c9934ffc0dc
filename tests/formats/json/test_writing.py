"""The JSON that we write: its types, its round trips, and what the reference makes of it."""

import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from json_fixtures import (
    content,
    converted,
    library,
    lines,
    note,
    spectrum,
    strict_json,
    up_to_spelling,
)

import mzspeclib_h5 as mh
from benchmarks import reference
from mzspeclib_h5.library.printing import print_spectra

CHARGE, MZ = "MS:1000041|charge state", "MS:1000744|selected ion m/z"
MIXTURE, FLAG = "MS:1003163|analyte mixture members", "MS:1001026|SEQUEST:NormalizeXCorrValues"
VERSION, PROTEIN = "MS:1003186|library format version", "MS:1000885|protein accession"
METHOD, LEVELS = "MS:1000044|dissociation method", "MS:1003984|amino acid confidence level"
KEY = "MS:1003237|library spectrum key"


def text(*rows):
    return "\n".join(["<mzSpecLib>", *rows, ""])


def written(*rows):
    return strict_json(converted(text(*rows), "json"))


def check_round_trip(document):
    as_json = converted(converted(document, "hdf5"), "json")
    strict_json(as_json)
    back = converted(converted(as_json, "hdf5"), "text")
    assert content(back, up_to_spelling) == content(document, up_to_spelling)


@pytest.mark.parametrize(
    ("term", "spelled", "value", "accession"),
    [
        (VERSION, "1.0", "1.0", None),
        (CHARGE, "2", 2, None),
        (CHARGE, "007", 7, None),
        (CHARGE, "+1", 1, None),
        (CHARGE, "2.5", "2.5", None),
        (CHARGE, "9" * 30, int("9" * 30), None),
        (CHARGE, "", "", None),
        (MZ, ".5", 0.5, None),
        (MZ, "5.", 5.0, None),
        (MZ, "1.0E7", 1e7, None),
        (MZ, "NaN", "NaN", None),
        (MZ, "1e999", "1e999", None),
        (MIXTURE, "1,2", [1, 2], None),
        (MIXTURE, "03", [3], None),
        (FLAG, "true", True, None),
        (FLAG, "True", "True", None),
        (PROTEIN, "sp|P1|X_HUMAN", "sp|P1|X_HUMAN", None),
        (PROTEIN, "IPI:IPI1|x", "IPI:IPI1|x", None),
        (METHOD, "MS:1000422|HCD", "HCD", "MS:1000422"),
        ("XX:1|private", "12", "12", None),
        ("XX:1|private", 'a\x01\t"\\é', 'a\x01\t"\\é', None),
    ],
)
def test_values_are_typed_by_the_vocabulary(term, spelled, value, accession):
    document = written(f"{term}={spelled}", "<Spectrum=1>", f"[0]{term}={spelled}")
    own = document["spectra"][0]["attributes"][1]
    assert own == document["attributes"][0] | {"cv_param_group": 0}
    assert (own["value"], type(own["value"]), own.get("value_accession")) == (
        value,
        type(value),
        accession,
    )


def test_nothing_is_invented():
    assert written("<Spectrum=4>", "<Peaks>", "1\t2") == {
        "attributes": [],
        **{
            f"{kind}_attribute_sets": {}
            for kind in ("spectrum", "analyte", "interpretation", "cluster")
        },
        "spectra": [
            {
                "attributes": [
                    {"accession": "MS:1003237", "name": "library spectrum key", "value": 4}
                ],
                "analytes": {},
                "interpretations": {},
                "mzs": [1],
                "intensities": [2],
                "peak_annotations": [[]],
            }
        ],
        "clusters": [],
    }


def test_peak_cells_keep_their_text():
    rows = ["1.0\tnan", "2.0\t-inf\t", "3.0\tinf\tb2,y1\t0.50\t1\t0.9,0.1\t\t007", "4.0\t1.0\t\t"]
    document = converted(text("<Spectrum=1>", "<Peaks>", *rows), "json")
    (entry,) = strict_json(document)["spectra"]
    assert entry["intensities"] == ["NaN", "-Infinity", "Infinity", 1]
    assert entry["peak_annotations"] == [[], "", "b2,y1", ""]
    assert entry["aggregations"] == [[], [], [0.5, 1, "0.9,0.1", "", "007"], [""]]
    assert lines(document)[2:] == rows


def test_line_breaks_survive_in_hdf5_and_json():
    document = library(
        spectrum(note(" a\r\nb"), peak_annotations=["c\td", []], aggregations=[[], ["\n"]])
    )
    assert content(converted(converted(document, "hdf5"), "json")) == content(document)


def test_sections_in_any_order_stay_with_their_owners():
    rows = ["<Interpretation=2>", "<Analyte=5>", "<InterpretationMember=5>", "<Interpretation=1>"]
    assert lines(converted(text("<Spectrum=1>", *rows), "json"))[1:] == [
        rows[1],
        rows[0],
        *rows[2:],
    ]


def test_chosen_spectra_are_one_object_or_a_list():
    archive = converted(text("<Spectrum=1>", "<Spectrum=5>"), "hdf5")
    first, second = written("<Spectrum=1>", "<Spectrum=5>")["spectra"]
    with mh.open(io.BytesIO(archive)) as opened:
        for keys, expected in ([5], second), ([5, 1], [second, first]), ([], []):
            print_spectra(opened, keys, out := io.BytesIO(), "json", False, bare=len(keys) == 1)
            assert strict_json(out.getvalue()) == expected


WORDS = st.one_of(
    st.sampled_from(
        ["0.50", "-0", "007", "1,2", "1", "true", "True", "1e400", "MS:1|a", 'MS:1|"a=b"']
    ),
    st.text('01.,-+e|:"\\{}[]aé \x01', max_size=6),
)
ATTRIBUTES = st.lists(
    st.builds(
        "{}{}={}".format,
        st.sampled_from(["", "", "[0]", "[3]"]),
        st.sampled_from(
            [CHARGE, MZ, MIXTURE, FLAG, VERSION, PROTEIN, METHOD, LEVELS, KEY, 'X:1|"a=\\"']
        ),
        WORDS,
    ),
    max_size=3,
)
PEAK_ROWS = st.builds(
    lambda mz, intensity, cells: "\t".join([repr(mz), repr(intensity), *cells]),
    st.floats(),
    st.floats(),
    st.lists(WORDS, max_size=3),
)


@st.composite
def texts(draw):
    def sections(opening, labels):
        for label in draw(st.lists(labels, unique=True, max_size=2)):
            rows.extend([f"<{opening}={label}>", *draw(ATTRIBUTES)])
            yield

    rows, ids = list(draw(ATTRIBUTES)), st.integers(0, 2**63 - 1)
    for kind in ("Cluster", "Spectrum"):
        list(sections(f"AttributeSet {kind}", st.sampled_from(["all", "z", 'a"\\'])))
    list(sections("Cluster", ids))
    for _ in sections("Spectrum", ids):
        list(sections("Analyte", ids))
        for _ in sections("Interpretation", ids):
            list(sections("InterpretationMember", ids))
        rows += ["<Peaks>", *draw(st.lists(PEAK_ROWS, max_size=3))]
    return text(*rows)


@settings(max_examples=25)
@given(texts())
def test_generated_libraries_come_back(document):
    check_round_trip(document)


@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")
def test_every_sample_comes_back(samples):
    paths = [path for path in (samples / "mzspeclib").iterdir() if "schema" not in path.name]
    assert len(paths) > 10
    for path in paths:
        check_round_trip(path.read_bytes())


def seen_by_reference(path):
    """What the reference finds, apart from its own group numbers, indexes and typing."""

    def attributes(section):
        return [
            (a.key, number_or_text(a.value))
            for a in section.attributes
            if "MS:1003062" not in a.key
        ]

    def number_or_text(value):
        spelled = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        try:
            return float(spelled)
        except ValueError:
            return spelled

    return [
        (
            sorted(attributes(entry), key=str),
            {name: attributes(analyte) for name, analyte in entry.analytes.items()},
            list(entry.interpretations),
            [
                (mz, intensity, ",".join(map(str, labels)) or "?", list(cells))
                for mz, intensity, labels, cells in entry.peak_list
            ],
        )
        for entry in reference.spectra(path)
    ]


@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")
@pytest.mark.parametrize(
    "name",
    [
        "IARPA3_best_tissue_add_info.head.mzSpecLib.txt",
        "clusters_example.mzspeclib.txt",
        "complex_interpretations_with_members.mzspeclib.txt",
        "fetal_brain_tiny.mzSpecLib.txt",
        "fetal_brain_tiny_consensus_td.mzSpecLib.txt",
        "msspeculator_built.mzspeclib.txt",
        "phl004_canonical_sall_pv_plasma.head.diann.mzSpecLib.txt",
        "spice.mzSpecLib.txt",
    ],
)
def test_the_reference_finds_the_same_spectra(samples, tmp_path, name):
    """The samples left out have annotations that the reference reads from no JSON."""
    source = samples / "mzspeclib" / name
    mh.convert(source, tmp_path / "ours.json")
    mh.convert(tmp_path / "ours.json", tmp_path / "ours.txt")
    expected = seen_by_reference(source)
    assert seen_by_reference(tmp_path / "ours.json") == expected
    assert seen_by_reference(tmp_path / "ours.txt") == expected


def test_the_reference_reads_absent_and_empty_annotations(tmp_path):
    rows = "<Spectrum=1>", "<Peaks>", "1\t2", "3\t4\t", "5\t6\tb2\t0.5"
    (tmp_path / "a.json").write_bytes(converted(text(*rows), "json"))
    (entry,) = reference.spectra(tmp_path / "a.json")
    assert [list(map(str, peak[2])) for peak in entry.peak_list] == [[], [], ["b2"]]


def test_we_read_the_mzpaf_objects_of_the_reference(tmp_path):
    labels = ["y2-H2O^2/1.5ppm,b3+i", "?", "IY", "not mzPAF"]
    rows = [f"{mz}.5\t1.5\t{label}" for mz, label in enumerate(labels, 1)]
    name = "MS:1003061|library spectrum name=a"
    (tmp_path / "a.txt").write_text(text(f"{VERSION}=1.0", "<Spectrum=1>", name, "<Peaks>", *rows))
    reference.convert(tmp_path / "a.txt", tmp_path / "a.json", format_annotations=False)
    document = json.loads((tmp_path / "a.json").read_text())
    assert isinstance(document["spectra"][0]["peak_annotations"][0][0], dict)
    assert lines(document)[-4:] == rows
