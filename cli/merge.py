"""`merge`: write several libraries as one."""

from typing import Annotated, Any

from typer import Argument, Option

import mzspeclib_h5 as mh

from . import options as o
from .terminal import progress_bar


@o.with_writing
def merge(
    sources: Annotated[
        list[str], Argument(metavar="SOURCE...", help="Libraries in any readable formats.")
    ],
    output: Annotated[str, Option("--output", "-o", metavar="TARGET", help=o.TARGET_HELP)],
    *,
    renumber: o.Renumber = False,
    writing: dict[str, Any],
    encoding: o.Encoding = None,
) -> None:
    """Write several libraries as one.

    The sources may be in different formats. If their keys clash, as those of any two MSP or MGF
    files do, add --renumber.
    """
    with progress_bar("merging") as progress:
        mh.merge(
            sources,
            o.destination(output, writing["to"]),
            renumber=renumber,
            encoding=encoding,
            progress=progress,
            **writing,
        )
