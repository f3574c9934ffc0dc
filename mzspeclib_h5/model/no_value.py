"""What tools write for a term when they have no value for it.

Imports give such a field no term, and the facts pass over such a value in any library.
"""

from ..standards import terms

_WORDS = (
    r"(?i:#?n/?a|<na>|n\.a\.?|nan|none|null|unkn?own|undefined|no data"
    r"|not (?:found|available|specified))|-+|\?"
)
_MINUS_ONE = r"-1(?:\.0*)?"
_ZERO = r"[+-]?(?:0+(?:\.0*)?|\.0+)[+-]?"
_NOT_POSITIVE = rf"{_ZERO}|-[0-9.].*"

PLACEHOLDER = rf'^[\s"]*(?:(?:{_WORDS})[\s"]*)?$'  # for any term

_MARKS = {
    _NOT_POSITIVE: (
        *terms.PRECURSOR_MZ,
        *terms.ION_MOBILITY,
        terms.CROSS_SECTION,
        terms.AVERAGE_MZ,
        terms.NEUTRAL_MASS,
    ),
    # Predictors put times on scales that pass zero, and some instruments give energies a sign.
    _MINUS_ONE: (terms.ELUTION_TIME, terms.COLLISION_ENERGY, terms.NORMALIZED_ENERGY),
    _ZERO: (terms.CHARGE, terms.COMPENSATION_VOLTAGE),
}
_PATTERNS = {
    term: rf"{PLACEHOLDER}|^\s*(?:{mark})\s*$" for mark, marked in _MARKS.items() for term in marked
}


def pattern(term: str) -> str:
    """What matches a text that is no value of this term, in Python and in RE2."""
    return _PATTERNS.get(term, PLACEHOLDER)
