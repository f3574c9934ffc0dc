"""Reads EncyclopeDIA's dlib and elib, which are one schema."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...errors import FormatError
from ...model.batch import Stream
from ..mapping.importing import header
from .database import Database, Row, as_text
from .records import Pairs, Record, batches, files_of_irt, inflated, ion_name, is_predictor, taken

_ENTRIES = "entries", "PeptideSeq"
_PROTEINS = "peptidetoprotein", "PeptideSeq"
_PROTEIN_COLUMNS = "PeptideSeq", "isDecoy", "ProteinAccession"
_LENGTHS = "MassEncodedLength", "IntensityEncodedLength"  # of the arrays, in bytes
_COLUMNS = (
    "PeptideModSeq PrecursorMz PrecursorCharge SourceFile RTInSeconds MassArray IntensityArray "
    "Key Value"
)


def is_in(database: Database) -> bool:
    return database.has("entries", "MassArray", "IntensityArray")


def read(database: Database) -> Stream:
    database.expect([*_COLUMNS.split(), *_PROTEIN_COLUMNS, *_LENGTHS])
    database.index(*_PROTEINS)
    database.lose_other_tables(["entries", "metadata", "peptidetoprotein"])
    database.lose_other_columns("peptidetoprotein", _PROTEIN_COLUMNS)
    about = database.all_of("metadata")
    pairs = [(as_text(row.get("Key")), as_text(row.get("Value"))) for row in about]
    return Stream(header(pairs), batches(database, "entries", _rows(database)))


def _rows(database: Database) -> Iterator[tuple[int, Callable[[], Record]]]:
    of_irt = files_of_irt(database, "entries", "SourceFile", "RTInSeconds")
    for page in database.pages("entries"):
        proteins = database.children(page, _ENTRIES, _PROTEINS)
        for key, row in page.items():
            yield key, partial(_record, key, row, proteins[key], row.get("SourceFile") in of_irt)


def _record(key: int, row: Row, proteins: list[Row], has_irt: bool) -> Record:
    mz, intensity = (inflated(row.pop(c, None), c) for c in ("MassArray", "IntensityArray"))
    if len(mz) % 8 or len(mz) != 2 * len(intensity):
        raise FormatError(
            f"it has {len(mz) / 8:g} m/z values and {len(intensity) / 4:g} intensities: "
            "the file is damaged"
        )
    for length in _LENGTHS:
        row.pop(length, None)
    is_predicted = is_predictor(row.get("SourceFile"))
    fields = ion_name(row.pop("PeptideModSeq", None), row.get("PrecursorCharge"))
    keys = {
        "SourceFile": "SourceFile",
        "RTInSeconds": "iRT" if is_predicted or has_irt else "RTInSeconds",
        "PrecursorMz": "Mz_exact" if is_predicted else "PrecursorMZ",
        "PrecursorCharge": "Charge",
        "PeptideSeq": "PeptideSequence",
    }
    fields += [*taken(row, keys), ("NumPeaks", len(mz) // 8), *_proteins(proteins), *row.items()]
    return Record(key, fields, np.frombuffer(mz, ">f8"), np.frombuffer(intensity, ">f4"))


def _proteins(rows: list[Row]) -> Pairs:
    """It is the proteins that are flagged, so a peptide is a decoy if all of them are."""
    flags = [as_text(row.get("isDecoy")).lower() in ("1", "true") for row in rows]
    names = [as_text(row.get("ProteinAccession")) for row in rows]
    fields: Pairs = [("ProteinId", name) for name in dict.fromkeys(names) if name]
    if decoys := [name for name, is_decoy in zip(names, flags, strict=True) if is_decoy]:
        fields.append(("Decoy", 1) if all(flags) else ("decoy proteins", ",".join(decoys)))
    return fields
