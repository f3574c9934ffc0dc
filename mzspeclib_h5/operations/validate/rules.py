"""The rules. An error breaks a MUST or a flat prohibition; anything less is a warning."""

from enum import Enum, unique
from typing import Literal, NamedTuple, TypeAlias

from ...model.ragged import Array

Level: TypeAlias = Literal["error", "warning"]


@unique
class Rule(Enum):
    """A rule's level, and what is wrong where it is broken. Findings come in this order."""

    UNREADABLE = "error", "the input is refused here, and not all of it has been checked"
    FORMAT_VERSION = "error", "the library's first attribute is not its format version"
    DUPLICATE_KEY = "error", "a key is used twice"
    CLUSTER_KEY = "error", "a cluster's key is not positive"
    TERM_UNKNOWN = "error", "an accession is malformed, or is not that of the term it names"
    TERM_NAME = "error", "a term has a name that the vocabulary does not give it"
    VALUE_TYPE = "error", "a value does not have its term's type"
    TERM_MISPLACED = "error", "a spectrum has a term that belongs to an analyte or interpretation"
    SET_NESTED = "error", "an attribute set claims a set"
    MIXTURE_MISSING = "error", "an interpretation does not say which of several analytes it is of"
    MIXTURE_ANALYTE = "error", "a mixture member is no analyte of the spectrum"
    MEMBER_ANALYTE = "error", "an interpretation member is no analyte of its interpretation"
    PEAK_COLUMNS = "error", "a peak has a column that no `peak attribute` declares"
    PEAK_ATTRIBUTE = "error", "the value of `peak attribute` is no child of that term"
    MZPAF = "error", "an annotation is not mzPAF, and no other format is declared"
    PREFIX_ANALYTE = "error", "an annotation's prefix is no analyte of the spectrum"
    PREFIX_MISSING = "error", "an annotation does not say which of several analytes it is of"
    USI = "error", "a value is not the USI of a spectrum"

    SECOND_LIBRARY = "warning", "the file is several libraries joined"
    SPECTRUM_KEY = "warning", "a spectrum's key is not positive"
    FIRST_KEY = "warning", "the spectrum keys do not begin at 1"
    REFERENCE = "warning", "a cluster or a cross-reference names a spectrum that is not there"
    TERM_NEWER = "warning", "a term is not in the vocabulary; if it is newer, give that with --cv"
    TERM_SYNONYM = "warning", "a term goes by a synonym, which may have been its name before"
    TERM_OBSOLETE = "warning", "a term is obsolete"
    VALUE_UNRELATED = "warning", "a value is a term that does not descend from its attribute's"
    TERM_REPEATED = "warning", "a term that has one value is repeated in one section and group"
    TERM_SCATTERED = "warning", "the instances of a repeated term are not adjacent"
    SET_NAME = "warning", "a set's name has more than letters, digits, - and _"
    SET_UNKNOWN = "warning", "a claimed attribute set does not exist"
    FIRST_ID = "warning", "the ids of analytes or interpretations do not begin at 1"
    SPECTRUM_CHARGE = "warning", "the charge is stated for the spectrum, which has an analyte"
    PROFORMA_ION = "warning", "a peptide is not given in ProForma ion notation"
    PRECURSOR_MASS = "warning", "a peptide's m/z is not the precursor's, nor that of an isotope"
    MIXTURE_NEEDLESS = "warning", "mixture members are listed for a single analyte"
    NO_ANALYTE = "warning", "a spectrum has an interpretation but no analyte"
    NO_CONFIDENCE = "warning", "an interpretation has no term that could be a confidence metric"
    MEMBER_EMPTY = "warning", "an interpretation member has no attributes"
    PEAK_GENERIC = "warning", "a peak column is declared, but by no particular term"
    PEAK_COUNT = "warning", "the stated number of peaks differs from the rows"
    PEAK_NUMBER = "warning", "an m/z or an intensity is not a finite number"
    ANNOTATION_FORMAT = "warning", "peaks are annotated, but no `ion annotation format` is stated"
    PREFIX_NEEDLESS = "warning", "an annotation has the prefix 1@ for a single analyte"

    def __init__(self, level: Level, message: str) -> None:
        self.level, self.message = level, message

    @property
    def id(self) -> str:
        """The name by which users know the rule."""
        return self.name.lower().replace("_", "-")


class Breach(NamedTuple):
    """Where in one batch a rule is broken."""

    rule: Rule
    entries: Array  # one for each time, in order
    example: str  # of the first time
