"""Seeded predicted libraries with the digits and the repeats of real ones.

    python -m benchmarks.digests diann|prosit COUNT

The peptides are a tryptic digest with one missed cleavage, each at up to three charges, so that
neighbours share fragments. `diann` is DIA-NN's table: the 12 strongest fragments, and every number
a float32. `prosit` is MSP with m/z as full doubles and intensities as float32.
"""

import re
import sys
from collections.abc import Iterator
from itertools import count, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from mzspeclib_h5.standards.masses import PROTON, RESIDUES, WATER, formula_mass

SUFFIXES = {"prosit": ".msp", "diann": ".tsv"}
LETTERS = np.array(list("ACDEFGHIKLMNPQRSTVWY"))
PER_MILLE = np.array(
    [70, 23, 47, 71, 37, 66, 26, 43, 57, 100, 21, 36, 63, 48, 56, 83, 54, 60, 12, 27]
)
MASSES = RESIDUES | {"C": RESIDUES["C"] + (formula_mass("C2H3NO") or 0)}  # carbamidomethyl
ION = np.dtype([("series", "U1"), ("ordinal", int), ("z", int), ("mz", float), ("height", float)])


class Precursor(NamedTuple):
    protein: int
    peptide: str
    charge: int
    mz: float
    time: float
    ions: Any  # by charge, y before b, and then by ordinal; the highest has the height 1


def digest(rng: Any) -> Iterator[tuple[int, str]]:
    seen: set[str] = set()
    for protein in count():
        chain = "".join(rng.choice(LETTERS, rng.integers(100, 1001), p=PER_MILLE / 1000))
        pieces = re.findall(".*?[KR]", chain)
        for piece, following in pairwise([*pieces, ""]):
            for peptide in (piece, piece + following):
                if 7 <= len(peptide) <= 30 and peptide not in seen:
                    seen.add(peptide)
                    yield protein, peptide


def precursors(rng: Any) -> Iterator[Precursor]:
    for protein, peptide in digest(rng):
        residues, time = np.array([MASSES[letter] for letter in peptide]), rng.uniform(-40, 160)
        ladders = np.array([residues[:0:-1].cumsum() + WATER, residues[:-1].cumsum()])
        for charge in (2, 3, 4):
            if 300 <= (mz := float(residues.sum() + WATER) / charge + PROTON) <= 1800:
                z, is_b, step = np.indices((min(charge - 1, 2), *ladders.shape)).reshape(3, -1)
                ions = np.empty(len(z), ION)
                ions["series"], ions["ordinal"], ions["z"] = (
                    np.where(is_b, "b", "y"),
                    step + 1,
                    z + 1,
                )
                ions["mz"] = ladders[is_b, step] / ions["z"] + PROTON
                heights = rng.random(len(z)) ** 4 * np.where(is_b, 0.4, 1) / ions["z"] ** 2
                ions["height"] = heights / heights.max()
                yield Precursor(protein, peptide, charge, mz, time, ions)


def single(number: float) -> str:
    return np.format_float_positional(np.float32(number), trim="-")


def as_msp(one: Precursor) -> str:
    sites = [f"/{match.start()},C,Carbamidomethyl" for match in re.finditer("C", one.peptide)]
    peaks = [
        f'{mz!r}\t{single(height)}\t"{series}{ordinal}{"^2" if z == 2 else ""}/0.0ppm"'
        for series, ordinal, z, mz, height in one.ions[one.ions["height"] > 0.005].tolist()
    ]
    comment = f"Parent={one.mz!r} Collision_energy=30.0 Mods={len(sites)}{''.join(sites)}"
    head = [f"Name: {one.peptide}/{one.charge}", f"MW: {one.mz!r}"]
    head += [f"Comment: {comment} iRT={one.time:.2f}", f"Num peaks: {len(peaks)}"]
    return "\n".join([*head, *peaks, ""])


def as_rows(one: Precursor, rng: Any) -> Iterator[dict[str, object]]:
    form, accession = one.peptide.replace("C", "C(UniMod:4)"), f"P{one.protein:05d}"
    mobility = 0.45 + one.mz / 700 / one.charge**0.7 + rng.normal(0, 0.03)
    precursor_mz, time, mobility = map(single, (one.mz, one.time, mobility))
    ions = one.ions[(one.ions["ordinal"] >= 3) & (abs(one.ions["mz"] - 1000) <= 800)]
    ions = np.sort(ions, order="height")[:-13:-1]
    for series, ordinal, z, mz, height in ions.tolist():
        yield {
            "FileName": "", "PrecursorMz": precursor_mz, "ProductMz": single(mz),
            "Tr_recalibrated": time, "IonMobility": mobility,
            "transition_name": f"{form}{one.charge}_{ord(series)}_{z}_0_{ordinal}",
            "LibraryIntensity": single(height / ions["height"][0]),
            "transition_group_id": f"{form}{one.charge}", "decoy": 0,
            "PeptideSequence": one.peptide, "Proteotypic": 1, "QValue": 0, "PGQValue": 0,
            "Ms1ProfileCorr": 0, "ProteinGroup": accession,
            "ProteinName": f"PR{one.protein}_HUMAN", "Genes": f"PR{one.protein}",
            "FullUniModPeptideName": form, "ModifiedPeptide": form, "PrecursorCharge": one.charge,
            "PeptideGroupLabel": form, "UniprotID": accession, "NTerm": 0, "CTerm": 0,
            "FragmentType": series, "FragmentCharge": z, "FragmentSeriesNumber": ordinal,
            "FragmentLossType": "noloss", "ExcludeFromAssay": False,
        }  # fmt: skip


def library(shape: str, size: int) -> Iterator[str]:
    rng = np.random.default_rng(1)
    found = islice(precursors(rng), size)
    if shape == "prosit":
        yield from map(as_msp, found)
        return
    for index, row in enumerate(row for one in found for row in as_rows(one, rng)):
        if not index:
            yield "\t".join(row) + "\n"
        yield "\t".join(map(str, row.values())) + "\n"


if __name__ == "__main__":
    sys.stdout.writelines(library(sys.argv[1], int(sys.argv[2])))
