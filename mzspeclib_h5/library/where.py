"""One condition of `where` or `exclude`: a term, and the values that are asked of it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..hdf5.reader import Reader
from ..model import lookup, notation, strings
from ..model.attributes import accession_of, spell
from ..model.batch import Batch
from ..model.ragged import Array
from ..model.strings import Strings
from ..standards import vocabulary
from .selectors import Selector
from .values import Between, Numbers, listed

_TRUTHS = {"true": "true|1", "1": "true|1", "false": "false|0", "0": "false|0"}
_SAMPLE = 1024
_TERM_START = r"^[A-Za-z][\w.-]*:[\w.-]+\|"


class Outcome(NamedTuple):
    """What a condition makes of a batch."""

    meets: Array  # by spectrum
    refused: Strings  # if no value is one that was asked for, those that are there
    ends: list[float]  # and if a number was asked for, the least and the greatest of them
    children: list[str]  # the values that are children of a term that was asked for


class Condition:
    """Values are equal as text, as numbers, as booleans, or as a term by its accession or its
    name. None stands for any value. Each kind is one set, so their number hardly counts."""

    def __init__(self, term: str, wanted: Any, reader: Reader) -> None:
        self.selector = selector = Selector(term, reader)
        if wanted is None and selector.fact and selector.fact.type == "bool":
            wanted = True  # every spectrum has a value, so its name alone asks whether it is so
        self.wanted = None if wanted is None else listed(wanted)
        kind = selector.fact.type if selector.fact else selector.value_type
        self._names: set[str] = set()
        texts, numerals, ranges, truths = set(), set(), [], set()
        for value in self.wanted or ():
            if isinstance(value, Between):
                ranges.append(value)
                continue
            text = spell("", value)
            if isinstance(value, bool) or (kind == "bool" and text.lower() in _TRUTHS):
                truths.add(_TRUTHS[text.lower()])
                continue
            self._names.add(text)
            if not selector.value_type:  # then a value may name a term
                texts.add(spell(selector.accession, value))
            is_numeric = kind in ("int", "float", "charge") or not isinstance(value, str)
            if is_numeric and (number := notation.part(notation.NUMBER, text)):
                ranges.append(Between(float(number), float(number)))
                numerals.add(text)  # which its number finds too
        self._texts = strings.from_list([*(texts | self._names) - numerals])
        self._numbers = Numbers(ranges)
        self._truths = truths and f"(?i)^({'|'.join(truths)})$"
        self._accessions = set(map(accession_of, self._names))

    def examine(self, batch: Batch) -> Outcome:
        sections, texts = self.selector.instances(batch)
        meets = np.zeros(len(batch), bool)
        if self.wanted is None or not len(sections):
            meets[batch.sections.entry[sections]] = True
            return Outcome(meets, strings.EMPTY, [], [])
        texts, codes = strings.distinct(texts) if _repeat(texts) else (texts, slice(None))
        texts = strings.trimmed(texts)
        numbers = _as_numbers(texts) if self._numbers else np.zeros(0)
        is_wanted, children = self._are_wanted(texts, numbers)
        if is_wanted.any():
            meets[batch.sections.entry[sections[is_wanted[codes].nonzero()[0]]]] = True
            return Outcome(meets, strings.EMPTY, [], children)
        ends = [np.fmin.reduce(numbers), np.fmax.reduce(numbers)] if len(numbers) else []
        return Outcome(meets, texts, [end for end in ends if not math.isnan(end)], children)

    def _are_wanted(self, texts: Strings, numbers: Array) -> tuple[Array, list[str]]:
        is_wanted = np.zeros(len(texts), bool)
        if len(self._texts):
            is_wanted |= strings.is_in(texts, self._texts)
        if self._truths:
            is_wanted |= strings.matches(texts, self._truths)
        if self._numbers:
            is_wanted |= self._numbers.hold(numbers)
        children: list[str] = []
        if ord("|") not in strings.bytes_of(texts)[0]:  # then none is a term
            return is_wanted, children
        rows = np.flatnonzero(strings.matches(texts, _TERM_START) & ~is_wanted)
        unique, codes = strings.distinct(strings.take(texts, rows))
        is_named = np.zeros(len(unique), bool)
        for code, text in enumerate(unique.to_pylist()):
            name, accession = vocabulary.read_value(self.selector.accession, text)
            if accession is None:
                continue
            if accession in self._accessions or name in self._names:
                is_named[code] = True
            elif not self._accessions.isdisjoint(vocabulary.bundled().ancestors(accession)):
                children.append(str(name))
        is_wanted[rows] = is_named[codes]
        return is_wanted, children


def _repeat(texts: Strings) -> bool:
    """Whether a sample suggests that it pays to look at each distinct text only once."""
    sample = strings.take(texts, np.arange(0, len(texts), len(texts) // _SAMPLE + 1))
    return 4 * len(strings.distinct(sample)[0]) < 3 * len(sample)


def _as_numbers(texts: Strings) -> Array:
    """NaN where a text is no number."""
    return strings.to_numpy_or(lookup.numbers(texts), math.nan)
