"""Which peptide each entry is of, from whatever its fields say of that."""

import re
from collections import Counter
from collections.abc import Iterator
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import batch_facts, notation, peptide_masses, strings
from ...model.batch import Peaks
from ...model.no_value import PLACEHOLDER
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import proforma, unimod
from ...standards.peptidoform import Peptidoform
from .peptide_evidence import Evidence, best_placed, confirmed_form, with_what_is_unsaid
from .peptide_notation import Spelling, read_spelling

UNKNOWN_MODS = "unknown"  # what we write for a name that is no peptide's, and looks like one

# NIST may go on after the charge, as in PEPCK/2_1(3,C,CAM)_35eV.
_ION_NAME = re.compile(r"(?s)(.{1,4096})/([1-9][0-9]?)(?:_([0-9]+(?:\(.*\))?)(?:_.*)?|([_ ].*))?")
_ION_WITHIN = re.compile(
    r"(?:^| )(?=\S*?[A-Z]{3})(\S+)/([1-9][0-9]?)(?: ([0-9]+(?:/\S+)?))?(?: |$)"
)
_ACCESSIONS_ONLY = r"^(?:\(UniMod:[0-9]+\))?(?:[A-Z](?:\(UniMod:[0-9]+\))?){3,}$"
_SURE_MAJORITY = 10  # entries that all count their places in one way


class Said(NamedTuple):
    """For each entry, what it says of its peptide."""

    proforma: Strings
    sequence: Strings  # with its modifications
    name: Strings
    title: Strings
    mods: Strings
    stripped: Strings
    charge: Strings
    precursor: Strings


class Identified(NamedTuple):
    residues: Strings
    form: Strings  # in ProForma, without the charge
    ion: Strings
    charge: Strings
    unread: Array  # the entries whose modifications are not understood
    unplaced: Array  # those of which nothing tells how they count their places


class _Claim(NamedTuple):
    """A peptide that an entry may be of."""

    spelling: Spelling
    charge: str | None
    is_hint: bool = False  # it counts only if the masses confirm it


def identified(
    said: Said, is_compound: Array, is_negative: Array, from_one: Array, peaks: Peaks
) -> Identified:
    """`from_one` marks the entries of tools that are known to count places from 1."""
    form, charge = _plain(said, is_compound | is_negative)
    ion = pc.binary_join_element_wise(form, charge, strings.constant("/"))
    results, is_plain = [batch_facts.residues(form), form, ion, charge], strings.present(form)

    is_named = strings.matches(said.name, "/[1-9]") | strings.matches(said.title, "/[1-9]")
    may_be = is_named | np.any([strings.present(t) for t in (*said[:2], said.stripped)], axis=0)
    rest = np.flatnonzero(may_be & ~is_plain)
    entries = list(map(Said, *(strings.take(texts, rest).to_pylist() for texts in said)))
    claims = list(map(_claim, entries, is_compound[rest].tolist(), is_negative[rest].tolist()))
    ways = (claim.spelling.placements for claim in claims if claim)
    judge = _Judge(Counter(origin for way in ways if len(way) == 1 for origin in way), from_one)
    starts, stops = peaks.offsets[rest].tolist(), peaks.offsets[rest + 1].tolist()
    found = [
        judge.identified(entry, one, claim, peaks.mz[start:stop])
        for entry, one, claim, start, stop in zip(
            rest.tolist(), entries, claims, starts, stops, strict=True
        )
    ]
    for at, part in enumerate(zip(*found, strict=True)):
        results[at] = strings.put(results[at], rest, strings.from_list(part))
    residues, form, ion, charge = results
    form, ion = _completed(form, ion, charge, said)
    return Identified(residues, form, ion, charge, np.array(judge.unread), np.array(judge.unplaced))


def _completed(form: Strings, ion: Strings, charge: Strings, said: Said) -> tuple[Strings, Strings]:
    """The forms and the ions, with what their spellings leave unsaid and their precursors show."""
    is_open = strings.present(ion) & strings.present(said.precursor)
    rows = np.flatnonzero(is_open & ~strings.present(said.proforma))
    mz, z = (
        strings.to_numpy(strings.take(texts, rows).cast(pa.float64()))
        for texts in (said.precursor, charge)
    )
    rows = rows[peptide_masses.in_doubt(strings.take(ion, rows), mz, z)]
    better: dict[int, tuple[str, str]] = {}
    columns = (strings.take(texts, rows).to_pylist() for texts in (ion, said.precursor))
    for row, text, precursor in zip(rows.tolist(), *columns, strict=True):
        for stated in proforma.parse(text):
            if whole := with_what_is_unsaid(stated, Evidence(precursor, stated.charge, mz[:0])):
                better[row] = (spelled := proforma.spelled(whole)), f"{spelled}/{stated.charge}"
    if not better:
        return form, ion
    rows = np.array(list(better))
    forms, ions = map(strings.from_list, zip(*better.values(), strict=True))
    return strings.put(form, rows, forms), strings.put(ion, rows, ions)


