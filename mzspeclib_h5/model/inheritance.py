"""Attribute sets, and what a section inherits from them (sections 4.1.4, 4.1.11 and 4.1.12)."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import count
from typing import NamedTuple, TypeAlias

from ..standards import terms
from .attributes import Attribute

Sets: TypeAlias = Mapping[str, Sequence[Attribute]]  # the sets of one kind of section, by name

# Inheritance looks at the terms and groups of a section, and at the values of only these.
DECIDING_TERMS = (terms.SET_NAME, terms.OTHER_NAME)


class Kind(IntEnum):
    """The kinds of section. The numbers are part of the HDF5 layout."""

    LIBRARY = 0
    SPECTRUM = 1
    ANALYTE = 2
    INTERPRETATION = 3
    MEMBER = 4  # of the interpretation before it
    CLUSTER = 5
    EMPTY_PEAKS = 6  # the source had a peak list, but no peaks in it

    @property
    def noun(self) -> str:
        return self.name.lower()


SET_KINDS = (Kind.SPECTRUM, Kind.ANALYTE, Kind.INTERPRETATION, Kind.CLUSTER)
KEY_TERMS = {Kind.SPECTRUM: terms.SPECTRUM_KEY, Kind.CLUSTER: terms.CLUSTER_KEY}


@dataclass(frozen=True)
class Header:
    """What a library says before its entries: its attributes, and its sets in their order."""

    attributes: Sequence[Attribute] = ()
    sets: Mapping[tuple[Kind, str], Sequence[Attribute]] = field(default_factory=dict)

    def stated(self, term: str) -> str | None:
        """Grouped attributes describe the sources of a merged library, not the library itself."""
        return {a.accession: a.text for a in self.attributes if a.group is None}.get(term)

    def sets_of(self, kind: int) -> Sets:
        return {name: attributes for (of, name), attributes in self.sets.items() if of == kind}

    def may_give(self, accessions: Collection[str]) -> bool:
        """Whether a section could inherit one of these terms."""
        return any(a.accession in accessions for own in self.sets.values() for a in own)

    def active_sets(self) -> dict[int, Sets]:
        """The sets by kind, without the empty ones, from which nothing can be inherited."""
        active: dict[int, dict[str, Sequence[Attribute]]] = {}
        for (kind, name), attributes in self.sets.items():
            if attributes:
                active.setdefault(kind, {})[name] = attributes
        return dict(active)


class _Instance(NamedTuple):
    attribute: Attribute
    identity: object  # what a later instance must share with it to override it
    scope: int | None  # the section's group that it stands in, or was claimed into
    layer: int = -1  # which claim brought it
    measures: object = None  # for a unit: the identity of the term that it belongs to


def inherit(own: Sequence[Attribute], sets: Sets) -> list[Attribute]:
    """The attributes that a section inherits, after later claims and its own have overridden."""
    claims = [(a.text.strip(), a.group) for a in own if a.accession == terms.SET_NAME]
    kept: list[_Instance] = []
    for layer, (name, scope) in enumerate([("all", None), *claims]):
        claimed = [i._replace(scope=scope, layer=layer) for i in _instances(sets.get(name, ()))]
        kept = [*_not_overridden(kept, claimed), *claimed]
    kept = _not_overridden(kept, list(_instances(own)))
    return _placed_in_groups(_without_stray_units(kept), {a.group for a in own})


def _instances(attributes: Sequence[Attribute]) -> Iterator[_Instance]:
    """Give each attribute its identity: its term or, for an "other attribute" pair, its name."""
    pair_names: dict[int | None, str] = {}
    measured: dict[int | None, object] = {}
    for a in reversed(attributes):  # in case a value or a unit comes before what it belongs to
        if a.accession == terms.OTHER_NAME:
            pair_names[a.group] = a.text
        if a.accession != terms.UNIT:
            measured[a.group] = _identity(a, pair_names)
    for a in attributes:
        if a.accession == terms.UNIT:
            yield _Instance(a, terms.UNIT, a.group, measures=measured.get(a.group))
            continue
        if a.accession == terms.OTHER_NAME:
            pair_names[a.group] = a.text
        measured[a.group] = _identity(a, pair_names)
        yield _Instance(a, measured[a.group], a.group)


def _identity(attribute: Attribute, pair_names: Mapping[int | None, str]) -> object:
    if attribute.accession in (terms.OTHER_NAME, terms.OTHER_VALUE):
        return terms.OTHER_NAME, pair_names.get(attribute.group)
    return attribute.accession


def _not_overridden(earlier: list[_Instance], later: list[_Instance]) -> list[_Instance]:
    scopes: dict[object, set[int | None]] = {}
    for new in later:
        if new.identity != terms.UNIT or _is_loose(new):
            scopes.setdefault(new.identity, set()).add(new.scope)

    def overridden(old: _Instance) -> bool:
        rivals = scopes.get(old.identity, set())
        if old.identity == terms.UNIT:  # only within one group of the section
            return _is_loose(old) and old.scope is not None and old.scope in rivals
        if old.scope is None:
            return bool(rivals)
        return old.scope in rivals or None in rivals  # another group has no say in this one

    return [old for old in earlier if not overridden(old)]


def _is_loose(instance: _Instance) -> bool:
    """Whether it lands in its scope, rather than in a group that its set brings along."""
    return instance.layer < 0 or instance.attribute.group is None


def _without_stray_units(kept: list[_Instance]) -> list[_Instance]:
    alive = {(i.layer, i.attribute.group, i.identity) for i in kept}
    return [
        i for i in kept if i.measures is None or (i.layer, i.attribute.group, i.measures) in alive
    ]


def _placed_in_groups(kept: list[_Instance], used: set[int | None]) -> list[Attribute]:
    free = (number for number in count(1) if number not in used)
    numbers: dict[tuple[int, int | None], int] = {}
    placed = []
    for instance in kept:
        group = instance.scope
        if not _is_loose(instance):
            origin = instance.layer, instance.attribute.group
            group = numbers[origin] = numbers.get(origin) or next(free)
        placed.append(instance.attribute._replace(group=group))
    return placed
