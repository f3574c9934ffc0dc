"""Attribute sets for whole batches: what is claimed, and what is inherited."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..standards import terms
from . import ragged, strings
from .attributes import Attribute
from .batch import NO_GROUP, AttributeRows, Batch
from .inheritance import DECIDING_TERMS, Header, Kind, inherit
from .ragged import Array


def with_inherited(batch: Batch, header: Header) -> Batch:
    """The batch with each section's inherited attributes in front of its own.

    Sections come in a few shapes, so the rules run once for each shape, not for each section.
    """
    sets = header.active_sets()
    if not sets or not len(batch):
        return batch
    shape, examples = _shapes(batch)
    kinds = batch.sections.kind[examples].tolist()
    inherited = [
        inherit(batch.attributes.objects(section), sets[kind]) if kind in sets else []
        for section, kind in zip(examples, kinds, strict=True)
    ]
    return with_in_front(batch, inherited, shape)


def bearing_on_inheritance(header: Header) -> set[str]:
    """The accessions without whose rows a section could inherit something else: the claims, and
    whatever may override what a set holds."""
    held = {a.accession for attributes in header.sets.values() for a in attributes}
    if not held.isdisjoint(pair := (terms.OTHER_NAME, terms.OTHER_VALUE)):
        held.update(pair)
    return held | {terms.SET_NAME} if held else held


def with_in_front(batch: Batch, lists: Sequence[Sequence[Attribute]], choice: Array) -> Batch:
    """The batch with, in front of each section's attributes, the list that `choice` picks."""
    flat = [attribute for attributes in lists for attribute in attributes]
    known = {term: code for code, term in enumerate(dict.fromkeys(a[:2] for a in flat))}
    rows = AttributeRows(
        ragged.offsets_of([len(attributes) for attributes in lists]),
        np.array([known[a[:2]] for a in flat], np.int32),
        np.array([NO_GROUP if a.group is None else a.group for a in flat], np.int32),
        strings.from_list([a.text for a in flat]),
        list(known),
    )
    return replace(batch, attributes=batch.attributes.after(rows.take(choice)))


def _shapes(batch: Batch) -> tuple[Array, Array]:
    """For each section its shape, and for each shape a section that has it."""
    attributes = batch.attributes
    deciding = attributes.rows_of(DECIDING_TERMS)
    described = np.zeros((len(attributes.term), 3), np.int32)
    described[:, 0], described[:, 1] = attributes.term, attributes.group
    described[deciding, 2] = strings.distinct(strings.take(attributes.text, deciding))[1]
    as_bytes = strings.from_offsets(described, attributes.offsets * 12).view(pa.binary())
    shape = strings.distinct(as_bytes)[1].astype(np.int64) * len(Kind) + batch.sections.kind
    _, examples, shape = np.unique(shape, return_index=True, return_inverse=True)
    return shape, examples


def claims(batch: Batch) -> tuple[Array, list[tuple[Kind, str]], Array]:
    """The rows that claim a set, the distinct sets that they claim, and which each row claims."""
    rows = batch.attributes.rows_of([terms.SET_NAME])
    names, codes = strings.distinct(strings.take(batch.attributes.text, rows))
    kinds = batch.sections.kind[batch.section_of(rows)]
    pairs, which = np.unique(codes.astype(np.int64) * len(Kind) + kinds, return_inverse=True)
    names = names.to_pylist()
    claimed = [
        (Kind(pair % len(Kind)), names[pair // len(Kind)].strip()) for pair in pairs.tolist()
    ]
    return rows, claimed, which


def unknown_claims(batch: Batch, header: Header) -> Array:
    """The rows that claim a set which the header does not define. `all` always exists."""
    rows, claimed, which = claims(batch)
    unknown = [claim not in header.sets and claim[1] != "all" for claim in claimed]
    return rows[np.array(unknown, bool)[which]]
