"""Peak annotations in mzPAF, as objects."""

from dataclasses import dataclass, field, fields
from decimal import Decimal
from typing import Any, Literal, Self, TypeAlias

from ..errors import excerpt
from . import mzpaf_json
from .mzpaf_syntax import PLAIN_PATTERN, AnnotationError, Isotope, MassError, scan

__all__ = [
    "PLAIN_PATTERN",
    "Annotation",
    "AnnotationError",
    "Isotope",
    "MassError",
    "parse_annotations",
]

Kind: TypeAlias = Literal[
    "peptide",
    "internal",
    "precursor",
    "immonium",
    "reference",
    "named_compound",
    "formula",
    "smiles",
    "unannotated",
]

_ION_SPELLINGS: dict[Kind, str] = {
    "peptide": "{0.series}{0.position}",
    "internal": "m{0.position}:{0.end_position}",
    "precursor": "p",
    "immonium": "I{label}",
    "reference": "r[{label}]",
    "named_compound": "_{{{label}}}",
    "formula": "f{{{label}}}",
    "smiles": "s{{{label}}}",
    "unannotated": "?{label}",
}


@dataclass(frozen=True, slots=True, repr=False)
class Annotation:
    """One explanation of a peak. Equality compares the fields; `str()` keeps the spelling."""

    kind: Kind
    series: str | None = None  # of a peptide ion: "y", "da", ...
    position: int | None = None  # a peptide ion's ordinal, or an internal ion's first residue
    end_position: int | None = None  # an internal ion's last residue
    sequence: str | None = None  # ProForma, of a peptide or internal ion
    label: str | None = None  # the amino acid, name, formula, SMILES or unknown ion's number
    modification: str | None = None  # of an immonium ion
    neutral_losses: tuple[str, ...] = ()  # signed: "-H2O", "+2[Hex]"
    isotopes: tuple[Isotope, ...] = ()
    adducts: tuple[str, ...] = ()  # signed: "+Na", "-e"
    charge: int = 1
    mass_error: MassError | None = None
    confidence: float | None = None
    analyte_reference: int | None = None
    is_auxiliary: bool = False
    _spelling: str = field(default="", init=False, compare=False)

    def __str__(self) -> str:
        return self._spelling or _spelled(self)

    def __repr__(self) -> str:
        return f"<Annotation {self} ({self.kind})>"

    def to_json(self) -> dict[str, Any]:
        """This annotation in the standard's JSON object model."""
        return mzpaf_json.to_json({item.name: getattr(self, item.name) for item in fields(self)})

    @classmethod
    def from_json(cls, data: object) -> Self:
        """The annotation that an object of the standard's JSON model describes."""
        annotation = cls(**mzpaf_json.from_json(data))
        text = str(annotation)
        try:
            reread = [cls(**found) for found, _ in scan(text)]
        except AnnotationError as error:
            raise AnnotationError(f"not an mzPAF object: {error}") from None
        if reread != [annotation]:
            raise AnnotationError(
                f"not an mzPAF object: it spells {excerpt(text)}, which means something else. "
                "Each of its values must hold only its own part of the annotation."
            )
        return annotation


def parse_annotations(text: str, *, lenient: bool = False) -> list[Annotation]:
    """The comma-separated annotations of one peak.

    Text that is not mzPAF raises `AnnotationError` or, if `lenient`, gives an empty list.
    """
    annotations = []
    try:
        for found, spelling in scan(text):
            annotation = Annotation(**found)
            object.__setattr__(annotation, "_spelling", spelling)
            annotations.append(annotation)
    except AnnotationError:
        if lenient:
            return []
        raise
    return annotations


def _spelled(annotation: Annotation) -> str:
    """The spelling that the standard prefers."""
    error, analyte = annotation.mass_error, annotation.analyte_reference
    parts = [
        "&" if annotation.is_auxiliary else "",
        "" if analyte is None else f"{analyte}@",
        _ION_SPELLINGS[annotation.kind].format(annotation, label=annotation.label or ""),
        "" if annotation.sequence is None else f"{{{annotation.sequence}}}",
        "" if annotation.modification is None else f"[{annotation.modification}]",
        *annotation.neutral_losses,
        *map(_spelled_isotope, annotation.isotopes),
        f"[M{''.join(annotation.adducts)}]" if annotation.adducts else "",
        "" if annotation.charge == 1 else f"^{annotation.charge}",
        f"/{_positional(error.value)}{'ppm' if error.unit == 'ppm' else ''}" if error else "",
        "" if annotation.confidence is None else f"*{_positional(annotation.confidence)}",
    ]
    return "".join(parts)


def _spelled_isotope(isotope: Isotope) -> str:
    count = {1: "+", -1: "-"}.get(isotope.offset, f"{isotope.offset:+}")
    return f"{count}i{isotope.variant or ''}"


def _positional(number: float) -> str:
    """The shortest exact spelling without an exponent, which mzPAF doesn't allow."""
    return format(Decimal(str(number)), "f")
