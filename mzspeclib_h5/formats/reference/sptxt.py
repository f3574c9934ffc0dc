"""SpectraST's sptxt. Its peaks are read here, as the reference drops unknown neutral losses."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, TypeAlias

from ...errors import FormatError, excerpt, import_extra
from ...model import notation
from ...model.attributes import Attribute, as_attributes, with_pairs
from ...model.inheritance import Header
from ...standards import terms
from ..mapping.peptide_notation import read_peptide
from ..source import Source
from .objects import Imported, as_our_errors, own_attributes

Line: TypeAlias = tuple[int, str]
Fields: TypeAlias = list[tuple[str, str]]

_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
# The fields that the reference sees, if they have the form that it carries faithfully.
_SHOWN = {
    "NumPeaks": r"\d+",
    "Nreps": r"\d+/\d+",
    "NAA": r"\d+",
    "NMC": r"\d+",
    "Pep": "Tryptic",
    "Spec": "Consensus|Single",
    "TotalIonCurrent": _NUMBER,
    "PrecursorIntensity": _NUMBER,
}
_COMMENT_ITEM = re.compile(r'([^\s=]+)(?:=(?:"([^"]*)"(?!\S)|(\S*)))?')


def read(source: Source) -> tuple[Header, Iterator[Imported]]:
    backend = _reference_backend(source.name)
    entries = _entries(source)
    preamble = next(entries)
    for number, text in preamble:
        if not text.startswith("#"):
            raise source.error(f"line {number}", f"{excerpt(text)} comes before the first Name:")
    stated = [(terms.FORMAT_VERSION, "1.0"), ("library creation software", "SpectraST")]
    comments = [("Comment", text.lstrip("# ")) for _, text in preamble if text.strip("#= ")]
    spectra = (_spectrum(source, backend, key, lines) for key, lines in enumerate(entries, 1))
    return Header(with_pairs(as_attributes(stated), comments)), spectra


def _reference_backend(name: str) -> Any:
    module = import_extra("mzspeclib.backends.sptxt", "mzspeclib", "reading sptxt")
    backend = module.SPTXTSpectralLibrary(name, read_metadata=False, create_index=False)
    # These two would load Unimod and PSI-MS from the network.
    rules = backend._make_attribute_handlers()
    rules.late_rules.clear()
    backend._make_attribute_handlers = lambda: rules
    backend._is_analyte_defined = lambda _: True
    return backend


def _entries(source: Source) -> Iterator[list[Line]]:
    """The lines before the first spectrum, and then those of each."""
    entry: list[Line] = []
    for block in source.blocks(lambda data: data.rfind(b"\nName:") + 1):
        for number, text in enumerate(block.data.decode().split("\n"), block.line):
            if text.startswith("Name:"):
                yield entry
                entry = []
            if text.strip():
                entry.append((number, text.strip()))
    yield entry


def _spectrum(source: Source, backend: Any, key: int, lines: list[Line]) -> Imported:
    place = f"line {lines[0][0]}, spectrum {key}"
    fields: Fields = []
    peaks: list[tuple[float, float, str | None, str | None]] = []
    has_peaks = False
    for number, text in lines:
        try:
            if text.startswith("#"):
                continue
            if has_peaks:
                peaks.append(_peak(text))
            else:
                fields += _fields(text)
                has_peaks = bool(re.match(r"(?i)Num ?Peaks:", text))
        except FormatError as error:
            raise source.error(f"line {number}, spectrum {key}", str(error)) from None
    if not has_peaks:
        raise source.error(place, "it has no line NumPeaks: is the file cut off?")
    with as_our_errors(source, place):
        own, analyte = _attributes(backend, fields)
    mz, intensity, annotations, columns = zip(*peaks, strict=True) if peaks else ((), (), (), ())
    return Imported(key, own, analyte, mz, intensity, annotations, columns, lines[0][0])


def _fields(line: str) -> Fields:
    name, colon, value = line.partition(":")
    if not colon:
        raise FormatError(f"{excerpt(line)} is no `Name: value`: is the line NumPeaks missing?")
    if name == "Comment":
        return [(key, quoted or plain) for key, quoted, plain in _COMMENT_ITEM.findall(value)]
    return [("NumPeaks" if re.fullmatch("(?i)Num ?Peaks", name) else name, value.strip())]


def _peak(line: str) -> tuple[float, float, str | None, str | None]:
    cells = line.split("\t") if "\t" in line else line.split(maxsplit=3)
    if len(cells) < 2 or not all(notation.part(notation.NUMBER, cell) for cell in cells[:2]):
        raise FormatError(f"{excerpt(line)} is no peak: it needs an m/z and an intensity")
    annotation = cells[2].strip() if len(cells) > 2 else None
    return float(cells[0]), float(cells[1]), annotation, "\t".join(["", *cells[3:]]) or None


def _attributes(backend: Any, fields: Fields) -> tuple[list[Attribute], list[Attribute]]:
    """Those of the spectrum, and those of its analyte."""
    (_, name), *rest = fields

    def taken(field: str, pattern: str) -> str | None:
        found = next((f for f in rest if f[0] == field and re.fullmatch(pattern, f[1])), None)
        return found and rest.pop(rest.index(found))[1]

    shown = {field: value for field, form in _SHOWN.items() if (value := taken(field, form))}
    found = backend._make_spectrum([], {"Name": "", **shown})
    own: list[Any] = [(terms.SPECTRUM_NAME, name)]
    own += [a for a in own_attributes(found.attributes) if a.accession != terms.SPECTRUM_NAME]
    if precursor_mz := taken("PrecursorMZ", _NUMBER):
        own.append((terms.SELECTED_ION_MZ, precursor_mz))
    if median := re.match(_NUMBER, dict(rest).get("RetentionTime", "")):  # before the extremes
        own.append((terms.RETENTION_TIME[0], (median[0], "second")))
    analyte: list[Any] = _peptide(name, dict(rest).get("Mods"))
    analyte += chain.from_iterable(own_attributes(a.attributes) for a in found.analytes.values())
    if proteins := taken("Protein", r"\d+(/[^/]+)+"):  # after their number
        analyte += [("protein accession", protein) for protein in proteins.split("/")[1:]]
    return with_pairs(as_attributes(own), rest), as_attributes(analyte)


def _peptide(name: str, mods: str | None) -> list[tuple[str, object]]:
    """Brackets in a name hold the rounded mass of a whole residue, so Mods must name them."""
    sequence, _, charge = name.partition("/")
    if not charge.isdecimal() or not (peptide := read_peptide(sequence, mods)):
        return []
    stated = [(terms.STRIPPED_SEQUENCE, peptide.residues), (terms.CHARGE, int(charge))]
    if proforma := peptide.proforma():
        stated.append((terms.PROFORMA_ION, f"{proforma}/{charge}"))
    return stated
