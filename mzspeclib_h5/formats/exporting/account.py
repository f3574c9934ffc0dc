"""The account of an export: what a writer has used of a batch, and so what its target lacks."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ...errors import excerpt
from ...model import lookup, ragged, strings
from ...model.batch import Batch
from ...model.inheritance import Header
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..mapping.importing import PEAK_COLUMN

# What is lost is counted under a heading and a name. These headings come first, in this order.
TERMS, OTHERS, COLUMNS = "terms", "other attributes", "peak columns"
_OF_THE_LIBRARY, PLAIN = "library attributes", ""
_MOST_NAMES = 40  # under one heading of the warning
_FIRST_COLUMN = 4  # after m/z, intensity and annotation
_STRUCTURE = terms.SET_NAME, terms.NUMBER_OF_PEAKS, terms.PEAK_ATTRIBUTE, terms.ANNOTATION_FORMAT

Losses = Counter[tuple[str, str]]


class Pairs(NamedTuple):
    """The other attributes of a batch."""

    name_rows: Array
    value_rows: Array
    entry: Array
    code: Array  # into `names`
    names: list[str]


class PeakColumns(NamedTuple):
    """The further peak columns of a batch, once for each spectrum that has one."""

    entry: Array
    position: Array  # among the spectrum's further columns, from 0
    code: Array  # into `names`
    names: list[str]
    is_left: Array  # until a writer has used it


class Account:
    """An attribute or a peak column is left until it is used. What stays left is lost."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.notes: list[tuple[str, str, int]] = []
        self._losses = Losses()
        self.is_left = np.ones(len(batch.attributes.term), bool)
        self.is_left[batch.attributes.rows_of(_STRUCTURE)] = False
        self.use_pairs(self._column_numbers >= 0)

    def use(self, rows: Array) -> None:
        """Count these attributes as written. ABSENT may be among them."""
        self.is_left[rows[rows >= 0]] = False

    def use_pairs(self, which: Array) -> None:
        """Count some of `pairs` as written."""
        self.is_left[self.pairs.name_rows[which]] = False
        self.is_left[self.pairs.value_rows[which]] = False

    def lose(self, what: str, count: int | np.integer) -> None:
        """Count a loss that is no whole attribute or column, such as "peak annotations"."""
        if count:
            self._losses[PLAIN, what] += int(count)

    def note(self, message: str, entries: Array) -> None:
        """Count a warning of its own, once for each of these positions in the batch."""
        if len(entries):
            self.notes.append((message, f"spectrum {self.batch.keys[entries[0]]}", len(entries)))

    @cached_property
    def pairs(self) -> Pairs:
        named = self.batch.attributes.rows_of([terms.OTHER_NAME])
        valued = lookup.partners(self.batch, named, terms.OTHER_VALUE)
        named, valued = named[valued >= 0], valued[valued >= 0]
        names, codes = strings.distinct(strings.take(self.batch.attributes.text, named))
        return Pairs(named, valued, self.batch.entry_of(named), codes, names.to_pylist())

    @cached_property
    def peak_columns(self) -> PeakColumns:
        """Named by an other attribute, or else by the term that declares it, or else by number."""
        batch, texts = self.batch, self.batch.attributes.text
        widths = np.zeros(len(batch), np.int64)
        if (further := batch.peaks.columns).null_count < len(further):
            cells = strings.to_numpy(pc.count_substring(further, "\t")) * strings.present(further)
            widths = ragged.reduce_runs(np.maximum, cells, batch.peaks.offsets, 0)
        offsets = ragged.offsets_of(widths)
        entry = ragged.owners(offsets)
        position = np.arange(len(entry)) - offsets[entry]
        numbers = [f"column {_FIRST_COLUMN + at}" for at in range(widths.max(initial=0))]
        names = strings.take(strings.from_list(numbers), position)

        def rename(owners: Array, at: Array, given: Strings) -> Strings:
            fits = np.flatnonzero((at >= 0) & (at < widths[owners]))
            return strings.put(names, offsets[owners[fits]] + at[fits], strings.take(given, fits))

        if len(entry):
            declared = batch.attributes.rows_of([terms.PEAK_ATTRIBUTE])
            owners = batch.entry_of(declared)
            in_turn = np.arange(len(owners)) - owners.searchsorted(owners)
            names = rename(owners, in_turn, lookup.term_names(strings.take(texts, declared)))
            values = strings.take(texts, self.pairs.value_rows)
            names = rename(self.pairs.entry, self._column_numbers, values)
        unique, codes = strings.distinct(names)
        return PeakColumns(entry, position, codes, unique.to_pylist(), np.ones(len(entry), bool))

    @cached_property
    def _column_numbers(self) -> Array:
        """For each of `pairs`, the position of the peak column that it names, or less than 0."""
        found = (re.fullmatch(f"{PEAK_COLUMN}([0-9]{{1,9}})", name) for name in self.pairs.names)
        positions = [int(number[1]) - _FIRST_COLUMN if number else -1 for number in found]
        return np.array(positions, np.int64)[self.pairs.code]

    def losses(self) -> Losses:
        """What is left, each with the number of spectra that have it."""
        batch, pairs, columns = self.batch, self.pairs, self.peak_columns
        attributes, is_term = batch.attributes, self.is_left.copy()
        is_term[pairs.name_rows] = is_term[pairs.value_rows] = False
        units = attributes.rows_of([terms.UNIT])
        is_term[units] = False
        rows, left = np.flatnonzero(is_term), self.is_left[pairs.value_rows]
        names = [name or accession for accession, name in attributes.terms]
        losses = self._losses + _counted(TERMS, names, attributes.term[rows], batch.entry_of(rows))
        losses += _counted(OTHERS, pairs.names, pairs.code[left], pairs.entry[left])
        left = columns.is_left
        losses += _counted(COLUMNS, columns.names, columns.code[left], columns.entry[left])
        if self.is_left[units].any():  # a unit that goes with its value is no loss of its own
            used = np.flatnonzero(~self.is_left & (attributes.group >= 0))
            own = lookup.partners(batch, used, terms.UNIT)
            rows = used[(own >= 0) & self.is_left[own]]
            of = [f"the unit of {name}" for name in names]
            losses += _counted(TERMS, of, attributes.term[rows], batch.entry_of(rows))
        return losses


