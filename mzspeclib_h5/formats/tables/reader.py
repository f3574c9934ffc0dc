"""Reads transition tables, which have a row for each fragment, from TSV, CSV or Parquet.

A column whose cells agree within a precursor becomes a field of its spectrum. One whose cells
differ, or that speaks of fragments, becomes a further peak column.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import excerpt
from ...model import notation, ragged, strings
from ...model.batch import Batch, Peaks, Stream
from ...model.no_value import PLACEHOLDER
from ...model.ragged import Array
from ...model.strings import Strings
from ...system.threads import ordered_map
from ..mapping.annotation_spellings import as_mzpaf
from ..mapping.fields import Fields
from ..mapping.importing import Note, header, numbered, to_batch, with_columns
from ..source import Source
from . import ions
from .columns import NAMES, NAMING_ROLES, TYPES
from .grouping import changes, precursor_runs, whole_precursors
from .sources import DelimitedTable, ParquetTable, Rows, Table

UNREAD_ROW = "unread row"
_ABSENT = r"^(?i:#?n/?a|null|none|-)?$"
_TOTAL = r"(?i)^(grand |sub)?(total|sum)s?:?$"


def read(source: Source) -> Stream:
    if source.magic.startswith(b"PAR1"):
        table = ParquetTable(source)
        return read_table(table, source, table.types)
    source.keep()
    return read_table(DelimitedTable(source), source)


def read_table(table: Table, source: Source, types: Sequence[str] = ()) -> Stream:
    about = [("table title", title) for title in table.titles]
    about.append((NAMES, ", ".join(table.columns.stated)))
    about += [(TYPES, ", ".join(types))] if types else []
    chunks = _with_row_before(whole_precursors(table, source))
    results = ordered_map(partial(_spectra, table, source), chunks)
    return Stream(header(about), numbered(results, source.notes))


def _with_row_before(chunks: Iterator[list[Rows]]) -> Iterator[tuple[Rows | None, list[Rows]]]:
    before = None
    for parts in chunks:
        yield before, parts
        before = parts[-1].take(np.arange(len(parts[-1].places))[-1:])


def _spectra(
    table: Table, source: Source, chunk: tuple[Rows | None, list[Rows]]
) -> tuple[Batch, list[Note]]:
    before, parts = chunk
    return _Chunk(table, source, Rows.joined(parts)).batch(before)


class _Chunk:
    """Rows that hold whole precursors."""

    def __init__(self, table: Table, source: Source, rows: Rows) -> None:
        self._table, self._source, self._rows = table, source, rows
        self._roles, self._names = table.columns.roles, table.columns.names
        self._offsets = precursor_runs(rows, table)[0]
        self._starts = self._offsets[:-1]
        identity = table.columns.identity
        self._constant = {at for role, at in identity.items() if role != "precursor_mz"}
        self.notes: list[Note] = []

    def batch(self, before: Rows | None) -> tuple[Batch, list[Note]]:
        mz, intensity, is_peak = self._peak_numbers()
        annotations, said = self._annotations()
        self._check_precursors()
        self._check_splits(before)
        fields: dict[int, Fields] = {}
        named, cells = [], []
        for column in sorted(
            self._rows.cells.keys() - {self._roles["mz"], self._roles["intensity"]}
        ):
            fields[column], of_peaks = self._split(column, said.get(column), is_peak)
            if of_peaks.any():
                named.append((self._names[column], of_peaks))
                cells.append(self._peak_cells(column))
        peaks = Peaks.of(
            self._offsets, strings.to_numpy(mz), strings.to_numpy(intensity), annotations
        )
        peaks = with_columns(peaks, named, cells)
        batch, notes = to_batch(
            Fields.joined([*fields.values(), *self._gaps(fields), self._unread(mz, is_peak)]),
            peaks if is_peak.all() else _only(peaks, is_peak),
            named,
            self._rows.places[self._starts],
            self._source.name,
            self._table.place_form,
        )
        return batch, self.notes + notes

    def _gaps(self, fields: dict[int, Fields]) -> Iterator[Fields]:
        """An empty cell is kept if another column gives its term, so that it is written empty."""
        for column, own in fields.items():
            if len(own.entry) == len(self._starts):
                continue
            rivals = [fields[at].entry for at in self._table.columns.rivals(column) if at in fields]
            entry = np.setdiff1d(np.concatenate([own.entry, *rivals]), own.entry)
            empty = self._table.tidy(strings.take(self._rows.cells[column], self._starts[entry]))
            kept = np.flatnonzero(strings.lengths(empty) == 0)
            yield Fields.of(entry, self._names[column], empty).take(kept)

    def _unread(self, mz: Any, is_peak: Array) -> Fields:
        """Each row that has an m/z but no intensity, as text. Skyline lists the precursor so."""
        rows = np.flatnonzero(strings.present(mz) & ~is_peak)
        self._note(f"a row has no intensity, and is kept as the attribute '{UNREAD_ROW}'", rows)
        columns = sorted(self._rows.cells.keys() - self._constant)
        cells = [strings.take(self._rows.cells[at], rows).to_pylist() for at in columns]
        texts = [
            "; ".join(
                f"{self._names[at]}={cell}" for at, cell in zip(columns, row, strict=True) if cell
            )
            for row in zip(*cells, strict=True)
        ]
        return Fields.of(ragged.owner_of(self._offsets, rows), UNREAD_ROW, strings.from_list(texts))

    def _any(self, flags: Array) -> Array:
        """For each precursor, whether any of its rows has the flag."""
        return np.logical_or.reduceat(flags, self._starts)

    def _place(self, row: int) -> str:
        return self._table.place_form.format(self._rows.places[row])

    def _split(self, column: int, is_said: Array | None, is_peak: Array) -> tuple[Fields, Array]:
        """A column as a field where it is one, and the precursors for which it is a peak column."""
        texts, name, columns = self._rows.cells[column], self._names[column], self._table.columns
        first = self._table.tidy(strings.take(texts, self._starts))
        is_filled = strings.lengths(first) > 0
        if is_said is not None:
            is_needed = self._any(~is_said & (strings.lengths(texts) > 0))
        else:
            is_needed = np.ones(len(first), bool)
        may_vary = is_needed.any() and column not in self._constant
        varies = self._varies(texts) if may_vary else np.zeros(len(first), bool)
        if varies.any() and columns.is_of_a_precursor(column):
            varies = self._varies(self._table.tidy(texts))
            message = f"{excerpt(name)} differs within a precursor, and is kept as a peak column"
            self._note(message, self._starts[varies])
        of_peaks = is_needed & (varies | (is_filled & columns.is_of_a_fragment(column)))
        of_peaks &= self._any(is_peak)
        is_field = is_filled & is_needed & (~of_peaks | (column == self._roles.get("precursor_mz")))
        entry = np.flatnonzero(is_field)
        field = Fields.of(entry, name, strings.take(first, entry))
        if varies.any() and columns.is_of_proteins(column):  # Skyline repeats a shared peptide
            field = Fields.joined([field, self._each_value(column, varies)])
        return field, of_peaks

    def _each_value(self, column: int, wanted: Array) -> Fields:
        """A field for each run of like cells in these precursors."""
        texts, owners = self._table.tidy(self._rows.cells[column]), ragged.owners(self._offsets)
        is_new = ragged.is_first(owners) | np.append(True, changes(texts))
        rows = np.flatnonzero(is_new & wanted[owners] & (strings.lengths(texts) > 0))
        return Fields.of(owners[rows], self._names[column], strings.take(texts, rows))

    def _varies(self, texts: Strings) -> Array:
        differs = np.append(False, changes(texts))
        differs[self._starts] = False
        return self._any(differs)

    def _peak_cells(self, column: int) -> Strings:
        texts = self._table.tidy(self._rows.cells[column])
        if not (strings.bytes_of(texts)[0] == ord("\t")).any():
            return texts
        rows = np.flatnonzero(strings.matches(texts, "\t"))
        self._note("a peak column can't hold a tab: each is written as \\t", rows)
        return pc.replace_substring(texts, "\t", "\\t")

    def _peak_numbers(self) -> tuple[Any, Any, Array]:
        """The m/z, the intensity, and which rows are peaks. A lone row may have neither."""
        mz, intensity = (self._numbers(self._roles[role]) for role in ("mz", "intensity"))
        is_lone = np.repeat(np.diff(self._offsets) == 1, np.diff(self._offsets))
        is_peak = strings.present(intensity)
        if (rows := np.flatnonzero(~strings.present(mz) & (is_peak | ~is_lone))).size:
            name = excerpt(self._names[self._roles["mz"]])
            raise self._source.error(
                self._place(rows[0]), f"{name} is empty: fill it in, or remove the row"
            )
        return mz, intensity, is_peak

    def _numbers(self, column: int) -> Any:
        texts = self._rows.cells[column]
        if texts.type == pa.float64():
            return texts
        if self._table.has_decimal_commas:
            self._refuse(column, strings.matches(texts, r"\."), np.arange(len(texts)))
        else:
            try:
                return texts.cast(pa.float64())
            except pa.ArrowInvalid:
                pass
        texts = self._table.tidy(texts)
        texts = strings.take(texts, np.arange(len(texts)), ~strings.matches(texts, _ABSENT))
        try:
            return texts.cast(pa.float64())
        except pa.ArrowInvalid:
            row = strings.first_invalid(texts, pa.float64())
        return self._refuse(column, np.ones(1, bool), np.array([row]))

    def _check_precursors(self) -> None:
        """Catch what a spreadsheet leaves of merged cells, and a row of totals."""
        first = {
            role: self._table.tidy(strings.take(self._rows.cells[self._roles[role]], self._starts))
            for role in NAMING_ROLES
            if role in self._roles
        }
        if (rows := self._starts[strings.lengths(strings.join(*first.values())) == 0]).size:
            raise self._source.error(
                self._place(rows[0]),
                "the row does not say which precursor it is of: fill that in on every row",
            )
        if (texts := first.pop("precursor_mz", None)) is not None:
            is_sound = strings.matches(texts, f"{notation.NUMBER}|{PLACEHOLDER}|^$")
            self._refuse(self._roles["precursor_mz"], ~is_sound, self._starts)
        if first:
            names = strings.join(*first.values())
            is_nameless, is_total = strings.lengths(names) == 0, strings.matches(names, _TOTAL)
            self._note("a precursor has no id, peptide or name", self._starts[is_nameless])
            self._note(
                "what looks like a row of totals is read as a spectrum", self._starts[is_total]
            )

    def _check_splits(self, before: Rows | None) -> None:
        """Catch a precursor that is cut in two by a cell that was left empty on some rows."""
        starts = self._starts if before else self._starts[1:]  # of those that follow another
        is_split = np.ones(len(starts), bool)
        for column in self._table.columns.identity.values():
            texts = strings.take(self._rows.cells[column], self._starts)
            texts = pa.concat_arrays([before.cells[column], texts]) if before else texts
            texts = self._table.tidy(texts)
            is_absent = strings.matches(texts, _ABSENT)
            is_split &= ~changes(texts) | is_absent[1:] | is_absent[:-1]
            if not is_split.any():
                return
        self._note(
            "a precursor differs from the one before only by a cell without a value, and is read "
            "as a spectrum of its own: if they are one, fill in the cell",
            starts[is_split],
        )

    def _note(self, message: str, rows: Array) -> None:
        if len(rows):
            self.notes.append((message, f"{self._source.name}, {self._place(rows[0])}", len(rows)))

    def _refuse(self, column: int, is_wrong: Array, rows: Array) -> None:
        if not is_wrong.any():
            return
        row = rows[np.argmax(is_wrong)]
        sign = "comma, as the first rows have" if self._table.has_decimal_commas else "point"
        raise self._source.error(
            self._place(row),
            f"{excerpt(self._names[column])} is {excerpt(self._rows.cells[column][row].as_py())}: "
            f"write a number with a decimal {sign}, and without thousands separators",
        )

    def _annotations(self) -> tuple[Strings, dict[int, Array]]:
        """Each row's annotation, and for the columns that make it, the cells that it says."""
        count = len(self._rows.places)
        annotations, said = pa.nulls(count, pa.string()), {}
        if "series" in self._roles and "ordinal" in self._roles:
            annotations, has_its_loss = self._ions()
            is_ion = strings.present(annotations)
            said = {self._roles[role]: is_ion for role in ions.ROLES if role in self._roles}
            if "loss" in self._roles:
                said[self._roles["loss"]] = is_ion & has_its_loss
        if "annotation" in self._roles:
            column = self._roles["annotation"]
            unique, codes = strings.distinct(self._rows.cells[column])
            unique = as_mzpaf(self._table.tidy(unique))
            is_given = ~strings.matches(unique, f"{PLACEHOLDER}|^$|\t")[codes]
            # Without a column for it, as in OpenSWATH's tables, only the annotation has the loss.
            beside = "[/,*].*" if "loss" in self._roles else r"[/,*].*|-[^^/,*]+|\^1\b"
            named = strings.take(pc.replace_substring_regex(unique, beside, ""), codes)
            agrees = strings.to_numpy(pc.equal(named, annotations)) | ~strings.present(annotations)
            said[column] = is_given & agrees
            annotations = pc.coalesce(strings.take(unique, codes, said[column]), annotations)
        return annotations, said

    def _ions(self) -> tuple[Strings, Array]:
        """The ions that the columns of series, ordinal, loss and charge spell out, or null;
        and whether each says all that its cell of the loss does."""
        parts: list[Any] = []
        for role in ions.ROLES:
            parts += ["\t", self._rows.cells[self._roles[role]]] if role in self._roles else ["\t"]
        unique, codes = strings.distinct(strings.join(*parts))
        spelled, is_said = zip(*map(ions.annotation, unique.to_pylist()), strict=True)
        return strings.take(strings.from_list(spelled), codes), np.array(is_said)[codes]


def _only(peaks: Peaks, is_peak: Array) -> Peaks:
    rows = np.flatnonzero(is_peak)
    cells = strings.take(peaks.annotations, rows), strings.take(peaks.columns, rows)
    return Peaks(
        ragged.offsets_of(is_peak)[peaks.offsets], peaks.mz[rows], peaks.intensity[rows], *cells
    )
