"""Peptides as other tools spell them, to ProForma and back. What is not certain gives None."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow.compute as pc

from ...model import batch_facts, notation, strings
from ...model.strings import Strings

# A modification's place is the index of its residue, or one of these.
N_TERMINUS, C_TERMINUS = -1, -2
Modifications: TypeAlias = list[tuple[int, str]]

_SQUARE = r"\[(?:[^\[\]]|\[[^\[\]]*\])+\]"
_ROUND = r"\((?:[^()]|\([^()]*\))+\)"
_SHIFT = r"[+-][0-9]+(?:\.[0-9]+)?"
_TAG = re.compile(f"{_SQUARE}|{_ROUND}|{_SHIFT}")
_TAGS = f"(?:{_TAG.pattern})*+"
_PEPTIDE = re.compile(
    rf"[n.]?(?P<first>{_TAGS})-?(?P<body>(?:[A-Z]++{_TAGS})++)(?:[-c.](?P<last>{_TAGS}))?"
)
_WRAPPED = re.compile(r"_(.+)_|[A-Z*-]\.(.+)\.[A-Z*-]")  # in underscores, or between its neighbours
_PIECE = re.compile(f"([A-Z]+)|({_TAG.pattern})")
_LISTED = re.compile(r"[/(](-?[0-9]{1,4}),([A-Z]),((?:[^/()]|\([^()]*\))+)\)?")

# NIST may go on after the charge, as in PEPCK/2_1(3,C,CAM)_35eV.
_ION_NAME = re.compile(r"(.+)/([1-9][0-9]?)(?:_([0-9]+(?:\(.*\))?)(?:_.*)?|([_ ].*))?")
_LONGEST = 4096  # of a notation that is parsed, so that no pattern takes long
_ACCESSIONS_ONLY = r"^(?:[A-Z](?:\(UniMod:[0-9]+\))?){3,}$"

# The site that Spectronaut, MaxQuant and MetaMorpheus put around a name.
_SITE = re.compile(
    r"(.+) \((?:[A-Z]+|(?:Protein |Any )?[NC]-term(?: [A-Z])?)\)|[^:]+:(.+) on [A-Z]"
)
_NAME = re.compile(r"(?=.*[A-Za-z])[A-Za-z0-9][\w:()>+-]{3,}|HexN?|GG", re.ASCII)
# Short forms that mean one thing, on any residue or on one.
_ALIASES = {
    "CAM": "Carbamidomethyl",
    "ox": "Oxidation",
    "ac": "Acetyl",
    "ph": "Phospho",
    "Phosphorylation": "Phospho",
    "Acetylation": "Acetyl",
    "Deamidation": "Deamidated",
    "O@M": "Oxidation",
    "Pyro-glu@Q": "Gln->pyro-Glu",
    "Pyro_glu@Q": "Gln->pyro-Glu",
    "Pyro-glu@E": "Glu->pyro-Glu",
    "Pyro_glu@E": "Glu->pyro-Glu",
}
_FAMILIES = {"itraq", "icat", "silac", "heavy", "light", "label", "pyro-glu", "pyro_glu"}
# NIST lists these at the first residue. Without a side chain that takes them, they are terminal.
_AMINE_LABELS = re.compile(r"Acetyl|Carbamyl|Dimethyl|TMT\w+|iTRAQ\w+")
_REACTIVE = "CHKRSTY"


class Peptide(NamedTuple):
    residues: str
    modifications: Modifications | None  # None if they are not certain

    def proforma(self) -> str | None:
        if self.modifications is None:
            return None
        return self._spelled({}, "{}-", "-{}")

    def openswath(self) -> str | None:
        """With `(UniMod:4)` for accessions, as OpenSWATH and DIA-NN read it."""
        if self.modifications is None:
            return None
        accessions = {
            name: f"(UniMod:{name[7:]})"
            for _, name in self.modifications
            if name.startswith("UNIMOD:")
        }
        return self._spelled(accessions, "{}", ".{}")

    def nist_mods(self) -> str | None:
        """The value of `Mods=`."""
        if self.modifications is None:
            return None
        places = {N_TERMINUS: 0, C_TERMINUS: len(self.residues) - 1}
        listed = [(places.get(at, at), name) for at, name in self.modifications]
        return str(len(listed)) + "".join(f"/{at},{self.residues[at]},{n}" for at, n in listed)

    def _spelled(self, special: dict[str, str], first: str, last: str) -> str:
        pieces = [*self.residues, "", ""]  # so that the termini are indexes too
        for at, name in self.modifications or ():
            pieces[at] += special.get(name) or f"[{name}]"
        *body, c_terminus, n_terminus = pieces
        return "".join(
            [n_terminus and first.format(n_terminus), *body, c_terminus and last.format(c_terminus)]
        )


def identified(stated: Sequence[Strings]) -> list[Strings]:
    """For each spectrum the residues, the peptidoform, the peptidoform ion and the charge.

    `stated` has, in the order of `_identified`, what the spectra say. The plain form that fills
    the largest tables is rewritten in bulk.
    """
    proforma, sequence, _, mods, charge = stated
    is_plain = strings.matches(sequence, _ACCESSIONS_ONLY) & strings.matches(charge, "^[1-9]$")
    is_plain &= ~strings.present(proforma) & ~strings.present(mods)
    form = strings.take(sequence, np.arange(len(is_plain)), is_plain)
    form = pc.replace_substring(pc.replace_substring(form, "(UniMod:", "[UNIMOD:"), ")", "]")
    ion = pc.binary_join_element_wise(form, charge, strings.constant("/"))
    results = [batch_facts.residues(form), form, ion, charge]
    if not (rest := np.flatnonzero(~is_plain)).size:
        return results
    found = map(_identified, *(strings.take(texts, rest).to_pylist() for texts in stated))
    return [
        strings.put(result, rest, strings.from_list(part))
        for result, part in zip(results, zip(*found, strict=True), strict=True)
    ]


def _identified(
    proforma: str | None,
    sequence: str | None,
    name: str | None,
    mods: str | None,
    charge: str | None,
) -> tuple[str | None, str | None, str | None, str | None]:
    if proforma:
        form = re.sub(notation.PROFORMA_CHARGE, "", proforma)
        ion = None if form == proforma else proforma
        return notation.stripped_sequence(form) or None, form, ion, charge
    text = sequence or name or ""
    if text in ("NA", "NONE", "NULL") or max(len(text), len(mods or "")) > _LONGEST:
        return None, None, None, charge
    if named := _ION_NAME.fullmatch(text):
        sequence, mods = named[1], mods or named[3] or named[4]
    if not sequence or not (peptide := read_peptide(sequence, mods)):
        return None, None, None, charge
    charge = charge or (named[2] if named else None)
    spelled = peptide.proforma()
    ion = f"{spelled}/{int(charge)}" if spelled and charge and int(charge) else None
    return peptide.residues, spelled, ion, charge


def read_peptide(sequence: str, mods: str | None = None) -> Peptide | None:
    """A sequence with its modifications inline, or listed as in NIST's `Mods=`, or both."""
    if wrapped := _WRAPPED.fullmatch(sequence):
        sequence = wrapped[1] or wrapped[2]
    tags: Modifications = []
    if sequence.isascii() and sequence.isalpha() and sequence.isupper():
        residues = sequence
    elif match := _PEPTIDE.fullmatch(sequence):
        residues, tags = _inline(match)
    else:
        return None
    if mods is not None:
        listed = _listed(mods, residues)
        if listed is None or (listed and len(listed) < len(tags)):
            return Peptide(residues, None)
        tags = listed or tags
    modifications = []
    for at, tag in tags:
        if (name := _name(tag, _residue_at(residues, at))) is None:
            return Peptide(residues, None)
        modifications.append((at, name))
    return Peptide(residues, modifications)


