"""Lets the masses decide between the readings of a peptide's spelling."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ...model.ragged import Array
from ...standards import unimod
from ...standards.masses import PROTON, WATER, rounding
from ...standards.peptidoform import Modification, Peptidoform
from .modification_names import NOTHING, Readings, as_modification, as_shift
from .peptide_notation import Tags, form_of, readings_of

_MOST_COMBINATIONS = 256
_CARBAMIDOMETHYL = 4
# The accessions of the heavy lysine and the heavy arginine that are used together.
_HEAVY = ({"K": 259, "R": 267}, {"K": 188, "R": 188}, {"K": 188, "R": 267})
# For fragments: a tolerance in m/z, and how many more ions must match within it to tell.
_FRAGMENT_TESTS = ((0.02, 2), (0.5, 4))
_FARTHEST = 4.0  # in daltons, that a precursor may be off for the fragments still to decide


class Evidence(NamedTuple):
    precursor: str | None  # as it is written, since its digits say how exact it is
    charge: int | None
    mz: Array

    def weighed(self) -> tuple[float, float] | None:
        """The neutral mass, and how far from it that of a form may lie which it was made from."""
        if not self.precursor or not self.charge:
            return None
        mass = abs(self.charge) * float(self.precursor) - self.charge * PROTON
        return mass, abs(self.charge) * rounding(self.precursor) + 0.0005 + 2e-7 * abs(mass)

    def matches(self, form: Peptidoform, tolerance: float) -> int:
        """How many of a form's b and y ions, of one or two charges, have a peak."""
        if not len(self.mz) or (series := form.fragments()) is None:
            return 0
        neutral, charge = np.concatenate(series), self.charge or 1
        carrier = PROTON if charge > 0 else -PROTON
        ions = np.concatenate([neutral / z + carrier for z in (1, 2)[: 1 + (abs(charge) > 2)]])
        peaks = np.sort(self.mz)
        below, above = peaks.searchsorted(ions - tolerance), peaks.searchsorted(ions + tolerance)
        return int(np.count_nonzero(above > below))


def confirmed_form(
    residues: str, tags: Tags, evidence: Evidence, is_doubted: bool
) -> Peptidoform | None:
    """The reading that the masses confirm or else, unless it is doubted, the certain one."""
    found = readings_of(residues, tags)
    sure = [one.certain for one in found if one.certain]
    certain = form_of(residues, tags, sure) if len(sure) == len(tags) else None
    trusted = None if is_doubted else certain
    if trusted and all(len(one.options) == 1 for one in found):
        return trusted
    cysteines = tuple((at, "") for at in _untagged(residues, [place for place, _ in tags], "C"))
    fixed = Readings((NOTHING, _in_unimod(_CARBAMIDOMETHYL)), NOTHING)
    choices = _Choices(residues, tags + cysteines, found + [fixed] * len(cysteines))
    weighed = evidence.weighed()
    if form := weighed and choices.by_precursor(*weighed, evidence, loosely=not trusted):
        return form
    return trusted or choices.by_fragments(evidence, weighed and weighed[0])


def best_placed(forms: Sequence[Peptidoform], evidence: Evidence) -> int | None:
    """Which of two forms, that differ in the places of modifications, the fragments show."""
    for tolerance, margin in _FRAGMENT_TESTS:
        first, second = (evidence.matches(form, tolerance) for form in forms)
        if abs(first - second) >= margin - 1:
            return int(second > first)
    return None


def with_what_is_unsaid(form: Peptidoform, evidence: Evidence) -> Peptidoform | None:
    """The one form that has the precursor's mass, of those that tools spell like this one.

    Many leave out the fixed modification of cysteine, and some the label of a heavy peptide, which
    is on every lysine and arginine or on the last residue alone.
    """
    if (weighed := evidence.weighed()) is None:
        return None
    residues, places = form.residues, [one.place for one in form.modifications]
    basic = _untagged(residues, places, "KR")
    fixed = [{}, dict.fromkeys(_untagged(residues, places, "C"), _CARBAMIDOMETHYL)]
    spans = basic, [at for at in basic if at == len(residues) - 1]
    labels = [{}, *({at: heavy[residues[at]] for at in span} for heavy in _HEAVY for span in spans)]
    fitting = set()
    for added in (first | second for first in fixed for second in labels):
        more = (_in_unimod(accession)._replace(place=at) for at, accession in sorted(added.items()))
        candidate = form._replace(modifications=(*form.modifications, *more))
        if added and abs((candidate.mass or 0) - weighed[0]) <= _within(*weighed):
            fitting.add(candidate)
    return fitting.pop() if len(fitting) == 1 else None


