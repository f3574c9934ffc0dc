"""The strings that the codes of many entries stand for: words, or the next string of a heap."""

import numpy as np
import pyarrow as pa

from ..errors import DamagedFileError
from ..kernels.planes import Stretch
from ..kernels.text import heap_strings
from ..model import ragged, strings
from ..model.ragged import Array
from ..model.strings import Picks, Strings
from . import layout
from .tables import Table


class Heap:
    """The part of a heap that some entries own, by their offsets among its bytes and among its
    strings. It is read only if need be."""

    def __init__(self, table: Table, starts: Array, string_offsets: Array) -> None:
        self._table, self._starts, self._string_offsets = table, starts, string_offsets
        self._data: tuple[Stretch, Array] | None = None

    def strings(self, codes: Array, offsets: Array, called: Array, words: Strings) -> Picks:
        """What the codes stand for, which the entries have between these offsets. `called` numbers
        the strings of those that are IN_HEAP."""
        picks = codes.astype(np.int32)
        if picks.max(initial=0) >= len(words):
            raise self._table.damaged("goes with rows that name a word that is not there")
        # Short codes can stand for long words.
        if np.diff(offsets).max(initial=0) * layout.WORD_BYTES > layout.SPAN_BYTES:
            sizes = np.diff(ragged.offsets_of(strings.lengths(words)[picks])[offsets])
            if sizes.max() > layout.SPAN_BYTES:
                raise self._table.damaged("goes with an entry whose text is past the limit")
        if not len(called):
            return Picks(words, picks)
        picks[np.flatnonzero(picks == layout.IN_HEAP)] = len(words) + np.arange(len(called))
        return Picks(pa.concat_arrays([words, self.numbered(called)]), picks)

    def numbered(self, numbers: Array) -> Strings:
        """Its strings with these ascending numbers."""
        heap, offsets = self._data = self._data or self._table.stretch_of_runs(self._starts)
        try:
            data, bounds = heap_strings(heap, offsets, self._string_offsets, numbers)
        except ValueError:
            raise self._misfit() from None
        if not strings.are_utf8(data, bounds):
            raise self._table.damaged("is not UTF-8")
        return strings.from_offsets(data, bounds)

    def check(self) -> None:
        """Strings that no code calls for are damage too."""
        if self._data is None and self._starts[0] != self._starts[-1]:
            raise self._misfit()

    def _misfit(self) -> DamagedFileError:
        return self._table.damaged("does not hold the strings that its rows call for")
