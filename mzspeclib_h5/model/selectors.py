"""A term as a user names it, and its rows in a batch."""

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..errors import UsageError
from ..standards import terms, vocabulary
from . import lookup, strings
from .attributes import ACCESSION, accession_of, spell
from .batch import Batch
from .ragged import Array
from .strings import Strings


class Selector:
    """An accession, a term's name in the vocabulary or the file, or an "other attribute" name."""

    def __init__(self, term: str) -> None:
        self.term, self.accession = term, accession_of(term)
        known = vocabulary.bundled().get(self.accession)
        self.value_type = known.value_type if known else None
        self._is_real = bool(known or re.fullmatch(ACCESSION, term))

    def values(self, batch: Batch) -> tuple[Array, Strings]:
        """The ascending rows of all instances, and their texts."""
        attributes = batch.attributes
        named = {accession for accession, name in attributes.terms if name == self.term}
        rows = attributes.rows_of({self.accession, *named})
        pairs = attributes.rows_of([terms.OTHER_NAME])
        is_named = pc.equal(strings.take(attributes.text, pairs), strings.from_list([self.term])[0])
        partners = lookup.partners(batch, pairs[strings.to_numpy(is_named)], terms.OTHER_VALUE)
        rows = np.union1d(rows, partners[partners != lookup.ABSENT]) if len(partners) else rows
        if len(rows):
            self._is_real = True
        return rows, strings.take(attributes.text, rows)

    def check_is_real(self) -> None:
        """After a whole library: refuse a name that meant nothing, as it is most likely a typo."""
        if not self._is_real:
            raise UsageError(
                f"{self.term!r} is no term of PSI-MS or UO, and no attribute of this library: "
                "check its spelling, or give an accession"
            )

    def holds(self, batch: Batch, wanted: Any) -> Array:
        """Which entries have the term with this value, one of these values, or (None) any value."""
        rows, texts = self.values(batch)
        if wanted is not None:
            choices = wanted if isinstance(wanted, list | tuple | set | np.ndarray) else [wanted]
            unique, codes = strings.distinct(texts)
            matches = np.zeros(len(unique), bool)
            for choice in choices:
                matches |= self._equals(pc.ascii_trim_whitespace(unique), choice)
            rows = rows[matches[codes]]
        found = np.zeros(len(batch), bool)
        found[batch.entry_of(rows)] = True
        return found

    def _equals(self, texts: Strings, value: object) -> Array:
        """Equal as text, as numbers, as booleans, or as a term by its accession or its name."""
        text = spell("", value)
        spellings = strings.from_list([text, spell(self.accession, value)])
        equal = strings.to_numpy(pc.is_in(texts, spellings))
        if isinstance(value, bool | np.bool_) or (
            self.value_type == "bool" and text in ("true", "false")
        ):
            return strings.matches(texts, "(?i)^(true|1)$" if text == "true" else "(?i)^(false|0)$")
        if self.value_type in ("int", "float") or not isinstance(value, str):
            equal |= strings.to_numpy(pc.equal(lookup.numbers(texts), lookup.numbers(spellings)[0]))
        accession = accession_of(text)
        candidates = np.flatnonzero(
            strings.to_numpy(pc.starts_with(texts, f"{accession}|"))
            | strings.to_numpy(pc.ends_with(texts, f"|{text}"))
        )
        for row, candidate in zip(
            candidates, strings.take(texts, candidates).to_pylist(), strict=True
        ):
            equal[row] |= vocabulary.read_value(self.accession, candidate)[1] is not None
        return equal
