"""The dialects of JSON, its refusals and its limits."""

import gzip
import io
import json
import math
import tracemalloc
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from json_fixtures import content, converted, encoded, key, library, lines, note, spectrum, term

import mzspeclib_h5 as mh
from mzspeclib_h5 import limits
from mzspeclib_h5.errors import FormatError, Notes
from mzspeclib_h5.formats import source
from mzspeclib_h5.formats.json import columns as json_columns
from mzspeclib_h5.formats.json import reader as json_reader
from mzspeclib_h5.formats.source import Source

PEAKS = ["<Peaks>", "1.5\t3.0", "2.5\t4.0"]
Y2 = {
    "molecule_description": {"series_label": "peptide", "series": "y", "position": 2},
    "neutral_losses": ["-H2O"],
    "charge": 2,
    "mass_error": {"value": 1.5, "unit": "ppm"},
}
INVALID = {"molecule_description": {"series_label": "!invalid!", "content": "4 4", "error": "x"}}


def without_shortcut():
    return mock.patch.object(json_columns, "decode", return_value=None)


@pytest.fixture(params=["as it comes", "without the shortcut"])
def both_ways(request, monkeypatch):
    if request.param == "without the shortcut":
        monkeypatch.setattr(json_columns, "decode", lambda *_: None)


def only(document):
    (found,) = content(document)["spectra"]
    return found


def refusal(document):
    with pytest.raises(FormatError) as caught:
        converted(document, "text")
    return str(caught.value)


