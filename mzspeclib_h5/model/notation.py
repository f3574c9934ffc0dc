"""How numbers and peptides are spelled in values.

The patterns read the same in Python and in Arrow's RE2, so that one spectrum and a whole batch
give the same answer. The group that each names is the part to use.
"""

import re
from functools import cache

from ..standards import terms
from ..standards.proforma import TAG, TO_RESIDUES
from ..standards.usi import SPECTRUM_PATTERN

DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
NUMBER = rf"^[ \t]*\+?(?P<part>-?{DECIMAL})[ \t]*$"
CHARGE = r"^[ \t]*(?P<part>[+-]?[0-9]{1,4}|[0-9]{1,4}[+-])(?:\.0*)?[ \t]*$"
PROFORMA_CHARGE = r"/(?P<part>[+-]?[0-9]{1,4})(?:\[.*\])?[ \t]*$"
# What a spreadsheet takes for a formula, and what a table guards with an apostrophe before it.
FORMULA_START = r"['\s]*[=+\-@\t\r]"
CHARGE_SOURCES = ((terms.CHARGE, CHARGE), *((term, PROFORMA_CHARGE) for term in terms.PROFORMA))

# All of a ProForma string that is no residue: bracketed text (which may nest), global
# modifications, the charge, and then any other sign.
NOT_RESIDUES = rf"{TAG}|\{{[^{{}}]*\}}|<[^<>]*>|[^A-Za-z]"

_compiled = cache(re.compile)


def part(pattern: str, text: str) -> str | None:
    """The part of the text that a pattern names, if it matches."""
    match = _compiled(pattern).search(text)
    return match[1] if match else None


def charge_number(text: str) -> int:
    """The number in `2`, `+2`, `2+` or `2-`."""
    return int(text.strip("+-")) * (-1 if "-" in text else 1)


def guarded(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula, also once it has taken off quotes."""
    is_formula = _compiled(f"['\"]*{FORMULA_START}").match(cell) and part(NUMBER, cell) is None
    return f"'{cell}" if is_formula else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell


def spectrum_identifier(usi: str) -> str:
    """A USI without its interpretation and provenance. Any other text stays as it is."""
    return part(SPECTRUM_PATTERN, usi) or usi


def stripped_sequence(proforma: str) -> str:
    return _compiled(NOT_RESIDUES).sub("", proforma).upper()


def residues(proforma: str) -> str | None:
    """The residues of the first peptide in ProForma, or of a bare sequence."""
    for pattern in TO_RESIDUES:
        proforma = _compiled(pattern).sub("", proforma)
    return proforma.upper() or None
