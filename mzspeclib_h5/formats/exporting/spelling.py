"""Peptides as OpenSWATH and DIA-NN spell them: by Unimod accession, or else by mass."""

from ...standards.peptidoform import C_TERMINUS, N_TERMINUS, Modification, Peptidoform


def openswath(form: Peptidoform) -> str | None:
    """`.(UniMod:1)AC(UniMod:4)K[+12.3456]`. None if a modification has no place or no mass."""
    if form.isotopes or any(
        one.mass is None or one.place < C_TERMINUS for one in form.modifications
    ):
        return None
    pieces = [*form.residues, "", ""]  # so that the termini are indexes too
    for one in form.modifications:
        pieces[one.place] += _tag(form, one)
    first, last = pieces[N_TERMINUS], pieces[C_TERMINUS]
    return "".join([first, *pieces[:C_TERMINUS], last and f".{last}"])


def _tag(form: Peptidoform, modification: Modification) -> str:
    if entry := form.in_unimod(modification):
        return f"(UniMod:{entry.accession})"
    return f"[{modification.mass:+}]"
