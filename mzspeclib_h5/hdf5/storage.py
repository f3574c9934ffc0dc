"""Chooses how each table is stored, by trying a few ways on the start of its data.

Shuffling suits numbers that are all different. It hides repeats, though, and in a predicted library
half of the m/z values repeat within a chunk.
"""

from typing import NamedTuple

import numpy as np

from ..model.ragged import Array
from . import chunks, layout
from .chunks import Filters

SAMPLE_BYTES = 8 << 20  # of all tables together, seen before any is stored
SMALLEST_CHUNK_BYTES = 1 << 19
_TRIED_BYTES = 1 << 17  # of each table, in chunks from all over the sample
_FEWEST_BYTES = 4096  # that are worth a trial
_FEWEST_ROWS = 1024  # that say anything of those to come

# What is slower to read, or to write, must make a table smaller by this share.
_UNSHUFFLED_GAIN, _LEVEL_GAIN = 0.03, 0.04
_LEVEL_BYTES = 0.01  # and a level must save this much for each byte that it works through


class Profile(NamedTuple):
    portable: bool = False
    smallest: bool = False

    @property
    def levels(self) -> tuple[int, ...]:
        """Of deflate or zstd, the fastest first."""
        if self.portable:
            return (9,) if self.smallest else (4,)
        return (15,) if self.smallest else (1, 6)

    def chunk_rows(self, name: str) -> int:
        """What every reader needs on opening, or in order to search, stays in small chunks."""
        dtype, rows, is_index = layout.TABLES[name]
        if not self.smallest or is_index or name.startswith(("strings/", layout.HEADER)):
            return rows
        return 1 << (SMALLEST_CHUNK_BYTES // dtype.itemsize).bit_length() - 1

    def filters(self, sample: Array, chunk_rows: int, is_all: bool) -> Filters:
        """For a table that starts with these rows. If they are all, no level takes long."""
        shuffles = (True, False) if sample.itemsize > 1 else (False,)
        ways = [Filters(self.portable, s, level) for level in self.levels for s in shuffles]
        is_telling = sample.nbytes >= _FEWEST_BYTES and (is_all or len(sample) >= _FEWEST_ROWS)
        if not is_telling or len(ways) == 1:
            return ways[0]
        rows = _some_chunks(sample, chunk_rows)

        def cost(way: Filters) -> float:
            size = sum(map(len, chunks.encode(rows, chunk_rows, way)))
            if way.level > ways[0].level and not is_all:
                size += int(_LEVEL_GAIN * size + _LEVEL_BYTES * rows.nbytes)
            return size if way.shuffle else size * (1 + _UNSHUFFLED_GAIN)

        return min(ways, key=cost)


def _some_chunks(rows: Array, chunk_rows: int) -> Array:
    if len(rows) < chunk_rows:
        return np.concatenate([rows, np.zeros(chunk_rows - len(rows), rows.dtype)])
    whole = rows[: len(rows) - len(rows) % chunk_rows].reshape(-1, chunk_rows)
    return whole[:: -(-whole.nbytes // _TRIED_BYTES)].ravel()
