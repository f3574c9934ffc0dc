"""What a kind of transition table is made of: its rows, and its columns."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import pyarrow as pa

from ...model.inheritance import Header
from .transitions import Transitions

TEXT, FLOAT, INTEGER = pa.string(), pa.float64(), pa.int64()


class Of(IntEnum):
    """What a column has one cell for. The writer repeats them over the rows."""

    PRECURSOR = 0  # each spectrum of the batch
    ION = 1  # each of the distinct `Transitions.ions`
    PEAK = 2  # each peak of the batch


class Column(NamedTuple):
    name: str
    type: Any  # in Parquet. The cells may be texts that spell it, and null is an empty cell.
    of: Of
    cells: Callable[[Transitions], Any]


class Dialect(NamedTuple):
    title: str  # for warnings
    columns: Callable[[Header, str], Sequence[Column]]  # for a library, in tsv, csv or parquet
