"""Writing a table for a search engine, against the time that gzip takes to compress that table."""

import os
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from .bench import size
from .measuring import MIB, convert, process
from .report import Target, targets_table
from .run import Results, Run

DIALECTS = "openswath", "diann"
MOST_MEMORY = 1024  # MiB


def against_gzip(name: str, hdf5: Path, dialect: str, rounds: int) -> Iterator[Target]:
    """We and gzip take turns. Parquet is held against gzip's time for the same rows as text."""
    text, parquet = hdf5.with_suffix(".tsv"), hdf5.with_suffix(".parquet")
    turns = []
    for _ in range(rounds):
        os.sync()
        ours = [convert(hdf5, target, "--dialect", dialect) for target in (text, parquet)]
        turns.append((process("gzip", "-6", "-c", text), *ours))
    yield Target(f"`{dialect}`, MB of TSV", name, size(text) / 1e6, {})
    for at, form in enumerate(("TSV", "Parquet"), 1):
        speed = median(turn[0].seconds / turn[at].seconds for turn in turns)
        figure = f"`{dialect}` {form}, times as fast as `gzip -6`"
        yield Target(figure, name, speed, {name: [1]}, higher_is_better=True)
    memory = max(cost.memory for turn in turns for cost in turn[1:]) / MIB
    yield Target(f"`{dialect}`, peak memory in MiB", name, memory, {name: [MOST_MEMORY]})
    text.unlink()
    parquet.unlink()


def part(run: Run) -> Results:
    targets = []
    for name, text in run.libraries():
        convert(text, hdf5 := text.with_suffix(".h5"))
        for dialect in DIALECTS:
            targets += against_gzip(name, hdf5, dialect, run.rounds(3))
    yield from targets
    yield "export", targets_table(targets, with_bounds=False)
