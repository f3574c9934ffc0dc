"""The facts: what people ask of a spectrum, whichever terms its library uses to say it.

Each is defined once, in `FACTS`. `value_of` reads one from a spectrum's attributes, and
`batch_facts` reads it from a whole batch.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from ..standards import terms, vocabulary
from . import no_value, notation, proteins
from .attributes import Attribute, accession_of


class Source(NamedTuple):
    """A term that may give a fact."""

    term: str
    # Gives the part of the text to use, or None if the text does not give the fact: a pattern that
    # names that part, or a function. Without one, the whole text is used.
    part: str | Callable[[str], str | None] | None = None
    unless: str | None = None  # a pattern of the texts that stand for no value

    def read(self, text: str) -> str | None:
        if self.unless and re.search(self.unless, text):
            return None
        if isinstance(self.part, str):
            return notation.part(self.part, text)
        return self.part(text) if self.part else text


class Fact(NamedTuple):
    """The spectrum's section is searched and then each analyte's, and in each the sources in order.

    The first source that is found gives the fact, by its last instance in the section. But a `bool`
    is whether any instance gives something, and a `list` has the accessions of all instances.
    """

    meaning: str
    type: Literal["str", "float", "charge", "bool", "list"]
    sources: Sequence[Source]
    in_analytes: bool = True
    is_unit: bool = False  # the fact is not the value that is found, but the name of its unit

    @property
    def terms(self) -> set[str]:
        """The terms that it takes to tell it."""
        return {source.term for source in self.sources} | ({terms.UNIT} if self.is_unit else set())


def _term_in(text: str) -> str:
    """The accession of a value that is a term, also where only its name is given."""
    return accession_of(text.strip()).strip()


@lru_cache(256)
def _decoy(text: str) -> str | None:
    return text if vocabulary.bundled().is_a(_term_in(text), terms.DECOY) else None


def _polarity(text: str) -> str | None:
    return _POLARITIES.get(_term_in(text)) or notation.part("^(positive|negative)", text.lower())


def adduct_polarity(text: str) -> str | None:
    signs = (notation.part(pattern, text.strip().replace("\u2212", "-")) for pattern in _SIGNS)
    sign = next(filter(None, signs), None)
    return sign and ("negative" if sign == "-" else "positive")


def _numbers(*accessions: str) -> list[Source]:
    return [Source(term, notation.NUMBER, no_value.pattern(term)) for term in accessions]


def _text(term: str) -> list[Source]:
    return [Source(term, r"^\s*(?P<part>\S(?:.*\S)?)", no_value.pattern(term))]


# Of an adduct: `[M-2H]2-`, `M+Cl-`, or none but the protons' as in `[M-H]`.
_SIGNS = (
    r"[\])] ?[0-9]*([+-])[0-9+*.•-]*$",
    r"M.{1,40}[A-Za-z]([+-])$",
    r"^\[?[2-9]?M([+-])[2-9]?H\]?$",
)
_POLARITIES = {terms.POSITIVE: "positive", terms.NEGATIVE: "negative"}
_POLARITY_SOURCES = [
    Source(terms.POLARITY, _polarity),
    Source(terms.POSITIVE, lambda _: "positive"),
    Source(terms.NEGATIVE, lambda _: "negative"),
    Source(terms.ADDUCT, adduct_polarity),
    # Many tools give a charge no sign, so only a negative one tells.
    Source(terms.CHARGE, lambda text: "negative" if re.search("-[0-9]|[1-9]-", text) else None),
]

# The time on the library's own gradient. Where there is none, `retention_time` is the normalized.
ELUTION_TIME = Fact("The retention time.", "float", _numbers(*terms.RETENTION_TIME[:-1]))

FACTS = {
    "name": Fact("The spectrum's name.", "str", [Source(terms.SPECTRUM_NAME)], in_analytes=False),
    # The layout's index holds the next two by the same rules.
    "precursor_mz": Fact(
        "The precursor's experimental, selected or else theoretical m/z.",
        "float",
        [Source(term, notation.NUMBER) for term in terms.PRECURSOR_MZ],
    ),
    "precursor_charge": Fact(
        "The charge state, or else the charge in the ProForma.",
        "charge",
        [Source(*source) for source in notation.CHARGE_SOURCES],
    ),
    "peptide": Fact(
        "The peptide's residues, without modifications. Of a chimera, the first peptide's.",
        "str",
        [Source(term, notation.residues) for term in (terms.STRIPPED_SEQUENCE, *terms.PROFORMA)],
    ),
    "proforma": Fact(
        "The peptide with its modifications, in ProForma as the library spells it.",
        "str",
        [Source(term) for term in terms.PROFORMA],
    ),
    "proteins": Fact(
        "The bare accessions of all proteins. The list may be empty.",
        "list",
        [Source(terms.PROTEIN)],
    ),
    "is_decoy": Fact(
        "Whether the spectrum is a decoy of any kind.", "bool", [Source(terms.ORIGIN, _decoy)]
    ),
    "retention_time": Fact(
        "The retention time or, if there is none, the normalized one.",
        "float",
        _numbers(*terms.RETENTION_TIME),
    ),
    "retention_time_unit": Fact(
        'The unit of `retention_time`, such as "minute", if the library states one.',
        "str",
        _numbers(*terms.RETENTION_TIME),
        is_unit=True,
    ),
    "normalized_retention_time": Fact(
        "The retention time on a reference scale, such as iRT.",
        "float",
        _numbers(terms.NORMALIZED_TIME),
    ),
    "ion_mobility": Fact(
        "The inverse reduced ion mobility (1/K0), or else the drift time.",
        "float",
        _numbers(*terms.ION_MOBILITY),
    ),
    "collision_energy": Fact(
        "The collision energy in electronvolts.", "float", _numbers(terms.COLLISION_ENERGY)
    ),
    "normalized_collision_energy": Fact(
        "The normalized collision energy in percent.", "float", _numbers(terms.NORMALIZED_ENERGY)
    ),
    "polarity": Fact(
        '"positive" or "negative": the scan\'s, or else as the adduct or a negative charge shows.',
        "str",
        _POLARITY_SOURCES,
    ),
    "adduct": Fact("The adduct, such as `[M+H]+`.", "str", _text(terms.ADDUCT)),
    "formula": Fact("The molecular formula.", "str", _text(terms.FORMULA)),
    "smiles": Fact("The structure as SMILES.", "str", _text(terms.SMILES)),
    "inchikey": Fact("The InChIKey.", "str", _text(terms.INCHIKEY)),
}


_READERS: dict[str, Callable[[str], Any]] = {
    "float": float,
    "charge": notation.charge_number,
    "str": str,
}


def value_of(fact: Fact, sections: Iterable[Iterable[Attribute]]) -> Any:
    """A fact of one spectrum, from the attributes of its own section and of its analytes."""
    found = _found(fact, sections)
    if fact.type == "bool":
        return any(True for _ in found)
    if fact.type == "list":
        return list(dict.fromkeys(one for text, _ in found for one in proteins.accessions(text)))
    for text, unit in found:
        if fact.is_unit:
            return unit
        return _READERS[fact.type](text)
    return None


def _found(fact: Fact, sections: Iterable[Iterable[Attribute]]) -> Iterator[tuple[str, str | None]]:
    """The texts that give a fact, the best first, each with its unit if that is asked for."""
    for section in map(tuple, sections):
        for source in fact.sources:
            instances = [at for at, a in enumerate(section) if a.accession == source.term]
            for at in instances if fact.type in ("bool", "list") else instances[-1:]:
                if (text := source.read(section[at].text)) is not None:
                    yield text, _unit(section, at) if fact.is_unit else None
        if not fact.in_analytes:
            return


def _unit(section: Sequence[Attribute], at: int) -> str | None:
    """The name of the unit in an attribute's group: the next one, or else the one before."""
    group = section[at].group
    for a in (*section[at:], *reversed(section[:at])):
        if a.accession == terms.UNIT and a.group == group and group is not None:
            return a.text.split("|", 1)[-1]
    return None
