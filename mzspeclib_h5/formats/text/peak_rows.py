"""Parses peak rows: m/z, intensity, annotation and further cells."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...kernels.text import leading_cells
from ...model import strings
from ...model.ragged import Array
from ...model.strings import Strings

_TAB = ord("\t")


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
    cells = leading_cells(data, starts, stops, _TAB)
    mz_stop, intensity_stop, label_stop, mz, intensity, labels, label_offsets = cells
    if (alone := mz_stop == stops).any():
        raise BadRowError(
            int(np.argmax(alone)), "a peak needs an m/z and an intensity, with a tab between them"
        )
    return (
        _completed(mz, data, starts, mz_stop, "m/z"),
        _completed(intensity, data, mz_stop + 1, intensity_stop, "intensity"),
        strings.from_offsets(labels, label_offsets, intensity_stop < stops),
        strings.cut(data, label_stop, stops, label_stop < stops),
    )


def _completed(values: Array, data: Array, starts: Array, stops: Array, what: str) -> Array:
    """The values, with the numbers of these ranges in place of NaN."""
    if not (others := np.flatnonzero(np.isnan(values))).size:
        return values
    texts = strings.cut(data, starts[others], stops[others])
    try:
        values[others] = strings.to_numpy(texts.cast(pa.float64()))
        return values
    except pa.ArrowInvalid:
        bad = strings.first_invalid(texts, pa.float64())
    row = int(others[bad])
    if re.fullmatch(r"[-+]?[\d.]*,[\d,.]+([eE][-+]?\d+)?", texts[bad].as_py()):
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
