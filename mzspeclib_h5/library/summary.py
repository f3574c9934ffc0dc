"""What a library holds, counted in one pass over its attributes."""

import operator
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import UsageError
from ..hdf5.reader import Reader
from ..model import batch_facts, ragged, strings
from ..model.batch import Batch
from ..model.ragged import Array
from ..model.strings import Strings
from ..standards import proforma, terms
from .scans import sampled, scan
from .summary_text import report

_RANGES = ("precursor_mz", "retention_time", "normalized_retention_time", "ion_mobility")
_TALLIES = {
    "charges": "precursor_charge",
    "retention_time_units": "retention_time_unit",
    "polarities": "polarity",
    "adducts": "adduct",
}
_COUNTS = (*_TALLIES, "modifications", "terms", "other_attributes")
_DISTINCT = ("peptides", "proteins", "compounds")
_IDENTIFIERS = ("inchikey", "smiles", "formula")  # of a compound, the best first

_TAGS = r"(?:\[[^\[\]]*\])+"
_PLAIN_PROFORMA = rf"^(?:{_TAGS}-)?(?:[A-Z]+(?:{_TAGS})?)+(?:/[0-9]+)?$"


class Summary(dict[str, Any]):
    """A dict that prints as a report."""

    def __str__(self) -> str:
        return "\n".join(report(self))


class _Part(NamedTuple):
    """What one batch adds."""

    decoys: int
    counts: dict[str, Counter[Any]]
    ends: dict[str, list[float]]
    hashes: dict[str, Array]


class _Distinct:
    """Counts distinct strings by their hashes, in 8 bytes for each."""

    def __init__(self) -> None:
        self._parts = [np.zeros(0, np.int64)]
        self._pending = 0

    def add(self, hashes: Array) -> None:
        self._parts.append(hashes)
        self._pending += len(hashes)
        if self._pending > max(len(self._parts[0]), 1 << 20):
            self.count()

    def count(self) -> int:
        self._parts = [ragged.without_repeats(np.sort(np.concatenate(self._parts)))]
        self._pending = 0
        return len(self._parts[0])


def summarize(reader: Reader, sample: int | None) -> Summary:
    if sample is not None and operator.index(sample) < 1:
        raise UsageError(f"sample must be at least 1, not {sample}")
    positions = sampled(reader.spectra.count, sample)
    counts: dict[str, Counter[Any]] = {name: Counter() for name in _COUNTS}
    ends: dict[str, list[float]] = {name: [] for name in _RANGES}
    distinct, decoys = {name: _Distinct() for name in _DISTINCT}, 0
    for part in scan(reader, positions, None, lambda batch, _: _examined(batch)):
        decoys += part.decoys
        for name in _COUNTS:
            counts[name].update(part.counts[name])
        for name in _RANGES:
            ends[name] += part.ends[name]
        for name in _DISTINCT:
            distinct[name].add(part.hashes[name])
    sizes = {name: one.count() for name, one in distinct.items()}
    kinds = [kind for kind in ("peptides", "compounds") if sizes[kind]]
    return Summary(
        spectra=reader.spectra.count,
        examined=len(positions),
        kind=" and ".join(kinds) or None,
        decoys=decoys,
        **sizes,
        **{name: [min(own), max(own)] if own else None for name, own in ends.items()},
        charges=dict(sorted(counts.pop("charges").items())),
        **{name: _commonest_first(own) for name, own in counts.items()},
    )


def _commonest_first(counts: Counter[str]) -> dict[str, int]:
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def _examined(batch: Batch) -> _Part:
    def fact(name: str) -> Any:
        return batch_facts.column(batch, name)

    peptides, rows = fact("peptide"), batch.attributes
    pairs = rows.rows_of([terms.OTHER_NAME])
    pair_names, pair_codes = strings.distinct(strings.take(rows.text, pairs))
    term_names, term_codes = strings.distinct(strings.from_list([name for _, name in rows.terms]))
    named = np.flatnonzero(~np.isin(rows.term, _pair_codes(batch)))
    counts = {
        **{name: _tally(fact(of)) for name, of in _TALLIES.items()},
        "modifications": _modifications(fact("proforma")),
        "terms": _spectra_with(term_names, term_codes[rows.term[named]], batch.entry_of(named)),
        "other_attributes": _spectra_with(pair_names, pair_codes, batch.entry_of(pairs)),
    }
    # A spectrum without a peptide is of a compound if it says anything that a compound has.
    is_compound = ~strings.present(peptides)
    identifiers = pc.coalesce(*map(fact, _IDENTIFIERS))
    is_compound &= strings.present(identifiers) | strings.present(fact("adduct"))
    compounds = strings.take(pc.coalesce(identifiers, fact("name")), np.flatnonzero(is_compound))
    found = peptides, fact("proteins").values, compounds
    return _Part(
        int(strings.to_numpy(fact("is_decoy")).sum()),
        counts,
        {name: _ends(fact(name)) for name in _RANGES},
        {name: _hashes(texts) for name, texts in zip(_DISTINCT, found, strict=True)},
    )


def _pair_codes(batch: Batch) -> list[int]:
    pair = terms.OTHER_NAME, terms.OTHER_VALUE
    return [code for code, term in enumerate(batch.attributes.terms) if term[0] in pair]


def _tally(values: Any) -> Counter[Any]:
    counted = values.drop_null().value_counts()
    columns = (counted.field(name).to_pylist() for name in ("values", "counts"))
    return Counter(dict(zip(*columns, strict=True)))


def _spectra_with(names: Strings, codes: Array, entries: Array) -> Counter[str]:
    """In how many spectra each name occurs, once or more."""
    distinct = ragged.without_repeats(np.sort(entries * len(names) + codes, kind="stable"))
    counts = np.bincount(distinct % max(len(names), 1), minlength=len(names))
    return +Counter(dict(zip(names.to_pylist(), counts.tolist(), strict=True)))


def _ends(numbers: Any) -> list[float]:
    finite = numbers.filter(pc.is_finite(numbers))
    return list(pc.min_max(finite).as_py().values()) if len(finite) else []


def _hashes(texts: Strings) -> Array:
    unique = strings.distinct(texts)[0].view(pa.binary()).to_pylist()
    return np.fromiter(map(hash, unique), np.int64, len(unique))


def _modifications(notations: Strings) -> Counter[str]:
    """In how many spectra each occurs. Without their bare residues, few notations differ."""
    modified = strings.take(notations, np.flatnonzero(strings.matches(notations, r"[\[{]")))
    shortened = pc.replace_substring_regex(modified, r"[A-Z]+([A-Z](?:\[|/[0-9]+$|$))", r"X\1")
    is_plain = pc.match_substring_regex(modified, _PLAIN_PROFORMA)
    counts: Counter[str] = Counter()
    for text, spectra in _tally(pc.if_else(is_plain, shortened, modified)).items():
        for name in _modifications_in(text):
            counts[name] += spectra
    return counts


@lru_cache(1 << 14)
def _modifications_in(text: str) -> Iterable[str]:
    return {
        entry.name if (entry := form.in_unimod(one)) else one.label
        for form in proforma.parse(text)
        for one in form.modifications
    }
