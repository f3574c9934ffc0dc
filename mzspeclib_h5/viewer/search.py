"""The one search box: the ways in which a text can be read, and what each finds."""

import re
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import MzSpecLibWarning, UsageError, excerpt
from ..library.keys import Integers
from ..library.library import Library
from ..standards.usi import parse_usi

_PPM = 20
_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,20})?"
_RANGE = rf"({_NUMBER}) *(?:-|\N{{EN DASH}}|\.\.) *({_NUMBER})"
# Criteria of `find`, with the texts that they are tried on. A peptide has an index. The others
# scan the library, so the likeliest come first.
_SHAPES = [
    ("inchikey", "[A-Z]{14}-[A-Z]{10}-[A-Z]"),
    ("peptide", r"[A-Za-z]+|(?=.*[A-Z].*[A-Z])(?:.*[\[({+/].*|[A-Za-z_.-]+)"),
    ("formula", "(?=.*[0-9])(?:[A-Z][a-z]?[0-9]{0,3})+"),
    ("protein", r"(?=.*[A-Za-z])(?=.*[0-9|_])[\w.|-]+"),
    ("text", "(?s).*"),
    ("inchikey", "[A-Z]{14}"),
    ("protein", r"[0-9]+|(?=.*[A-Za-z])[^\s\[]+"),
]
_FILTERS = threading.Lock()  # those of warnings belong to the whole process
_LABELS = {"inchikey": "InChIKey", "text": "part of a name"}


class Reading(NamedTuple):
    id: str
    label: str  # which follows "by"
    find: Callable[[], Integers]


class Found(NamedTuple):
    keys: Integers
    tried: list[Reading]  # the last of which found the keys, if there are any
    untried: list[Reading]
    complaint: str | None  # why a reading that was tried could make nothing of the text


def search(library: Library, text: str, only: str | None) -> Found:
    """What the first reading finds that finds anything. With `only`, what that one finds."""
    readings = _readings(library, text)
    if only and only not in [reading.id for reading in readings]:
        raise UsageError(f"{excerpt(text)} can't be searched for by {excerpt(only)}")
    keys, tried, complaint = np.zeros(0, np.int64), [], None
    for reading in readings:
        if only in (None, reading.id) and not len(keys):
            tried.append(reading)
            try:
                keys = reading.find()
            except (UsageError, MzSpecLibWarning) as error:  # a seeming peptide may be a name
                complaint = str(error)
    untried = [reading for reading in readings if reading not in tried]
    return Found(keys, tried, untried, None if len(keys) else complaint)


def _readings(library: Library, text: str) -> list[Reading]:
    if text.lower().startswith("mzspec:"):
        parse_usi(text)  # which says what is wrong with it
        return [Reading("usi", "USI", partial(library.find, usi=text))]
    readings = []
    if re.fullmatch("-?[0-9]{1,19}", text):
        keys = np.array([int(text)] if int(text) in library else [], np.int64)
        readings.append(Reading("key", "key", lambda: keys))
    if window := _window(text):
        label = "precursor m/z {:.8g} to {:.8g}".format(*window)
        readings.append(Reading("mz", label, partial(library.find, precursor_mz=window)))
    for criterion in dict.fromkeys(name for name, shape in _SHAPES if re.fullmatch(shape, text)):
        asked: dict[str, Any] = {criterion: text}
        label = _LABELS.get(criterion, criterion)
        find = partial(_strictly, library.find) if criterion == "peptide" else library.find
        readings.append(Reading(criterion, label, partial(find, **asked)))
    return readings


def _strictly(find: Callable[..., Integers], **asked: Any) -> Integers:
    """Raise the warning that a peptide is not understood, so that the page can show it."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("error", "a peptide is not understood", MzSpecLibWarning)
        return find(**asked)


def _window(text: str) -> tuple[float, float] | None:
    """A range as it is given. For one number: all that round to it, and some ppm at the least."""
    if ends := re.fullmatch(_RANGE, text):
        low, high = sorted(map(float, ends.groups()))
        return low, high
    if not re.fullmatch(_NUMBER, text):
        return None
    middle, decimals = float(text), len(text.partition(".")[2])
    width = max(0.5 / 10**decimals, middle * _PPM / 1e6)
    return middle - width, middle + width
