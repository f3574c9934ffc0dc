"""DIA-NN's libraries: the table of text that every version reads, and the Parquet of DIA-NN 2."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..engines import Tolerance
from ..exporting import spelling
from ..exporting.flat import where
from ..exporting.fragments import Ion
from .assays import Assays, Survey, as_flags
from .dialect import INTEGER, TEXT, Column, Dialect, Of
from .plain import GENE, mobility

_PROTEIN_NAME = "MS:1000886"
_SINGLE = pa.float32()
_FRAGMENT, _STRONGEST = 1, 1 << 4  # the bits of `Flags`


def dialect(format: str, tolerance: Tolerance) -> Dialect:
    survey = Survey()
    kind, columns = (_StrongestFirst, _IN_PARQUET) if format == "parquet" else (_Assays, _IN_TEXT)
    rows = partial(kind, tolerance=tolerance, survey=survey)
    return Dialect("DIA-NN's table", lambda *_: columns, rows, False, survey.review)


class _Assays(Assays):
    takes_compounds = False

    def said(self, ion: Ion) -> Ion:
        """DIA-NN knows a fragment by the end that it holds, so an a ion is a b ion without CO."""
        if ion.series in "by":
            return ion
        loss = "CO" if ion.series == "a" and not ion.loss else "other"
        return ion._replace(series="b" if ion.series in "ac" else "y", loss=loss)

    def chosen(self, peak: Array, codes: Array) -> Array:
        """Each ion once, and none of those by which OpenSWATH only tells peptidoforms apart."""
        detects = as_flags(self.kept("DetectingTransition"))
        wanted = peak[~strings.to_numpy(pc.invert(detects.cast(pa.bool_())))[peak]]
        self.flat.lose("transitions that are not for detection", len(peak) - len(wanted))
        names = self.owner[wanted] * (codes.max(initial=0) + 1) + codes[wanted]
        if ragged.is_first(np.sort(names)).all():
            return wanted
        order = np.lexsort((-self.peaks.intensity[wanted], names))
        strongest = np.sort(wanted[order[ragged.is_first(names[order])]])
        self.flat.lose("weaker peaks of the same ion", len(wanted) - len(strongest))
        return strongest

    @cached_property
    def modified(self) -> Strings:
        return spelling.of_all(self.peptides, spelling.diann)

    @cached_property
    def proteins(self) -> Strings:
        return self.flat.proteins()

    @cached_property
    def decoys(self) -> Any:
        return self.flat.fact("is_decoy")

    def ids(self) -> Strings:
        names = strings.join(self.modified, self.flat.charge.cast(TEXT))
        is_decoy = strings.to_numpy(self.decoys)
        names = pc.coalesce(where(is_decoy, strings.join("DECOY", names)), names)
        self.survey.add_precursors(strings.take(names, np.flatnonzero(self.is_written)).to_pylist())
        return names

    def proteotypic(self) -> Any:
        """As the source had it, or else whether there is just one protein."""
        stated = as_flags(self.flat.other("Proteotypic", "IsProteotypic"))
        is_single = pc.invert(pc.match_substring(self.proteins, ";"))
        return pc.coalesce(stated, is_single.cast(stated.type))


class _StrongestFirst(_Assays):
    def chosen(self, peak: Array, codes: Array) -> Array:
        peak = super().chosen(peak, codes)
        return peak[np.lexsort((-self.peaks.intensity[peak], self.owner[peak]))]

    def relative_intensities(self) -> Any:
        intensity, is_first = self.peaks.intensity[self.peak], ragged.is_first(self.spectrum)
        strongest = intensity[is_first][np.cumsum(is_first) - 1]
        return strings.to_arrow(intensity / np.where(strongest > 0, strongest, 1))

    def bits(self) -> Any:
        self.kept("Flags")  # which these replace
        return strings.to_arrow(_FRAGMENT + _STRONGEST * ragged.is_first(self.spectrum))


def _column(
    name: str,
    kind: Any,
    cells: Callable[[_StrongestFirst], Any],
    of: Of = Of.PRECURSOR,
    blank: str = "",
) -> Column:
    return Column(name, kind, of, cells, blank=blank or ("" if kind == TEXT else "0"))


def _kept_number(name: str, blank: str = "0") -> Column:
    return _column(name, _SINGLE, lambda rows: rows.number(name), blank=blank)


def _kept_flag(name: str) -> Column:
    return _column(name, INTEGER, lambda rows: as_flags(rows.flat.other(name)))


def _excluded(rows: _Assays) -> Any:
    return rows.flags("ExcludeFromAssay", "Exclude.From.Quant", "ExcludeFromQuantification")


# All of them, in the order and the types of DIA-NN's own files, which have no nulls.
_IN_PARQUET = (
    _column("Precursor.Id", TEXT, _Assays.ids),
    _column("Modified.Sequence", TEXT, lambda rows: rows.modified),
    _column("Stripped.Sequence", TEXT, lambda rows: rows.peptides.residues),
    _column("Precursor.Charge", INTEGER, lambda rows: rows.flat.charge),
    _column("Proteotypic", INTEGER, _Assays.proteotypic),
    _column("Decoy", INTEGER, lambda rows: rows.decoys.cast(INTEGER)),
    _kept_flag("N.Term"),
    _kept_flag("C.Term"),
    _column("RT", _SINGLE, lambda rows: rows.time(terms.MINUTE)),
    _column("IM", _SINGLE, mobility),
    _kept_number("Q.Value"),
    _kept_number("Peptidoform.Q.Value"),
    _kept_number("PTM.Site.Confidence", blank="1"),
    _kept_number("PG.Q.Value"),
    _column("Precursor.Mz", _SINGLE, lambda rows: rows.precursor_mz),
    _column("Product.Mz", _SINGLE, lambda rows: strings.to_arrow(rows.peaks.mz), Of.PEAK),
    _column("Relative.Intensity", _SINGLE, _StrongestFirst.relative_intensities, Of.ROW),
    _column("Fragment.Type", TEXT, lambda rows: rows.ions.series, Of.ION),
    _column("Fragment.Charge", INTEGER, lambda rows: rows.ions.charge, Of.ION),
    _column("Fragment.Series.Number", INTEGER, lambda rows: rows.ions.ordinal, Of.ION),
    _column("Fragment.Loss.Type", TEXT, lambda rows: rows.ions.loss, Of.ION),
    _column("Exclude.From.Quant", INTEGER, _excluded, Of.ROW),
    _column("Protein.Ids", TEXT, lambda rows: rows.proteins),
    _column("Protein.Group", TEXT, lambda rows: rows.proteins),
    _column("Protein.Names", TEXT, lambda rows: rows.flat.term(_PROTEIN_NAME)),
    _column("Genes", TEXT, lambda rows: rows.flat.term(GENE)),
    _column("Flags", INTEGER, _StrongestFirst.bits, Of.ROW),
)


def _in_text(name: str, as_in_parquet: str, is_optional: bool = False) -> Column:
    column = next(column for column in _IN_PARQUET if column.name == as_in_parquet)
    return column._replace(name=name, is_optional=is_optional)


# Of the names that DIA-NN knows, those that alphabase knows too.
_IN_TEXT = (
    _in_text("transition_group_id", "Precursor.Id"),
    _in_text("ModifiedPeptide", "Modified.Sequence"),
    _in_text("PeptideSequence", "Stripped.Sequence", is_optional=True),
    _in_text("PrecursorCharge", "Precursor.Charge"),
    _in_text("PrecursorMz", "Precursor.Mz"),
    _in_text("Tr_recalibrated", "RT"),
    _in_text("IonMobility", "IM", is_optional=True),
    _in_text("ProteinId", "Protein.Group", is_optional=True),
    _in_text("UniprotId", "Protein.Ids", is_optional=True),
    _in_text("ProteinName", "Protein.Names", is_optional=True),
    _in_text("Genes", "Genes", is_optional=True),
    _in_text("Proteotypic", "Proteotypic", is_optional=True),
    _in_text("QValue", "Q.Value", is_optional=True),
    _in_text("decoy", "Decoy"),
    _in_text("ProductMz", "Product.Mz"),
    _column(
        "LibraryIntensity", _SINGLE, lambda rows: strings.to_arrow(rows.peaks.intensity), Of.PEAK
    ),
    _in_text("FragmentType", "Fragment.Type"),
    _in_text("FragmentCharge", "Fragment.Charge"),
    _in_text("FragmentSeriesNumber", "Fragment.Series.Number"),
    _in_text("FragmentLossType", "Fragment.Loss.Type"),
    _in_text("ExcludeFromAssay", "Exclude.From.Quant", is_optional=True),
)
