"""Tables that go together are equally long, and the last offsets are their tables' ends."""

from collections.abc import Mapping

import numpy as np

from . import layout
from .tables import Table

_AS_LONG_AS = {  # another table, but for some rows
    "peaks/lists": ("spectra/entries", 0),
    "peaks/intensity": ("peaks/mz", 0),
    "peaks/cells": ("peaks/mz", 0),
    "index/precursor": ("spectra/entries", 1),
}
_ENDS_AT = {
    target: (name, field)
    for name, targets in layout.OFFSETS.items()
    for field, target in targets.items()
}


def check_length(table: Table, tables: Mapping[str, Table]) -> None:
    if table.name in _AS_LONG_AS:
        other, fewer = _AS_LONG_AS[table.name]
        if table.rows != (rows := max(tables[other].rows - fewer, 0)):
            raise table.damaged(f"has {table.rows:,} rows, not {rows:,}")
    if table.name in _ENDS_AT:
        other, field = _ENDS_AT[table.name]
        offsets = tables[other]
        (last,) = np.frombuffer(offsets.read(offsets.rows - 1, offsets.rows), offsets.dtype)
        if last[field] != table.rows:
            raise table.damaged(f"does not end where {other} says it does")
