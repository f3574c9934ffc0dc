"""The plain table: OpenSWATH's columns, a few that say what those can't, and every peak."""

from collections.abc import Callable
from functools import partial

import pyarrow.compute as pc

from ...model import strings
from ...model.facts import FACTS
from ...model.strings import Strings
from ...standards import terms
from ..exporting import spelling
from ..exporting.flat import is_in
from .dialect import FLOAT, INTEGER, TEXT, Column, Dialect, Of
from .source_columns import with_those_of_the_source
from .transitions import Transitions

GENE = "MS:1000934"
_MOBILITY_UNITS = "MS:1002814", "UO:0000028"  # volt-seconds per square centimetre, milliseconds


def fact(name: str) -> Callable[[Transitions], Strings]:
    return lambda rows: rows.flat.text(name)


def _time(rows: Transitions) -> Strings:
    """In seconds if its unit is known, as OpenSWATH's times are. Failing all, the normalized."""
    flat = rows.flat
    others = flat.time.where(~is_in(flat.time.units, terms.SECOND, terms.MINUTE))
    return pc.coalesce(flat.time_in(terms.SECOND), flat.written(others), flat.normalized_time.texts)


def mobility(rows: Transitions) -> Strings:
    """Tables have one column for both kinds."""
    flat = rows.flat
    flat.lose("that a mobility is a drift time", flat.mobility.is_of(terms.DRIFT_TIME).sum())
    return flat.written(flat.mobility, *_MOBILITY_UNITS)


def _energy(rows: Transitions) -> Strings:
    return rows.flat.written(rows.flat.measure(FACTS["collision_energy"]), terms.ELECTRONVOLT)


_OF_A_PRECURSOR = (
    ("TransitionGroupId", INTEGER, lambda rows: strings.to_arrow(rows.flat.batch.keys)),
    ("SpectrumName", TEXT, fact("name")),
    ("PrecursorMz", FLOAT, fact("precursor_mz")),
    ("PrecursorCharge", INTEGER, lambda rows: rows.flat.charge),
    ("PeptideSequence", TEXT, fact("peptide")),
    (
        "ModifiedPeptideSequence",
        TEXT,
        lambda rows: spelling.of_all(rows.peptides, spelling.openswath),
    ),
    ("ProForma", TEXT, fact("proforma")),
    ("Decoy", INTEGER, lambda rows: rows.flat.fact("is_decoy").cast(INTEGER)),
    ("RTInSeconds", FLOAT, lambda rows: rows.flat.time_in(terms.SECOND)),
    ("RetentionTime", FLOAT, _time),
    ("NormalizedRetentionTime", FLOAT, lambda rows: rows.flat.written(rows.flat.normalized_time)),
    ("PrecursorIonMobility", FLOAT, mobility),
    ("CollisionEnergy", FLOAT, _energy),
    ("ProteinId", TEXT, lambda rows: rows.flat.proteins()),
    ("GeneName", TEXT, lambda rows: rows.flat.term(GENE)),
    ("SumFormula", TEXT, fact("formula")),
    ("SMILES", TEXT, fact("smiles")),
    ("InChIKey", TEXT, fact("inchikey")),
    ("Adducts", TEXT, fact("adduct")),
)
COLUMNS = (
    *(Column(name, kind, Of.PRECURSOR, cells) for name, kind, cells in _OF_A_PRECURSOR),
    Column("ProductMz", FLOAT, Of.PEAK, lambda rows: strings.to_arrow(rows.peaks.mz)),
    Column("LibraryIntensity", FLOAT, Of.PEAK, lambda rows: strings.to_arrow(rows.peaks.intensity)),
    Column("FragmentType", TEXT, Of.ION, lambda rows: rows.ions.series),
    Column("FragmentSeriesNumber", INTEGER, Of.ION, lambda rows: rows.ions.ordinal),
    Column("FragmentLossType", TEXT, Of.ION, lambda rows: rows.ions.loss),
    Column("FragmentCharge", INTEGER, Of.ION, lambda rows: rows.ions.charge),
    Column("Annotation", TEXT, Of.ION, lambda rows: rows.ions.annotation),
)


PLAIN = Dialect("a table", partial(with_those_of_the_source, COLUMNS))
