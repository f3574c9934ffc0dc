"""Which texts hold any of some parts, in a time that hardly depends on the number of parts.

A table of the parts' first bytes rules out nearly every place in the texts. At the others, what
stands there is looked up among the parts of each length.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model import strings
from ..model.ragged import Array
from ..model.strings import Strings

_WIDTHS = (8, 4, 2, 1)  # of first bytes, which are read as one integer
_SLOT_BITS = 20
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing


class Substrings:
    def __init__(self, parts: Iterable[str]) -> None:
        by_length: dict[int, list[bytes]] = defaultdict(list)
        for part in map(str.encode, parts):
            by_length[len(part)].append(part)
        self._has_empty = bool(by_length.pop(0, None))
        self._by_width: dict[int, list[Array]] = defaultdict(list)  # sorted parts of one length
        self._may_start: dict[int, Array] = defaultdict(lambda: np.zeros(1 << _SLOT_BITS, bool))
        for length, own in by_length.items():
            width = next(width for width in _WIDTHS if width <= length)
            self._by_width[width].append(np.sort(np.array(own, f"S{length}")))
            starts = np.frombuffer(b"".join(part[:width] for part in own), f"u{width}")
            self._may_start[width][_slots(starts)] = True

    def are_in(self, texts: Strings) -> Array:
        data, bounds = strings.bytes_of(texts)
        has_part = np.full(len(texts), self._has_empty)
        for width, by_length in self._by_width.items():
            starts = _windows(data, width).view(f"u{width}")[:, 0]
            places = np.flatnonzero(self._may_start[width].take(_slots(starts)))
            owners = bounds.searchsorted(places, "right") - 1
            room = bounds[owners + 1] - places
            for parts in by_length:
                fits = room >= parts.itemsize
                there = _windows(data, parts.itemsize)[places[fits]].view(parts.dtype)[:, 0]
                is_part = parts.take(parts.searchsorted(there), mode="clip") == there
                has_part[owners[fits][is_part]] = True
        return has_part


def _windows(data: Array, width: int) -> Array:
    """A row for each place, with the bytes from there on."""
    fits = len(data) >= width
    return sliding_window_view(data, width) if fits else np.zeros((0, width), np.uint8)


def _slots(starts: Array) -> Array:
    slots = np.multiply(starts, _MIXER, dtype=np.uint64)
    slots >>= np.uint64(64 - _SLOT_BITS)
    return slots.view(np.int64)
