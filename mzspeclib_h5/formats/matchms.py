"""Spectra from matchms, whose objects are a source like any other."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model import no_value, notation
from ..model.attributes import Attribute, as_attributes, spell, with_pairs
from ..model.entries import Spectrum
from ..standards import terms, vocabulary

SPECTRUM_TERMS = {
    "compound_name": terms.SPECTRUM_NAME,
    "precursor_mz": terms.SELECTED_ION_MZ,
    "charge": terms.CHARGE,
    "ionmode": terms.POLARITY,
    "ms_level": "MS:1000511",
    "collision_energy": terms.COLLISION_ENERGY,
    "retention_time": terms.ELUTION_TIME,
    "num_peaks": terms.NUMBER_OF_PEAKS,
    "usi": terms.USI,
}


ANALYTE_TERMS = {
    "peptide_sequence": terms.STRIPPED_SEQUENCE,
    "proforma": terms.PROFORMA_ION,
    "formula": terms.FORMULA,
    "adduct": terms.ADDUCT,
    "smiles": terms.SMILES,
    "inchi": "MS:1003403",
    "inchikey": terms.INCHIKEY,
}


ION_MODES = {"positive": "positive scan", "negative": "negative scan"}


_NUMBERS: dict[str | None, str] = {"float": notation.NUMBER, "int": r"^(-?[0-9]+)$"}


COMMENTS = "peak_comments"


UNIT = "_unit"  # after the key whose unit it is


def from_matchms(spectrum: Any) -> Spectrum:
    """A spectrum without a key. Metadata that fits no term becomes "other attribute" pairs.

    A value gets a unit only if `<key>_unit` names one.
    """
    metadata, mz = dict(spectrum.metadata), spectrum.peaks.mz
    comments = metadata.pop(COMMENTS) if isinstance(metadata.get(COMMENTS), Mapping) else {}
    annotations, strays = _annotations(mz.tolist(), comments)
    own, analyte = _taken(metadata, SPECTRUM_TERMS), _taken(metadata, ANALYTE_TERMS)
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
            unit = vocabulary.bundled().named(str(metadata.get(key + UNIT)))
            if unit and unit.accession.startswith("UO:"):
                found.append((accession, (text, metadata.pop(key + UNIT))))
            else:
                found.append((accession, text))
    return as_attributes(found)


def _fitting(accession: str, value: object) -> str | None:
    """The value as text, if it is one and of the term's type."""
    if not isinstance(value, str | int | float | np.number):
        return None
    text = spell("", value)
    if accession != terms.SPECTRUM_NAME and re.search(no_value.pattern(accession), text):
        return None
    if accession == terms.POLARITY:
        return ION_MODES.get(text.lower())
    term = vocabulary.bundled().get(accession)
    pattern = _NUMBERS.get(term.value_type if term else None)
    return text if pattern is None or notation.part(pattern, text) else None
