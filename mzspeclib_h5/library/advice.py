"""What to say when a name or a value is not in a library: what the library does hold."""

from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

from ..errors import Notes, UsageError, excerpt
from ..hdf5.reader import Reader
from ..model import strings
from ..model.batch import Batch
from ..model.facts import FACTS
from ..model.ragged import Array
from ..standards import terms, vocabulary
from .scans import sampled, scan
from .selectors import Selector
from .spellings import SPELLINGS
from .where import Condition, Outcome

SMALL = 20_000  # spectra, which are scanned in no time
_MOST_VALUES = 2_000  # that are compared with the one that was asked for
_SHOWN = 4
# The criteria that know a fact's spellings and its terms' children, where `where` is exact.
_CRITERIA = {
    "is_decoy": "decoy",
    "proteins": "protein",
    **{name: name for name in ("peptide", "inchikey", "formula", "adduct", "polarity")},
    "name": "text",
}


class Record:
    """What a condition has come across, batch after batch."""

    def __init__(self, condition: Condition, excludes: bool) -> None:
        self.condition, self.excludes = condition, excludes
        self.is_met = False
        self._values: dict[str, None] = {}
        self._ends: list[float] = []
        self._children: dict[str, None] = {}

    def add(self, outcome: Outcome) -> None:
        self.is_met |= bool(outcome.meets.any())
        self._children |= dict.fromkeys(outcome.children)
        if self.is_met or not len(outcome.refused):
            return
        self._values |= dict.fromkeys(
            outcome.refused[: _MOST_VALUES - len(self._values)].to_pylist()
        )
        self._ends += outcome.ends

    def advise(self, reader: Reader, is_whole: bool, notes: Notes) -> None:
        """`is_whole` says whether the condition has seen the whole library."""
        selector, wanted = self.condition.selector, self.condition.wanted
        check_is_real(selector, reader)
        if self._children:
            notes.add(
                f"{'exclude' if self.excludes else 'where'} is exact, and passes over the narrower "
                f"terms that {selector.term!r} has here: {_some(self._children)}. "
                f"Name them too{_or_criterion(selector)}"
            )
        elif not self.is_met and wanted != [] and (advice := self._advice(reader, is_whole)):
            notes.add(advice)

    def _advice(self, reader: Reader, is_whole: bool) -> str | None:
        selector, wanted = self.condition.selector, self.condition.wanted or []
        if not is_whole:
            return None
        if not self._values:
            near = _nearest_terms(selector, reader)
            if self.excludes and not near:
                return None
            held = f"; the library has {_some(near)}" if near else ""
            return f"no spectrum has {selector.term!r}{held}{_or_criterion(selector)}"
        names = {str(vocabulary.read_value(selector.accession, t)[0]) for t in self._values}
        asked = [value for value in wanted[:_SHOWN] if isinstance(value, str)]
        near = [name for value in asked for name in _containing(value, sorted(names))]
        near += [name for value in asked for name in _spelled_otherwise(selector, value, names)]
        if self.excludes and (self._ends or not near):
            return None  # that there is nothing to leave out is no surprise
        if self._ends:
            held = f"its numbers run from {min(self._ends):.10g} to {max(self._ends):.10g}"
            if len(wanted) == 2 and all(isinstance(value, int | float) for value in wanted):
                held += ", and two numbers are a range only in between(low, high)"
        elif near := near or [name for value in asked for name in _similar(value, names)]:
            held = f"the nearest that the library has: {_some(near)}"
        else:
            held = f"the library has {_some(sorted(names))}"
        return f"no spectrum has such a value of {selector.term!r}; {held}{_or_criterion(selector)}"


def check_is_real(selector: Selector, reader: Reader) -> None:
    """Refuse a name that means nothing in the whole library, as it is most likely a typo."""

    def has_it(batch: Batch, _: Array) -> bool:
        return bool(len(selector.instances(batch).sections))

    everything = range(reader.spectra.count)
    if selector.is_real or any(scan(reader, everything, selector.accessions, has_it)):
        return
    known = [*FACTS, *(term.name for term in vocabulary.bundled() if not term.obsolete)]
    held = _held_names(reader)
    near = [
        *(_similar(selector.term, held, 0.85) or _similar(selector.term, known, 0.85))[:1],
        *_containing(selector.term, held),
        *_similar(selector.term, held),
    ]
    remedy = f"did you mean {_some(near, 'or')}?" if near else "check its spelling in `info`"
    raise UsageError(
        f"{selector.term!r} is no term of PSI-MS or UO, and no attribute of this library: "
        f"{remedy}{'' if near else _or_criterion(selector)}"
    )


def _held_names(reader: Reader) -> list[str]:
    """The names of the library's terms, and of the other attributes in a sample of it."""

    def pair_names(batch: Batch, _: Array) -> list[str]:
        rows = batch.attributes.rows_of([terms.OTHER_NAME])
        return strings.distinct(strings.take(batch.attributes.text, rows))[0].to_pylist()

    pairs = scan(reader, sampled(reader.spectra.count, SMALL), [terms.OTHER_NAME], pair_names)
    names = [*(name for _, name in reader.lexicon.terms), *(n for part in pairs for n in part)]
    return list(dict.fromkeys(names))


def _nearest_terms(selector: Selector, reader: Reader) -> list[str]:
    """Those that are children of a term or give the same fact, or else are named like it."""
    own = selector.accession
    kin = {
        term
        for fact in FACTS.values()
        if fact.type == "float" and own in fact.terms
        for term in fact.terms
    }
    cv = vocabulary.bundled()
    near = [name for a, name in reader.lexicon.terms if a in kin or own in cv.ancestors(a)]
    known = cv.get(own)
    name = known.name if known else selector.term
    return [one for one in near or _similar(name, _held_names(reader), 0.75) if one != name]


def _or_criterion(selector: Selector) -> str:
    accessions = {selector.accession, *selector.stand_ins}
    for name, criterion in _CRITERIA.items():
        if FACTS[name] is selector.fact or FACTS[name].sources[0].term in accessions:
            return f", or use the criterion {criterion} (--{criterion})"
    is_notation = not accessions.isdisjoint(terms.PROFORMA)
    return ", or use the criterion peptide (--peptide)" if is_notation else ""


def _spelled_otherwise(selector: Selector, text: str, names: Iterable[str]) -> list[str]:
    """The values that a criterion would take for the same as this text."""
    for name, (asked, stored) in SPELLINGS.items():
        if FACTS[name].terms <= selector.accessions:
            with suppress(UsageError):
                wanted = set(asked(text))
                return [one for one in sorted(names) if not wanted.isdisjoint(stored(one))]
    return []


def _containing(text: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if text and text.casefold() in name.casefold()]


def _similar(text: str, names: Iterable[str], cutoff: float = 0.6) -> list[str]:
    folded = {name.casefold()[:100]: name for name in sorted(names)}
    return [folded[one] for one in get_close_matches(text.casefold()[:100], folded, 3, cutoff)]


def _some(names: Iterable[str], last: str = "and") -> str:
    distinct = list(dict.fromkeys(names))
    shown = [excerpt(name) for name in distinct[:_SHOWN]] + ["others"] * (len(distinct) > _SHOWN)
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else shown[0]