@pytest.mark.usefixtures("both_ways")
class TestDialects:
    @pytest.mark.parametrize("kind", ["spectrum", "analyte", "interpretation", "cluster"])
    @pytest.mark.parametrize("prefix", ["", "library_"])
    @pytest.mark.parametrize("form", [lambda own: own, lambda own: {"attributes": own}])
    def test_sets_after_the_spectra(self, kind, prefix, form):
        sets = {f"{prefix}{kind}_attribute_sets": {"z": form([note(1)]), "a": form([])}}
        assert lines(library(spectrum(), **sets)) == [
            f"<AttributeSet {kind.title()}=z>",
            "XX:1|note=1",
            f"<AttributeSet {kind.title()}=a>",
            "<Spectrum=1>",
            *PEAKS,
        ]

    @pytest.mark.parametrize("number", [str, int])
    @pytest.mark.parametrize("members", ["members", "member_interpretations"])
    def test_ids_groups_and_members(self, number, members):
        def section(id, **more):
            own = [note("x", cv_param_group=number(id))]
            return {str(id): {"id": number(id), "attributes": own, **more}}

        entry = spectrum(
            interpretations=section(4, **{members: section(9)}), analytes=section(9) | section(0)
        )
        assert lines(library(entry))[1:-3] == [
            *("<Analyte=9>", "[9]XX:1|note=x", "<Analyte=0>", "[0]XX:1|note=x"),
            *("<Interpretation=4>", "[4]XX:1|note=x", "<InterpretationMember=9>", "[9]XX:1|note=x"),
        ]

    @pytest.mark.parametrize("name", ["aggregations", "aggregation_metadata"])
    @pytest.mark.parametrize(
        ("rows", "expected"),
        [
            ([[0.5, 1], []], ["\t0.5\t1", None]),
            ([None, ["0.9,0.1", "", None]], [None, "\t0.9,0.1\t\t"]),
            ([[[0.5, 1]], [[0.5], [1]]], ["\t0.5\t1", "\t0.5\t1"]),
            ([[[0.9, 0.1], 3], [[]]], ["\t0.9,0.1\t3", None]),
            ([0.5, ""], ["\t0.5", None]),
            ([], [None, None]),
            (None, [None, None]),
        ],
    )
    def test_further_columns(self, name, rows, expected):
        assert only(library(spectrum(**{name: rows})))["columns"] == expected

    @pytest.mark.parametrize(
        ("rows", "expected"),
        [
            (None, [None, None]),
            ([], [None, None]),
            (["b2,y1/0.1", ""], ["b2,y1/0.1", ""]),
            ([["b2", "y1"], []], ["b2,y1", None]),
            ([None, [["b2"], ["y1"]]], [None, "b2,y1"]),
            ([[Y2, "b2"], Y2], ["y2-H2O^2/1.5ppm,b2", "y2-H2O^2/1.5ppm"]),
            ([[INVALID], []], ["4 4", None]),
        ],
    )
    def test_annotations(self, rows, expected):
        assert only(library(spectrum(peak_annotations=rows)))["annotations"] == expected

    @pytest.mark.parametrize(
        ("members", "text"),
        [
            ("", ""),
            (', "value": null', ""),
            (', "value": true', "true"),
            (', "value": 352.19000', "352.19000"),
            (', "value": -0', "-0"),
            (', "value": NaN', "NaN"),
            (f', "value": {"9" * 5000}', "9" * 5000),
            (', "value": "007"', "007"),
            (r', "value": "\u00e9\"]}\\"', 'é"]}\\'),
            (', "value": [1, 2.50, "a"]', "1,2.50,a"),
            (', "value": "b", "value_accession": "MS:1"', "MS:1|b"),
            (', "value": "P1|X_HUMAN", "value_accession": "sp"', "sp|P1|X_HUMAN"),
        ],
        ids=lambda text: text[:30],
    )
    def test_values(self, members, text):
        document = '[{"mzs": [], "intensities": [], "attributes": [%s]}]'
        attribute = f'{{"accession": "XX:1", "name": "note"{members}}}'
        assert lines(document % attribute) == ["<Spectrum=1>", f"XX:1|note={text}"]

    def test_a_line_break_or_tab_starts_no_line_or_cell(self):
        entry = spectrum(
            note("a\n<Spectrum=2>"),
            peak_annotations=["b\t1", "c\r7\t8"],
            aggregations=[["d\te"], ["f\ng"]],
        )
        with pytest.warns(mh.MzSpecLibWarning) as caught:
            assert lines(library(entry))[1:] == [
                *("XX:1|note=a <Spectrum=2>", "<Peaks>"),
                *("1.5\t3.0\tb 1\td e", "2.5\t4.0\tc 7 8\tf g"),
            ]
        assert all("became a space" in str(warning.message) for warning in caught)

    def test_keys(self):
        cluster = {"attributes": [term("MS:1003267", "spectrum cluster key", 8)]}
        spectra = spectrum(key(7), key(9)), spectrum(), spectrum(note(1), key("40"))
        found = content(library(*spectra, clusters=[cluster, {"attributes": []}]))
        assert [entry["key"] for entry in found["spectra"]] == [7, 2, 40]
        assert [entry["key"] for entry in found["clusters"]] == [8, 2]
        texts = [[row[2] for row in entry["sections"][0][2]] for entry in found["spectra"]]
        assert texts == [["9"], [], ["1"]]

    @pytest.mark.parametrize("wrap", [library, lambda entry: entry, lambda entry: [entry]])
    def test_documents(self, wrap):
        assert lines(wrap(spectrum(key(5)))) == ["<Spectrum=5>", *PEAKS]

    def test_peak_numbers_are_exact(self):
        texts = ["0.1", "-0", "9007199254740993", "2.2250738585072011e-308", "1E7", "5e-324"]
        numbers = ",".join(texts)
        found = only(f'[{{"attributes": [], "mzs": [{numbers}], "intensities": [{numbers}]}}]')
        assert found["numbers"] == [repr(float(text)) for text in texts] * 2

    def test_numbers_that_are_not_finite(self):
        entry = spectrum(mzs=[math.nan, "NaN"], intensities=["-Infinity", math.inf])
        assert only([entry])["numbers"] == ["nan", "nan", "-inf", "inf"]


def test_libraries_without_spectra():
    assert lines([]) == lines({"attributes": []}) == lines(library()) == []


