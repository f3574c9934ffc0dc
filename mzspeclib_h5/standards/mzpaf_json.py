"""The JSON object model of mzPAF, to and from the fields of an `Annotation`.

We write what the published schema describes. We also read the names in the standard's prose and
the forms that the `mzpaf` package writes.
"""

import re
from decimal import Decimal
from typing import Any, NoReturn

from ..errors import excerpt
from .mzpaf_syntax import AnnotationError, Fields, Isotope, MassError

# For each kind of ion, the keys of its description and the fields that hold them.
_ION_KEYS = {
    "peptide": {"series": "series", "position": "position", "sequence": "sequence"},
    "internal": {
        "start_position": "position",
        "end_position": "end_position",
        "sequence": "sequence",
    },
    "precursor": {},
    "immonium": {"amino_acid": "label", "modification": "modification"},
    "reference": {"reference": "label"},
    "named_compound": {"compound_name": "label"},
    "formula": {"formula": "label"},
    "smiles": {"smiles": "label"},
    "unannotated": {"unannotated_label": "label"},
}
_OPTIONAL_ION_KEYS = {"sequence", "modification"}
_SCHEMA_NAMES = {
    "adduct": "adducts",
    "label": "compound_name",
    "neutral_loss": "neutral_losses",
    "reporter": "reference",
    "reporter_label": "reference",
    "unknown": "unannotated",
    "unknown_label": "unannotated_label",
}
_INTEGER = re.compile("-?[0-9]{1,18}")
_SIGNED_PART = re.compile(r"[+-][^+-]*")


def to_json(fields: Fields) -> dict[str, Any]:
    """The object that the schema describes."""
    ion = {
        key: fields[field]
        for key, field in _ION_KEYS[fields["kind"]].items()
        if fields[field] is not None or key not in _OPTIONAL_ION_KEYS
    }
    data = {
        "analyte_reference": fields["analyte_reference"],
        "molecule_description": {"series_label": fields["kind"], **ion},
        "neutral_losses": list(fields["neutral_losses"]),
        "isotope": _isotopes_json(fields["isotopes"]),
        "adducts": ["M" + "".join(fields["adducts"])] if fields["adducts"] else [],
        "charge": fields["charge"],
        "mass_error": fields["mass_error"] and fields["mass_error"]._asdict(),
        "confidence": fields["confidence"],
    }
    # The schema has no key for `&`, but allows further ones.
    return data | {"is_auxiliary": True} if fields["is_auxiliary"] else data


def _isotopes_json(isotopes: tuple[Isotope, ...]) -> int | list[dict[str, Any]]:
    if len(isotopes) <= 1 and not any(isotope.variant for isotope in isotopes):
        return sum(isotope.offset for isotope in isotopes)
    return [{"isotope": offset, "variant": _variant_json(variant)} for offset, variant in isotopes]


def _variant_json(variant: str | None) -> dict[str, Any] | None:
    if variant is None:
        return None
    if variant == "A":
        return {"averaged": True}
    element = variant.lstrip("0123456789")
    return {"element": element, "nucleon_count": int(variant.removesuffix(element))}


def from_json(data: object) -> Fields:
    """Fields of the right types. Whether they spell valid mzPAF is for the parser to say."""
    given = _object(data, "the annotation")
    fields = _ion(given.get("molecule_description"))
    for key, (field, read) in _READERS.items():
        if key in given:
            fields[field] = read(given[key], key)
    # The `mzpaf` package gives every unknown ion this error, to stand for none.
    if fields["kind"] == "unannotated" and fields.get("mass_error") == MassError(0):
        del fields["mass_error"]
    return fields


