"""The grammar of mzPAF: from text to the fields of an `Annotation`.

One pass from left to right. Each pattern matches a single token, and brackets are counted rather
than matched recursively, so time is linear in the length whatever the text holds.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

from ..errors import FormatError, excerpt

Fields: TypeAlias = dict[str, Any]


class AnnotationError(FormatError):
    """Text is not mzPAF. `position` is the index of the character at fault, or None for JSON."""

    def __init__(self, message: str, position: int | None = None) -> None:
        super().__init__(message)
        self.position = position


class Isotope(NamedTuple):
    """Steps from the monoisotopic peak. `variant` is a nuclide such as "13C", or "A": averaged."""

    offset: int
    variant: str | None = None


class MassError(NamedTuple):
    """Observed minus theoretical m/z."""

    value: float
    unit: Literal["ppm", "Da"] = "Da"


_INTEGER = "[0-9]{1,18}"
_COUNT = "[1-9][0-9]{0,17}"
# Only five symbols end in `i`, so the older isotope spelling `-H2Oi` can't pass for a formula.
_ELEMENT = "(?:[BLNST]i|[A-Z][a-hj-z]?)"
_ATOMS = rf"(?:{_ELEMENT}[0-9]*|\[[0-9]+{_ELEMENT}[0-9]*\])"
_CARRIER = rf"[+-](?:{_COUNT})?(?:{_ATOMS}+|e)"
_ADDUCT = rf"\[M(?:{_CARRIER})+\]"
_DECIMAL = r"[0-9]+(?:\.[0-9]+)?"


def _forward_ranges() -> str:
    """A pattern for `start:end` with 2 <= start <= end <= 99, since none can compare numbers."""
    ranges = ["[2-9]:[1-9][0-9]", *(f"{start}:[{start}-9]" for start in range(2, 10))]
    ranges += [f"{tens}[0-9]:[{tens + 1}-9][0-9]" for tens in range(1, 9)]
    for tens in range(1, 10):
        same_tens = "|".join(f"{units}:{tens}[{units}-9]" for units in range(10))
        ranges.append(f"{tens}(?:{same_tens})")
    return "|".join(ranges)


_PLAIN_NAME = "[A-Za-z0-9_()]+"
_PLAIN = (
    f"&?(?:{_INTEGER}@)?"
    rf"(?:(?:[abcdvwxyz]|[dw][ab]){_COUNT}(?:\{{[A-Z]+\}})?"
    f"|m(?:{_forward_ranges()})"
    rf"|p|I[A-Z](?:\[[A-Z][a-z]+\])?|r\[{_PLAIN_NAME}\]|_\{{{_PLAIN_NAME}\}}"
    rf"|f\{{{_ATOMS}+\}}|\?[0-9]*)"
    rf"(?:[+-][2-9]?(?:{_ATOMS}+|\[[A-Za-z]{_PLAIN_NAME}\]))*"
    rf"(?:[+-](?:{_COUNT})?i)?(?:{_ADDUCT})?(?:\^(?:[2-9]|[1-9][0-9]))?"
    r"(?:/-?[0-9]{1,18}(?:\.[0-9]+)?(?:ppm)?)?"
)
# For checking in bulk with RE2: what this matches is valid, and the rest needs the parser.
PLAIN_PATTERN = rf"^(?:{_PLAIN}(?:(?:,{_PLAIN})*|\*(?:0(?:\.[0-9]+)?|1(?:\.0+)?)))?$"

# A pattern and its replacement that make every mass error 0, so that few annotations are distinct.
SAME_ERRORS = r"/-?[0-9]{1,18}(?:\.[0-9]+)?(ppm|[,*]|$)", r"/0\1"

_ANALYTE_TOKEN = re.compile(f"({_INTEGER})@")
_SERIES_TOKEN = re.compile(r"[dw][ab]|z\.|[abcdvwxyz]")
_INTEGER_TOKEN = re.compile(_INTEGER)
_DIGITS_TOKEN = re.compile("[0-9]+")
_RESIDUE_TOKEN = re.compile("[A-Z]")
_FORMULA_TOKEN = re.compile(f"{_ATOMS}(?: ?{_ATOMS})*")
_ATOMS_TOKEN = re.compile(f"{_ATOMS}+")
_SIGNED_COUNT_TOKEN = re.compile(f"[+-](?:{_COUNT})?")
_ISOTOPE_TOKEN = re.compile(f"([+-])({_COUNT})?i({_COUNT}{_ELEMENT}|A)?")
_ADDUCT_TOKEN = re.compile(_ADDUCT)
_CARRIER_TOKEN = re.compile(_CARRIER)
_ERROR_TOKEN = re.compile(f"[+-]?{_DECIMAL}")
_CONFIDENCE_TOKEN = re.compile(rf"{_DECIMAL}|\.[0-9]+")
_NESTING_TOKENS = {"[]": re.compile(r"[\[\]\x00-\x1f]"), "{}": re.compile(r"[{}\x00-\x1f]")}


class _Scanner:
    """A position in a text, which moves on as tokens are taken."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0

    def peek(self) -> str:
        return self.text[self.at : self.at + 1]

    def skip(self, literal: str) -> bool:
        found = self.text.startswith(literal, self.at)
        if found:
            self.at += len(literal)
        return found

    def sees(self, token: re.Pattern[str]) -> bool:
        return token.match(self.text, self.at) is not None

    def take(self, token: re.Pattern[str]) -> re.Match[str] | None:
        match = token.match(self.text, self.at)
        if match:
            self.at = match.end()
        return match

    def expect(self, token: re.Pattern[str], what: str) -> str:
        if match := self.take(token):
            return match[0]
        raise self.error(what)

    def expect_literal(self, literal: str) -> None:
        if not self.skip(literal):
            raise self.error(repr(literal))

    def integer(self, least: int, what: str) -> int:
        start = self.at
        number = int(self.expect(_INTEGER_TOKEN, what))
        if number < least:
            raise self.error(f"{what} of at least {least}", start)
        return number

    def enclosed(self, brackets: str) -> str:
        """The text within a pair of brackets, which may hold further pairs."""
        opening, closing = brackets[0], brackets[1]
        self.expect_literal(opening)
        start, depth = self.at, 1
        if self.peek() == closing:
            raise self.error("text within the brackets")
        for match in _NESTING_TOKENS[brackets].finditer(self.text, start):
            if match[0] not in brackets:
                raise self.error(repr(closing), match.start())
            depth += 1 if match[0] == opening else -1
            if not depth:
                self.at = match.end()
                return self.text[start : match.start()]
        raise self.error(f"a {closing!r} to close this bracket", start - 1)

    def error(self, expected: str, at: int | None = None) -> AnnotationError:
        at = self.at if at is None else at
        found = excerpt(self.text[at : at + 13], 12) if at < len(self.text) else "the end"
        return AnnotationError(
            f"{excerpt(self.text)} is not mzPAF: at character {at + 1} ({found}), "
            f"expected {expected}",
            at,
        )