def test_the_version_comes_from_its_member_where_the_attribute_is_missing():
    assert lines(library(format_version="1.0")) == ["MS:1003186|library format version=1.0"]


def test_a_list_of_spectra_under_an_escaped_name():
    assert (
        only(json.dumps(library(spectrum(key(3)))).replace("spectra", r"\u0073pectra"))["key"] == 3
    )


@pytest.mark.parametrize(
    ("document", "place"),
    [
        (library(extra=1), "$.extra"),
        (library(spectrum(key(7), extra=1)), "$.spectra[0].extra, spectrum 7"),
        ([spectrum(note(1, unit="s"))], "$[0].attributes[0].unit, spectrum 1"),
        ([spectrum(peak_annotations=[Y2 | {"extra": 1}, ""])], "$[0].peak_annotations[0].extra"),
        ([spectrum(analytes={"1": {"id": 2, "attributes": []}})], "$[0].analytes['1']"),
        ([spectrum(note(["a,b", "c"]))], "$[0].attributes[0].value"),
    ],
)
def test_what_is_not_carried_is_said(document, place):
    assert content(document)["losses"]
    with pytest.warns(mh.MzSpecLibWarning) as caught:
        lines(document)
    assert place in str(caught[0].message)


@pytest.mark.parametrize(
    ("members", "path", "cause"),
    [
        ({"mzs": [1, None]}, ".mzs[1]", "must be a number"),
        ({"mzs": [1, "2,5"]}, ".mzs[1]", "must be a number"),
        ({"mzs": [1, True]}, ".mzs[1]", "must be a number"),
        ({"mzs": [1, [2]]}, ".mzs[1]", "must be a number"),
        ({"mzs": "[1,2]"}, ".mzs", "must be a list"),
        ({"intensities": [1]}, ".intensities", "1 items for 2"),
        ({"peak_annotations": ["a"]}, ".peak_annotations", "1 items for 2"),
        ({"aggregations": [[1]]}, ".aggregations", "1 items for 2"),
        ({"peak_annotations": ["", {}]}, ".peak_annotations[1]", "not an mzPAF object"),
        ({"aggregations": [], "aggregation_metadata": []}, ".aggregation_metadata", "twice"),
        ({"analytes": {"a": {}}}, ".analytes.a", "whole number"),
        ({"analytes": {"1": {}, "01": {}}}, "", "analyte 1 is there twice"),
        ({"attributes": [key(7), note({})]}, ".attributes[1].value", "but is an object"),
        ({"attributes": [key(7), {"accession": "A:1"}]}, ".attributes[1].name", "missing"),
        ({"attributes": [key(7), term("x", "y", 1)]}, ".attributes[1]", "no accession"),
        ({"attributes": [key(7), term("A:1", "\ud800", 1)]}, ".attributes[1]", "surrogate"),
        (
            {"attributes": [key(7), note(1, cv_param_group=-1)]},
            ".attributes[1].cv_param_group",
            "between",
        ),
        ({"attributes": [key(7), note("\0")]}, "", "NUL"),
        ({"attributes": [key(7), note("\ud800")]}, "", "surrogate"),
    ],
)
def test_a_refusal_names_the_path_and_the_key(members, path, cause):
    message = refusal(library(spectrum(key(1)), spectrum(key(7), **members)))
    assert f"$.spectra[1]{path}, spectrum 7: " in message
    assert cause in message


