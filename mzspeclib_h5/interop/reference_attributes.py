"""The attributes of the reference implementation, `mzspeclib`, in our terms."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..model.attributes import Attribute, spell, with_pairs
from ..model.inheritance import Sets
from ..standards import terms

_SPECTRUM_INDEX = "MS:1003062"
# The reference holds as attributes what for us is the key and the position of an entry.
_STRUCTURAL = (terms.SPECTRUM_KEY, terms.CLUSTER_KEY, _SPECTRUM_INDEX)


def own_attributes(given: Iterable[Any], sets: Sets | None = None) -> list[Attribute]:
    """The reference's attributes, less the copies that it made of those in these sets."""
    own, unnamed = [], []
    for one in given:
        accession, pipe, name = one.key.partition("|")
        group = None if one.group_id is None else int(one.group_id)
        attribute = Attribute(accession, name, spell("", one.value), group)
        if not pipe:  # the reference takes any `name=value` for an attribute
            unnamed.append((one.key, attribute.text))
        elif accession not in _STRUCTURAL and not _is_copy(attribute, one.owner_id, sets or {}):
            own.append(attribute)
    return with_pairs(own, unnamed)


def _is_copy(attribute: Attribute, owner: Any, sets: Mapping[str, Sequence[Attribute]]) -> bool:
    """A copy keeps its owner when its value is changed, so the owner alone does not tell."""
    return any(original[:3] == attribute[:3] for original in sets.get(owner, ()))
