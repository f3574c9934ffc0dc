"""Unimod's modifications: by accession, by name and by mass."""

import os
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

TABLE = os.path.join(os.path.dirname(__file__), "unimod.tsv")


class Entry(NamedTuple):
    """A site is a residue's letter, `N-term`, `C-term`, or both as in `N-term:Q`."""

    accession: int
    name: str
    mass: float
    usual_sites: frozenset[str]
    rare_sites: frozenset[str]
    other_names: tuple[str, ...]

    @property
    def label(self) -> str:
        """What to write in ProForma: the name, unless a reader could mistake it."""
        is_plain = not re.search(r"[\[\]#|/ ]|^[0-9+-]|^[A-Z]:", self.name)
        return self.name if is_plain and self.name not in _shared() else f"UNIMOD:{self.accession}"

    def rank(self, sites: Collection[str]) -> int | None:
        """How likely it is at one of these sites, from 0 for usual. None if Unimod knows none."""
        if not self.usual_sites.isdisjoint(sites):
            return 0
        if self.rare_sites.isdisjoint(sites):
            return None
        is_substitution = re.fullmatch("[A-Z][a-z]{2}->[A-Z][a-z]{2}", self.name)
        return 3 if is_substitution else 1 if self.usual_sites else 2


@cache
def entries() -> dict[int, Entry]:
    """All of them, by accession."""
    with open(TABLE, encoding="utf-8") as file:
        rows = [line.split("\t") for line in file.read().partition("\n\n")[2].splitlines()]
    return {
        int(number): Entry(
            int(number), name, float(mass), _sites(usual), _sites(rare), tuple(others)
        )
        for number, name, mass, usual, rare, *others in rows
    }


def named(name: str) -> Entry | None:
    """The entry with this name or `UNIMOD:4`, in any case."""
    return _by_name().get(name.lower())


def near(mass: float, tolerance: float, sites: Collection[str]) -> list[Entry]:
    """The entries of about this mass that occur at one of these sites, the likeliest first."""
    ordered, masses = _by_mass()
    close = ordered[bisect_left(masses, mass - tolerance) : bisect_right(masses, mass + tolerance)]
    return likeliest_first(close, sites)


def likeliest_first(some: Collection[Entry], sites: Collection[str]) -> list[Entry]:
    """Those that occur at one of these sites. Of equals, the older entry is the commoner."""
    ranked = [(rank, entry) for entry in some if (rank := entry.rank(sites)) is not None]
    return [entry for _, entry in sorted(ranked)]


def _sites(text: str) -> frozenset[str]:
    return frozenset(text.split())


@cache
def _by_name() -> dict[str, Entry]:
    oldest_last = reversed(entries().values())
    return {name: e for e in oldest_last for name in (e.name.lower(), f"unimod:{e.accession}")}


@cache
def _by_mass() -> tuple[list[Entry], list[float]]:
    ordered = sorted(entries().values(), key=lambda entry: entry.mass)
    return ordered, [entry.mass for entry in ordered]


@cache
def _shared() -> set[str]:
    """The names that more than one entry goes by."""
    counts = Counter(name for e in entries().values() for name in (e.name, *e.other_names))
    return {name for name, count in counts.items() if count > 1}
