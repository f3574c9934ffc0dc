"""Reads the m/z and intensities of spectra, by position."""

import numpy as np

from ..errors import VersionError
from ..kernels.codings import decode
from ..kernels.spectra import Spectra
from ..model import ragged
from ..model.ragged import Array
from .container import Container
from .layout import CODED

_FEW = 128  # spectra, which are read faster one by one if the cache can keep their chunks


class PeakReader:
    """`one(position)` gives the m/z and the intensities of a spectrum."""

    def __init__(self, container: Container) -> None:
        self._name, self._cache = container.name, container.cache
        self.lists, self.mz, self.intensity = (
            container.tables[f"peaks/{name}"] for name in ("lists", "mz", "intensity")
        )
        spectra = Spectra(self.lists.pages, self.mz.pages, self.intensity.pages, self._too_new)
        self.one, self._several = spectra.one, spectra.several

    def gathered(self, positions: Array) -> tuple[Array, Array, Array]:
        """The offsets, m/z and intensities of the spectra at any positions."""
        few = 1 if self.mz.file.is_remote else _FEW  # one by one, each would wait for the network
        if 0 < len(positions) <= few and self._cache.room > _FEW << 17:
            return self._several(positions.tolist())
        if (positions[1:] > positions[:-1]).all():
            return self._ascending(positions)
        distinct, order = np.unique(positions, return_inverse=True)
        offsets, *arrays = self._ascending(distinct)
        rows, offsets = ragged.take_runs(offsets, order)
        return offsets, arrays[0].take(rows), arrays[1].take(rows)

    def _ascending(self, positions: Array) -> tuple[Array, Array, Array]:
        lists, stops = self._lists_at(positions)
        starts = lists["peak"]
        words = self.mz.gather(starts, stops), self.intensity.gather(starts, stops)
        return self._decoded(ragged.offsets_of(stops - starts), *words, lists)

    def run(self, positions: range) -> tuple[Array, Array, Array]:
        """As `gathered`, for consecutive spectra."""
        return self.listed_in(self.lists.slice(positions.start, positions.stop + 1))

    def listed_in(self, lists: Array) -> tuple[Array, Array, Array]:
        """The same from their rows of `peaks/lists`, and the row after those."""
        mz, offsets = self.mz.runs(lists["peak"])
        return self._decoded(offsets, mz, self.intensity.runs(lists["peak"])[0], lists[:-1])

    def counts(self, positions: Array) -> Array:
        lists, stops = self._lists_at(positions)
        return stops - lists["peak"]

    def _lists_at(self, positions: Array) -> tuple[Array, Array]:
        """The rows of `peaks/lists` at ascending, distinct positions, and where each stops."""
        needed = ragged.without_repeats(np.stack([positions, positions + 1], axis=1).ravel())
        rows, at = self.lists.gather(needed, needed + 1), np.searchsorted(needed, positions)
        return rows[at], rows["peak"][at + 1]

    def _decoded(
        self, offsets: Array, mz: Array, intensity: Array, lists: Array
    ) -> tuple[Array, Array, Array]:
        try:
            mz = decode(mz.view(CODED), offsets, lists["mz_coding"])
            intensity = decode(intensity.view(CODED), offsets, lists["intensity_coding"])
        except KeyError as coding:
            raise self._too_new(coding) from None
        return offsets, mz, intensity

    def _too_new(self, coding: KeyError) -> VersionError:
        return VersionError(
            f"{self._name} uses peak coding {coding}, which this release does not know: "
            "upgrade mzspeclib-h5"
        )
