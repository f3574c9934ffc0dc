"""A library as a partitioned Dask DataFrame."""

import pickle
from collections.abc import Sequence
from contextlib import nullcontext
from functools import cache
from typing import Any

import pyarrow as pa

from ..errors import UsageError, import_extra
from ..library.library import Library, open
from ..library.table import Tabulator
from ..system.locations import Location, StorageOptions

_PEAK_COLUMNS = ("mz", "intensity")


class _Pickled(bytes):
    """A library as bytes, or the scheduler would need the file too, to unpickle the graph."""

    def __repr__(self) -> str:
        return "<a pickled library>"  # Dask logs the arguments of a task, and these hold secrets

    __str__ = __repr__


def to_dask(
    library: Library | Location,
    terms: Sequence[str] = (),
    *,
    peaks: bool = True,
    partition_size: int = 50_000,
    storage_options: StorageOptions = None,
) -> Any:
    """A lazy Dask DataFrame with the columns of `Library.table`, indexed by position.

    Each task opens the file at its path or URL, and fails if it has changed since this call.

    Args:
        library: An open library, or the path or URL of an HDF5 library.
        terms: Further columns: accessions, names, or the names of "other attributes".
        peaks: Add the columns `mz` and `intensity`, with a numpy array in each cell.
        partition_size: The number of spectra in a partition.
        storage_options: fsspec's options for a URL, such as headers or keys. They are never shown.
    """
    dask = import_extra("dask", "dask", "to_dask")
    dataframe = import_extra("dask.dataframe", "dask", "to_dask")
    if partition_size < 1:
        raise UsageError(f"partition_size must be at least 1, not {partition_size}")
    terms = (terms,) if isinstance(terms, str) else tuple(terms)
    with (
        nullcontext(library)
        if isinstance(library, Library)
        else open(library, storage_options=storage_options)
    ) as opened:
        pickled, positions = _Pickled(pickle.dumps(opened)), range(len(opened))
        empty = Tabulator(opened._open_reader(), None, terms, peaks).whole(range(0))
    _list_types().update((one.name, one.type) for one in empty.schema if one.type.num_fields)
    starts = positions[::partition_size] or [0]
    with dask.config.set({"dataframe.convert-string": False}):  # it would print the arrays
        return dataframe.from_map(
            _partition,
            [positions[start : start + partition_size] for start in starts],
            args=(pickled, terms, peaks),
            meta=_frame(empty, range(0)),
            divisions=(*starts, positions[-1]) if positions else None,
            label="read-mzspeclib",
        )


def _partition(
    positions: range,
    pickled: bytes,
    terms: Sequence[str],
    peaks: bool,
    columns: list[str] | None = None,
) -> Any:
    """Dask passes the `columns` that a computation uses, so unused peaks are never decoded."""
    peaks = peaks and (columns is None or any(name in columns for name in _PEAK_COLUMNS))
    with pickle.loads(pickled) as library:
        table = Tabulator(library._open_reader(), None, terms, peaks).whole(positions)
    frame = _frame(table, positions)
    return frame if columns is None else frame[columns]


def _frame(table: pa.Table, positions: range) -> Any:
    """The types are nullable, so that they don't depend on what a partition happens to lack."""
    pandas = import_extra("pandas", "dask", "to_dask")
    types = {
        pa.int16(): pandas.Int16Dtype(),
        pa.int64(): pandas.Int64Dtype(),
        pa.bool_(): pandas.BooleanDtype(),
        pa.string(): pandas.StringDtype("pyarrow"),
    }
    return table.to_pandas(types_mapper=types.get).set_axis(pandas.RangeIndex.from_range(positions))


@cache
def _list_types() -> dict[str, pa.DataType]:
    """The types of our columns of arrays, by name, which Dask is taught to consult.

    To pandas these hold mere objects, for which `to_parquet` can't work out a schema. An Arrow type
    in pandas would tell it, but would also make a Python list of each cell.
    """
    pandas = import_extra("pandas", "dask", "to_dask")
    dispatch = import_extra("dask.dataframe.dispatch", "dask", "to_dask").pyarrow_schema_dispatch
    usual = dispatch.dispatch(pandas.DataFrame)
    types: dict[str, pa.DataType] = {}

    def schema_of(sample: Any, **options: Any) -> pa.Schema:
        lists = {
            name: pandas.array([None] * len(sample), pandas.ArrowDtype(types[name]))
            for name, dtype in sample.dtypes.items()
            if name in types and pandas.api.types.is_object_dtype(dtype)
        }
        return usual(sample.assign(**lists), **options)

    dispatch.register(pandas.DataFrame, schema_of)
    return types
