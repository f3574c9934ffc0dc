"""The commands that write a library."""

import sys
from typing import IO, Annotated

from typer import Argument, Option

import mzspeclib_h5 as mh

from . import options as o
from .terminal import complain, progress_bar, standard_output


def convert(
    source: o.Source,
    target: o.Target,
    to: o.To = None,
    portable: o.Portable = False,
    force: o.Force = False,
    encoding: o.Encoding = None,
    renumber: o.Renumber = False,
    salvage: Annotated[
        bool,
        Option(
            "--salvage", help="Recover what is whole of a damaged HDF5 file, and list the rest."
        ),
    ] = False,
) -> None:
    """Convert a library to another format.

    Reads mzSpecLib (text, JSON, HDF5), MSP, MGF, transition tables (TSV, CSV, Parquet), sptxt,
    blib, dlib and elib, compressed or not. A target that ends in .gz, .xz, .bz2 or .zst is
    compressed.
    """
    with progress_bar("converting") as progress:
        mh.convert(
            source,
            _destination(target, to),
            to=to,
            force=force,
            portable=portable,
            encoding=encoding,
            renumber=renumber,
            salvage=salvage,
            progress=progress,
        )


def subset(
    source: o.Source,
    target: o.Target,
    keys: Annotated[
        list[str] | None,
        Option(
            metavar="LIST",
            help="Keys as in 1,5,10-20, or @FILE with one on each line (@- is standard input).",
        ),
    ] = None,
    precursor_mz: o.PrecursorMz = None,
    ppm: o.Ppm = None,
    tolerance: o.Tolerance = None,
    charge: o.Charge = None,
    name: o.Name = None,
    peptide: o.Peptide = None,
    usi: o.Usi = None,
    where: o.Where = None,
    to: o.To = None,
    portable: o.Portable = False,
    force: o.Force = False,
    encoding: o.Encoding = None,
) -> None:
    """Write part of a library as a library of its own.

    Takes the spectra that are among --keys and meet every criterion. They keep their keys.
    """
    with progress_bar("writing") as progress:
        count = mh.subset(
            source,
            _destination(target, to),
            keys=[key for text in keys for key in o.key_list(text)] if keys else None,
            to=to,
            force=force,
            portable=portable,
            encoding=encoding,
            progress=progress,
            **o.criteria(precursor_mz, ppm, tolerance, charge, name, peptide, usi, where),
        )
    if not count:
        complain("warning: no spectrum meets the criteria, so the subset is empty")


def merge(
    sources: Annotated[
        list[str], Argument(metavar="SOURCE...", help="Libraries in any readable formats.")
    ],
    output: Annotated[str, Option("--output", "-o", metavar="TARGET", help=o.TARGET_HELP)],
    renumber: o.Renumber = False,
    to: o.To = None,
    portable: o.Portable = False,
    force: o.Force = False,
    encoding: o.Encoding = None,
) -> None:
    """Write several libraries as one.

    Every spectrum means what it did. Keys that clash, as those of any two MSP or MGF files do,
    need --renumber.
    """
    with progress_bar("merging") as progress:
        mh.merge(
            sources,
            _destination(output, to),
            renumber=renumber,
            to=to,
            force=force,
            portable=portable,
            encoding=encoding,
            progress=progress,
        )


def _destination(target: str, to: str | None) -> str | IO[bytes]:
    if target != "-" or not sys.stdout.isatty():
        return target
    from mzspeclib_h5.formats.registry import TARGETS, target_format

    if not TARGETS[target_format(target, to)[0]].is_text:
        raise mh.UsageError(f"{to} is binary, and standard output is a terminal: redirect it")
    return standard_output()
