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
_VALUE_COUNT, _CELL_COUNT = 16, 4  # how often a batch must hold a string for it to become a word


class Tally(NamedTuple):
    """A column of strings as its distinct values."""

    unique: Strings
    row_codes: Array  # into `unique`, or -1 for a null or a value that was not looked at
    wanted: Array  # those that deserve to be words, the most frequent first


def tally(unique: Strings, row_codes: Array, least_count: int = _CELL_COUNT) -> Tally:
    if not len(unique):
        return Tally(unique, row_codes, np.zeros(0, np.int64))
    counts = counts_of(row_codes, len(unique))
    fits = strings.lengths(unique) <= layout.WORD_BYTES
    wanted = np.flatnonzero(fits & (counts >= least_count))
    return Tally(unique, row_codes, wanted[np.argsort(-counts[wanted], kind="stable")])


def tally_values(attributes: AttributeRows) -> Tally:
    """Only the terms whose values recur in a sample are looked at. Short values count too: a scan
    of a term whose values are all words need not read the heap."""

    data, offsets = strings.bytes_of(attributes.text)
    starts, stops = offsets[:-1], offsets[1:]
    middle = len(starts) // 2  # one run, since a stride could fall in step with the entries
    some = slice(max(middle - _SAMPLE, 0), middle + _SAMPLE)
    sample = tally(*strings.distinct_ranges(data, starts[some], stops[some]), _VALUE_COUNT)
    is_wanted, recurs = np.zeros(len(sample.unique), bool), np.zeros(len(attributes.terms), bool)
    is_wanted[sample.wanted] = True
    recurs[attributes.term[some][is_wanted[sample.row_codes]]] = True
    return _tally_ranges(data, starts, stops, recoded(attributes.term, recurs) > 0, _VALUE_COUNT)


def tally_cells(annotations: Strings, columns: Strings) -> tuple[Tally, Tally, Tally]:
    """Annotations are cut before their first `/`: ions recur and mass errors recur, pairs don't."""
    data, offsets = strings.bytes_of(annotations)
    starts, stops = offsets[:-1], offsets[1:]
    slashes = first_in(data, starts, stops, ord("/")) if ord("/") in data else stops
    ions = _tally_ranges(data, starts, slashes, strings.present(annotations))
    errors = _tally_ranges(data, slashes, stops, slashes < stops)
    return ions, errors, tally(*strings.distinct(columns))


def _tally_ranges(
    data: Array, starts: Array, stops: Array, is_seen: Array, least_count: int = _CELL_COUNT
) -> Tally:
    if is_seen.all():
        return tally(*strings.distinct_ranges(data, starts, stops), least_count)
    rows, row_codes = np.flatnonzero(is_seen), np.full(len(starts), -1, np.int32)
    seen = tally(*strings.distinct_ranges(data, starts.take(rows), stops.take(rows)), least_count)
    row_codes[rows] = seen.row_codes
    return seen._replace(row_codes=row_codes)


class Words:
    """The words of one field, which grow until their bounds are reached."""

    def __init__(self, tag: str, portable: bool) -> None:
        self._tag, self._room = tag, 0 if portable else WORDS_BYTES
        self._words = strings.EMPTY
        self._stored = 0

    def codes(self, field: Tally, otherwise: int) -> Array:
        """The code of each row, or `otherwise` for a -1. Admits the strings that deserve it."""
        if not len(field.unique):
            return np.full(len(field.row_codes), otherwise, "<u2")
        found = pc.index_in(field.unique, self._words)
        known = strings.present(found)
        codes = np.where(known, strings.to_numpy(found) + layout.FIRST_WORD, layout.IN_HEAP)
        new = field.wanted[~known[field.wanted]][: layout.MOST_WORDS - len(self._words)]
        sizes = ragged.offsets_of(strings.lengths(field.unique)[new] + 2)
        if (new := new[sizes[1:] <= self._room]).size:
            codes[new] = layout.FIRST_WORD + len(self._words) + np.arange(len(new))
            self._words = pa.concat_arrays([self._words, strings.take(field.unique, new)])
            self._room -= sizes[len(new)]
        return recoded(field.row_codes, np.append(codes, otherwise))

    def unstored(self) -> Strings:
        """The words admitted since the last call, each after the tag of its field."""
        new, self._stored = self._words[self._stored :], len(self._words)
        return strings.join(self._tag, new)
