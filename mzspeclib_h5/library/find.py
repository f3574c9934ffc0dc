"""Answers `Library.find`. An index proposes positions, and the spectra themselves confirm them.

The criteria that have no index are left to `unindexed`, which needs Arrow.
"""

import math
import operator
from array import array
from collections.abc import Callable, Collection, Iterable
from numbers import Real
from typing import Any

import numpy as np

from ..errors import UsageError
from ..hdf5 import layout, text_index
from ..hdf5.reader import Reader
from ..model import notation
from ..model.entries import Spectrum, spectrum_of
from ..model.facts import FACTS
from ..model.ragged import Array
from ..standards import terms
from .usis import pointed_at
from .values import Between, Numbers, between, listed, listed_texts, merged

DEFAULT_PPM = 10.0

_NONE = np.zeros(0, np.int64)
_FEW = 64  # spectra, which say their charge sooner than the whole index is read


def positions(
    reader: Reader,
    *,
    precursor_mz: Any,
    ppm: float | None,
    tolerance: float | None,
    charge: Any,
    name: Any,
    peptide: Any,
    usi: Any,
    **unindexed: Any,
) -> Array:
    """The ascending positions of the spectra that meet every criterion that is not None."""
    windows = _windows(precursor_mz, ppm, tolerance)
    charges = None if charge is None else Numbers(map(_charges, listed(charge)))
    found: Array | None = None
    for criterion, given, look_up in (
        ("peptide", peptide, _by_peptide),
        ("name", name, _by_name),
        ("usi", usi, _by_usi),
    ):
        if given is not None:
            found = _both(found, look_up(reader, listed_texts(given, criterion)))
    if windows is not None:
        found = _both(found, _union([_by_precursor(reader, one, charges) for one in windows]))
    elif charges is not None:
        found = _by_charge(reader, charges, found)
    if found is not None and len(found) and found[-1] >= reader.spectra.count:
        raise reader.by_precursor.table.damaged("points past the spectra")
    if given := {criterion: value for criterion, value in unindexed.items() if value is not None}:
        from .unindexed import matching

        return matching(reader, given, found)
    return np.arange(reader.spectra.count) if found is None else found


def _both(found: Array | None, more: Array) -> Array:
    return more if found is None else np.intersect1d(found, more, assume_unique=True)


def _union(parts: Iterable[Array]) -> Array:
    arrays = list(parts)
    return arrays[0] if len(arrays) == 1 else np.unique(np.concatenate([_NONE, *arrays]))


def _confirmed(
    reader: Reader, proposed: Array, accessions: Collection[str], test: Callable[[Spectrum], bool]
) -> Array:
    """The positions whose spectra pass a test of these terms."""
    if not len(proposed):
        return _NONE
    # Inheritance takes longer than reading, and few libraries keep such terms in their sets.
    sets = reader.sets if reader.header.may_give(accessions) else {}
    spectra = (spectrum_of(*reader.spectrum(at, peaks=False), sets) for at in proposed.tolist())
    return proposed[np.fromiter(map(test, spectra), bool, len(proposed))].astype(np.int64)


def _windows(mz: Any, ppm: float | None, tolerance: float | None) -> list[Between] | None:
    """A tuple of two numbers is a range, and so is any other pair without a width."""
    if ppm is not None and tolerance is not None:
        raise UsageError("give ppm or tolerance, not both")
    has_width = ppm is not None or tolerance is not None
    if isinstance(mz, float) or (not has_width and _is_plain_range(mz)):
        return [_window(mz, ppm, tolerance)]  # a search asks for one window after another
    items = [] if mz is None else listed(mz)
    is_pair = len(items) == 2 and all(isinstance(item, Real | str | None) for item in items)
    if is_pair and (isinstance(mz, tuple) or not has_width):
        items = [items]
    if has_width and (mz is None or (items and not any(isinstance(i, Real) for i in items))):
        raise UsageError("ppm and tolerance need a precursor m/z to lie around, not a range")
    return None if mz is None else merged([_window(item, ppm, tolerance) for item in items])


def _is_plain_range(mz: Any) -> bool:
    return (
        type(mz) is tuple and len(mz) == 2 and isinstance(mz[0], float) and isinstance(mz[1], float)
    )


