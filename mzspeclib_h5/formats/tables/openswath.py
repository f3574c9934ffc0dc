"""OpenSWATH's transition list, as OpenMS's `TransitionTSVFile` reads it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import strings
from ...model.facts import FACTS
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import masses, terms
from ..engines import Tolerance
from ..exporting.flat import where
from ..printing import print_integers
from . import plain
from .assays import Assays, Survey, as_flags
from .dialect import FLOAT, INTEGER, TEXT, Column, Dialect, Of


def dialect(format: str, tolerance: Tolerance) -> Dialect:
    survey = Survey()
    rows = partial(_Assays, tolerance=tolerance, survey=survey)
    return Dialect("OpenSWATH's table", lambda *_: _COLUMNS, rows, False, survey.review)


class _Assays(Assays):
    def needs_no_ion(self) -> Array:
        """A transition that identifies a peptidoform may be the precursor itself."""
        flags = as_flags(self.kept("IdentifyingTransition"))
        return super().needs_no_ion() | strings.to_numpy(flags.cast(pa.bool_()))


def _group(rows: Assays) -> Strings:
    """The spectrum's key, marked as OpenSWATH marks its own decoys."""
    keys = print_integers(rows.flat.batch.keys)
    is_decoy = strings.to_numpy(rows.flat.fact("is_decoy"))
    return pc.coalesce(where(is_decoy, strings.join("DECOY_", keys)), keys)


def _compound(rows: Assays) -> Strings:
    """Having a name here is what makes an entry a compound."""
    flat, is_compound = rows.flat, ~rows.peptides.is_peptide
    if not is_compound.any():
        return pa.nulls(len(is_compound), TEXT)
    names = flat.written(flat.measure(FACTS["name"]).where(is_compound))
    numbered = strings.join("spectrum ", print_integers(flat.batch.keys))
    named = pc.coalesce(where(strings.lengths(names) > 0, names), numbered)
    return where(is_compound, named)


def _decoy(rows: Assays) -> Any:
    """Among the transitions that identify a peptidoform, a target has decoys."""
    own = rows.flags("Decoy")
    return pc.coalesce(own, strings.take(rows.flat.fact("is_decoy").cast(own.type), rows.spectrum))


def _nominal_loss(rows: Assays) -> Any:
    """OpenMS knows a loss only as a whole number."""
    lost = np.array(list(map(_mass_of, rows.ions.loss.to_pylist())), float)
    return strings.to_arrow(-lost.round().astype(np.int64), lost > 0)


def _mass_of(loss: str) -> float:
    """Of `H2O` or `2H2O-NH3`, and 0 if it is not known."""
    total = 0.0
    for part in loss.split("-"):
        formula = part.lstrip("0123456789")
        if (mass := masses.formula_mass(formula)) is None:
            return 0
        total += mass * int(part.removesuffix(formula)[:3] or 1)
    return total


def _flag(name: str, blank: str) -> Column:
    return Column(name, INTEGER, Of.ROW, lambda rows: rows.flags(name), True, blank)


def _optional(
    name: str, kind: Any, cells: Callable[[Assays], Any], of: Of = Of.PRECURSOR
) -> Column:
    return Column(name, kind, of, cells, is_optional=True)


_PLAIN = {column.name: column for column in plain.COLUMNS}


def _as_in_the_plain_table(names: str, is_optional: bool = True) -> list[Column]:
    return [_PLAIN[name]._replace(is_optional=is_optional) for name in names.split()]


_COLUMNS = (
    Column("TransitionGroupId", TEXT, Of.PRECURSOR, _group),
    Column("PrecursorMz", FLOAT, Of.PRECURSOR, lambda rows: rows.precursor_mz),
    *_as_in_the_plain_table("PrecursorCharge"),
    Column("NormalizedRetentionTime", FLOAT, Of.PRECURSOR, lambda rows: rows.time(terms.SECOND)),
    *_as_in_the_plain_table("PrecursorIonMobility CollisionEnergy PeptideSequence"),
    *_as_in_the_plain_table("ModifiedPeptideSequence ProteinId GeneName"),
    _optional("CompoundName", TEXT, _compound),
    *_as_in_the_plain_table("SumFormula SMILES Adducts"),
    *_as_in_the_plain_table("ProductMz LibraryIntensity", is_optional=False),
    *_as_in_the_plain_table("FragmentType FragmentSeriesNumber"),
    _optional("ProductCharge", INTEGER, lambda rows: rows.ions.charge, Of.ION),
    *_as_in_the_plain_table("FragmentLossType"),
    _optional("FragmentModification", INTEGER, _nominal_loss, Of.ION),
    *_as_in_the_plain_table("Annotation"),
    Column("Decoy", INTEGER, Of.ROW, _decoy),
    _flag("DetectingTransition", "1"),
    _flag("IdentifyingTransition", "0"),
    _flag("QuantifyingTransition", "1"),
    _optional("Peptidoforms", TEXT, lambda rows: rows.kept("Peptidoforms"), Of.PEAK),
)
