"""`predicted` at sizes far apart."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import zstandard

import mzspeclib_h5 as mh

from . import workloads
from .bench import size
from .measuring import MIB, convert, in_turns
from .report import table


def scale_table(folder: Path, counts: Sequence[int]) -> str:
    """The text is kept compressed. Made in a pipe, it would take a core from the conversion."""
    costs, by_key, by_name = [], {}, {}
    for count in counts:
        text, path = folder / "scale.txt.zst", folder / f"{count}.h5"
        with zstandard.open(text, "wb", zstandard.ZstdCompressor(level=1)) as file:
            for piece in workloads.library("predicted", count):
                file.write(piece)
        costs.append(convert(text, path))
        text.unlink()
        with mh.open(path) as library:
            wanted = library.iloc[:: count // 31 + 1][:30]
        by_key[str(count)] = [partial(_by_key, path, spectrum.key) for spectrum in wanted]
        by_name[str(count)] = [partial(_by_name, path, spectrum.name) for spectrum in wanted]
    columns = zip(counts, costs, in_turns(by_key).values(), in_turns(by_name).values(), strict=True)
    rows = [
        [
            *(f"{count:,}", size(folder / f"{count}.h5") / 1e6, cost.seconds / count * 1e6),
            *(cost.memory / MIB, 500 + 100 * count / MIB, key_seconds * 1e3, name_seconds * 1e3),
        ]
        for count, cost, key_seconds, name_seconds in columns
    ]
    head = ["Spectra", "MB", "Conversion, µs a spectrum", "Peak memory, MiB", "Allowed, MiB"]
    return table([*head, "Open to first by key, ms", "By name, ms"], rows)


def _by_key(path: Path, key: int) -> None:
    with mh.open(path) as library:
        repr(library[key])


def _by_name(path: Path, name: str) -> None:
    with mh.open(path) as library:
        repr(library[library.find(name=name)[0]])
