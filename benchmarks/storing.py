"""Size, and conversion each way."""

import lzma
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import mzspeclib_h5 as mh

from . import peers, workloads
from .bench import Bench, size
from .measuring import MIB, OURS, Cost, convert, process
from .report import Target, table
from .run import Results, Run


class Stored(NamedTuple):
    name: str
    size: float
    there: Cost | None = None
    back: Cost | None = None


def stored(bench: Bench, paths: Mapping[type[peers.Peer], Path]) -> Iterator[Stored]:
    back, portable = bench.folder / "back.txt", bench.folder / "portable.h5"
    for name, path, there in (
        ("mzspeclib-h5", bench.hdf5, bench.to_hdf5),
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
    ratios = []
    for _ in range(rounds):
        os.sync()  # or our own sync would wait for what was written before
        there, gzip = convert(text, hdf5), process("gzip", "-6", "-c", text)
        ratios.append([gzip.seconds / ours.seconds for ours in (there, convert(hdf5, back))])
    bounds = {"predicted": (2, 5), "observed": (3.5, 8)}
    for way, found in zip(("Text to HDF5", "HDF5 to text"), zip(*ratios, strict=True), strict=True):
        yield Target(f"{way}, times as fast as `gzip -6`", name, median(found), bounds, True)
        yield Target(f"{way}, the worst round", name, min(found), {})


def size_target(bench: Bench) -> Target:
    """On a tenth of a workload, which `xz` compresses in reasonable time."""
    text = bench.part_text
    if bench.name in workloads.SHAPES:
        text = bench.folder / "tenth.txt"
        text.write_bytes(b"".join(workloads.library(bench.name, max(len(bench.keys) // 10, 1))))
    ours, xz = _sizes(text, bench.folder)
    bounds = {"predicted": (1.10, 0.75), "observed": (0.85, 0.75)}
    return Target("Size, to `xz -6`", bench.name, ours / xz, bounds)


def samples_table(paths: Sequence[Path], folder: Path) -> str:
    rows = []
    for path in paths:
        ours, xz = _sizes(path, folder)
        rows.append((f"`{path.name}`", size(path) / 1e3, xz / 1e3, ours / 1e3, ours / xz))
    return table(["File", "kB", "`xz -6`, kB", "Ours, kB", "Ours to `xz`"], rows)


def _sizes(path: Path, folder: Path) -> tuple[int, int]:
    convert(path, folder / "sized.h5")
    return size(folder / "sized.h5"), len(lzma.compress(path.read_bytes(), preset=6))


def format_targets(bench: Bench) -> Iterator[Target]:
    """Our whole process on the whole library, in turns with the reference's warm time."""

    def target(
        figure: str, floor: float, ours: Sequence[object], theirs: Sequence[Any], rounds: int = 1
    ) -> Target:
        ratio = median(
            bench.reference(*theirs).seconds / process(*OURS, *ours).seconds for _ in range(rounds)
        )
        bounds = dict.fromkeys(workloads.SHAPES, (floor,))
        return Target(f"{figure}, times as fast as the reference", bench.name, ratio, bounds, True)

    json, msp, hdf5 = (bench.folder / f"ours.{end}" for end in ("json", "msp", "h5"))
    part_json, part_msp, part_text = (
        bench.folder / f"theirs.{end}" for end in ("json", "msp", "txt")
    )
    ours, theirs = ("convert", bench.hdf5, json), ("convert", bench.part_text, part_json)
    yield target("HDF5 to JSON", 5, ours, theirs)
    ours, theirs = ("convert", json, hdf5, "--force"), ("convert", part_json, part_text)
    yield target("JSON to HDF5", 5, ours, theirs, bench.repeats)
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
    for name, text in run.libraries():
        yield from against_gzip(name, text, run.rounds(5))


def large_part(run: Run) -> Results:
    yield from large_inputs(run.scratch, run.fraction)


def samples_part(run: Run) -> Results:
    yield "samples", samples_table(run.samples, run.scratch)
