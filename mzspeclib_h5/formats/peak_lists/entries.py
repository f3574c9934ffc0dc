"""What MSP and MGF share: lines that are fields, lines that are peaks, and the odd rest."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import excerpt
from ...model import ragged, strings
from ...model.batch import Batch, Peaks
from ...model.notation import DECIMAL
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..lines import Lines
from ..mapping.annotation_spellings import as_mzpaf
from ..mapping.field_keys import keys_of
from ..mapping.fields import Fields
from ..mapping.importing import Note, to_batch, with_columns
from ..source import BLOCK_BYTES, Block, Source

UNREAD_LINE = "unread line"

_NUMBER = rf"[+-]?(?:{DECIMAL}|(?i:nan|inf))"
_ONE_PEAK = rf"^{_NUMBER}[ \t]+{_NUMBER}(?:[ \t]|$)"
# NIST allows several peaks on a line, with any of these signs within and between them. A bare
# comma counts only after a decimal point, since it could be one itself.
_PAIR = (
    rf"(?:({_NUMBER})(?:[ \t]*:[ \t]*|,?[ \t]+)|([0-9]+\.[0-9]+),)({_NUMBER})"
    r'(?:[ \t]*("[^"]*"))?'
)
_GAP = r"(?:[ \t;()\[\]{}]|, )"
_PEAKS = rf"^{_GAP}*{_PAIR}(?:{_GAP}+{_PAIR})*{_GAP}*,?$"
_DECIMAL_COMMA = r"^(?:[0-9.]+[ \t:]+)?[0-9.]+,[0-9][0-9.,eE+-]*(?:[ \t;:]|$)"
_FIELD = r'^[0-9]{0,3}[^0-9\s.,:="(+-][^:="]*[:=]'

# What may follow the intensity and is no annotation. The groups are the annotation and the cell.
_FURTHER_COLUMNS = {
    "replicate statistics": r"^(\S+) ([0-9]+/[0-9]+(?: [0-9.]+(?:\|\S+)?)?)$",
    "fragment charge": r"^()([0-9]{1,2}[+-])$",
}


def blocks_at(seams: Sequence[re.Pattern[bytes]], source: Source) -> Iterator[Block]:
    """Half the usual size, since mapping their fields takes twice the memory."""
    return source.blocks(partial(_last_seam, seams), share=0.5)


def _last_seam(seams: Sequence[re.Pattern[bytes]], data: bytearray) -> int:
    """Where a block may end: after the last match of the first pattern that has one, or 0."""
    for seam in seams:
        for window in (1 << 14, BLOCK_BYTES):
            if ends := [match.end() for match in seam.finditer(data, max(len(data) - window, 0))]:
                return ends[-1]
    return 0


class TextLines:
    """The lines of a block that say something, each a field, one or more peaks, or neither."""

    def __init__(self, block: Block, source: Source) -> None:
        lines = Lines(block)
        self.source, self.number, self.first = source, lines.number(slice(None)), lines.first
        self.text = pc.ascii_rtrim_whitespace(strings.cut(lines.data, lines.start, lines.stop))
        self.is_plain_peak = strings.matches(self.text, _ONE_PEAK)
        self.is_peak = self.is_plain_peak.copy()
        self.is_peak[self.matching(~self.is_peak, _PEAKS)] = True
        self.is_field = np.zeros(len(lines), bool)
        self.is_field[self.matching(~self.is_peak, _FIELD)] = True
        if (rows := self.matching(~self.is_peak & ~self.is_field, _DECIMAL_COMMA)).size:
            raise source.error(
                f"line {self.number[rows[0]]}",
                f"the peak {self.excerpt(rows[0])} has a comma in a number: "
                "write numbers with a decimal point only",
            )

    def __len__(self) -> int:
        return len(self.number)

    def matching(self, among: Array, pattern: str) -> Array:
        rows = np.flatnonzero(among)
        return rows[strings.matches(strings.take(self.text, rows), pattern)]

    def excerpt(self, row: int) -> str:
        return excerpt(self.text[row].as_py())

    def place(self, row: int) -> str:
        return f"{self.source.name}, line {self.number[row]}"

    def fields(self, rows: Array, separator: str) -> Fields:
        """These lines as fields, whose entry is as yet their row. An odd line is kept whole."""
        texts = strings.take(self.text, rows)
        if (odd := np.flatnonzero(~self.is_field[rows])).size:
            texts = strings.put(
                texts, odd, strings.join(f"{UNREAD_LINE}=", strings.take(texts, odd))
            )
        at = strings.to_numpy(pc.find_substring_regex(texts, separator))
        if (lacking := np.flatnonzero(at < 0)).size:
            at = at.copy()
            at[lacking] = strings.to_numpy(pc.find_substring(strings.take(texts, lacking), ":"))
        data, offsets = strings.bytes_of(texts)
        keys = strings.cut(data, offsets[:-1], offsets[:-1] + at)
        values = strings.cut(data, offsets[:-1] + at + 1, offsets[1:])
        return Fields.of(rows, pc.ascii_trim_whitespace(keys), pc.ascii_trim_whitespace(values))


class Entries(NamedTuple):
    """A block's spectra, before their fields are given a meaning."""

    fields: Fields
    peaks: Peaks
    columns: list[tuple[str, Array]]
    places: Array
    notes: list[Note]
    name: str  # of the source

    def batch(self) -> tuple[Batch, list[Note]]:
        batch, notes = to_batch(self.fields, self.peaks, self.columns, self.places, self.name)
        return batch, self.notes + notes