def _window(item: Any, ppm: float | None, tolerance: float | None) -> Between:
    if isinstance(item, Between):
        return item
    if isinstance(item, list | tuple) and len(item) == 2:
        return between(*item)
    if not isinstance(item, float) and isinstance(item, str | Iterable | None):
        raise UsageError(f"a precursor m/z is one number, or a range of two, not {item!r}")
    middle = float(item)
    relative = abs(middle) * (DEFAULT_PPM if ppm is None else float(ppm)) / 1e6
    width = relative if tolerance is None else float(tolerance)
    return between(middle - width, middle + width)


def _charges(item: Any) -> Between:
    if isinstance(item, Between):
        return item
    try:
        number = operator.index(int(item) if isinstance(item, float) and item % 1 == 0 else item)
    except TypeError:
        raise TypeError(f"charge must be an integer, a range or a list, and has {item!r}") from None
    return Between(number, number)


def _by_precursor(reader: Reader, window: Between, charges: Numbers | None) -> Array:
    """The index rounds to float32. Only a row that equals an end of the range is in doubt."""
    low, high = window.low, window.high
    first, last = array("f", [low, high])
    index = reader.by_precursor
    stop = (
        index.table.rows if last == math.inf else index.count_below(math.nextafter(last, math.inf))
    )
    rows = index.rows(min(index.count_below(first), stop), stop)
    if charges is not None:
        rows = rows[_has_charge(rows, charges)]
    found, rounded = rows["position"].astype(np.int64), rows["mz"]
    if len(rows) and (rounded.item(0) == first or rounded.item(-1) == last):

        def is_inside(spectrum: Spectrum) -> bool:
            return (mz := spectrum.precursor_mz) is not None and low <= mz <= high

        is_at_an_end = (rounded == first) | (rounded == last)
        inside = _confirmed(reader, found[is_at_an_end], FACTS["precursor_mz"].terms, is_inside)
        found = np.concatenate([found[~is_at_an_end], inside])
    found.sort()
    return found


def _by_charge(reader: Reader, charges: Numbers, among: Array | None) -> Array:
    def has_charge(spectrum: Spectrum) -> bool:
        return (charge := spectrum.precursor_charge) is not None and bool(charges.hold(charge))

    if among is not None and len(among) < _FEW + reader.spectra.count // 1000:
        return _confirmed(reader, among, FACTS["precursor_charge"].terms, has_charge)
    slices = reader.by_precursor.table.slices()
    found = np.concatenate([_NONE, *(r["position"][_has_charge(r, charges)] for r in slices)])
    return _both(among, np.sort(found))


def _has_charge(rows: Array, charges: Numbers) -> Array:
    return charges.hold(rows["charge"]) & (rows["charge"] != layout.NO_CHARGE)


def _by_name(reader: Reader, names: list[str]) -> Array:
    proposed, wanted = _union(text_index.with_name(reader, name) for name in names), set(names)
    return _confirmed(reader, proposed, FACTS["name"].terms, lambda s: s.name in wanted)


def _by_peptide(reader: Reader, texts: list[str]) -> Array:
    from . import peptides

    wanted = peptides.Peptides(texts)
    proposed = _union(text_index.with_residues(reader, one) for one in wanted.residues)
    needed = {*peptides.TERMS, terms.CHARGE}
    found = _confirmed(reader, proposed, needed, wanted.are_in)
    wanted.warn_of_doubts()
    return found


def _by_usi(reader: Reader, usis: list[str]) -> Array:
    wanted = set(map(notation.spectrum_identifier, usis))

    def has_one(spectrum: Spectrum) -> bool:
        return any(
            notation.spectrum_identifier(a.text) in wanted
            for section in spectrum._built_parts().attributes_by_section()
            for a in section
            if a.accession in terms.USIS
        )

    proposed = _union(text_index.with_usi(reader, usi) for usi in usis)
    stating = _confirmed(reader, proposed, terms.USIS, has_one)
    pointed = [at for usi in usis if (at := pointed_at(reader, usi)) is not None]
    return _union([stating, np.array(pointed, np.int64)])
