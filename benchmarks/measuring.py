"""Timing: of whole processes, and of calls that take turns so as to share the noise."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
OURS = [sys.executable, "-m", "mzspeclib_h5_cli"]
MIB = 1 << 20
# An installed package has its bytecode, and so must not be timed while it is compiled anew.
_AS_INSTALLED = {
    name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"
}

# A child starts with its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
with open(sys.argv[1], "wb") as out:
    subprocess.run(sys.argv[2:], stdout=out, check=True)
seconds, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([seconds, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)]))
"""


class Cost(NamedTuple):
    seconds: float
    memory: int  # the peak, in bytes


def process(*command: object, out: Path | str = "/dev/null", repeats: int = 1) -> Cost:
    """The median time and the highest memory of a command, from start to exit."""
    costs = []
    for _ in range(repeats):
        launch = [sys.executable, "-c", _LAUNCHER, str(out), *map(str, command)]
        done = subprocess.run(launch, cwd=ROOT, env=_AS_INSTALLED, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        costs.append(Cost(*json.loads(done.stdout)))
    return Cost(statistics.median(c.seconds for c in costs), max(c.memory for c in costs))


def convert(source: Path, target: Path, *options: str, repeats: int = 1) -> Cost:
    return process(*OURS, "convert", source, target, "--force", *options, repeats=repeats)


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def in_turns(rounds: Mapping[str, Sequence[Callable[[], object]]]) -> dict[str, float]:
    """The median time of each contender's rounds. All do their first, then all their second, ..."""
    times = [[seconds(call) for call in turn] for turn in zip(*rounds.values(), strict=True)]
    return dict(zip(rounds, map(statistics.median, zip(*times, strict=True)), strict=True))
