"""The size of libraries of several shapes, beside the compressors and Parquet."""

import lzma
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet as pq

import mzspeclib_h5 as mh

from . import digests, peers, workloads
from .bench import size
from .report import Target, table
from .run import Results, Run

PRECURSORS = 20_000
NIST = "nist_bsa_consensus"
DEFAULT = {"prosit": [1.15], "diann": [0.97], NIST: [0.96], "predicted": [0.97], "observed": [0.74]}
SMALLEST = {"prosit": [1.0], "diann": [0.87], NIST: [0.87]}


def part(run: Run) -> Results:
    sources = {"yours": run.library} if run.library else generated(run)
    sources |= {path.name.partition(".")[0]: path for path in run.samples}
    rows = []
    with ThreadPoolExecutor(2) as pool:
        for (name, path), (gzip, xz) in zip(
            sources.items(), pool.map(compressed, sources.values()), strict=True
        ):
            parquet, default, smallest = stored(path, run.scratch)
            yield Target("Size, to `xz -6`", name, default / xz, DEFAULT)
            yield Target("With `--smallest`", name, smallest / xz, SMALLEST)
            others = (one / xz for one in (gzip, parquet, default, smallest))
            rows.append([f"`{name}`", size(path) / 1e6, xz / 1e6, *others])
    head = ["Library", "Text, MB", "`xz -6`, MB", "`gzip -6`", "Parquet", "Ours", "`--smallest`"]
    yield "size", table(head, rows)


def generated(run: Run) -> dict[str, Path]:
    """Of the larger workloads a tenth, which `xz` compresses in reasonable time."""
    paths = {shape: run.scratch / f"{shape}{end}" for shape, end in digests.SUFFIXES.items()}
    for shape, path in paths.items():
        with path.open("w", encoding="utf-8") as file:
            file.writelines(digests.library(shape, max(int(PRECURSORS * run.fraction), 1)))
    return paths | {name: run.text(name, count // 10) for name, count in workloads.SHAPES.items()}


def compressed(path: Path) -> tuple[int, int]:
    data = path.read_bytes()
    return len(zlib.compress(data, 6, wbits=31)), len(lzma.compress(data, preset=6))


def stored(source: Path, folder: Path) -> list[int]:
    """The sizes as Parquet, as our file, and as our smallest."""
    parquet, default, smallest = paths = [folder / n for n in ("a.parquet", "a.h5", "b.h5")]
    mh.convert(source, default, force=True)
    mh.convert(source, smallest, force=True, smallest=True)
    if source.suffix == ".tsv":
        whole = pyarrow.csv.read_csv(source, parse_options=pyarrow.csv.ParseOptions(delimiter="\t"))
    else:
        whole = peers.whole_table(default)
    pq.write_table(whole, parquet, compression="zstd")
    return list(map(size, paths))
