"""Runs this package and its peers side by side, and writes the tables and a chart.

Needs the extra `test`, a POSIX system, and gzip, xz and zstd on the path.
"""

import argparse
import importlib
import logging
import os
import platform
import tempfile
import time
import warnings
from importlib.metadata import version
from pathlib import Path

from mzspeclib_h5.kernels import IN_USE

from . import report
from .run import Run

# Each part is a function of a module here, which takes a `Run` and yields `Results`.
PARTS = {
    "size": "sizing.part",
    "lookups": "lookups.part",
    "gzip": "storing.gzip_part",
    "peers": "comparing.part",
    "formats": "storing.formats_part",
    "large": "storing.large_part",
    "import": "importing.part",
    "export": "exporting.part",
    "scale": "scaling.part",
    "viewer": "viewing.part",
    "remote": "remote.part",
    "queries": "queries.part",
}
QUICK = ["size", "lookups", "gzip"]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--page", type=Path, default=Path("results.md"), help="the Markdown page to fill in")
    add("--parts", nargs="*", choices=PARTS, default=QUICK, help=f"(default: {' '.join(QUICK)})")
    add("--library", type=Path, help="your own library, in any format, in place of the workloads")
    add("--samples", type=Path, nargs="+", default=[], help="further files for the part `size`")
    add("--fraction", type=float, default=1.0, help="shrink the workloads, for a trial run")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable()
    print(machine())
    report.fill(options.page, {"machine": machine()})
    with tempfile.TemporaryDirectory() as scratch:
        samples = [path.resolve() for path in options.samples]
        run = Run(Path(scratch), options.page, options.fraction, options.library, samples)
        for name in options.parts:
            run_part(name, run)


def run_part(name: str, run: Run) -> None:
    """Its sections go to the page. Its targets and the state of the host are only printed."""
    module, function = PARTS[name].split(".")
    start, load, targets = time.perf_counter(), os.getloadavg()[0], []
    stolen = stolen_seconds()
    print(f"\n## {name}\n", flush=True)
    for result in getattr(importlib.import_module(f".{module}", __package__), function)(run):
        if isinstance(result, report.Target):
            targets.append(result)
        else:
            print(result[1], flush=True)
            report.fill(run.page, dict([result]))
    if targets:
        print(report.targets_table(targets))
    seconds = time.perf_counter() - start
    print(f"That took {seconds:.0f} s. The host's load was {load:.1f} before it.", flush=True)
    if cores := (stolen_seconds() - stolen) / seconds:
        print(f"Other virtual machines took {cores:.2f} cores from it, on average.", flush=True)


def stolen_seconds() -> float:
    """How long this virtual machine's cores have had to wait for real ones, where Linux says."""
    try:
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
    except OSError:
        return 0


def machine() -> str:
    names = "h5py", "numpy", "pyarrow", "zstandard", "mzspeclib"
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    system = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return f"Measured on {system}, Python {platform.python_version()}, {packages}, with {IN_USE}."


if __name__ == "__main__":
    main()
