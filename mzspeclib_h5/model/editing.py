"""A spectrum's attributes with some values changed. What a section inherits stays inherited."""

from collections.abc import Mapping, Sequence

from ..errors import UsageError
from ..standards import terms, vocabulary
from .attributes import Attribute, Attributes, accession_of, spell, split_unit
from .facts import FACTS


def changed(sections: Sequence[Attributes], values: Mapping[str, object]) -> list[Attributes]:
    """A spectrum's own section and its further ones, with each term changed where it stands.

    A term that none of them has is added to the first.
    """
    if not isinstance(values, Mapping):
        raise TypeError("attributes must map terms to values, as in {'collision energy': 27}")
    sections = list(sections)
    for name, value in values.items():
        term = name if any(_rows_of(one, name) for one in sections) else _term_for(name)
        holders = [at for at, section in enumerate(sections) if _rows_of(section, term)]
        if value is not None and len(holders) > 1 and holders[0] > 0:
            raise UsageError(
                f"{term!r} stands in {len(holders)} sections of the spectrum: "
                "give `analytes` or `interpretations` to say which is meant"
            )
        for at in (holders if value is None else holders[:1]) or [0]:
            sections[at] = with_value(sections[at], term, value)
    return sections


def _term_for(name: str) -> str:
    """A fact's name stands for its term, though the vocabulary has an "adduct" of its own."""
    if not (fact := FACTS.get(name)):
        return name
    if len(fact.terms) > 1 or fact.type == "bool":
        known = filter(None, (vocabulary.bundled().get(source.term) for source in fact.sources))
        names = " or ".join(dict.fromkeys(repr(term.name) for term in known))
        raise UsageError(f"{name!r} is a fact that is read from {names}: name the term to change")
    return fact.sources[0].term


def with_value(attributes: Attributes, term: str, value: object) -> Attributes:
    """One instance of a term in place of all that there were, or none for None.

    It takes over the group and the unit of the last, unless it is given as `(value, "unit")`.
    """
    items, first_own = list(attributes), len(attributes) - len(attributes.own)
    rows = _rows_of(attributes, term)
    value, unit = split_unit(value)
    old = items[rows[-1]] if rows else Attribute.of(term)
    gone = {*rows, *(at for row in rows for at in _dependents(items, row))}
    new: list[Attribute] = []
    if value is not None:
        group = old.group
        if unit is not None and group is None:
            group = max((a.group or 0 for a in items), default=0) + 1
        kept = [items[at] for at in _dependents(items, rows[-1])] if rows else []
        new = [a for a in kept if a.accession != terms.UNIT]
        new.append(old._replace(text=spell(old.accession, value), group=group))
        units = [a for a in kept if a.accession == terms.UNIT]
        new += units if unit is None else [Attribute.of(terms.UNIT, unit, group)]
    place = max(rows[-1], first_own) if rows else len(items)

    def left(start: int, stop: int) -> list[Attribute]:
        return [items[at] for at in range(start, stop) if at not in gone]

    return Attributes([*left(first_own, place), *new, *left(place, len(items))], left(0, first_own))


def recounted(attributes: Attributes, peaks: int) -> Attributes:
    """The attributes with the true number of peaks, if they state one."""
    if attributes.get(terms.NUMBER_OF_PEAKS, peaks) == peaks:
        return attributes
    return with_value(attributes, terms.NUMBER_OF_PEAKS, peaks)


def _rows_of(attributes: Attributes, term: str) -> list[int]:
    """The instances of a term, or the values of the "other attribute" of this name."""
    accession = accession_of(term)
    pairs = {a.group for a in attributes if a.accession == terms.OTHER_NAME and a.text == term}
    return [
        at
        for at, a in enumerate(attributes)
        if a.accession == accession
        or a.name == term
        or (a.accession == terms.OTHER_VALUE and a.group is not None and a.group in pairs)
    ]


def _dependents(items: Sequence[Attribute], row: int) -> list[int]:
    """What means nothing without an attribute: its name if it is an "other" one, and its unit."""
    group, is_other = items[row].group, items[row].accession == terms.OTHER_VALUE
    others = [at for at, a in enumerate(items) if a.group == group is not None and at != row]
    own = (terms.UNIT, terms.OTHER_NAME) if is_other else (terms.UNIT,)
    if all(items[at].accession in own for at in others):
        return others
    return [at for at in others if at == row + 1 and items[at].accession == terms.UNIT]
