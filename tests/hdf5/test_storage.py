"""How tables are stored: by their data, alike with either kernels, and readable by 1.0.0."""

import lzma
import os
import random

import h5py
import pytest
from support import EXAMPLE, HEAD, archive, as_text, generated, parse, run

import mzspeclib_h5 as mh
from mzspeclib_h5 import kernels
from mzspeclib_h5.formats import source
from mzspeclib_h5.hdf5 import writer


def with_repeats(count=400):
    """Full doubles, of which each spectrum shares most with the one before it."""
    rng, lines, mz = random.Random(1), [HEAD], []
    for key in range(1, count + 1):
        mz = [*rng.sample(mz, len(mz))[:20], *(rng.uniform(100, 1500) for _ in range(5))]
        lines += [f"<Spectrum={key}>\nMS:1003061|library spectrum name={key}\n<Peaks>\n"]
        lines += [f"{value!r}\t{rng.random():.6f}\n" for value in mz]
    return "".join(lines)


@pytest.mark.parametrize("sample_bytes", [50_000, writer.SAMPLE_BYTES])
@pytest.mark.parametrize("portable", [False, True])
def test_a_table_is_shuffled_only_if_it_gains(tmp_path, monkeypatch, portable, sample_bytes):
    monkeypatch.setattr(source, "BLOCK_BYTES", 50_000)
    monkeypatch.setattr(writer, "SAMPLE_BYTES", sample_bytes)
    path = archive(tmp_path, text := with_repeats(), portable=portable)
    with h5py.File(path) as file:
        assert not file["peaks/mz"].shuffle
        assert file["spectra/entries"].shuffle
    assert parse(as_text(path)) == parse(text)


@pytest.mark.parametrize("options", [{}, {"smallest": True}, {"smallest": True, "portable": True}])
def test_the_first_release_reads_every_choice(tmp_path, first_release, options):
    path = archive(tmp_path, with_repeats(), **options)
    code = f"""
library = mh.open({str(path)!r})
print([(s.name, s.mz.sum(), s.intensity.sum()) for s in library.iloc[::37]])
mh.convert({str(path)!r}, {str(tmp_path / "old.txt")!r})
"""
    with mh.open(path) as library:
        expected = [(s.name, s.mz.sum(), s.intensity.sum()) for s in library.iloc[::37]]
    assert first_release(code).strip() == str(expected)
    assert parse((tmp_path / "old.txt").read_text()) == parse(with_repeats())


def test_the_nist_sample_is_smaller_than_xz(samples, tmp_path):
    text = (samples / "mzspeclib" / "nist_bsa_consensus.mzSpecLib.txt").read_bytes()
    xz = len(lzma.compress(text))
    assert archive(tmp_path, text).stat().st_size <= 0.96 * xz
    assert archive(tmp_path, text, smallest=True).stat().st_size <= 0.87 * xz


def test_every_writer_offers_smallest(tmp_path):
    source, target = archive(tmp_path, EXAMPLE.read_bytes()), tmp_path / "small.h5"
    options = {"smallest": True, "force": True}
    for write in (
        lambda: mh.convert(source, target, **options),
        lambda: mh.subset(source, target, keys=range(1, 6), **options),
        lambda: mh.merge([source], target, **options),
        lambda: mh.create(target, **options).close(),
        lambda: run("convert", source, target, "--smallest"),
    ):
        write()
        with h5py.File(target) as file:
            assert file["peaks/mz"].chunks == (65_536,)
        assert mh.verify(target)
        target.unlink()
    with pytest.raises(mh.UsageError, match="the target is text"):
        mh.convert(source, tmp_path / "a.txt", smallest=True)


def test_the_bytes_depend_on_neither_the_kernels_nor_the_threads(tmp_path):
    path = archive(
        tmp_path, generated(1500) + with_repeats(50).removeprefix(HEAD).replace("m=", "m=900")
    )
    plain = os.environ | {"MZSPECLIB_H5_NO_EXTENSION": "1", "MZSPECLIB_H5_THREADS": "3"}
    run("convert", tmp_path / "library.txt", tmp_path / "plain.h5", env=plain)
    assert (tmp_path / "plain.h5").read_bytes() == path.read_bytes()
    assert "numpy kernels" in run("--version", env=plain).stdout


def test_an_extension_from_other_sources_is_not_used(monkeypatch):
    monkeypatch.setattr(kernels, "source_crc", lambda: -1)
    module, in_use = kernels._load()
    assert module is None
    assert in_use.startswith("numpy kernels")
