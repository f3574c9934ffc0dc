"""`subset`: write part of a library."""

from typing import Annotated

from typer import Option

import mzspeclib_h5 as mh

from . import options as o
from .terminal import complain, progress_bar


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
    smallest: o.Smallest = False,
    dialect: o.Dialect = None,
    fragment_ppm: o.FragmentPpm = None,
    fragment_tolerance: o.FragmentTolerance = None,
    force: o.Force = False,
    encoding: o.Encoding = None,
) -> None:
    """Write part of a library as a library of its own.

    Takes the spectra that are among --keys and meet every criterion. They keep their keys.
    """
    with progress_bar("writing") as progress:
        count = mh.subset(
            source,
            o.destination(target, to),
            keys=[key for text in keys for key in o.key_list(text)] if keys else None,
            to=to,
            force=force,
            portable=portable,
            smallest=smallest,
            dialect=dialect,
            fragment_ppm=fragment_ppm,
            fragment_tolerance=fragment_tolerance,
            encoding=encoding,
            progress=progress,
            **o.criteria(precursor_mz, ppm, tolerance, charge, name, peptide, usi, where),
        )
    if not count:
        complain("warning: no spectrum meets the criteria, so the subset is empty")
