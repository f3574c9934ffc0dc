"""Finding terms among the attributes of a batch that has been through `with_inherited`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.text import short_decimals
from . import notation, ragged, strings
from .batch import NO_GROUP, Batch
from .inheritance import Kind
from .ragged import Array
from .strings import Strings

ABSENT = -1


def first_found(
    batch: Batch,
    sources: Sequence[tuple[str, str | Callable[[Strings], Strings] | None]],
    kinds: Sequence[Kind] = (Kind.SPECTRUM, Kind.ANALYTE),
) -> tuple[Strings, Array]:
    """For each entry the text and the row of the first source that it has, or null and ABSENT.

    A source is a term, with a pattern that its text must match and that names the part to use,
    or with a function that gives those parts.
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
        sections = batch.section_of(rows)
        entries = batch.sections.entry.take(sections)
        is_tried = is_searched[batch.sections.kind[sections]] & (sections < found_in[entries])
        is_tried[:-1] &= sections[:-1] != sections[1:]
        if not len(tried := np.flatnonzero(is_tried)):
            continue
        texts = strings.take(batch.attributes.text, rows[tried])
        if pattern is not None:
            texts = extract(texts, pattern) if isinstance(pattern, str) else pattern(texts)
        usable = np.flatnonzero(strings.present(texts))
        usable = usable[ragged.is_first(entries[tried[usable]])]
        best, entries = tried[usable], entries[tried[usable]]
        found_in[entries], found_row[entries] = sections[best], rows[best]
        found_text[entries] = sum(map(len, pool)) + usable
        pool.append(texts)
    return strings.spread(pa.concat_arrays(pool), found_text), found_row


def extract(texts: Strings, pattern: str) -> Strings:
    """The part of each text that a pattern names, or null."""
    if pattern == notation.NUMBER and _plain_numbers(texts) is not None:
        return texts
    unique, codes = strings.distinct(texts)
    return strings.spread(strings.extract(unique, pattern), codes)


def numbers(texts: Strings) -> Any:
    """Texts as float64, null where one is no number."""
    if (values := _plain_numbers(texts)) is not None:
        return strings.to_arrow(values, strings.present(texts))
    return extract(texts, notation.NUMBER).cast(pa.float64())


def _plain_numbers(texts: Strings) -> Array | None:
    """Their values if all are plain numbers or null, as they mostly are: they need no pattern."""
    data, offsets = strings.bytes_of(texts)
    values = short_decimals(data, offsets[:-1], offsets[1:])
    if (others := np.flatnonzero(np.isnan(values) & strings.present(texts))).size:
        if not strings.made_of(long := strings.take(texts, others), "0123456789.").all():
            return None
        try:
            values[others] = strings.to_numpy(long.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None
    return values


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
