"""A batch of spectra as the rows of a blib. What Skyline reads without a check is never null."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import batch_facts, no_value, notation, ragged, strings
from ...model.facts import Fact, Source
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ...standards.peptidoform import C_TERMINUS, Peptidoform
from ..exporting.flat import Flat, where
from ..exporting.peptides import Peptides
from . import blib_annotations, blib_molecules
from .blib_schema import IRT_FILE, UNITLESS_FILE, UNKNOWN_FILE

Columns: TypeAlias = dict[str, list[Any]]

_SOURCE_FILE, _SCAN, _COPIES, _ION_CURRENT = "MS:1003203", "MS:1003057", "MS:1003069", "MS:1000285"
_COUNT = r"^(?P<part>[1-9][0-9]{0,8})$"
_MOBILITY_TYPES = {terms.INVERSE_MOBILITY: 2, terms.DRIFT_TIME: 1, terms.COMPENSATION_VOLTAGE: 3}
# Columns without a term, which an import from a blib has kept under their own names.
_KEPT_NUMBERS = "startTime", "endTime", "ionMobilityHighEnergyOffset", "score"
_KEPT_TEXTS = "prevAA", "nextAA", "otherKeys"


class Part(NamedTuple):
    """Rows by table. In each, `entry` is the position of the row's spectrum in `keys`."""

    keys: Array
    tables: dict[str, Columns]


def part(flat: Flat) -> Part:
    is_decoy = strings.to_numpy(flat.fact("is_decoy"))
    flat.note(
        "a blib has no flag for decoys, and Skyline would take them for targets, so they are "
        "left out",
        np.flatnonzero(is_decoy),
    )
    spectra = _Spectra(flat, ~is_decoy)
    tables = {
        "RefSpectra": spectra.columns(),
        "Modifications": spectra.modifications(),
        "RefSpectraPeaks": _peaks(flat, spectra.kept),
        "RefSpectraPeakAnnotations": _annotations(flat, spectra.kept, spectra.charges),
        "RefSpectraProteins": _proteins(flat, spectra.kept),
    }
    return Part(flat.batch.keys[spectra.kept], tables)


def _shifts(form: Peptidoform | None) -> dict[int, float] | None:
    """By position from 1, all that modifies a residue or the terminus beside it."""
    if form is None or form.isotopes:
        return None
    shifts: dict[int, float] = defaultdict(float)
    for place, _, mass, _ in form.modifications:
        if mass is None or place < C_TERMINUS:
            return None
        shifts[form.index_of(place) + 1] += mass
    return {position: round(shifts[position], 8) for position in sorted(shifts)}


def _modified_sequence(form: Peptidoform | None) -> str | None:
    if form is None or (shifts := _shifts(form)) is None:
        return None
    letters = list(form.residues)
    for position, mass in shifts.items():
        letters[position - 1] += f"[{np.format_float_positional(mass, 6, sign=True, trim='0')}]"
    return "".join(letters)


def _numbers(texts: Strings) -> Any:
    return strings.extract(texts, notation.NUMBER).cast(pa.float64())


def _number_in(*accessions: str) -> Fact:
    sources = [Source(term, notation.NUMBER, no_value.pattern(term)) for term in accessions]
    return Fact("The first of these terms that has a value.", "float", sources)


