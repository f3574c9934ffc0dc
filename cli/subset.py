"""`subset`: write part of a library."""

from typing import Annotated, Any

from typer import Option

import mzspeclib_h5 as mh

from . import lists
from . import options as o
from .criteria import with_criteria
from .terminal import complain, progress_bar


@with_criteria
@o.with_writing
def subset(
    source: o.Source,
    target: o.Target,
    *,
    keys: Annotated[list[str] | None, Option(metavar="LIST", help=o.KEYS_HELP)] = None,
    criteria: dict[str, Any],
    top: Annotated[
        int | None, Option(metavar="N", help="Keep only the N strongest peaks of each spectrum.")
    ] = None,
    sort: Annotated[
        str | None,
        Option(metavar="FACT", help="Order the spectra by precursor_mz or another numeric fact."),
    ] = None,
    writing: dict[str, Any],
    encoding: o.Encoding = None,
) -> None:
    """Write part of a library as a library of its own.

    It has the spectra that are among --keys and meet every criterion. They keep their keys.

    A criterion may be repeated, to ask for any of several values. In place of a value, @FILE reads
    them from a list, or from the column of a table that is named like the flag.
    """
    with progress_bar("writing") as progress:
        count = mh.subset(
            source,
            o.destination(target, writing["to"]),
            keys=lists.keys(keys, "--keys") if keys else None,
            top=top,
            sort=sort,
            encoding=encoding,
            progress=progress,
            **writing,
            **criteria,
        )
    if not count:
        complain("warning: no spectrum meets the criteria, so the subset is empty")
