"""`find`: list the spectra that meet some criteria."""

import sys

from . import options as o
from .terminal import cell, complain, is_terminal, print_columns

_FOUND_COLUMNS = ["key", "name", "precursor_mz", "precursor_charge", "peptide", "number_of_peaks"]


def find(
    file: o.File,
    precursor_mz: o.PrecursorMz = None,
    ppm: o.Ppm = None,
    tolerance: o.Tolerance = None,
    charge: o.Charge = None,
    name: o.Name = None,
    peptide: o.Peptide = None,
    usi: o.Usi = None,
    where: o.Where = None,
    encoding: o.Encoding = None,
) -> None:
    """List the spectra that meet every criterion.

    Prints a table on a terminal, and TSV into a pipe or a file, which `subset --keys @FILE` reads.
    """
    from mzspeclib_h5.library.printing import rows_of

    criteria = o.criteria(precursor_mz, ppm, tolerance, charge, name, peptide, usi, where)
    with o.opened(file, encoding) as library:
        keys = library.find(**criteria)
        rows = ([cell(value) for value in row] for row in rows_of(library, keys, _FOUND_COLUMNS))
        if not is_terminal(sys.stdout):
            print("\t".join(_FOUND_COLUMNS))
            sys.stdout.writelines("\t".join(row) + "\n" for row in rows)
            return
        if len(keys):
            print_columns(
                [["key", "name", "m/z", "charge", "peptide", "peaks"], *rows], (0, 2, 3, 5)
            )
        complain(f"{len(keys):,} of {len(library):,} spectra")
