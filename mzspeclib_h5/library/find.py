"""Answers `Library.find`. An index proposes positions, and the spectra themselves confirm them."""

import math
import operator
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UsageError
from ..hdf5 import index_rules, layout, text_index
from ..hdf5.reader import Reader
from ..model import notation
from ..model.attributes import Attributes
from ..model.entries import Spectrum, spectrum_of
from ..model.ragged import Array
from ..standards import terms
from ..standards.usi import UsiError, parse_usi

DEFAULT_PPM = 10.0

# What an index proposes: positions that are certain, and others with the test that they must pass.
# None stands for all that the criteria before it have left.
Proposal = tuple[Array, Array | None, Callable[[Spectrum], bool]]
_NONE = np.zeros(0, np.int64)


def precursor_range(
    mz: Any, ppm: float | None, tolerance: float | None
) -> tuple[float, float] | None:
    widths = [width for width in (ppm, tolerance) if width is not None]
    if len(widths) > 1:
        raise UsageError("give ppm or tolerance, not both")
    is_range = isinstance(mz, Sized) and getattr(mz, "ndim", 1) > 0
    if widths and (mz is None or is_range):
        raise UsageError("ppm and tolerance need a single precursor m/z to lie around")
    if mz is None:
        return None
    if is_range:
        if isinstance(mz, str) or len(mz) != 2:
            raise UsageError("the precursor m/z is one number, or a range of two")
        low, high = map(float, mz)
    else:
        middle = float(mz)
        relative = abs(middle) * (DEFAULT_PPM if ppm is None else float(ppm)) / 1e6
        width = relative if tolerance is None else float(tolerance)
        low, high = middle - width, middle + width
    if not low <= high:
        raise UsageError(f"the precursor range from {low} to {high} is empty")
    return low, high


@dataclass(frozen=True)
class Query:
    window: tuple[float, float] | None = None
    charge: int | None = None
    name: str | None = None
    peptide: str | None = None
    usi: str | None = None
    where: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        for what, text in (("name", self.name), ("peptide", self.peptide), ("usi", self.usi)):
            if not isinstance(text, str | None):
                raise TypeError(f"{what} must be one string, not {type(text).__name__}")
        if self.where is not None and not isinstance(self.where, Mapping):
            raise TypeError("where must map terms to values, as in {'charge state': 2}")

    def positions(self, reader: Reader) -> Array:
        """The ascending positions of the spectra that meet every criterion."""
        found: Array | None = None
        for certain, doubtful, confirms in self._proposals(reader):
            if found is not None:
                certain = np.intersect1d(found, certain)
                doubtful = found if doubtful is None else np.intersect1d(found, doubtful)
            assert doubtful is not None
            confirmed = [at for at in doubtful.tolist() if confirms(_spectrum(reader, at))]
            found = (np.union1d(certain, confirmed) if confirmed else certain).astype(np.int64)
            found.sort()
            if len(found) and found[-1] >= reader.spectra.count:
                raise reader.by_precursor.table.damaged("points past the spectra")
        if self.where:
            from .where import matching

            return matching(reader, self.where, found)
        return np.arange(reader.spectra.count) if found is None else found

    def _proposals(self, reader: Reader) -> Iterator[Proposal]:
        if self.name is not None:
            yield _NONE, text_index.with_name(reader, self.name), lambda s: s.name == self.name
        if self.peptide is not None:
            yield _by_peptide(reader, self.peptide)
        if self.usi is not None:
            yield _by_usi(reader, self.usi)
        charge = None if self.charge is None else operator.index(self.charge)
        if self.window is not None:
            yield _by_precursor(reader, *self.window, charge)
        elif charge is not None and (self.name, self.peptide, self.usi) == (None, None, None):
            yield _by_charge(reader, charge)
        elif charge is not None:  # the few spectra that are left can say their charge themselves
            yield _NONE, None, lambda spectrum: spectrum.precursor_charge == charge


def _spectrum(reader: Reader, position: int) -> Spectrum:
    return spectrum_of(*reader.spectrum(position, peaks=False), reader.sets)


