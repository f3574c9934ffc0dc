"""Rules for attributes as they are written: terms, values and repeats, in any kind of section."""

import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ...errors import excerpt
from ...model import strings
from ...model.attributes import Term
from ...model.batch import Batch
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...standards import terms, usi
from ...standards.vocabulary import Vocabulary, read_value
from .breaches import of_attributes
from .rules import Breach, Rule

Verdict: TypeAlias = tuple[Rule, str] | None  # the broken rule, with a remark

_JUDGED = ("MS:", "UO:")
_ACCESSION = re.compile("(?:MS|UO):[0-9]{7}")

_INT = "[+-]?[0-9]+"
_FLOAT = r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|(?i:nan|inf|infinity))"
_DATE = "[0-9]{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])"
_TIME = r"T(?:[01][0-9]|2[0-4]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?"
_ITEM = "(?:[^ ,](?:[^,]*[^ ,])?)?"
# For each type, the pattern of its values and their description.
_TYPES = {
    "int": (_INT, "an integer"),
    "float": (_FLOAT, "a number, with a decimal point and no thousands separator"),
    "bool": ("(?i:true|false|0|1)", "true or false"),
    "datetime": (
        f"{_DATE}(?:{_TIME})?(?:Z|[+-][0-9]{{2}}:[0-9]{{2}})?",
        "a date such as 2020-06-01 or 2020-06-01T12:00:00",
    ),
    "int list": (f"{_INT}(?:,{_INT})*", "integers, with commas and no spaces"),
    "float list": (f"{_FLOAT}(?:,{_FLOAT})*", "numbers, with commas and no spaces"),
    "str list": (f"{_ITEM}(?:,{_ITEM})*", "strings, with no spaces around the commas"),
}

_SPECTRUM_USIS = (*terms.USIS, "MS:1003260", "MS:1003264", "MS:1003269")  # related, similar, member
_SUMMARIES = ("MS:1003295", "MS:1003321")  # whose value is whichever term they summarise
# With their descendants, the terms that can only be about an analyte or an interpretation.
_NOT_OF_SPECTRA = (
    *terms.PROFORMA,
    terms.STRIPPED_SEQUENCE,
    terms.MIXTURE_MEMBERS,
    "MS:1000864",  # chemical formula
    "MS:1000885",  # protein accession
    "MS:1002347",  # PSM-level identification statistic
    "MS:1002894",  # InChIKey
)
_SINGLE_VALUED = (
    *terms.PRECURSOR_MZ,
    *terms.PROFORMA,
    terms.CHARGE,
    terms.FORMAT_VERSION,
    terms.MIXTURE_MEMBERS,
    terms.NUMBER_OF_PEAKS,
    terms.SPECTRUM_NAME,
    terms.STRIPPED_SEQUENCE,
)
_PAIRED = (terms.UNIT, terms.OTHER_NAME, terms.OTHER_VALUE)  # each follows its own partner


def check(batch: Batch, cv: Vocabulary) -> Iterator[Breach]:
    attributes = batch.attributes
    verdicts = [_judge_term(term, cv) for term in attributes.terms]
    yield from _by_verdict(batch, np.arange(len(attributes.term)), attributes.term, verdicts)
    yield from _typed_values(batch, cv)
    yield from _term_values(batch, cv)
    yield from _usis(batch)
    yield from _misplaced(batch, cv)
    yield from _repeats(batch)


def _by_verdict(
    batch: Batch, rows: Array, codes: Array, verdicts: Sequence[Verdict]
) -> Iterator[Breach]:
    """The breaches of rows, of which each has the verdict that its code picks."""
    for rule in {verdict[0] for verdict in verdicts if verdict}:
        breaks = np.array([verdict is not None and verdict[0] is rule for verdict in verdicts])
        broken = np.flatnonzero(breaks[codes])
        if len(broken) and (first := verdicts[codes[broken[0]]]):
            yield from of_attributes(rule, batch, rows[broken], first[1])


def _judge_term(term: Term, cv: Vocabulary) -> Verdict:
    accession, name = term
    if not accession.startswith(_JUDGED):
        return None
    known = cv.get(accession)
    if known and known.name == name:
        return (Rule.TERM_OBSOLETE, accession) if known.obsolete else None
    if known and name in known.synonyms:
        return Rule.TERM_SYNONYM, f"{accession} is {excerpt(known.name, 120)}"
    namesake = cv.named(name)
    if namesake and (namesake.name != name or namesake.obsolete):
        namesake = None  # a newer term may take over a synonym, or the name of an obsolete one
    hint = f"; {excerpt(name)} is {namesake.accession}" if namesake else ""
    if known:
        return Rule.TERM_NAME, f"{accession} is {excerpt(known.name, 120)}{hint}"
    if not _ACCESSION.fullmatch(accession):
        return Rule.TERM_UNKNOWN, f"an accession has seven digits{hint}"
    if namesake and namesake.accession[:3] == accession[:3]:
        return Rule.TERM_UNKNOWN, f"there is no {accession}{hint}"
    # Numbers are handed out ahead of releases, so even one in a gap may be newer.
    return Rule.TERM_NEWER, accession


