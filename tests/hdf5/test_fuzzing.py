"""Wrong rows under good checksums, and wrong text, give a result or one of our errors.

Under a sanitizer, and with more examples, this shows that no kernel follows a file out of bounds.
"""

import io
import os
import random
import warnings
from contextlib import suppress

import h5py
import hdf5plugin  # noqa: F401
import numpy as np
import pytest
from support import EXAMPLE, archive, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import layout

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 20))
JOBS = [
    lambda library: [(s.annotations, s.mz, list(s.attributes)) for s in library.iloc[::23]],
    lambda library: library.peak_batch(library.keys()[::-40]),
    lambda library: list(library.peak_batches(200)),
    lambda library: library.find(where={"retention time": mh.between(10, 20)}),
    lambda library: library.find(precursor_mz=(400.0, 405.0)),
]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Its chunks are small, so that a scan takes many at once."""
    with pytest.MonkeyPatch.context() as patch:
        for name, table in layout.TABLES.items():
            patch.setitem(layout.TABLES, name, table._replace(chunk_rows=128))
        return archive(tmp_path_factory.mktemp("sound"), generated(300)).read_bytes()


def spoil(table, rng):
    at = rng.randrange(len(table))
    rows = table[at : at + rng.choice([1, 1, 9])]
    for _ in range(rng.choice([1, 1, 5])):
        rows.view(np.uint8)[rng.randrange(rows.nbytes)] = rng.choice([0, 1, 2, 127, 128, 255])
    table[at : at + len(rows)] = rows


def attempt(job, *arguments):
    """Whether it was refused."""
    with suppress(mh.MzSpecLibError), warnings.catch_warnings(action="ignore"):
        job(*arguments)
        return False
    return True


def as_text(data):
    mh.convert(io.BytesIO(data), io.BytesIO(), to="text")


def test_wrong_rows(sound):
    rng, refused = random.Random(1), []

    def read(data):
        with mh.open(io.BytesIO(data), cache_bytes=rng.choice([0, 1 << 28])) as library:
            refused.extend(attempt(job, library) for job in JOBS)

    for _ in range(EXAMPLES):
        with h5py.File(data := io.BytesIO(sound), "r+") as file:
            spoil(rng.choice([file[name] for name in layout.TABLES if len(file[name])]), rng)
        refused += [attempt(read, data.getvalue()), attempt(as_text, data.getvalue())]
    assert set(refused) == {False, True}


def test_wrong_text():
    rng, refused = random.Random(1), set()
    for _ in range(EXAMPLES):
        text = bytearray(EXAMPLE.read_bytes())
        for _ in range(rng.choice([1, 3])):
            at = rng.randrange(len(text))
            text[at : at + rng.choice([0, 1, 30])] = rng.choices(
                b"\n\t=./<>[ 9e\xc3", k=rng.randrange(3)
            )
        target = io.BytesIO()
        refused.add(attempt(lambda *ends: mh.convert(*ends, to="hdf5"), io.BytesIO(text), target))
    assert refused == {False, True}
