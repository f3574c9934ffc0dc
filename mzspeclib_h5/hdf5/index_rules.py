"""What the indexes hold of a spectrum: the terms and patterns of "Indexes" in `spec/README.md`.

They belong to the layout and never change, whatever the package learns about peptides or USIs.
`spec/vectors.json` holds them to that. Each pattern reads the same in Python and in Arrow's RE2.
"""

import re

from ..model import notation

NAME = "MS:1003061"
PROFORMA = ("MS:1003270", "MS:1003169")
PEPTIDES = ("MS:1000888", *PROFORMA)
USIS = ("MS:1003063", "MS:1003299")

# A spectrum's own `precursor_mz` and `precursor_charge` confirm a row, so they share the patterns.
MZ_SOURCES = tuple((term, notation.NUMBER) for term in ("MS:1003208", "MS:1000744", "MS:1003053"))
CHARGE_SOURCES = (
    ("MS:1000041", notation.CHARGE),
    *((term, notation.PROFORMA_CHARGE) for term in PROFORMA),
)

_BRACKETS = r"\[(?:[^\[\]]|\[(?:[^\[\]]|\[[^\[\]]*\])*\])*\]"
NOT_RESIDUES = rf"{_BRACKETS}|\{{[^{{}}]*\}}|<[^<>]*>|[^A-Za-z]"
NOT_PEPTIDES = (
    rf"\(>(?:[^()]|\([^()]*\))*\)|<(?:{_BRACKETS}|[^<>\[\]])*>|{_BRACKETS}|\{{[^{{}}]*\}}"
)
BETWEEN_PEPTIDES = r"\+|//"
USI = (
    r"^(?P<part>mzspec:[^:]+:[\s\S]+?:"
    r"(?:(?:scan|index|trace|key):[0-9]+|nativeId:[0-9]+(?:,[0-9]+)*))(?:[:\n]|$)"
)


def charge(part: str) -> int:
    return int(part.strip("+-")) * (-1 if "-" in part else 1)


def residues(peptide: str) -> str:
    """The text under which `index/text` has a peptide."""
    return re.sub(NOT_RESIDUES, "", peptide).upper()


def further_peptides(proforma: str) -> set[str]:
    """The texts under which `index/peptides` has it: of each of its peptides, unless the above."""
    pieces = re.split(BETWEEN_PEPTIDES, re.sub(NOT_PEPTIDES, "", proforma))
    return {re.sub("[^A-Za-z]", "", piece).upper() for piece in pieces} - {"", residues(proforma)}


def identifier(usi: str) -> str:
    """The text under which `index/text` has a USI."""
    match = re.match(USI, usi)
    return match[1] if match else usi