ONE = json.dumps(spectrum(key(7)))


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ('{"name": "a package"}', "JSON but no mzSpecLib"),
        ('[{"name": "a row"}]', "no mzSpecLib spectrum"),
        ("[[1]]", "must be an object"),
        (f"[{ONE}, {ONE}]", "$[1]: the spectrum key 7 is used twice"),
        ([spectrum(key(1.5))], "$[0].attributes[0].value: this must be a whole number"),
        ([spectrum(key(2**63))], "fits in 64 bits"),
        (f'[{ONE[:-1]}, "mzs": [5, 6]}}]', "$[0].mzs, spectrum 7: this member is given twice"),
        (f'[{ONE[:-1]}, "mzs"\n: [5, 6]}}]', "given twice"),
        (f"[{ONE}]".replace('"value"', '"value": 7, "value"'), "given twice"),
        (f'{{"spectra": [{ONE}], "spectra": []}}', "$.spectra: this member is given twice"),
        ('{"spectrum_attribute_sets": {"a": [], "a": []}}', "given twice"),
        ({"spectrum_attribute_sets": {"": []}}, "needs a name"),
        ({"attributes": [note("\0")]}, "$.attributes: a value holds a NUL"),
        (f"[{ONE}\n{ONE}]", "line 2, $[1], spectrum 7: not valid JSON"),
        (f"[{ONE},]", "an entry must stand here"),
        (f'{{"spectra": [,{ONE}]}}', "not valid JSON"),
        (f"[{ONE}, 1]", "an entry must stand here"),
        (f"[{ONE}}}", "not valid JSON"),
        (f"[{ONE}]\n[{ONE}]", "more follows the end"),
        (f'{{"spectra": [\n{ONE}\n],\n"attributes": [,]}}', "line 4, $: not valid JSON"),
        (f"[\n\n{ONE}]".replace('"mzs"', 'mzs"'), "line 3, $[0], spectrum 7: not valid JSON"),
        (f"[{ONE[:-5]}", "$[0], spectrum 7: the document ends here unfinished"),
    ],
    ids=lambda text: str(text)[-40:],
)
def test_broken_documents(document, expected):
    assert expected in refusal(document)


RICH = library(
    spectrum(
        key(3),
        note('a\\"}]\\', cv_param_group=1),
        note([1, 2]),
        term("MS:1000044", "dissociation method", "HCD", value_accession="MS:1000422"),
        analytes={"1": {"id": "1", "attributes": [note("é[")]}},
        interpretations={
            "1": {"id": 1, "attributes": [], "members": {"1": {"id": 1, "attributes": [note(0.5)]}}}
        },
        peak_annotations=["b1", ["y1", "y2"]],
        aggregations=[[0.5, 1], []],
    ),
    spectrum(key(4)),
    clusters=[{"attributes": [note(True)]}],
    spectrum_attribute_sets={"all": [note("x")]},
)


def test_the_usual_shape_takes_the_shortcut():
    with without_shortcut():
        expected = content(RICH)
    with mock.patch.object(json_reader.Decoder, "add", side_effect=AssertionError):
        assert content(RICH) == content(json.dumps(RICH, indent=2, sort_keys=True)) == expected


@pytest.mark.parametrize("size", [1, 2, 3, 7, 64])
def test_blocks_may_end_anywhere(monkeypatch, size):
    expected = content(RICH)
    monkeypatch.setattr(source, "PIECE_BYTES", size)
    monkeypatch.setattr(json_reader, "RUN_BYTES", size)
    assert content(json.dumps(RICH, ensure_ascii=False)) == expected


def test_every_cut_is_refused():
    data = encoded(RICH)
    for length in range(2, len(data), 5):
        assert "cut off" in refusal(data[:length])


SCRAPS = [
    *(bytes([sign]) for sign in b'{}[]",:\\ \n\t0-.e\0\xff'),
    *(b"", b"null", b"true", b"[]", b"{}", b'""', b"1e999", b"NaN", b"-0", b"9" * 20, b'"7"'),
    *(rb"\u0000", rb"\ud800", b'"value": 1,', b'"id": 1,', b'"mzs": [],', b'"x": 1,', b"[[1]]"),
]


def outcome(data):
    try:
        return content(data)
    except mh.MzSpecLibError as error:
        return str(error)