def _counted(heading: str, names: list[str], codes: Array, entries: Array) -> Losses:
    losses = Losses()
    once = ragged.without_repeats(np.sort(entries * len(names) + codes)) % max(len(names), 1)
    for name, count in zip(names, np.bincount(once).tolist(), strict=False):
        if count:
            losses[heading, name] += count
    return losses


def header_losses(header: Header) -> Losses:
    """The library's own attributes, but for our notes on the format that it came from."""
    return Losses({(_OF_THE_LIBRARY, name): 1 for name in _stated(header)})


def _stated(header: Header) -> Iterator[str]:
    for accession, name, text, _ in header.attributes:
        if accession == terms.OTHER_NAME:
            if text not in ("table columns", "table column types", "table title"):
                yield text
        elif accession not in (terms.FORMAT_VERSION, terms.OTHER_VALUE) and not (
            name == "library creation log" and text.startswith(("MSP keys", "MGF keys"))
        ):
            yield name or accession


def described(losses: Losses) -> str:
    """As in "terms 'charge state' (12), 'scan polarity' (3); clusters (2)"."""
    parts = []
    for heading in (TERMS, OTHERS, COLUMNS, _OF_THE_LIBRARY):
        named = [(name, count) for (of, name), count in losses.most_common() if of == heading]
        shown = [
            excerpt(name) + ("" if heading == _OF_THE_LIBRARY else f" ({count:,})")
            for name, count in named[:_MOST_NAMES]
        ]
        more = f" and {len(named) - len(shown):,} more" if len(named) > len(shown) else ""
        if named:
            parts.append(f"{heading} {', '.join(shown)}{more}")
    plain = sorted((name, count) for (of, name), count in losses.items() if of == PLAIN)
    return "; ".join([*parts, *(f"{name} ({count:,})" for name, count in plain)])
