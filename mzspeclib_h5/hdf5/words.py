"""Chooses the words: strings that recur, and are stored once and then named by a code."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.rows import counts_of, recoded
from ..kernels.text import first_in
from ..model import ragged, strings
from ..model.batch import AttributeRows
from ..model.ragged import Array
from ..model.strings import Strings
from . import layout

WORDS_BYTES = 1 << 18  # for each field; a reader loads all words before its first annotation
_SAMPLE = 2048  # rows on either side


class Tally(NamedTuple):
    """A column of strings as its distinct values."""

    unique: Strings
    row_codes: Array  # into `unique` and then `others`, or -1 for a null
    wanted: Array  # those that deserve to be words, the most frequent first
    others: Strings = strings.EMPTY  # that go to the heap unseen


def tally(unique: Strings, row_codes: Array, least_count: int = 4) -> Tally:
    if not len(unique):
        return Tally(unique, row_codes, np.zeros(0, np.int64))
    counts = counts_of(row_codes, len(unique))
    fits = strings.lengths(unique) <= layout.WORD_BYTES
    wanted = np.flatnonzero(fits & (counts >= least_count))
    return Tally(unique, row_codes, wanted[np.argsort(-counts[wanted], kind="stable")])


def tally_values(attributes: AttributeRows) -> Tally:
    """Only the terms whose values recur in a sample are looked at. Short values count too: a scan
    of a term whose values are all words need not read the heap."""

    def among(rows: Array) -> Tally:
        starts, stops = offsets.take(rows), offsets[1:].take(rows)
        return tally(*strings.distinct_ranges(data, starts, stops), 16)

    data, offsets = strings.bytes_of(attributes.text)
    count = len(attributes.term)
    middle = count // 2  # one run, since a stride could fall in step with the entries
    rows = np.arange(max(middle - _SAMPLE, 0), min(middle + _SAMPLE, count))
    sample = among(rows)
    recurs = np.zeros(len(attributes.terms), bool)
    recurs[attributes.term[rows[np.isin(sample.row_codes, sample.wanted)]]] = True
    rows = np.flatnonzero(recoded(attributes.term, recurs) > 0)
    candidates = among(rows)
    row_codes = np.arange(len(candidates.unique), len(candidates.unique) + count, dtype=np.int32)
    row_codes[rows] = candidates.row_codes
    return candidates._replace(row_codes=row_codes, others=attributes.text)


def tally_cells(annotations: Strings, columns: Strings) -> tuple[Tally, Tally, Tally]:
    """Annotations are cut before their first `/`: ions recur and mass errors recur, pairs don't."""
    data, offsets = strings.bytes_of(annotations)
    starts, stops = offsets[:-1], offsets[1:]
    slashes = first_in(data, starts, stops, ord("/")) if ord("/") in data else stops
    ions = _tally_ranges(data, starts, slashes, strings.present(annotations))
    errors = _tally_ranges(data, slashes, stops, slashes < stops)
    return ions, errors, tally(*strings.distinct(columns))


def _tally_ranges(data: Array, starts: Array, stops: Array, is_present: Array) -> Tally:
    if is_present.all():
        return tally(*strings.distinct_ranges(data, starts, stops))
    rows, row_codes = np.flatnonzero(is_present), np.full(len(starts), -1, np.int32)
    unique, row_codes[rows] = strings.distinct_ranges(data, starts.take(rows), stops.take(rows))
    return tally(unique, row_codes)


class Words:
    """The words of one field, which grow until their bounds are reached."""

    def __init__(self, tag: str, portable: bool) -> None:
        self._tag, self._room = tag, 0 if portable else WORDS_BYTES
        self._words = strings.EMPTY
        self._stored = 0

    def codes(self, field: Tally) -> Array:
        """The code of each row. Admits the strings that deserve it."""
        if not len(field.unique) + len(field.others):
            return np.full(len(field.row_codes), layout.NO_STRING, "<u2")
        found = pc.index_in(field.unique, self._words)
        known = strings.present(found)
        codes = np.where(known, strings.to_numpy(found) + layout.FIRST_WORD, layout.IN_HEAP)
        new = field.wanted[~known[field.wanted]][: layout.MOST_WORDS - len(self._words)]
        sizes = ragged.offsets_of(strings.lengths(field.unique)[new] + 2)
        if (new := new[sizes[1:] <= self._room]).size:
            codes[new] = layout.FIRST_WORD + len(self._words) + np.arange(len(new))
            self._words = pa.concat_arrays([self._words, strings.take(field.unique, new)])
            self._room -= sizes[len(new)]
        others = np.full(len(field.others), layout.IN_HEAP, "<u2")
        table = np.concatenate([codes, others, [layout.NO_STRING]], dtype="u2", casting="unsafe")
        return recoded(field.row_codes, table)

    def unstored(self) -> Strings:
        """The words admitted since the last call, each after the tag of its field."""
        new, self._stored = self._words[self._stored :], len(self._words)
        return strings.join(self._tag, new)
