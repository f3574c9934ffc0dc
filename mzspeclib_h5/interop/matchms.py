"""Spectra to and from matchms."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import FormatError, import_extra
from ..model import notation
from ..model.attributes import Attribute, Attributes, as_attributes, spell, with_pairs
from ..model.entries import Spectrum
from ..standards import terms, vocabulary

_POLARITY = "MS:1000465"
_SPECTRUM_TERMS = {
    "compound_name": terms.SPECTRUM_NAME,
    "precursor_mz": terms.SELECTED_ION_MZ,
    "charge": terms.CHARGE,
    "ionmode": _POLARITY,
    "ms_level": "MS:1000511",
    "collision_energy": "MS:1000045",
    "retention_time": terms.RETENTION_TIME[0],
    "num_peaks": terms.NUMBER_OF_PEAKS,
    "usi": terms.USI,
}
_ANALYTE_TERMS = {
    "peptide_sequence": terms.STRIPPED_SEQUENCE,
    "proforma": terms.PROFORMA_ION,
    "formula": "MS:1000866",
    "adduct": "MS:1002813",
    "smiles": "MS:1000868",
    "inchi": "MS:1003403",
    "inchikey": "MS:1002894",
}
_TERMS = _SPECTRUM_TERMS | _ANALYTE_TERMS
_KEYS = {accession: key for key, accession in _TERMS.items()}
_ION_MODES = {"positive": "positive scan", "negative": "negative scan"}
_NUMBERS: dict[str | None, str] = {"float": notation.NUMBER, "int": r"^(-?[0-9]+)$"}
_LIBRARY_KEY = "library_spectrum_key"
_COMMENTS = "peak_comments"
_UNIT = "_unit"  # after the key whose unit it is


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
        _COMMENTS: _peak_comments(spectrum) or None,
    }
    stated.update({key: [fact] for key, fact in facts.items() if fact is not None})
    for key, values in pairs.items():  # which must not hide a term
        stated[f"other_{key}" if key in stated or key == _COMMENTS else key] += values
    return {key: values[0] if len(values) == 1 else values for key, values in stated.items()}


def _fields(attributes: Attributes) -> Iterator[tuple[str, Any, bool]]:
    """Each key with its value, and whether it is that of an "other attribute"."""
    names = {a.group: a.text for a in attributes if a.accession == terms.OTHER_NAME}
    paired = {a.group for a in attributes if a.accession == terms.OTHER_VALUE} & set(names) - {None}
    measured: dict[int | None, str] = {}
    for a in attributes:
        if a.accession == terms.UNIT and a.group in measured:
            yield measured[a.group] + _UNIT, a.value, a.group in paired
        elif a.accession == terms.OTHER_VALUE and a.group in paired:
            measured[a.group] = _matchms_key(names[a.group])
            yield measured[a.group], a.text, True
        elif a.accession != terms.OTHER_NAME or a.group not in paired:
            measured[a.group] = _KEYS.get(a.accession) or _matchms_key(a.name)
            is_mode = a.accession == _POLARITY and a.value in _ION_MODES.values()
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


def from_matchms(spectrum: Any) -> Spectrum:
    """A spectrum without a key. Metadata that fits no term becomes "other attribute" pairs.

    A value gets a unit only if `<key>_unit` names one.
    """
    metadata, mz = dict(spectrum.metadata), spectrum.peaks.mz
    comments = metadata.pop(_COMMENTS) if isinstance(metadata.get(_COMMENTS), Mapping) else {}
    annotations, strays = _annotations(mz.tolist(), comments)
    own, analyte = _taken(metadata, _SPECTRUM_TERMS), _taken(metadata, _ANALYTE_TERMS)
    return Spectrum(
        mz=mz,
        intensity=spectrum.peaks.intensities,
        attributes=with_pairs(own, [*metadata.items(), *strays]),
        analytes=[analyte] if analyte else [],
        annotations=annotations,
    )


def _annotations(
    mz: list[float], comments: Mapping[Any, Any]
) -> tuple[list[str | None], list[tuple[str, Any]]]:
    """Each peak's comment, and the comments that no peak's cell can hold."""
    peaks, cells, strays = set(mz), {}, []
    for place, comment in comments.items():
        number = notation.part(notation.NUMBER, str(place))
        if number and float(number) in peaks and str(comment).isprintable():
            cells[float(number)] = str(comment)
        else:
            strays.append((f"peak comment at {place}", comment))
    return [cells.get(value) for value in mz], strays


def _taken(metadata: dict[str, Any], accessions: Mapping[str, str]) -> list[Attribute]:
    """Take out of the metadata what fits these terms."""
    found: list[tuple[str, Any]] = []
    for key, accession in accessions.items():
        if (text := _fitting(accession, metadata.get(key))) is not None:
            del metadata[key]
            unit = vocabulary.bundled().named(str(metadata.get(key + _UNIT)))
            if unit and unit.accession.startswith("UO:"):
                found.append((accession, (text, metadata.pop(key + _UNIT))))
            else:
                found.append((accession, text))
    return as_attributes(found)


def _fitting(accession: str, value: object) -> str | None:
    """The value as text, if it is of the term's type."""
    if not isinstance(value, str | int | float | np.number):
        return None
    text = spell("", value)
    if accession == _POLARITY:
        return _ION_MODES.get(text.lower())
    term = vocabulary.bundled().get(accession)
    pattern = _NUMBERS.get(term.value_type if term else None)
    return text if pattern is None or notation.part(pattern, text) else None
