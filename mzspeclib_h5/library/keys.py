"""From keys as users give them to positions in the file."""

import operator
from collections.abc import Iterable
from typing import NoReturn, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import MissingKeyError
from ..hdf5.reader import Reader

Integers = NDArray[np.int64]


def position_of(reader: Reader, key: SupportsIndex) -> int:
    try:
        position = reader.spectrum_keys.position(operator.index(key))
    except TypeError:
        raise TypeError(
            f"a key is an integer, not {key!r}: use find() for names, and iloc for slices"
        ) from None
    return position if position >= 0 else _missing(reader, key)


def located(reader: Reader, keys: Iterable[SupportsIndex]) -> tuple[Integers, Integers]:
    """The keys as an array, and the position of each."""
    if isinstance(keys, int):
        raise TypeError(f"keys must be a sequence of integers: give [{keys}]")
    keys, known = keys if hasattr(keys, "__array__") else list(keys), reader.spectrum_keys
    given = np.asarray(keys)
    if given.dtype == bool:
        raise TypeError("keys must be integers, not a mask: give library.keys()[mask]")
    if given.ndim != 1:
        raise TypeError(f"keys must be a flat sequence of integers, not of shape {given.shape}")
    fits = given.dtype.kind == "i" or (
        given.dtype.kind == "u" and int(given.max(initial=0)) <= limits.KEY
    )
    if not fits:  # say what is wrong with the first that is no key
        given = np.array([known.at(position_of(reader, key)) for key in keys], np.int64)
    wanted = given.astype(np.int64)
    positions = known.positions(wanted)
    if len(positions) and positions[at := positions.argmin()] < 0:
        _missing(reader, wanted[at])
    return wanted, positions


def ascending(
    reader: Reader, keys: Iterable[SupportsIndex] | None
) -> tuple[range | Integers, Integers | None]:
    """The distinct positions of some keys or of all, and how to get the keys' order back."""
    if keys is None:
        return range(reader.spectra.count), None
    positions = located(reader, keys)[1]
    if (positions[1:] > positions[:-1]).all():
        return positions, None
    return np.unique(positions, return_inverse=True)


def _missing(reader: Reader, key: SupportsIndex) -> NoReturn:
    reader.container.check_open()
    raise MissingKeyError(int(key), f"{reader.name} has no spectrum with the key {key}")
