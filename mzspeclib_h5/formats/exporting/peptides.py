"""The peptides of a batch, for a target that spells them in its own way.

A modified peptide is never given as unmodified. What has no ProForma, or one that the target can't
say, keeps the source's spelling, and a warning counts those.
"""

from collections.abc import Callable
from functools import cached_property
from string import ascii_uppercase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import batch_facts, no_value, notation, strings
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import proforma, terms
from ...standards.peptidoform import Peptidoform
from ..mapping.field_keys import LABELED_KEYS, MODS_KEYS, PROFORMA_KEYS, SEQUENCE_KEYS
from .flat import Flat, where

_AS_IN_THE_SOURCE = (
    "a peptide's modifications are not understood, or can't be said in the target, "
    "so it is written as the source spells it"
)
_ION_NAME = r"^(?P<part>\S*[A-Z]\S*?)/[1-9]"  # PEPTIDE/2, and whatever follows
_NO_MODS = rf"{no_value.PLACEHOLDER}|^0$|^[A-Z]+///?[0-9]*$"
_CUT_OFF = r"^(?:Q\[Gln|E\[Glu)-\]"  # what mzspeclib 1.0 leaves of the names of pyro-glutamate
_PRECURSOR_TOLERANCE = 0.5  # in m/z: wide enough for an ion trap


class Peptides:
    """Each attribute has a value for each spectrum, which is null or None if it is no peptide's."""

    def __init__(self, flat: Flat) -> None:
        self._flat = flat
        self.residues = flat.text("peptide")
        stated = pc.replace_substring_regex(flat.text("proforma"), notation.PROFORMA_CHARGE, "")
        stated = self._by_precursor(
            _completed, stated, np.flatnonzero(strings.matches(stated, _CUT_OFF))
        )
        spelling = self._source_spelling(~strings.present(stated))
        is_bare = strings.to_numpy(pc.equal(spelling, self.residues))
        #: ProForma without the charge. A bare sequence that the precursor confirms is one too.
        self.proforma = pc.coalesce(stated, where(is_bare, spelling))
        #: The source's spelling, where there is no ProForma.
        self.unread = where(~is_bare, spelling)
        self.is_peptide = strings.present(self.proforma) | strings.present(self.unread)

    @cached_property
    def forms(self) -> list[Peptidoform | None]:
        """Parsed, and without a charge. Of a chimera, the first."""
        unique, codes = strings.distinct(self.proforma)
        forms = [*map(first_form, unique.to_pylist()), None]
        return [forms[code] for code in codes.tolist()]

    def spelled(self, spell: Callable[[Peptidoform], str | None]) -> Strings:
        """As `spell` spells them, or as the source does if there is no form or it gives None.

        A bare sequence is the same in every spelling, so it is not parsed.
        """
        is_bare = strings.made_of(self.proforma, ascii_uppercase)
        others = respelled(where(~is_bare, self.proforma), spell)
        return self.or_as_in_the_source(pc.coalesce(where(is_bare, self.proforma), others))

    def or_as_in_the_source(self, spelled: Strings) -> Strings:
        """Fill in the peptides that are null with the source's spelling, and warn of those."""
        is_missing = self.is_peptide & ~strings.present(spelled)
        self._flat.note(_AS_IN_THE_SOURCE, np.flatnonzero(is_missing))
        return pc.coalesce(spelled, self.proforma, self.unread)

    def _source_spelling(self, wanted: Array) -> Strings:
        """The modified sequence, or else the name's, with any list of modifications in brackets."""
        flat = self._flat
        labeled, modified, mods = (
            _unless(no_value.PLACEHOLDER, self._kept(keys))
            for keys in (LABELED_KEYS, f"{PROFORMA_KEYS} {SEQUENCE_KEYS}", MODS_KEYS)
        )
        if not wanted.any():
            return pa.nulls(len(wanted), pa.string())
        is_longer = strings.lengths(labeled) > strings.lengths(modified)
        given = pc.coalesce(where(is_longer, labeled), modified)
        given = pc.replace_substring_regex(given, notation.PROFORMA_CHARGE, "")
        named = strings.extract(batch_facts.column(flat.batch, "name"), _ION_NAME)
        stripped = flat.term(terms.STRIPPED_SEQUENCE)  # which some tools do not strip
        spelling = pc.coalesce(
            where(strings.matches(given, "[A-Z]"), given),
            where(strings.matches(stripped, r"[\[(+]"), stripped),
            where(strings.present(self.residues), named),
            self.residues,
        )
        spelling = where(wanted, spelling)
        is_bare = strings.to_numpy(pc.equal(spelling, self.residues))
        is_listed = is_bare & strings.present(_unless(_NO_MODS, mods))
        spelling = pc.coalesce(where(is_listed, strings.join(spelling, "[", mods, "]")), spelling)
        return self._with_unexplained_mass(spelling, np.flatnonzero(is_bare & ~is_listed))

    def _kept(self, keys: str) -> Strings:
        """What an import has kept of a peptide's spelling. The peptide that we write says it."""
        flat = self._flat
        for key in keys.split():
            which = flat.other_pairs([key])
            flat.use_pairs(which[(which >= 0) & strings.present(self.residues)])
        return flat.values_of(flat.other_pairs(keys.split()))

    def _with_unexplained_mass(self, spelling: Strings, bare: Array) -> Strings:
        """A bare sequence that its precursor contradicts is modified somewhere: `[+42.01]?PEPK`."""
        return self._by_precursor(_marked, spelling, bare)

    def _by_precursor(
        self, respell: Callable[[str, float, int], str], texts: Strings, rows: Array
    ) -> Strings:
        """The texts, with those in these rows respelled where the precursor is known."""
        if not len(rows):
            return texts
        facts = (batch_facts.column(self._flat.batch, f"precursor_{of}") for of in ("mz", "charge"))
        columns = (strings.take(column, rows).to_pylist() for column in (texts, *facts))
        new = [
            respell(text, mz, charge) if mz and charge else text
            for text, mz, charge in zip(*columns, strict=True)
        ]
        return strings.put(texts, rows, strings.from_list(new))


def first_form(text: str) -> Peptidoform | None:
    return next(iter(proforma.parse(text)), None)


def respelled(notations: Strings, spell: Callable[[Peptidoform], str | None]) -> Strings:
    """ProForma in another notation, and null where it can't be read or `spell` gives None."""
    unique, codes = strings.distinct(notations)
    forms = map(first_form, unique.to_pylist())
    return strings.spread(strings.from_list([form and spell(form) for form in forms]), codes)


def _unless(pattern: str, texts: Strings) -> Strings:
    return where(~strings.matches(texts, pattern), texts)


def _marked(residues: str, mz: float, charge: int) -> str:
    form = Peptidoform(residues)
    if not (own := form.mz(charge)) or form.explains(mz, charge, _PRECURSOR_TOLERANCE):
        return residues
    return f"[{(mz - own) * abs(charge):+.2f}]?{residues}"


def _completed(text: str, mz: float, charge: int) -> str:
    whole = text.replace("-]", "->pyro-Glu]", 1)
    form = first_form(whole)
    return whole if form and form.explains(mz, charge, _PRECURSOR_TOLERANCE) else text