class _Spectra:
    def __init__(self, flat: Flat, is_kept: Array) -> None:
        self._flat, self._is_kept, self.kept = flat, is_kept, np.flatnonzero(is_kept)
        self._peptides = Peptides(flat)
        self._molecules = blib_molecules.columns(flat, ~self._peptides.is_peptide)
        self.charges: Array = self._molecules["precursorCharge"]

    def columns(self) -> Columns:
        flat, peptides = self._flat, self._peptides
        mz = flat.fact("precursor_mz")
        self._note(
            "a spectrum has no precursor m/z or no charge, so it gets 0, which Skyline can't use",
            ~strings.present(mz) | (self.charges == 0),
        )
        self._note(
            "a molecule has no adduct, or none that Skyline would accept",
            ~peptides.is_peptide & (strings.lengths(self._molecules["precursorAdduct"]) == 0),
        )
        sequences = peptides.spelled(_modified_sequence)
        chimeras = pc.replace_substring_regex(peptides.proforma, r"\[[^\]]*\]", "")
        flat.lose("the further peptides of a chimera", strings.matches(chimeras, r"\+").sum())
        copies = flat.term(_COPIES, pattern=_COUNT).cast(pa.int64())
        current = pc.coalesce(flat.term(_ION_CURRENT), flat.other("totalIonCurrent"))
        columns = {
            "entry": np.cumsum(self._is_kept) - 1,
            "peptideSeq": strings.join(peptides.residues),
            "peptideModSeq": strings.join(sequences),
            "precursorMZ": strings.to_numpy_or(mz, 0.0),
            "copies": strings.to_numpy_or(copies, 1),
            "numPeaks": np.diff(flat.batch.peaks.offsets),
            "totalIonCurrent": _numbers(current),
            "SpecIDinFile": pc.coalesce(flat.term(_SCAN), flat.other("spectrum ID in file")),
            "scoreType": np.zeros(len(flat.batch), np.int64),
            **{name: _numbers(flat.other(name)) for name in _KEPT_NUMBERS},
            **{name: flat.other(name) for name in _KEPT_TEXTS},
            **self._times(),
            **self._mobility(),
            **self._molecules,
        }
        return {name: _listed(values, self.kept) for name, values in columns.items()}

    def modifications(self) -> Columns:
        forms = self._peptides.forms
        rows = [
            (entry, position, mass)
            for entry, at in enumerate(self.kept.tolist())
            for position, mass in (_shifts(forms[at]) or {}).items()
        ]
        return {
            name: [row[at] for row in rows] for at, name in enumerate(("entry", "position", "mass"))
        }

    def _note(self, message: str, applies: Array) -> None:
        self._flat.note(message, np.flatnonzero(applies & self._is_kept))

    def _times(self) -> dict[str, Any]:
        """In minutes if the library says how; else normalized; else as it stands."""
        flat = self._flat
        minutes = flat.time_in(terms.MINUTE)
        normalized = flat.written(flat.normalized_time.where(~strings.present(minutes)))
        times = pc.coalesce(minutes, normalized)
        unitless = flat.written(flat.time.where(~strings.present(times)))
        files, rows = batch_facts.found(flat.batch, Fact("The run.", "str", [Source(_SOURCE_FILE)]))
        files = pc.coalesce(
            where(strings.lengths(files) > 0, files), strings.constant(UNKNOWN_FILE)
        )
        flat.use(rows[~strings.present(normalized) & ~strings.present(unitless)])
        for file, texts in ((IRT_FILE, normalized), (UNITLESS_FILE, unitless)):
            files = pc.if_else(texts.is_valid(), strings.constant(file), files)
            self._note(
                "a time that can't be put in minutes is written as it is, under the source file "
                f"'{file}'",
                strings.present(texts),
            )
        return {"retentionTime": _numbers(pc.coalesce(times, unitless)), "fileID": files}

    def _mobility(self) -> dict[str, Any]:
        flat = self._flat
        mobility = flat.measure(_number_in(*_MOBILITY_TYPES))
        cross_section = flat.measure(_number_in(terms.CROSS_SECTION))
        flat.use(np.append(mobility.unit_rows, cross_section.unit_rows))  # each kind has one unit
        flat.other("ionMobilityType")
        return {
            "ionMobility": _numbers(flat.written(mobility)),
            "ionMobilityType": sum(mobility.is_of(term) * n for term, n in _MOBILITY_TYPES.items()),
            "collisionalCrossSectionSqA": _numbers(flat.written(cross_section)),
        }


def _listed(values: Any, rows: Array) -> list[Any]:
    if isinstance(values, np.ndarray):
        return values[rows].tolist()
    return strings.take(values, rows).to_pylist()


def _peaks(flat: Flat, kept: Array) -> Columns:
    def blobs(values: Array) -> Iterator[bytes]:
        """Readers tell by its length whether an array is compressed."""
        for start, stop in zip(*bounds, strict=True):
            plain = values[start:stop].tobytes()
            yield min(plain, zlib.compress(plain), key=len)

    peaks = flat.batch.peaks
    bounds = peaks.offsets[kept].tolist(), peaks.offsets[kept + 1].tolist()
    with np.errstate(over="ignore"):
        single = peaks.intensity.astype("<f4")
    is_beyond = (np.isinf(single) | (single == 0)) & (single != peaks.intensity)
    flat.lose("intensities beyond the range of 32-bit floats", is_beyond.sum())
    return {
        "entry": list(range(len(kept))),
        "peakMZ": list(blobs(peaks.mz.astype("<f8"))),
        "peakIntensity": list(blobs(single)),
    }


def _annotations(flat: Flat, kept: Array, charges: Array) -> Columns:
    """Without a formula, Skyline takes a fragment's mass from its m/z and its charge."""
    peaks = flat.batch.peaks.take(kept)
    unique, codes = strings.distinct(peaks.annotations)
    lists = [*map(blib_annotations.fragments, unique.to_pylist()), []]
    codes = np.where((codes >= 0) & np.isfinite(peaks.mz), codes, len(lists) - 1)
    items, bounds = ragged.take_runs(ragged.offsets_of(list(map(len, lists))), codes)
    if not len(items):
        return {"entry": []}
    fragments = [fragment for own in lists for fragment in own]
    name, charge, comment, error, relative_error = (
        np.array(column, object if isinstance(column[0], str) else None)[items]
        for column in zip(*fragments, strict=True)
    )
    peak = ragged.owners(bounds)
    entry, mz = ragged.owner_of(peaks.offsets, peak), peaks.mz[peak]
    columns = {
        "entry": entry,
        "peakIndex": peak - peaks.offsets[entry],
        "name": name,
        "charge": np.where(charges[kept][entry] < 0, -charge, charge),
        "comment": comment,
        "mzTheoretical": (mz - error) / (1 + relative_error),
        "mzObserved": mz,
    }
    blank = dict.fromkeys(("formula", "inchiKey", "otherKeys", "adduct"), [""] * len(items))
    return {name: values.tolist() for name, values in columns.items()} | blank


def _proteins(flat: Flat, kept: Array) -> Columns:
    lists = strings.take(flat.fact("proteins"), kept).to_pylist()
    return {
        "entry": [entry for entry, accessions in enumerate(lists) for _ in accessions],
        "ProteinId": [accession for accessions in lists for accession in accessions],
    }
