"""`verify`: check the bytes of an archive."""

from typing import Annotated

from typer import Exit, Option

import mzspeclib_h5 as mh
from mzspeclib_h5.system.locations import name_of

from . import options as o
from .terminal import cell, progress_bar, say


def verify(
    file: o.File,
    against: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Also prove that the archive holds all of this source."),
    ] = None,
    encoding: o.Encoding = None,
) -> None:
    """Check that the bytes of an HDF5 library are sound. Exits with 1 if they are not."""
    with progress_bar("verifying") as progress:
        result = mh.verify(file, against=against, encoding=encoding, progress=progress)
    name = name_of(file, pipe="standard input")
    if not result.ok:
        say(f"{name} FAILED:")
        for problem in result.problems:
            print(f"  {cell(problem)}")
        if result.damaged_keys:
            say("`convert --salvage` recovers the spectra that are whole.")
        raise Exit(1)
    held = "the peaks" if result.peaks_only else "all"
    proof = f", and holds {held} of {name_of(against, pipe='standard input')}" if against else ""
    say(f"{name} is sound{proof} (spectra: {result.spectra:,}, clusters: {result.clusters:,})")
