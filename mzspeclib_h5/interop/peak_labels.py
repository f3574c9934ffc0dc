"""What a plot makes of a peak's annotation: an ion series, and a short label."""

import re
from typing import NamedTuple

from ..standards.mzpaf import Annotation, AnnotationError, parse_annotations

PRECURSOR, OTHER, UNANNOTATED = "precursor", "other", "unannotated"

_LONGEST = 20
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SUPERSCRIPTS = str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")
# The first ion in the older spellings of NIST and SpectraST, without its mass error.
_OLDER_ION = re.compile(r"\[?((?:([abcxyz])\d+|(p)(?![A-Za-z]))[^/,\s\]]*)")


class PeakLabel(NamedTuple):
    series: str
    text: str = ""
    is_minor: bool = True  # an isotope, or a peak without explanation


def peak_label(annotation: str, charge_sign: str) -> PeakLabel:
    """By the first of a peak's explanations, which is the likeliest."""
    try:
        ions = parse_annotations(annotation)
    except AnnotationError:
        return _of_free_text(annotation.strip(), charge_sign)
    if not ions or ions[0].kind == "unannotated":
        return PeakLabel(UNANNOTATED)
    text = printable(_typeset(ions[0], charge_sign), _LONGEST)
    return PeakLabel(_series(ions[0]), text, is_minor=bool(ions[0].isotopes))


def printable(text: str, longest: int) -> str:
    """Text from a file on one short line."""
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return "".join(sign if sign.isprintable() else " " for sign in text)


def _series(ion: Annotation) -> str:
    if ion.kind == "precursor":
        return PRECURSOR
    return ion.series if ion.series in tuple("abcxyz") else OTHER


def _typeset(ion: Annotation, charge_sign: str) -> str:
    if ion.kind in ("formula", "named_compound", "reference", "smiles"):
        core = _formula(ion.label or "") if ion.kind == "formula" else ion.label or ""
    else:
        core = str(
            Annotation(
                ion.kind,
                ion.series,
                ion.position,
                ion.end_position,
                label=ion.label,
                modification=ion.modification,
            )
        )
    losses = "".join(loss if "[" in loss else _formula(loss) for loss in ion.neutral_losses)
    rest = str(Annotation("precursor", isotopes=ion.isotopes, adducts=ion.adducts))[1:]
    charge = "" if abs(ion.charge) == 1 else _raised(f"{abs(ion.charge)}{charge_sign}")
    return core + (losses + rest).replace("-", "\N{MINUS SIGN}") + charge


def _of_free_text(text: str, charge_sign: str) -> PeakLabel:
    if not text or text.startswith("?"):
        return PeakLabel(UNANNOTATED)
    if not (ion := _OLDER_ION.match(text)):
        text = re.sub(r"/[-+]?\d.*", "", text)
        is_prose = len(text) > _LONGEST and " " in text  # whose start says less than the m/z
        return PeakLabel(OTHER, "" if is_prose else printable(text, _LONGEST), False)
    shown = re.sub(r"\^(\d+)", lambda charge: _raised(charge[1] + charge_sign), ion[1])
    shown = printable(shown.replace("-", "\N{MINUS SIGN}"), _LONGEST)
    return PeakLabel(ion[2] or PRECURSOR, shown, is_minor=ion[1].endswith("i"))


def _formula(text: str) -> str:
    return re.sub(r"(?<=[A-Za-z])\d+", lambda count: count[0].translate(_SUBSCRIPTS), text)


def _raised(text: str) -> str:
    return text.translate(_SUPERSCRIPTS)
