"""Parses one block of mzSpecLib text into columns.

Lines are classed by their first byte and cut at their first `=`. What stands before it, the head,
takes few distinct values in a block, so each spelling of a head is understood once, in Python,
and everything that varies from line to line is left to the kernels.
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ... import limits
from ...errors import FormatError, excerpt
from ...kernels.text import heads_and_tails, short_decimals
from ...model import ragged, strings
from ...model.attributes import ACCESSION, Term, check_term
from ...model.batch import NO_GROUP, AttributeRows, Batch, Peaks, Sections
from ...model.inheritance import SET_KINDS, Kind
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..lines import Lines, Runs
from ..source import Block, Source
from .peak_rows import BadRowError, parse_peak_rows


class Role(IntEnum):
    """What a section's first line does to the entry before it."""

    STARTS_ENTRY = 0
    STARTS_HEADER = 1  # the library's own section, or an attribute set
    CONTINUES = 2


class Parsed(NamedTuple):
    """A block as one batch of mixed entries, in which the parts of a header count as entries."""

    batch: Batch
    titles: dict[int, str]  # by entry, for those parts: the name of a set, or the format version


_SECTIONS = {
    "spectrum=": (Kind.SPECTRUM, Role.STARTS_ENTRY),
    "cluster=": (Kind.CLUSTER, Role.STARTS_ENTRY),
    "analyte=": (Kind.ANALYTE, Role.CONTINUES),
    "interpretation=": (Kind.INTERPRETATION, Role.CONTINUES),
    "interpretationmember=": (Kind.MEMBER, Role.CONTINUES),
    "peaks>": (Kind.EMPTY_PEAKS, Role.CONTINUES),
    **{f"attributeset{kind.noun}=": (kind, Role.STARTS_HEADER) for kind in SET_KINDS},
}
_FIRST_LINE = re.compile(r"<mzSpecLib(?:[ \t]+v?([0-9][\w.]*))?[ \t]*>[ \t]*", re.IGNORECASE)
_JOINED = re.compile(rf"{_FIRST_LINE.pattern}$", re.IGNORECASE)
_ENTRY_LINE = re.compile(r"(?i)<(spectrum|cluster|attributeset|mzspeclib)(?:=(\d{1,19})>)?")
_SUBJECT = rf"(?:\[ *(?P<group>[0-9]+) *\][ \t]*)?(?P<accession>{ACCESSION})[ \t]*\|[ \t]*"
_HEAD = re.compile(rf"{_SUBJECT}(?P<name>.*)=", re.DOTALL)
_QUOTED_HEAD = re.compile(rf'{_SUBJECT}"[^\n]*?"[ \t]*=')


@dataclass(frozen=True)
class _Starts:
    """The lines that start a section."""

    line: Array
    kind: Array
    role: Array
    number: Array  # a key or an id


def parse(block: Block, source: Source) -> Parsed:
    return _Parser(block, source).parse()


