"""Runs this package and its peers side by side, and writes the tables and a chart.

Needs the extra `test`, a POSIX system, and gzip, xz and zstd on the path.
"""

import argparse
import logging
import os
import platform
import sys
import tempfile
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import mzspeclib_h5 as mh

from . import reading, report, scaling, storing, workloads
from .bench import Bench

SCALE = (200_000, 2_000_000, 10_000_000)
PARTS = ("gzip", "peers", "large", "scale")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--page", type=Path, default=Path("results.md"), help="the Markdown page to fill in")
    add("--parts", nargs="*", choices=PARTS, default=PARTS[:2], help="(default: gzip peers)")
    add("--library", type=Path, help="your own library, in any format, in place of the workloads")
    add("--samples", type=Path, nargs="+", default=[], help="also report the size of these files")
    add("--fraction", type=float, default=1.0, help="shrink the workloads, for a trial run")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in sections(options, Path(scratch)):
            print(content, flush=True)
            report.fill(options.page, {name: content})


def sections(options: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, str]]:
    yield "machine", machine()
    if "gzip" in options.parts:
        rounds = 5 if options.fraction == 1 else 1
        found = [storing.against_gzip(*one, rounds) for one in libraries(options, scratch)]
        yield "gzip", report.targets_table([target for targets in found for target in targets])
    if "peers" in options.parts:
        yield from against_peers(options, scratch)
    if options.samples:
        yield (
            "samples",
            storing.samples_table([path.resolve() for path in options.samples], scratch),
        )
    if "large" in options.parts:
        yield "large", report.targets_table(list(storing.large_inputs(scratch, options.fraction)))
    if "scale" in options.parts:
        yield "scale", scaling.scale_table(scratch, [int(n * options.fraction) for n in SCALE])


def libraries(options: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, Path]]:
    """Each library as text, in a folder of its own."""
    for name in ["yours"] if options.library else workloads.SHAPES:
        text = Path(tempfile.mkdtemp(dir=scratch)) / "library.txt"
        if options.library:
            mh.convert(options.library, text)
        else:
            with text.open("wb") as file:
                file.writelines(
                    workloads.library(name, int(workloads.SHAPES[name] * options.fraction))
                )
        yield name, text


def against_peers(options: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, str]]:
    targets, panels = [], {}
    for name, text in libraries(options, scratch):
        print(f"measuring {name} ...", file=sys.stderr)
        bench = Bench(name, text, repeats=3 if options.fraction == 1 else 1)
        paths = reading.write_peers(bench)
        stored, figures = list(storing.stored(bench, paths)), reading.read(bench, paths)
        targets.append(storing.size_target(bench))
        targets += [*reading.read_targets(name, figures), *storing.format_targets(bench)]
        sizes = {row.name: row.size / 1e6 for row in stored}
        panels[name] = {"Size, MB": sizes, reading.PEAKS: figures[reading.PEAKS]}
        tables = storing.stored_table(stored), reading.read_table(figures), reading.remote(bench)
        yield name, "\n".join([f"{len(bench.keys):,} spectra.\n", *tables])
    report.chart(options.page.with_suffix(".png"), panels)
    yield "targets", report.targets_table(targets)


def machine() -> str:
    names = "h5py", "numpy", "pyarrow", "zstandard", "mzspeclib"
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    system = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return f"Measured on {system}, Python {platform.python_version()}, {packages}."


if __name__ == "__main__":
    main()
