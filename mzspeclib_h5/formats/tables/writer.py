"""Writes transition tables, with a row for each fragment, as TSV, CSV or Parquet.

The columns are OpenSWATH's, which DIA-NN reads too, and a few that say what those can't.
"""

from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import batch_facts, notation, ragged, strings
from ...model.batch import Stream
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..mapping import field_keys
from ..mapping.exporting import Flat, exported
from ..mapping.peptide_notation import Peptide
from ..printing import print_numbers
from .sources import FORMULA_START

_TEXT, _FLOAT, _INTEGER = pa.string(), pa.float64(), pa.int64()
# Columns that hold one term each.
_TERMS = {
    "RetentionTime": (field_keys.RETENTION_TIME, _FLOAT),
    "NormalizedRetentionTime": (field_keys.NORMALIZED_TIME, _FLOAT),
    "PrecursorIonMobility": ("MS:1002815", _FLOAT),
    "CollisionEnergy": (field_keys.COLLISION_ENERGY, _FLOAT),
    "ProteinId": (field_keys.PROTEIN, _TEXT),
    "GeneName": (field_keys.GENE, _TEXT),
    "SumFormula": (field_keys.FORMULA, _TEXT),
    "SMILES": (field_keys.SMILES, _TEXT),
    "InChIKey": (field_keys.INCHIKEY, _TEXT),
    "Adducts": (field_keys.ADDUCT, _TEXT),
}
_OF_A_PRECURSOR = {
    "TransitionGroupId": _INTEGER,
    "SpectrumName": _TEXT,
    "PrecursorMz": _FLOAT,
    "PrecursorCharge": _INTEGER,
    "PeptideSequence": _TEXT,
    "ModifiedPeptideSequence": _TEXT,
    "ProForma": _TEXT,
    "Decoy": _INTEGER,
    "RTInSeconds": _FLOAT,
    **{name: kind for name, (_, kind) in _TERMS.items()},
}
_OF_A_FRAGMENT = {
    "ProductMz": _FLOAT,
    "LibraryIntensity": _FLOAT,
    "FragmentType": _TEXT,
    "FragmentSeriesNumber": _INTEGER,
    "FragmentLossType": _TEXT,
    "FragmentCharge": _INTEGER,
    "Annotation": _TEXT,
}
_SCHEMA = pa.schema((_OF_A_PRECURSOR | _OF_A_FRAGMENT).items())
_ION = (
    r"^(?P<series>[abcxyz])(?P<ordinal>[1-9][0-9]{0,8})(?:-(?P<loss>[A-Z][A-Z0-9]*))?"
    r"(?:\^(?P<charge>[1-9][0-9]?))?(?:[/,*]|$)"
)


def write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None:
    if format == "parquet":
        import pyarrow.parquet

        with pyarrow.parquet.ParquetWriter(out, _SCHEMA, compression="zstd") as writer:
            for table in exported(stream, notes, "a table", _typed):
                writer.write_table(table)
        return
    delimiter = "\t" if format == "tsv" else ","
    out.write(f"{delimiter.join(_SCHEMA.names)}\n".encode())
    for text in exported(stream, notes, "a table", partial(_printed, delimiter=delimiter)):
        out.write(strings.bytes_of(text)[0].data)


def _typed(flat: Flat) -> Any:
    spectrum, peak = _rows(flat)
    peaks = flat.batch.peaks
    precursors = zip(_precursor_cells(flat), _OF_A_PRECURSOR.values(), strict=True)
    labels, codes = _annotation_cells(flat, peak)
    fragments = zip(labels, list(_OF_A_FRAGMENT.values())[2:], strict=True)
    columns = [
        *(strings.take(texts.cast(kind), spectrum) for texts, kind in precursors),
        *(strings.take(strings.to_arrow(n), peak, peak >= 0) for n in (peaks.mz, peaks.intensity)),
        *(strings.take(texts.cast(kind), codes) for texts, kind in fragments),
    ]
    return pa.Table.from_arrays(columns, schema=_SCHEMA)


