"""Reads MSP: fields of `key: value`, some with more of them in a comment, and then peaks."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...model import ragged
from ...model.batch import Batch, Stream
from ...model.ragged import Array
from ...model.strings import Strings
from ...system.threads import ordered_map
from ..mapping.fields import Fields
from ..mapping.importing import Note, header, numbered
from ..source import Block, Source
from . import comments, source_keys
from .entries import TextLines, blocks_at, entries

# Where a block may end, the surest first: an entry starts at the end of the match.
_PEAK_LINE = rb"\n[ \t(]*[0-9][0-9.]*[ \t:,]+[0-9].*\n"
_KEY = rb'(?=[ \t]*[A-Za-z][^:="\n]*[:=])'
_NAME = rb"(?=[ \t]*(?i:name)[ \t]*:)"
_SEAMS = [
    re.compile(_PEAK_LINE + rb"(?:(?:[ \t]*\n)++" + _KEY + rb"|" + _NAME + rb")"),
    re.compile(_PEAK_LINE + rb"(?=(?:" + _KEY + rb".*\n)++[ \t(]*[0-9])"),
    re.compile(
        rb"\n" + _NAME + rb".*\n(?:(?!" + _NAME + rb")[ \t]*\S.*\n)*+(?:[ \t]*\n)++" + _NAME
    ),
    re.compile(rb"\n(?i:num ?peaks): *0[ \t]*\n(?:[ \t]*\n)*+" + _KEY),
]
_COUNT = "numpeaks"
_NAMES = ("name", "compoundname")
_ONCE_AN_ENTRY = (*_NAMES, _COUNT)


class _Parsed(NamedTuple):
    mapped: tuple[Batch, list[Note]]
    keys: Callable[[], tuple[Strings, Array]]


def read(source: Source) -> Stream:
    parsed = ordered_map(partial(_parse, source, lambda same: same), blocks_of(source))
    first = next(parsed)
    results = (block.mapped for block in chain([first], parsed))
    return Stream(
        source_keys.record(header(), "MSP", *first.keys()), numbered(results, source.notes)
    )


def blocks_of(source: Source) -> Iterator[Block]:
    return blocks_at(_SEAMS, source)


def batches(
    blocks: Iterable[Block], source: Source, respell: Callable[[Fields], Fields] = lambda same: same
) -> Iterator[Batch]:
    """`respell` is for a dialect, whose fields may mean something of their own."""
    parsed = ordered_map(partial(_parse, source, respell), blocks)
    return numbered((block.mapped for block in parsed), source.notes)


def _parse(source: Source, respell: Callable[[Fields], Fields], block: Block) -> _Parsed:
    lines = TextLines(block, source)
    fields = lines.fields(np.flatnonzero(~lines.is_peak), "[:=]")
    if (wrapped := _wrapped_text(lines, fields)).size:
        lines.is_peak[wrapped] = False
        fields = lines.fields(np.flatnonzero(~lines.is_peak), "[:=]")
    starts = _entry_starts(lines, fields)
    entry = ragged.owners(np.append(starts, len(lines)))
    fields.entry = entry[fields.entry]
    split = comments.split(fields)
    found = entries(lines, entry, starts, respell(comments.with_pairs(fields, split)))
    says_nothing = np.diff(found.peaks.offsets) == 0
    says_nothing[fields.entry[fields.rows_of([_COUNT])]] = False
    if (bare := starts[says_nothing]).size:
        message = "an entry has neither peaks nor their number: is the file cut off, or no MSP?"
        found.notes.append((message, lines.place(bare[0]), len(bare)))
    return _Parsed(found.batch(), partial(comments.spelled_keys, fields, split))


def _wrapped_text(lines: TextLines, fields: Fields) -> Array:
    """The lines that look like peaks, but stand between an entry's name and its count.

    Were they peaks, they would part a name without a count from a count without a name.
    """
    names, counts = (fields.entry[fields.rows_of(keys)] for keys in (_NAMES, [_COUNT]))
    anchors = np.union1d(names, counts)
    run = np.cumsum(lines.is_peak)  # the same for fields without a peak between them
    name, count = anchors[:-1], anchors[1:]
    is_parted = ~np.isin(run[name], run[counts]) & ~np.isin(run[count], run[names])
    is_parted &= lines.number[count] - lines.number[name] == count - name  # no blank line
    rows = ragged.spans(name[is_parted], count[is_parted])[0]
    return rows[lines.is_peak[rows]]


def _entry_starts(lines: TextLines, fields: Fields) -> Array:
    """The rows at which entries start: as a rule, the first field after some peaks."""
    rows = np.flatnonzero(lines.is_peak | lines.is_field)  # odd lines have no say
    if not len(rows):
        return np.arange(min(len(lines), 1))
    anchor = np.full(len(lines), -1)
    for code, key in enumerate(_ONCE_AN_ENTRY):
        anchor[fields.entry[fields.rows_of([key])]] = code
    anchor, is_field = anchor[rows], lines.is_field[rows]
    after_blank = np.diff(lines.number[rows] - rows, prepend=0) > 0

    is_head = is_field & ~_trails_peaks(is_field, after_blank, anchor)
    is_start = is_head & ~np.append(False, is_head[:-1])
    is_start[0] = True
    bounds = np.append(np.flatnonzero(is_start), len(rows))
    anchors = np.flatnonzero(anchor >= 0)
    seen = np.sort(ragged.owner_of(bounds, anchors) * len(_ONCE_AN_ENTRY) + anchor[anchors])
    for run in np.unique(seen[1:][np.diff(seen) == 0] // len(_ONCE_AN_ENTRY)):
        span = slice(bounds[run], bounds[run + 1])
        is_start[span][_starts_without_peaks(anchor[span], after_blank[span])] = True
    return np.append(0, rows[is_start][1:])


def _trails_peaks(is_field: Array, after_blank: Array, anchor: Array) -> Array:
    """Which lines are fields between an entry's peaks and the blank line that ends it."""
    opens = ragged.is_first(is_field) | after_blank
    bounds = np.append(np.flatnonzero(opens), len(is_field))
    first = bounds[:-1]
    is_nameless = np.maximum.reduceat(anchor, first) < 0
    ends_entry = np.append(is_field[first[1:]], True)
    trails = is_field[first] & ~after_blank[first] & (first > 0) & is_nameless & ends_entry
    return np.repeat(trails, np.diff(bounds))


def _starts_without_peaks(anchor: Array, after_blank: Array) -> list[int]:
    """Where entries start among fields that have no peaks between them.

    A second name or count shows another entry. It starts after a blank line, or else after the
    count of the one before. With neither, the key is only repeated.
    """
    starts: list[int] = []
    last: dict[int, int] = {}
    blank = after_count = 0
    for row in np.flatnonzero((anchor >= 0) | after_blank).tolist():
        blank = row if after_blank[row] else blank
        if (code := int(anchor[row])) < 0:
            continue
        before = last.get(code, -1)
        if before >= (starts[-1] if starts else 0) and max(blank, after_count) > before:
            starts.append(blank if blank > before else after_count)
        last[code] = row
        if _ONCE_AN_ENTRY[code] == _COUNT:
            after_count = row + 1
    return starts