def check_damaged(data):
    """Damage gives a library or a refusal, the same both ways, and bad syntax never passes."""
    found = outcome(data)
    with without_shortcut():
        assert found == outcome(data)
    if not isinstance(found, str):
        assert json.loads(data.decode("latin-1")) is not None


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 1000), st.integers(0, 4), st.sampled_from(SCRAPS)), max_size=2
    )
)
def test_damage(edits):
    data = bytearray(encoded(RICH))
    for at, length, scrap in edits:
        data[at : at + length] = scrap
    check_damaged(bytes(data))


class Pipe(io.RawIOBase):
    """A start and then one piece many times, which is never held in memory."""

    def __init__(self, start, piece, times, end=b""):
        self.parts, self.rest, self.given = iter([start, *[piece] * times, end]), b"", 0

    def read(self, size):
        self.rest = self.rest or next(self.parts, b"")
        data, self.rest = self.rest[:size], self.rest[size:]
        self.given += len(data)
        return data


@pytest.mark.parametrize(
    ("start", "filler"),
    [
        (b'[{"attributes": [{"value": "', b"a"),
        (b'{"spectra": [{"mzs": [', b"1"),
        (b'{"spectra": [{"mzs": [', b"1,"),
        (b'{"spectra": [', b" "),
        (b'{"attributes": [', b"{},"),
        (b'{"format_version": "', b"\\\\"),
    ],
)
def test_what_is_too_large_is_refused_without_reading_on(monkeypatch, start, filler):
    monkeypatch.setattr(limits, "ENTRY_BYTES", 2 * limits.MIB)
    pipe = Pipe(gzip.compress(start), gzip.compress(filler * limits.MIB), 10_000)
    with pytest.raises(FormatError, match="past the limit of 2 MiB"):
        mh.convert(pipe, io.BytesIO(), to="text")
    assert pipe.given < limits.MIB


def test_too_many_values_are_refused_unparsed():
    document = f'[{ONE[:-1]}, "aggregations": [{"[]," * 4_000_000}[]]}}]'
    assert "$[0], spectrum 7: this is past the limit of 8,000,000 values" in refusal(document)


def test_a_flood_of_empty_entries_is_refused_at_its_start(monkeypatch):
    monkeypatch.setenv("MZSPECLIB_H5_THREADS", "1")
    pipe = Pipe(b'{"spectra": [', b"{}," * 100_000, 1000)
    with pytest.raises(FormatError, match="no mzSpecLib spectrum"):
        mh.convert(pipe, io.BytesIO(), to="text")
    assert pipe.given < limits.MIB


def test_the_limit_on_nesting():
    def nested(depth):  # the document, the spectrum and the member are three levels
        return (
            f'[{ONE[:-1]}, "peak_annotations": ["", {"[" * (depth - 3)}"b1"{"]" * (depth - 3)}]}}]'
        )

    assert only(nested(limits.JSON_DEPTH))["annotations"] == ["", "b1"]
    assert "$[0], spectrum 7: the nesting is past the limit" in refusal(
        nested(limits.JSON_DEPTH + 1)
    )
    assert "nesting is past the limit" in refusal(gzip.compress(b"[" * 1_000_000))
    assert "is no library" in refusal("{" + '"a": [],' * 2000)


def test_memory_does_not_grow_with_a_pipe_whose_sets_come_last(monkeypatch):
    monkeypatch.setattr(json_reader, "RUN_BYTES", 100_000)
    monkeypatch.setattr(json_reader, "_WAITING_BYTES", 100_000)
    monkeypatch.setenv("MZSPECLIB_H5_THREADS", "2")
    entry = encoded(spectrum(note("x" * 50_000)))
    end = entry + b'], "spectrum_attribute_sets": {"late": []}}'
    with Source(Pipe(b'{"spectra": [', entry + b",", 399, end), Notes()) as source:
        tracemalloc.start()
        try:
            header, batches = json_reader.read(source)
            count = sum(map(len, batches))
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert (count, [name for _, name in header.sets]) == (400, ["late"])
    assert peak < 400 * len(entry) / 5
