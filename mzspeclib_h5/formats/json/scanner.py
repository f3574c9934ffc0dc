"""Cuts a JSON document into its entries and the frame around them, without parsing either.

A bracket counts if an even number of quotes stands before it, and a running sum of those brackets
gives the depth. That finds where each entry ends, and enforces the limits before any Python object
is made. Every byte then goes to the parser, which alone judges the syntax.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ... import limits
from ...model.ragged import Array

_ENTRY_LIST = re.compile(rb'[{,]\s*"(spectra|clusters)"\s*:\s*\[\Z')
_COMMA = re.compile(rb"[ \t\n]*+,")
_LOOK_BACK = 256  # a list whose name is not found in these bytes stays in the frame
_MOST_MEMBERS = 1000  # lists and objects at the top level, where a library has seven
_BLANKS = b" \t\n"


class Piece(NamedTuple):
    """The text of an entry, or of the frame: the document with its lists of entries emptied."""

    data: bytes
    line: int  # on which it starts
    member: str | None = None  # the entry's list, which is "" if that is the whole document
    position: int = 0  # in that list
    cuts: tuple[tuple[int, int], ...] = ()  # where entries were cut out, and their count of lines

    @property
    def path(self) -> str:
        return "$" if self.member is None else path_form(self.member).format(self.position)

    def line_at(self, offset: int) -> int:
        cut_out = sum(lines for at, lines in self.cuts if at <= offset)
        return self.line + self.data.count(b"\n", 0, offset) + cut_out


def path_form(member: str) -> str:
    """The path of an entry in a list, with a gap for its position."""
    return f"$.{member}[{{}}]" if member else "$[{}]"


class ScanError(Exception):
    """A piece that can't be completed. A fault of syntax in it may be the true cause."""

    def __init__(self, piece: Piece, cause: str) -> None:
        self.piece, self.cause = piece, cause


class _Brackets:
    """Finds the brackets that are outside strings, in a text that comes in blocks."""

    def __init__(self) -> None:
        self.depth = 0
        self._in_string = 0
        self._escaped = False

    def find(self, block: bytes) -> tuple[Array, Array, Array]:
        """The offset after each bracket, whether it opens, and the depth outside it."""
        data = np.frombuffer(self._without_escapes(block), np.uint8)
        quotes = np.flatnonzero(data == ord('"'))
        folded = data | 0x20  # makes [ and ] into { and }
        at = np.flatnonzero((folded == ord("{")) | (folded == ord("}")))
        at = at[np.searchsorted(quotes, at) % 2 == self._in_string]
        opens = folded[at] == ord("{")
        depth = self.depth + np.cumsum(np.where(opens, 1, -1))
        self.depth = int(depth[-1]) if len(at) else self.depth
        self._in_string ^= len(quotes) % 2
        return at + 1, opens, depth - opens

    def _without_escapes(self, block: bytes) -> bytes:
        if self._escaped:
            block = b"_" + block[1:]
        if b"\\" in block:
            block = block.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        self._escaped = block.endswith(b"\\")
        return block


@dataclass
class _EntryList:
    member: str
    depth: int  # outside each of its entries
    first_line: int
    line: int  # on which `pending` starts
    count: int = 0
    pending: bytearray = field(default_factory=bytearray)  # what has come since the last entry


def scan(blocks: Iterator[bytes]) -> Iterator[Piece]:
    """Each entry, and last of all the frame. Raises `ScanError`."""
    return _Scanner().scan(blocks)


class _Scanner:
    def __init__(self) -> None:
        self.frame = bytearray()
        self.cuts: list[tuple[int, int]] = []
        self.entries: _EntryList | None = None
        self.members = 0
        self.closed = False

    def scan(self, blocks: Iterator[bytes]) -> Iterator[Piece]:
        brackets = _Brackets()
        for block in blocks:
            stops, opens, depths = brackets.find(block)
            matters = (depths < 2) | ((depths == 2) & ~opens) | (depths >= limits.JSON_DEPTH)
            start = 0
            for stop, opening, depth in zip(
                stops[matters].tolist(),
                opens[matters].tolist(),
                depths[matters].tolist(),
                strict=True,
            ):
                self.extend(block[start:stop])
                start = stop
                if opening:
                    self.open(depth)
                elif entry := self.close(depth):
                    yield entry
            self.extend(block[start:])
        if not self.closed:
            raise self.error("the document ends here unfinished: is the file cut off?")
        yield self.piece()

    def extend(self, data: bytes) -> None:
        if self.closed and data.strip(_BLANKS):
            raise self.error(
                "more follows the end of the document: "
                "put each library in a file of its own, and join them with `merge`"
            )
        text = self.entries.pending if self.entries else self.frame
        text += data
        if len(text) > limits.ENTRY_BYTES:
            raise self.error(
                f"this is past the limit of {limits.ENTRY_BYTES >> 20} MiB for one entry or the "
                "header: is a quote or a bracket missing?"
            )

    def open(self, depth: int) -> None:
        if depth >= limits.JSON_DEPTH:
            raise self.error(
                f"the nesting is past the limit of {limits.JSON_DEPTH} levels: "
                "are closing brackets missing?"
            )
        if self.entries:
            return
        self.members += 1
        if self.members > _MOST_MEMBERS:
            raise self.error(f"an object with over {_MOST_MEMBERS} members is no library")
        if depth == 0 and self.frame.endswith(b"["):
            member = ""
        elif named := _ENTRY_LIST.search(self.frame[-_LOOK_BACK:]):
            member = named[1].decode()
        else:
            return
        line = self.piece().line_at(len(self.frame))
        self.entries = _EntryList(member, depth + 1, line, line)

    def close(self, depth: int) -> Piece | None:
        """The entry that ends at this bracket, if one does."""
        entries = self.entries
        if entries and depth == entries.depth:
            entry = self.piece()
            if entries.count and not _COMMA.match(entries.pending):
                raise self.error("not valid JSON: put a comma before this entry")
            entries.count += 1
            entries.line += entry.data.count(b"\n")
            entries.pending.clear()
            return entry
        if entries and depth < entries.depth:
            if entries.pending[:-1].strip(_BLANKS):
                raise self.error("an entry must stand here, as an object in braces")
            self.cuts.append((len(self.frame), entries.line - entries.first_line))
            self.frame += entries.pending
            self.entries = None
        self.closed = depth <= 0
        return None

    def piece(self) -> Piece:
        """What is being collected."""
        if not (entries := self.entries):
            return Piece(bytes(self.frame), 1, cuts=tuple(self.cuts))
        data = bytes(entries.pending)
        if entries.count and _COMMA.match(data):
            data = data.replace(b",", b" ", 1)
        return Piece(data, entries.line, entries.member, entries.count)

    def error(self, cause: str) -> ScanError:
        return ScanError(self.piece(), cause)
