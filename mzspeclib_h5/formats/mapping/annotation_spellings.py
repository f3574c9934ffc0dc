"""Older spellings of peak annotations, to mzPAF."""

import numpy as np
import pyarrow.compute as pc

from ...model import strings
from ...model.strings import Strings
from ...standards.mzpaf_syntax import PLAIN_PATTERN

# Only series ions are rewritten: NIST's `p-18` has the precursor's charge, and mzPAF's has one.
_ION = r"((?:^|,)[abcxyz][0-9]+)"
_END = r"([/,]|$)"
_NOMINAL_LOSSES = {17: "NH3", 18: "H2O", 34: "2NH3", 35: "H2O-NH3", 36: "2H2O"}

# In order. Each has a sign by which most annotations can skip it.
_REWRITES = (
    ("(", r"\(([0-9]+)\+\)", r"^\1"),  # Prosit's y3(2+)
    (")", r"(\^[0-9]+)\)", r"\1"),  # and what remains of it in y3^2)
    *((f"-{mass}", rf"{_ION}-{mass}", rf"\1-{loss}") for mass, loss in _NOMINAL_LOSSES.items()),
    ("i", r"(\^[0-9]+)i", r"i\1"),  # SpectraST's y3^2i
    ("i", r"((?:^|,)(?:\?|[abcxyz][0-9]+(?:-[0-9A-Z]+)*))i", r"\1+i"),
    ("^1", rf"\^1{_END}", r"\1"),
    ("m", r"((?:^|,)m[0-9]+)_([0-9])", r"\1:\2"),  # as we write it in MSP
)
# A nominal loss that only starts like a known one, as -170 does.
_LONGER_LOSS = r"-[0-9]{3}"


def as_mzpaf(annotations: Strings) -> Strings:
    """Each annotation in mzPAF if all of it can be, and otherwise as it is."""
    unique, codes = strings.distinct(annotations)
    rewritten = unique
    for sign, pattern, replacement in _REWRITES:
        if (rows := np.flatnonzero(strings.to_numpy(pc.match_substring(rewritten, sign)))).size:
            changed = pc.replace_substring_regex(
                strings.take(rewritten, rows), pattern, replacement
            )
            rewritten = strings.put(rewritten, rows, changed)
    rows = np.flatnonzero(strings.to_numpy(pc.not_equal(rewritten, unique)))
    if not len(rows):
        return annotations
    is_certain = strings.matches(strings.take(rewritten, rows), PLAIN_PATTERN)
    rows = rows[is_certain & ~strings.matches(strings.take(unique, rows), _LONGER_LOSS)]
    return strings.take(strings.put(unique, rows, strings.take(rewritten, rows)), codes, codes >= 0)
