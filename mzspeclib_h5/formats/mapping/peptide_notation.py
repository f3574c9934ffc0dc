"""Peptides as other tools spell them: the residues, and which tag stands where."""

import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from ...standards import proforma, unimod
from ...standards.peptidoform import C_TERMINUS, N_TERMINUS, Modification, Peptidoform
from .modification_names import Readings, readings

Tags: TypeAlias = tuple[tuple[int, str], ...]  # each with its place

_SQUARE = r"\[(?:[^\[\]]|\[[^\[\]]*\])+\]"
_ROUND = r"\((?:[^()]|\([^()]*\))+\)"
_SHIFT = r"[+-][0-9]+(?:\.[0-9]+)?"
_TAG = re.compile(rf"{_SQUARE}|{_ROUND}|{_SHIFT}|[*#@^]")
_TAGS = f"(?:{_TAG.pattern})*+"
_PEPTIDE = re.compile(
    rf"(?:N-[Tt]erm|[n.]|\[\])?(?P<first>{_TAGS})[-.]?"
    rf"(?P<body>(?:(?:(?!C-[Tt]erm)[A-Z])++{_TAGS})++)"
    rf"(?:(?:-?C-[Tt]erm|[-c.])(?:\[\]|(?P<last>{_TAGS})))?"
)
# In underscores, which a C-terminal tag may follow, or between its neighbours.
_WRAPPED = re.compile(rf"_(.+)_({_SQUARE}|{_ROUND})?|[A-Z*-]\.(.+)\.[A-Z*-]")
_PREFIXED = re.compile("(p(?=[STY])|ox(?=M)|c(?=C))([A-Z])")  # ApSoxMK
_PIECE = re.compile(f"([A-Z]+)|({_TAG.pattern})")
_LISTED = re.compile(r"[/(](-?[0-9]{1,4}),([A-Z-]?),((?:[^/()]|\([^()]*\))+)\)?")
_NO_MODS = re.compile(r"(?i)0?|n/?a|nan|none|null|-")
_LONGEST = 4096  # of a notation that is parsed, so that no pattern takes long


class Spelling(NamedTuple):
    residues: str
    # A list of modifications may count its places from 0 or from 1. These are the ways in which it
    # fits the letters, by that origin; tags within the sequence have one way, under None.
    placements: dict[int | None, Tags]
    may_lack_tags: bool = False  # so the masses have to confirm even the certain ones


def to_proforma(sequence: str, mods: str | None = None) -> str | None:
    """A peptide in ProForma, as far as that is certain without its masses. It may end in `/2`."""
    sequence, charge = re.fullmatch(r"(?s)(.*?)(/-?[0-9]{1,4})?", sequence).groups("")  # type: ignore[union-attr]
    if not (spelling := read_spelling(sequence, mods)) or spelling.may_lack_tags:
        return None
    form = certain_form(spelling.residues, next(iter(spelling.placements.values())))
    return form and proforma.spelled(form) + charge


def read_spelling(sequence: str, mods: str | None = None) -> Spelling | None:
    """A sequence with its modifications inline, or listed as in NIST's `Mods=`, or both."""
    if max(len(sequence), len(mods or "")) > _LONGEST:
        return None
    if wrapped := _WRAPPED.fullmatch(sequence):
        sequence = wrapped[3] or (f"{wrapped[1]}-{wrapped[2]}" if wrapped[2] else wrapped[1])
    inline: Tags = ()
    if sequence.isascii() and sequence.isalpha() and sequence.isupper():
        residues = sequence
    elif match := _PEPTIDE.fullmatch(
        _PREFIXED.sub(r"\2(\1)", sequence) if sequence.isalpha() else sequence
    ):
        residues, inline = _inline(match)
    else:
        return None
    # The last is an empty ModString.
    if mods is None or _NO_MODS.fullmatch(mods) or mods.startswith(f"{residues}///"):
        return Spelling(residues, {None: inline})
    listed = _LISTED.findall(mods)
    if _LISTED.sub("", mods) == str(len(listed)) and len(listed) >= len(inline):
        ways = {origin: _placed(listed, residues, origin, inline) for origin in (0, 1)}
        if fitting := {origin: tags for origin, tags in ways.items() if tags is not None}:
            return Spelling(residues, dict(fitting.items()))
    return Spelling(residues, {None: inline}, may_lack_tags=True)