def _plain(said: Said, has_odd_name: Array) -> tuple[Strings, Strings]:
    """In bulk, the forms that fill the largest libraries, or null; and every entry's charge."""
    every = np.arange(len(has_odd_name))
    has_no_more = ~strings.present(said.proforma)
    has_no_more &= ~strings.present(said.mods) | strings.matches(said.mods, "^0$")

    is_plain = has_no_more & strings.matches(said.sequence, _ACCESSIONS_ONLY)
    is_plain &= strings.matches(said.charge, "^[1-9]$")
    form = strings.take(said.sequence, every, is_plain)
    for number in set(re.findall(rb"\(UniMod:([0-9]+)\)", strings.bytes_of(form)[0].tobytes())):
        if not unimod.named(f"UNIMOD:{number.decode()}"):
            form = strings.take(form, every, ~strings.matches(form, rf":{number.decode()}\)"))
    form = pc.replace_substring(pc.replace_substring(form, "(UniMod:", "[UNIMOD:"), ")", "]")
    if strings.to_numpy(pc.starts_with(form, "[")).any():
        form = pc.replace_substring_regex(form, r"^(\[[^\]]*\])", r"\1-")

    is_bare = has_no_more & ~has_odd_name & strings.matches(said.name, "^[A-Z]+/[1-9]$")
    is_bare &= ~strings.present(said.sequence) & ~strings.present(said.charge)
    name = strings.take(said.name, every, is_bare)
    form = pc.coalesce(form, pc.ascii_rtrim(name, "/123456789"))
    return form, pc.coalesce(said.charge, pc.ascii_ltrim(name, f"{ascii_uppercase}/"))


def _claim(said: Said, is_compound: bool, is_negative: bool) -> _Claim | None:
    if said.proforma and _resolves(said.proforma):
        return None
    for sequence, mods, charge, is_hint in _spellings(said, is_compound):
        if spelling := read_spelling(sequence, mods):
            signed = f"-{charge}" if charge and is_negative else charge
            return _Claim(spelling, said.charge or signed, is_hint)
    return None


def _spellings(said: Said, is_compound: bool) -> Iterator[tuple[str, str | None, str | None, bool]]:
    """The sequence, modifications and charge that an entry gives, and whether as a mere hint."""
    text = said.proforma or said.sequence
    if text and not re.search(PLACEHOLDER, text):
        named = _ION_NAME.fullmatch(text)
        yield (named[1], said.mods, named[2], False) if named else (text, said.mods, None, False)
        return
    if said.name and (named := _ION_NAME.fullmatch(said.name)):
        yield named[1], said.mods or named[3] or named[4], named[2], is_compound
    if said.stripped:
        yield said.stripped, said.mods, None, not said.mods
    for text in filter(None, (said.name, said.title)):
        if within := _ION_WITHIN.search(text):
            yield within[1], said.mods or within[3], within[2], True


def _resolves(text: str) -> bool:
    """Whether ProForma that a source states names each modification as a reader will find it."""
    if re.fullmatch("[A-Z]+(?:/[0-9]{1,2})?", text):
        return True
    if not (forms := proforma.parse(text)):
        return "//" in text  # cross-linked chains are beyond us, and no other notation has them
    for one in (one for form in forms for one in form.modifications):
        name = one.unimod is not None and unimod.entries()[one.unimod].label
        is_exact = not name or one.label == name or re.match("(?i)U(NIMOD)?:", one.label)
        if not is_exact or (
            one.mass is None and not re.match("(?i)[A-Z]*(MOD|RESID|GNO|[MRXG]):", one.label)
        ):
            return False
    return True


class _Judge:
    """Decides the entries of one block. `votes` counts those whose letters fit only one origin."""

    def __init__(self, votes: Counter[int | None], from_one: Array) -> None:
        self._votes, self._from_one = (votes[0], votes[1]), from_one
        self.unread: list[int] = []
        self.unplaced: list[int] = []

    def identified(
        self, entry: int, said: Said, claim: _Claim | None, mz: Array
    ) -> tuple[str | None, str | None, str | None, str | None]:
        """The residues, the peptidoform, the peptidoform ion and the charge."""
        if claim is None:
            return self._as_stated(entry, said)
        charge = int(claim.charge or 0)
        form = self._form(entry, claim, Evidence(said.precursor, charge, mz))
        is_doubted = (claim.is_hint and not said.stripped) or said.mods == UNKNOWN_MODS
        if form is None and is_doubted:
            return None, None, None, said.charge
        if form is None:
            self.unread.append(entry)
        spelled = form and proforma.spelled(form)
        ion = f"{spelled}/{charge}" if spelled and charge else None
        return claim.spelling.residues, spelled, ion, claim.charge

    def _as_stated(
        self, entry: int, said: Said
    ) -> tuple[str | None, str | None, str | None, str | None]:
        text = said.proforma or said.sequence or ""
        is_spelled = re.search("[A-Z]{2}", text) and not re.search(PLACEHOLDER, text)
        # Lower case is a residue to ProForma, but other notations mark modifications with it.
        is_upper = notation.residues(text) == notation.residues(re.sub("[a-z]", "", text))
        if (said.proforma or (is_spelled and is_upper)) and _resolves(text):
            form = re.sub(notation.PROFORMA_CHARGE, "", text)
            return notation.residues(form), form, None if form == text else text, said.charge
        if is_spelled:
            self.unread.append(entry)
        return None, None, None, said.charge

    def _form(self, entry: int, claim: _Claim, evidence: Evidence) -> Peptidoform | None:
        residues, ways, may_lack_tags = claim.spelling
        is_doubted = may_lack_tags or claim.is_hint
        if len(ways) > 1 and min(self._votes) == 0 and max(self._votes) >= _SURE_MAJORITY:
            ways = {0: ways[self._votes[1] > 0]}
        forms = [confirmed_form(residues, tags, evidence, is_doubted) for tags in ways.values()]
        distinct = list(dict.fromkeys(filter(None, forms)))
        if len(distinct) < 2:
            return distinct[0] if distinct else None
        if (origin := best_placed(distinct, evidence)) is not None:
            return distinct[origin]
        if self._votes[0] != self._votes[1]:
            return distinct[self._votes[1] > self._votes[0]]
        if not self._from_one[entry] and not distinct[0].is_same_form(distinct[1]):
            self.unplaced.append(entry)
        return distinct[int(self._from_one[entry])]
