"""Protein accessions, out of the lists and FASTA headers that stand in for them."""

import re
from collections.abc import Iterator

from .no_value import PLACEHOLDER

_COUNTED = re.compile(r"[0-9]+/(.+)")  # SpectraST's and OpenSWATH's 2/P1/P2
_WORD = re.compile("[A-Z]?[a-z]+")  # no accession: "Serum albumin", "Biognosys|iRT-Kit"
# What stands before a database's tag marks a decoy or a contaminant, and stays with the accession.
_TAGGED = re.compile(
    r"(?P<mark>(?:[^|]*[_-]|##|(?i:decoy|rev|reverse))?)(?:gi\|[0-9]+\|(?=[a-z]+\|))?"
    r"(?i:sp|tr|sw|gi|ref|gb|emb|dbj|pdb|pir|prf|lcl|nxp|zz|crap|generic|gnl\|[^|]*)"
    r"\|(?P<accession>[^|]+)"
)


def accessions(text: str) -> list[str]:
    """The bare accessions in `P1;P2`, `sp|P1|ALBU_BOVIN Serum albumin` or `2/P1/P2`, each once."""
    if text.startswith("['"):  # a list, as pandas saves it
        text = text[1:].removesuffix("]").replace("', '", ";")
    found = (_bare(word) for word in _identifiers(text.strip(" \t\"'")))
    return list(dict.fromkeys(one for one in found if not re.search(PLACEHOLDER, one)))


def _identifiers(text: str) -> Iterator[str]:
    if re.search(PLACEHOLDER, text):
        return
    counted = _COUNTED.fullmatch(text)
    is_described = False
    for piece in re.split(
        r"[;/]" if counted else r";|, +(?=\S+(?:,|$))", counted[1] if counted else text
    ):
        word, *description = piece.split() or [""]
        # A description may hold any sign, so after one only another header counts.
        is_described |= bool(description and _WORD.fullmatch(word))
        if not is_described or "|" in word or word.startswith(">"):
            yield from re.sub(r"\(pre=.*", "", word).lstrip(">").split(",")
        is_described |= bool(description)


def _bare(identifier: str) -> str:
    if tagged := _TAGGED.match(identifier):
        return tagged["mark"] + tagged["accession"]
    first = identifier.partition("|")[0]
    return identifier if _WORD.fullmatch(first) else first
