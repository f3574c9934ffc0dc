"""Reads MGF: `KEY=value` and peaks between BEGIN IONS and END IONS, and parameters outside."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ...model import strings
from ...model.batch import Stream
from ...model.notation import DECIMAL
from ...model.ragged import Array
from ...system.threads import ordered_map
from ..mapping.field_keys import normal
from ..mapping.fields import Fields
from ..mapping.importing import header, numbered
from ..source import Block, Source
from . import source_keys
from .entries import Entries, TextLines, blocks_at, entries

_END = re.compile(rb"(?im)^[ \t]*END IONS[ \t]*\n")
_COMMENT_SIGNS = list(b"#;!/")
# Of the parameters at the top, these speak of each spectrum. The others speak of a search.
DEFAULTS = ("charge", "mods")
_PEPMASS = rf"^(?P<mz>{DECIMAL})\s+(?P<intensity>\S+)(?:\s+(?P<charge>\S+))?$"


class _Parsed(NamedTuple):
    entries: Entries
    parameters: Fields  # each with the entry that it stands before
    as_written: Fields


def read(source: Source) -> Stream:
    parsed = ordered_map(partial(_parse, source=source), blocks_at([_END], source))
    first = next(parsed)
    top = first.parameters.take(np.flatnonzero(first.parameters.entry == 0))
    pairs = zip([top.keys[code] for code in top.key], top.values.to_pylist(), strict=True)
    kept = np.union1d(first.parameters.rows_of(DEFAULTS), np.flatnonzero(first.parameters.entry))
    blocks = chain([first._replace(parameters=first.parameters.take(kept))], parsed)
    results = ordered_map(Entries.batch, _with_parameters(blocks, source))
    own = first.as_written
    keys = strings.take(strings.from_list(own.keys), own.key)
    return Stream(
        source_keys.record(header(pairs), "MGF", keys, own.entry), numbered(results, source.notes)
    )


def _parse(block: Block, source: Source) -> _Parsed:
    lines = TextLines(block, source)
    begins = lines.matching(~lines.is_peak, "^(?i:BEGIN IONS)$")
    ends = lines.matching(~lines.is_peak, "^(?i:END IONS)$")
    _check_nesting(lines, begins, ends)
    every = np.arange(len(lines))
    ended = np.searchsorted(ends, every)
    is_inside = np.searchsorted(begins, every, side="right") > ended
    if (strays := np.flatnonzero(lines.is_peak & ~is_inside)).size:
        raise source.error(
            f"line {lines.number[strays[0]]}",
            f"the peak {lines.excerpt(strays[0])} is in no spectrum: put BEGIN IONS before it",
        )
    says = ~lines.is_peak & ~np.isin(lines.first, _COMMENT_SIGNS)
    says[begins] = says[ends] = False
    fields, parameters = (
        lines.fields(np.flatnonzero(says & where), "=") for where in (is_inside, ~is_inside)
    )
    fields.entry, parameters.entry = ended[fields.entry], ended[parameters.entry]
    entry = np.where(is_inside, ended, -1)
    return _Parsed(entries(lines, entry, begins, _with_pepmass_split(fields)), parameters, fields)


def _check_nesting(lines: TextLines, begins: Array, ends: Array) -> None:
    marks = np.sort(np.concatenate([begins, ends]))
    wrong = np.flatnonzero(np.isin(marks, begins) != (np.arange(len(marks)) % 2 == 0))
    if len(wrong) and wrong[0] % 2 == 0:
        raise lines.source.error(
            f"line {lines.number[marks[wrong[0]]]}", "END IONS has no BEGIN IONS: add it"
        )
    if len(wrong) or len(marks) % 2:
        raise lines.source.error(
            f"line {lines.number[marks[wrong[0] - 1 if len(wrong) else -1]]}",
            "the spectrum that begins here has no END IONS: add it, or get the file again if "
            "it is cut off",
        )


def _with_pepmass_split(fields: Fields) -> Fields:
    """PEPMASS may go on with an intensity, and with a charge that outranks CHARGE."""
    rows = fields.rows_of(["pepmass"])
    rows = rows[strings.matches(strings.take(fields.values, rows), _PEPMASS)]
    if not len(rows):
        return fields
    mz, intensity, charge = pc.extract_regex(strings.take(fields.values, rows), _PEPMASS).flatten()
    entry = fields.entry[rows]
    return Fields.joined(
        [
            Fields.of(entry, "CHARGE", charge).take(np.flatnonzero(strings.lengths(charge))),
            Fields(fields.entry, fields.key, fields.keys, strings.put(fields.values, rows, mz)),
            Fields.of(entry, "PRECURSOR_INTENSITY", intensity),
        ]
    )


def _with_parameters(blocks: Iterable[_Parsed], source: Source) -> Iterator[Entries]:
    """Parameters hold, for spectra without that key, until others follow, as in joined files."""
    in_force = None
    for block, parameters, _ in blocks:
        count, parts = len(block.places), [block.fields]
        bounds = np.unique(np.concatenate([[0, count], parameters.entry]))
        for start, stop in pairwise(bounds.tolist()):
            if (rows := np.flatnonzero(parameters.entry == start)).size:
                in_force = parameters.take(rows)
            if in_force is not None:
                parts += _defaults(in_force, block.fields, np.arange(start, stop))
        if (unused := np.flatnonzero(parameters.entry == count)).size:
            source.notes.lose(
                "what follows the last END IONS belongs to no spectrum, and is left out",
                source.name,
                len(unused),
            )
        yield block._replace(fields=Fields.joined(parts))


def _defaults(parameters: Fields, own: Fields, spectra: Array) -> Iterator[Fields]:
    for row, code in enumerate(parameters.key.tolist()):
        key = parameters.keys[code]
        lacking = np.setdiff1d(spectra, own.entry[own.rows_of([normal(key)])])
        yield Fields.of(lacking, key, strings.take(parameters.values, np.full(len(lacking), row)))
