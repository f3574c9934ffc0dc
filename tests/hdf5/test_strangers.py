"""A file from a stranger is only data, and reading needs nothing but the file."""

import os
import subprocess
import sys

import h5py
import hdf5plugin  # noqa: F401
import numpy as np
import pytest
import zstandard
from support import EXAMPLE, HEAD, archive, as_text, run

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import layout
from mzspeclib_h5.kernels.checksums import with_fletcher32


@pytest.fixture
def path(tmp_path):
    return archive(tmp_path, EXAMPLE.read_bytes())


def virtual(file, name):
    mapping = h5py.VirtualLayout((142,), "<i8")
    mapping[:] = h5py.VirtualSource("other.h5", "peaks/mz", (142,))
    file.create_virtual_dataset(name, mapping)


@pytest.mark.parametrize("name", ["peaks/mz", "peaks", "extra/deep/down"])
@pytest.mark.parametrize(
    ("what", "make"),
    [
        ("link", lambda file, name: file.__setitem__(name, h5py.ExternalLink("other.h5", name))),
        ("link", lambda file, name: file.__setitem__(name, h5py.SoftLink("/spectra"))),
        (
            "external storage",
            lambda f, n: f.create_dataset(n, (142,), "<i8", external=[("x", 0, 1136)]),
        ),
        ("virtual", virtual),
    ],
)
def test_nothing_may_reach_outside_the_file(path, name, what, make):
    with h5py.File(path, "r+") as file:
        file.pop(name, None)
        make(file, name)
    for attempt in (mh.open, mh.verify, as_text, lambda path: as_text(path, salvage=True)):
        with pytest.raises(mh.FormatError, match=what):
            attempt(path)


def test_a_table_that_is_opened_late_is_checked_as_well(path):
    with h5py.File(path, "r+") as file:
        del file["index/text"]
        virtual(file, "index/text")
    with mh.open(path) as library:
        assert len(library.peaks(17)[0]) == 22
        with pytest.raises(mh.FormatError, match=r"index/text.* is a virtual dataset"):
            library.find(name="a")
    with pytest.raises(mh.ClosedError):
        library[17]
    with pytest.raises(mh.FormatError, match="virtual"):
        mh.verify(path)


def test_a_group_that_holds_itself(path):
    with h5py.File(path, "r+") as file:
        file["peaks/again"] = file["peaks"]
    with pytest.raises(mh.FormatError, match="objects"):
        mh.open(path)


@pytest.mark.parametrize("rows", [2**50, 500_000])
@pytest.mark.parametrize("table", list(layout.TABLES))
def test_rows_that_the_file_does_not_hold(path, table, rows):
    with h5py.File(path, "r+") as file:
        file[table].resize((rows,))
    with pytest.raises(mh.DamagedFileError), mh.open(path) as library:
        library[17], library.find(name="a"), library.find(peptide="A")
        library.find(charge=2), library.clusters[1]


def test_a_table_that_was_never_written_is_not_read_as_zeros(path):
    for options in ({}, {"chunks": (64,)}, {"chunks": (64,), "compression": "lzf"}):
        with h5py.File(path, "r+") as file:
            del file["peaks/mz"]
            file.create_dataset("peaks/mz", (142,), "<i8", **options)
        with pytest.raises(mh.DamagedFileError), mh.open(path) as library:
            library.peaks(1)


@pytest.mark.parametrize("size", [8, 1 << 28])
def test_a_chunk_of_the_wrong_size(path, size):
    frame = zstandard.ZstdCompressor(write_checksum=True).compress(bytes(size))
    with h5py.File(path, "r+") as file:
        file["peaks/mz"].id.write_direct_chunk((0,), *with_fletcher32([frame]))
    with (
        pytest.raises(mh.DamagedFileError, match=f"declares {size} bytes"),
        mh.open(path) as library,
    ):
        library.peaks(1)


def test_versions_and_codings(path):
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = "1.7"
        file["index/future"] = [1]
        row = file["peaks/lists"][:1]
        row["mz_coding"] = 200
        file["peaks/lists"][:1] = row
    with mh.open(path) as library:
        assert library[17].name == "HLVDEPQNLIK/2"
        for attempt in (library.peaks, library.__getitem__, lambda key: library.peak_batch([key])):
            with pytest.raises(mh.VersionError, match=r"coding 200.*upgrade"):
                attempt(1)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = "2.0"
    with pytest.raises(mh.VersionError, match=r"layout 2\.0.*upgrade"):
        mh.open(path)


