"""Random access: every peer on the same keys, and checked to give the same answers."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from . import peers
from .bench import Bench
from .measuring import MIB, in_turns, process
from .report import Target, table

ROUNDS = 9
Figures = dict[str, dict[str, float]]  # by figure, then by peer

OPEN, PEAKS, SPECTRUM = "Open to first spectrum, ms", "Peaks by key, µs", "Whole spectrum, µs"
BATCH, WINDOW = "Batch, µs a spectrum", "Window of ±10 ppm, µs"
SCAN, MEMORY = "Full scan, s", "Peak memory, MiB"


def write_peers(bench: Bench) -> dict[type[peers.Peer], Path]:
    paths: dict[type[peers.Peer], Path] = dict.fromkeys((peers.Ours, peers.OursCached), bench.hdf5)
    paths |= {peers.ReferenceText: bench.part_text, peers.ReferenceJson: bench.part_json}
    whole, part = peers.Arrays.of(bench.hdf5), peers.Arrays.of(bench.part_hdf5)
    for peer in peers.PEAKS_ONLY:
        paths[peer] = bench.folder / peer.__name__
        peer.write(paths[peer], part if peer.slow else whole)
    return paths


def read(bench: Bench, paths: Mapping[type[peers.Peer], Path]) -> Figures:
    opened: list[Any] = [kind(path) for kind, path in paths.items()]
    rng = np.random.default_rng(1)
    whole, part = (
        rng.choice(keys, (ROUNDS, 10_000)).tolist() for keys in (bench.keys, bench.part_keys)
    )
    precursors = np.nan_to_num(peers.Arrays.of(bench.hdf5).precursor_mz)
    windows = (rng.choice(precursors, (ROUNDS, 200, 1)) * [1 - 1e-5, 1 + 1e-5]).tolist()
    check_agreement(opened, whole[0][:200], part[0][:50], windows[0][:20])
    for key in bench.keys[:: len(bench.keys) // 40_000 + 1].tolist():  # every chunk, for the cache
        opened[1].library[key]
    for key in whole[-1]:  # the offsets become resident, as SQLite's upper pages do
        opened[0].library[key]

    def per_item(
        method: str, count: Callable[[Any], int], call: Callable[..., object]
    ) -> dict[str, float]:
        able = [peer for peer in opened if hasattr(peer, method)]
        rounds = {
            peer.name: [
                partial(call, getattr(peer, method), items[: count(peer)])
                for items in (windows if method == "window" else part if peer.slow else whole)
            ]
            for peer in able
        }
        times = in_turns(rounds)
        return {peer.name: times[peer.name] / count(peer) * 1e6 for peer in able}

    def single(peer: peers.Peer) -> int:
        return 50 if peer.slow or isinstance(peer, peers.Parquet | peers.FlatLzf) else 2000

    def first_spectrum(kind: type[peers.Peer]) -> None:
        peer = kind(paths[kind])
        getattr(peer, "spectrum", peer.peaks)(part[0][0])

    scale = {peer.name: bench.scale if peer.slow else 1 for peer in opened}
    opening = in_turns({kind.name: [partial(first_spectrum, kind)] * 3 for kind in paths})
    scans = in_turns({peer.name: [peer.scan] for peer in opened})
    command = sys.executable, "-m", "benchmarks.peers"
    return {
        OPEN: {name: seconds * 1e3 for name, seconds in opening.items()},
        PEAKS: per_item("peaks", single, _each),
        SPECTRUM: per_item("spectrum", single, _each),
        BATCH: per_item("batch", lambda peer: 50 if peer.slow else 10_000, lambda f, keys: f(keys)),
        WINDOW: per_item("window", lambda _: 200, lambda f, ranges: [f(*ends) for ends in ranges]),
        SCAN: {name: seconds * scale[name] for name, seconds in scans.items()},
        MEMORY: {
            kind.name: process(
                *command, kind.name, path, *(part if kind.slow else whole)[0][:1000]
            ).memory
            / MIB
            for kind, path in paths.items()
        },
    }


def _each(function: Callable[[int], object], keys: list[int]) -> None:
    for key in keys:
        function(key)


def check_agreement(opened: Sequence[Any], whole: list[int], part: list[int], windows: Any) -> None:
    ours = opened[0]
    for peer in opened:
        keys = part if peer.slow else whole
        for key, in_batch in zip(keys, peer.batch(keys), strict=True):
            for mz, intensity in (peer.peaks(key), in_batch):
                expected = ours.peaks(key)
                pairs = (mz, expected[0]), (intensity, expected[1].astype(intensity.dtype))
                if not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
                    raise RuntimeError(f"{peer.name} gives other peaks for key {key}")
        for window in windows if hasattr(peer, "window") else ():
            if sorted(peer.window(*window)) != sorted(ours.window(*window)):
                raise RuntimeError(f"{peer.name} finds other spectra in {window}")
        if not peer.slow and not np.isclose(peer.scan(), ours.scan(), equal_nan=True):
            raise RuntimeError(f"{peer.name} scans other intensities")


def read_table(figures: Figures) -> str:
    rows = [
        [kind.name + " †" * kind.slow, *(values.get(kind.name) for values in figures.values())]
        for kind in peers.ALL
    ]
    return table(["Reader", *figures], rows)


def read_targets(name: str, figures: Figures) -> Iterator[Target]:
    sqlite, ours = figures[PEAKS][peers.SQLite.name], peers.Ours.name

    def bounds(predicted: Sequence[float], observed: Sequence[float]) -> dict[str, Sequence[float]]:
        return {"predicted": predicted, "observed": observed}

    yield Target(
        "`peak_batch`, time to SQLite's", name, figures[BATCH][ours] / sqlite, bounds([0.6], [0.6])
    )
    ratio = figures[SPECTRUM][peers.ReferenceText.name] / figures[SPECTRUM][ours]
    yield Target(
        "Whole spectrum, times as fast as the reference", name, ratio, bounds([3], [15]), True
    )
