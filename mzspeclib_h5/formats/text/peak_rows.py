"""Parses peak rows: m/z, intensity, annotation and further cells."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.ragged import Array
from ...model.strings import Strings


class BadRowError(Exception):
    """A row that is no peak. The caller knows its place."""

    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = row, cause


def parse_peak_rows(
    data: Any, starts: Array, stops: Array
) -> tuple[Array, Array, Strings, Strings]:
    """The columns of `Peaks` from the rows at ascending ranges of bytes."""
    try:
        return _split(np.frombuffer(data, np.uint8), starts, stops)
    except BadRowError:
        tidy, offsets = strings.bytes_of(_with_tabs(strings.cut(data, starts, stops)))
        return _split(tidy, offsets[:-1], offsets[1:])


def _split(data: Array, starts: Array, stops: Array) -> tuple[Array, Array, Strings, Strings]:
    mz_stop, intensity_stop, label_stop = _cell_stops(data, starts, stops)
    if (alone := mz_stop == stops).any():
        raise BadRowError(
            int(np.argmax(alone)), "a peak needs an m/z and an intensity, with a tab between them"
        )
    try:
        mz, intensity = _number_pairs(data, starts, mz_stop, intensity_stop)
    except pa.ArrowInvalid:  # one column at a time, to say where
        mz = _numbers(strings.cut(data, starts, mz_stop), "m/z")
        intensity = _numbers(strings.cut(data, mz_stop + 1, intensity_stop), "intensity")
    label_start = np.minimum(intensity_stop + 1, stops)
    return (
        mz,
        intensity,
        strings.cut(data, label_start, label_stop, intensity_stop < stops),
        strings.cut(data, label_stop, stops, label_stop < stops),
    )


def _cell_stops(data: Array, starts: Array, stops: Array) -> list[Array]:
    """Where the first three cells of each row stop: at a tab, or else at the row's end."""
    tabs = np.flatnonzero(data == ord("\t")).astype(np.int32)
    if len(tabs) >= len(starts) > 0 and len(tabs) % len(starts) == 0:
        by_row = tabs.reshape(len(starts), -1).T  # right if all rows are alike, as they mostly are
        if (by_row[0] >= starts).all() and (by_row[-1] < stops).all():
            return [*map(np.ascontiguousarray, by_row[:3]), stops, stops][:3]
    first = ragged.next_at_or_after(tabs, starts)
    tabs = np.append(tabs, np.full(3, len(data), np.int32))
    return [np.minimum(tabs[n:].take(first), stops) for n in range(3)]


def _number_pairs(data: Array, starts: Array, tabs: Array, stops: Array) -> Array:
    """Both numbers of every row, cast where they stand: the text between them is made null."""
    bounds = np.full(4 * len(starts) + 1, len(data), np.int32)
    for index, bound in enumerate((starts, tabs, tabs + 1, stops)):
        bounds[index:-1:4] = bound
    every_other = b"\x55" * (len(starts) // 2 + 1)
    buffers = [pa.py_buffer(part) for part in (every_other, bounds, data)]
    texts = pa.Array.from_buffers(pa.string(), len(bounds) - 1, buffers)
    return np.ascontiguousarray(strings.to_numpy(texts.cast(pa.float64()))[::2].reshape(-1, 2).T)


def _numbers(texts: Strings, what: str) -> Array:
    try:
        return strings.to_numpy(texts.cast(pa.float64()))
    except pa.ArrowInvalid:
        row = strings.first_invalid(texts, pa.float64())
    if re.fullmatch(r"[-+]?[\d.]*,[\d,.]+([eE][-+]?\d+)?", texts[row].as_py()):
        raise BadRowError(row, f"the {what} has a comma: write numbers with a decimal point only")
    raise BadRowError(row, f"the {what} is no number: after the peaks, only a new entry may follow")


def _with_tabs(rows: Strings) -> Strings:
    """Rows that are split or padded with spaces, as they would be with tabs alone."""
    has_tab = strings.to_numpy(pc.match_substring(rows, "\t"))
    if (spaced := np.flatnonzero(~has_tab)).size:
        rows = strings.put(rows, spaced, _split_at_spaces(strings.take(rows, spaced)))
    if (tabbed := np.flatnonzero(has_tab)).size:
        mixed = strings.take(rows, tabbed)
        # Spaces end a number only after its decimal point, as they may also group thousands.
        for pattern, replacement in (
            (r"^([^ \t]+) *\t *|^([^ \t.]*\.[^ \t]*) +", "\\1\\2\t"),
            (r"^([^ \t]+\t[^ \t]+) +(\t|$)", r"\1\2"),
            (r"^([^ \t]+\t[^ \t.]*\.[^ \t]*) +", "\\1\t"),
        ):
            mixed = pc.replace_substring_regex(mixed, pattern, replacement)
        rows = strings.put(rows, tabbed, mixed)
    return rows


def _split_at_spaces(rows: Strings) -> Strings:
    """Every run of spaces becomes a tab, except inside the brackets of an annotation."""
    data, offsets = strings.bytes_of(pc.ascii_rtrim(rows, " "))
    splits = data == ord(" ")
    folded = data | 0x20  # makes [ and ] into { and }
    if (opens := folded == ord("{")).any():
        depth = np.cumsum(opens.astype(np.int8) - (folded == ord("}")), dtype=np.int32)
        before = np.append(0, depth)[offsets]
        balanced = np.repeat(np.diff(before) == 0, np.diff(offsets))
        splits &= ~balanced | (depth <= np.repeat(before[:-1], np.diff(offsets)))
    data = np.where(splits, np.uint8(ord("\t")), data)
    if (repeats := np.flatnonzero(splits[1:] & splits[:-1])).size:
        data, offsets = np.delete(data, repeats), offsets - np.searchsorted(repeats, offsets)
    return strings.from_offsets(data, offsets)
