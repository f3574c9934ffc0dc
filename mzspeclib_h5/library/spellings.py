"""When two spellings of an adduct, a formula or an InChIKey mean the same.

Each has a function for a query and one for a stored value. Both give labels, and the two match if
they share one.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import NamedTuple

from ..errors import UsageError, excerpt

_ADDUCT = re.compile(
    r"\[?(?P<parts>.*?[^-+\[\]])(?:\](?P<charge>[0-9]{0,2}[+-]+|[+-][0-9]{1,2})?|(?P<sign>[+-]+))?"
)
_ELEMENT = r"([A-Z][a-z]?)([0-9]{0,6})"
_INCHIKEY = re.compile(r"(?:INCHIKEY=)?([A-Z]{14})(?:(-[A-Z]{10})(-[A-Z])?)?")


class Spelling(NamedTuple):
    asked: Callable[[str], Iterable[Hashable]]
    stored: Callable[[str], Iterable[Hashable]]


@lru_cache(4096)
def _adduct(text: str) -> tuple[Hashable, int | None]:
    """What is added and lost, in any order; and the charge, if it is stated."""
    text = re.sub(r"[\s*.•]", "", text).replace("\N{MINUS SIGN}", "-")
    if not (match := _ADDUCT.fullmatch(text)):
        return text, None
    parts = tuple(sorted(re.findall(r"[+-]?[^+-]+", match["parts"])))
    if not (charge := match["charge"] or match["sign"]):
        return parts, None
    return parts, int(charge.strip("+-") or len(charge)) * (-1 if "-" in charge else 1)


def _asked_adduct(text: str) -> list[Hashable]:
    parts, charge = _adduct(text)
    return [parts] if charge is None else [(parts, charge), (parts, None)]


def _stored_adduct(text: str) -> list[Hashable]:
    return [_adduct(text)[0], _adduct(text)]


def _formula(text: str) -> list[Hashable]:
    """The count of each element or, of anything but a plain sum formula, the text."""
    text = "".join(text.split())
    if not re.fullmatch(f"(?:{_ELEMENT})+", text):
        return [text]
    counts: Counter[str] = Counter()
    for element, count in re.findall(_ELEMENT, text):
        counts[element] += int(count or 1)
    return [frozenset((+counts).items())]


def _asked_formula(text: str) -> list[Hashable]:
    if not re.search("[A-Z]", text):
        raise UsageError(f"{excerpt(text)} is no formula: write it as in C8H10N4O2")
    return _formula(text)


def _blocks(text: str) -> list[str]:
    """An InChIKey's first block, its first two, and the whole, as far as it has them."""
    match = _INCHIKEY.fullmatch(text.strip().upper())
    blocks = [block for block in match.groups() if block] if match else []
    return ["".join(blocks[: count + 1]) for count in range(len(blocks))]


def _asked_inchikey(text: str) -> list[str]:
    if not (blocks := _blocks(text)):
        raise UsageError(
            f"{excerpt(text)} is no InChIKey: give all of one, or its first 14 letters"
        )
    return blocks[-1:]


SPELLINGS = {
    "adduct": Spelling(_asked_adduct, _stored_adduct),
    "formula": Spelling(_asked_formula, _formula),
    "inchikey": Spelling(_asked_inchikey, _blocks),
}