def readings_of(residues: str, tags: Tags) -> list[Readings]:
    bare = Peptidoform(residues)
    return [readings(tag, bare.sites(place)) for place, tag in tags]


def certain_form(residues: str, tags: Tags) -> Peptidoform | None:
    certain = [one.certain for one in readings_of(residues, tags)]
    return None if None in certain else form_of(residues, tags, list(filter(None, certain)))


def form_of(residues: str, tags: Tags, chosen: list[Modification]) -> Peptidoform:
    placed = zip(tags, chosen, strict=True)
    return Peptidoform(
        residues, tuple(Modification(place, *one[1:]) for (place, _), one in placed if one.label)
    )


def _inline(match: re.Match[str]) -> tuple[str, Tags]:
    residues, tags = "", [(N_TERMINUS, tag) for tag in _TAG.findall(match["first"])]
    for letters, tag in _PIECE.findall(match["body"]):
        residues += letters
        if tag:
            is_terminal = len(residues) == 1 and tag[:-1].endswith("N-term)")
            tags.append((N_TERMINUS if is_terminal else len(residues) - 1, tag))
    tags += [(C_TERMINUS, tag) for tag in _TAG.findall(match["last"] or "")]
    return residues, tuple((at, tag[1:-1] if tag[0] in "[(" else tag) for at, tag in tags)


def _placed(
    listed: list[tuple[str, str, str]], residues: str, origin: int, inline: Tags
) -> Tags | None:
    """`2/0,Q,Pyro-glu/4,C,CAM` or `2(0,Q,Pyro-glu)(4,C,CAM)`, if its letters fit these places and
    it has those of the inline tags."""
    bare, tags = Peptidoform(residues), []
    for number, letter, name in listed:
        for place in _places(int(number), origin, bool(letter.strip("-"))):
            if place < len(residues) and letter in ("", "-", residues[bare.index_of(place)]):
                tags.append((place, name))
                break
        else:
            return None
    if inline and {bare.index_of(at) for at, _ in inline} - {bare.index_of(at) for at, _ in tags}:
        return None
    at_an_end = (0, len(residues) - 1)
    for at, (place, name) in enumerate(tags):
        if place in at_an_end or place < 0:
            is_twice = tags[at] in tags[at + 1 :]
            tags[at] = _at_its_end(bare, place, name, origin, is_twice), name
    return tuple(tags)


def _places(number: int, origin: int, has_letter: bool) -> Iterator[int]:
    """SpectraST has -1 and -2 for the termini, and MS2PIP 0 and -1."""
    if number == -1 and has_letter:
        yield from (N_TERMINUS, C_TERMINUS)
    elif number in (-1, -2):
        yield C_TERMINUS
    elif number == 0 and not has_letter:
        yield N_TERMINUS
    elif number >= 0:
        yield number - origin


def _at_its_end(bare: Peptidoform, place: int, name: str, origin: int, is_twice: bool) -> int:
    """NIST lists what is on a terminus at the residue there. Unimod's sites tell the two apart."""
    options = readings(name, bare.sites(place)).options
    if not options or options[0].unimod is None or (place == 0 and origin == 1):
        return place
    entry, index = unimod.entries()[options[0].unimod], bare.index_of(place)
    all_sites = entry.usual_sites | entry.rare_sites
    if place == N_TERMINUS:
        is_misread = "C-term" in all_sites and "N-term" not in all_sites
        return C_TERMINUS if is_misread and bare.residues[0] == bare.residues[-1] else place
    if place == C_TERMINUS:
        return N_TERMINUS if "N-term" in all_sites and "C-term" not in all_sites else place
    terminus, site = (N_TERMINUS, "N-term") if index == 0 else (C_TERMINUS, "C-term")
    sites = entry.usual_sites if site == "N-term" and site in entry.usual_sites else all_sites
    return terminus if site in sites and (is_twice or bare.residues[index] not in sites) else place
