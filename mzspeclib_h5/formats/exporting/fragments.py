"""Which fragment of its peptide a peak is: as the library says, or else as its m/z shows."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.batch import Peaks
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import masses, mzpaf
from ..engines import Tolerance
from .peptides import first_form

UNKNOWN, OTHER = -1, -2  # a peak that nothing explains, and one that is no fragment of the backbone

_MOST_CHARGES = 6  # that are tried
_HEAVIEST = 1e5  # of a fragment. The masses of each peptide get a stretch of the number line.
_PHOSPHATE, _OXYGEN = masses.formula_mass("HPO3") or 0, masses.ATOMS["O"]
# The usual losses, the likeliest first, with the residues of which a fragment must hold one.
_LOSSES: dict[str, list[float]] = {
    "": [],
    "H3PO4": [masses.RESIDUES[letter] + _PHOSPHATE for letter in "ST"],
    "CH4OS": [masses.RESIDUES["M"] + _OXYGEN],
    "H2O": [],
    "NH3": [],
}
_RESIDUE_MASSES = np.array([masses.RESIDUES.get(chr(code), np.nan) for code in range(256)])
_LETTERS = "".join(masses.RESIDUES)


class Ion(NamedTuple):
    series: str
    ordinal: int
    loss: str  # "H2O", "H2O-NH3" or ""
    charge: int

    def __str__(self) -> str:
        """In mzPAF."""
        charge = f"^{self.charge}" if self.charge > 1 else ""
        return f"{self.series}{self.ordinal}{self.loss and '-'}{self.loss}{charge}"


class Fragments(NamedTuple):
    ions: list[Ion]
    codes: Array  # for each peak: one of `ions`, UNKNOWN or OTHER


def fragments(
    peaks: Peaks, proforma: Strings, lengths: Array, charges: Array, tolerance: Tolerance
) -> Fragments:
    """The ions of all peaks, given each spectrum's peptide, its length, and its charge or 0.

    A b or y ion that the library has not given to a peak goes to the strongest that it explains.
    """
    known: dict[Ion, int] = {}
    spectrum = ragged.owners(peaks.offsets)
    codes = _stated(peaks.annotations, known)
    ordinals = np.array([*(ion.ordinal for ion in known), 0, 0])
    codes[(codes >= 0) & (ordinals[codes] >= lengths[spectrum])] = OTHER  # the whole precursor
    is_open = (codes == UNKNOWN) & strings.present(proforma)[spectrum] & np.isfinite(peaks.mz)
    open_peaks = np.flatnonzero(is_open)
    if len(open_peaks):
        is_first = ragged.is_first(spectrum[open_peaks])
        spectra, peptide = spectrum[open_peaks[is_first]], np.cumsum(is_first) - 1
        ladders = _Ladders(strings.take(proforma, spectra))
        found = ladders.explain(peaks.mz[open_peaks], peptide, charges[spectra], tolerance, known)
        stated = np.flatnonzero(codes >= 0)
        guessed, found = open_peaks[found >= 0], found[found >= 0]
        order = np.argsort(-peaks.intensity[guessed], kind="stable")
        codes[guessed] = found
        rows = np.concatenate([stated, guessed[order]])
        _, first = np.unique(spectrum[rows] * len(known) + codes[rows], return_index=True)
        is_taken = np.ones(len(rows), bool)
        is_taken[first] = is_taken[: len(stated)] = False
        codes[rows[is_taken]] = UNKNOWN
    return Fragments(list(known), codes)


def _stated(annotations: Strings, known: dict[Ion, int]) -> Array:
    """What each peak's first annotation says. Without their mass errors, few are distinct."""
    unique, codes = strings.distinct(annotations)
    pieces = pc.split_pattern(unique, "/", max_splits=1)
    stems, stem = strings.distinct(
        strings.take(pieces.values, strings.to_numpy(pieces.offsets)[:-1])
    )
    ions = map(_ion, stems.to_pylist())
    numbers = [known.setdefault(ion, len(known)) if isinstance(ion, Ion) else ion for ion in ions]
    return np.append(np.array(numbers, np.int32)[stem], UNKNOWN)[codes]


@lru_cache(1 << 14)
def _ion(text: str) -> Ion | int:
    try:
        first = mzpaf.parse_annotations(text)[0]
    except (mzpaf.AnnotationError, IndexError):
        return UNKNOWN
    if first.kind == "unannotated":
        return OTHER if first.isotopes else UNKNOWN
    if (
        first.series not in tuple("abcxyz")
        or not 0 < (first.position or 0) < 1 << 15
        or not 0 < first.charge < 1 << 7
        or first.analyte_reference not in (None, 1)
        or any((first.sequence, first.isotopes, first.adducts))
        or any(loss[0] == "+" for loss in first.neutral_losses)
    ):
        return OTHER
    return Ion(
        str(first.series), first.position or 0, "".join(first.neutral_losses)[1:], first.charge
    )


