"""The criteria of `Library.find` as flags, which `find` and `subset` share."""

import os
import re
from collections.abc import Iterator
from typing import Annotated, Any

from typer import Option

import mzspeclib_h5 as mh
from mzspeclib_h5.errors import UsageError, excerpt

from . import lists
from .flags import Command, with_flags

_NUMBER = r"[+-]?(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+|inf)(?:[eE][+-]?[0-9]+)?"
_RANGE = re.compile(rf"({_NUMBER}) *[-:] *({_NUMBER})|({_NUMBER})? *\.\. *({_NUMBER})?")
_CHARGE = re.compile(r"([+-]?[0-9]+)(?:\.0*)?|([0-9]+)([+-])")
_ITEM = re.compile(r"(?:\[[^\]]*\]|\([^)]*\)|<[^>]*>|\{[^}]*\}|[^,])+")  # between commas
# The further titles under which a table may have a criterion's values, the best first.
_TITLES = {
    "precursor_mz": "mz",
    "charge": "precursor_charge charges z",
    "peptide": "peptides proforma sequence modified_sequence modified_peptide "
    "modified_peptide_sequence peptide_sequence stripped_sequence stripped_peptide",
    "protein": "proteins accession protein_accession protein_id protein_ids uniprot_id "
    "protein_group entry",
}


def _many(metavar: str, help: str) -> Any:
    return Annotated[list[str] | None, Option(metavar=metavar, help=help)]


_FLAGS = {
    "precursor_mz": _many("MZ|LOW-HIGH", "A precursor m/z, or a range such as 500-510."),
    "ppm": Annotated[
        float | None, Option(help="The tolerance around the m/z in ppm. The default is 10.")
    ],
    "tolerance": Annotated[
        float | None, Option(help="The tolerance in m/z units, in place of --ppm.")
    ],
    "charge": _many("LIST", "The precursor's charge, as in 2 or 2,3 or 2-4."),
    "name": _many("TEXT", "The spectrum's whole name."),
    "peptide": _many("LIST", "A stripped sequence, or a modified one with or without a charge."),
    "usi": _many("TEXT", "The Universal Spectrum Identifier of a spectrum or of a replicate."),
    "protein": _many("LIST", "A protein's whole accession."),
    "decoy": Annotated[
        bool | None, Option("--decoy/--no-decoy", help="Only the decoys, or only the targets.")
    ],
    "inchikey": _many("LIST", "An InChIKey, or its first block."),
    "formula": _many("LIST", "A molecular formula."),
    "adduct": _many("LIST", "An adduct, such as [M+H]+."),
    "polarity": _many("LIST", "The polarity: positive or negative."),
    "text": _many("TEXT", "Part of the name or of a synonym, in any case."),
    "where": _many(
        "TERM[=VALUE]", "A term or a fact, with a value or a range, as in 'retention time=10..20'."
    ),
    "exclude": _many(
        "TERM[=VALUE]", "Leave out the spectra that meet this, written as for --where."
    ),
}


def with_criteria(command: Command) -> Command:
    """Put the flags in place of a command's parameter `criteria`, which gets their values."""
    return with_flags(
        command,
        "criteria",
        _FLAGS,
        lambda given: given | {"criteria": _criteria(given["criteria"])},
    )


def _criteria(flags: dict[str, Any]) -> dict[str, Any]:
    criteria = {name: given for name, given in flags.items() if given not in (None, [])}
    for name, given in criteria.items():
        if name in ("where", "exclude"):
            criteria[name] = _conditions(given)
        elif name in ("name", "usi", "text"):
            criteria[name] = [one for text in given for one in _free_texts(text, name)]
        elif isinstance(given, list):
            criteria[name] = [one for text in given for one in _items(text, name)]
    if "charge" in criteria:
        criteria["charge"] = list(map(_charge, criteria["charge"]))
    if "precursor_mz" in criteria:
        criteria["precursor_mz"] = windows = list(map(_mz, criteria["precursor_mz"]))
        if "tolerance" not in criteria and any(isinstance(one, float) for one in windows):
            from mzspeclib_h5.library.find import DEFAULT_PPM

            criteria.setdefault("ppm", DEFAULT_PPM)  # or two values would be one range
    return criteria


def _from_file(text: str, name: str) -> list[str]:
    return lists.from_file(text[1:], [name, *_TITLES.get(name, "").split()])


def _items(text: str, name: str) -> list[str]:
    if text.startswith("@"):
        return _from_file(text, name)
    if name == "precursor_mz":  # in which a comma may be meant as a decimal point
        return [text]
    return [item.strip() for item in _ITEM.findall(text) or [text]]


def _free_texts(text: str, name: str) -> list[str]:
    """Such a text may hold commas, and may even start with @."""
    is_file = text == "@-" or (text.startswith("@") and os.path.exists(text[1:]))
    return _from_file(text, name) if is_file else [text]


def _range(text: str) -> list[float | None] | None:
    if not (match := _RANGE.fullmatch(text.strip())) or not any(match.groups()):
        return None
    return [float(end) if end else None for end in (match[1] or match[3], match[2] or match[4])]


def _mz(text: str) -> Any:
    try:
        return mh.between(*ends) if (ends := _range(text)) else float(text)
    except UsageError:
        raise
    except ValueError:
        raise UsageError(f"--precursor-mz takes 500.25 or 500-510, not {excerpt(text)}") from None


def _charge(text: str) -> Any:
    if match := _CHARGE.fullmatch(text):
        return int(match[1] or match[3] + match[2])
    if ends := _range(text):
        return mh.between(*ends)
    raise UsageError(f"--charge takes 2, 2,3 or 2-4, not {excerpt(text)}")


def _conditions(given: list[str]) -> dict[str, list[Any] | None]:
    conditions: dict[str, list[Any] | None] = {}
    for condition in given:
        term, equals, value = map(str.strip, condition.partition("="))
        if equals:
            conditions[term] = [*(conditions.get(term) or ()), *_values(value, term)]
        else:
            conditions.setdefault(term, None)
    return conditions


def _values(text: str, term: str) -> Iterator[Any]:
    """What looks like a range may also be a value as it is written."""
    for value in _free_texts(text, term):
        yield value
        if (ends := _range(value)) and (None in ends or ends[0] <= ends[1]):  # type: ignore[operator]
            yield mh.between(*ends)
