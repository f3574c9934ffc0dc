"""Peptides as OpenSWATH and DIA-NN spell them: by Unimod accession, or else by mass."""

import re
from collections.abc import Callable
from functools import lru_cache

import pyarrow.compute as pc

from ...model import strings
from ...model.strings import Strings
from ...standards.peptidoform import C_TERMINUS, N_TERMINUS, Modification, Peptidoform
from .flat import where
from .peptides import Peptides, first_form, respelled

Spell = Callable[[Peptidoform], str | None]
_PIECES = r"(?m)^\[[^][\n]*\]-[A-Z]", r"[A-Z]\[[^][\n]*\]"  # a modified terminus, and residue
_MOST_PIECES = 100
_DONE = r"^(?:\(UniMod:[0-9]+\))?(?:[A-Z](?:\(UniMod:[0-9]+\))?)+$"


def of_all(peptides: Peptides, spell: Spell) -> Strings:
    """`peptides.spelled` for the spellings here, without parsing each peptide.

    A library has few kinds of modified residue, so as a rule each is replaced in all at once.
    """
    unique, codes = strings.distinct(peptides.proforma)
    text, replaced = "\n".join(unique.to_pylist()), unique
    for pattern in _PIECES:
        for piece in sorted(set(re.findall(pattern, text)))[:_MOST_PIECES]:
            if new := _wherever_it_stands(piece, spell):
                replaced = pc.replace_substring(replaced, piece, new)
    is_done = strings.matches(replaced, _DONE) & ~strings.matches(unique, "[(]UniMod")
    spelled = pc.coalesce(where(is_done, replaced), respelled(where(~is_done, unique), spell))
    return peptides.or_as_in_the_source(strings.spread(spelled, codes))


@lru_cache(1024)
def _wherever_it_stands(piece: str, spell: Spell) -> str | None:
    """Its spelling, unless that is another at an end of the peptide."""
    spelled = (form := first_form(piece)) and spell(form)
    for before in ("",) if piece[0] == "[" else ("", "G"):
        for after in ("", "G"):
            form = first_form(before + piece + after)
            if not (spelled and form and spell(form) == before + spelled + after):
                return None
    return spelled


def openswath(form: Peptidoform) -> str | None:
    """`(UniMod:1)AC[+12.3456]K.(UniMod:2)`. None if a modification has no place or no mass."""
    return _spelled(form, ".")


def diann(form: Peptidoform) -> str | None:
    """The same, but what is on the C-terminus follows the last residue directly."""
    return _spelled(form, "")


def _spelled(form: Peptidoform, before_last: str) -> str | None:
    if form.isotopes:
        return None
    found: dict[int, list[tuple[int | None, float]]] = {}
    for one in form.modifications:
        if one.mass is None or one.place < C_TERMINUS:
            return None
        place, accession = _in_unimod(form, one)
        found.setdefault(place, []).append((accession, one.mass))
    pieces = [*form.residues, "", ""]  # so that the termini are indexes too
    for place, (*others, (accession, mass)) in found.items():
        if others:  # of several on one residue, OpenMS would keep only the last
            accession, mass = None, mass + sum(other for _, other in others)
        pieces[place] += f"(UniMod:{accession})" if accession else f"[{_signed(mass)}]"
    *body, last, first = pieces
    return "".join([first, *body, last and before_last + last])


def _in_unimod(form: Peptidoform, modification: Modification) -> tuple[int, int | None]:
    """Where Unimod has it, and its accession. The programs refuse one at any other site.

    So pyro-glutamate moves from the first residue to the terminus.
    """
    place, index = modification.place, form.index_of(modification.place)
    if not (entry := form.in_unimod(modification)):
        return place, None
    sites = entry.usual_sites | entry.rare_sites
    if place >= 0 and form.residues[index] in sites:
        return place, entry.accession
    for end in (N_TERMINUS, C_TERMINUS):
        if index == form.index_of(end) and not sites.isdisjoint(form.sites(end)):
            return end, entry.accession
    return place, None


@lru_cache(256)
def _signed(mass: float) -> str:
    """With a decimal point, since OpenMS takes a whole number for a rounded mass."""
    text = f"{mass:+.6f}".rstrip("0")
    return f"{text}0" if text.endswith(".") else text
