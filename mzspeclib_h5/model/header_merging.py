"""The header of a merged library."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import count

from ..standards import terms
from .attributes import Attribute
from .inheritance import Header, Kind

SetName = tuple[Kind, str]


def merge_headers(
    headers: Sequence[Header], claims: Sequence[Collection[SetName]]
) -> tuple[Header, list[dict[SetName, str]]]:
    """One header, and for each library the new names of the sets that had to be renamed.

    Sets of one name stay apart if they differ, and `all` stays `all` only if it is the same
    everywhere. A name that a library claims without defining it stays undefined.
    """
    undefined = {
        c for header, own in zip(headers, claims, strict=True) for c in own if c not in header.sets
    }
    taken = undefined.union(*(header.sets for header in headers))
    sets: dict[SetName, Sequence[Attribute]] = {}
    renamed: dict[tuple[SetName, tuple[Attribute, ...]], str] = {}

    def can_stay(key: SetName, content: tuple[Attribute, ...]) -> bool:
        if key[1] == "all":
            return not content or all(
                tuple(other.sets.get(key, ())) == content for other in headers
            )
        return key not in undefined and sets.get(key, content) == content

    def new_name(key: SetName, content: tuple[Attribute, ...]) -> str:
        if (key, content) not in renamed:
            names = (f"{key[1]}_{number}" for number in count(1))
            renamed[key, content] = next(name for name in names if (key[0], name) not in taken)
            taken.add((key[0], renamed[key, content]))
        return renamed[key, content]

    new_names: list[dict[SetName, str]] = [{} for _ in headers]
    for header, names in zip(headers, new_names, strict=True):
        for key, attributes in header.sets.items():
            if not can_stay(key, tuple(attributes)):
                names[key] = new_name(key, tuple(attributes))
            sets[key[0], names.get(key, key[1])] = tuple(attributes)
    return Header(_attributes([tuple(header.attributes) for header in headers]), sets), new_names


def _attributes(lists: Sequence[tuple[Attribute, ...]]) -> Sequence[Attribute]:
    """What all libraries say stays as it is. The rest goes in a group for each library."""
    distinct = list(dict.fromkeys(lists))
    if len(distinct) == 1:
        return distinct[0]
    versions = [
        a for attributes in distinct for a in attributes if a.accession == terms.FORMAT_VERSION
    ]
    common = set(distinct[0]).intersection(*distinct)
    shared = dict.fromkeys(
        [*versions[:1], *(a for a in distinct[0] if a in common and a.group is None)]
    )
    merged, numbers = list(shared), count(1)
    for attributes in distinct:
        groups: dict[int | None, int] = defaultdict(numbers.__next__)
        merged += [a._replace(group=groups[a.group]) for a in attributes if a not in shared]
    return merged
