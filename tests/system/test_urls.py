"""Libraries behind a URL, on a loopback server."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from support import EXAMPLE, archive, as_text, run

import mzspeclib_h5 as mh
from benchmarks.server import serving


@pytest.fixture
def server(tmp_path):
    archive(tmp_path, EXAMPLE.read_bytes())
    with serving(tmp_path) as running:
        yield running


@pytest.fixture
def large(tmp_path):
    mz, intensity = np.random.default_rng(1).random((2, 22_000, 100))
    with mh.create(tmp_path / "large.h5") as writer:
        writer.write_arrays(
            mz, intensity, keys=np.arange(22_000) * 2, attributes={"MS:1003061": "a"}
        )
    assert (tmp_path / "large.h5").stat().st_size > 30e6
    return mz


def test_one_spectrum_of_a_large_library_takes_little(server, large, tmp_path):
    with mh.open(f"{server.url}/large.h5") as library:
        assert np.array_equal(library[24_690].mz, large[12_345])
        assert server.sent < 2e6
        assert pickle.loads(pickle.dumps(library))[0].name == "a"
        (tmp_path / "large.h5").unlink()
        with pytest.raises(mh.StorageError, match="404"):
            library[10_000]


def test_a_server_without_ranges_is_an_error_and_no_misread(server, large):
    server.honours_ranges = False
    with (
        pytest.raises(mh.StorageError, match="range"),
        mh.open(f"{server.url}/large.h5") as library,
    ):
        library[24_690]


def test_the_reading_commands(server, tmp_path):
    assert run("get", f"{server.url}/library.h5", 17).stdout.startswith("<Spectrum=17>")
    assert mh.verify(f"{server.url}/library.h5", against=f"{server.url}/library.txt")
    for name in ("library.h5", "library.txt"):
        mh.subset(f"{server.url}/{name}", tmp_path / "part.h5", precursor_mz=(0, 999), force=True)
        mh.convert(f"{server.url}/{name}", tmp_path / "copy.h5", force=True)
        assert as_text(tmp_path / "copy.h5") == as_text(tmp_path / "part.h5") == EXAMPLE.read_text()


def test_errors_keep_a_secret_and_name_the_extra(server, monkeypatch):
    with pytest.raises(FileNotFoundError) as error:
        mh.open(f"{server.url}/none.h5?token=secret")
    assert str(error.value).startswith(f"cannot read {server.url}/none.h5: ")
    assert "secret" not in str(error.value)
    monkeypatch.setitem(sys.modules, "fsspec", None)
    with pytest.raises(mh.MzSpecLibError, match=r"mzspeclib-h5\[remote\]"):
        mh.open(f"{server.url}/library.h5")


def test_a_password_is_in_no_message(server):
    url = server.url.replace("://", "://reader:secret@")
    with mh.open(f"{url}/library.h5") as library:
        assert repr(library).startswith(f"<Library '{server.url}/library.h5'")
    for attempt in (mh.open, mh.validate):
        with pytest.raises(FileNotFoundError, match=f"{server.url}/none.h5") as error:
            attempt(f"{url}/none.h5")
        assert "secret" not in str(error.value)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_makes_a_connection_of_its_own(server, large):
    script = f"""
import os, signal, mzspeclib_h5 as mh
library = mh.open("{server.url}/large.h5")
library.peaks(0)
if os.fork() == 0:
    signal.alarm(20)
    print(library.peaks(24_690)[0][0], flush=True)
    os._exit(0)
os.wait()
print(library.peaks(40_000)[0][0])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == [str(large[12_345, 0]), str(large[20_000, 0])], done.stderr
