"""The commands that show what a library holds."""

import json
import sys
from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from mzspeclib_h5.errors import Notes

from . import options as o
from .terminal import cell, complain, print_columns, standard_output

_SHOWN_ATTRIBUTES = 12
_FOUND_COLUMNS = ["key", "name", "precursor_mz", "precursor_charge", "peptide", "number_of_peaks"]


class SpectrumFormat(StrEnum):
    text = "text"
    json = "json"


def info(file: o.File, as_json: o.Json = False, encoding: o.Encoding = None) -> None:
    """Show a library's counts and header, and where its bytes go."""
    from mzspeclib_h5.description import describe
    from mzspeclib_h5.opening import as_hdf5

    notes = Notes()
    with as_hdf5(file, notes, encoding) as opened:
        facts = describe(*opened)
    notes.warn()
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        _print_facts(facts)


def _print_facts(facts: dict[str, Any]) -> None:
    rows = [("file", facts["file"])]
    rows += [(name, f"{facts[name]:,}") for name in ("spectra", "peaks", "clusters")]
    rows += [
        (f"{kind} sets", ", ".join(names))
        for kind, names in facts["attribute_sets"].items()
        if names
    ]
    if "bytes" in facts:
        rows.append(("layout", f"{facts['layout_version']}, {facts['profile']}"))
        rows += [("written by", facts["software"]), ("size", f"{facts['bytes']:,} bytes")]
    print_columns([(label, cell(value)) for label, value in rows])
    if attributes := facts["attributes"]:
        print("\nLibrary attributes")
        shown = attributes[:_SHOWN_ATTRIBUTES]
        print_columns([("", cell(a["name"]), _shortened(cell(a["text"]))) for a in shown])
        if len(attributes) > len(shown):
            print(f"  and {len(attributes) - len(shown):,} more, which --json shows")
    if "bytes" in facts:
        print("\nWhere the bytes go")
        parts = facts["bytes_by_part"].items()
        print_columns(
            [("", part, f"{n:,}", f"{n / facts['bytes']:.1%}") for part, n in parts], (2, 3)
        )


def _shortened(text: str) -> str:
    return text if len(text) <= 72 else text[:69] + "..."


def get(
    file: o.File,
    keys: Annotated[list[int], Argument(metavar="KEY...", help="The keys of the spectra.")],
    to: Annotated[SpectrumFormat, Option(help="The form to print.")] = SpectrumFormat.text,
    inherited: Annotated[
        bool, Option("--inherited", help="Also print what the spectra inherit from attribute sets.")
    ] = False,
    encoding: o.Encoding = None,
) -> None:
    """Print spectra by key, as they are written."""
    from mzspeclib_h5.extraction import print_spectra

    with o.opened(file, encoding) as library:
        print_spectra(library, keys, standard_output(), to.value, inherited)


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
    from mzspeclib_h5.extraction import rows_of

    criteria = o.criteria(precursor_mz, ppm, tolerance, charge, name, peptide, usi, where)
    with o.opened(file, encoding) as library:
        keys = library.find(**criteria)
        rows = ([cell(value) for value in row] for row in rows_of(library, keys, _FOUND_COLUMNS))
        if not sys.stdout.isatty():
            print("\t".join(_FOUND_COLUMNS))
            sys.stdout.writelines("\t".join(row) + "\n" for row in rows)
            return
        if len(keys):
            print_columns(
                [["key", "name", "m/z", "charge", "peptide", "peaks"], *rows], (0, 2, 3, 5)
            )
        complain(f"{len(keys):,} of {len(library):,} spectra")
