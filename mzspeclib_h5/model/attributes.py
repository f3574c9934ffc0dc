"""CV attributes: one, and the list that a section holds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import limits
from ..errors import FormatError, UsageError, excerpt
from ..standards import terms, vocabulary
from ..standards.vocabulary import Value

Term: TypeAlias = tuple[str, str]  # accession, name

ACCESSION = r'[^\s|=\[<#":\0][^\s|=:\0]*:[^\s|=\0]+'
# A name can't hold what would end it in the text form, where quotes guard an `=`.
_NAME = re.compile(r'(?!\s)(?!.*"\s*=)(?!"[^=]*(?<!")$)[^\r\n\0]*(?<!\s)')


class Attribute(NamedTuple):
    """One statement about a library or a part of it: a term and its value.

    Attributes:
        accession: The term's accession, such as "MS:1000045".
        name: The term's name, such as "collision energy".
        text: The value exactly as it is written.
        group: The number of the attribute's group, or None.
    """

    accession: str
    name: str
    text: str
    group: int | None = None

    @classmethod
    def of(cls, term: str, value: object = "", group: int | None = None) -> Attribute:
        """Build an attribute from an accession, a name or `accession|name`, and a Python value."""
        accession, name = look_up(term)
        return cls(accession, name, spell(accession, value), group)

    @property
    def value(self) -> Value:
        """The value, in the type that the vocabulary gives it. A term as value gives its name."""
        return vocabulary.read_value(self.accession, self.text)[0]

    @property
    def value_accession(self) -> str | None:
        """The accession of a value that is itself a term."""
        return vocabulary.read_value(self.accession, self.text)[1]

    def __str__(self) -> str:
        return line_head((self.accession, self.name), self.group) + self.text

    def __repr__(self) -> str:
        return f"<Attribute {str(self)!r}>"


AttributesLike: TypeAlias = Mapping[str, Any] | Iterable[Attribute | tuple[str, Any]]


class Attributes:
    """The attributes of a section: the inherited ones, then its own in the order written.

    `attributes[term]` gives a value, `term in attributes` asks for one, and a loop gives each
    `Attribute`. A term is an accession or a name. If it is repeated, the last value counts.
    """

    __slots__ = ("_inherited", "_items")

    def __init__(self, own: Sequence[Attribute] = (), inherited: Sequence[Attribute] = ()) -> None:
        self._items = (*inherited, *own)
        self._inherited = len(inherited)

    @property
    def own(self) -> Attributes:
        """The attributes that the section states itself, without the inherited ones."""
        return Attributes(self._items[self._inherited :]) if self._inherited else self

    def get_all(self, term: str) -> list[Value]:
        """The value of every instance of a term."""
        return [attribute.value for attribute in self._instances(term)]

    def get(self, term: str, default: Any = None) -> Any:
        """The value of a term, or `default`."""
        instances = self._instances(term)
        return instances[-1].value if instances else default

    def __getitem__(self, term: str) -> Any:
        if instances := self._instances(term):
            return instances[-1].value
        raise KeyError(term)

    def __contains__(self, term: object) -> bool:
        return bool(self._instances(term)) if isinstance(term, str) else term in self._items

    def __iter__(self) -> Iterator[Attribute]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        return self._items == other._items if isinstance(other, Attributes) else NotImplemented

    def __repr__(self) -> str:
        shown = ", ".join(f"{a.name!r}: {a.value!r}" for a in self._items[:12])
        more = f", and {len(self) - 12} more" if len(self) > 12 else ""
        return f"Attributes({{{shown}{more}}})"

    def _instances(self, term: str) -> list[Attribute]:
        if not isinstance(term, str):
            raise TypeError(f"a term is an accession or a name, not {term!r}; try list(attributes)")
        by_accession = [a for a in self._items if a.accession == term]
        if by_accession or re.fullmatch(r"[A-Z]+:\d+", term):
            return by_accession
        accession = accession_of(term)
        return [a for a in self._items if a.name == term or a.accession == accession]


def line_head(term: Term, group: int | None) -> str:
    """An attribute in the text form, up to and including its `=`."""
    accession, name = term
    prefix = "" if group is None else f"[{group}]"
    return f'{prefix}{accession}|"{name}"=' if "=" in name else f"{prefix}{accession}|{name}="


def check_term(term: Term) -> Term:
    """Refuse a term that not every form of a library can hold."""
    accession, name = term
    if len(f"{accession}{name}".encode(errors="replace")) > limits.TERM_BYTES:
        raise FormatError(f"the term {excerpt(accession)} is over {limits.TERM_BYTES} bytes long")
    if not re.fullmatch(ACCESSION, accession):
        raise FormatError(f"{excerpt(accession)} is no accession: write it as in 'MS:1000041'")
    if not _NAME.fullmatch(name):
        raise FormatError(
            f"the name {excerpt(name)} of {excerpt(accession)} has a line break, "
            "outer blanks or a stray quote: remove them"
        )
    return term


def accession_of(term: str) -> str:
    """The accession that a name or `accession|name` stands for. Anything else stays as it is."""
    known = vocabulary.bundled().named(term)
    return known.accession if known else term.partition("|")[0]


def look_up(term: str) -> Term:
    """The accession and name of a term given by either, or by both as `accession|name`."""
    table = vocabulary.bundled()
    if known := table.get(term) or table.named(term):
        return known.accession, known.name
    accession, pipe, name = term.partition("|")
    if not pipe:
        raise UsageError(
            f"{term!r} is no accession or name in PSI-MS or UO: check its spelling, "
            "or give a term of your own as 'ACCESSION:1|name'"
        )
    return check_term((accession, name))


def spell(accession: str, value: object) -> str:
    """A Python value as the text of an attribute. A term's value may name a term."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(spell(accession, item) for item in value)
    if isinstance(value, str):
        table = vocabulary.bundled()
        subject = table.get(accession)
        if subject and not subject.value_type and (term := table.get(value) or table.named(value)):
            return f"{term.accession}|{term.name}"
    return str(value)


def split_unit(value: Any) -> tuple[Any, str | None]:
    """Take the unit off a value given as `(value, "unit")`."""
    if isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], str):
        return value[0], "|".join(look_up(value[1]))
    return value, None


def as_attributes(given: AttributesLike | None) -> list[Attribute]:
    """Attributes from what a user wrote. A value `(30, "second")` is grouped with its unit."""
    items = list(given.items() if isinstance(given, Mapping) else given or ())
    group = max((item.group or 0 for item in items if isinstance(item, Attribute)), default=0)
    attributes = []
    for item in items:
        if isinstance(item, Attribute):
            attributes.append(item)
            continue
        value, unit = split_unit(item[1])
        if unit is None:
            attributes.append(Attribute.of(item[0], value))
        else:
            group += 1
            attributes.append(Attribute.of(item[0], value, group))
            attributes.append(Attribute.of(terms.UNIT, unit, group))
    return attributes


def with_pairs(
    attributes: Sequence[Attribute], fields: Iterable[tuple[str, object]]
) -> list[Attribute]:
    """The attributes, and after them an "other attribute" pair for each named value."""
    first = max((attribute.group or 0 for attribute in attributes), default=0) + 1
    pairs = (
        Attribute.of(term, value, group)
        for group, field in enumerate(fields, first)
        for term, value in zip((terms.OTHER_NAME, terms.OTHER_VALUE), field, strict=True)
    )
    return [*attributes, *pairs]