def _residue_at(residues: str, place: int) -> str:
    return residues[-1 if place == C_TERMINUS else max(place, 0)]


def _inline(match: re.Match[str]) -> tuple[str, Modifications]:
    residues, tags = "", [(N_TERMINUS, tag) for tag in _TAG.findall(match["first"])]
    for letters, tag in _PIECE.findall(match["body"]):
        residues += letters
        if tag:
            tags.append((len(residues) - 1, tag))
    tags += [(C_TERMINUS, tag) for tag in _TAG.findall(match["last"] or "")]
    return residues, [(at, tag[1:-1] if tag[0] in "[(" else tag) for at, tag in tags]


def _listed(mods: str, residues: str) -> Modifications | None:
    """`2/0,Q,Pyro-glu/4,C,CAM` or `2(0,Q,Pyro-glu)(4,C,CAM)`. The letters confirm the places."""
    if mods in ("", "0") or mods.startswith(f"{residues}///"):  # the last is an empty ModString
        return []
    found = _LISTED.findall(mods)
    if _LISTED.sub("", mods) != str(len(found)):
        return None
    for origin in (0, 1):
        listed = []
        for number, letter, name in found:
            at = int(number) if int(number) < 0 else int(number) - origin
            if not C_TERMINUS <= at < len(residues) or _residue_at(residues, at) != letter:
                break
            is_terminal = at == 0 and letter not in _REACTIVE and _AMINE_LABELS.fullmatch(name)
            listed.append((N_TERMINUS if is_terminal else at, name))
        else:
            return listed
    return None


@lru_cache(4096)
def _name(tag: str, residue: str) -> str | None:
    """A modification as ProForma names it. A mass without a sign may include the residue's."""
    if tag[:7].upper() == "UNIMOD:":
        return tag.upper() if tag[7:].isdecimal() else None
    if re.fullmatch(_SHIFT, tag):
        return tag
    if site := _SITE.fullmatch(tag):
        tag = site[1] or site[2]
    if alias := _ALIASES.get(tag) or _ALIASES.get(f"{tag}@{residue}"):
        return alias
    return tag if _NAME.fullmatch(tag) and tag.lower() not in _FAMILIES else None