def entries(lines: TextLines, entry: Array, starts: Array, fields: Fields) -> Entries:
    """The spectra that begin at `starts`. `entry` says whose each line is, or -1 for nobody's."""
    rows = np.flatnonzero(lines.is_peak & (entry >= 0))
    is_crowded = ~lines.is_plain_peak[rows]
    lacks_peaks = _stated_counts(fields, len(starts)) > np.bincount(entry[rows], None, len(starts))
    texts = strings.take(lines.text, rows)
    # `1 2 3 4` is two peaks only if the stated count wants them, and else one with an annotation.
    may_be = lacks_peaks[entry[rows]] | strings.to_numpy(pc.match_substring(texts, ";"))
    if (doubtful := np.flatnonzero(may_be & ~is_crowded)).size:
        is_crowded[doubtful] = strings.matches(strings.take(texts, doubtful), _PEAKS)
    if is_crowded.any():
        texts, line = _one_peak_each(texts, np.flatnonzero(is_crowded))
        rows = rows[line]
    offsets = ragged.offsets_of(np.bincount(entry[rows], minlength=len(starts)))
    peaks, columns = _peaks(texts, offsets)
    notes = _notes(lines, entry, fields)
    return Entries(fields, peaks, columns, lines.number[starts], notes, lines.source.name)


def _stated_counts(fields: Fields, count: int) -> Array:
    stated = fields.take(fields.rows_of(keys_of(terms.NUMBER_OF_PEAKS)))
    stated = stated.take(np.flatnonzero(strings.matches(stated.values, "^[0-9]{1,18}$")))
    counts = np.zeros(count, np.int64)
    counts[stated.entry] = strings.to_numpy(stated.values.cast(pa.int64()))
    return counts


def _one_peak_each(texts: Strings, crowded: Array) -> tuple[Strings, Array]:
    """The lines with the crowded ones split up, and the line that each peak was on."""
    pattern = rf"{_GAP}*{_PAIR}{_GAP}*(?:,$)?"
    split = pc.replace_substring_regex(strings.take(texts, crowded), pattern, "\\1\\2 \\3 \\4\n")
    lists = pc.split_pattern(strings.put(texts, crowded, pc.ascii_rtrim(split, "\n")), "\n")
    return pc.ascii_rtrim(lists.flatten(), " "), ragged.owners(strings.to_numpy(lists.offsets))


def _peaks(texts: Strings, offsets: Array) -> tuple[Peaks, list[tuple[str, Array]]]:
    lists = pc.ascii_split_whitespace(texts, max_splits=2)
    cells, bounds = lists.flatten(), strings.to_numpy(lists.offsets)
    mz, intensity = (
        strings.to_numpy(strings.take(cells, bounds[:-1] + n).cast(pa.float64())) for n in (0, 1)
    )
    if len(cells) == 2 * len(texts):
        return Peaks.of(offsets, mz, intensity), []
    unique, codes = strings.distinct(strings.take(cells, bounds[:-1] + 2, np.diff(bounds) > 2))
    unique = pc.replace_substring(unquoted(unique), "\t", " ")
    columns, further = [], []
    for name, pattern in _FURTHER_COLUMNS.items():
        if not (fits := strings.matches(unique, pattern)).any():
            continue
        cell = pc.replace_substring_regex(unique, pattern, r"\2")
        unique = pc.replace_substring_regex(unique, pattern, r"\1")
        is_filled = fits[codes] & (codes >= 0)
        columns.append((name, ragged.reduce_runs(np.logical_or, is_filled, offsets, False)))
        further.append(strings.take(cell, codes, is_filled))
    annotations = strings.take(as_mzpaf(unique), codes, codes >= 0)
    return with_columns(Peaks.of(offsets, mz, intensity, annotations), columns, further), columns


def unquoted(texts: Strings) -> Strings:
    """The texts without a pair of quotes around them."""
    data, offsets = strings.bytes_of(texts)
    starts, stops = offsets[:-1], offsets[1:]
    padded = np.append(data, np.uint8(0))
    first, last = padded[starts], padded[stops - 1]
    is_quoted = (stops - starts > 1) & (first == last) & ((first == ord('"')) | (first == ord("'")))
    return strings.cut(data, starts + is_quoted, stops - is_quoted)


def _notes(lines: TextLines, entry: Array, fields: Fields) -> list[Note]:
    notes = []
    odd = fields.take(fields.rows_of(["unreadline"]))
    rows = np.flatnonzero(~lines.is_peak & ~lines.is_field & np.isin(entry, odd.entry))
    rows = rows[strings.is_in(strings.take(lines.text, rows), odd.values)]
    if len(rows):
        message = f"a line that is no field and no peak is kept as the attribute '{UNREAD_LINE}'"
        notes.append((message, f"{lines.place(rows[0])}: {lines.excerpt(rows[0])}", len(rows)))
    return notes
