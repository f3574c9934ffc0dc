"""The arguments and options that several commands share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Annotated

from typer import Argument, Option

from mzspeclib_h5.errors import Notes, UsageError

from .flags import Command, with_flags
from .terminal import is_terminal, standard_output

if TYPE_CHECKING:
    from mzspeclib_h5 import Library

_ANY_FORMAT = "A library in any readable format: a path, a URL, or - for standard input."

File = Annotated[str, Argument(metavar="FILE", help=_ANY_FORMAT)]
Source = Annotated[str, Argument(metavar="SOURCE", help=_ANY_FORMAT)]
TARGET_HELP = "The file to write, whose name gives the format, or - for standard output."
Target = Annotated[str, Argument(metavar="TARGET", help=TARGET_HELP)]
KEYS_HELP = "Keys such as 1,5,10-20. @FILE reads them from a list, or from a table's column key."

To = Annotated[
    str | None,
    Option(
        metavar="FORMAT",
        help="Write this format, whatever the target's name: "
        "hdf5, text, json, msp, mgf, tsv, csv, parquet or blib.",
    ),
]
Force = Annotated[bool, Option("--force", "-f", help="Replace the target if it exists.")]
Portable = Annotated[
    bool,
    Option(
        "--portable", help="Write HDF5 that h5py, h5dump and R read without a plugin. It is larger."
    ),
]
Smallest = Annotated[
    bool,
    Option("--smallest", help="Write HDF5 for an archive: smaller, but slower to look up in."),
]
Dialect = Annotated[
    str | None,
    Option(metavar="NAME", help="Write a table for a search engine: openswath or diann."),
]
FragmentPpm = Annotated[
    float | None,
    Option(
        metavar="PPM",
        help="With --dialect: how closely a peak without an annotation must match a b or y ion. "
        "The default is 20.",
    ),
]
FragmentTolerance = Annotated[
    float | None,
    Option(metavar="MZ", help="That tolerance in m/z units, in place of --fragment-ppm."),
]
Renumber = Annotated[
    bool, Option("--renumber", help="Give new keys from 1, and rewrite the references to them.")
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The encoding of text that is not UTF-8, UTF-16 or Windows-1252."),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


_WRITING = {
    "to": To,
    "portable": Portable,
    "smallest": Smallest,
    "dialect": Dialect,
    "fragment_ppm": FragmentPpm,
    "fragment_tolerance": FragmentTolerance,
    "force": Force,
}


def with_writing(command: Command) -> Command:
    """Put the flags that say how to write in place of a command's parameter `writing`."""
    return with_flags(command, "writing", _WRITING)


@contextmanager
def opened(file: str, encoding: str | None) -> Iterator["Library"]:
    """A library in any format. One that is not HDF5 is converted to a temporary file."""
    from mzspeclib_h5.library.any_format import as_hdf5
    from mzspeclib_h5.library.library import Library

    notes = Notes()
    with as_hdf5(file, notes, encoding) as (container, _):
        notes.warn()
        yield Library(container)


def destination(target: str, to: str | None) -> str | IO[bytes]:
    if target != "-" or not is_terminal(sys.stdout):
        return target
    from mzspeclib_h5.formats.registry import TARGETS, target_format

    if not TARGETS[target_format(target, to)[0]].is_text:
        raise UsageError(f"{to} is binary, and standard output is a terminal: redirect it")
    return standard_output()
