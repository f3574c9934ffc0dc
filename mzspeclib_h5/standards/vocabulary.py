"""The PSI-MS and UO vocabularies: their terms, and the types that they give to values."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, lru_cache
from typing import Literal, NamedTuple, TypeAlias, cast

Value: TypeAlias = str | int | float | bool | list[int] | list[float] | list[str]
ValueType: TypeAlias = Literal[
    "int", "float", "bool", "str", "datetime", "int list", "float list", "str list"
]

TABLE = os.path.join(os.path.dirname(__file__), "vocabulary.tsv")


class Term(NamedTuple):
    """What a vocabulary says of a term. `value_type` is None if its value is a term or nothing."""

    accession: str
    name: str
    value_type: ValueType | None = None
    parents: tuple[str, ...] = ()
    obsolete: bool = False
    synonyms: tuple[str, ...] = ()


class Vocabulary:
    """Terms by accession or name. `versions` maps a prefix such as "MS" to its release."""

    def __init__(self, terms: Mapping[str, Term], versions: Mapping[str, str]) -> None:
        self._terms = terms
        self.versions = dict(versions)

    def __iter__(self) -> Iterator[Term]:
        return iter(self._terms.values())

    def get(self, accession: str) -> Term | None:
        """The term with this accession."""
        return self._terms.get(accession)

    def named(self, name: str) -> Term | None:
        """The term with this name, or else this exact synonym. Obsolete terms come last."""
        return self._by_name.get(name)

    def is_a(self, accession: str, ancestor: str) -> bool:
        """Whether a term is `ancestor` or descends from it."""
        return accession == ancestor or ancestor in self.ancestors(accession)

    def ancestors(self, accession: str) -> set[str]:
        """The terms from which a term descends."""
        found: set[str] = set()
        pending = {accession}
        while pending:
            pending = {p for a in pending if (term := self.get(a)) for p in term.parents} - found
            found |= pending
        return found

    @cached_property
    def _by_name(self) -> dict[str, Term]:
        worst_first = sorted(self, key=lambda term: (term.obsolete, term.accession), reverse=True)
        by_synonym = {synonym: term for term in worst_first for synonym in term.synonyms}
        return by_synonym | {term.name: term for term in worst_first}


class _Rows(Mapping[str, Term]):
    """The rows of the table, each split only when it is asked for."""

    def __init__(self, lines: list[str]) -> None:
        self._rows = {line[: line.index("\t")]: line for line in lines}

    def __getitem__(self, accession: str) -> Term:
        _, name, value_type, parents, status, *synonyms = self._rows[accession].split("\t")
        typed = cast(ValueType | None, value_type or None)
        obsolete = status == "obsolete"
        return Term(accession, name, typed, tuple(parents.split()), obsolete, tuple(synonyms))

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


@cache
def bundled() -> Vocabulary:
    """The vocabulary that ships with the package."""
    with open(TABLE, encoding="utf-8") as file:
        header, _, body = file.read().partition("\n\n")
    versions = dict(re.findall(r"^# version (\S+) (\S+)$", header, re.MULTILINE))
    return Vocabulary(_Rows(body.splitlines()), versions)


def read_value(accession: str, text: str) -> tuple[Value, str | None]:
    """The typed value of an attribute, and the value's accession if it is itself a term.

    Text that doesn't fit the term's type stays text, and so does the value of an unknown term.
    """
    read = _reader(accession)
    if "|" in text and (term := _TERM.fullmatch(text)):
        value_accession, quoted_name, name = term.groups()
        if read is not str or _PUBLIC_ACCESSION.fullmatch(value_accession):
            return quoted_name or name, value_accession
    try:
        return (read(text) if read and text else text), None
    except ValueError:
        return text, None


_TERM = re.compile(r'([A-Za-z][\w.-]*:[\w.-]+)\|(?:"(.*=.*)"|(.+))', re.ASCII)
# Free text and protein identifiers can look like terms (`IPI:IPI0001|x`), so where a string is
# due only the public vocabularies count.
_PUBLIC_ACCESSION = re.compile(
    r"(?:BTO|CHEBI|CL|CLO|DOID|EFO|GO|MOD|MONDO|MS|NCBITaxon|NCIT|OBI|PATO|PEFF|PRIDE|UBERON"
    r"|UNIMOD|UO|XLMOD):C?[0-9]+"
)
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def _portable(text: str) -> str:
    """Refuse the spellings of numbers that only Python reads."""
    if "_" in text or not text.isascii():
        raise ValueError(text)
    return text


def _float(text: str) -> float:
    number = float(_portable(text))
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def _int(text: str) -> int:
    return int(_portable(text))


def _int_or_float(text: str) -> int | float:
    """An integer, or a whole number that is spelled as a float (`2.0`)."""
    try:
        return _int(text)
    except ValueError:
        number = _float(text)
        if not number.is_integer():
            raise
        return number


def _bool(text: str) -> bool:
    value = _BOOLEANS.get(text.strip().lower())
    if value is None:
        raise ValueError(text)
    return value


_READERS: dict[ValueType | None, Callable[[str], Value]] = {
    "int": _int_or_float,
    "float": _float,
    "bool": _bool,
    "str": str,
    "datetime": str,
    "int list": lambda text: [_int(item) for item in text.split(",")],
    "float list": lambda text: [_float(item) for item in text.split(",")],
    "str list": lambda text: text.split(","),
}


@lru_cache(maxsize=4096)
def _reader(accession: str) -> Callable[[str], Value] | None:
    term = bundled().get(accession)
    return _READERS.get(term.value_type) if term else None
