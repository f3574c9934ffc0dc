"""Older spellings of peak annotations, to mzPAF."""

import re
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc

from ...model import strings
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards.masses import formula_mass, rounding
from ...standards.mzpaf_syntax import PLAIN_PATTERN, SAME_ERRORS, AnnotationError, scan

# Only series ions are rewritten: NIST's `p-18` has the precursor's charge, and mzPAF's has one.
_ION = r"((?:^|,)[abcxyz][0-9]+)"
_END = r"([/,]|$)"
_NOMINAL_LOSSES = {17: "NH3", 18: "H2O", 34: "2NH3", 35: "H2O-NH3", 36: "2H2O"}

# In order. Each has a sign by which most annotations can skip it.
_REWRITES = (
    ("(", r"\(([0-9]+)\+\)", r"^\1"),  # Prosit's y3(2+)
    ("(", r"(^|,)\(([abcxyz][0-9]+-[0-9.]+)\)", r"\1\2"),  # MetaMorpheus' (y7-97.98)^2
    (".", r"(\^[0-9]+)(-[0-9]+\.[0-9]+)", r"\2\1"),  # and its y7^2-97.98
    (")", r"(\^[0-9]+)\)", r"\1"),  # and what remains of it in y3^2)
    *(
        (f"-{mass}", rf"{_ION}-{mass}([^0-9.]|$)", rf"\1-{loss}\2")
        for mass, loss in _NOMINAL_LOSSES.items()
    ),
    ("i", r"(\^[0-9]+)i", r"i\1"),  # SpectraST's y3^2i
    ("i", r"((?:^|,)(?:\?|[abcxyz][0-9]+(?:-[0-9A-Z]+)*))i", r"\1+i"),
    ("^1", rf"\^1{_END}", r"\1"),
    ("m", r"((?:^|,)m[0-9]+)_([0-9])", r"\1:\2"),  # as we write it in MSP
)
_LOSS_BY_MASS = r"((?:^|,)[abcxyz][0-9]+)-([0-9]{1,4}\.[0-9]{2,})"
_LOSSES = (
    "H2O", "NH3", "CO", "CO2", "H3PO4", "HPO3", "CH4OS", "SO3", "2H2O", "2NH3", "H2O-NH3",
    "H3PO4-H2O", "H3PO4-NH3", "2H3PO4", "CH4OS-H2O", "CH4OS-NH3", "2CH4OS",
)  # fmt: skip
_NOMINAL_LOSS = r"^[abcpxyz][0-9]*[+-][0-9]+(?:[/^*,]|$)"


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
    if (rows := np.flatnonzero(strings.matches(rewritten, _LOSS_BY_MASS))).size:
        named = [
            re.sub(_LOSS_BY_MASS, lambda ion: f"{ion[1]}-{loss_named(ion[2]) or ion[2]}", text)
            for text in strings.take(rewritten, rows).to_pylist()
        ]
        rewritten = strings.put(rewritten, rows, strings.from_list(named))
    rows = np.flatnonzero(strings.to_numpy(pc.not_equal(rewritten, unique)))
    if not len(rows):
        return annotations
    rows = rows[strings.matches(strings.take(rewritten, rows), PLAIN_PATTERN)]
    return strings.take(strings.put(unique, rows, strings.take(rewritten, rows)), codes, codes >= 0)


@lru_cache(1024)
def loss_named(mass: str) -> str | None:
    """The usual neutral loss of this mass, as mzPAF has it after the first minus sign."""
    for loss in _LOSSES:
        formula = "".join(part * int(n or 1) for n, part in re.findall(r"(2?)(\w+)", loss))
        if abs((formula_mass(formula) or 0) - float(mass)) <= rounding(mass) + 0.002:
            return loss
    return None


def is_foreign(annotations: Strings) -> Array:
    """Which annotations are not mzPAF for a spectrum with one analyte."""
    unique, codes = strings.distinct(annotations)
    flags = np.zeros(len(unique) + 1, bool)  # the last is for the nulls
    flags[:-1] = strings.matches(unique, _NOMINAL_LOSS)  # the usual kind needs no parser
    odd = ~strings.matches(unique, PLAIN_PATTERN) | strings.matches(unique, "@")
    if (rows := np.flatnonzero(odd & ~flags[:-1])).size:
        bare = pc.replace_substring_regex(strings.take(unique, rows), *SAME_ERRORS)
        texts, which = strings.distinct(bare)
        flags[rows] = np.array([not _is_mzpaf(text) for text in texts.to_pylist()])[which]
    return flags[codes]


@lru_cache(1 << 14)
def _is_mzpaf(text: str) -> bool:
    try:
        return all(not fields.get("analyte_reference") for fields, _ in list(scan(text)))
    except AnnotationError:
        return False
