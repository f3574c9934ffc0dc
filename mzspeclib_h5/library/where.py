"""One condition of `where` or `exclude`: a term, and the values that are asked of it."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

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
_TERM_START = r"^[A-Za-z][\w.-]*:[\w.-]+\|"


class Outcome(NamedTuple):
    """What a condition makes of a batch."""

    meets: Array  # by spectrum
    refused: Strings  # the distinct values that were there, and not asked for
    children: list[str]  # those of them that are children of a term that was asked for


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
        texts, ranges, truths = set(), [], set()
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
        self._texts, self.numbers = strings.from_list([*texts, *self._names]), Numbers(ranges)
        self._truths = truths and f"(?i)^({'|'.join(truths)})$"
        self._accessions = set(map(accession_of, self._names))

    def examine(self, batch: Batch) -> Outcome:
        sections, texts = self.selector.instances(batch)
        refused = strings.EMPTY
        children: list[str] = []
        if self.wanted is not None and len(sections):
            unique, codes = strings.distinct(texts)
            unique = pc.ascii_trim_whitespace(unique)
            is_wanted, children = self._are_wanted(unique)
            sections = sections[is_wanted[codes]]
            refused = strings.take(unique, np.flatnonzero(~is_wanted))
        meets = np.zeros(len(batch), bool)
        meets[batch.sections.entry[sections]] = True
        return Outcome(meets, refused, children)

    def _are_wanted(self, texts: Strings) -> tuple[Array, list[str]]:
        is_wanted = strings.is_in(texts, self._texts)
        if self._truths:
            is_wanted |= strings.matches(texts, self._truths)
        if self.numbers:
            is_wanted |= self.numbers.hold(as_numbers(texts))
        children: list[str] = []
        if ord("|") not in strings.bytes_of(texts)[0]:  # then none is a term
            return is_wanted, children
        rows = np.flatnonzero(strings.matches(texts, _TERM_START) & ~is_wanted)
        for row, text in zip(rows, strings.take(texts, rows).to_pylist(), strict=True):
            name, accession = vocabulary.read_value(self.selector.accession, text)
            if accession is None:
                continue
            if accession in self._accessions or name in self._names:
                is_wanted[row] = True
            elif not self._accessions.isdisjoint(vocabulary.bundled().ancestors(accession)):
                children.append(str(name))
        return is_wanted, children


def as_numbers(texts: Strings) -> Array:
    """NaN where a text is no number."""
    return strings.to_numpy_or(lookup.numbers(texts), math.nan)