class _Parser:
    def __init__(self, block: Block, source: Source) -> None:
        self.block, self.lines = block, Lines(block)
        self.source = source
        self.titles: dict[int, str] = {}  # by line

    def parse(self) -> Parsed:
        lines = self.lines
        starts = self.section_starts(np.flatnonzero(lines.first == ord("<")))
        entry_sections = np.flatnonzero(starts.role != Role.CONTINUES)
        if len(lines) and not (len(entry_sections) and starts.line[entry_sections[0]] == 0):
            self.refuse(0, "the library must begin with the line <mzSpecLib>")
        entry_offsets = np.append(entry_sections, len(starts.line))
        self.check_nesting(starts, entry_offsets)

        firsts, ends = starts.line + 1, np.append(starts.line, len(lines))[1:]  # of what each holds
        peak_counts = (ends - firsts) * (starts.kind == Kind.EMPTY_PEAKS)
        # A peak list that has peaks is no section of the batch.
        kept, lists = np.flatnonzero(peak_counts == 0), np.flatnonzero(peak_counts)
        attributes = self.attributes(firsts.take(kept), ends.take(kept))
        peaks = self.peaks(
            Runs(lines, firsts.take(lists), ends.take(lists)),
            ragged.offsets_of(peak_counts).take(entry_offsets),
        )
        ids = starts.number * (starts.role == Role.CONTINUES)
        offsets = entry_offsets - ragged.offsets_of(peak_counts > 0).take(entry_offsets)
        sections = Sections(offsets, starts.kind.take(kept), ids.take(kept))
        entry_lines = starts.line.take(entry_sections)
        keys, places = starts.number.take(entry_sections), lines.number(entry_lines)
        titles = {int(np.searchsorted(entry_lines, at)): text for at, text in self.titles.items()}
        return Parsed(Batch(Kind.SPECTRUM, keys, sections, attributes, peaks, places), titles)

    def halves(self, starts: Array, stops: Array) -> tuple[list[str], Array, Strings]:
        """The distinct heads of some lines, which each line has, and what follows it there. A head
        stops after the first `=`, or with its line."""
        data = self.lines.data
        firsts, codes, tails, offsets = heads_and_tails(data, starts, stops, ord("="))
        head_stops = stops[firsts] - (offsets[firsts + 1] - offsets[firsts])
        heads = strings.cut(data, starts[firsts], head_stops).to_pylist()
        return heads, codes, strings.from_offsets(tails, offsets)

    def section_starts(self, rows: Array) -> _Starts:
        heads, codes, tails = self.halves(self.lines.start.take(rows), self.lines.stop.take(rows))
        meanings = [_section_of(head) for head in heads]
        if None in meanings:
            self.refuse(
                rows[np.argmax(codes == meanings.index(None))],
                "this is no section of mzSpecLib 1.0, which has <AttributeSet KIND=name>, "
                "<Cluster=N>, <Spectrum=N>, <Analyte=N>, <Interpretation=N>, "
                "<InterpretationMember=N> and <Peaks>",
            )
        kind, role = np.array(meanings, np.uint8).reshape(-1, 2).T.take(codes, axis=1)
        for row in rows[role == Role.STARTS_HEADER]:
            self.titles[row] = self.title(row)
        numbered = np.flatnonzero((role != Role.STARTS_HEADER) & (kind != Kind.EMPTY_PEAKS))
        number = np.zeros(len(rows), np.int64)
        number[numbered] = self.numbers(rows.take(numbered), strings.take(tails, numbered))
        return _Starts(rows, kind, role, number)

    def title(self, row: int) -> str:
        line = self.lines.text(row)
        if first_line := _FIRST_LINE.fullmatch(line):
            return first_line[1] or ""
        name = line.partition("=")[2].rstrip()
        if not name.endswith(">") or not name[:-1].strip():
            self.refuse(row, "an attribute set needs a name and a closing '>'")
        return name[:-1].strip()

    def numbers(self, rows: Array, texts: Strings) -> Array:
        data, offsets = strings.bytes_of(texts)
        if strings.lengths(texts).all() and ord(".") not in data:
            values = short_decimals(data, offsets[:-1], offsets[1:] - 1)
            if not np.isnan(values).any() and (data.take(offsets[1:] - 1) == ord(">")).all():
                return values.astype(np.int64)
        well_formed = strings.matches(texts, r"^[ \t]*-?[0-9]+[ \t]*>[ \t]*$")
        if not well_formed.all():
            self.refuse(rows[np.argmin(well_formed)], "a whole number and '>' must follow the '='")
        digits = pc.ascii_trim(texts, " \t>")
        try:
            return strings.to_numpy(digits.cast(pa.int64()))
        except pa.ArrowInvalid:
            row = rows[strings.first_invalid(digits, pa.int64())]
            self.refuse(row, f"the number is past the limit of {limits.KEY}")

    def check_nesting(self, starts: _Starts, entry_offsets: Array) -> None:
        inner = np.flatnonzero(starts.role == Role.CONTINUES)
        outer = entry_offsets[ragged.owners(entry_offsets)[inner]]
        in_spectrum = (starts.kind[outer] == Kind.SPECTRUM) & (
            starts.role[outer] == Role.STARTS_ENTRY
        )
        if not in_spectrum.all():
            line = starts.line[inner[np.argmin(in_spectrum)]]
            self.refuse(line, "this section belongs in a spectrum: put a <Spectrum=N> before it")

        kind, number = starts.kind[inner], starts.number[inner]
        last_interpretation = np.maximum.accumulate(
            np.where(kind == Kind.INTERPRETATION, inner, -1)
        )
        parent = np.where(kind == Kind.MEMBER, last_interpretation, outer)
        if (orphans := inner[parent < outer]).size:
            self.refuse(starts.line[orphans[0]], "a member needs an <Interpretation=N> before it")

        order = np.lexsort((number, kind, parent))
        same = (np.diff(parent[order]) == 0) & (np.diff(kind[order]) == 0)
        if (again := inner[order[1:][same & (np.diff(number[order]) == 0)]]).size:
            self.refuse(
                starts.line[again.min()],
                "the spectrum has this section already: "
                "give it another id, or put back a missing <Spectrum=N>",
            )

    def attributes(self, firsts: Array, ends: Array) -> AttributeRows:
        """Those of the sections that hold these runs of lines."""
        data, lines = self.lines.data, Runs(self.lines, firsts, ends)
        heads, codes, text = self.halves(lines.start, lines.stop)
        if quoted := [code for code, head in enumerate(heads) if '"' in head]:
            stops = lines.stop - strings.lengths(text)
            for index in np.flatnonzero(np.isin(codes, quoted)):
                start = lines.start[index]
                if whole := _QUOTED_HEAD.match(data[start : lines.stop[index]].decode()):
                    stops[index] = start + len(whole[0].encode())
            unique, codes = strings.distinct_ranges(data, lines.start, stops)
            heads, text = unique.to_pylist(), strings.cut(data, stops, lines.stop)

        known: dict[Term, int] = {}
        term_of, group_of = np.zeros((2, len(heads)), np.int32)
        for code, head in enumerate(heads):
            try:
                term, group_of[code] = _attribute_of(head)
            except FormatError as error:
                self.refuse(lines.row(np.argmax(codes == code)), str(error))
            term_of[code] = known.setdefault(term, len(known))
        text, offsets = _without_indent(text), ragged.offsets_of(ends - firsts)
        found = AttributeRows(offsets, term_of.take(codes), group_of.take(codes), text, list(known))
        self.check_joins(lines.row(found.rows_of([terms.FORMAT_VERSION])))
        return found

    def check_joins(self, version_rows: Array) -> None:
        """A file that lacks its last line end takes the first line of the next into a value."""
        for row in version_rows - 1:
            if self.lines.first[row] != ord("<") and _JOINED.search(self.lines.text(row)):
                self.refuse(
                    row, "another library starts within this line: put a line end before it"
                )

    def peaks(self, lines: Runs, offsets: Array) -> Peaks:
        try:
            return Peaks(offsets, *parse_peak_rows(self.lines.data, lines.start, lines.stop))
        except BadRowError as error:
            self.refuse(lines.row(error.row), error.cause)

    def refuse(self, row: int, cause: str) -> NoReturn:
        # Lines are checked kind by kind, so one of another kind may be at fault before this one.
        stop = self.lines.stop[row - 1] + 1 if row else 0
        parse(Block(self.block.data[:stop], self.block.line), self.source)
        place = f"line {self.lines.number(row)}"
        for before in np.flatnonzero(self.lines.first[: row + 1] == ord("<"))[::-1]:
            if entry := _ENTRY_LINE.match(self.lines.text(before)):
                place += f", {entry[1].lower()} {entry[2]}" if entry[2] else ""
                break
        raise self.source.error(place, f"{excerpt(self.lines.text(row))}: {cause}")


def _without_indent(texts: Strings) -> Strings:
    data, offsets = strings.bytes_of(texts)
    firsts = data.take(offsets[:-1], mode="clip") if len(data) else data
    is_indented = (firsts == ord(" ")) | (firsts == ord("\t"))
    return pc.ascii_ltrim(texts, " \t") if is_indented.any() else texts


def _section_of(head: str) -> tuple[Kind, Role] | None:
    if _FIRST_LINE.fullmatch(head):
        return Kind.LIBRARY, Role.STARTS_HEADER
    return _SECTIONS.get("".join(head[1:].lower().split()))


@lru_cache(maxsize=1 << 14)
def _attribute_of(head: str) -> tuple[Term, int]:
    match = _HEAD.fullmatch(head) if len(head) < 2 * limits.TERM_BYTES else None
    if not match:
        raise FormatError(
            "this is no attribute: write it as ACCESSION|name=value, start a comment with '#', "
            "and put <Peaks> before peaks"
        )
    name = match["name"].strip()
    if "=" in name:
        name = name[1:-1]
    group = NO_GROUP if match["group"] is None else int(match["group"])
    if group > limits.GROUP:
        raise FormatError(f"the group number is past the limit of {limits.GROUP}")
    return check_term((match["accession"], name)), group
