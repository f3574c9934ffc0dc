"""The columns of transition tables that give them their shape, under all the names they go by.

What the other columns mean is in `field_keys`.
"""

import re
from collections.abc import Sequence

from ...standards import terms
from ..mapping import field_keys
from ..mapping.field_keys import keys_of, normal, normal_keys

# For each role its names, the best first. Case and punctuation don't count.
_SYNONYMS = {
    "mz": normal_keys("ProductMz FragmentMz Q3 FragmentIonMz"),
    "intensity": normal_keys(
        "LibraryIntensity RelativeIntensity RelativeFragmentIntensity FragmentIntensity "
        "RelativeFragmentIonIntensity Intensity"
    ),
    "series": normal_keys("FragmentType FragmentIonType frg_type"),
    "ordinal": normal_keys("FragmentSeriesNumber FragmentNumber FragmentIonOrdinal frg_nr"),
    "fragment_charge": normal_keys("FragmentCharge ProductCharge FragmentIonCharge frg_z"),
    "loss": normal_keys("FragmentLossType FragmentLoss LossNeutralMass"),
    "annotation": normal_keys("Annotation FragmentAnnotation"),
    "id": normal_keys("TransitionGroupId Precursor.Id"),
    "precursor_mz": keys_of(terms.SELECTED_ION_MZ),
    "charge": keys_of(terms.CHARGE),
    "peptide": [
        *normal_keys(f"{field_keys.PROFORMA_KEYS} {field_keys.SEQUENCE_KEYS}"),
        *keys_of(terms.STRIPPED_SEQUENCE),
    ],
    "label": normal_keys(field_keys.LABELED_KEYS),
    "name": keys_of(terms.SPECTRUM_NAME),
    "adduct": keys_of(terms.ADDUCT),
    "decoy": keys_of(terms.ORIGIN),
    "identifying": normal_keys("IdentifyingTransition"),
}
# The library attributes in which an import lists the columns and, from Parquet, their types.
NAMES, TYPES = "table columns", "table column types"
NAMING_ROLES = ("id", "precursor_mz", "peptide", "label", "name")  # a table needs one of them
_OF_A_FRAGMENT = re.compile(
    r"fragment(?!ation)|frg|product|transition(?!group)|exclude|annotation|.*transition$"
)
_MEANINGFUL = {key for rule in field_keys.RULES for key in keys_of(rule.term)}


class Columns:
    """The names of a table's columns, and which column has each role."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = [name.strip() or f"column {at}" for at, name in enumerate(names, 1)]
        self.stated = [name.strip() for name in names if name.strip()]
        self._keys = [normal(name) for name in self.names]
        self.roles = {
            role: self._keys.index(found[0])
            for role, synonyms in _SYNONYMS.items()
            if (found := [key for key in synonyms if key in self._keys])
        }

    @property
    def lacking(self) -> str | None:
        """What keeps this from being a transition table."""
        if "mz" not in self.roles:
            return "the m/z of the fragments: name that column ProductMz"
        if "intensity" not in self.roles:
            return "the intensity of the fragments: name that column LibraryIntensity"
        if not self.identity:
            return "the precursor: add one named PrecursorMz or TransitionGroupId"
        return None

    @property
    def identity(self) -> dict[str, int]:
        """The columns that tell precursors apart, by role."""
        roles = [*NAMING_ROLES, "charge", "adduct"]
        if not any(role in self.roles for role in NAMING_ROLES):
            return {}
        if "identifying" not in self.roles:  # OpenSWATH then has decoys among a target's rows
            roles.append("decoy")
        return {role: self.roles[role] for role in roles if role in self.roles}

    def rivals(self, column: int) -> list[int]:
        """The other columns that may give a term which this one may."""
        own = set(field_keys.terms_of(self.names[column]))
        terms_by_column = enumerate(map(field_keys.terms_of, self.names))
        return [at for at, theirs in terms_by_column if at != column and own.intersection(theirs)]

    def is_of_a_fragment(self, column: int) -> bool:
        key = self._keys[column]
        return bool(_OF_A_FRAGMENT.match(key)) and key not in _MEANINGFUL

    def is_of_proteins(self, column: int) -> bool:
        return self._keys[column] in (*keys_of(terms.PROTEIN), *keys_of(field_keys.PROTEIN_NAME))

    def is_of_a_precursor(self, column: int) -> bool:
        is_flag = column == self.roles.get("decoy") and "identifying" in self.roles
        return self._keys[column] in _MEANINGFUL and not is_flag
