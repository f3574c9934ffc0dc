"""What a tool's name or number for a modification may stand for."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache
from math import inf
from typing import NamedTuple

from ...standards import proforma, unimod
from ...standards.masses import ATOMS, RESIDUES, formula_mass, rounding
from ...standards.peptidoform import Modification

NOTHING = Modification(0, "", 0.0)  # a tag that only names a channel

# The site that Spectronaut, MaxQuant and MetaMorpheus put around a name.
_SITE = re.compile(
    r"(.+) \((?:[A-Z]+|(?:Protein |Any )?[NC]-term(?: [A-Z])?)\)|[^:]+:(.+) on [A-Z]|(.+)@.+"
)
_UNSIGNED = re.compile(r"[0-9]{1,5}(?:\.[0-9]+)?")
_ATOM_COUNT = r"([+-])([A-Z][a-z]?)([0-9]{0,3})"  # Spectronaut's +C2+H3+N+O
_OTHER_VOCABULARY = re.compile(r"(?:MOD|XLMOD):[0-9]{5}|RESID:AA[0-9]{4}|GNO:\w+")
# Short forms that mean one thing, on any residue or on one.
_ALIASES = {
    "cam": "Carbamidomethyl", "ox": "Oxidation", "ac": "Acetyl", "ph": "Phospho", "gg": "GG",
    "o@M": "Oxidation", "pyroglu@Q": "Gln->pyro-Glu", "pyroglu@E": "Glu->pyro-Glu",
    "carbamidomethylation": "Carbamidomethyl", "oxidation": "Oxidation",
}  # fmt: skip
# Short forms of PeakView, MaxQuant and Spectronaut, which the masses have to confirm.
_HINTS = {
    "1ac": 1, "1me": 34, "2me": 36, "3me": 37, "2ox": 425, "pgq": 28, "pge": 27, "pcm": 26,
    "crm": 5, "frm": 122, "msh": 39, "nax": 30, "gl": 121, "lys4": 481, "lys6": 188, "lys8": 259,
    "arg6": 188, "arg10": 267, "p": 21, "c": 4,
}  # fmt: skip
_FAMILIES = ("tmt", "itraq", "icat", "icpl")  # often said of any of their members
_CHANNEL = re.compile("silac|heavy|medium|light|label")
_MOST = 8  # guesses of one kind


class Readings(NamedTuple):
    """The ways to read a tag. The places of these modifications mean nothing."""

    options: tuple[Modification, ...]  # the likeliest first
    certain: Modification | None = None  # what it is taken for unless the masses show better
    window: tuple[float, float] | None = None  # in which its mass lies, if it is none of those


@lru_cache(1 << 14)
def readings(tag: str, sites: tuple[str, ...]) -> Readings:
    """`sites` are those of `Peptidoform.sites`."""
    if site := _SITE.fullmatch(tag):
        tag = site[1] or site[2] or site[3]
    if _UNSIGNED.fullmatch(tag):
        return _unsigned(tag, sites)
    if re.fullmatch(f"(?:{_ATOM_COUNT})++", tag):
        atoms = (
            f"{atom}{int(sign + (n or '1'))}" for sign, atom, n in re.findall(_ATOM_COUNT, tag)
        )
        if (mass := formula_mass("".join(atoms))) is not None:
            return Readings((*_near(mass, 1e-4, sites), as_shift(mass)))
    if entry := _named(tag, sites):
        return Readings((as_modification(entry),), as_modification(entry))
    stated = proforma.modification(tag)
    if stated.unimod is not None and tag.lower() not in _FAMILIES:
        stated = stated._replace(label=f"UNIMOD:{stated.unimod}")
    elif stated.unimod is not None or (
        stated.mass is None and not _OTHER_VOCABULARY.fullmatch(tag)
    ):
        return Readings(_guesses(_plain(tag), sites), window=(-inf, inf))
    is_rounded = stated.label[0] in "+-" and rounding(stated.label) > 0.01
    sharper = _near(stated.mass or 0, rounding(stated.label), sites) if is_rounded else ()
    return Readings((*sharper, stated), stated)


def as_modification(entry: unimod.Entry) -> Modification:
    return Modification(0, entry.label, entry.mass, entry.accession)


def as_shift(mass: float, decimals: int = 4) -> Modification:
    return proforma.modification(f"{mass:+.{decimals}f}")


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def _named(tag: str, sites: tuple[str, ...]) -> unimod.Entry | None:
    """The entry whose name this is, but for case and punctuation, or whose only other name."""
    plain = _plain(tag)
    for key in (plain, *(f"{plain}@{site[-1]}" for site in sites)):
        if key in _ALIASES:
            return unimod.named(_ALIASES[key])
    if plain in _FAMILIES or plain.startswith("unimod:"):
        return None
    if entry := unimod.named(tag):
        return entry
    fitting = unimod.likeliest_first(_by_plain_name().get(plain, ()), sites)
    return fitting[0] if len(fitting) == 1 and len(plain) > 4 else None


@cache
def _by_plain_name() -> dict[str, set[unimod.Entry]]:
    found = defaultdict(set)
    for entry in unimod.entries().values():
        for name in (entry.name, *entry.other_names):
            found[_plain(name)].add(entry)
    return found


def _unsigned(tag: str, sites: tuple[str, ...]) -> Readings:
    """A mass without a sign includes that of the residue or the terminus, or else is the shift."""
    ends = {"N-term": ATOMS["H"], "C-term": ATOMS["O"] + ATOMS["H"]}
    base = ends.get(sites[0]) or RESIDUES.get(sites[0], 0.0)
    shifts, width = (float(tag) - base, float(tag)), max(rounding(tag), 0.001)
    options = [option for shift in shifts for option in _near(shift, width, sites)]
    options += [NOTHING] * (abs(shifts[0]) <= width)
    if width > 0.01:
        return Readings(tuple(options), window=(shifts[0] - width, shifts[0] + width))
    return Readings((*options, *(as_shift(shift, len(tag.partition(".")[2])) for shift in shifts)))


def _near(mass: float, tolerance: float, sites: tuple[str, ...]) -> tuple[Modification, ...]:
    return tuple(map(as_modification, unimod.near(mass, tolerance, sites)[:_MOST]))


def _guesses(plain: str, sites: tuple[str, ...]) -> tuple[Modification, ...]:
    """The entries that a short name hints at, or that start as it does."""

    def starting(start: str) -> Iterable[unimod.Entry]:
        some = [e for e in unimod.entries().values() if _plain(e.name).startswith(start)]
        return unimod.likeliest_first(some, sites)[:_MOST]

    if plain in _HINTS:
        return (as_modification(unimod.entries()[_HINTS[plain]]),)
    if _CHANNEL.search(plain):
        return (NOTHING, *map(as_modification, starting("label:")))
    start = re.match("[a-z]{2,5}", plain)
    words = [start[0][:length] for length in (5, 3)] if start else []
    return tuple(map(as_modification, dict.fromkeys(e for w in words for e in starting(w))))
