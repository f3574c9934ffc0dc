"""A program that was written against a release, and what it pickled, keep working."""

import json
import pickle

import interface
import numpy as np
import pytest
from support import ROOT, files

import mzspeclib_h5 as mh

FROZEN = ROOT / "tests" / "frozen"
RELEASES = files(FROZEN, "release-*")


def breaks(old, new):
    """What a program that uses the old names and parameters would trip over."""
    for name, parameters in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif parameters is not None:
            now = new[name] or {}
            for parameter, (position, default) in parameters.items():
                if parameter not in now:
                    yield f"{name} has lost {parameter}"
                elif position not in (None, now[parameter][0]):
                    yield f"{name} has moved {parameter}"
                elif default not in (None, now[parameter][1]):
                    yield f"{name} has another default for {parameter}"
            added = now.keys() - parameters.keys()
            yield from (f"{name} now demands {one}" for one in added if now[one][1] is None)


@pytest.mark.parametrize("part", ["python", "commands"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_name_signature_command_and_flag_is_kept(release, part):
    old = json.loads((release / "interface.json").read_text())[part]
    assert len(old) >= 10
    assert list(breaks(old, interface.describe()[part])) == []


def test_a_break_is_noticed():
    old = {"f": {"a": [0, None], "b": [1, "1"], "c": [None, "2"], "d": [None, "3"]}, "g": None}
    new = {"f": {"b": [0, "1"], "c": [None, "5"], "d": [2, "3"], "e": [None, None]}}
    assert list(breaks(old, new)) == [
        "f has lost a",
        "f has moved b",
        "f has another default for c",
        "f now demands e",
        "g is gone",
    ]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_pickles_load(release):
    pickled = pickle.loads((release / "features.pickle").read_bytes())
    with mh.open(FROZEN / "1.0" / "features.compact.h5") as library:
        assert pickled["spectra"] == list(library)
        assert pickled["clusters"] == list(library.clusters) != []
        assert list(map(repr, pickled["spectra"])) == list(map(repr, library))
        assert np.array_equal(
            pickled["peak_batch"].mz, library.peak_batch(library.keys()).mz, equal_nan=True
        )


def test_a_library_that_the_first_release_pickled_opens(first_release):
    path = FROZEN / "1.0" / "features.compact.h5"
    printed = first_release(
        f"import pickle; print(pickle.dumps(mh.open({str(path)!r}).iloc).hex())"
    )
    with mh.open(path) as library:
        assert list(pickle.loads(bytes.fromhex(printed))) == list(library)