def _by_precursor(reader: Reader, low: float, high: float, charge: int | None) -> Proposal:
    """The index rounds to float32. Only a row that equals an end of the range is in doubt."""
    first, last = array("f", [low, high])
    index = reader.by_precursor
    stop = (
        index.table.rows if last == math.inf else index.count_below(math.nextafter(last, math.inf))
    )
    rows = index.rows(index.count_below(first), stop)
    if charge is not None:
        rows = rows[_has_charge(rows, charge)]
    positions, at_an_end = rows["position"], _NONE
    if len(rows) and (rows["mz"][0] == first or rows["mz"][-1] == last):
        is_at_an_end = (rows["mz"] == first) | (rows["mz"] == last)
        positions, at_an_end = positions[~is_at_an_end], positions[is_at_an_end]

    def confirms(spectrum: Spectrum) -> bool:
        return spectrum.precursor_mz is not None and low <= spectrum.precursor_mz <= high

    return positions, at_an_end, confirms


def _by_charge(reader: Reader, charge: int) -> Proposal:
    found = [
        rows["position"][_has_charge(rows, charge)] for rows in reader.by_precursor.table.slices()
    ]
    return np.concatenate([_NONE, *found]), _NONE, bool


def _has_charge(rows: Array, charge: int) -> Array:
    return (rows["charge"].astype(np.int64) == charge) & (charge != layout.NO_CHARGE)


def _by_peptide(reader: Reader, peptide: str) -> Proposal:
    residues = notation.stripped_sequence(peptide)
    form, charge = _split_charge(peptide)

    def confirms(spectrum: Spectrum) -> bool:
        for section in _sections(spectrum):
            stated = [a.text for a in section if a.accession == terms.STRIPPED_SEQUENCE]
            notations = [a.text for a in section if a.accession in terms.PROFORMA]
            if peptide.upper() == residues:
                if residues in map(notation.stripped_sequence, stated + notations):
                    return True
                if any(residues in index_rules.further_peptides(text) for text in notations):
                    return True
                continue
            for their_form, their_charge in map(_split_charge, notations or stated):
                their_charge = their_charge or section.get(terms.CHARGE, spectrum.precursor_charge)
                if their_form == form and charge in (None, their_charge):
                    return True
        return False

    return _NONE, text_index.with_residues(reader, residues), confirms


def _split_charge(proforma: str) -> tuple[str, int | None]:
    """ProForma, which ignores case, as its peptidoform and its charge."""
    match = re.search(notation.PROFORMA_CHARGE, proforma)
    if match:
        return proforma[: match.start()].strip().casefold(), notation.charge_number(match[1])
    return proforma.strip().casefold(), None


def _by_usi(reader: Reader, usi: str) -> Proposal:
    wanted = notation.spectrum_identifier(usi)

    def confirms(spectrum: Spectrum) -> bool:
        return any(
            notation.spectrum_identifier(a.text) == wanted
            for section in _sections(spectrum)
            for a in section
            if a.accession in terms.USIS
        )

    return _pointed_at(reader, usi), text_index.with_usi(reader, usi), confirms


def _pointed_at(reader: Reader, text: str) -> Array:
    """The position that a USI names by key or index, if it is a USI into this library."""
    with suppress(UsiError):
        usi = parse_usi(text)
        if usi.index_type in ("key", "index") and len(usi.index or "") < 20:
            # Grouped attributes describe the sources of a merged library, not the library itself.
            own = {a.accession: a.text.strip() for a in reader.header.attributes if a.group is None}
            identifier = own.get(terms.LIBRARY_IDENTIFIER, "").removeprefix("mzspec:")
            collection, _, run = identifier.partition(":")
            if run:
                is_ours = (collection, run) == (usi.collection, usi.run)
            else:  # the identifier is a bare collection or a bare name, or absent
                is_ours = collection == usi.collection or (
                    usi.run in (collection, own.get(terms.LIBRARY_NAME))
                    and re.match("PXL|USI", usi.collection) is not None
                    and not collection.startswith("PXL")
                )
            number = int(usi.index or "")
            position = reader.spectrum_keys.position(number) if usi.index_type == "key" else number
            if is_ours and 0 <= position < reader.spectra.count:
                return np.array([position])
    return _NONE


def _sections(spectrum: Spectrum) -> Iterator[Attributes]:
    yield spectrum.attributes
    yield from (analyte.attributes for analyte in spectrum.analytes.values())
    for interpretation in spectrum.interpretations.values():
        yield interpretation.attributes
        yield from (member.attributes for member in interpretation.members.values())
