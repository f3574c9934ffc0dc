"""Public MSP, MGF and transition tables, against their own text and against other readers."""

import csv
import re
from collections import defaultdict

import numpy as np
import pytest
from legacy_support import essentials, load, peak_columns, peaks, warned

import mzspeclib_h5 as mh


@pytest.fixture(scope="module")
def converted(samples, tmp_path_factory):
    """For each sample its stated number of spectra, its archive and its spectra."""
    found = {}
    with (samples / "SOURCES.tsv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            if re.fullmatch(r"(?i)legacy/.*\.(msp|mgf|tsv|csv)", row["file"]):
                folder, path = tmp_path_factory.mktemp("sample"), samples / row["file"]
                spectra = warned(load, folder, path)[0]
                found[path] = int(row["spectra"]), folder / "loaded.h5", spectra
    assert len(found) >= 20
    return found


def of_kind(converted, *suffixes):
    return [(path, s) for path, (*_, s) in converted.items() if path.suffix.lower() in suffixes]


def texts(spectrum):
    sections = [spectrum, *spectrum.analytes.values()]
    return {a.text for section in sections for a in section.attributes}


def is_kept(value, spectrum, kept):
    """As it is, or as the parts or the term that it stands for."""
    value = value.strip() if value.strip() in kept else value.strip().strip('"').strip()
    if value in kept or any(text.startswith(f"{value}/") for text in kept):
        return True
    if re.fullmatch(r"[\d.]+ ?(eV|\+)|MS\d|\d+/\d+", value):
        return set(re.findall(r"[\d.]+", value)) <= kept
    terms = {
        "scan polarity": r"(?i)p|n|\+|positive|negative",
        "dissociation method": "HCD",
        "spectrum aggregation type": "Consensus|Single",
        "spectrum origin type": "1",
    }
    return any(term in spectrum.attributes and re.fullmatch(terms[term], value) for term in terms)


def popped_ion(row):
    loss = row.pop("FragmentLossType", "").replace("noloss", "")
    ordinal = row.pop("FragmentSeriesNumber", None) or row.pop("FragmentNumber")
    charge = row.pop("FragmentCharge", None) or row.pop("ProductCharge")
    return f"{row.pop('FragmentType')}{ordinal}{loss and '-'}{loss}^{charge}"


def test_the_number_of_spectra(converted):
    for path, (stated, _, spectra) in converted.items():
        assert len(spectra) == stated, path.name


def test_no_field_of_a_peak_list_vanishes(converted):
    for path, spectra in of_kind(converted, ".msp", ".mgf"):
        text = path.read_text(encoding="utf-8")
        heads = re.findall(r"(?m)(?:^[A-Za-z][^:=\n]*[:=].*\n)+", text)
        for head, spectrum in zip(heads, spectra, strict=True):
            kept = texts(spectrum)
            for key, value in re.findall(r"(?m)^([^:=]*)[:=](.*)", head):
                values = [value]
                if key.lower().startswith("comment") and value.strip() not in kept:
                    words = re.findall(r'(?:"[^"]*"|\S)+', value)
                    values = [word.partition("=")[2] for word in words]
                for value in values:
                    assert is_kept(value, spectrum, kept), (path.name, key, value)


def test_no_cell_of_a_table_vanishes(converted):
    for path, spectra in of_kind(converted, ".tsv", ".csv"):
        groups = defaultdict(list)
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file, delimiter="," if path.suffix == ".csv" else "\t"):
                groups[row.get("TransitionGroupId"), float(row["PrecursorMz"])].append(row)
        for ((_, precursor), rows), spectrum in zip(groups.items(), spectra, strict=True):
            assert spectrum.precursor_mz == precursor
            kept, columns = texts(spectrum), peak_columns(spectrum)
            for at, (row, peak) in enumerate(zip(rows, peaks(spectrum), strict=True)):
                assert peak == tuple(
                    float(row.pop(a, None) or row.pop(b))
                    for a, b in (
                        ("ProductMz", "FragmentMz"),
                        ("LibraryIntensity", "RelativeIntensity"),
                    )
                )
                ion = popped_ion(row) if row["FragmentType"] else ""
                assert spectrum.annotations[at] == ion.removesuffix("^1"), path.name
                for name, cell in row.items():
                    if name in columns:
                        assert columns[name][at] == cell
                    elif cell and cell != ion:
                        assert is_kept(cell, spectrum, kept), (path.name, name, cell)


def test_matchms_and_pyteomics_agree(converted):
    parse_msp = pytest.importorskip("matchms.importing.load_from_msp").parse_msp_file
    mgf = pytest.importorskip("pyteomics.mgf")
    # These have broken rows or wrong counts, which the others can't get past.
    broken = {"mzmine.msp", "ms2pip_predictions.msp", "gnps_cleaned.mgf"}
    for path, spectra in of_kind(converted, ".msp", ".mgf"):
        if path.name in broken:
            continue
        theirs = mgf.MGF(str(path)) if path.suffix == ".mgf" else parse_msp(str(path))
        for ours, other in zip(spectra[:150], theirs, strict=False):
            assert np.array_equal(ours.mz, other["m/z array"]), path.name
            assert np.array_equal(ours.intensity, other["intensity array"]), path.name
            stated = other["params"]
            precursor = stated.get("precursormz") or stated.get("pepmass", [None])[0]
            assert precursor is None or (float(precursor) or None) == ours.precursor_mz
        theirs.close()


def test_no_must_is_broken_but_by_what_the_source_says(converted):
    """Annotations stay as they are, and PSI-MS has no term for most further columns."""
    for path, (_, archive, _) in converted.items():
        errors = {f.rule for f in mh.validate(archive).findings if f.level == "error"}
        assert errors <= {"mzpaf"}, path.name


@pytest.mark.parametrize("format", ["msp", "mgf", "tsv"])
def test_out_and_in_again(converted, tmp_path, format):
    for path, (count, archive, spectra) in converted.items():
        if count <= 20:
            warned(mh.convert, archive, tmp_path / f"out.{format}", force=True)
            back = load(tmp_path, tmp_path / f"out.{format}")
            assert essentials(back) == essentials(spectra), path.name
