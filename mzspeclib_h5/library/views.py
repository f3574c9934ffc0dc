"""What `Library.iloc` and `Library.clusters` give."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol, SupportsIndex, overload

import numpy as np

from ..errors import MissingKeyError
from ..hdf5.reader import Reader, sections_of
from ..model.entries import Spectrum
from ..model.inheritance import Kind
from ..model.sections import Cluster, resolved
from .keys import Integers
from .values import listed


class _Library(Protocol):
    """A view holds the library and not just its reader, so that it pickles as that does."""

    _reader: Reader

    def __len__(self) -> int: ...
    def _open_reader(self) -> Reader: ...
    def _spectrum(self, position: int) -> Spectrum: ...


class Positions(Sequence[Spectrum]):
    """A library's spectra by position. It pickles, and serves as a map-style dataset."""

    def __init__(self, library: _Library) -> None:
        self._library = library

    def __len__(self) -> int:
        return len(self._library)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Spectrum: ...
    @overload
    def __getitem__(self, index: slice | Iterable[SupportsIndex]) -> list[Spectrum]: ...
    def __getitem__(self, index: Any) -> Spectrum | list[Spectrum]:
        positions = range(len(self))
        if isinstance(index, slice):
            return [self._library._spectrum(position) for position in positions[index]]
        if isinstance(index, Iterable) and getattr(index, "ndim", None) != 0:
            return [self[operator.index(one)] for one in self._unmasked(listed(index))]
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"position {index} is outside a library of {len(self):,} spectra")
        return self._library._spectrum(positions[index])

    def __iter__(self) -> Iterator[Spectrum]:
        return map(self._library._spectrum, range(len(self)))

    def _unmasked(self, given: list[Any]) -> list[Any]:
        if not given or not all(isinstance(one, bool) for one in given):
            return given
        if len(given) != len(self):
            raise IndexError(f"a mask of {len(given):,} is given for {len(self):,} spectra")
        return np.flatnonzero(given).tolist()

    def __repr__(self) -> str:
        return f"{self._library!r}.iloc"


class Clusters:
    """A library's clusters by key. Like the library, it iterates over entries, not keys."""

    def __init__(self, library: _Library) -> None:
        self._library = library

    def keys(self) -> Integers:
        """The key of every cluster, in file order."""
        return self._library._reader.cluster_keys.all()

    def __len__(self) -> int:
        return self._library._reader.clusters.count

    def __contains__(self, key: object) -> bool:
        return isinstance(key, int | np.integer) and self._position(key) >= 0

    def __getitem__(self, key: SupportsIndex) -> Cluster:
        if (position := self._position(key)) < 0:
            name = self._library._reader.name
            raise MissingKeyError(int(key), f"{name} has no cluster with the key {key}")
        return self._cluster(position)

    def __iter__(self) -> Iterator[Cluster]:
        return map(self._cluster, range(len(self)))

    def __repr__(self) -> str:
        return f"<{len(self):,} clusters of {self._library!r}>"

    def _position(self, key: SupportsIndex) -> int:
        return self._library._open_reader().cluster_keys.position(operator.index(key))

    def _cluster(self, position: int) -> Cluster:
        reader = self._library._reader
        rows = reader.clusters.rows(position)
        own = sections_of(rows, reader.lexicon)[0][2]
        return Cluster(rows[0], resolved(Kind.CLUSTER, own, reader.sets))
