"""`convert`: write a library in another format."""

from typing import Annotated, Any

from typer import Option

import mzspeclib_h5 as mh

from . import options as o
from .terminal import progress_bar


@o.with_writing
def convert(
    source: o.Source,
    target: o.Target,
    *,
    writing: dict[str, Any],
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
    blib, dlib, elib and PQP, compressed or not.

    The target's name gives its format: .h5, .txt, .json, .msp, .mgf, .tsv, .csv, .parquet or .blib.
    Add .gz, .xz, .bz2 or .zst to compress a format that is text.
    """
    with progress_bar("converting") as progress:
        mh.convert(
            source,
            o.destination(target, writing["to"]),
            encoding=encoding,
            renumber=renumber,
            salvage=salvage,
            progress=progress,
            **writing,
        )
