"""ProForma 2, read far enough for residues, modifications, charge and masses.

Names and accessions are looked up in Unimod. Those of other vocabularies have no mass here, and
chains that are cross-linked to one another are not read.
"""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from . import unimod
from .masses import ATOMS, ELECTRON, PROTON, formula_mass
from .peptidoform import C_TERMINUS, LABILE, N_TERMINUS, UNPLACED, Modification, Peptidoform

# The patterns down to TO_RESIDUES read the same in Python and in RE2.
TAG = r"\[(?:[^\[\]]|\[(?:[^\[\]]|\[[^\[\]]*\])*\])*\]"
_LABILE = r"\{[^{}]*\}"
_GLOBAL = rf"<(?:{TAG}|[^<>\[\]])*>"
_NAME = r"\(>(?:[^()]|\([^()]*\))*\)"
_DECORATION = f"{_NAME}|{_GLOBAL}|{TAG}|{_LABILE}"
_NEXT_PEPTIDE = r"(?://|\+)[^A-Za-z0-9]*(?:\^[0-9]+[^A-Za-z0-9]*)*"
# What to take out, in turn, to leave the residues of the first peptide.
TO_RESIDUES = (_DECORATION, rf"(?:{_NEXT_PEPTIDE})[A-Za-z].*|[^A-Za-z]")

_LONGEST = 1 << 14  # of a notation that is read, so that no pattern takes long
_TAGS = f"(?:{TAG})*+"
_RESIDUES = f"(?:[A-Za-z]++{_TAGS})++"
_START = re.compile(f"(?:{_NAME})*+((?:{_GLOBAL})*+)")
_ION = re.compile(
    rf"(?:{_NAME})*+(?P<loose>(?:(?:{TAG}(?:\^[0-9]{{1,2}})?)++\?|{_LABILE})*+)"
    rf"(?:(?P<first>(?:{TAG})++)-)?(?P<body>(?:{_RESIDUES}|\(\??{_RESIDUES}\){_TAGS})++)"
    rf"(?:-(?P<last>(?:{TAG})++))?"
    rf"(?:/(?=[-+0-9\[])(?P<charge>[+-]?[0-9]{{1,4}})?(?P<carriers>{TAG})?)?(?:\+(?!\Z)|\Z)"
)
_PIECE = re.compile(rf"([A-Za-z]+)|({TAG})(?:\^([0-9]+))?|({_LABILE})|(\(\??|\))")
_FIXED = re.compile(f"<({TAG})@(.+)>")
_SHIFT = re.compile(r"(?:(?i:[UMRXG]|Obs):)?([+-][0-9]{1,9}(?:\.[0-9]+)?)")
_GROUP = re.compile(r"#(\w+)(?:\([0-9.]+\))?$")
_SUGARS = {
    "hexnacs": "C8H13NO8S", "hexnac": "C8H13NO5", "hexs": "C6H10O8S", "hexp": "C6H11O8P",
    "hexa": "C6H8O6", "hexn": "C6H11NO4", "hex": "C6H10O5", "dhex": "C6H10O4", "fuc": "C6H10O4",
    "neuac": "C11H17NO8", "neugc": "C11H17NO9", "pen": "C5H8O4",
}  # fmt: skip
_SUGAR = rf" *({'|'.join(_SUGARS)})([0-9]{{0,4}})"
# As in `/2[+2Na+]` of ProForma 2.0, and in `/[Na:z+1^2]` of 2.1.
_CARRIERS = (
    re.compile(r"(?P<count>[+-]?[0-9]{0,4})(?P<formula>e|[A-Z]\w*?)(?P<charge>[+-][0-9]?)"),
    re.compile(r"(?P<formula>.+):z(?P<charge>[+-]?[0-9]{1,2})(?:\^(?P<count>[0-9]{1,4}))?"),
)


class _BeyondError(Exception):
    """The text is no ProForma, or none that we read."""


def parse(text: str) -> list[Peptidoform]:
    """The peptide, or those of a chimera. The list is empty if the text can't be read."""
    text, forms = text.strip(), []
    if len(text) > _LONGEST or not (start := _START.match(text)):
        return []
    rules, at = re.findall(_GLOBAL, start[1]), start.end()
    try:
        while at < len(text):
            if not (ion := _ION.match(text, at)):
                return []
            forms.append(_with_globals(_charged(_peptide(ion), ion), rules))
            at = ion.end()
    except _BeyondError:
        return []
    return forms


def sequences(text: str) -> list[str]:
    """The residues of each peptide in upper case, whether or not the rest can be read."""
    parts = re.split(f"(?:{_NEXT_PEPTIDE})(?=[A-Za-z])", re.sub(_DECORATION, "", text))
    return [residues for part in parts if (residues := re.sub("[^A-Za-z]", "", part).upper())]


def spelled(form: Peptidoform) -> str:
    """A peptidoform in ProForma, without its charge."""
    if not form.modifications and not form.isotopes:
        return form.residues
    pieces = [*form.residues, "", "", "", ""]  # so that the other places are indexes too
    for place, label, _, _ in form.modifications:
        pieces[place] += f"{{{label}}}" if place == LABILE else f"[{label}]"
    *body, labile, unplaced, last, first = pieces
    start = [*(f"<{isotope}>" for isotope in form.isotopes), unplaced and f"{unplaced}?", labile]
    return "".join([*start, first and f"{first}-", *body, last and f"-{last}"])


