"""The jobs that analysis code repeats, each in turns with the peer that is known for it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

import mzspeclib_h5 as mh

from . import peers
from .measuring import in_turns
from .report import Target, table
from .run import Results, Run

ROUNDS = 15
WHERE = {"predicted": (15, 5), "observed": (15, 5)}


class Job(NamedTuple):
    """`ours` and `theirs` are called with each item of a round, and must give the same."""

    name: str
    unit: str
    peer: str
    ours: Callable[[Any], Any]
    theirs: Callable[[Any], Any]
    items: Sequence[Sequence[Any]]  # for each round
    bounds: dict[str, Sequence[float]]
    plainly: Callable[[Any], Any]  # makes either result a plain list


def part(run: Run) -> Results:
    rows: dict[tuple[str, str], list[float]] = {}
    names = []
    for name, text in run.libraries():
        names.append(name)
        for job in jobs(text):
            ours, theirs = measured(job)
            rows.setdefault((f"{job.name}, {job.unit}", job.peer), []).extend((ours, theirs))
            yield Target(f"{job.name}, time to that of {job.peer}", name, ours / theirs, job.bounds)
    head = [f"`{name}`: {who}" for name in names for who in ("ours", "peer")]
    yield "lookups", table(["Job", "Peer", *head], [[*job, *times] for job, times in rows.items()])


def measured(job: Job) -> list[float]:
    for item in job.items[0][:50]:
        if job.plainly(job.ours(item)) != job.plainly(job.theirs(item)):
            raise RuntimeError(f"{job.name}: {job.peer} gives another answer for {item}")

    def each(call: Callable[[Any], Any], items: Sequence[Any]) -> None:
        for item in items:
            call(item)

    calls = {"ours": job.ours, "theirs": job.theirs}
    times = in_turns(
        {who: [partial(each, f, one) for one in job.items] for who, f in calls.items()}
    )
    scale = {"µs": 1e6, "ms": 1e3}[job.unit] / len(job.items[0])
    return [seconds * scale for seconds in times.values()]


def jobs(text: Path) -> Iterator[Job]:
    hdf5, smallest, database, arrays = (
        text.with_suffix(s) for s in (".h5", ".s.h5", ".db", ".npy")
    )
    mh.convert(text, hdf5)
    mh.convert(hdf5, smallest, smallest=True)
    whole = peers.Arrays.of(hdf5)
    peers.SQLite.write(database, whole)
    peers.Mapped.write(arrays, whole)
    rng = np.random.default_rng(1)
    keys = rng.choice(whole.keys, (ROUNDS, 2000)).tolist()
    few_keys = [some[:20] for some in keys]
    centres = rng.choice(np.nan_to_num(whole.precursor_mz), (ROUNDS, 200, 1))
    windows = [list(map(tuple, some)) for some in (centres * [1 - 1e-5, 1 + 1e-5]).tolist()]

    sqlite, mapped, cached = peers.SQLite(database), peers.Mapped(arrays), mh.open(hdf5)
    uncached, archive = (mh.open(path, cache_bytes=1 << 20) for path in (hdf5, smallest))
    for key in whole.keys[:: len(whole.keys) // 40_000 + 1].tolist():
        cached[key]  # every chunk, for the cache
    for key in rng.choice(whole.keys, 10_000).tolist():
        uncached.peaks(key)  # the offsets become resident, as SQLite's upper pages do

    def copied(key: int) -> tuple[Any, ...]:
        mz, intensity = mapped.peaks(key)
        return mz.copy(), intensity.copy()

    def by_key(name: str, ours: Any, items: Any, **bounds: Sequence[float]) -> Job:
        return Job(name, "µs", "SQLite", ours, sqlite.peaks, items, bounds, _as_singles)

    yield by_key(
        "Peaks, not cached", uncached.peaks, keys, predicted=(1, 0.7), observed=(0.65, 0.4)
    )
    job = by_key("Peaks, cached", cached.peaks, keys, predicted=[0.25], observed=[0.25])
    yield job
    yield job._replace(
        peer="mapped arrays", theirs=copied, bounds=dict.fromkeys(WHERE, (np.inf, 1))
    )
    yield by_key("Peaks, not cached, from `--smallest`", archive.peaks, few_keys)
    yield Job(
        "A window of ±10 ppm with its peaks, cached",
        "µs",
        "SQLite",
        lambda window: cached.peak_batch(cached.find(precursor_mz=window)),
        sqlite.peaks_in,
        windows,
        dict.fromkeys(WHERE, (1, 0.5)),
        lambda spectra: sorted(map(_as_singles, spectra)),
    )
    once = [[key] for key in keys[0][:60]]  # as a program opens: not over and over
    bounds = {"predicted": (18, 2), "observed": (9, 2)}
    calls = partial(_first_peaks, hdf5), partial(peers.SQLite.first_peaks, database)
    yield Job("Open to first peaks", "ms", "SQLite", *calls, once, bounds, _as_singles)
    yield from where_jobs(hdf5)


def where_jobs(hdf5: Path) -> Iterator[Job]:
    """A term with a few values, one with numbers, and one with text. Each opens its file anew."""
    whole, parquet = peers.whole_table(hdf5), hdf5.with_suffix(".parquet")
    pq.write_table(whole, parquet, compression="zstd")
    keys = whole["key"].to_numpy()

    def ours(term: str, value: Any) -> Any:
        with mh.open(hdf5) as library:
            return library.find(where={term: value})

    def theirs(term: str, value: Any) -> Any:
        column = pq.read_table(parquet, columns=[term])[term]
        return keys[pc.indices_nonzero(pc.equal(column, value)).to_numpy()]

    for term in ("collision energy", "retention time", "protein accession"):
        if term in whole.column_names:
            values = [[value] for value in whole[term].drop_null()[:ROUNDS].to_pylist()]
            calls = partial(ours, term), partial(theirs, term)
            yield Job(f"`where` on {term}", "ms", "Parquet", *calls, values, WHERE, list)


def _first_peaks(path: Path, key: int) -> Any:
    with mh.open(path) as library:
        return library.peaks(key)


def _as_singles(peaks: Any) -> list[bytes]:
    """SQLite holds intensities as float32."""
    return [peaks[0].tobytes(), peaks[1].astype("f4").tobytes()]
