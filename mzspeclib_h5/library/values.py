"""What a criterion may be given: a value, a range of numbers, or a list of either."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UsageError, excerpt
from ..model.ragged import Array


@dataclass(frozen=True, repr=False)
class Between:
    low: float
    high: float

    def __repr__(self) -> str:
        ends = (None if math.isinf(end) else end for end in (self.low, self.high))
        return "between({}, {})".format(*ends)


def between(low: float | None = None, high: float | None = None) -> Between:
    """The numbers from `low` to `high`, inclusive, for `Library.find`. None leaves an end open."""
    try:
        ends = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise UsageError(f"a range has numbers for ends, not {low!r} and {high!r}") from None
    if not ends[0] <= ends[1]:
        raise UsageError(f"the range from {low} to {high} is empty")
    return Between(*ends)


def merged(ranges: Iterable[Between]) -> list[Between]:
    """The same numbers as ascending ranges that do not touch."""
    result: list[Between] = []
    for one in sorted(ranges, key=lambda one: one.low):
        if result and one.low <= result[-1].high:
            result[-1] = Between(result[-1].low, max(one.high, result[-1].high))
        else:
            result.append(one)
    return result


class Numbers:
    """Any number of ranges, in which a look-up is a bisection."""

    def __init__(self, ranges: Iterable[Between]) -> None:
        ranges = merged(ranges)
        self._lows = np.array([one.low for one in ranges])
        self._highs = np.array([math.nan, *(one.high for one in ranges)])

    def __bool__(self) -> bool:
        return bool(len(self._lows))

    def hold(self, numbers: Array | float) -> Any:
        if len(self._lows) == 1:
            return (self._lows[0] <= numbers) & (numbers <= self._highs[1])
        return numbers <= self._highs[self._lows.searchsorted(numbers, "right")]


def listed(given: Any) -> list[Any]:
    """One value, or any collection of them (a column of Arrow or pandas too), as a list."""
    for method in ("to_pylist", "tolist"):
        if hasattr(given, method):
            given = getattr(given, method)()
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        given = [given]
    values = [one.item() if isinstance(one, np.generic) else one for one in given]
    for text in values:
        if isinstance(text, str) and not text.isascii() and re.search("[\ud800-\udfff]", text):
            raise UsageError(f"{excerpt(text)} holds bytes that are no text: give it in UTF-8")
    return values


def listed_texts(given: Any, criterion: str) -> list[str]:
    """The distinct strings that a criterion was given."""
    texts = listed(given)
    for text in texts:
        if not isinstance(text, str):
            raise TypeError(f"{criterion} must be a string or a list of strings, and has {text!r}")
    return list(dict.fromkeys(texts))
