"""The rows of a transition table."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.ragged import Array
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
    """For each row its spectrum, its peak and its ion. The last two may be -1."""

    def __init__(self, flat: Flat, spectrum: Array, peak: Array, ion: Array, ions: Ions) -> None:
        self.flat, self.peaks = flat, flat.batch.peaks
        self.spectrum, self.peak, self.ion, self.ions = spectrum, peak, ion, ions

    @staticmethod
    def of_all_peaks(flat: Flat) -> "Transitions":
        """A spectrum without peaks has one row."""
        counts = np.diff(flat.batch.peaks.offsets)
        spectrum = ragged.owners(ragged.offsets_of(np.maximum(counts, 1)))
        is_peak = counts[spectrum] > 0
        peak = np.where(is_peak, np.cumsum(is_peak) - 1, -1)
        unique, ion = strings.distinct(strings.spread(flat.batch.peaks.annotations, peak))
        series, ordinal, loss, charge = pc.extract_regex(unique, _ION).flatten()
        whole = where(strings.lengths(unique) > 0, unique)
        ions = Ions(whole, series, ordinal, _or_else(loss, "noloss"), _or_else(charge, "1"))
        return Transitions(flat, spectrum, peak, ion, ions)

    @cached_property
    def peptides(self) -> Peptides:
        return Peptides(self.flat)


def _or_else(texts: Strings, default: str) -> Strings:
    """The default for each text that is empty. A null stays null."""
    return pc.if_else(pc.equal(texts, strings.constant("")), strings.constant(default), texts)
