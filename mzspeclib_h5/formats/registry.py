"""The formats, and how to tell them apart. A format is a row here and a module or two.

A reader module has `read(source: Source) -> Stream`. A writer module has
`write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None`.
"""

import importlib
import re
from typing import IO, NamedTuple

from ..errors import Notes, UsageError, excerpt
from ..model.batch import Stream
from . import refusals
from .compression import COMPRESSORS
from .engines import Engine
from .refusals import SKIPPED
from .source import HEAD_BYTES, Source

# By the first bytes, and then by the start of the text. The first that matches reads the source.
_BINARY_READERS = {
    b"PAR1": "tables.reader",
    b"SQLite format 3\0": "databases.reader",
}
_TEXT_READERS = {
    rf"(?i)\A{SKIPPED}\s*<mzSpecLib\b": "text.reader",
    r'\A\s*(?:\{\s*["}]|\[\s*[{\[\]])': "json.reader",
    r"(?im)^[ \t]*BEGIN IONS[ \t]*$": "peak_lists.mgf",
    r"\A(?:###.*\n)*?###.*(?:SpectraST|\.sptxt)": "peak_lists.sptxt",
    r"(?m)^Name:.*\nLibID: *\d+[ \t]*$|^LibID: *\d+\n(?:.+\n)*?FullName:": "peak_lists.sptxt",
    r"(?im)^[ \t]*Num[ _]?Peaks[ \t]*[:=]|^[ \t]*(?:compound_)?Name[ \t]*:": "peak_lists.msp",
    r"(?im)^(?=.*[\t,;]).*(?:(?:precursor|product|fragment)[ _.]?m/?z|\bQ[13]\b)": "tables.reader",
}


class Target(NamedTuple):
    suffixes: tuple[str, ...]
    writer: str
    is_text: bool = True  # so it can be compressed


TARGETS = {
    "hdf5": Target((".h5", ".hdf5", ".hdf"), "", is_text=False),
    "text": Target((".txt", ".mzspeclib", ".mzlib", ".mzlb"), "text.writer"),
    "json": Target((".json",), "json.writer"),
    "msp": Target((".msp",), "peak_lists.writer"),
    "mgf": Target((".mgf",), "peak_lists.writer"),
    "tsv": Target((".tsv",), "tables.writer"),
    "csv": Target((".csv",), "tables.writer"),
    "parquet": Target((".parquet", ".pq"), "tables.writer", is_text=False),
    "blib": Target((".blib",), "databases.blib_writer", is_text=False),
}


def read(source: Source) -> Stream:
    """Read a source in whatever format its content shows."""
    return importlib.import_module(f".{reader_for(source)}", __package__).read(source)


def is_mzspeclib(source: Source) -> bool:
    """Whether a source is read as it stands. The fields of any other are mapped to terms."""
    return reader_for(source) in ("text.reader", "json.reader", "hdf5_reader")


def reader_for(source: Source) -> str:
    if source.is_hdf5:
        return "hdf5_reader"
    for magic, reader in _BINARY_READERS.items():
        if source.magic.startswith(magic):
            return reader
    head = source.head
    if len(source.magic) < HEAD_BYTES or not re.fullmatch(rf"{SKIPPED}(?:#.*)?\s*", head):
        if reason := refusals.reason(source):
            raise source.error("", reason)
        for pattern, reader in _TEXT_READERS.items():
            if re.search(pattern, head):
                return reader
        raise source.error(
            "",
            f"it starts with {excerpt(head.lstrip(), 40)}, which is none of mzSpecLib (text, JSON "
            "or HDF5), MSP, MGF, a transition table, sptxt, blib, dlib, elib or PQP",
        )
    # There is nothing but comments so far. SpectraST lists each run that it has imported.
    return "peak_lists.sptxt" if re.match(r"###.*\.splib\)\n", head) else "text.reader"


def write(
    stream: Stream, out: IO[bytes], notes: Notes, format: str, engine: Engine | None = None
) -> None:
    """Write any format but HDF5. Only the writer of tables takes an engine."""
    module = importlib.import_module(f".{TARGETS[format].writer}", __package__)
    module.write(stream, out, notes, format, *[engine] if engine else [])


def target_format(name: str, to: str | None) -> tuple[str, str | None]:
    """The format to write, and the suffix of the compression to put around it."""
    stem = name.lower()
    compression = next((suffix for suffix in COMPRESSORS if stem.endswith(suffix)), None)
    stem = stem.removesuffix(compression or "")
    choices = ", ".join(TARGETS)
    if to is None:
        named = (format for format, target in TARGETS.items() if stem.endswith(target.suffixes))
        format = "text" if name == "-" else next(named, None)
        if format is None:
            raise UsageError(f"{name} does not say what to write: add --to with one of {choices}")
    else:
        format = {"h5": "hdf5", "txt": "text"}.get(to.lower(), to.lower())
        if format not in TARGETS:
            raise UsageError(f"{to!r} is no format that can be written: choose from {choices}")
    if compression and not TARGETS[format].is_text:
        raise UsageError(f"{format} is compressed already: take {compression} off {name}")
    return format, compression