class _Ladders:
    """The b and y ions of some peptides, in the order of peptide and neutral mass."""

    def __init__(self, proforma: Strings) -> None:
        self._residues, offsets = _residue_masses(proforma)
        peptide = ragged.owners(offsets)
        cuts = np.flatnonzero(~ragged.is_first(peptide))  # each before the residue at its index
        peptide = peptide[cuts]
        # A fragment is a range of residues: first all b ions, and then all y ions.
        starts = np.concatenate([offsets[peptide], cuts])
        stops = np.concatenate([cuts, offsets[peptide + 1]])
        is_y = np.arange(len(starts)) >= len(cuts)
        total = np.append(0, np.cumsum(self._residues))
        places = _places(np.tile(peptide, 2), total[stops] - total[starts] + is_y * masses.WATER)
        order = np.argsort(places, kind="stable")
        self._places, self._is_y = places[order], is_y[order]
        self._starts, self._stops = starts[order], stops[order]

    def explain(
        self, mz: Array, peptide: Array, charges: Array, tolerance: Tolerance, known: dict[Ion, int]
    ) -> Array:
        """For each m/z the nearest ion of the likeliest kind that is within the tolerance."""
        codes = np.full(len(mz), UNKNOWN, np.int32)
        most, proton = np.maximum(np.abs(charges), 1), np.where(charges < 0, -1, 1) * masses.PROTON
        for loss, rungs in self._able_to_lose():
            places, lost = self._places[rungs], masses.formula_mass(loss) or 0
            for charge in range(1, min(most.max(), _MOST_CHARGES) + 1):
                rows = np.flatnonzero((codes == UNKNOWN) & (most[peptide] >= charge))
                own, owner = mz[rows], peptide[rows]
                with np.errstate(all="ignore"):
                    wanted = _places(owner, (own - proton[owner]) * charge + lost)
                    nearest = _nearest(places, wanted)
                    allowed = np.minimum(own * tolerance.ppm * 1e-6 + tolerance.mz, 10) * charge
                    fits = np.abs(places[nearest] - wanted) <= allowed
                codes[rows[fits]] = self._codes(rungs[nearest[fits]], loss, charge, known)
        return codes

    def _able_to_lose(self) -> Iterator[tuple[str, Array]]:
        for loss, needed in _LOSSES.items():
            rungs = np.arange(len(self._places))
            if needed:
                is_needed = sum(np.abs(self._residues - mass) < 0.02 for mass in needed)
                count = np.append(0, np.cumsum(is_needed))
                rungs = rungs[count[self._stops] > count[self._starts]]
            if len(rungs):
                yield loss, rungs

    def _codes(self, rungs: Array, loss: str, charge: int, known: dict[Ion, int]) -> Array:
        names = (self._stops[rungs] - self._starts[rungs]) * 2 + self._is_y[rungs]
        unique, which = np.unique(names, return_inverse=True)
        ions = (Ion("by"[name % 2], name // 2, loss, charge) for name in unique.tolist())
        return np.array([known.setdefault(ion, len(known)) for ion in ions], np.int32)[which]


def _places(peptide: Array, mass: Array) -> Array:
    return peptide * 2 * _HEAVIEST + np.clip(mass, -_HEAVIEST / 2, _HEAVIEST)


def _nearest(ascending: Array, wanted: Array) -> Array:
    """Interpolation tries the neighbours of its last answer first, so it beats a bisection."""
    return (np.interp(wanted, ascending, np.arange(len(ascending), dtype=float)) + 0.5).astype(int)


def _residue_masses(proforma: Strings) -> tuple[Array, Array]:
    """Of all peptides in a row, with their n + 1 offsets. One of unknown mass has no residues."""
    is_bare = strings.made_of(proforma, _LETTERS)
    letters, bare_offsets = strings.bytes_of(strings.take(proforma, np.flatnonzero(is_bare)))
    unique, codes = strings.distinct(strings.take(proforma, np.flatnonzero(~is_bare)))
    ladders = [_ladder(text) for text in unique.to_pylist()]
    pool = np.append(_RESIDUE_MASSES[letters], [mass for ladder in ladders for mass in ladder])
    sizes = np.append(np.diff(bare_offsets), np.array(list(map(len, ladders)), int))
    runs = np.cumsum(is_bare) - 1
    runs[~is_bare] = is_bare.sum() + codes
    rows, offsets = ragged.take_runs(ragged.offsets_of(sizes), runs)
    return pool[rows], offsets


def _ladder(text: str) -> list[float]:
    form = first_form(text)
    ladder = form.ladder() if form and not form.isotopes else None
    return ladder if ladder and max(map(abs, ladder)) < _HEAVIEST else []