@lru_cache(4096)
def modification(label: str, place: int = 0) -> Modification:
    """What a tag stands for: of the descriptions that `|` parts, the first that has a mass."""
    for description in map(str.strip, label.split("|")):
        kind, _, rest = description.partition(":")
        if entry := unimod.named(rest.strip() if kind in ("U", "u") else description):
            return Modification(place, description, entry.mass, entry.accession)
        if shift := _SHIFT.fullmatch(description):
            return Modification(place, shift[1], float(shift[1]))
        if kind.lower() in _MASS_OF and (mass := _MASS_OF[kind.lower()](rest)) is not None:
            return Modification(place, description, mass)
    return Modification(place, label, None)


def _glycan_mass(text: str) -> float | None:
    if not re.fullmatch(f"(?:{_SUGAR})++ *", text := text.lower()):
        return None
    return formula_mass(
        "".join(_SUGARS[name] * int(n or 1) for name, n in re.findall(_SUGAR, text))
    )


_MASS_OF: dict[str, Callable[[str], float | None]] = {
    "formula": formula_mass,
    "glycan": _glycan_mass,
}


def _peptide(ion: re.Match[str]) -> Peptidoform:
    tags: list[tuple[int, str]] = []
    for _, tag, count, labile, _ in _PIECE.findall(ion["loose"]):
        tags += [(LABILE, labile)] if labile else [(UNPLACED, tag)] * int(count or 1)
    tags += [(N_TERMINUS, tag) for tag in re.findall(TAG, ion["first"] or "")]
    residues, place = "", UNPLACED
    for letters, tag, _, _, _ in _PIECE.findall(ion["body"]):
        residues += letters.upper()
        if tag:
            tags.append((place, tag))
        else:  # what follows a range is somewhere in it
            place = len(residues) - 1 if letters else UNPLACED
    tags += [(C_TERMINUS, tag) for tag in re.findall(TAG, ion["last"] or "")]
    return Peptidoform(residues, tuple(_modifications(tags)))


def _modifications(tags: list[tuple[int, str]]) -> Iterator[Modification]:
    """A tag with a `#group` is on one of the group's residues, and counts once."""
    groups = set()
    for place, tag in tags:
        parts = [part for part in tag[1:-1].split("|") if part[:5].upper() != "INFO:"]
        label = "|".join(_GROUP.sub("", part) for part in parts)
        if tag == "[]":
            raise _BeyondError
        group = next((found[1] for part in parts if (found := _GROUP.search(part))), None)
        if label and group not in groups:
            yield modification(label, UNPLACED if group else place)
            groups |= {group} - {None}


def _charged(form: Peptidoform, ion: re.Match[str]) -> Peptidoform:
    stated = int(ion["charge"]) if ion["charge"] else None
    if not ion["carriers"]:
        return form._replace(charge=stated, carriers=PROTON)
    mass, charge = 0.0, 0
    for text in ion["carriers"][1:-1].replace(" ", "").split(","):
        carrier = _CARRIERS[stated is None].fullmatch(text)
        own = carrier and (0.0 if carrier["formula"] == "e" else formula_mass(carrier["formula"]))
        if carrier is None or own is None:
            return form._replace(charge=stated, carriers=None)
        count, each = _signed(carrier["count"] or ""), _signed(carrier["charge"])
        mass, charge = mass + count * (own - each * ELECTRON), charge + count * each
    adds_up = charge and stated in (None, charge)
    return form._replace(charge=stated or charge, carriers=mass / charge if adds_up else None)


def _signed(text: str) -> int:
    """A sign alone, or nothing, stands for one."""
    return int(text if text.strip("+-") else f"{text}1")


def _with_globals(form: Peptidoform, rules: list[str]) -> Peptidoform:
    for rule in rules:
        if fixed := _FIXED.fullmatch(rule):
            targets = fixed[2].upper().replace(" ", "").split(",")
            tags = [(place, fixed[1]) for target in targets for place in _places(form, target)]
            form = form._replace(modifications=(*form.modifications, *_modifications(tags)))
        elif re.fullmatch("<(?:D|[0-9]+[A-Z])>", rule) and rule[1:-1] in ATOMS:
            form = form._replace(isotopes=(*form.isotopes, rule[1:-1]))
        else:
            raise _BeyondError
    return form


def _places(form: Peptidoform, target: str) -> list[int]:
    """Where `C`, `N-TERM` or `N-TERM:Q` applies."""
    if not (match := re.fullmatch("([A-Z])|([NC])-TERM(?::([A-Z]))?", target)):
        raise _BeyondError
    if match[1]:
        return [at for at, letter in enumerate(form.residues) if letter == target]
    place = N_TERMINUS if match[2] == "N" else C_TERMINUS
    return [place] if match[3] in (None, form.residues[form.index_of(place)]) else []
