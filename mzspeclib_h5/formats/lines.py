"""The lines of a block of text, as ranges of its bytes."""

import numpy as np
import pyarrow.compute as pc

from ..kernels.text import filled_lines
from ..model import strings
from .source import Block

_BLANKS = " \t\f\v\xa0\ufeff"  # files that are joined leave their byte-order marks inside


class Lines:
    """The lines that say something, without their indent. Blank lines and comments are left out."""

    def __init__(self, block: Block, comment: str = "#") -> None:
        self.data = block.data
        self.bytes = np.frombuffer(block.data, np.uint8)
        start, stop, first, number = filled_lines(block.data)
        is_kept = first != ord(comment)
        may_be_blank = first.view(np.int8) <= ord(" ")  # as is any first byte beyond ASCII
        if (indented := np.flatnonzero(may_be_blank)).size:
            rest = pc.utf8_ltrim(strings.cut(self.data, start[indented], stop[indented]), _BLANKS)
            start[indented] = stop[indented] - strings.lengths(rest)
            first = self.bytes.take(start)
            is_kept &= start < stop
        kept = slice(None) if is_kept.all() else np.flatnonzero(is_kept)
        self.start, self.stop, self.first = start[kept], stop[kept], first[kept]
        self.number = number[kept] + block.line

    def __len__(self) -> int:
        return len(self.start)

    def text(self, row: int) -> str:
        return self.data[self.start[row] : self.stop[row]].decode()
