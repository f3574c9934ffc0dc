"""The rows of a table for a search engine: the fragments that it can use, of precursors it can."""

import threading
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import batch_facts, lookup, notation, ragged, strings
from ...model.facts import FACTS
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..engines import Tolerance
from ..exporting.flat import Flat, is_in, where
from ..exporting.fragments import UNKNOWN, Ion, fragments
from ..exporting.peptides import Peptides
from ..printing import print_numbers
from .transitions import Ions, Transitions

_UNKNOWN_LOSS = "unknown"
_YES, _NO = r"(?i)^\s*(?:1(?:\.0*)?|true)\s*$", r"(?i)^\s*(?:0(?:\.0*)?|false)\s*$"


class Survey:
    """What only the whole library shows. Batches report to it from any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._scales: dict[str, int] = {}
        self._precursors: list[Array] = []

    def add_times(self, scale: str, count: int) -> None:
        with self._lock:
            self._scales[scale] = self._scales.get(scale, 0) + count

    def add_precursors(self, names: list[str]) -> None:
        """For a program that tells precursors apart by these names alone."""
        self._precursors.append(np.fromiter(map(hash, names), np.int64, len(names)))

    def review(self, notes: Notes) -> None:
        scales = [f"{count:,} {scale}" for scale, count in sorted(self._scales.items()) if count]
        if len(scales) > 1:
            notes.add(f"the retention times are not on one scale: {', '.join(scales)}")
        names = np.concatenate([np.zeros(0, np.int64), *self._precursors])
        names.sort()
        if repeats := np.count_nonzero(names[1:] == names[:-1]):
            notes.add(
                "spectra repeat the peptide and charge of another, and DIA-NN pools their "
                f"fragments: keep one of each with `subset` ({repeats:,} in all)"
            )


class Assays(Transitions):
    """A peptide has a row for each fragment of its backbone, and a compound one for each peak."""

    takes_compounds = True

    def __init__(self, flat: Flat, tolerance: Tolerance, survey: Survey) -> None:
        self.flat, self.peaks, self.survey = flat, flat.batch.peaks, survey
        self.owner = ragged.owners(self.peaks.offsets)
        peptides: Peptides = self.peptides
        self._use_names_of_peptides()
        is_wanted = self._usable()
        charges = strings.to_numpy(flat.charge) * strings.present(flat.charge)
        lengths = np.where(
            strings.present(peptides.residues), strings.lengths(peptides.residues), np.inf
        )
        ions, codes = fragments(self.peaks, peptides.proforma, lengths, charges, tolerance)
        peak = self.chosen(self._kept_peaks(codes, is_wanted, tolerance), codes)
        # DIA-NN says of some ions that their loss is unknown, which is not to say they have none.
        is_unsure = is_in(self.kept("FragmentLossType"), _UNKNOWN_LOSS) & (codes >= 0)
        codes[is_unsure] += len(ions)
        table = _table(list(map(self.said, ions)), with_unsure=bool(is_unsure.any()))
        super().__init__(flat, self.owner[peak], peak, np.maximum(codes[peak], -1), table)
        self.is_written = np.bincount(self.spectrum, minlength=len(flat.batch)) > 0
        self._note("a spectrum has no fragment to search for", is_wanted & ~self.is_written)

    @cached_property
    def precursor_mz(self) -> Strings:
        """As stated, or else the peptide's."""
        stated = self.flat.text("precursor_mz")
        if not (rows := np.flatnonzero(~strings.present(stated) & self.peptides.is_peptide)).size:
            return stated
        forms, charges = self.peptides.forms, self.flat.charge.to_pylist()
        mz = np.array([(form := forms[at]) and form.mz(charges[at]) for at in rows], float)
        return strings.put(stated, rows, where(np.isfinite(mz), print_numbers(mz.round(6))))

    def _use_names_of_peptides(self) -> None:
        """A name that only spells the peptide is no loss."""
        names, rows = batch_facts.found(self.flat.batch, FACTS["name"])
        self.flat.use(
            rows[strings.to_numpy(pc.equal(batch_facts.residues(names), self.peptides.residues))]
        )

    def time(self, unit: str) -> Strings:
        """The normalized time, or else the time in this unit, or else as it stands, or else 0."""
        flat = self.flat
        normalized = flat.written(flat.normalized_time)
        time = flat.time.where(~strings.present(normalized))
        scales = {
            "normalized": normalized,
            "measured": flat.time_in(unit, time),
            "of no stated unit": flat.written(
                time.where(~is_in(time.units, terms.SECOND, terms.MINUTE))
            ),
        }
        for scale, texts in scales.items():
            self.survey.add_times(scale, int((strings.present(texts) & self.is_written).sum()))
        best = pc.coalesce(*scales.values())
        is_missing = ~strings.present(best) & self.is_written
        flat.note("a spectrum has no retention time, so 0 is written", np.flatnonzero(is_missing))
        return pc.coalesce(best, strings.constant("0"))

    def number(self, *names: str) -> Strings:
        """For each spectrum, a number that an import has kept as an other attribute."""
        which = self.flat.other_pairs(names)
        numbers = lookup.extract(self.flat.values_of(which), notation.NUMBER)
        self.flat.use_pairs(which[strings.present(numbers)])
        return numbers

    def kept(self, *names: str) -> Strings:
        """For each peak, what an import has kept as a peak column or for the whole spectrum."""
        of_spectra = self.flat.other(*names)
        found = [
            cells for cells in map(self.flat.peak_column, names) if cells.null_count < len(cells)
        ]
        if of_spectra.null_count < len(of_spectra):
            found.append(strings.take(of_spectra, self.owner))
        return pc.coalesce(*found) if found else pa.nulls(len(self.owner), pa.string())

    def flags(self, *names: str) -> Any:
        """For each row 1, 0 or null, from what is `kept`."""
        return as_flags(strings.take(self.kept(*names), self.peak))

    def said(self, ion: Ion) -> Ion:
        """An ion as the program knows it."""
        return ion

    def chosen(self, peak: Array, codes: Array) -> Array:
        """Of these peaks those that get a row, in their order. `codes` has every peak's ion."""
        return peak

    def needs_no_ion(self) -> Array:
        """Which peaks have a row whatever they are."""
        return ~self.peptides.is_peptide[self.owner]

    def _usable(self) -> Array:
        is_usable = np.ones(len(self.flat.batch), bool)
        needs = {"precursor m/z": strings.present(self.precursor_mz)}
        if not self.takes_compounds:
            has_charge = strings.present(self.flat.charge) & (
                strings.to_numpy(self.flat.charge) > 0
            )
            needs = {"peptide": self.peptides.is_peptide, "positive charge": has_charge, **needs}
        for what, has_it in needs.items():
            self._note(f"a spectrum has no {what}", is_usable & ~has_it)
            is_usable &= has_it
        return is_usable

    def _kept_peaks(self, codes: Array, is_wanted: Array, tolerance: Tolerance) -> Array:
        flat, peaks, owner = self.flat, self.peaks, self.owner
        is_wanted = is_wanted[owner]
        is_number = np.isfinite(peaks.mz) & np.isfinite(peaks.intensity)
        is_kept = is_wanted & is_number & ((codes >= 0) | self.needs_no_ion())
        is_unknown = is_wanted & ~is_kept & (codes == UNKNOWN)
        flat.note(
            f"a peak is no b or y ion of its peptide within {tolerance}, and is left out as "
            "unexplained",
            owner[is_unknown],
        )
        flat.lose(
            "peaks annotated as no fragment of a backbone",
            (is_wanted & ~is_kept & ~is_unknown).sum(),
        )
        is_annotated = strings.lengths(peaks.annotations) > 1  # by more than a question mark
        flat.lose(
            "annotations of other peaks than backbone fragments",
            (is_kept & is_annotated & (codes < 0)).sum(),
        )
        return np.flatnonzero(is_kept)

    def _note(self, reason: str, is_left_out: Array) -> None:
        self.flat.note(f"{reason}, and is left out", np.flatnonzero(is_left_out))


def as_flags(texts: Strings) -> Any:
    """`True`, `0` and their like as 1 or 0. Anything else is null."""
    unique, codes = strings.distinct(texts)
    yes, no = strings.matches(unique, _YES), strings.matches(unique, _NO)
    return strings.spread(strings.to_arrow(yes.astype(np.int8), yes | no), codes)


def _table(ions: list[Ion], with_unsure: bool) -> Ions:
    rows = [
        (str(ion), ion.series, str(ion.ordinal), ion.loss or none, str(ion.charge))
        for none in ("noloss", _UNKNOWN_LOSS)[: 1 + with_unsure]
        for ion in ions
    ]
    return Ions(*(strings.from_list([row[at] for row in rows]) for at in range(len(Ions._fields))))
