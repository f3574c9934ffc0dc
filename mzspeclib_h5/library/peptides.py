"""Which spectra the peptides of a query stand for, however either spells them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..errors import Notes, excerpt
from ..formats.mapping.peptide_notation import to_proforma
from ..model import notation
from ..model.attributes import Attributes
from ..model.entries import Spectrum
from ..standards import proforma, terms
from ..standards.peptidoform import Peptidoform

TERMS = (terms.STRIPPED_SEQUENCE, *terms.PROFORMA)
_NOT_UNDERSTOOD = (
    "a peptide is not understood, and the library has none of that spelling: "
    "give a bare sequence, or ProForma as in PEPC[Carbamidomethyl]M[+15.9949]K/2"
)


class _Query(NamedTuple):
    text: str
    charge: int | None
    forms: list[Peptidoform]  # those of a chimera must all be there


class Peptides:
    """A bare sequence stands for all its forms. Anything else stands for one form, or for its own
    spelling if it can't be read."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.residues: set[str] = set()  # to look up in the index
        self._bare: set[str] = set()
        self._by_residues: dict[str, list[_Query]] = defaultdict(list)
        self._by_spelling: dict[str, list[_Query]] = defaultdict(list)
        self._doubts: dict[str, str] = {}  # by query, until a spectrum has it
        self._moot: set[str] = set()  # of those, until a spectrum has their residues
        for text in texts:
            self._add(text.strip())

    def _add(self, text: str) -> None:
        if text.isascii() and text.isalpha():
            self._bare.add(text.upper())
            self.residues.add(text.upper())
            return
        spelling, charge = _split_charge(text)
        self._by_spelling[spelling].append(query := _Query(text, charge, _read(text)))
        self.residues.update(proforma.sequences(text)[:1], [notation.stripped_sequence(text)])
        if query.forms:
            self._by_residues[query.forms[0].residues].append(query)
            self.residues.add(query.forms[0].residues)
        if doubt := _doubt(query.forms):
            self._doubts[text] = doubt
            self._moot.update([text] if query.forms else [])

    def are_in(self, spectrum: Spectrum) -> bool:
        is_found = False
        for section in spectrum._built_parts().attributes_by_section():
            stated = [a.text for a in section if a.accession == terms.STRIPPED_SEQUENCE]
            notations = [a.text for a in section if a.accession in terms.PROFORMA]
            if self._bare:
                is_found |= any(not self._bare.isdisjoint(_each(t)) for t in stated + notations)
            for text in (notations or stated) if self._by_spelling else ():
                for query in self._met_by(text, section, spectrum):
                    is_found = True
                    self._doubts.pop(query.text, None)
        return is_found

    def _met_by(self, text: str, section: Attributes, spectrum: Spectrum) -> Iterator[_Query]:
        def fits(wanted: int | None, stated: int | None) -> bool:
            return wanted is None or wanted == (
                stated or section.get(terms.CHARGE, spectrum.precursor_charge)
            )

        spelling, charge = _split_charge(text)
        for query in self._by_spelling.get(spelling, ()):
            self._doubts.pop(query.text, None)  # also at another charge
            if fits(query.charge, charge):
                yield query
        candidates = [query for one in _each(text) for query in self._by_residues.get(one, ())]
        theirs = proforma.parse(text) if candidates else []
        for query in candidates:
            self._moot.discard(query.text)
            if all(
                any(
                    form.is_same_form(their) and fits(form.charge, their.charge) for their in theirs
                )
                for form in query.forms
            ):
                yield query

    def warn_of_doubts(self) -> None:
        """After all proposals: finding nothing is an answer only to a query that could be read.

        But what a modification means is moot if no spectrum has the residues.
        """
        notes = Notes()
        for text, doubt in self._doubts.items():
            if text not in self._moot:
                notes.add(_NOT_UNDERSTOOD, f"the peptide {excerpt(text)}, which {doubt}")
        notes.warn()


def _read(text: str) -> list[Peptidoform]:
    """The text as ProForma or, unless that makes sense of it, in another tool's spelling."""
    own = proforma.parse(text)
    if not _doubt(own) and not _has_round_tag(text):
        return own
    if respelled := to_proforma(text):
        return proforma.parse(respelled)
    return [] if _has_round_tag(text) else own


def _has_round_tag(text: str) -> bool:
    """ProForma would take the `(ox)` of `M(ox)K` for two more residues."""
    return bool(re.search(r"\([A-Za-z]*[a-z][A-Za-z]*\)(?!\[)", re.sub(r"\[[^\[\]]*\]", "[", text)))


def _doubt(forms: list[Peptidoform]) -> str | None:
    unknown = [one.label for form in forms for one in form.modifications if one.mass is None]
    if unknown:
        return f"has the modification {excerpt(unknown[0])}, which is no name in Unimod or shift"
    return None if forms else "is in no notation that can be read"


def _each(text: str) -> list[str]:
    """The residues of each peptide in a notation. Most are plain, and need no pattern."""
    bare = text.rstrip("/0123456789")
    return [bare.upper()] if bare.isascii() and bare.isalpha() else proforma.sequences(text)


def _split_charge(text: str) -> tuple[str, int | None]:
    """ProForma, which ignores case, as its peptidoform and its charge."""
    if match := re.search(notation.PROFORMA_CHARGE, text):
        return text[: match.start()].strip().casefold(), notation.charge_number(match[1])
    return text.strip().casefold(), None
