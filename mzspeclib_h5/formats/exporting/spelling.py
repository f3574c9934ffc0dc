"""Peptides as OpenSWATH and DIA-NN spell them: by Unimod accession, or else by mass."""

from functools import lru_cache

from ...standards.peptidoform import C_TERMINUS, N_TERMINUS, Modification, Peptidoform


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
