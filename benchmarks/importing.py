"""Importing MSP and tables, against release 1.0.0, which worked out less of what they mean.

Needs a clone with that release in its history.
"""

import subprocess
import sys
from pathlib import Path
from statistics import median

from . import digests
from .measuring import ROOT, convert, process
from .report import Target
from .run import Results, Run

FIRST_RELEASE = "ea71e043d38cd07af31d3980f9eae3402f0065b3"
PRECURSORS = 60_000
_COMMAND = "import sys; sys.path.insert(0, sys.argv.pop(1)); import cli.__main__"


def unpacked_release(folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def part(run: Run) -> Results:
    earlier = sys.executable, "-c", _COMMAND, unpacked_release(run.scratch / "release")
    process(*earlier, "--version", out=run.scratch / "version")
    if "1.0.0" not in (run.scratch / "version").read_text():
        raise RuntimeError("the installed package hides release 1.0.0")
    for shape, suffix in digests.SUFFIXES.items():
        source, target = run.scratch / f"imported{suffix}", run.scratch / "imported.h5"
        with source.open("w", encoding="utf-8") as file:
            file.writelines(digests.library(shape, max(int(PRECURSORS * run.fraction), 1)))
        ratio = median(
            convert(source, target).seconds
            / process(*earlier, "convert", source, target, "--force").seconds
            for _ in range(run.rounds(5))
        )
        yield Target("Import, times as long as in release 1.0.0", shape, ratio, {shape: [1.2]})
