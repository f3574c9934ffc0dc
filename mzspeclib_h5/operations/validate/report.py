"""What validation finds, grouped by rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...model.inheritance import Kind
from ...model.ragged import Array
from .rules import Level, Rule

SHOWN_KEYS = 5


@dataclass(frozen=True)
class Finding:
    """One rule, and where it is broken. What is broken in the header has no keys."""

    rule: str
    level: Level
    message: str
    count: int  # of attributes, sections, peaks or entries: whatever the rule is about
    keys: tuple[int, ...]  # of the first few spectra
    cluster_keys: tuple[int, ...]
    example: str  # with its place


@dataclass(frozen=True)
class Validation:
    """What `validate` found. It counts as true if it is `ok`.

    Attributes:
        findings: One for each broken rule, errors first. Each has a `rule`, a `level`, a `message`,
            a `count`, the first few `keys` and `cluster_keys`, and an `example`.
        spectra: The number of spectra that were checked.
        clusters: The number of clusters that were checked.
        vocabularies: The release of each vocabulary that the terms were checked against.
    """

    findings: tuple[Finding, ...]
    spectra: int
    clusters: int
    vocabularies: dict[str, str]

    @property
    def ok(self) -> bool:
        """Whether there is no error. There may be warnings."""
        return all(finding.level != "error" for finding in self.findings)

    def __bool__(self) -> bool:
        return self.ok


def finding(
    rule: Rule, example: str, kind: Kind = Kind.LIBRARY, keys: Array | None = None
) -> Finding:
    """A rule that is broken once for each of these keys, or else just once."""
    first: tuple[int, ...] = ()
    if keys is not None:
        positions = np.sort(np.unique(keys, return_index=True)[1])
        first = tuple(keys[positions[:SHOWN_KEYS]].tolist())
    spectra, clusters = (first if kind == of else () for of in (Kind.SPECTRUM, Kind.CLUSTER))
    count = 1 if keys is None else len(keys)
    return Finding(rule.id, rule.level, rule.message, count, spectra, clusters, example)


class Tally:
    """Adds up findings, keeping one for each rule."""

    def __init__(self) -> None:
        self._by_rule: dict[str, Finding] = {}

    def add(self, findings: Iterable[Finding]) -> None:
        for new in findings:
            old = self._by_rule.get(new.rule)
            self._by_rule[new.rule] = _joined(old, new) if old else new

    def findings(self) -> tuple[Finding, ...]:
        return tuple(self._by_rule[rule.id] for rule in Rule if rule.id in self._by_rule)


def _joined(old: Finding, new: Finding) -> Finding:
    return replace(
        old,
        count=old.count + new.count,
        keys=_first_few(old.keys + new.keys),
        cluster_keys=_first_few(old.cluster_keys + new.cluster_keys),
    )


def _first_few(keys: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(keys))[:SHOWN_KEYS]