def _printed(flat: Flat, delimiter: str) -> Strings:
    def joined(columns: list[Strings]) -> Strings:
        cells = [piece for texts in columns for piece in (delimiter, _cells(texts, delimiter))]
        return strings.join(*cells[1:])

    spectrum, peak = _rows(flat)
    peaks = flat.batch.peaks
    labels, codes = _annotation_cells(flat, peak)
    mz, intensity = (
        strings.take(print_numbers(n), peak, peak >= 0) for n in (peaks.mz, peaks.intensity)
    )
    precursors = strings.take(joined(_precursor_cells(flat)), spectrum)
    ions = strings.take(joined(labels), codes)
    return strings.join(precursors, delimiter, mz, delimiter, intensity, delimiter, ions, "\n")


def _cells(texts: Strings, delimiter: str) -> Strings:
    """Texts that a spreadsheet takes for one cell each, and for no formula."""
    is_formula = strings.matches(texts, f"^{FORMULA_START}")
    if (rows := np.flatnonzero(is_formula & ~strings.matches(texts, notation.NUMBER))).size:
        texts = strings.put(texts, rows, strings.join("'", strings.take(texts, rows)))
    # A spreadsheet may split at any of these, whatever we meant.
    if (rows := np.flatnonzero(strings.matches(texts, f'["\r\n{delimiter}]|[\t,;] *[=+@-]'))).size:
        doubled = pc.replace_substring(strings.take(texts, rows), '"', '""')
        texts = strings.put(texts, rows, strings.join('"', doubled, '"'))
    return texts


def _rows(flat: Flat) -> tuple[Array, Array]:
    """Each row's spectrum and peak. A spectrum without peaks has one row, whose peak is -1."""
    counts = np.diff(flat.batch.peaks.offsets)
    spectrum = ragged.owners(ragged.offsets_of(np.maximum(counts, 1)))
    is_peak = counts[spectrum] > 0
    return spectrum, np.where(is_peak, np.cumsum(is_peak) - 1, -1)


def _precursor_cells(flat: Flat) -> list[Strings]:
    flat.first([terms.STRIPPED_SEQUENCE])
    columns = [
        strings.to_arrow(flat.batch.keys).cast(_TEXT),
        flat.name,
        flat.precursor_mz,
        flat.charge.cast(_TEXT),
        batch_facts.column(flat.batch, "peptide"),
        pc.coalesce(flat.respelled(Peptide.openswath), flat.peptidoform),
        flat.proforma,
        pc.coalesce(flat.decoys(), strings.constant("0")),
        seconds := flat.seconds(),
    ]
    for term, kind in _TERMS.values():
        texts, rows = flat.first([term], notation.NUMBER if kind == _FLOAT else None)
        if term == field_keys.RETENTION_TIME:
            texts = strings.take(texts, np.arange(len(texts)), ~strings.present(seconds))
        if (strings.present(flat.units(rows)) & strings.present(texts)).any():
            flat.lost.add("units")
        columns.append(texts)
    if flat.is_left.any():
        flat.lost.add("attributes that it has no column for")
    return columns


def _annotation_cells(flat: Flat, peak: Array) -> tuple[list[Strings], Array]:
    """The cells of each distinct annotation, by column, and which annotation each row has."""
    annotations = strings.take(flat.batch.peaks.annotations, peak, peak >= 0)
    unique, codes = strings.distinct(pc.coalesce(annotations, strings.constant("")))
    series, ordinal, loss, charge = pc.extract_regex(unique, _ION).flatten()
    loss, charge = _or_else(loss, "noloss"), _or_else(charge, "1")
    whole = strings.take(unique, np.arange(len(unique)), strings.lengths(unique) > 0)
    return [series, ordinal, loss, charge, whole], codes


def _or_else(texts: Strings, default: str) -> Strings:
    """The default for each text that is empty. A null stays null."""
    return pc.if_else(pc.equal(texts, strings.constant("")), strings.constant(default), texts)
