"""`merge`: write several libraries as one."""

from typing import Annotated

from typer import Argument, Option

import mzspeclib_h5 as mh

from . import options as o
from .terminal import progress_bar


def merge(
    sources: Annotated[
        list[str], Argument(metavar="SOURCE...", help="Libraries in any readable formats.")
    ],
    output: Annotated[str, Option("--output", "-o", metavar="TARGET", help=o.TARGET_HELP)],
    renumber: o.Renumber = False,
    to: o.To = None,
    portable: o.Portable = False,
    smallest: o.Smallest = False,
    dialect: o.Dialect = None,
    fragment_ppm: o.FragmentPpm = None,
    fragment_tolerance: o.FragmentTolerance = None,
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
            o.destination(output, to),
            renumber=renumber,
            to=to,
            force=force,
            portable=portable,
            smallest=smallest,
            dialect=dialect,
            fragment_ppm=fragment_ppm,
            fragment_tolerance=fragment_tolerance,
            encoding=encoding,
            progress=progress,
        )
