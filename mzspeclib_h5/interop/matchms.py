"""Spectra for matchms."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import FormatError, import_extra
from ..formats.matchms import ANALYTE_TERMS, COMMENTS, ION_MODES, SPECTRUM_TERMS, UNIT
from ..model.attributes import Attributes
from ..model.entries import Spectrum
from ..standards import terms

_TERMS = SPECTRUM_TERMS | ANALYTE_TERMS
_KEYS = {accession: key for key, accession in _TERMS.items()}
_LIBRARY_KEY = "library_spectrum_key"


def to_matchms(spectrum: Spectrum) -> Any:
    """A `matchms.Spectrum`, with the peaks sorted by m/z as matchms demands.

    Every attribute becomes metadata, and a repeated one a list. A unit goes to `<key>_unit`, and
    the annotations to `peak_comments`. Peak columns past the annotation stay behind.
    """
    matchms = import_extra("matchms", "matchms", "to_matchms")
    if np.isnan(spectrum.mz).any():
        raise FormatError(f"{spectrum!r} has an m/z that is no number, so it can't be sorted")
    order = np.argsort(spectrum.mz, kind="stable")
    return matchms.Spectrum(
        spectrum.mz[order],
        spectrum.intensity[order],
        _metadata(spectrum),
        metadata_harmonization=False,  # it drops and rewrites values
    )


def _metadata(spectrum: Spectrum) -> dict[str, Any]:
    sections = [spectrum.attributes, *(one.attributes for one in spectrum.analytes.values())]
    for one in spectrum.interpretations.values():
        sections += [one.attributes, *(member.attributes for member in one.members.values())]
    stated: dict[str, list[Any]] = defaultdict(list)
    pairs: dict[str, list[Any]] = defaultdict(list)
    for section in sections:
        for key, value, is_pair in _fields(section):
            (pairs if is_pair else stated)[key].append(value)
    facts = {
        "compound_name": spectrum.name,
        "precursor_mz": spectrum.precursor_mz,
        "charge": spectrum.precursor_charge,
        _LIBRARY_KEY: spectrum.key,
        COMMENTS: _peak_comments(spectrum) or None,
    }
    stated.update({key: [fact] for key, fact in facts.items() if fact is not None})
    for key, values in pairs.items():  # which must not hide a term
        stated[f"other_{key}" if key in stated or key == COMMENTS else key] += values
    return {key: values[0] if len(values) == 1 else values for key, values in stated.items()}


def _fields(attributes: Attributes) -> Iterator[tuple[str, Any, bool]]:
    """Each key with its value, and whether it is that of an "other attribute"."""
    names = {a.group: a.text for a in attributes if a.accession == terms.OTHER_NAME}
    paired = {a.group for a in attributes if a.accession == terms.OTHER_VALUE} & set(names) - {None}
    measured: dict[int | None, str] = {}
    for a in attributes:
        if a.accession == terms.UNIT and a.group in measured:
            yield measured[a.group] + UNIT, a.value, a.group in paired
        elif a.accession == terms.OTHER_VALUE and a.group in paired:
            measured[a.group] = _matchms_key(names[a.group])
            yield measured[a.group], a.text, True
        elif a.accession != terms.OTHER_NAME or a.group not in paired:
            measured[a.group] = _KEYS.get(a.accession) or _matchms_key(a.name)
            is_mode = a.accession == terms.POLARITY and a.value in ION_MODES.values()
            yield measured[a.group], str(a.value).split()[0] if is_mode else a.value, False


@lru_cache(maxsize=4096)
def _matchms_key(name: str) -> str:
    """matchms respells keys, and refuses two that then agree."""
    (key,) = import_extra("matchms", "matchms", "to_matchms").Metadata({name: None}).keys()
    return key


def _peak_comments(spectrum: Spectrum) -> dict[float, str]:
    comments: dict[float, str] = {}
    for mz, annotation in zip(spectrum.mz.tolist(), spectrum.annotations, strict=True):
        if annotation:
            comments[mz] = f"{comments[mz]},{annotation}" if mz in comments else annotation
    return comments
