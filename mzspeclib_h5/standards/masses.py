"""Monoisotopic masses of atoms, formulas and amino acid residues, in daltons."""

import re
from collections.abc import Mapping
from functools import lru_cache

ELECTRON = 0.000548579909
PROTON = 1.007276466621
ISOTOPE_STEP = 1.003354835  # from 12C to 13C

ATOMS = {
    "H": 1.007825032, "1H": 1.007825032, "2H": 2.014101778, "D": 2.014101778, "Li": 7.016003437,
    "B": 11.00930536, "C": 12.0, "12C": 12.0, "13C": 13.003354835, "14C": 14.003241988,
    "N": 14.003074004, "14N": 14.003074004, "15N": 15.000108899, "O": 15.99491462,
    "16O": 15.99491462, "17O": 16.999131757, "18O": 17.999159613, "F": 18.998403163,
    "Na": 22.989769282, "Mg": 23.985041697, "Al": 26.98153853, "Si": 27.976926535,
    "P": 30.973761998, "S": 31.972071174, "34S": 33.967867004, "Cl": 34.968852682,
    "K": 38.963706486, "Ca": 39.962590863, "Mn": 54.93804391, "Fe": 55.93493633,
    "Ni": 57.93534241, "Co": 58.93319429, "Cu": 62.92959772, "Zn": 63.92914201, "As": 74.92159457,
    "Br": 78.9183376, "Se": 79.9165218, "Ag": 106.9050916, "I": 126.9044719,
}  # fmt: skip
_RESIDUE_FORMULAS = {
    "A": "C3H5NO", "C": "C3H5NOS", "D": "C4H5NO3", "E": "C5H7NO3", "F": "C9H9NO", "G": "C2H3NO",
    "H": "C6H7N3O", "I": "C6H11NO", "J": "C6H11NO", "K": "C6H12N2O", "L": "C6H11NO",
    "M": "C5H9NOS", "N": "C4H6N2O2", "O": "C12H19N3O2", "P": "C5H7NO", "Q": "C5H8N2O2",
    "R": "C6H12N4O", "S": "C3H5NO2", "T": "C4H7NO2", "U": "C3H5NOSe", "V": "C5H9NO",
    "W": "C11H10N2O", "Y": "C9H9NO2",
}  # fmt: skip

_ATOM = r" *(?:([A-Z][a-z]?) *(-?[0-9]{1,6})?|\[ *([0-9]{1,3}[A-Z][a-z]?) *(-?[0-9]{1,6})? *\])"


def formula_mass(formula: str, atoms: Mapping[str, float] = ATOMS) -> float | None:
    """The mass of `H2O`, `HN-1O2` or `[13C2]H2N`. None if it is no formula of atoms we know."""
    if not re.fullmatch(f"(?:{_ATOM})++ *", formula):
        return None
    counts = [(a or b, int(m or n or 1)) for a, m, b, n in re.findall(_ATOM, formula)]
    if any(symbol not in atoms for symbol, _ in counts):
        return None
    return sum(atoms[symbol] * count for symbol, count in counts)


@lru_cache(16)
def residue_masses(isotopes: tuple[str, ...] = ()) -> dict[str, float]:
    """By letter, and the water that ends a chain under "". Isotopes replace their elements."""
    atoms = ATOMS | {re.sub("^[0-9]+", "", one.replace("D", "H")): ATOMS[one] for one in isotopes}
    formulas = _RESIDUE_FORMULAS | {"": "H2O"}
    return {letter: formula_mass(formula, atoms) or 0.0 for letter, formula in formulas.items()}


RESIDUES = residue_masses()
WATER = RESIDUES[""]


def rounding(number: str) -> float:
    """How far a number may lie from what it was rounded from."""
    return 0.5 * 10.0 ** -len(number.partition(".")[2])