def test_offsets_past_32_bits(tmp_path, monkeypatch):
    """Each table starts 2^32 rows in, and the chunks before that are never written."""
    from mzspeclib_h5.hdf5 import writer

    skipped, original = 1 << 32, writer.Hdf5Writer.finish
    tables = [name for name in layout.TABLES if name.startswith(("spectra/", "peaks/"))]

    def finish(self, batches):
        for name in set(tables) - set(layout.OFFSETS):
            self._encoder.lengths[name] = self._tails[name]._start = skipped
        self._create_datasets(is_all=False)
        self._datasets["peaks/text"].set_extent((skipped,))
        original(self, batches)

    plain = archive(tmp_path, EXAMPLE.read_bytes(), name="plain")
    monkeypatch.setattr(writer.Hdf5Writer, "finish", finish)
    far = archive(tmp_path, EXAMPLE.read_bytes(), name="far")
    os.truncate(far, 1 << 26)  # a hole, for the file to be large enough to back that many chunks
    with h5py.File(far) as file:
        assert file["peaks/lists"][1]["peak"] > skipped < file["spectra/entries"][1]["value"]
    with mh.open(far) as library, mh.open(plain) as expected:
        assert list(library) == list(expected)
        assert np.array_equal(library.peak_batch([17, 2]).mz, expected.peak_batch([17, 2]).mz)
    assert as_text(far) == as_text(plain)


def test_its_text_does_not_drive_the_terminal(tmp_path):
    nasty = "\x1b]0;x\x07\x9b[bold]\u202e[/bold]"
    text = f"{HEAD}MS:1003188|library name={nasty}\n<AttributeSet Spectrum={nasty}>\n"
    path = archive(tmp_path, f"{text}<Spectrum=1>\nMS:1003061|name={nasty}\ta\n")
    (tmp_path / "bad.txt").write_text(f"{HEAD}{nasty}\n", "utf-8")
    outputs = run("info", path).stdout, run("find", path).stdout
    for output in (*outputs, run("info", tmp_path / "bad.txt", status=1).stderr):
        assert r"\x1b]0;x\x07\x9b[bold]\u202e[/bold]" in output
    assert len(outputs[1].splitlines()[1].split("\t")) == 6


def test_reading_beside_plain_h5py_in_either_order(path):
    for openers in ([h5py.File, mh.open], [mh.open, h5py.File]):
        with openers[0](path) as first, openers[1](path) as second:
            plain, library = (first, second) if openers[0] is h5py.File else (second, first)
            assert (len(plain["peaks/mz"][:]), len(library[17].mz)) == (142, 22)


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
def test_reading_takes_no_lock_and_writes_nothing(path):
    import fcntl

    before = {entry.name: entry.stat().st_mtime_ns for entry in os.scandir(path.parent)}
    with open(path, "rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        plain = subprocess.run(
            [sys.executable, "-c", f"import h5py; h5py.File({str(path)!r})"], capture_output=True
        )
        assert b"lock" in plain.stderr
        with mh.open(path) as library:
            assert library.find(name="AEFVEVTK/2").tolist() == [3]
        assert mh.verify(path)
    assert {entry.name: entry.stat().st_mtime_ns for entry in os.scandir(path.parent)} == before


def test_a_chunk_that_skipped_a_filter_is_read_also_once_addresses_are_listed(tmp_path):
    """HDF5 skips an optional filter that fails, and marks the chunk."""
    mz = np.random.default_rng(1).random((40, 1024))
    with mh.create(tmp_path / "a.h5", portable=True) as writer:
        writer.write_arrays(mz, mz)
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        del file["peaks/mz"]
        table = file.create_dataset("peaks/mz", data=mz.ravel(), chunks=(1024,), compression="gzip")
        table.id.write_direct_chunk((39 * 1024,), mz[39].tobytes(), filter_mask=1)
    with mh.open(tmp_path / "a.h5") as library:
        assert np.array_equal([library.peaks(key)[0] for key in range(1, 41)], mz)