def _ion(value: object) -> Fields:
    given = _object(value, "molecule_description")
    label = _string(given.pop("series_label", None), "series_label")
    kind = _SCHEMA_NAMES.get(label, label)
    if kind not in _ION_KEYS:
        _refuse("series_label", "one of " + ", ".join(_ION_KEYS), label)
    keys = _ION_KEYS[kind]
    if stray := [key for key in given if key not in keys]:
        _refuse(
            f"each key of a {kind} ion", "one of " + ", ".join(["series_label", *keys]), stray[0]
        )
    ion: Fields = {"kind": kind}
    for key, field in keys.items():
        if key in given or not (key in _OPTIONAL_ION_KEYS or kind == "unannotated"):
            ion[field] = (_integer if field.endswith("position") else _string)(given.get(key), key)
    return ion | {"series": "z"} if ion.get("series") == "z." else ion


def _losses(value: object, key: str) -> tuple[str, ...]:
    losses = [_string(loss, key) for loss in _items(value)]
    return tuple(loss if loss.startswith(("+", "-")) else "+" + loss for loss in losses if loss)


def _adducts(value: object, key: str) -> tuple[str, ...]:
    """Carriers from any of ["M+H+Na"], ["M", "H", "Na"] and ["H", "Na"]."""
    texts = [_string(item, key).removeprefix("+") for item in _items(value)]
    signed = "".join(text if text.startswith("-") else "+" + text for text in texts)
    return tuple(part for part in _SIGNED_PART.findall(signed) if part != "+M")


def _isotopes(value: object, key: str) -> tuple[Isotope, ...]:
    isotopes = (_isotope(item, key) for item in _items(value))
    return tuple(isotope for isotope in isotopes if isotope.offset)


def _isotope(value: object, key: str) -> Isotope:
    if not isinstance(value, dict):
        return Isotope(_integer(value, key))
    offset = _integer(value.get("isotope"), key)
    variant = {} if value.get("variant") is None else _object(value["variant"], "variant")
    if variant.keys() <= {"averaged"}:
        return Isotope(
            offset, "A" if _boolean(variant.get("averaged", False), "averaged") else None
        )
    nucleons = _integer(variant.get("nucleon_count"), "nucleon_count")
    return Isotope(offset, f"{nucleons}{_string(variant.get('element'), 'element')}")


def _mass_error(value: object, key: str) -> MassError:
    given = _object(value, key)
    unit = given.get("unit", "Da")
    if unit not in ("ppm", "Da"):
        _refuse("unit", "ppm or Da", unit)
    return MassError(_number(given.get("value"), key), unit)


def _object(value: object, key: str) -> dict[str, Any]:
    """An object under the schema's names, without its nulls."""
    if not isinstance(value, dict):
        _refuse(key, "an object", value)
    present = {str(name): item for name, item in value.items() if item is not None}
    return {_SCHEMA_NAMES.get(name, name): item for name, item in present.items()}


def _items(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _string(value: object, key: str) -> str:
    return value if isinstance(value, str) else _refuse(key, "a string", value)


def _boolean(value: object, key: str) -> bool:
    return value if isinstance(value, bool) else _refuse(key, "true or false", value)


def _integer(value: object, key: str) -> int:
    if isinstance(value, str) and _INTEGER.fullmatch(value):
        return int(value)
    if type(value) is int and abs(value) < 10**18:
        return value
    number = _number(value, key)
    return int(number) if number.is_integer() else _refuse(key, "an integer", value)


def _number(value: object, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        _refuse(key, "a number", value)
    number = float(Decimal(value))  # by way of Decimal, a huge integer can't overflow
    return number if abs(number) < 1e18 else _refuse(key, "a number below 1e18", number)


def _refuse(key: str, expected: str, value: object) -> NoReturn:
    shown = excerpt(str(value)) if isinstance(value, str | float) else type(value).__name__
    found = "missing" if value is None else shown
    raise AnnotationError(f"not an mzPAF object: {key} must be {expected}, but is {found}")


_READERS = {
    "is_auxiliary": ("is_auxiliary", _boolean),
    "analyte_reference": ("analyte_reference", _integer),
    "neutral_losses": ("neutral_losses", _losses),
    "isotope": ("isotopes", _isotopes),
    "adducts": ("adducts", _adducts),
    "charge": ("charge", _integer),
    "mass_error": ("mass_error", _mass_error),
    "confidence": ("confidence", _number),
}
