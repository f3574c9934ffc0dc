"""The peaks of many spectra at once."""

import operator
from dataclasses import dataclass
from typing import SupportsIndex

from ..model.peak_cells import Floats
from .keys import Integers


@dataclass(frozen=True, eq=False, repr=False)
class PeakBatch:
    """The peaks of many spectra in flat arrays. `batch[i]` gives one's m/z and intensities.

    Attributes:
        keys: The key of each of the n spectra.
        offsets: n + 1 positions. The peaks of `keys[i]` lie at `offsets[i]:offsets[i + 1]`.
        mz: The m/z of all peaks, one spectrum after another.
        intensity: Their intensities.
    """

    keys: Integers
    offsets: Integers
    mz: Floats
    intensity: Floats

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: SupportsIndex) -> tuple[Floats, Floats]:
        at = range(len(self))[operator.index(index)]
        rows = slice(self.offsets[at], self.offsets[at + 1])
        return self.mz[rows], self.intensity[rows]

    def __repr__(self) -> str:
        return f"<PeakBatch of {len(self):,} spectra, {len(self.mz):,} peaks>"
