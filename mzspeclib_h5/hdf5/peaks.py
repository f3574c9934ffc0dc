"""Reads the m/z and intensities of spectra, by position."""

import struct
from itertools import starmap

import numpy as np

from ..errors import VersionError
from ..model import ragged
from ..model.entries import Floats
from ..model.ragged import Array
from . import numbers
from .cache import Shelf
from .container import Container
from .layout import BYTE, CODED
from .numbers import UnknownCodingError, decode_one

TWO_LISTS = struct.Struct("<qqBBqq2x")  # a row of `peaks/lists`, and the next one's offsets
_FEW = 128  # spectra, which are read faster one by one if the cache can keep their chunks
_view, _from_bytes = np.ndarray, np.frombuffer


class PeakReader:
    def __init__(self, container: Container) -> None:
        self._name, self._cache = container.name, container.cache
        self.lists, self.mz, self.intensity = (
            container.tables[f"peaks/{name}"] for name in ("lists", "mz", "intensity")
        )
        mz, intensity = self.mz, self.intensity
        self._step, self._strides = mz.chunk_rows, mz.strides
        are_alike = (mz.chunk_rows, mz.strides) == (intensity.chunk_rows, intensity.strides)
        self._paired_rows = min(mz.rows, intensity.rows) if are_alike else 0
        self._shelf = Shelf(container.cache, 2 * mz.chunk_bytes)
        self._kept = self._shelf.kept

    def one(self, position: int) -> tuple[Floats, Floats]:
        start, _, mz_coding, intensity_coding, stop, _ = self.lists.two_rows(position, TWO_LISTS)
        mz, intensity = self._read(start, stop)
        try:
            return decode_one(mz, mz_coding), decode_one(intensity, intensity_coding)
        except UnknownCodingError as error:
            raise self._too_new(error) from None

    def _read(self, start: int, stop: int) -> tuple[Array, Array]:
        """The hottest path of all: `Table.read` for both tables at once. Taking each step for the
        two in turn is a fifth faster than reading one table and then the other."""
        step = self._step
        number, first = start // step, start % step
        last = first + stop - start
        if last > step or not 0 <= start < stop <= self._paired_rows:
            return self._across_chunks(start, stop)
        pair = self._kept.get(number)
        if pair is None:
            if not self._shelf.wants(number):
                return self._picked(number, first, last - first)
            pair = tuple(map(numbers.for_reuse, self._picked(number, 0, step)))
            self._shelf.keep(number, pair)
        return pair[0][first:last], pair[1][first:last]

    def _across_chunks(self, start: int, stop: int) -> tuple[Array, Array]:
        if start < stop <= self._paired_rows:
            pieces = zip(*starmap(self._read, self.mz.pieces(start, stop)), strict=True)
            mz, intensity = [np.concatenate(one, dtype=CODED, casting="unsafe") for one in pieces]
            return mz, intensity
        # No peaks, bad offsets, or tables that another program has stored unalike.
        rows = self.mz.read(start, stop), self.intensity.read(start, stop)
        return _from_bytes(rows[0], CODED), _from_bytes(rows[1], CODED)

    def _picked(self, number: int, first: int, count: int) -> tuple[Array, Array]:
        mz, intensity = self.mz.decoded_with(self.intensity, number)
        shape, offset, strides = (count, 8), first * self._strides[0], self._strides
        rows = (
            _view(shape, BYTE, mz, offset, strides),
            _view(shape, BYTE, intensity, offset, strides),
        )
        mz, intensity = rows[0].tobytes(), rows[1].tobytes()
        return _from_bytes(mz, CODED), _from_bytes(intensity, CODED)

    def gathered(self, positions: Array) -> tuple[Array, Array, Array]:
        """The offsets, m/z and intensities of the spectra at ascending, distinct positions."""
        few = 1 if self.mz.file.is_remote else _FEW  # one by one, each would wait for the network
        if 0 < len(positions) <= few and self._cache.room > _FEW << 17:
            mz, intensity = zip(*map(self.one, positions.tolist()), strict=True)
            offsets = ragged.offsets_of(list(map(len, mz)))
            return offsets, np.concatenate(mz), np.concatenate(intensity)
        lists, stops = self._lists_at(positions)
        starts = lists["peak"]
        words = self.mz.gather(starts, stops), self.intensity.gather(starts, stops)
        return self._decoded(ragged.offsets_of(stops - starts), *words, lists)

    def run(self, positions: range) -> tuple[Array, Array, Array]:
        """The same for consecutive spectra."""
        lists = self.lists.slice(positions.start, positions.stop + 1)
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
            mz = numbers.decode(mz.view(CODED), offsets, lists["mz_coding"])
            intensity = numbers.decode(intensity.view(CODED), offsets, lists["intensity_coding"])
        except UnknownCodingError as error:
            raise self._too_new(error) from None
        return offsets, mz, intensity

    def _too_new(self, coding: UnknownCodingError) -> VersionError:
        return VersionError(
            f"{self._name} uses peak coding {coding}, which this release does not know: "
            "upgrade mzspeclib-h5"
        )
