"""Seeded libraries in which no spectrum repeats, as mzSpecLib text on standard output.

    python -m benchmarks.workloads predicted|observed COUNT

`predicted` has the shape of a DIA library: 8 to 24 peaks and 17 attributes. `observed` has that of
a consensus library: 60 to 300 peaks, half of them annotated with mass errors, and a fourth column.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mzspeclib_h5.system.threads import ordered_map

SHAPES = {"predicted": 200_000, "observed": 30_000}  # and the spectra that the targets are set for
BLOCK = 500
PROTON, WATER = 1.007276, 18.010565
LETTERS = np.frombuffer(b"ADEFGHILMNPQSTVWYKR", np.uint8)  # the last two end a peptide
MASSES = np.array(
    [71.03711, 115.02694, 129.04259, 147.06841, 57.02146, 137.05891, 113.08406, 113.08406,
     131.04049, 114.04293, 97.05276, 128.05858, 87.03203, 101.04768, 99.06841, 186.07931,
     163.06333, 128.09496, 156.10111]
)  # fmt: skip
LOSSES = {"": 0.0, "-H2O": WATER, "-NH3": 17.026549}
LONGEST = 23


def join(*parts: Any) -> Any:
    """Strings, Arrow strings and numpy integers, row by row."""
    columns = [pa.array(p).cast(pa.string()) if isinstance(p, np.ndarray) else p for p in parts]
    return pc.binary_join_element_wise(*columns, "")


def fixed(values: Any, decimals: int) -> Any:
    """As `%.nf` prints them."""
    whole, fraction = np.divmod(np.rint(np.abs(values) * 10**decimals).astype(int), 10**decimals)
    return join(
        pc.if_else(values < 0, "-", ""), whole, ".", pc.ascii_lpad(join(fraction), decimals, "0")
    )


def ladders(residues: Any, lengths: Any, losses: list[str]) -> tuple[Any, list[str]]:
    """The m/z of every b and y ion, NaN where a peptide is too short, and the ions' labels."""
    ordinals = np.arange(1, LONGEST)
    from_the_end = np.take_along_axis(residues, (lengths[:, None] - ordinals) % LONGEST, axis=1)
    series = {"b": MASSES[residues[:, :-1]].cumsum(1), "y": MASSES[from_the_end].cumsum(1) + WATER}
    mz, labels = [], []
    for letter, masses in series.items():
        masses[ordinals >= lengths[:, None]] = np.nan
        for loss in losses:
            for charge, suffix in ((1, ""), (2, "^2")):
                mz.append((masses - LOSSES[loss]) / charge + PROTON)
                labels += [f"{letter}{ordinal}{loss}{suffix}" for ordinal in ordinals]
    return np.hstack(mz), labels


def sampled(rng: Any, mz: Any, counts: Any) -> Any:
    """The same, with all but `counts` of each row's ions made NaN."""
    ranks = (rng.random(mz.shape) + np.isnan(mz)).argsort(1).argsort(1)
    return np.where(ranks < counts[:, None], mz, np.nan)


def in_order(mz: Any) -> tuple[Any, Any]:
    """The row and the column of each ion, by row and then by m/z."""
    order = mz.argsort(1)
    row, rank = np.nonzero(np.arange(mz.shape[1]) < np.isfinite(mz).sum(1)[:, None])
    return row, order[row, rank]


def predicted_peaks(rng: Any, residues: Any, lengths: Any) -> tuple[Any, Any]:
    mz, labels = ladders(residues, lengths, [""])
    row, ion = in_order(sampled(rng, mz, rng.integers(8, 25, len(mz))))
    intensity = fixed(rng.random(len(row)) ** 2, 6)
    return row, join(
        fixed(mz[row, ion], 5), "\t", intensity, "\t", pa.array(labels).take(ion), "\n"
    )


