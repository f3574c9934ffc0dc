"""The sections of a spectrum, and clusters, as objects."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ..errors import FormatError, UsageError
from ..standards import terms
from . import editing
from .attributes import Attribute, Attributes, AttributesLike, as_attributes
from .inheritance import Kind, Sets, inherit

Section: TypeAlias = tuple[int, int, Sequence[Attribute]]  # kind, id, own attributes
PartsLike: TypeAlias = Iterable[Any] | Mapping[Any, Any]
Numbered = TypeVar("Numbered", bound="_Numbered")


def held(attributes: AttributesLike | None) -> Attributes:
    return attributes if type(attributes) is Attributes else Attributes(as_attributes(attributes))


@dataclass(slots=True, init=False)
class _Numbered:
    id: int
    attributes: Attributes

    def __init__(self, id: int, attributes: AttributesLike | None = None) -> None:
        self.id, self.attributes = id, held(attributes)


class Analyte(_Numbered):
    """A molecule that may have yielded the spectrum. It has an `id` and `attributes`."""

    __slots__ = ()


class InterpretationMember(_Numbered):
    """What an interpretation says of one analyte. It has that analyte's `id`, and `attributes`."""

    __slots__ = ()


@dataclass(slots=True, init=False)
class Interpretation(_Numbered):
    """A hypothesis of how one or more analytes yielded the spectrum.

    It has an `id`, `attributes`, and `members`, which is a dict of `InterpretationMember` by id.
    """

    members: dict[int, InterpretationMember]

    def __init__(
        self, id: int, attributes: AttributesLike | None = None, members: PartsLike = ()
    ) -> None:
        self.id, self.attributes = id, held(attributes)
        self.members = by_id(InterpretationMember, members) if members else {}


@dataclass(slots=True, init=False)
class Cluster:
    """A group of similar spectra, with a `key` and `attributes`.

    If it has no key, the writer gives it the next one.
    """

    key: int | None
    attributes: Attributes

    def __init__(self, key: int | None = None, attributes: AttributesLike | None = None) -> None:
        self.key, self.attributes = key, held(attributes)

    @property
    def member_keys(self) -> list[int]:
        """The keys of the members that are in the same library."""
        lists = self.attributes.get_all(terms.CLUSTER_MEMBER_KEYS)
        if any(isinstance(keys, str) and keys.strip() for keys in lists):
            raise FormatError(f"cluster {self.key} has members that are no keys: {lists}")
        return [int(key) for keys in lists if isinstance(keys, list) for key in keys]


class Parts(NamedTuple):
    attributes: Attributes
    analytes: dict[int, Analyte]
    interpretations: dict[int, Interpretation]

    def sections(self) -> Iterator[tuple[Kind, int, Attributes]]:
        """The kind, the id and the attributes of each, in the order of a file."""
        yield Kind.SPECTRUM, 0, self.attributes
        yield from ((Kind.ANALYTE, one.id, one.attributes) for one in self.analytes.values())
        for one in self.interpretations.values():
            yield Kind.INTERPRETATION, one.id, one.attributes
            yield from ((Kind.MEMBER, m.id, m.attributes) for m in one.members.values())

    def attributes_by_section(self) -> list[Attributes]:
        return [attributes for _, _, attributes in self.sections()]

    def titled(self) -> Iterator[tuple[str, Attributes]]:
        """The attributes of each section, under a title such as "Interpretation 1, member 2"."""
        title = ""
        for kind, number, attributes in self.sections():
            if kind == Kind.MEMBER:
                yield f"{title}, member {number}", attributes
            else:
                title = kind.noun.title() + ("" if kind == Kind.SPECTRUM else f" {number}")
                yield title, attributes

    def changed(self, values: Mapping[str, object]) -> Parts:
        """A copy that shares no section, with the values of some terms changed."""
        new = iter(editing.changed(self.attributes_by_section(), values))
        own, analytes = next(new), {n: Analyte(n, next(new)) for n in self.analytes}
        interpretations = {
            n: Interpretation(n, next(new), {m: next(new) for m in one.members})
            for n, one in self.interpretations.items()
        }
        return Parts(own, analytes, interpretations)


def resolved(kind: int, own: Sequence[Attribute], sets: Mapping[int, Sets]) -> Attributes:
    """A section's attributes, with those that it inherits."""
    return Attributes(own, inherit(own, sets[kind])) if kind in sets else Attributes(own)


def section_for(
    kind: int, number: int, attributes: Attributes, sets: Mapping[int, Sets]
) -> Section:
    """If these sets would not give a section what it has inherited, that is written out."""
    own = list(attributes.own)
    if len(own) < len(attributes) and resolved(kind, own, sets) != attributes:
        own = written_out(attributes)
    return kind, number, own


def parts_of(sections: Sequence[Section], sets: Mapping[int, Sets]) -> Parts:
    (kind, _, own), *inner = sections
    parts = Parts(resolved(kind, own, sets), {}, {})
    members: dict[int, InterpretationMember] = {}
    for kind, number, own in inner:
        attributes = resolved(kind, own, sets)
        if kind == Kind.ANALYTE:
            parts.analytes[number] = Analyte(number, attributes)
        elif kind == Kind.INTERPRETATION:
            parts.interpretations[number] = Interpretation(number, attributes)
            members = parts.interpretations[number].members
        elif kind == Kind.MEMBER:
            members[number] = InterpretationMember(number, attributes)
    return parts


def with_in_front(attributes: Attributes, values: Mapping[str, object]) -> Attributes:
    """The attributes with these values in front, in place of any others of the same terms."""
    stated = [Attribute.of(term, value) for term, value in values.items() if value is not None]
    if not stated:
        return attributes
    rest = written_out(attributes) if len(attributes.own) < len(attributes) else attributes
    return Attributes([*stated, *(a for a in rest if values.get(a.accession) is None)])


def written_out(attributes: Attributes) -> list[Attribute]:
    return [a for a in attributes if a.accession != terms.SET_NAME]


def by_id(kind: type[Numbered], given: PartsLike) -> dict[int, Numbered]:
    if isinstance(given, Mapping) and all(isinstance(term, str) for term in given):
        given = [given] if given else []  # the attributes of a single one
    numbered: Any = given.items() if isinstance(given, Mapping) else enumerate(given, 1)
    parts = [part if isinstance(part, kind) else kind(number, part) for number, part in numbered]
    if len(unique := {part.id: part for part in parts}) < len(parts):
        raise UsageError(f"two of {kind.__name__} have the same id")
    return unique
