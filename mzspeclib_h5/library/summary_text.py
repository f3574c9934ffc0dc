"""A summary in words."""

from collections.abc import Iterator, Mapping, Sized
from itertools import groupby
from operator import itemgetter
from typing import Any

from ..errors import excerpt

_SHOWN = 8  # of the values of one fact
_LISTED = 80  # of the terms, and of the other attributes
_WIDTH = 80
_RANGES = {
    "precursor_mz": "precursor m/z",
    "retention_time": "retention time",
    "normalized_retention_time": "normalized time",
    "ion_mobility": "ion mobility",
}


def headline(summary: Mapping[str, Any]) -> str:
    spectra, examined = summary["spectra"], summary["examined"]
    if examined < spectra:
        return f"In a sample of {examined:,} of the {spectra:,} spectra"
    return f"In all {spectra:,} spectra" if spectra != 1 else "In the one spectrum"


def overview(summary: Mapping[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """Labels and their items, for what the library has."""
    yield "kind", [summary["kind"] or "not stated"]
    for name in ("peptides", "proteins", "compounds"):
        if summary[name]:
            yield name, [f"{summary[name]:,}"]
    yield "decoys", [f"{summary['decoys']:,}"]
    # Without a time of its own, a spectrum's retention time is its normalized one.
    is_twice = summary["retention_time"] == summary["normalized_retention_time"]
    for name, label in _RANGES.items():
        if (ends := summary[name]) and not (name == "retention_time" and is_twice):
            units = summary["retention_time_units"] if name == "retention_time" else {}
            unit = f" ({' or '.join(map(_printable, units))})" if units else ""
            yield label, [f"{ends[0]:.7g} to {ends[1]:.7g}{unit}"]
    for name in ("charges", "polarities", "adducts", "modifications"):
        if counts := list(summary[name].items()):
            shown = [f"{_printable(value)} ({count:,})" for value, count in counts[:_SHOWN]]
            yield name, shown + _more(counts, _SHOWN)


def report(summary: Mapping[str, Any]) -> Iterator[str]:
    yield headline(summary)
    yield from _wrapped(list(overview(summary)))
    for name, title in (("terms", "Terms"), ("other_attributes", "Other attributes")):
        if counts := list(summary[name].items()):
            yield f"{title}, by the number of spectra that have them"
            width = len(f"{counts[0][1]:,}")
            rows = [
                (f"{count:{width},}", [_printable(term) for term, _ in alike])
                for count, alike in groupby(counts[:_LISTED], key=itemgetter(1))
            ]
            yield from _wrapped([*rows, *(("", [more]) for more in _more(counts, _LISTED))])


def _wrapped(rows: list[tuple[str, list[str]]]) -> Iterator[str]:
    """Each label with its items, in lines that break only between those."""
    indent = max(len(label) for label, _ in rows) + 4
    for label, (first, *others) in rows:
        line = f"  {label}".ljust(indent) + first
        for item in others:
            if len(f"{line}, {item},") > _WIDTH:
                yield f"{line},"
                line = " " * indent + item
            else:
                line += f", {item}"
        yield line


def _more(items: Sized, shown: int) -> list[str]:
    return [f"and {len(items) - shown:,} more"] if len(items) > shown else []


def _printable(value: object) -> str:
    text = str(value)
    return text if text.isprintable() and len(text) <= 72 else excerpt(text)
