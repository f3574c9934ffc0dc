"""A spectrum as the page shows it. Keys go as text, since JavaScript's numbers lack the digits."""

import re
from typing import Any

from ..interop.drawing import MZ_LABELS, Drawing, legend_of
from ..model.attributes import Attribute, Attributes
from ..model.entries import Spectrum
from ..standards import proforma, terms
from ..standards.peptidoform import C_TERMINUS, N_TERMINUS

_IN_A_ROW = (
    *("name", "proforma", "formula", "is_decoy"),
    *("precursor_mz", "precursor_charge", "polarity", "adduct"),
)
_IN_THE_HEADING = (
    *("proteins", "inchikey", "ion_mobility"),
    *("retention_time", "retention_time_unit", "normalized_retention_time"),
    *("collision_energy", "normalized_collision_energy"),
)


def row(spectrum: Spectrum) -> dict[str, Any]:
    """Its line in the list."""
    return {"key": str(spectrum.key), **{fact: getattr(spectrum, fact) for fact in _IN_A_ROW}}


def whole(spectrum: Spectrum) -> dict[str, Any]:
    drawing = Drawing(spectrum)
    return row(spectrum) | {
        **{fact: getattr(spectrum, fact) for fact in _IN_THE_HEADING},
        "number_of_peaks": len(spectrum.mz),
        "peaks": _peaks(spectrum, drawing),
        "caption": drawing.caption,
        "legend": legend_of(set(drawing.series)),
        "most_labels": None if drawing.is_annotated else MZ_LABELS,
        "residues": _residues(spectrum, drawing),
        "sections": [
            {"title": title, "rows": attribute_rows(attributes)}
            for title, attributes in spectrum._built_parts().titled()
        ],
    }


def _peaks(spectrum: Spectrum, drawing: Drawing) -> list[dict[str, Any]]:
    """In the order in which they get room for a label."""
    annotations, intensities = spectrum.annotations, spectrum.intensity[drawing.peaks].tolist()
    return [
        {
            "mz": float(drawing.mz[at]),
            "intensity": intensities[at],
            "percent": float(drawing.percent[at]),
            "annotation": annotations[drawing.peaks[at]],
            "label": drawing.labels[at],
            "labelled_above": int(drawing.labelled_above[at]),
            "colour": drawing.colours[drawing.series[at]],
        }
        for at in drawing.label_order.tolist()
    ]


def _residues(spectrum: Spectrum, drawing: Drawing) -> list[dict[str, Any]]:
    """A lone peptide's residues, each with its modifications and the ions of the bond after it."""
    forms = proforma.parse(spectrum.proforma or "") if len(spectrum.analytes) == 1 else []
    if len(forms) != 1:
        return []
    (form,), last = forms, len(forms[0].residues) - 1
    residues: list[dict[str, Any]] = [
        {"letter": letter, "modifications": [], "ions": []} for letter in form.residues
    ]
    for modification in form.modifications:
        at = {N_TERMINUS: 0, C_TERMINUS: last}.get(modification.place, modification.place)
        if at >= 0:
            residues[at]["modifications"].append(modification.label)
    ions = (re.match("([abcxyz])([0-9]+)", label) for label in drawing.labels)
    for series, number in sorted({(ion[1], int(ion[2])) for ion in ions if ion}):
        if 1 <= number <= last:
            residues[number - 1 if series in "abc" else last - number]["ions"].append(series)
    return residues


def attribute_rows(attributes: Attributes) -> list[dict[str, Any]]:
    """A row for each. But a unit joins its value, and so does the name of an "other attribute"."""
    inherited = len(attributes) - len(attributes.own)
    rows: list[dict[str, Any]] = []
    before: Attribute | None = None
    for at, a in enumerate(attributes):
        value = str(a.value) if a.value_accession else a.text
        is_alike = before and a.group is not None and a.group == before.group and at != inherited
        follows = before.accession if before and is_alike else None
        if a.accession == terms.UNIT and follows not in (None, terms.UNIT):
            rows[-1]["unit"] = value
        elif a.accession == terms.OTHER_VALUE and follows == terms.OTHER_NAME:
            rows[-1] |= {"name": rows[-1]["value"], "value": value}
        else:
            rows.append({"name": a.name, "value": value, "group": a.group, "written": []})
            rows[-1]["is_inherited"] = at < inherited
        rows[-1]["written"].append(str(a))
        before = a
    return rows