def _typed_values(batch: Batch, cv: Vocabulary) -> Iterator[Breach]:
    attributes = batch.attributes
    subjects = [cv.get(accession) for accession, _ in attributes.terms]
    for value_type, (pattern, description) in _TYPES.items():
        typed = {term.accession for term in subjects if term and term.value_type == value_type}
        if (rows := attributes.rows_of(typed)).size:
            fits = strings.matches(strings.take(attributes.text, rows), rf"^(?:{pattern})?[ \t]*$")
            yield from of_attributes(Rule.VALUE_TYPE, batch, rows[~fits], f"write {description}")


def _term_values(batch: Batch, cv: Vocabulary) -> Iterator[Breach]:
    """Judge each distinct value that must be a term, or that is one under a term we don't know."""
    attributes = batch.attributes
    accessions = {accession for accession, _ in attributes.terms}
    untyped = {accession for accession in accessions if _takes_term(accession, cv)}
    rows = attributes.rows_of({accession for accession in accessions if not cv.get(accession)})
    rows = rows[strings.matches(strings.take(attributes.text, rows), r"^(?:MS|UO):[0-9]+\|")]
    rows = np.sort(np.concatenate([rows, attributes.rows_of(untyped)]))

    texts, text_codes = strings.distinct(strings.take(attributes.text, rows))
    values, size = texts.to_pylist(), len(attributes.terms)
    pairs = text_codes.astype(np.int64) * size + attributes.term[rows]
    pairs, codes = np.unique(pairs, return_inverse=True)
    verdicts = [
        _judge_value(attributes.terms[pair % size][0], values[pair // size].strip(), cv)
        for pair in pairs.tolist()
    ]
    yield from _by_verdict(batch, rows, codes, verdicts)


def _takes_term(accession: str, cv: Vocabulary) -> bool:
    """Only PSI-MS says which of its terms have a type of value."""
    term = cv.get(accession) if accession.startswith("MS:") else None
    return accession == terms.UNIT or (term is not None and term.value_type is None)


def _judge_value(subject: str, text: str, cv: Vocabulary) -> Verdict:
    name, accession = read_value(terms.UNIT, text)  # as for any subject that has no type
    if accession is None:
        return (Rule.VALUE_TYPE, "write a term, as ACCESSION|name") if text else None
    verdict = _judge_term((accession, str(name)), cv)
    if verdict and verdict[0] not in (Rule.TERM_SYNONYM, Rule.TERM_OBSOLETE):
        return verdict
    descends = cv.is_a(accession, subject)
    if subject == terms.PEAK_ATTRIBUTE and (accession == subject or not descends):
        return Rule.PEAK_GENERIC if descends else Rule.PEAK_ATTRIBUTE, ""
    judged = accession.startswith(_JUDGED) and cv.get(subject) and subject not in _SUMMARIES
    return verdict or ((Rule.VALUE_UNRELATED, "") if judged and not descends else None)


def _usis(batch: Batch) -> Iterator[Breach]:
    text = batch.attributes.text
    rows = batch.attributes.rows_of(_SPECTRUM_USIS)
    rows = rows[~strings.matches(strings.take(text, rows), usi.PLAIN_PATTERN)]
    odd, codes = strings.distinct(strings.take(text, rows))
    yield from _by_verdict(batch, rows, codes, [_judge_usi(t.strip()) for t in odd.to_pylist()])


def _judge_usi(text: str) -> Verdict:
    try:
        if text and usi.parse_usi(text).index is None:
            return Rule.USI, "it names a run, so add an index such as ':scan:17555'"
    except usi.UsiError as error:
        return Rule.USI, str(error).rpartition(" is not a USI: ")[2]
    return None


def _misplaced(batch: Batch, cv: Vocabulary) -> Iterator[Breach]:
    foreign = {
        accession
        for accession, _ in batch.attributes.terms
        if any(cv.is_a(accession, ancestor) for ancestor in _NOT_OF_SPECTRA)
    }
    rows = batch.attributes.rows_of(foreign)
    in_spectrum = batch.sections.kind[batch.section_of(rows)] == Kind.SPECTRUM
    yield from of_attributes(Rule.TERM_MISPLACED, batch, rows[in_spectrum])


def _repeats(batch: Batch) -> Iterator[Breach]:
    """Sorted by term and group, an instance comes right after the one that it repeats."""
    attributes = batch.attributes
    label = attributes.group.astype(np.int64) * len(attributes.terms) + attributes.term
    order = np.argsort(label, kind="stable")
    again = (np.diff(label[order]) == 0) & (np.diff(attributes.section[order]) == 0)
    earlier, later = order[:-1][again], order[1:][again]
    repeated = np.intersect1d(later, attributes.rows_of(_SINGLE_VALUED), assume_unique=True)
    yield from of_attributes(Rule.TERM_REPEATED, batch, repeated)
    scattered = np.setdiff1d(later[later - earlier > 1], attributes.rows_of(_PAIRED))
    yield from of_attributes(Rule.TERM_SCATTERED, batch, scattered)
