"""The lines of a block of text, as ranges of its bytes."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..kernels.rows import in_spans
from ..kernels.text import filled_lines
from ..model import ragged, strings
from ..model.ragged import Array
from .source import Block

_BLANKS = " \t\f\v\xa0\ufeff"  # files that are joined leave their byte-order marks inside


class Lines:
    """The lines that say something, without their indent. Blank lines and comments are left out."""

    def __init__(self, block: Block, comment: str = "#") -> None:
        self.data, self._first_number = block
        start, stop, first, number = filled_lines(block.data)
        is_kept = first != ord(comment)
        may_be_blank = first.view(np.int8) <= ord(" ")  # as is any first byte beyond ASCII
        if (indented := np.flatnonzero(may_be_blank)).size:
            rest = pc.utf8_ltrim(strings.cut(self.data, start[indented], stop[indented]), _BLANKS)
            start[indented] = stop[indented] - strings.lengths(rest)
            first = np.frombuffer(block.data, np.uint8).take(start)
            is_kept &= start < stop
        kept = slice(None) if is_kept.all() else np.flatnonzero(is_kept)
        self.start, self.stop, self.first = start[kept], stop[kept], first[kept]
        self._number = number[kept]

    def __len__(self) -> int:
        return len(self.start)

    def number(self, rows: Array | slice | int) -> Array:
        """Those of some lines in the whole text."""
        return np.add(self._number[rows], self._first_number, dtype=np.int64)

    def text(self, row: int) -> str:
        return self.data[self.start[row] : self.stop[row]].decode()


class Runs:
    """Some of those lines, which stand in runs: from each of `firsts` up to each of `ends`."""

    def __init__(self, lines: Lines, firsts: Array, ends: Array) -> None:
        self.start, self.stop = (in_spans(at, firsts, ends) for at in (lines.start, lines.stop))
        self._firsts, self._ends = firsts, ends

    def row(self, index: Any) -> Any:
        """Which of all the lines one of these is, or several are."""
        offsets = ragged.offsets_of(self._ends - self._firsts)
        run = ragged.owner_of(offsets, index)
        return self._firsts[run] + index - offsets[run]
