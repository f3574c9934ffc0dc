"""The lines of a block of text, as ranges of its bytes."""

import numpy as np
import pyarrow.compute as pc

from ..model import strings
from .source import Block

_BLANKS = " \t\f\v\xa0\ufeff"  # files that are joined leave their byte-order marks inside
_MAY_BE_BLANK = np.zeros(256, bool)
_MAY_BE_BLANK[[blank.encode()[0] for blank in _BLANKS]] = True


class Lines:
    """The lines that say something, without their indent. Blank lines and comments are left out."""

    def __init__(self, block: Block, comment: str = "#") -> None:
        self.data = block.data
        self.bytes = np.frombuffer(block.data, np.uint8)
        stop = np.flatnonzero(self.bytes == ord("\n")).astype(np.int32)
        start = np.zeros_like(stop)
        start[1:] = stop[:-1] + 1
        first = self.bytes.take(start)
        is_comment = first == ord(comment)
        if (indented := np.flatnonzero(_MAY_BE_BLANK.take(first))).size:
            rest = pc.utf8_ltrim(strings.cut(self.data, start[indented], stop[indented]), _BLANKS)
            start[indented] = stop[indented] - strings.lengths(rest)
            first = self.bytes.take(start)
        kept = np.flatnonzero((start < stop) & ~is_comment)
        self.start, self.stop, self.first = start[kept], stop[kept], first[kept]
        self.number = kept + block.line

    def __len__(self) -> int:
        return len(self.start)

    def text(self, row: int) -> str:
        return self.data[self.start[row] : self.stop[row]].decode()