def observed_peaks(rng: Any, residues: Any, lengths: Any) -> tuple[Any, Any]:
    mz, labels = ladders(residues, lengths, list(LOSSES))
    counts = rng.integers(60, 301, len(mz))
    errors = rng.normal(0, 4, mz.shape)
    mz = sampled(rng, mz, counts // 2) * (1 + errors * 1e-6)
    noise = rng.uniform(100, 1600, (len(mz), 300))
    noise[np.arange(300) >= (counts - np.isfinite(mz).sum(1))[:, None]] = np.nan
    row, column = in_order(both := np.hstack([mz, noise]))
    ion = np.minimum(column, len(labels) - 1)
    known = join(pa.array(labels).take(ion), "/", fixed(errors[row, ion], 1), "ppm")
    replicates = rng.integers(2, 41, len(mz))[row]
    return row, join(
        *(fixed(both[row, column], 4), "\t", fixed(rng.lognormal(9, 1.3, len(row)), 1), "\t"),
        *(pc.if_else(column == ion, known, "?"), "\t"),
        *(fixed(rng.integers(1, replicates + 1) / replicates, 2), "\n"),
    )


def spectra(rng: Any, keys: Any, shape: str) -> Any:
    count, is_observed = len(keys), shape == "observed"
    lengths = rng.integers(7, LONGEST + 1, count)
    residues = rng.integers(0, len(LETTERS) - 2, (count, LONGEST))
    residues[np.arange(count), lengths - 1] = len(LETTERS) - rng.integers(1, 3, count)
    inside = np.arange(LONGEST) < lengths[:, None]
    peptide = pa.array((LETTERS[residues] * inside).view(f"S{LONGEST}").ravel()).cast(pa.string())
    mass = (MASSES[residues] * inside).sum(1) + WATER
    charge, protein = rng.choice([2, 2, 3, 3, 4], count), rng.integers(0, 20_000, count)
    row, lines = (observed_peaks if is_observed else predicted_peaks)(rng, residues, lengths)
    offsets = np.searchsorted(row, np.arange(count + 1))

    def uniform(low: float, high: float, decimals: int) -> Any:
        return fixed(rng.uniform(low, high, count), decimals)

    origin: tuple[Any, ...] = (
        "\nMS:1003072|spectrum origin type=MS:1003074|predicted spectrum",
        *("\nMS:1002815|inverse reduced ion mobility=", uniform(0.6, 1.6, 4)),
    )
    interpretation: tuple[Any, ...] = ()
    if is_observed:
        origin = (
            "\nMS:1003065|spectrum aggregation type=MS:1003067|consensus spectrum",
            *("\nMS:1003070|number of replicate spectra used=", rng.integers(2, 41, count)),
            "\nMS:1003063|universal spectrum identifier=",
            *("mzspec:PXD000001:run_", keys % 97, ":scan:", keys),
            "\nMS:1003085|previous MSn-1 scan precursor intensity=",
            fixed(rng.lognormal(15, 1, count), 2),
            "\n[3]MS:1003254|peak attribute=MS:1003279|observation frequency of peak",
        )
        interpretation = (
            *("\n<Interpretation=1>\nMS:1002357|PSM-level probability=", uniform(0.9, 1, 4)),
            *("\nMS:1003079|total unassigned intensity fraction=", uniform(0, 0.5, 4)),
        )
    return join(
        *("<Spectrum=", keys, ">\nMS:1003061|library spectrum name=", peptide, "/", charge),
        *("\nMS:1000744|selected ion m/z=", fixed(mass / charge + PROTON, 5)),
        *("\n[1]MS:1000894|retention time=", uniform(0, 7200, 2)),
        "\n[1]UO:0000000|unit=UO:0000010|second",
        "\nMS:1000044|dissociation method=MS:1000422|beam-type collision-induced dissociation",
        *("\n[2]MS:1000045|collision energy=", rng.choice([25, 27, 30, 33], count)),
        "\n[2]UO:0000000|unit=UO:0000266|electronvolt",
        *("\nMS:1003059|number of peaks=", np.diff(offsets), *origin),
        *("\n<Analyte=1>\nMS:1000888|stripped peptide sequence=", peptide),
        *("\nMS:1003270|proforma peptidoform ion notation=", peptide, "/", charge),
        *("\nMS:1000041|charge state=", charge, "\nMS:1001117|theoretical mass=", fixed(mass, 5)),
        "\n[1]MS:1000885|protein accession=sp|P",
        *(pc.ascii_lpad(join(protein), 5, "0"), "|PR", protein, "_HUMAN"),
        "\n[1]MS:1003048|number of enzymatic termini=2",
        *("\n[1]MS:1001045|cleavage agent name=MS:1001251|Trypsin", *interpretation),
        *("\n<Peaks>\n", pc.binary_join(pa.ListArray.from_arrays(offsets, lines), ""), "\n"),
    )


def library(shape: str, count: int) -> Iterator[bytes]:
    yield b"<mzSpecLib>\nMS:1003186|library format version=1.0\n"
    yield f"MS:1003188|library name=generated {shape}\n".encode()
    step = BLOCK if shape == "observed" else 10 * BLOCK

    def block(first: int) -> bytes:
        keys = np.arange(first, min(first + step, count + 1))
        entries = spectra(np.random.default_rng(first), keys, shape)
        return b"".join(entries.cast(pa.binary()).to_pylist())

    yield from ordered_map(block, range(1, count + 1, step))


if __name__ == "__main__":
    sys.stdout.buffer.writelines(library(sys.argv[1], int(sys.argv[2])))
