"""Reading from Python."""

import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
from support import EXAMPLE, HEAD, archive, generated, parse

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5.tables import Table

KEYS = {
    "consecutive": list(range(5, 2505)),
    "gaps": list(range(0, 7500, 3)),
    "shuffled": (np.random.default_rng(1).permutation(2500) * 2**40 - 7).tolist(),
}


@pytest.fixture(scope="module", params=KEYS)
def large(request, tmp_path_factory):
    """The path, and each key's peaks as the naive parser reads them."""
    keys = KEYS[request.param]
    text = generated(0, keys)
    peaks = [
        np.frombuffer(b"".join(line[0] for line in lines if isinstance(line, tuple)))
        .reshape(-1, 2)
        .T
        for lines in parse(text)["Spectrum"]
    ]
    return archive(tmp_path_factory.mktemp("large"), text), dict(zip(keys, peaks, strict=True))


@pytest.fixture
def example(tmp_path):
    with mh.open(archive(tmp_path, EXAMPLE.read_bytes())) as library:
        yield library


def test_the_interface(example):
    assert (len(example), 17 in example, 6 in example, "17" in example) == (6, True, False, False)
    assert example.keys().tolist() == [s.key for s in example] == [1, 2, 3, 4, 5, 17]
    assert example.attributes["library name"] == "example"
    assert example.attributes["MS:1003186"] == "1.0"
    assert list(example.attribute_sets["spectrum"]) == ["all", "decoy"]
    assert example.clusters[1].member_keys == [1, 2]
    assert [c.key for c in example.clusters] == example.clusters.keys().tolist() == [1]
    assert (example.iloc[-1].key, [s.key for s in example.iloc[1:4:2]]) == (17, [2, 4])

    spectrum = example[np.int64(17)]
    assert repr(spectrum) == (
        "<Spectrum key=17, name='HLVDEPQNLIK/2', precursor_mz=653.3617, "
        "precursor_charge=2, 22 peaks>"
    )
    assert (spectrum.mz[0], spectrum.intensity[0]) == (110.0711, 2230.0)
    assert (spectrum.annotations[0], spectrum.peak_columns) == ("IH/-1.5ppm", [])
    assert str(spectrum.parsed_annotations[0][0]) == "IH/-1.5ppm"
    assert spectrum.attributes["MS:1000045"] == spectrum.attributes["collision energy"] == 30
    assert "collision energy" not in spectrum.attributes.own
    assert spectrum.attributes.get_all("unit") == ["electronvolt", "second"]
    assert spectrum.attributes.get("charge state", "none") == "none"
    method = next(iter(spectrum.attributes))
    assert (method.value, method.value_accession, method.group) == (
        "beam-type collision-induced dissociation",
        "MS:1000422",
        None,
    )
    *_, protein = spectrum.analytes[1].attributes
    assert (protein.value, protein.value_accession) == ("sp|P02769|ALBU_BOVIN", None)


def test_wrong_calls_say_what_to_do(example):
    for missing in (6, -1, 2**70):
        for attempt in (
            example.__getitem__,
            example.peaks,
            lambda key: example.peak_batch([1, key]),
        ):
            with pytest.raises(KeyError, match=f"no spectrum with the key {missing}"):
                attempt(missing)
    with pytest.raises(KeyError, match="no cluster"):
        example.clusters[2]
    with pytest.raises(IndexError):
        example.iloc[6]
    for wrong in ("17", slice(0, 2), 1.0):
        with pytest.raises(TypeError, match="iloc"):
            example[wrong]
    with pytest.raises(TypeError):
        example.peak_batch([1.5])
    with pytest.raises(mh.FormatError, match="convert it first"):
        mh.open(EXAMPLE)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        mh.open("nowhere.h5")


def test_further_columns_are_columns(tmp_path):
    text = f"{HEAD}<Spectrum=1>\n<Peaks>\n1\t1\n2\t2\ty1\t0.50\n3\t3\t\t\tb\n"
    with mh.open(archive(tmp_path, text)) as library:
        assert library[1].annotations == ["", "y1", ""]
        assert library[1].peak_columns == [["", "0.50", ""], ["", "", "b"]]


def test_a_spectrum_outlives_its_file_and_the_library_does_not(example):
    spectrum, expected = example[3], pickle.dumps(example[3])
    example.close()
    assert spectrum == pickle.loads(expected)
    assert spectrum.attributes["collision energy"] == 30
    attempts = (
        example.keys,
        example.table,
        example.find,
        lambda: example[3],
        lambda: example.peaks(3),
    )
    for attempt in (*attempts, lambda: example.peak_batch([3]), lambda: example.iloc[0]):
        with pytest.raises(mh.ClosedError):
            attempt()


@pytest.mark.parametrize("portable", [False, True])
def test_arrays_handed_out_are_the_callers_own(tmp_path, portable):
    with mh.open(archive(tmp_path, EXAMPLE.read_bytes(), portable=portable)) as library:
        before = library.peaks(17)[0].copy()
        for array in (
            library.peaks(17)[0],
            library[17].mz,
            library.peak_batch([17]).mz,
            library.keys(),
        ):
            array[:] = 0
        assert np.array_equal(library[17].mz, before)
        assert library.keys()[-1] == 17


