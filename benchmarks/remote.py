"""A library behind a URL, on a loopback server that takes 30 ms to answer."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import mzspeclib_h5 as mh

from .measuring import seconds
from .report import Target, table
from .run import Results, Run
from .server import Server, serving

LATENCY = 0.03
SPECTRA, KEYS = 100_000, 1000
MOST_REQUESTS, MOST_DELAY, MOST_MEGABYTES = 40, 2.0, 2.0
ALLOWANCE = f"share of {MOST_REQUESTS} requests or of {MOST_DELAY:g} s more, whichever is less"
ONE = "Open, and read one spectrum"


def part(run: Run) -> Results:
    name = "yours" if run.library else "predicted"
    path = run.scratch / "remote.h5"
    mh.convert(run.library or run.text(name, SPECTRA), path, force=True)
    rows = []
    with serving(run.scratch, LATENCY) as server:
        mh.open(f"{server.url}/{path.name}").close()  # so that no job pays for the imports
        for job, work in jobs(path).items():
            costs = [cost(work, path, server) for _ in range(run.rounds(3))]
            requests, megabytes, from_disk, from_afar = np.median(costs, axis=0)
            rows.append([job, f"{requests:.0f}", megabytes, from_disk, from_afar])
            if job == ONE:
                yield Target(f"{job}: MB", name, megabytes, {"predicted": [MOST_MEGABYTES]})
            else:
                share = min(requests / MOST_REQUESTS, (from_afar - from_disk) / MOST_DELAY)
                yield Target(f"{job}: {ALLOWANCE}", name, max(share, 0), {"predicted": [1]})
    head = [f"`{name}`, {path.stat().st_size / 1e6:.0f} MB", "Requests", "MB sent"]
    yield "remote", table([*head, "From disk, s", "From the server, s"], rows)


def jobs(path: Path) -> dict[str, Callable[[str], object]]:
    """Each opens the library anew, and gives a result that can be compared."""
    with mh.open(path) as library:
        keys = np.random.default_rng(1).choice(library.keys(), KEYS)

    def one(location: str) -> object:
        with mh.open(location) as library:
            return library[keys[0]]

    def batch(location: str) -> object:
        with mh.open(location) as library:
            peaks = library.peak_batch(keys)
        return peaks.mz.tobytes(), peaks.intensity.tobytes()

    def convert(location: str) -> object:
        mh.convert(location, copy := path.with_name("copy.h5"), force=True)
        return copy.read_bytes()

    return {
        ONE: one,
        f"Open, and `peak_batch` of {KEYS:,} keys": batch,
        "`verify`": mh.verify,
        "`convert` to HDF5": convert,
    }


def cost(work: Callable[[str], object], path: Path, server: Server) -> list[float]:
    """The requests and megabytes of a job, and its seconds from disk and from the server."""
    results: list[object] = []
    requests, sent = server.requests, server.sent
    times = [
        seconds(lambda location=location: results.append(work(location)))
        for location in (str(path), f"{server.url}/{path.name}")
    ]
    if results[0] != results[1]:
        raise RuntimeError("the server's copy gives another result")
    time.sleep(4 * LATENCY)  # what was asked for ahead counts too
    return [server.requests - requests, (server.sent - sent) / 1e6, *times]
