"""The peaks of one spectrum: from what users give to what it holds, and back."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import UsageError

Floats: TypeAlias = NDArray[np.float64]
# For each peak: its annotation, and its further cells with a tab before each. None is no cell.
Cells: TypeAlias = tuple[Sequence[str | None], Sequence[str | None]]


def given_peaks(mz: ArrayLike, intensity: ArrayLike) -> tuple[Floats, Floats]:
    peaks = np.array(mz, np.float64), np.array(intensity, np.float64)
    if peaks[0].ndim != 1 or peaks[0].shape != peaks[1].shape:
        raise UsageError(
            f"mz and intensity must be flat and equally long, "
            f"not of shapes {peaks[0].shape} and {peaks[1].shape}"
        )
    return peaks


def given_cells(
    count: int, annotations: Iterable[object] | None, columns: Iterable[Iterable[object]]
) -> Cells:
    def texts(column: Iterable[object], what: str) -> list[str]:
        cells = ["" if cell is None else str(cell) for cell in column]
        if len(cells) != count:
            raise UsageError(f"{what} has {len(cells)} values for {count} peaks")
        if any(sign in "".join(cells) for sign in "\t\r\n"):
            raise UsageError(f"{what} holds a tab or a line break, which no peak cell may")
        return cells

    labels = [""] * count if annotations is None else texts(annotations, "annotations")
    further = [texts(column, "a peak column") for column in columns]
    if not further:
        return [label or None for label in labels], [None] * count
    return labels, ["\t" + "\t".join(row) for row in zip(*further, strict=True)]


def columns_of(cells: Cells) -> list[list[str]]:
    """The further cells by column."""
    further = cells[1]
    if not any(further):
        return []
    if all(further):  # as a rule each row has one cell, and a single split gives the column
        column = "".join(cast("Sequence[str]", further)).split("\t")[1:]
        if len(column) == len(further):
            return [column]
    rows = [(row or "").split("\t") for row in further]
    return [list(column) for column in zip_longest(*rows, fillvalue="")][1:]