@pytest.mark.parametrize("cache_bytes", [0, 50_000, 1 << 28])
def test_peaks_by_key_within_the_cache(large, cache_bytes):
    path, expected = large
    with mh.open(path, cache_bytes=cache_bytes) as library:
        assert library.keys().tolist() == list(expected)
        for key in np.random.default_rng(2).choice(list(expected), 400).tolist():
            assert np.array_equal(library.peaks(key), expected[key])
            assert library[key].key == key
            assert (key + 1 in library) == (key + 1 in expected)
        shelves = (shelf for shelf in library._container.cache.shelves if shelf.cost)
        held = sum(np.array(chunk).nbytes for shelf in shelves for chunk in shelf.kept.values())
        assert min(cache_bytes / 2, 500_000) <= held <= cache_bytes


@pytest.mark.parametrize("cache_bytes", [0, 1 << 28])
def test_every_coding_keeps_its_bits_within_and_across_chunks(tmp_path, cache_bytes):
    rng = np.random.default_rng(3)
    kinds = [
        lambda: np.sort(rng.uniform(0, 2000, 700)).round(11),
        lambda: rng.uniform(-9, 9, 700).round(2),
        lambda: rng.random(700, np.float32).astype(float),
        lambda: rng.random(700),
        lambda: rng.integers(0, 2**40, 700).view(float),  # doubles whose bits are small integers
    ]
    written = [kinds[kind]() for kind in np.repeat(rng.permutation(15) % 5, 4)]
    with mh.create(tmp_path / "a.h5") as writer:
        for values in written:
            writer.write(mh.Spectrum(mz=values, intensity=values[::-1]))
    with mh.open(tmp_path / "a.h5", cache_bytes=cache_bytes) as library:
        for key, values in [*enumerate(written, 1)] * 2:
            mz, intensity = library.peaks(key)
            assert (mz.tobytes(), intensity.tobytes()) == (values.tobytes(), values[::-1].tobytes())
            mz[:] = intensity[:] = 0


@pytest.mark.parametrize("count", [0, 1, 20, 4000])
def test_a_batch_of_any_keys_decodes_each_chunk_once(large, monkeypatch, count):
    path, expected = large
    keys = np.random.default_rng(count).choice(list(expected), count).tolist()
    decoded, original = [], Table.decoded

    def spy(table, numbers):
        decoded.extend((table.name, number) for number in numbers)
        return original(table, numbers)

    with mh.open(path, cache_bytes=0) as library:
        monkeypatch.setattr(Table, "decoded", spy)
        monkeypatch.setattr(
            library._reader.peaks.mz, "read", None
        )  # which goes spectrum by spectrum
        batch = library.peak_batch(iter(keys))
    assert len(decoded) == len(set(decoded)) >= min(count, 1)
    assert (batch.keys.tolist(), len(batch.offsets)) == (keys, count + 1)
    assert all(np.array_equal(peaks, expected[key]) for key, peaks in zip(keys, batch, strict=True))


def test_the_whole_library_as_batches(large):
    path, expected = large
    with mh.open(path) as library:
        batches = list(library.peak_batches(999))
    assert [len(batch) for batch in batches] == [999, 999, 502]
    assert [key for batch in batches for key in batch.keys] == list(expected)
    assert all(np.array_equal(b[i], expected[key]) for b in batches for i, key in enumerate(b.keys))


def test_opening_and_one_look_up_read_little(tmp_path):
    class Counting(io.BytesIO):
        total = 0

        def read(self, size):
            self.total += size
            return super().read(size)

    file = Counting(archive(tmp_path, generated(2000, peaks=(100, 200))).read_bytes())
    with mh.open(file) as library:
        assert len(library[1234].annotations) >= 100
    assert file.total < 100_000 < len(file.getvalue()) / 10
    assert not file.closed


def test_an_empty_library(tmp_path):
    with mh.open(archive(tmp_path, HEAD)) as library:
        assert (len(library), list(library), list(library.peak_batches())) == (0, [], [])
        assert (
            library.find(name="a").size == library.find(charge=2).size == library.keys().size == 0
        )
        assert library.find(precursor_mz=1).size == library.find(where={"unit": None}).size == 0
        assert library.table(["charge state"], peaks=True).shape == (0, 12)


def test_only_what_is_needed_is_imported(tmp_path):
    path = archive(tmp_path, EXAMPLE.read_bytes())
    script = f"""
import sys, mzspeclib_h5_cli.main
assert not {{"numpy", "h5py", "pyarrow"}} & set(sys.modules)
import mzspeclib_h5 as mh
library = mh.open({str(path)!r})
library[17].attributes["unit"], library.find(name="a", precursor_mz=1), library.peak_batch([1])
assert len(library.find(peptide=["AEFVEVTK", "YIC(UniMod:4)DNQDTISSK"], charge=[2, 3])) == 2
assert not {{"pyarrow", "hdf5plugin", "fsspec"}} & set(sys.modules)
mh.convert({str(path)!r}, "a.txt"), mh.convert("a.txt", "a.h5")
assert "pandas" not in sys.modules
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
