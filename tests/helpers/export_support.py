"""What the tests of exports share."""

import csv

import pyarrow.parquet as pq
from legacy_support import warned

import mzspeclib_h5 as mh


def peptide(proforma, ions=("y1",), attributes=(), analyte=(), **given):
    """A spectrum with a peak for each annotation, or with the peaks that are given."""
    if "mz" not in given:
        given |= {"mz": [100 + at for at in range(len(ions))], "annotations": ions}
    given = {"intensity": [1] * len(given["mz"]), "precursor_mz": 500} | given
    stated = {"MS:1003270": proforma} if proforma else {}
    analytes = stated | dict(analyte)
    return mh.Spectrum(attributes=attributes, analytes=analytes, **given)


def library_of(folder, spectra):
    with mh.create(folder / "in.h5", force=True) as writer:
        for spectrum in spectra:
            writer.write(spectrum)
    return folder / "in.h5"


def rows_of(path):
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def exported(folder, source, suffix="tsv", **options):
    """The rows of a table made from a file or from spectra, and the warnings."""
    if isinstance(source, list):
        source = library_of(folder, source)
    _, warnings = warned(mh.convert, source, folder / f"out.{suffix}", force=True, **options)
    return rows_of(folder / f"out.{suffix}"), warnings


def cells(rows, *names):
    return [tuple(row[name] for name in names) if names[1:] else row[names[0]] for row in rows]


def said(warnings, words):
    """The one warning that has these words."""
    (found,) = [warning for warning in warnings if words in warning]
    return found