def scan(text: str) -> Iterator[tuple[Fields, str]]:
    """The fields and the spelling of each annotation in a comma-separated list."""
    scanner = _Scanner(text)
    more = bool(text)
    while more:
        start = scanner.at
        fields = _annotation(scanner)
        yield fields, text[start : scanner.at]
        more = scanner.skip(",")
    if scanner.peek():
        raise scanner.error(
            "a comma, or in this order: losses, isotopes, [M+...], ^charge, /error, *score"
        )


def _annotation(scanner: _Scanner) -> Fields:
    fields: Fields = {"is_auxiliary": scanner.skip("&")}
    if analyte := scanner.take(_ANALYTE_TOKEN):
        fields["analyte_reference"] = int(analyte[1])
    fields |= _ion(scanner)
    fields["neutral_losses"] = _losses(scanner)
    fields["isotopes"] = _isotopes(scanner)
    adducts = _adducts(scanner)
    if scanner.skip("^"):
        fields["charge"] = scanner.integer(1, "an unsigned charge")
    # An example in section 5.2 of the standard puts the adduct after the charge.
    fields["adducts"] = adducts or _adducts(scanner)
    if scanner.skip("/"):
        fields["mass_error"] = _mass_error(scanner)
    if scanner.skip("*"):
        fields["confidence"] = _confidence(scanner)
    return fields


