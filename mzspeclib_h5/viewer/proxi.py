"""PROXI, the PSI's interface for resolving a USI: its path `/spectra`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import UsageError, excerpt
from ..library.library import Library
from ..library.usis import usi_of
from ..model.attributes import Attribute
from ..model.entries import Spectrum
from ..model.peak_cells import Floats
from ..standards import terms
from ..standards.usi import parse_usi

_MOST_IN_A_PAGE = 100


class NotHereError(LookupError):
    """The library has no spectrum with a USI."""


def spectra(library: Library, query: Mapping[str, str]) -> list[dict[str, Any]]:
    if (result_type := query.get("resultType")) not in ("full", "compact"):
        raise UsageError("resultType must be given as full or compact")
    if not (usi := query.get("usi")):
        raise UsageError("usi must be given: this server looks spectra up by nothing else")
    if parse_usi(usi).index is None:
        raise UsageError(f"{excerpt(usi, 120)} names a run or a library, and no spectrum in it")
    size, page = _count(query, "pageSize", _MOST_IN_A_PAGE), _count(query, "pageNumber", 1)
    if size > _MOST_IN_A_PAGE:
        raise UsageError(f"pageSize can be at most {_MOST_IN_A_PAGE}, and is {size}")
    keys = library.find(usi=usi)
    if not len(keys):  # clients don't quote a USI, so that its plus arrives as a space
        keys = library.find(usi=usi.replace(" ", "+"))
    if not len(keys):
        raise NotHereError(f"this library has no spectrum with the USI {excerpt(usi, 120)}")
    return [
        {"usi": usi_of(library._reader, key), "accession": str(key), "status": "READABLE"}
        | _content(library[key], with_peaks=result_type == "full")
        for key in keys[(page - 1) * size : page * size].tolist()
    ]


def _count(query: Mapping[str, str], name: str, default: int) -> int:
    text = query.get(name, str(default))
    if not (text.isdecimal() and len(text) < 10 and int(text)):
        raise UsageError(f"{name} must be a number from 1 up, not {excerpt(text)}")
    return int(text)


def _content(spectrum: Spectrum, with_peaks: bool) -> dict[str, Any]:
    content: dict[str, Any] = {"attributes": list(map(_term, _attributes(spectrum)))}
    if with_peaks:
        content |= {"mzs": _numbers(spectrum.mz), "intensities": _numbers(spectrum.intensity)}
    return content


def _attributes(spectrum: Spectrum) -> Iterator[Attribute]:
    """Those of the spectrum and its analytes in one list, in which their groups stay apart."""
    sections = [spectrum.attributes, *(part.attributes for part in spectrum.analytes.values())]
    # Clients know the precursor by these terms alone, and a library may use others.
    stated = {terms.SELECTED_ION_MZ: spectrum.precursor_mz, terms.CHARGE: spectrum.precursor_charge}
    for term, value in stated.items():
        if value is not None and not any(term in section for section in sections):
            yield Attribute.of(term, value)
    groups: dict[tuple[int, int], int] = {}
    for number, section in enumerate(sections):
        for a in section:
            if a.group is not None:
                a = a._replace(group=groups.setdefault((number, a.group), len(groups) + 1))
            yield a


def _term(attribute: Attribute) -> dict[str, str]:
    accession = attribute.value_accession
    optional = {
        "value": str(attribute.value) if accession else attribute.text,
        "value_accession": accession,
        "cv_param_group": str(attribute.group or ""),
    }
    stated = {field: text for field, text in optional.items() if text}  # pyteomics fails on ""
    return {"accession": attribute.accession, "name": attribute.name, **stated}


def _numbers(values: Floats) -> list[float | str]:
    """JSON has no NaN or infinity. Clients take strings too, because MassIVE sends them."""
    return [value if math.isfinite(value) else str(value) for value in values.tolist()]
