"""`subset` with fewer peaks, or in another order."""

import math
import re

import numpy as np
import pytest
from support import EXAMPLE, HEAD, archive, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import scanning
from mzspeclib_h5.operations import sorting


def subset(source, **options):
    target = source.with_name("subset.h5")
    count = mh.subset(source, target, force=True, **options)
    assert mh.verify(target).ok
    with mh.open(target) as library:
        assert len(library) == count
        return list(library)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    text = generated(0, np.random.default_rng(1).permutation(1200).tolist(), (0, 9))
    text = re.sub(r"(m/z=4[0-9]+\.[0-9])[0-9]+", r"\1", text)  # so that many are equal
    return archive(tmp_path_factory.mktemp("sorting"), text)


@pytest.fixture(scope="module")
def spectra(source):
    with mh.open(source) as library:
        return list(library)


def strongest(spectrum, top):
    return spectrum.keep_peaks(np.sort(np.argsort(-spectrum.intensity, kind="stable")[:top]))


@pytest.mark.parametrize("top", [1, 4, 10**30])
def test_top_agrees_with_a_loop(source, spectra, top):
    assert subset(source, top=top) == [strongest(s, top) for s in spectra]


def test_top_mends_the_number_of_peaks_wherever_it_is_stated(tmp_path):
    peaks = "<Peaks>\n1\tnan\ta\n2\t5\tb\tx\n3\t7\n4\t5\td\n"
    stated = "MS:1003059|number of peaks=4\n"
    text = f"{HEAD}<AttributeSet Spectrum=four>\n{stated}<Spectrum=1>\n{stated}{peaks}"
    text += (
        f"<Spectrum=2>\nMS:1003212|library attribute set name=four\n{peaks}<Spectrum=3>\n{peaks}"
    )
    cut = subset(archive(tmp_path, text), top=2)
    assert [s.attributes.get_all("number of peaks") for s in cut] == [[2], [2], []]
    assert (cut[0].annotations, cut[0].peak_columns) == (["b", ""], [["x", ""]])


@pytest.mark.parametrize("bucket_bytes", [sorting.BUCKET_BYTES, 60_000])
@pytest.mark.parametrize("fact", ["precursor_mz", "precursor_charge"])
def test_sort_agrees_with_a_loop(source, spectra, monkeypatch, bucket_bytes, fact):
    monkeypatch.setattr(sorting, "BUCKET_BYTES", bucket_bytes)
    monkeypatch.setattr(scanning, "BATCH_BYTES", 20_000)
    sizes, emptied = [], sorting._emptied

    def spy(pieces):
        sizes.append(sum(sorting._size(batch) for batch, _ in pieces))
        return emptied(pieces)

    monkeypatch.setattr(sorting, "_emptied", spy)
    ordered = sorted(spectra, key=lambda s: getattr(s, fact) or math.inf)
    assert subset(source, sort=fact) == ordered
    expected = [strongest(s, 2) for s in ordered if not s.is_decoy]
    assert subset(source, sort=fact, top=2, decoy=False) == expected
    assert max(sizes) < 2 * bucket_bytes


def test_a_sorted_file_keeps_its_clusters_and_has_a_window_in_one_run(tmp_path):
    mh.subset(EXAMPLE, tmp_path / "a.h5", sort="precursor_mz")
    with mh.open(tmp_path / "a.h5") as library:
        assert library.keys().tolist() == [2, 3, 1, 5, 17, 4]
        assert library.find(precursor_mz=(450, 600)).tolist() == [3, 1, 5]
        assert library.clusters[1].member_keys == [1, 2]


def test_what_is_false_or_empty_is_a_criterion_too(source, spectra):
    assert subset(source, decoy=False) == [s for s in spectra if not s.is_decoy]
    assert [s.key for s in subset(source, keys=[0])] == [0]
    for nothing in ({"keys": []}, {"peptide": []}, {"charge": 0}, {"name": ""}):
        assert subset(source, sort="precursor_mz", **nothing) == []


@pytest.mark.parametrize("options", [{"top": 0}, {"sort": "name"}, {"sort": ""}, {"decoy": None}])
def test_a_senseless_subset(source, options):
    with pytest.raises(mh.UsageError):
        subset(source, **options)
