"""Rules for the library's attributes and its attribute sets."""

import re
from collections.abc import Iterator

from ...errors import excerpt
from ...model.building import BatchBuilder
from ...model.inheritance import Header, Kind
from ...standards import terms
from ...standards.vocabulary import Vocabulary
from . import attributes
from .report import Finding, finding
from .rules import Rule

_SET_NAME = re.compile(r"[\w-]+")


def check(header: Header, cv: Vocabulary) -> Iterator[Finding]:
    first = next(iter(header.attributes), None)
    if not first or first.accession != terms.FORMAT_VERSION or not first.text.strip():
        found = excerpt(str(first)) if first else "nothing"
        wanted = f"{terms.FORMAT_VERSION}|library format version=1.0"
        yield finding(Rule.FORMAT_VERSION, f"library attributes: {found}: begin with {wanted}")

    places = ["library attributes"]
    builder = BatchBuilder(Kind.LIBRARY)  # an entry for each of those places
    builder.add(0, [(Kind.LIBRARY, 0, header.attributes)])
    for (kind, name), members in header.sets.items():
        place = f"{kind.noun} attribute set {excerpt(name)}"
        places.append(place)
        builder.add(0, [(kind, 0, members)])
        if not _SET_NAME.fullmatch(name):
            yield finding(Rule.SET_NAME, place)
        for claim in (member for member in members if member.accession == terms.SET_NAME):
            yield finding(Rule.SET_NESTED, f"{place}: it claims {excerpt(claim.text)}")

    for rule, entries, example in attributes.check(builder.finish(), cv):
        yield finding(rule, f"{places[entries[0]]}: {example}", keys=entries)
