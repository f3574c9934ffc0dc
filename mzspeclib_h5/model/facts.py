"""What the entries of a batch mean: inherited attributes, precursors, names and peptides.

Everything after `with_inherited` expects a batch that has been through it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..standards import terms
from . import notation, ragged, strings
from .attributes import Attribute
from .batch import NO_GROUP, AttributeRows, Batch
from .inheritance import DECIDING_TERMS, Header, Kind, inherit
from .ragged import Array
from .strings import Strings

ABSENT = -1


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


def first_found(
    batch: Batch,
    sources: Sequence[tuple[str, str | None]],
    kinds: Sequence[Kind] = (Kind.SPECTRUM, Kind.ANALYTE),
) -> tuple[Strings, Array]:
    """For each entry the text and the row of the first source that it has, or null and ABSENT.

    A source is a term, with a pattern that its text must match and that names the part to use.
    Sections of these kinds are searched in order, in each the sources in order, and of each
    source its last instance. A pattern is tried only where nothing earlier has been found.
    """
    is_searched = np.zeros(len(Kind), bool)
    is_searched[list(kinds)] = True
    found_in = batch.sections.offsets[1:].copy()  # a section, or else the one after the entry
    found_row, found_text = np.full((2, len(batch)), ABSENT)
    pool = [strings.EMPTY]
    for accession, pattern in sources:
        if not len(rows := batch.attributes.rows_of([accession])):
            continue
        sections, entries = batch.section_of(rows), batch.entry_of(rows)
        is_tried = is_searched[batch.sections.kind[sections]] & (sections < found_in[entries])
        is_tried[:-1] &= sections[:-1] != sections[1:]
        if not len(tried := np.flatnonzero(is_tried)):
            continue
        texts = strings.take(batch.attributes.text, rows[tried])
        texts = texts if pattern is None else _extract(texts, pattern)
        usable = np.flatnonzero(strings.present(texts))
        usable = usable[ragged.is_first(entries[tried[usable]])]
        best, entries = tried[usable], entries[tried[usable]]
        found_in[entries], found_row[entries] = sections[best], rows[best]
        found_text[entries] = sum(map(len, pool)) + usable
        pool.append(texts)
    return strings.spread(pa.concat_arrays(pool), found_text), found_row


def _extract(texts: Strings, pattern: str) -> Strings:
    if pattern == notation.NUMBER and strings.made_of(texts, "0123456789.").all():
        with suppress(pa.ArrowInvalid):  # as a rule they are all plain numbers, and need no pattern
            texts.cast(pa.float64())
            return texts
    unique, codes = strings.distinct(texts)
    return strings.spread(strings.extract(unique, pattern), codes)


def numbers(texts: Strings) -> Any:
    """Texts as float64, null where one is no number."""
    return _extract(texts, notation.NUMBER).cast(pa.float64())


def names(batch: Batch) -> Strings:
    return first_found(batch, [(terms.SPECTRUM_NAME, None)], [Kind.SPECTRUM])[0]


def precursor_mz(batch: Batch) -> Any:
    """An Arrow array of float64."""
    sources = [(term, notation.NUMBER) for term in terms.PRECURSOR_MZ]
    return first_found(batch, sources)[0].cast(pa.float64())


def precursor_charge(batch: Batch) -> Any:
    """An Arrow array of int16."""
    unique, codes = strings.distinct(first_found(batch, notation.CHARGE_SOURCES)[0])
    charges = np.array([*map(notation.charge_number, unique.to_pylist()), 0], np.int16)
    return strings.to_arrow(charges[codes], codes >= 0)


def retention_time(batch: Batch) -> tuple[Any, Strings]:
    """The time as float64, and the name of the unit in its group."""
    texts, rows = first_found(batch, [(term, notation.NUMBER) for term in terms.RETENTION_TIME])
    units = partners(batch, rows, terms.UNIT)
    return texts.cast(pa.float64()), term_names(
        strings.take(batch.attributes.text, units, units >= 0)
    )


def partners(batch: Batch, rows: Array, accession: str) -> Array:
    """For each row, the row of a term in its group: the next, or else the one before, or ABSENT."""
    attributes = batch.attributes
    candidates = attributes.rows_of([accession])
    candidates = candidates[attributes.group[candidates] != NO_GROUP]
    if not len(candidates):
        return np.full(len(rows), ABSENT)

    def groups(of: Array) -> Array:
        return batch.section_of(of) << 32 | (attributes.group[of].astype(np.int64) + 1)

    # Number the groups, so that a group and a row fit in one sortable integer.
    _, group = np.unique(groups(np.concatenate([candidates, rows])), return_inverse=True)
    sorted_candidates = np.sort(group[: len(candidates)] << 32 | candidates)
    wanted = group[len(candidates) :]
    at = np.searchsorted(sorted_candidates, wanted << 32 | np.maximum(rows, 0))
    after = sorted_candidates[np.minimum(at, len(candidates) - 1)]
    best = np.where(after >> 32 == wanted, after, sorted_candidates[np.maximum(at - 1, 0)])
    return np.where((best >> 32 == wanted) & (rows != ABSENT), best & 0xFFFFFFFF, ABSENT)


def term_names(texts: Strings) -> Strings:
    """Of values that are terms, the names."""
    return pc.replace_substring_regex(texts, r"^[^|]*\|", "")


def proforma(batch: Batch) -> Strings:
    return first_found(batch, [(term, None) for term in terms.PROFORMA])[0]


def peptides(batch: Batch) -> Strings:
    """The stripped sequence, as stated or else from the ProForma notation."""
    stated = first_found(batch, [(terms.STRIPPED_SEQUENCE, None)])[0]
    return pc.coalesce(stated, stripped(proforma(batch))) if stated.null_count else stated


def stripped(proforma: Strings) -> Strings:
    """The residues of ProForma strings, as `notation.stripped_sequence` gives them."""
    residues = pc.ascii_rtrim(proforma, "/0123456789")  # most need no more than this
    modified = np.flatnonzero(~strings.made_of(residues, ascii_uppercase))
    if not len(modified):
        return residues
    bare = pc.replace_substring_regex(strings.take(residues, modified), notation.NOT_RESIDUES, "")
    return strings.put(residues, modified, pc.ascii_upper(bare))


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
