"""Size, and conversion each way."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import mzspeclib_h5 as mh

from . import peers, workloads
from .bench import Bench, size
from .measuring import MIB, OURS, ROOT, Cost, convert, process
from .report import Target, table, targets_table
from .run import Results, Run


class Stored(NamedTuple):
    name: str
    size: float
    there: Cost | None = None
    back: Cost | None = None


def stored(bench: Bench, paths: Mapping[type[peers.Peer], Path]) -> Iterator[Stored]:
    back, portable, smallest = (bench.folder / n for n in ("back.txt", "portable.h5", "small.h5"))
    for name, path, there in (
        ("mzspeclib-h5", bench.hdf5, bench.to_hdf5),
        ("mzspeclib-h5, smallest", smallest, convert(bench.text, smallest, "--smallest")),
        ("mzspeclib-h5, portable", portable, convert(bench.text, portable, "--portable")),
    ):
        yield Stored(
            name,
            size(path),
            there,
            convert(path, back, repeats=bench.repeats if path == bench.hdf5 else 1),
        )
        if not (mh.verify(path, against=bench.text) and mh.verify(path, against=back)):
            raise RuntimeError(f"{name} did not give the library back as it was")
    for command, is_slow in (("gzip -6", False), ("zstd -3", False), ("xz -6", True)):
        tool, level = command.split()
        packed, scale = bench.folder / tool, bench.scale if is_slow else 1
        text = bench.part_text if is_slow else bench.text
        threads = [] if tool == "gzip" else ["-T1"]
        costs = (
            process(tool, level, *threads, "-c", text, out=packed),
            process(tool, "-dc", packed, out=back),
        )
        scaled = (Cost(cost.seconds * scale, cost.memory) for cost in costs)
        yield Stored(command + " †" * is_slow, size(packed) * scale, *scaled)
    json_size = size(bench.part_json) * bench.scale
    yield Stored("mzspeclib, JSON †", json_size, bench.reference_to_json, bench.reference_to_text)
    yield Stored("Text", size(bench.text))
    for peer in peers.PEAKS_ONLY:
        name = peer.name + " †" * peer.slow + " ‡"
        yield Stored(name, size(paths[peer]) * (bench.scale if peer.slow else 1))


def stored_table(rows: Sequence[Stored]) -> str:
    def cells(row: Stored) -> list[str | float | None]:
        costs = [cost for cost in (row.there, row.back) if cost]
        times = [cost.seconds for cost in costs] or [None, None]
        memory = max((cost.memory / MIB for cost in costs), default=None)
        return [row.name, row.size / 1e6, row.size / rows[0].size, *times, memory]

    head = ["Form", "MB", "Size to ours", "From text, s", "To text, s", "Peak memory, MiB"]
    return table(head, [cells(row) for row in rows])


def against_gzip(name: str, text: Path, rounds: int) -> Iterator[Target]:
    """We and gzip take turns, since a shared machine's speed drifts from minute to minute."""
    hdf5, back = text.with_suffix(".h5"), text.with_suffix(".back.txt")
    convert(ROOT / "examples" / "example.mzSpecLib.txt", hdf5)  # so that the code is in the cache
    ratios = []
    for _ in range(rounds):
        os.sync()  # or our own sync would wait for what was written before
        there, gzip = convert(text, hdf5), process("gzip", "-6", "-c", text)
        ratios.append([gzip.seconds / ours.seconds for ours in (there, convert(hdf5, back))])
    ways = {
        "Text to HDF5": {"predicted": (4, 6), "observed": (6.5, 10)},
        "HDF5 to text": {"predicted": (2, 5), "observed": (3.5, 8)},
    }
    for (way, bounds), found in zip(ways.items(), zip(*ratios, strict=True), strict=True):
        yield Target(f"{way}, times as fast as `gzip -6`", name, median(found), bounds, True)
        yield Target(f"{way}, in the worst round", name, min(found), {})


def format_targets(bench: Bench) -> Iterator[Target]:
    """Our whole process on the whole library, in turns with the reference's warm time."""

    def target(figure: str, floor: float, ours: Sequence[object], theirs: Sequence[Any]) -> Target:
        ratio = bench.reference(*theirs).seconds / process(*OURS, *ours).seconds
        bounds = dict.fromkeys(workloads.SHAPES, (floor,))
        return Target(f"{figure}, times as fast as the reference", bench.name, ratio, bounds, True)

    json, msp, hdf5 = (bench.folder / f"ours.{end}" for end in ("json", "msp", "h5"))
    part_json, part_msp, part_text = (
        bench.folder / f"theirs.{end}" for end in ("json", "msp", "txt")
    )
    ours, theirs = ("convert", bench.hdf5, json), ("convert", bench.part_text, part_json)
    yield target("HDF5 to JSON", 5, ours, theirs)
    ours, theirs = ("convert", json, hdf5, "--force"), ("convert", part_json, part_text)
    yield target("JSON to HDF5", 5, ours, theirs)
    if bench.name in workloads.SHAPES:  # a user's library may be neither valid nor peptides
        yield target("`validate`", 10, ("validate", bench.text), ("validate", bench.part_text))
        _write_msp(bench.hdf5, msp)
        _write_msp(bench.part_hdf5, part_msp)
        yield target("MSP to HDF5", 10, ("convert", msp, hdf5, "--force"), ("msp", part_msp))


def _write_msp(source: Path, target: Path) -> None:
    """Without the field ExactMass, on which the reference fails."""
    convert(source, target)
    target.write_bytes(re.sub(rb"\nExactMass: .*", b"", target.read_bytes()))


def large_inputs(folder: Path, fraction: float) -> Iterator[Target]:
    """A transition table and a JSON file of about 1 GB each, made from `predicted`."""
    for name, count, most_memory, floor in (
        ("tsv", 360_000, 1024, [1]),
        ("json", 420_000, 500, []),
    ):
        with (folder / "large.txt").open("wb") as file:
            file.writelines(workloads.library("predicted", int(count * fraction)))
        path = folder / f"large.{name}"
        convert(folder / "large.txt", path)
        os.sync()
        turns = [
            (convert(path, folder / "large.h5"), process("gzip", "-6", "-c", path))
            for _ in range(3 if floor and fraction == 1 else 1)
        ]
        speed = median(gzip.seconds / ours.seconds for ours, gzip in turns)
        memory = max(ours.memory for ours, _ in turns) / MIB
        yield Target("MB", name, size(path) / 1e6, {})
        yield Target("To HDF5, times as fast as `gzip -6`", name, speed, {name: floor}, True)
        yield Target("Peak memory, MiB", name, memory, {name: [most_memory]})
        path.unlink()


def gzip_part(run: Run) -> Results:
    found = (against_gzip(name, text, run.rounds(5)) for name, text in run.libraries())
    return _reported("gzip", chain.from_iterable(found))


def formats_part(run: Run) -> Results:
    found = (format_targets(Bench(name, text, repeats=1)) for name, text in run.libraries())
    return _reported("formats", chain.from_iterable(found))


def large_part(run: Run) -> Results:
    return _reported("large", large_inputs(run.scratch, run.fraction))


def _reported(section: str, targets: Iterable[Target]) -> Results:
    yield from (found := list(targets))
    yield section, targets_table(found, with_bounds=False)
