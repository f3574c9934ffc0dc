"""The rows of a blib's RefSpectraPeakAnnotations, to peak annotations and back.

A row names a fragment as a molecule with a charge, and has no place for a mass error.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...model.ragged import Array
from ...standards import mzpaf
from .database import Row, as_text

_FURTHER = "formula", "inchiKey", "otherKeys", "charge", "adduct", "comment", "mzTheoretical"
COLUMNS = ["peakIndex", "name", *_FURTHER, "mzObserved"]

_SAME_PEAK = 1e-3  # in m/z, for a writer that rounds mzObserved
_MASS_ERROR = r"/-?[0-9.]+(?:ppm)?"
_ITEM = re.compile(r"(?:\[[^\]]*\]|\{[^}]*\}|[^,])+")  # up to a comma outside brackets
_PARTS = re.compile(
    rf"(?P<name>.+?)(?:\^(?P<charge>[0-9]{{1,4}}))?(?:{_MASS_ERROR})?(?:\*[0-9.]+)?"
)
_CONTROLS = dict.fromkeys(map(ord, "\0\t\r\n"), " ")


@lru_cache(4096)
def _is_mzpaf(text: str) -> bool:
    try:
        return bool(mzpaf.parse_annotations(text))
    except mzpaf.AnnotationError:
        return False


def cells(rows: list[Row], mz: Array) -> tuple[dict[str, dict[int, str]], int]:
    """A spectrum's annotations and further columns, and how many rows are of none of its peaks."""
    by_peak = defaultdict(list)
    for row in rows:
        index = _peak_of(row, mz)
        by_peak[index].append({} if index is None else _texts(row, mz[index]))
    strays = len(by_peak.pop(None, ()))
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for index, items in by_peak.items():
        assert index is not None
        for column in {column for item in items for column in item}:
            found[column][index] = ",".join(item.get(column, "") for item in items)
    return found, strays


def _peak_of(row: Row, mz: Array) -> int | None:
    """The m/z outranks the index, which some writers count from 1."""
    index, observed = row.get("peakIndex"), row.get("mzObserved")
    is_valid = isinstance(index, int) and 0 <= index < len(mz)
    if not isinstance(observed, int | float) or not observed or not len(mz):
        return index if is_valid else None
    if not is_valid or not abs(mz[index] - observed) <= _SAME_PEAK:
        index = int(np.argmin(np.abs(mz - observed)))
    return index if abs(mz[index] - observed) <= _SAME_PEAK else None


def _texts(row: Row, mz: float) -> dict[str, str]:
    """The annotation under "", and those cells of a row that it does not say."""
    texts = {name: as_text(row[name]).translate(_CONTROLS) for name in _FURTHER if row.get(name)}
    if row.get("mzTheoretical") == mz:
        del texts["mzTheoretical"]
    name = as_text(row.get("name")).translate(_CONTROLS)
    charge = texts.get("charge", "").lstrip("-")
    ion = f"{name.rstrip('+')}^{charge}".removesuffix("^1").removesuffix("^")  # as y7++ is y7^2
    comment = _PARTS.fullmatch(texts.get("comment", ""))
    if comment and comment["name"] == name:  # the whole of an annotation, as `rows` writes it
        ion = texts.pop("comment")
    elif not _is_mzpaf(ion):
        return {"": name or texts.get("formula") or texts.get("comment") or "?", **texts}
    texts.pop("charge", None)
    if re.fullmatch(r"\[M[+-][0-9]*H?\][0-9]*[+-]?", texts.get("adduct", "")):
        del texts["adduct"]
    return {"": ion, **texts}


def rows(annotation: str) -> Iterator[tuple[str, int, str]]:
    """The name, the unsigned charge and the comment of each fragment in a peak's annotation."""
    if not _is_mzpaf(re.sub(_MASS_ERROR, "", annotation)):
        yield annotation, 1, annotation
        return
    for item in _ITEM.findall(annotation):
        if item != "?" and (parts := _PARTS.fullmatch(item)):
            is_said = parts.end("charge" if parts["charge"] else "name") == len(item)
            yield parts["name"], int(parts["charge"] or 1), "" if is_said else item
