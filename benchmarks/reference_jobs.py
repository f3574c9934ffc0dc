"""Has the reference do a job, and prints the seconds that it took once it was warm.

    python -m benchmarks.reference_jobs convert|validate|msp SOURCE [TARGET]

Its imports and vocabularies take seconds to load. Leaving them out favours it, and lets its time
on a part of a library stand for the whole.
"""

import logging
import sys
import tempfile
from pathlib import Path

from .measuring import ROOT, seconds


def main(job: str, source: str, target: str = "") -> float:
    from . import reference  # isort: skip - it must come first, to switch the network off

    from mzspeclib.backends import MSPSpectralLibrary
    from mzspeclib.index import MemoryIndex
    from mzspeclib.validate import validator

    def validate(path: str | Path) -> None:
        validator.load_default_validator().validate_library(reference.open_library(path))

    def read_msp() -> int:
        return sum(1 for _ in MSPSpectralLibrary(source, index_type=MemoryIndex).read())

    logging.disable()
    example = ROOT / "examples" / "example.mzSpecLib.txt"
    with reference.quiet(), tempfile.TemporaryDirectory() as folder:
        reference.convert(example, Path(folder) / "warm.json")
        validate(example)
        jobs = {
            "convert": lambda: reference.convert(source, target),
            "validate": lambda: validate(source),
            "msp": read_msp,
        }
        return seconds(jobs[job])


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
