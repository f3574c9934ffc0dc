"""What a part of the benchmark is given, and what it gives back."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import mzspeclib_h5 as mh

from . import workloads
from .report import Target

# A section of the page, as its name and its Markdown, or a target, which is only printed.
Results = Iterator[tuple[str, str] | Target]


@dataclass(frozen=True)
class Run:
    scratch: Path  # a folder that is deleted at the end
    page: Path
    fraction: float = 1.0  # of the workloads' sizes; less than 1 is a trial
    library: Path | None = None  # the user's own, in place of the workloads
    samples: list[Path] = field(default_factory=list)

    def rounds(self, count: int) -> int:
        return count if self.fraction == 1 else 1

    def text(self, shape: str, count: int) -> Path:
        """A workload as mzSpecLib text, made once for all parts."""
        count = max(int(count * self.fraction), 1)
        if not (path := self.scratch / f"{shape}-{count}.txt").exists():
            with path.open("wb") as file:
                file.writelines(workloads.library(shape, count))
        return path

    def libraries(self) -> Iterator[tuple[str, Path]]:
        """Each library as text, in a folder of its own."""
        for name in ["yours"] if self.library else workloads.SHAPES:
            text = Path(tempfile.mkdtemp(dir=self.scratch)) / "library.txt"
            if self.library:
                mh.convert(self.library, text)
            else:
                text.hardlink_to(self.text(name, workloads.SHAPES[name]))
            yield name, text
