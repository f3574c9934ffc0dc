"""Universal Spectrum Identifiers: parsing and printing."""

import re
from dataclasses import dataclass
from typing import NoReturn

from ..errors import FormatError, excerpt

_INDEX = "(?:(?:scan|index|trace|key):[0-9]+|nativeId:[0-9]+(?:,[0-9]+)*)"

# The group is the USI up to and including its index. A run's name may hold colons, so it ends at
# the first index. Python's `$` ignores a final line break and RE2's doesn't; `\n` evens that out.
SPECTRUM_PATTERN = rf"(?s)^(?P<spectrum>mzspec:[^:]+:.+?:{_INDEX})(?:[:\n].*)?$"

# For checking in bulk with RE2: what this matches is the valid USI of a spectrum, and the rest
# needs the parser.
PLAIN_PATTERN = rf"^mzspec:[A-Za-z0-9]+:[^:\[\x00-\x1f][^:\x00-\x1f]*:{_INDEX}(?::[^\x00-\x1f]+)?$"

_SPECTRUM = re.compile(SPECTRUM_PATTERN)
_CONTROL = re.compile(r"[\x00-\x1f]")
_COLLECTION = re.compile(r"[^\s:]+")
_INDEX_TYPE = re.compile(r":(?:scan|index|trace|key|nativeId)(?::|$)", re.IGNORECASE)
_BRACKET = re.compile(r"[\[\]]")
_BRACKET_OR_PROVENANCE = re.compile(r"[\[\]{}]|:(?=[A-Z]{2}-.)")


class UsiError(FormatError):
    """This is not a Universal Spectrum Identifier."""


@dataclass(frozen=True, slots=True)
class USI:
    """The identifier of a spectrum or, without an index, of a run or a library."""

    collection: str
    run: str
    subfolder: str | None = None
    index_type: str | None = None  # "scan", "index", "nativeId", "trace" or "key"
    index: str | None = None  # as written: "17555", or "1,1,2740,10" for a nativeId
    interpretation: str | None = None
    provenance: str | None = None

    def __str__(self) -> str:
        run = self.run if self.subfolder is None else f"[{self.subfolder}]{self.run}"
        rest = self.index_type, self.index, self.interpretation, self.provenance
        return ":".join(["mzspec", self.collection, run, *filter(None, rest)])


def parse_usi(text: str) -> USI:
    """Split a Universal Spectrum Identifier into its parts. Other text raises `FormatError`."""
    if not text.startswith("mzspec:"):
        _refuse(text, "it must start with 'mzspec:'")
    if _CONTROL.search(text):
        _refuse(text, "it holds a tab, a line break or another control character")
    spectrum = _SPECTRUM.match(text)
    head = spectrum["spectrum"] if spectrum else text
    collection, _, run = head.removeprefix("mzspec:").partition(":")
    if not _COLLECTION.fullmatch(collection):
        _refuse(text, "a collection such as PXD000561, without blanks, must follow 'mzspec:'")
    index_type = index = None
    if spectrum:
        run, index_type, index = run.rsplit(":", 2)
    elif _INDEX_TYPE.search(":" + run):
        _refuse(
            text,
            "the run's name must be followed by 'scan', 'index', 'trace' or 'key' and a whole "
            "number, or by 'nativeId' and whole numbers joined by commas",
        )
    if text[len(head) :] == ":":
        _refuse(text, "it ends in a colon, so it may have been cut off")
    subfolder, run = _split_subfolder(run)
    if not run:
        _refuse(text, "it names no run")
    if run.startswith("["):
        _refuse(text, "a subfolder must be one closed pair of brackets, as in '[day1/a]run'")
    return USI(collection, run, subfolder, index_type, index, *_split_tail(text[len(head) + 1 :]))


def _split_subfolder(run: str) -> tuple[str | None, str]:
    """Take off a leading pair of brackets, which may hold further pairs."""
    depth = 0
    for bracket in _BRACKET.finditer(run) if run.startswith("[") else ():
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return run[1 : bracket.start()], run[bracket.end() :]
    return None, run


def _split_tail(tail: str) -> tuple[str | None, str | None]:
    """The interpretation and the provenance. Colons within ProForma's brackets don't part them."""
    depth = 0
    for mark in _BRACKET_OR_PROVENANCE.finditer(tail):
        if mark[0] != ":":
            depth += 1 if mark[0] in "[{" else -1
        elif not depth and mark.start():
            return tail[: mark.start()], tail[mark.end() :]
    return tail or None, None


def _refuse(text: str, reason: str) -> NoReturn:
    raise UsiError(f"{excerpt(text, 120)} is not a USI: {reason}")
