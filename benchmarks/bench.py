"""A library on the bench: its files, in a scratch folder, and what they cost to make."""

import sys
from functools import cached_property
from pathlib import Path

import mzspeclib_h5 as mh

from .measuring import Cost, convert, process

PART = 50  # slow peers are given this fraction of a library, and their totals are scaled


class Bench:
    def __init__(self, name: str, text: Path, repeats: int) -> None:
        self.name, self.text, self.repeats = name, text, repeats
        self.folder = text.parent
        self.hdf5 = self.folder / "library.h5"
        self.to_hdf5 = convert(text, self.hdf5, repeats=repeats)
        self.part_text, self.part_hdf5 = self.folder / "part.txt", self.folder / "part.h5"
        with mh.open(self.hdf5) as library:
            self.keys = library.keys()
        self.part_keys = self.keys[: max(len(self.keys) // PART, 1)]
        self.scale = len(self.keys) / len(self.part_keys)
        mh.subset(self.hdf5, self.part_hdf5, keys=self.part_keys)
        mh.convert(self.part_hdf5, self.part_text)

    @cached_property
    def reference_to_json(self) -> Cost:
        return self.reference("convert", self.part_text, self.folder / "part.json")

    @cached_property
    def reference_to_text(self) -> Cost:
        return self.reference("convert", self.part_json, self.folder / "part.back.txt")

    @property
    def part_json(self) -> Path:
        """As the reference writes it."""
        return self.reference_to_json and self.folder / "part.json"

    def reference(self, job: str, *paths: Path) -> Cost:
        """The reference's time for a job on the part, scaled to the whole, and its memory."""
        printed = self.folder / "seconds"
        cost = process(sys.executable, "-m", "benchmarks.reference_jobs", job, *paths, out=printed)
        return Cost(float(printed.read_text().split()[-1]) * self.scale, cost.memory)


def size(path: Path) -> int:
    return sum(map(size, path.iterdir())) if path.is_dir() else path.stat().st_size
