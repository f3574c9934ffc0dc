"""The rows of a blib's RefSpectraPeakAnnotations, to peak annotations and back.

A row names a fragment as a molecule with a charge. What more an annotation says is its comment.
"""

import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model.ragged import Array
from ...standards import mzpaf
from .database import Row, as_text

_FURTHER = "formula", "inchiKey", "otherKeys", "charge", "adduct", "comment", "mzTheoretical"
COLUMNS = ["peakIndex", "name", *_FURTHER, "mzObserved"]

_SAME_PEAK = 1e-3  # in m/z, for a writer that rounds mzObserved
_ITEM = re.compile(r"(?:\[[^\]]*\]|\{[^}]*\}|, |[^,])+")  # up to a comma that is not in a name
_PARTS = re.compile(
    r"(?P<name>.+?)(?:\^(?P<charge>[1-9][0-9]?))?"
    r"(?:/(?P<error>[+-]?[0-9]{1,4}(?:\.[0-9]+)?)(?P<ppm>ppm)?)?(?:\*[0-9.]+)?"
)
_PLAIN_ION = re.compile(r"[abcxyz][1-9][0-9]*(?:-H2O|-NH3)?(?:\^[2-9])?")
_CONTROLS = re.compile("[\0\t\r\n]")
_PROTONS = re.compile(r"\[M[+-][0-9]*H?\][0-9]*[+-]?")  # an adduct that the charge says


@lru_cache(4096)
def _is_mzpaf(text: str) -> bool:
    try:
        return bool(mzpaf.parse_annotations(text))
    except mzpaf.AnnotationError:
        return False


def cells(rows: list[Row], mz: Array) -> tuple[dict[str, dict[int, str]], int]:
    """A spectrum's annotations and further columns, and how many rows are of none of its peaks."""
    by_peak, strays = defaultdict(list), 0
    values = mz.tolist() if rows else []
    for row in rows:
        if (index := _peak_of(row, values)) is None:
            strays += 1
            continue
        if row.get("mzTheoretical") == values[index]:
            del row["mzTheoretical"]
        by_peak[index].append(_texts(*map(row.get, ("name", *_FURTHER))))
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for index, items in by_peak.items():
        for column, text in (items[0] if len(items) == 1 else _joined(items)).items():
            found[column][index] = text
    return found, strays


def _joined(items: list[dict[str, str]]) -> dict[str, str]:
    columns = {column for item in items for column in item}
    return {column: ",".join(item.get(column, "") for item in items) for column in columns}


def _peak_of(row: Row, mz: list[float]) -> int | None:
    """The m/z outranks the index, which some writers count from 1."""
    index, observed = row.get("peakIndex"), row.get("mzObserved")
    if not isinstance(index, int) or not 0 <= index < len(mz):
        index = None
    if not isinstance(observed, int | float) or not observed or not mz:
        return index
    if index is None or not abs(mz[index] - observed) <= _SAME_PEAK:
        index = int(np.argmin(np.abs(np.array(mz) - observed)))
    return index if abs(mz[index] - observed) <= _SAME_PEAK else None


@lru_cache(4096)
def _texts(*cells: object) -> dict[str, str]:
    """From a row's name and further cells: the annotation under "", and what that does not say."""
    named = zip(("name", *_FURTHER), cells, strict=True)
    texts = {column: _CONTROLS.sub(" ", as_text(cell)) for column, cell in named if cell}
    name = texts.pop("name", "")
    comment = _PARTS.fullmatch(texts.get("comment", ""))
    if comment and comment["name"] == name:  # the whole of an annotation, as we write it
        ion = texts.pop("comment")
        if comment["error"]:
            texts.pop("mzTheoretical", None)
    else:
        charge = texts.get("charge", "1").lstrip("-")
        ion = f"{name.rstrip('+')}^{charge}".removesuffix("^1")  # as y7++ is y7^2
        if not _is_mzpaf(ion):
            return {"": name or texts.get("formula") or texts.get("comment") or "?", **texts}
    texts.pop("charge", None)
    if _PROTONS.fullmatch(texts.get("adduct", "")):
        del texts["adduct"]
    return {"": ion, **texts}


class Fragment(NamedTuple):
    name: str
    charge: int  # without its sign
    comment: str  # the whole annotation, unless the name and the charge say it all
    error: float  # observed minus theoretical m/z
    relative_error: float


def fragments(annotation: str) -> list[Fragment]:
    """Those that a peak's annotation names, whether or not it is mzPAF."""
    found = []
    for item in _ITEM.findall(annotation):
        if item.strip("? ") and (parts := _PARTS.fullmatch(item)):
            error = float(parts["error"] or 0)
            errors = (0, error * 1e-6) if parts["ppm"] else (error, 0)
            comment = "" if _PLAIN_ION.fullmatch(item) else item
            found.append(Fragment(parts["name"], int(parts["charge"] or 1), comment, *errors))
    return found
