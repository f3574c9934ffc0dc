"""Reading transition tables."""

import io
import random

import pyarrow as pa
import pyarrow.parquet
import pytest
from legacy_support import essentials, load, pairs, peak_columns, peaks, warned

import mzspeclib_h5 as mh
from mzspeclib_h5 import limits
from mzspeclib_h5.formats import source
from mzspeclib_h5.formats.tables import grouping as table_grouping
from mzspeclib_h5.formats.tables import sources as table_sources

ROWS = [
    line.split("|")
    for line in (
        "PrecursorMz|ProductMz|LibraryIntensity|ModifiedPeptide|PrecursorCharge|iRT|FragmentType"
        "|FragmentNumber|FragmentCharge|FragmentLossType|Decoy|Note",
        "500.25|200.5|1|AC(UniMod:4)K|2|-1.5|y|2|1|noloss|0|a, b; c",
        "500.25|300.5|0.5|AC(UniMod:4)K|2|-1.5|b|3|2|H2O|0|a, b; c",
        "600.75|400.5|1e-3|_M[Oxidation (M)]K_|3|20|y|1|1|noloss|1|",
    )
]
EXPECTED = [
    ([(200.5, 1), (300.5, 0.5)], 500.25, 2, "AC[UNIMOD:4]K/2"),
    ([(400.5, 0.001)], 600.75, 3, "M[Oxidation]K/3"),
]


def table(rows=ROWS, delimiter="\t", cell=str, end="\n"):
    return "".join(delimiter.join(map(cell, row)) + end for row in rows)


def changed(row, column, value):
    rows = [list(cells) for cells in ROWS]
    rows[row][ROWS[0].index(column)] = value
    return table(rows)


def test_a_table_becomes_spectra(tmp_path):
    target, decoy = spectra = load(tmp_path, table())
    assert essentials(spectra) == EXPECTED
    assert target.annotations == ["y2", "b3-H2O^2"]
    assert target.attributes["normalized retention time"] == -1.5
    assert pairs(target.attributes) == [
        ("ModifiedPeptide", "AC(UniMod:4)K"),
        ("Decoy", "0"),
        ("Note", "a, b; c"),
    ]
    assert decoy.attributes["spectrum origin type"] == "decoy spectrum"


