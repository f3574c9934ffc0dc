"""What a kind of transition table is made of: its rows, and its columns."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import pyarrow as pa

from ...errors import Notes
from ...model.inheritance import Header
from ..exporting.flat import Flat
from .transitions import Transitions

TEXT, FLOAT, INTEGER = pa.string(), pa.float64(), pa.int64()


class Of(IntEnum):
    """What a column has one cell for. The writer repeats them over the rows."""

    PRECURSOR = 0  # each spectrum of the batch
    ION = 1  # each of the distinct `Transitions.ions`
    PEAK = 2  # each peak of the batch
    ROW = 3


class Column(NamedTuple):
    name: str
    type: Any  # in Parquet. The cells may be texts that spell it, and null is an empty cell.
    of: Of
    cells: Callable[[Any], Any]  # from the dialect's `Transitions`
    is_optional: bool = False  # so it is left out if all its cells are empty
    blank: str | None = None  # what is written for an empty cell


class Dialect(NamedTuple):
    title: str  # for warnings
    columns: Callable[[Header, str], Sequence[Column]]  # for a library, in tsv, csv or parquet
    rows: Callable[[Flat], Transitions] = Transitions.of_all_peaks
    reads_quotes: bool = True  # or else no cell may hold the delimiter or a line break
    review: Callable[[Notes], None] = lambda notes: None  # once the whole library has been seen
