"""Where the fields of MSP or MGF stand: their order, their spelling, and which are in a comment."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.ragged import Array
from ...model.strings import Strings
from ..mapping.field_keys import normal
from ..mapping.fields import Fields
from ..printing import runs


class _Place(NamedTuple):
    rank: int
    key: str
    comment: str = ""  # the key of the comment that it is in
    head: str = ""  # how it starts there: `Parent=`, `Protein="` or `"exact mass=`


class Layout:
    """Made from keys as `comments.spelled_keys` gives them. The first of a key counts."""

    def __init__(self, spelled: Sequence[str], is_msp: bool) -> None:
        self._is_msp = is_msp
        self._places: dict[str, _Place] = {}
        self._exact: dict[str, _Place] = {}
        for rank, text in enumerate(spelled):
            within = is_msp and re.fullmatch(r'((?i:comments?)): ("?([^="\r\n]+)="?)', text)
            place = _Place(rank, within[3], within[1], within[2]) if within else _Place(rank, text)
            self._places.setdefault(normal(place.key), place)
            self._exact.setdefault(place.key, place)
            self._exact.setdefault(text, place)
        self._last = len(spelled)
        self.keys = [place.key for place in self._places.values()]

    def __contains__(self, key: str) -> bool:
        return normal(key) in self._places

    def printed(self, fields: Fields, count: int) -> Strings:
        """The lines of each of `count` spectra. The values must hold no line break."""
        places = [self._place(key) for key in fields.keys]
        rank = np.array([place.rank for place in places], np.int64)[fields.key]
        fields = fields.take(
            order := np.argsort(fields.entry * (self._last + 1) + rank, kind="stable")
        )
        rank, fits = rank[order], ~strings.matches(fields.values, '"')
        is_own_line = np.ones(len(rank), bool)
        parts = []
        for comment in dict.fromkeys(place.comment for place in places if place.comment):
            is_inside = np.array([place.comment == comment for place in places])[fields.key] & fits
            is_own_line &= ~is_inside
            if (rows := np.flatnonzero(is_inside)).size:
                first = ragged.is_first(fields.entry[rows])
                words = runs(
                    _words(fields.take(rows), places), np.append(np.flatnonzero(first), len(rows))
                )
                parts.append((rows[first], strings.join(f"{comment}:", words, "\n")))
        rows = np.flatnonzero(is_own_line)
        starts = strings.from_list([self._start(place) for place in places])
        lines = strings.take(starts, fields.key[rows]), strings.take(fields.values, rows)
        parts.append((rows, strings.join(*lines, "\n")))
        rows = np.concatenate([at for at, _ in parts])
        ordered = strings.take(pa.concat_arrays([texts for _, texts in parts]), np.argsort(rows))
        return runs(ordered, ragged.offsets_of(np.bincount(fields.entry[rows], minlength=count)))

    def _place(self, key: str) -> _Place:
        place = self._exact.get(key) or self._places.get(normal(key))
        return place or _Place(self._last, key if self._is_msp else key.upper())

    def _start(self, place: _Place) -> str:
        """With a key that no reader takes for a peak or a comment."""
        key = re.sub(r'[:="\s]+', " " if self._is_msp else "_", place.key).strip()
        if not re.match(r"(?i)(?!nan\b|inf\b)[a-z]|1/K0$", key, re.ASCII):
            key = f"source_{key}"
        return f"{key}: " if self._is_msp else f"{key}="


def _words(fields: Fields, places: Sequence[_Place]) -> Strings:
    """Each field as a word of a comment, with a space in front."""
    is_quoted: Array = np.array(['"' in place.head for place in places])[fields.key]
    needs_quotes = ~is_quoted & strings.to_numpy(pc.match_substring_regex(fields.values, r"\s"))
    heads = strings.take(strings.from_list([f" {place.head}" for place in places]), fields.key)
    quote, every = strings.from_list(['"']), np.zeros(len(is_quoted), np.int32)
    opening, closing = (
        strings.take(quote, every, wanted) for wanted in (needs_quotes, needs_quotes | is_quoted)
    )
    return strings.join(heads, opening, fields.values, closing)
