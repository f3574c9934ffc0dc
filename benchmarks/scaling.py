"""`predicted` at sizes far apart."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import mean

import zstandard

import mzspeclib_h5 as mh

from . import workloads
from .bench import size
from .measuring import MIB, Cost, convert, in_turns
from .report import Target, table
from .run import Results, Run

SCALE = (200_000, 2_000_000)


def part(run: Run) -> Results:
    return at_scale(run.scratch, [int(n * run.fraction) for n in SCALE])


def at_scale(folder: Path, counts: Sequence[int]) -> Results:
    """Each smaller size is converted before and after the largest, so that drift evens out."""
    texts = {count: compressed_text(folder, count) for count in counts}
    paths = {count: folder / f"{count}.h5" for count in counts}
    costs: dict[int, list[Cost]] = {count: [] for count in counts}
    for count in [*counts, *counts[-2::-1]]:
        os.sync()
        costs[count].append(convert(texts[count], paths[count]))
    by_key, by_name = {}, {}
    for count, path in paths.items():
        with mh.open(path) as library:
            wanted = [library.iloc[count * step // 30] for step in range(30)]
        by_key[str(count)] = [partial(_by_key, path, spectrum.key) for spectrum in wanted]
        by_name[str(count)] = [partial(_by_name, path, spectrum.name) for spectrum in wanted]
    columns = {
        "Spectra": [f"{count:,}" for count in counts],
        "MB": [size(path) / 1e6 for path in paths.values()],
        "Conversion, µs a spectrum": [
            mean(cost.seconds for cost in costs[count]) / count * 1e6 for count in counts
        ],
        "Peak memory, MiB": [max(cost.memory for cost in costs[count]) / MIB for count in counts],
        "Open to first by key, ms": [seconds * 1e3 for seconds in in_turns(by_key).values()],
        "By name, ms": [seconds * 1e3 for seconds in in_turns(by_name).values()],
    }
    yield "scale", table(list(columns), list(zip(*columns.values(), strict=True)))
    times = columns["Conversion, µs a spectrum"]
    for count, memory, time in zip(counts, columns["Peak memory, MiB"], times, strict=True):
        name = f"{count:,}"
        yield Target("Peak memory, MiB", name, memory, {name: [round(500 + 100 * count / MIB)]})
        yield Target(
            "Time for a spectrum, to the first size's", name, time / times[0], {name: [1.3]}
        )


def compressed_text(folder: Path, count: int) -> Path:
    """The text is kept compressed. Made in a pipe, it would take a core from the conversion."""
    path = folder / f"{count}.txt.zst"
    with zstandard.open(path, "wb", zstandard.ZstdCompressor(level=1)) as file:
        for piece in workloads.library("predicted", count):
            file.write(piece)
    return path


def _by_key(path: Path, key: int) -> None:
    with mh.open(path) as library:
        repr(library[key])


def _by_name(path: Path, name: str) -> None:
    with mh.open(path) as library:
        repr(library[library.find(name=name)[0]])
