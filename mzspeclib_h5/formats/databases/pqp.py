"""OpenSWATH's PQP, as the transition table that OpenMS would make of it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...errors import Notes, excerpt
from ...model import strings
from ...model.batch import Stream
from ...model.strings import Strings
from ..tables.columns import Columns
from ..tables.reader import read_table
from ..tables.sources import Job, Rows
from .database import Database, as_text, quoted

PAGE_PRECURSORS = 4096

# By table, what OpenSWATH's TSV calls each column. One that is not here keeps its own name. The IDs
# of precursors and transitions are kept, as the results of a search refer to them.
_NAMES: dict[str, dict[str, str | None]] = {
    "PRECURSOR": {
        "ID": "PqpPrecursorId",
        "TRAML_ID": "TransitionGroupId",
        "GROUP_LABEL": "PeptideGroupLabel",
        "PRECURSOR_MZ": "PrecursorMz",
        "CHARGE": "PrecursorCharge",
        "LIBRARY_RT": "NormalizedRetentionTime",
        "LIBRARY_DRIFT_TIME": "PrecursorIonMobility",
    },
    "PEPTIDE": {
        "ID": None,
        "UNMODIFIED_SEQUENCE": "PeptideSequence",
        "MODIFIED_SEQUENCE": "ModifiedPeptideSequence",
    },
    "COMPOUND": {
        "ID": None,
        "COMPOUND_NAME": "CompoundName",
        "SUM_FORMULA": "SumFormula",
        "SMILES": "SMILES",
        "ADDUCTS": "Adducts",
    },
    "TRANSITION": {
        "ID": "TransitionPqpId",
        "TRAML_ID": "TransitionId",
        "PRODUCT_MZ": "ProductMz",
        "LIBRARY_INTENSITY": "LibraryIntensity",
        "CHARGE": "ProductCharge",
        "TYPE": "FragmentType",
        "ORDINAL": "FragmentSeriesNumber",
        "ANNOTATION": "Annotation",
        "DETECTING": "DetectingTransition",
        "IDENTIFYING": "IdentifyingTransition",
        "QUANTIFYING": "QuantifyingTransition",
    },
}
# Lists, each of a column of the rows that are mapped to an owner: with the sign that joins them.
_LISTS = {
    "ProteinId": ("PEPTIDE", "PROTEIN", "PROTEIN_ACCESSION", ";"),
    "GeneName": ("PEPTIDE", "GENE", "GENE_NAME", ";"),
    "Peptidoforms": ("TRANSITION", "PEPTIDE", "MODIFIED_SEQUENCE", "|"),
}
_OF_TRANSITIONS = "TRANSITION_PRECURSOR_MAPPING"


def is_in(database: Database) -> bool:
    return database.has("PRECURSOR", "ID", "DECOY") and database.has(_OF_TRANSITIONS)


def read(database: Database) -> Stream:
    return read_table(PqpTable(database), database.source)


class PqpTable:
    place_form = "row {} of PRECURSOR"
    titles: Sequence[str] = ()
    has_decimal_commas = False

    def __init__(self, database: Database) -> None:
        self._database = database
        self._read = ["VERSION", _OF_TRANSITIONS, *_NAMES]
        database.index(_OF_TRANSITIONS, "PRECURSOR_ID")
        self._of_precursors, self._joins = self._cells("PRECURSOR"), ""
        for analyte in ("PEPTIDE", "COMPOUND"):
            self._join(analyte)
        self._of_transitions = self._cells("TRANSITION")
        self._of_transitions["Decoy"] = "max(PRECURSOR.DECOY, ifnull(TRANSITION.DECOY, 0))"
        self._tell_precursors_apart()
        self.columns = Columns([*self._of_precursors, *self._of_transitions])
        if self.columns.lacking:
            raise database.source.error(
                "", "it is a PQP whose transitions have no m/z or intensity"
            )
        database.lose_other_tables(self._read)
        self._lose_unmapped_transitions()

    def _cells(self, table: str) -> dict[str, str]:
        """The SQL for each column that a table gives, by its name."""
        cells = {
            name: f"{table}.{quoted(column)}"
            for column in self._database.columns(table)
            if column.upper() != "DECOY"  # which that of the precursor and the transition say
            and (name := _NAMES[table].get(column.upper(), f"{table}_{column}"))
        }
        for name, (owner, item, column, sign) in _LISTS.items():
            if owner == table and (mapping := self._mapping(owner, item)):
                cells[name] = (
                    f"(SELECT group_concat(i.{column}, '{sign}') FROM {mapping} m CROSS JOIN "
                    f"{item} i ON i.ID = m.{item}_ID WHERE m.{owner}_ID = {owner}.ID)"
                )
        return cells

    def _mapping(self, owner: str, item: str) -> str | None:
        """The table that maps items to their owners, if it is there and has rows."""
        database, mapping = self._database, f"{owner}_{item}_MAPPING"
        if not database.has(mapping) or not database.query(f"SELECT 1 FROM {mapping} LIMIT 1"):
            return None
        database.index(mapping, f"{owner}_ID")
        self._read += [mapping, item]
        return mapping

    def _join(self, analyte: str) -> None:
        if not (mapping := self._mapping("PRECURSOR", analyte)):
            return
        self._of_precursors |= self._cells(analyte)
        first = f"SELECT {analyte}_ID FROM {mapping} WHERE PRECURSOR_ID = PRECURSOR.ID LIMIT 1"
        self._joins += f" LEFT JOIN {analyte} ON {analyte}.ID = ({first})"
        sql = (
            f"SELECT 1 FROM {mapping} GROUP BY PRECURSOR_ID HAVING count(DISTINCT {analyte}_ID) > 1"
        )
        if self._database.query(f"{sql} LIMIT 1"):
            self._database.lose(f"the second {analyte.lower()} of a precursor")

    def _tell_precursors_apart(self) -> None:
        """Rows are grouped by TransitionGroupId, so where TRAML_ID is not unique the ID is that."""
        cells = self._of_precursors
        label = cells.get("TransitionGroupId", "NULL")
        sql = f"SELECT count(*) > count(DISTINCT nullif(nullif({label}, ''), 'NA')) FROM PRECURSOR"
        if self._database.query(sql)[0][0]:
            cells |= {"TransitionGroupId": "PRECURSOR.ID", "PRECURSOR_TRAML_ID": label}

    def _lose_unmapped_transitions(self) -> None:
        ((count,),) = self._database.query(
            f"SELECT count(*) FROM TRANSITION WHERE ID NOT IN (SELECT TRANSITION_ID FROM "
            f"{_OF_TRANSITIONS} WHERE PRECURSOR_ID IN (SELECT ID FROM PRECURSOR))"
        )
        if count:
            self._database.lose("a transition without a precursor", "TRANSITION", count)

    def jobs(self, wanted: Sequence[int], notes: Notes) -> Iterator[Job]:
        """A precursor's cells are fetched once, and not again with each of its transitions."""
        cells = [*self._of_precursors.values(), *self._of_transitions.values()]
        own = {at: cells[at] for at in wanted if at < len(self._of_precursors)}
        theirs = {at: cells[at] for at in wanted if at not in own}
        transitions = (
            f" LEFT JOIN {_OF_TRANSITIONS} link ON link.PRECURSOR_ID = PRECURSOR.ID"
            " LEFT JOIN TRANSITION ON TRANSITION.ID = link.TRANSITION_ID"
        )
        for page in self._database.pages("PRECURSOR", "ID", PAGE_PRECURSORS):
            found = [
                self._database.query(
                    f"SELECT PRECURSOR.rowid, {', '.join(selected.values())} FROM PRECURSOR{joins} "
                    "WHERE PRECURSOR.rowid BETWEEN ? AND ? ORDER BY 1",
                    min(page),
                    max(page),
                )
                for selected, joins in ((own, self._joins), (theirs, transitions))
            ]
            yield partial(self._rows, list(own), list(theirs), *found)

    def tidy(self, texts: Strings) -> Strings:
        return texts

    def _rows(
        self, own: list[int], theirs: list[int], precursors: list[Any], transitions: list[Any]
    ) -> Rows:
        rowids, *own_cells = zip(*precursors, strict=True)
        places, *their_cells = zip(*transitions, strict=True)
        owners = np.searchsorted(rowids, places)
        cells = {at: self._texts(at, found) for at, found in zip(theirs, their_cells, strict=True)}
        for at, found in zip(own, own_cells, strict=True):
            cells[at] = strings.take(self._texts(at, found), owners)
        return Rows(cells, np.array(places))

    def _texts(self, column: int, values: Sequence[object]) -> Strings:
        texts = strings.from_list(list(map(as_text, values)))
        if not strings.bytes_of(texts)[0].all():
            place = f"column {excerpt(self.columns.names[column])}"
            raise self._database.source.error(place, "a cell holds a NUL character: remove it")
        return texts