def _ion(scanner: _Scanner) -> Fields:
    if series := scanner.take(_SERIES_TOKEN):
        position = scanner.integer(1, "an ordinal")
        ion = {"kind": "peptide", "series": series[0].rstrip("."), "position": position}
        return ion | _sequence(scanner)
    if scanner.skip("?"):
        label = scanner.take(_DIGITS_TOKEN)
        return {"kind": "unannotated", "label": label and label[0]}
    if scanner.skip("m"):
        return _internal(scanner)
    if scanner.skip("p"):
        return {"kind": "precursor"}
    if scanner.skip("I"):
        return _immonium(scanner)
    if scanner.skip("r"):
        return {"kind": "reference", "label": scanner.enclosed("[]")}
    if scanner.skip("_"):
        return {"kind": "named_compound", "label": scanner.enclosed("{}")}
    if scanner.skip("s"):
        return {"kind": "smiles", "label": scanner.enclosed("{}")}
    if scanner.skip("f"):
        return _formula(scanner)
    raise scanner.error("an ion such as y7, m3:6, IY, p, r[TMT126], f{C7H7} or ?")


def _sequence(scanner: _Scanner) -> Fields:
    return {"sequence": scanner.enclosed("{}")} if scanner.peek() == "{" else {}


def _internal(scanner: _Scanner) -> Fields:
    start = scanner.integer(1, "a first position")
    scanner.expect_literal(":")
    end = scanner.integer(start, "a last position")
    return {"kind": "internal", "position": start, "end_position": end} | _sequence(scanner)


def _immonium(scanner: _Scanner) -> Fields:
    ion = {"kind": "immonium", "label": scanner.expect(_RESIDUE_TOKEN, "an amino acid's letter")}
    if scanner.peek() == "[" and not scanner.sees(_ADDUCT_TOKEN):
        ion["modification"] = scanner.enclosed("[]")
    return ion


def _formula(scanner: _Scanner) -> Fields:
    scanner.expect_literal("{")
    formula = scanner.expect(_FORMULA_TOKEN, "a chemical formula")
    scanner.expect_literal("}")
    return {"kind": "formula", "label": formula}


def _losses(scanner: _Scanner) -> tuple[str, ...]:
    losses = []
    while not scanner.sees(_ISOTOPE_TOKEN) and (sign := scanner.take(_SIGNED_COUNT_TOKEN)):
        if not scanner.take(_ATOMS_TOKEN):
            if scanner.peek() != "[" or scanner.sees(_ADDUCT_TOKEN):
                raise scanner.error("a formula (-H2O), a name (-[Hex]) or an isotope (+2i)")
            scanner.enclosed("[]")
        losses.append(scanner.text[sign.start() : scanner.at])
    return tuple(losses)


def _isotopes(scanner: _Scanner) -> tuple[Isotope, ...]:
    isotopes = []
    while match := scanner.take(_ISOTOPE_TOKEN):
        sign, count, variant = match.groups()
        isotopes.append(Isotope(int(sign + (count or "1")), variant))
    return tuple(isotopes)


def _adducts(scanner: _Scanner) -> tuple[str, ...]:
    if not scanner.skip("["):
        return ()
    scanner.expect_literal("M")
    carriers: list[str] = []
    while not (carriers and scanner.skip("]")):
        wanted = "']' or another carrier" if carriers else "a charge carrier such as +Na or -e"
        carriers.append(scanner.expect(_CARRIER_TOKEN, wanted))
    return tuple(carriers)


def _mass_error(scanner: _Scanner) -> MassError:
    start = scanner.at
    value = float(scanner.expect(_ERROR_TOKEN, "a mass error such as -1.2ppm or 0.003"))
    if math.isinf(value):
        raise scanner.error("a smaller mass error", start)
    return MassError(value, "ppm" if scanner.skip("ppm") else "Da")


def _confidence(scanner: _Scanner) -> float:
    start, wanted = scanner.at, "a confidence from 0 to 1"
    confidence = float(scanner.expect(_CONFIDENCE_TOKEN, wanted))
    if confidence > 1:
        raise scanner.error(wanted, start)
    return confidence