SAVED = {
    "quoted": table(delimiter=",", cell='"{}"'.format, end="\r\n"),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table().encode("utf-16"),
    "decimal commas": table(delimiter=";", cell=lambda text: f'"{text.replace(".", ",")}"'),
    "sep line": "sep=;\n" + table(delimiter=";", cell='"{}"'.format),
    "title": "My library\t\t\n\n" + table(),
    "empty rows and columns": table([*ROWS, [""] * 12, [" "]], end="\t\t\n") + "\n",
    "empty cells past the header": table(ROWS[:1]) + table(ROWS[1:], end="\t\t\n"),
    "padded": table(cell=" {} ".format),
    "joined": table(ROWS[:3]) + "\ufeff" + table([ROWS[0], ROWS[3]]),
    "TRUE": changed(3, "Decoy", "TRUE"),
    "sorted otherwise": table([ROWS[0], ROWS[1], ROWS[3], ROWS[2]]),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_as_a_spreadsheet_saves_it(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, table())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (changed(2, "LibraryIntensity", "1,234"), "line 3: 'LibraryIntensity' is '1,234'"),
        (changed(2, "ProductMz", ""), "line 3: 'ProductMz' is empty"),
        (changed(3, "PrecursorMz", "1.600.75"), "line 4: 'PrecursorMz' is '1.600.75'"),
        (changed(0, "LibraryIntensity", "Height"), "line 1: no column gives the intensity"),
        (changed(2, "Note", "x\ty"), "line 3: the row has 13 cells"),
        (changed(3, "iRT", "20\t5"), "line 4: the row has 13 cells"),
        (changed(1, "Note", '"open'), "line 2: a quote opens a cell"),
        (changed(1, "Note", '"x\ny"').replace("400.5", "?"), "line 5: 'ProductMz' is '\\?'"),
        ("Q1,Q3,Intensity\n1,2,3\n,4,5\n", "line 3: the row does not say which precursor"),
        ("Q1;Q3;Intensity\n1,5;2,5;1\n1,5;1.002,5;1\n", "line 3: .*thousands"),
        ("Q1;Q3;Intensity\n1,5;2,5;1.234\n", "line 2: .*decimal comma"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(mh.FormatError, match=message):
        load(tmp_path, content)


def test_a_short_row_is_read_with_a_warning(tmp_path):
    spectra, (warning,) = warned(load, tmp_path, table().rstrip())
    assert essentials(spectra) == EXPECTED
    assert "fewer cells" in warning


def test_a_row_of_totals_does_not_pass_silently(tmp_path):
    _, (warning,) = warned(load, tmp_path, table([*ROWS, ["1601.25", "901.5", "2", *[""] * 9]]))
    assert "no id, peptide or name" in warning
    assert "line 5" in warning


@pytest.mark.parametrize("label", ["Total", "SUM:", "Grand Total"])
def test_nor_does_one_with_a_label(tmp_path, label):
    text = f"TransitionGroupId,Q1,Q3,Intensity\ntotal_1,400,1,2\n{label},400,1,2\n"
    _, (warning,) = warned(load, tmp_path, text)
    assert "row of totals" in warning
    assert "line 3" in warning


def test_cells_that_differ_within_a_precursor_are_kept(tmp_path):
    assert peak_columns(load(tmp_path, changed(2, "Note", "d"))[0]) == {"Note": ["a, b; c", "d"]}
    spectra, (warning,) = warned(load, tmp_path, changed(2, "iRT", "7"))
    assert peak_columns(spectra[0]) == {"iRT": ["-1.5", "7"]}
    assert "'iRT' differs within a precursor" in warning
    assert spectra[1].attributes["normalized retention time"] == 20


def test_an_ion_that_mzpaf_cannot_say_keeps_its_cells(tmp_path):
    spectrum = load(tmp_path, changed(2, "FragmentLossType", "sugar"))[0]
    assert spectrum.annotations == ["y2", ""]
    assert peak_columns(spectrum)["FragmentLossType"] == ["noloss", "sugar"]
    assert peak_columns(spectrum)["FragmentNumber"] == ["2", "3"]


def test_a_label_is_part_of_the_peptide(tmp_path):
    text = "ModifiedPeptide,LabeledPeptide,Q3,Intensity\n_AK_,AK,1,2\n_AK_,_AK[+8]_,3,4\n"
    assert [row[3] for row in essentials(load(tmp_path, text))] == ["AK", "AK[+8]"]


def test_a_decoy_with_its_targets_id_is_a_spectrum_of_its_own(tmp_path):
    text = "Precursor.Id,Decoy,Product.Mz,Relative.Intensity\nAK2,0,1,2\nAK2,1,3,4\n"
    assert [peaks(spectrum) for spectrum in load(tmp_path, text)] == [[(1, 2)], [(3, 4)]]


@pytest.mark.parametrize("order", ["adjacent", "one stray", "shuffled"])
@pytest.mark.parametrize("form", ["tsv", "parquet"])
def test_rows_are_brought_together_across_chunks(tmp_path, monkeypatch, order, form):
    monkeypatch.setattr(source, "BLOCK_BYTES", 300)
    monkeypatch.setattr(table_sources, "PARQUET_ROWS", 25)
    monkeypatch.setattr(table_grouping, "PILE_CELLS", 200)
    monkeypatch.setattr(table_grouping, "CHUNK_CELLS", 100)
    monkeypatch.setattr(table_grouping, "PROBED_CHUNKS", 99 if order == "one stray" else 2)
    rng = random.Random(1)
    rows = [(400.5 + n, 100.5 + k, n + k) for n in range(12) for k in range(rng.choice([1, 5, 60]))]
    rows += [(400.5, 7.5, 7)] * (order == "one stray")
    if order == "shuffled":
        rng.shuffle(rows)
    expected = {}
    for precursor, *peak in rows:
        expected.setdefault(precursor, []).append(tuple(peak))
    names = ["Q1", "Q3", "Intensity"]
    content = table([names, *rows]).encode()
    if form == "parquet":
        content = parquet(dict(zip(names, zip(*rows, strict=True), strict=True)))
    found = [(s.precursor_mz, peaks(s)) for s in load(tmp_path, content)]
    assert found == list(expected.items())


def test_a_precursor_that_comes_back_late_in_a_large_table_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 200)
    monkeypatch.setattr(table_grouping, "PROBED_CHUNKS", 1)
    rows = [("Q1", "Q3", "Intensity"), *((n // 3, n, 1) for n in range(150)), (1, 7, 1)]
    with pytest.raises(mh.FormatError, match=r"line 152: the precursor of line 5 .* sort the rows"):
        load(tmp_path, table(rows))


def parquet(columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file)
    return file.getvalue()


DIANN = {
    "Precursor.Id": pa.array(["AK2", "AK2"]).dictionary_encode(),
    "Modified.Sequence": pa.array(["(UniMod:1)AK"] * 2, pa.large_string()),
    "Precursor.Charge": [2, 2],
    "Decoy": [False, False],
    "RT": pa.array([1.1, 1.1], pa.float32()),
    "Precursor.Mz": pa.array([500.1, 500.1], pa.float32()),
    "Product.Mz": pa.array([200.25, 300.5], pa.float32()),
    "Relative.Intensity": [1, 2],
    "Fragment.Type": ["y", "b"],
    "Fragment.Charge": [1, 2],
    "Fragment.Series.Number": [1, 1],
    "Fragment.Loss.Type": ["noloss", None],
    "Exclude.From.Quant": [0, 1],
    "Genes": pa.nulls(2),
}


def test_the_parquet_library_of_diann(tmp_path):
    (spectrum,) = spectra = load(tmp_path, parquet(DIANN))
    assert essentials(spectra) == [([(200.25, 1), (300.5, 2)], 500.1, 2, "[UNIMOD:1]-AK/2")]
    assert spectrum.annotations == ["y1", "b1^2"]
    assert peak_columns(spectrum) == {"Exclude.From.Quant": ["0", "1"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (parquet(DIANN)[:-9], "cut off or damaged"),
        (parquet(DIANN | {"More": [[1], [2]]}), "'More': it is nested"),
        (parquet(DIANN | {"More": ["a\0", ""]}), "'More': .* NUL"),
        (parquet({"a": [1]}), "no column gives the m/z"),
    ],
    ids=["cut off", "nested", "NUL", "no library"],
)
def test_parquet_refusals(tmp_path, content, message):
    with pytest.raises(mh.FormatError, match=message):
        load(tmp_path, content)


def test_a_precursor_without_end_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 200)
    monkeypatch.setattr(limits, "ENTRY_BYTES", 1000)
    with pytest.raises(mh.FormatError, match=r"line 2: the precursor .* past the limit"):
        load(tmp_path, "Q1,Q3,Intensity\n" + "1,2,3\n" * 1000)


@pytest.mark.parametrize(
    "names",
    [
        "Q1,Q3,relative_intensity,modification_sequence,prec_z",
        "Precursor Mz,Product Mz,Library Intensity,Peptide Modified Sequence,Precursor Charge",
    ],
)
def test_the_peptides_of_peakview_and_skyline(tmp_path, names):
    (spectrum,) = load(tmp_path, f"{names}\n500.5,300.1,10,PEPC[+57.02]K,2\n")
    assert (spectrum.name, spectrum.precursor_charge) == ("PEPC[+57.02]K/2", 2)


@pytest.mark.parametrize(
    ("column", "value"),
    [("PrecursorMz", ""), ("PrecursorMz", "NA"), ("PrecursorCharge", ""), ("Decoy", "#N/A")],
)
@pytest.mark.parametrize("row", [1, 2])
def test_a_precursor_that_an_empty_cell_splits_is_reported(tmp_path, row, column, value):
    spectra, said = warned(load, tmp_path, changed(row, column, value))
    assert [len(spectrum.mz) for spectrum in spectra] == [1, 1, 1]
    assert any("only by a cell without a value" in one and "line 3" in one for one in said), said


def test_such_a_split_is_reported_wherever_a_chunk_ends(tmp_path, monkeypatch):
    text = changed(2, "PrecursorCharge", "")
    for size in range(20, len(text), 15):
        monkeypatch.setattr(source, "BLOCK_BYTES", size)
        (said,) = warned(load, tmp_path, text)[1]
        assert "only by a cell without a value" in said
        assert "line 3" in said


def test_another_precursor_with_an_empty_cell_is_no_split(tmp_path):
    assert not warned(load, tmp_path, changed(3, "PrecursorCharge", ""))[1]
