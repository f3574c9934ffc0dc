"""The peaks of single spectra, from the stored rows to arrays."""

import struct
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import kernel
from .codings import decode_one
from .rows import Pages

TWO_LISTS = struct.Struct("<qqBBqq2x").unpack  # a row of `peaks/lists`, and the next's offsets


@kernel
class Spectra:
    """`refusal` makes the error for a coding that is not known."""

    def __init__(
        self, lists: Pages, mz: Pages, intensity: Pages, refusal: Callable[[KeyError], Exception]
    ) -> None:
        self._lists, self._mz, self._intensity = lists.read, mz.read, intensity.read
        self._refusal = refusal

    def one(self, position: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Its m/z and its intensities."""
        lists = self._lists(position, position + 2)
        start, _, mz_coding, intensity_coding, stop, _ = TWO_LISTS(lists)
        mz, intensity = self._mz(start, stop), self._intensity(start, stop)
        try:
            return decode_one(mz, mz_coding), decode_one(intensity, intensity_coding)
        except KeyError as coding:
            raise self._refusal(coding) from None

    def several(self, positions: Sequence[int]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """The offsets of one or more spectra among their m/z and their intensities, and those."""
        mz, intensity = zip(*map(self.one, positions), strict=True)
        offsets = np.array([0, *accumulate(map(len, mz))], np.int64)
        return offsets, np.concatenate(mz), np.concatenate(intensity)
