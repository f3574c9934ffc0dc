"""A peptide with its modifications and its charge, and the masses that follow from them."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from . import unimod
from .masses import ISOTOPE_STEP, PROTON, residue_masses, rounding

# A modification's place is the index of its residue, or one of these.
N_TERMINUS, C_TERMINUS, UNPLACED, LABILE = -1, -2, -3, -4

_ISOTOPE_ERRORS = range(-1, 4)  # steps by which an instrument may miss the monoisotopic peak
_LEAST_ROUNDING = 0.0006  # tools differ in the fourth decimal of a modification's mass


class Modification(NamedTuple):
    place: int
    label: str  # as ProForma has it between the brackets
    mass: float | None  # None if it is not known
    unimod: int | None = None  # the accession, if the label names it


class Peptidoform(NamedTuple):
    """What can't be worked out is None, and never a guess."""

    residues: str
    modifications: tuple[Modification, ...] = ()
    charge: int | None = None
    carriers: float | None = PROTON  # what each unit of positive charge adds to the mass
    isotopes: tuple[str, ...] = ()  # that replace their elements throughout, as "13C"

    @property
    def mass(self) -> float | None:
        """The neutral monoisotopic mass."""
        shifts = [one.mass for one in self.modifications]
        if (bare := self._bare_masses()) is None or None in shifts:
            return None
        return sum(bare) + residue_masses(self.isotopes)[""] + sum(filter(None, shifts))

    def mz(self, charge: int | None = None) -> float | None:
        """The m/z at its own charge or, if it states none, at this one."""
        charge, mass = self.charge or charge, self.mass
        if not charge or mass is None or self.carriers is None:
            return None
        return (mass + charge * self.carriers) / abs(charge)

    def explains(self, mz: float, charge: int | None, tolerance: float) -> bool | None:
        """Whether a precursor is this ion or one of its first isotopes, within an m/z tolerance."""
        if (own := self.mz(charge)) is None:
            return None
        step = ISOTOPE_STEP / abs(self.charge or charge or 1)
        return any(abs(mz - own - steps * step) <= tolerance for steps in _ISOTOPE_ERRORS)

    def ladder(self) -> list[float] | None:
        """Each residue's mass with what it carries into fragments. The ends have the termini's."""
        if (masses := self._bare_masses()) is None:
            return None
        for place, _, mass, _ in self.modifications:
            if place == LABILE:
                continue
            if mass is None or place == UNPLACED:
                return None
            masses[self.index_of(place)] += mass
        return masses

    def fragments(self) -> tuple[list[float], list[float]] | None:
        """The neutral masses of the b ions and of the y ions, from ordinal 1."""
        if (masses := self.ladder()) is None:
            return None
        water = residue_masses(self.isotopes)[""]
        return list(accumulate(masses[:-1])), list(accumulate(masses[:0:-1], initial=water))[1:]

    def index_of(self, place: int) -> int:
        """The residue at a place, which for a terminus is the one at that end."""
        return len(self.residues) - 1 if place == C_TERMINUS else max(place, 0)

    def sites(self, place: int) -> tuple[str, ...]:
        """The sites, in Unimod's terms, that a modification at this place may be on."""
        index = self.index_of(place)
        letter = self.residues[index]
        sites = [letter] if place >= 0 else []
        for terminus, name in ((N_TERMINUS, "N-term"), (C_TERMINUS, "C-term")):
            if place == terminus or place == index == self.index_of(terminus):
                sites += [name, f"{name}:{letter}"]
        return tuple(sites)

    def in_unimod(self, modification: Modification) -> unimod.Entry | None:
        """The entry that a modification names, or else the likeliest of its mass at its site."""
        if modification.unimod is not None:
            return unimod.entries()[modification.unimod]
        if modification.mass is None or (tolerance := _tolerance(modification)) > 0.1:
            return None
        found = unimod.near(modification.mass, tolerance, self.sites(modification.place))
        return found[0] if found else None

    def is_same_form(self, other: "Peptidoform") -> bool:
        """Whether the two are one peptidoform, however they are spelled. Charge does not count.

        Modifications are alike if their masses are, as far as the digits given can tell. Tools
        differ on whether the one at an end is on the terminus or on its residue, so that is too.
        """
        if (self.residues, self.isotopes) != (other.residues, other.isotopes):
            return False
        mine, theirs = list(self._comparable()), list(other._comparable())
        return len(mine) == len(theirs) and all(
            (place, name) == their[:2] and abs(mass - their[2]) <= max(tolerance, their[3])
            for (place, name, mass, tolerance), their in zip(
                sorted(mine), sorted(theirs), strict=True
            )
        )

    def _comparable(self) -> Iterator[tuple[int, str, float, float]]:
        for one in self.modifications:
            place = one.place if one.place < C_TERMINUS else self.index_of(one.place)
            name = one.label.casefold() if one.mass is None else ""
            yield place, name, one.mass or 0, _tolerance(one)

    def _bare_masses(self) -> list[float] | None:
        if self.isotopes and self.modifications:  # whose atoms may be replaced too
            return None
        masses = residue_masses(self.isotopes)
        try:
            return [masses[letter] for letter in self.residues]
        except KeyError:  # X stands for a gap of known mass if it has a modification
            places = {one.place for one in self.modifications}
            letters = list(enumerate(self.residues))
            if all(r in masses or (r == "X" and at in places) for at, r in letters):
                return [masses.get(letter, 0.0) for letter in self.residues]
            return None


def _tolerance(modification: Modification) -> float:
    """How far the true mass may lie from a modification's."""
    label = modification.label
    return max(rounding(label) if label.startswith(("+", "-")) else 0, _LEAST_ROUNDING)
