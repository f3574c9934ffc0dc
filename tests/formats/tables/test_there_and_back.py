"""What came from a table returns in the plain table, under its own columns."""

import csv

import pyarrow.parquet
import pytest
from legacy_support import essentials, load, warned
from support import ROOT, files

import mzspeclib_h5 as mh

CASES = ROOT / "tests" / "cases" / "peptides"
NAMING = "TransitionId", "Precursor.Id", "ModifiedPeptide", "PrecursorCharge"
ONE_MEANING = {"noloss": "", "True": 1, "False": 0}


def rows(path):
    if path.suffix == ".parquet":
        return pyarrow.parquet.read_table(path).to_pylist()
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="," if path.suffix == ".csv" else "\t"))


def plain(cell):
    try:
        return cell if cell == "NaN" else float(cell)
    except (TypeError, ValueError):
        return ONE_MEANING.get(cell, (cell or "").removeprefix("'"))  # which guards a formula


def check(tmp_path, source):
    target = tmp_path / f"back{source.suffix}"
    warned(mh.convert, source, tmp_path / "a.h5", force=True)
    warnings = warned(mh.convert, tmp_path / "a.h5", target, force=True)[1]
    assert [text for text in warnings if "unread row" not in text] == [], source.name
    theirs, ours = (
        [row for row in rows(source) if row.get("Library Intensity") != "#N/A"],
        rows(target),
    )
    ours = [row for row in ours if row["ProductMz"]]
    # An import brings the rows of one precursor together.
    order = [name for name in NAMING if theirs and name in theirs[0]]
    for some in theirs, ours:
        some.sort(key=lambda row: [str(plain(row[name])) for name in order])
    for their, our in zip(theirs, ours, strict=True):
        # That column is spelled for OpenSWATH, and an annotation is mzPAF.
        names = their.keys() - {"ModifiedPeptideSequence", "Annotation"}
        assert {n: plain(our[n]) for n in names} == {n: plain(their[n]) for n in names}, source.name
    first, second = (warned(load, tmp_path, path)[0] for path in (source, target))
    assert essentials(second) == essentials(first), source.name
    return target


def test_a_peptide_that_is_listed_under_two_proteins_has_both(tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("Protein Name,Peptide,Q3,Intensity\nP1,AGK,1,2\nP1,AGK,2,2\nP2,AGK,1,2\n")
    check(tmp_path, source)
    assert warned(load, tmp_path, source)[0][0].proteins == ["P1", "P2"]


def test_a_unit_returns_with_its_number(tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("Name,Q3,Intensity,CE,RT\na,1,2,35 %,5 min\nb,1,2,20,6\n")
    assert [row["CE"] for row in rows(check(tmp_path, source))] == ["35 %", "20"]


@pytest.mark.parametrize(
    "path", files(CASES, "*.*s[v]") + files(CASES, "*.parquet"), ids=lambda p: p.name
)
def test_cases(tmp_path, path):
    check(tmp_path, path)


def test_samples(tmp_path, samples):
    for path in files(samples, "[lo]*/*.[ct]sv") + files(samples, "other/*.parquet"):
        check(tmp_path, path)


def test_a_table_of_diann_returns_to_the_letter(tmp_path):
    for their, our in zip(
        rows(CASES / "diann_im.tsv"), rows(check(tmp_path, CASES / "diann_im.tsv")), strict=True
    ):
        assert their.items() <= our.items()


def test_parquet_returns_with_its_types(tmp_path):
    source = CASES / "diann2_unknown_loss.parquet"
    theirs, ours = (pyarrow.parquet.read_table(path) for path in (source, check(tmp_path, source)))
    assert ours.select(theirs.column_names).to_pylist() == theirs.to_pylist()


def test_an_empty_cell_stays_empty_though_another_column_gives_its_term(tmp_path):
    (tmp_path / "in.csv").write_text(
        "Q1,Q3,Intensity,UniprotID,ProteinGroup\n1,2,3,,P1\n4,5,6,P2,\n"
    )
    check(tmp_path, tmp_path / "in.csv")
