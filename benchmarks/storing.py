"""Size, and conversion each way."""

import lzma
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import mzspeclib_h5 as mh

from . import peers, workloads
from .bench import Bench, size
from .measuring import MIB, OURS, Cost, convert, process
from .report import Target, table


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
        costs = [
            bench.gzip if tool == "gzip" else process(tool, level, "-T1", "-c", text, out=packed)
        ]
        costs.append(process(tool, "-dc", packed, out=back))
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
    if bench.name in ("predicted", "observed"):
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
    """Our whole process on the whole library, against the reference's warm time."""

    def target(job: str, ours: Cost, theirs: Cost, floor: float) -> Target:
        bounds = dict.fromkeys(("predicted", "observed"), (floor,))
        figure = f"{job}, times as fast as the reference"
        return Target(figure, bench.name, theirs.seconds / ours.seconds, bounds, True)

    folder = bench.folder
    json, msp, scratch = folder / "ours.json", folder / "ours.msp", folder / "scratch.h5"
    yield target("HDF5 to JSON", convert(bench.hdf5, json), bench.reference_to_json, 5)
    yield target("JSON to HDF5", convert(json, scratch), bench.reference_to_text, 5)
    if bench.name in (
        "predicted",
        "observed",
    ):  # a user's library may be neither valid nor peptides
        ours = process(*OURS, "validate", bench.text)
        yield target("`validate`", ours, bench.reference("validate", bench.part_text), 10)
        _write_msp(bench.hdf5, msp)
        _write_msp(bench.part_hdf5, folder / "part.msp")
        theirs = bench.reference("msp", folder / "part.msp")
        yield target("MSP to HDF5", convert(msp, scratch), theirs, 10)


def _write_msp(source: Path, target: Path) -> None:
    """Without the field ExactMass, on which the reference fails."""
    convert(source, target)
    target.write_bytes(re.sub(rb"\nExactMass: .*", b"", target.read_bytes()))


def large_inputs_table(folder: Path, fraction: float) -> str:
    """A transition table and a JSON file of about 1 GB each, made from `predicted`."""
    rows = []
    for name, suffix, count in (("Transition table", "tsv", 360_000), ("JSON", "json", 420_000)):
        with (folder / "large.txt").open("wb") as file:
            file.writelines(workloads.library("predicted", int(count * fraction)))
        path = folder / f"large.{suffix}"
        convert(folder / "large.txt", path)
        ours, gzip = convert(path, folder / "large.h5"), process("gzip", "-6", "-c", path)
        rows.append(
            (name, size(path) / 1e6, ours.seconds, gzip.seconds / ours.seconds, ours.memory / MIB)
        )
        path.unlink()
    return table(
        ["Source", "MB", "To HDF5, s", "Times as fast as `gzip -6`", "Peak memory, MiB"], rows
    )
