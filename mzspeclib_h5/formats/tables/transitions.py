"""The rows of a transition table."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.strings import Strings
from ..exporting.flat import Flat, where
from ..exporting.peptides import Peptides

_ION = (
    r"^(?P<series>[abcxyz])(?P<ordinal>[1-9][0-9]{0,8})(?:-(?P<loss>[A-Z][A-Z0-9]*))?"
    r"(?:\^(?P<charge>[1-9][0-9]?))?(?:[/,*]|$)"
)


class Ions(NamedTuple):
    """Distinct annotations, and their parts. Those are null for what is no backbone ion."""

    annotation: Strings
    series: Strings
    ordinal: Strings
    loss: Strings
    charge: Strings


class Transitions:
    """A row for each peak. A spectrum without peaks has one row, whose peak and ion are -1."""

    def __init__(self, flat: Flat) -> None:
        self.flat, self.peaks = flat, flat.batch.peaks
        counts = np.diff(self.peaks.offsets)
        self.spectrum = ragged.owners(ragged.offsets_of(np.maximum(counts, 1)))
        is_peak = counts[self.spectrum] > 0
        self.peak = np.where(is_peak, np.cumsum(is_peak) - 1, -1)
        unique, self.ion = strings.distinct(strings.spread(self.peaks.annotations, self.peak))
        series, ordinal, loss, charge = pc.extract_regex(unique, _ION).flatten()
        whole = where(strings.lengths(unique) > 0, unique)
        self.ions = Ions(whole, series, ordinal, _or_else(loss, "noloss"), _or_else(charge, "1"))

    @cached_property
    def peptides(self) -> Peptides:
        return Peptides(self.flat)


def _or_else(texts: Strings, default: str) -> Strings:
    """The default for each text that is empty. A null stays null."""
    return pc.if_else(pc.equal(texts, strings.constant("")), strings.constant(default), texts)
