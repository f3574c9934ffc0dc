"""The facts of all spectra in a batch, as Arrow arrays. It must have its inherited attributes."""

from collections.abc import Callable
from functools import partial
from string import ascii_letters, ascii_uppercase, digits
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..standards import terms
from ..standards.proforma import TO_RESIDUES
from . import lookup, notation, proteins, ragged, strings
from .batch import Batch
from .facts import FACTS, Fact, Source
from .inheritance import Kind
from .ragged import Array
from .strings import Strings

_UNIPROT_NAME = r"^(?:sp|tr)\|([A-Z][0-9][A-Z0-9]+)\|\w+$"


def column(batch: Batch, name: str) -> Any:
    """One of `FACTS`: strings, float64, int16 for a charge, booleans, or lists of strings."""
    fact = FACTS[name]
    if fact.type == "bool":
        entries = batch.entry_of(instances(batch, fact)[1])
        return strings.to_arrow(np.bincount(entries, minlength=len(batch)) > 0)
    if fact.type == "list":
        texts, rows = instances(batch, fact)
        entries = batch.entry_of(rows)
        accessions, of_text = distinct_accessions(texts, entries)
        offsets = ragged.offsets_of(np.bincount(entries[of_text], minlength=len(batch)))
        return pa.ListArray.from_arrays(strings.to_arrow(offsets.astype(np.int32)), accessions)
    texts, rows = found(batch, fact)
    if fact.is_unit:
        units = lookup.partners(batch, rows, terms.UNIT)
        return lookup.term_names(strings.spread(batch.attributes.text, units))
    if fact.type == "charge":
        unique, codes = strings.distinct(texts)
        charges = np.array([*map(notation.charge_number, unique.to_pylist()), 0], np.int16)
        return strings.to_arrow(charges[codes], codes >= 0)
    return texts.cast(pa.float64()) if fact.type == "float" else texts


def found(batch: Batch, fact: Fact) -> tuple[Strings, Array]:
    """For each spectrum the text that gives a fact and its attribute's row, or null and ABSENT."""
    sources = [(source.term, partial(_parts, source)) for source in fact.sources]
    return lookup.first_found(batch, sources, _kinds(fact))


def instances(batch: Batch, fact: Fact) -> tuple[Strings, Array]:
    """The texts and the ascending rows of all attributes that give a fact with one source."""
    (source,) = fact.sources
    rows = batch.attributes.rows_of([source.term])
    rows = rows[np.isin(batch.sections.kind[batch.section_of(rows)], _kinds(fact))]
    texts = _parts(source, strings.take(batch.attributes.text, rows))
    kept = np.flatnonzero(strings.present(texts))
    return strings.take(texts, kept), rows[kept]


def residues(notations: Strings) -> Strings:
    """`notation.residues` in bulk."""
    bare = pc.ascii_rtrim(notations, "/0123456789")  # most need no more than this
    if (rows := np.flatnonzero(~strings.made_of(bare, ascii_uppercase))).size:
        rest = strings.take(notations, rows)
        for pattern in TO_RESIDUES:
            rest = pc.replace_substring_regex(rest, pattern, "")
        bare = strings.put(bare, rows, pc.ascii_upper(rest))
    return strings.take(bare, np.arange(len(bare)), strings.lengths(bare) > 0)


_IN_BULK: dict[object, Callable[[Strings], Strings]] = {notation.residues: residues}


def _kinds(fact: Fact) -> list[Kind]:
    return [Kind.SPECTRUM, Kind.ANALYTE] if fact.in_analytes else [Kind.SPECTRUM]


def _parts(source: Source, texts: Strings) -> Strings:
    """The part of each text that a source gives, or null."""
    if source.unless:
        texts = strings.take(texts, np.arange(len(texts)), ~strings.matches(texts, source.unless))
    if source.part is None:
        return texts
    if isinstance(source.part, str):
        return lookup.extract(texts, source.part)
    if source.part in _IN_BULK:
        return _IN_BULK[source.part](texts)
    unique, codes = strings.distinct(texts)
    return strings.spread(strings.from_list(list(map(source.part, unique.to_pylist()))), codes)


def distinct_accessions(texts: Strings, entries: Array) -> tuple[Strings, Array]:
    """The protein accessions in the texts, each once for an entry, and the text of each."""
    unique, codes = strings.distinct(texts)
    unique = pc.replace_substring_regex(unique, _UNIPROT_NAME, r"\1")  # most need no more
    is_bare = strings.made_of(unique, f"{ascii_letters}{digits}_") & strings.matches(
        unique, "[0-9]"
    )
    lists = [
        [text] if bare else proteins.accessions(text)
        for text, bare in zip(unique.to_pylist(), is_bare.tolist(), strict=True)
    ]
    names, numbers = strings.distinct(strings.from_list([one for own in lists for one in own]))
    items, bounds = ragged.take_runs(ragged.offsets_of(list(map(len, lists))), codes)
    of_text, numbers = ragged.owners(bounds), numbers[items]
    pairs = entries[of_text].astype(np.int64) * len(names) + numbers
    kept = np.sort(np.unique(pairs, return_index=True)[1])
    return strings.take(names, numbers[kept]), of_text[kept]
