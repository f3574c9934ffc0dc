"""What blib and dlib share: a spectrum as a record of fields and arrays, on its way to a batch."""

import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ... import limits
from ...errors import FormatError, excerpt
from ...model import ragged, strings
from ...model.batch import Batch, Peaks
from ...model.ragged import Array
from ...system.threads import ordered_map
from ..mapping.annotation_spellings import as_mzpaf
from ..mapping.fields import Fields
from ..mapping.importing import Note, to_batch, with_columns
from .database import Database, Row, as_text

BATCH_CELLS = 1 << 18  # peaks and fields

Pairs: TypeAlias = list[tuple[str, object]]  # keys of `field_keys`, or the database's own

_PREDICTOR = re.compile(r"(?i)prosit|koina|predict|ms2pip|pdeep|peptdeep|carafe|unispec")
_RUN = re.compile(r"(?i)\.(?:mzml|mzxml|mz5|raw|wiff2?|d|dia|mgf|ms2)(?:\.gz)?$")


class Record(NamedTuple):
    key: int
    fields: Pairs
    mz: Array
    intensity: Array
    # Cells by the index of their peak: the annotations under "", and further columns by name.
    cells: Mapping[str, Mapping[int, str]] = {}


def is_predictor(source_file: object) -> bool:
    """Neither format has a flag for predicted spectra, but predictors sign as the source file."""
    name = re.split(r"[/\\]", as_text(source_file))[-1]
    return bool(_PREDICTOR.search(name)) and not _RUN.search(name)


def files_of_irt(database: Database, table: str, file: str, time: str) -> set[object]:
    """The source files with a time before zero, which only a normalized scale has."""
    if not database.has(table, time):
        return set()
    file = file if database.has(table, file) else "NULL"
    sql = f"SELECT DISTINCT nullif({file}, '') FROM {table} WHERE {time} < 0 AND {time} != -1"
    return {found for (found,) in database.query(sql)}


def taken(row: Row, keys: Mapping[str, str]) -> Pairs:
    """Take some columns out of a row, each under its key."""
    return [(key, row.pop(column)) for column, key in keys.items() if column in row]


def ion_name(peptide: object, charge: object) -> Pairs:
    return [("Name", f"{peptide}/{charge}" if charge else peptide)] if peptide else []


def inflated(blob: object, what: str) -> bytes:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(blob, limits.ENTRY_BYTES) if isinstance(blob, bytes) else b""
    except zlib.error:
        data = b""
    if len(data) == limits.ENTRY_BYTES:
        raise FormatError(f"its {what} is past the limit of {limits.ENTRY_BYTES >> 20} MiB")
    if blob is not None and not inflater.eof:
        raise FormatError(f"its {what} is no whole zlib stream: the file is damaged")
    return data


def batches(
    database: Database, table: str, rows: Iterable[tuple[int, Callable[[], Record]]]
) -> Iterator[Batch]:
    """The spectra of a table, from each rowid with the work of reading that row."""
    source, place_form = database.source, f"row {{}} of {table}"

    def runs() -> Iterator[dict[int, Record]]:
        run, size = {}, 0
        for rowid, read in rows:
            try:
                record = run[rowid] = _as_texts(database, read())
            except FormatError as error:
                raise source.error(place_form.format(rowid), str(error)) from None
            if (size := size + len(record.mz) + 4 * len(record.fields)) >= BATCH_CELLS:
                yield run
                run, size = {}, 0
        if run:
            yield run

    for batch, notes in ordered_map(partial(_batch, source.name, place_form), runs()):
        for note in notes:
            source.notes.add(*note)
        yield batch


def _as_texts(database: Database, record: Record) -> Record:
    fields: Pairs = []
    for key, value in record.fields:
        if isinstance(value, bytes):
            database.lose(f"the binary column {excerpt(key)}", f"spectrum {record.key}")
        elif "\0" in (text := str(value)):
            raise FormatError(f"{excerpt(key)} holds a NUL character: remove it")
        else:
            fields.append((key, text))
    return record._replace(fields=fields)


def _batch(name: str, place_form: str, run: dict[int, Record]) -> tuple[Batch, list[Note]]:
    records = list(run.values())
    keys, values = zip(*(field for record in records for field in record.fields), strict=True)
    entry = np.repeat(np.arange(len(records)), [len(record.fields) for record in records])
    fields = Fields.of(entry, strings.from_list(keys), strings.from_list(values))
    peaks, columns = _peaks(records)
    batch, notes = to_batch(fields, peaks, columns, np.array(list(run)), name, place_form)
    own_keys = np.array([record.key for record in records], np.int64)
    return replace(batch, keys=own_keys), notes


def _peaks(records: Sequence[Record]) -> tuple[Peaks, list[tuple[str, Array]]]:
    def column(name: str) -> strings.Strings:
        texts: list[str | None] = [None] * offsets[-1]
        for start, record in zip(offsets.tolist(), records, strict=False):
            for index, text in record.cells.get(name, {}).items():
                texts[start + index] = text
        return strings.from_list(texts)

    offsets = ragged.offsets_of([len(record.mz) for record in records])
    mz = np.concatenate([record.mz for record in records], dtype=np.float64)
    with np.errstate(invalid="ignore"):  # a signalling NaN
        intensity = np.concatenate([record.intensity for record in records], dtype=np.float64)
    names = sorted({name for record in records for name in record.cells})
    peaks = Peaks.of(offsets, mz, intensity, as_mzpaf(column("")) if names else None)
    columns = [(name, np.array([name in r.cells for r in records])) for name in names if name]
    return with_columns(peaks, columns, [column(name) for name, _ in columns]), columns
