"""Which peptides may disagree with their precursors: a quick screen, before they are parsed."""

import numpy as np
import pyarrow.compute as pc

from ..standards import proforma
from ..standards.masses import PROTON, RESIDUES
from . import batch_facts, ragged, strings
from .ragged import Array
from .strings import Strings

_TAG = r"\[[^\[\]#]*\]"
_USUAL = rf"^(?:{_TAG}-)?(?:[A-Z](?:{_TAG})?)+/[1-9][0-9]?$"
_BY_LETTER = np.array([RESIDUES.get(chr(code), np.nan) for code in range(256)])
_TOLERANCE = 0.1  # in m/z


def in_doubt(ions: Strings, mz: Array, charge: Array) -> Array:
    """The positions of all but the ProForma ions of the usual shape whose m/z is the one given."""
    letters, offsets = strings.bytes_of(batch_facts.residues(ions))
    masses = ragged.reduce_runs(np.add, _BY_LETTER[letters], offsets, np.nan)
    masses += RESIDUES[""]
    if (rows := np.flatnonzero(~strings.matches(ions, "^[A-Z]+/[1-9]$"))).size:
        masses[rows] += _shifts(strings.take(ions, rows))
    with np.errstate(all="ignore"):
        return np.flatnonzero(~(np.abs(masses / charge + PROTON - mz) < _TOLERANCE))


def _shifts(ions: Strings) -> Array:
    """The mass of each ion's modifications, or NaN. Without their residues, few are distinct."""
    tags, codes = strings.distinct(pc.replace_substring_regex(ions, rf"({_TAG})|[^\[]+", r"\1"))
    forms = [proforma.parse(f"G{text}") for text in tags.to_pylist()]
    masses = np.array([(form and form[0].mass) or np.nan for form in forms])
    shifts = masses[codes] - RESIDUES["G"] - RESIDUES[""]
    return np.where(strings.matches(ions, _USUAL), shifts, np.nan)
