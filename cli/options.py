"""The arguments and options that several commands share."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mzspeclib_h5.errors import Notes, UsageError, excerpt

from .terminal import is_terminal, standard_output

if TYPE_CHECKING:
    from mzspeclib_h5 import Library

_ANY_FORMAT = "A library in any readable format: a path, a URL, or - for standard input."

File = Annotated[str, Argument(metavar="FILE", help=_ANY_FORMAT)]
Source = Annotated[str, Argument(metavar="SOURCE", help=_ANY_FORMAT)]
TARGET_HELP = "The file to write, whose name gives the format, or - for standard output."
Target = Annotated[str, Argument(metavar="TARGET", help=TARGET_HELP)]

To = Annotated[
    str | None,
    Option(
        metavar="FORMAT",
        help="hdf5, text, json, msp, mgf, tsv, csv, parquet or blib, whatever the name says.",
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
    Option(help="The tolerance in ppm within which a dialect names fragments. The default is 20."),
]
FragmentTolerance = Annotated[
    float | None, Option(help="That tolerance in m/z units, in place of --fragment-ppm.")
]
Renumber = Annotated[
    bool, Option("--renumber", help="Give new keys from 1, and rewrite the references to them.")
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The encoding of text that is not UTF-8, UTF-16 or Windows-1252."),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]

PrecursorMz = Annotated[
    str | None, Option(metavar="MZ|LOW-HIGH", help="A precursor m/z, or a range such as 500-510.")
]
Ppm = Annotated[
    float | None, Option(help="The tolerance around the m/z in ppm. The default is 10.")
]
Tolerance = Annotated[float | None, Option(help="The tolerance in m/z units, in place of --ppm.")]
Charge = Annotated[int | None, Option(help="The precursor's charge.")]
Name = Annotated[str | None, Option(help="The spectrum's whole name.")]
Peptide = Annotated[
    str | None, Option(help="A stripped sequence, or ProForma with or without a charge.")
]
Usi = Annotated[
    str | None, Option(help="The USI of a spectrum or a replicate, or one into this library.")
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="TERM[=VALUE]",
        help="A term, by accession or name, and its value. Repeat it for more terms or values.",
    ),
]


def criteria(
    precursor_mz: str | None,
    ppm: float | None,
    tolerance: float | None,
    charge: int | None,
    name: str | None,
    peptide: str | None,
    usi: str | None,
    where: list[str] | None,
) -> dict[str, Any]:
    """The arguments of `Library.find`."""
    return {
        "precursor_mz": None if precursor_mz is None else _mz_or_range(precursor_mz),
        "ppm": ppm,
        "tolerance": tolerance,
        "charge": charge,
        "name": name,
        "peptide": peptide,
        "usi": usi,
        "where": _conditions(where) if where else None,
    }


def _mz_or_range(text: str) -> float | tuple[float, ...]:
    try:
        numbers = tuple(map(float, re.split(r"(?<=[\d ])(?:-|:|\.\.)", text)))
    except ValueError:
        raise UsageError(f"--precursor-mz takes 500.25 or 500-510, not {text!r}") from None
    return numbers[0] if len(numbers) == 1 else numbers


def _conditions(where: list[str]) -> dict[str, list[str] | None]:
    conditions: dict[str, list[str] | None] = {}
    for term, equals, value in (condition.partition("=") for condition in where):
        values = conditions.get(term.strip()) or []
        conditions[term.strip()] = [*values, value.strip()] if equals else values or None
    return conditions


def key_list(text: str) -> list[int]:
    """Keys such as `1,5,10-20`, or those in the first column of `@FILE`, as `find` prints them."""
    items = re.split(r"[,\s]+", text.strip())
    if text.startswith("@"):
        from mzspeclib_h5.formats import source

        with source.Source(text[1:], Notes()) as file:
            lines = b"".join(file.text()).decode().split("\n")
        items = [line.split("\t")[0].strip() for line in lines if not line.startswith("key")]
    keys: list[int] = []
    for item in filter(None, items):
        match = re.fullmatch(r"(-?\d{1,19})(?:-(\d{1,19}))?", item)
        run = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < run.stop - run.start < 1 << 27:
            raise UsageError(f"--keys takes keys and ranges as in 1,5,10-20, not {excerpt(item)}")
        keys += run
    return keys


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
