"""The library as a whole: its summary, and how its precursors, charges and times are spread."""

import math
from typing import Any

import numpy as np

from ..library import summary_text
from ..library.library import Library
from ..library.scans import sampled
from ..model.peak_cells import Floats

SAMPLE = 100_000  # spectra, of a larger library, unless the user asks for all

_RUNS = 500  # of a sample: enough for a smooth histogram of a library that is sorted by m/z
_MOST_BINS, _FEWEST_BINS = 40, 12
_MOST_TICKS, _MOST_CHARGE_TICKS = 4, 8
_NUMBERS = ["precursor_mz", "precursor_charge", "retention_time", "normalized_retention_time"]


def for_page(library: Library, is_whole: bool) -> dict[str, Any]:
    sample = None if is_whole or len(library) <= SAMPLE else SAMPLE
    summary = library.summary(sample=sample)
    keys = library.keys()[sampled(len(library), sample, _RUNS)] if sample else None
    table = library.table(keys=keys, columns=[*_NUMBERS, "retention_time_unit"])
    mz, charges, times, normalized = (np.array(table[name], np.float64) for name in _NUMBERS)
    return {
        "sampled": summary_text.headline(summary) if sample else None,
        "facts": {
            label: ", ".join(items)
            for label, items in summary_text.overview(summary)
            if label != "charges"  # which their histogram shows as well
        },
        "histograms": [
            {"title": "Precursor m/z", "bars": _bins(mz), "by": "mz"},
            {"title": "Charge", "bars": _charges(charges)},
            _times(times, times == normalized, table["retention_time_unit"]),
        ],
    }


def _charges(charges: Floats) -> list[dict[str, Any]]:
    values, counts = np.unique(charges[~np.isnan(charges)].astype(np.int64), return_counts=True)
    step = math.ceil(len(values) / _MOST_CHARGE_TICKS)
    return [
        {"label": f"charge {charge}", "tick": None if at % step else str(charge), "count": count}
        for at, (charge, count) in enumerate(zip(values.tolist(), counts.tolist(), strict=True))
    ]


def _times(times: Floats, is_normalized: Any, units: Any) -> dict[str, Any]:
    """Those on the commonest scale, since times on two scales have no common axis."""
    coded = units.combine_chunks().fill_null("").dictionary_encode()
    codes, is_stated = np.array(coded.indices), ~np.isnan(times)
    scales = {("Normalized time", ""): times[is_normalized]}
    for code, unit in enumerate(coded.dictionary.to_pylist()):
        scales["Retention time", unit] = times[is_stated & ~is_normalized & (codes == code)]
    minutes, seconds = ("Retention time", "minute"), ("Retention time", "second")
    if minutes in scales and seconds in scales:
        scales[minutes] = np.concatenate([scales[minutes], scales.pop(seconds) / 60])
    title, unit = max(reversed(scales), key=lambda scale: len(scales[scale]))
    bars = _bins(scales.pop((title, unit)))
    return {"title": title, "unit": unit, "bars": bars, "left_out": sum(map(len, scales.values()))}


def _bins(values: Floats) -> list[dict[str, Any]]:
    """Bins of a round width, each with its lower end, and a tick at some round ends."""
    values = values[np.abs(values) < 1e15]  # which leaves out NaN too
    if not len(values):
        return []
    most = min(max(2 * math.sqrt(len(values)), _FEWEST_BINS), _MOST_BINS)
    span = max(np.ptp(values), np.abs(values).max() / 1000) or 1
    width = _round_step(span / most)
    numbers = np.floor(np.round(values / width, 9)).astype(np.int64)
    counts = np.bincount(numbers - numbers.min()).tolist()
    between_ticks = _round_step(max(len(counts) / _MOST_TICKS, 1))
    bars = []
    for number, count in enumerate(counts, int(numbers.min())):
        low, high = f"{number * width:.9g}", f"{(number + 1) * width:.9g}"
        label, tick = f"{low} to {high}", None if number % between_ticks else low
        bars.append({"label": label, "tick": tick, "count": count, "range": [low, high]})
    return bars


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
