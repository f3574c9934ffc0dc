"""Search query spectra against a library, by precursor window and cosine.

    python search.py LIBRARY.mzSpecLib.h5 QUERIES

QUERIES is any format that `convert` reads, such as MGF. Prints each query's best match.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import mzspeclib_h5 as mh

PRECURSOR_PPM = 20
FRAGMENT_PPM = 20


def cosines(query: mh.Spectrum, candidates: mh.PeakBatch) -> NDArray[np.float64]:
    """The query's cosine with every candidate at once, on square roots of the intensities."""
    order = np.argsort(query.mz)
    mz, weights = query.mz[order], np.sqrt(query.intensity[order].clip(0))
    their_weights = np.sqrt(candidates.intensity.clip(0))
    owner = np.repeat(np.arange(len(candidates)), np.diff(candidates.offsets))

    nearest = np.searchsorted((mz[:-1] + mz[1:]) / 2, candidates.mz)
    is_close = np.abs(mz[nearest] - candidates.mz) <= candidates.mz * FRAGMENT_PPM / 1e6
    # A query peak counts once for each candidate: with the strongest peak that is close to it.
    matched = np.zeros((len(candidates), len(mz)))
    np.maximum.at(matched, (owner[is_close], nearest[is_close]), their_weights[is_close])

    norms = np.sqrt(np.bincount(owner, their_weights**2, len(candidates)) * (weights @ weights))
    return matched @ weights / np.where(norms > 0, norms, 1)


def search(library: mh.Library, queries: mh.Library) -> None:
    print("query\tkey\tname\tcosine")
    for query in queries:
        if query.precursor_mz is None or not len(query.mz):
            continue
        keys = library.find(
            precursor_mz=query.precursor_mz, ppm=PRECURSOR_PPM, charge=query.precursor_charge
        )
        if len(keys):
            scores = cosines(query, library.peak_batch(keys))
            best = library[keys[scores.argmax()]]
            print(f"{query.name}\t{best.key}\t{best.name}\t{scores.max():.3f}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        mh.convert(sys.argv[2], converted := Path(folder) / "queries.h5")
        with mh.open(sys.argv[1]) as library, mh.open(converted) as queries:
            search(library, queries)