def _within(mass: float, tolerance: float) -> float:
    """How far off a precursor may be that was measured well."""
    return tolerance + 13e-6 * mass


def _untagged(residues: str, places: Sequence[int], letters: str) -> list[int]:
    return [at for at, letter in enumerate(residues) if letter in letters and at not in places]


def _in_unimod(accession: int) -> Modification:
    return as_modification(unimod.entries()[accession])


class _Choices:
    """The readings of a peptide's tags. Like tags at like sites are read alike."""

    def __init__(self, residues: str, tags: Tags, found: list[Readings]) -> None:
        self._bare, self._tags, self._found = Peptidoform(residues), tags, found
        self._counts = Counter(found)

    def by_precursor(
        self, mass: float, tolerance: float, evidence: Evidence, loosely: bool
    ) -> Peptidoform | None:
        """The likeliest reading that fits to the digit, or else within a measuring error, or else
        the nearest. TMTpro and iTRAQ8plex are 2 mDa apart, and a phosphate and a sulfate 10."""
        if (bare := self._bare.mass) is None:
            return None
        errors: list[tuple[float, int, dict[Readings, Modification]]] = []
        for chosen in self._combinations(list(self._counts)):
            if (error := abs(mass - bare - self._mass(chosen))) <= tolerance:
                return self._form(chosen)
            errors.append((error, len(errors), chosen))
        for error, _, chosen in errors:
            if error <= _within(mass, tolerance):
                return self._form(chosen)
        if not loosely:
            return None
        if errors and min(errors)[0] <= tolerance + 0.02 + 20e-6 * mass:
            return self._form(min(errors)[2])
        tolerance += 0.0005 + 3e-6 * mass  # as tools differ in the masses of their elements
        return self._from_the_rest(mass - bare, tolerance, evidence) if tolerance < 0.03 else None

    def by_fragments(self, evidence: Evidence, mass: float | None) -> Peptidoform | None:
        forms = [self._form(chosen) for chosen in self._combinations(list(self._counts))]
        forms = [f for f in forms if mass is None or abs((f.mass or WATER) - mass) < _FARTHEST]
        return self._shown(forms, evidence)

    def _shown(self, forms: list[Peptidoform], evidence: Evidence) -> Peptidoform | None:
        """The form with the most fragments, if it has clearly more than the bare peptide."""
        for tolerance, margin in _FRAGMENT_TESTS if forms else ():
            counts = [evidence.matches(form, tolerance) for form in forms]
            if max(counts) >= evidence.matches(self._bare, tolerance) + margin:
                return forms[counts.index(max(counts))]
        return None

    def _from_the_rest(
        self, rest: float, tolerance: float, evidence: Evidence
    ) -> Peptidoform | None:
        """One tag may take what the others leave of the precursor's mass.

        That alone proves nothing. So the mass must be none, or a modification's of that site, or
        what the tag says in fewer digits, or shown by the fragments.
        """
        shifted = []
        for free, count in self._counts.items():
            if not free.window:
                continue
            sites = self._bare.sites(self._tags[self._found.index(free)][0])
            for chosen in self._combinations([one for one in self._counts if one != free]):
                mass = (rest - self._mass(chosen)) / count
                if not free.window[0] <= mass <= free.window[1]:
                    continue
                if abs(mass) <= tolerance / count:
                    return self._form(chosen | {free: NOTHING})
                if entries := unimod.near(mass, tolerance / count, sites):
                    return self._form(chosen | {free: as_modification(entries[0])})
                shifted.append(self._form(chosen | {free: as_shift(mass)}))
                if np.isfinite(free.window[0]):
                    return shifted[-1]
        return self._shown(shifted, evidence)

    def _combinations(self, kinds: list[Readings]) -> Iterator[dict[Readings, Modification]]:
        for options in islice(product(*(one.options for one in kinds)), _MOST_COMBINATIONS):
            if all(option.mass is not None for option in options):
                yield dict(zip(kinds, options, strict=True))

    def _mass(self, chosen: dict[Readings, Modification]) -> float:
        return sum((option.mass or 0) * self._counts[kind] for kind, option in chosen.items())

    def _form(self, chosen: dict[Readings, Modification]) -> Peptidoform:
        return form_of(self._bare.residues, self._tags, [chosen[one] for one in self._found])
