"""What Windows and macOS do differently, patched in, so that every system tests it."""

import errno
import io
import os
import subprocess
import sys
import threading

import pytest
from support import EXAMPLE, archive, as_text, generated

import mzspeclib_h5 as mh

MSP = "".join(f"Name: c{at}\nPrecursorMZ: 99\nNum Peaks: 1\n{at + 1} 5\n\n" for at in range(4000))

# A command whose standard streams behave as those of Windows do.
WINDOWS = """
import errno, io, os, sys

class Stream(io.FileIO):
    def isatty(self):
        return os.path.samestat(os.fstat(self.fileno()), os.stat(os.devnull))

    def write(self, data):
        try:
            return super().write(data)
        except BrokenPipeError:
            raise OSError(errno.EINVAL, "Invalid argument") from None

sys.stdout, sys.stderr = (
    io.TextIOWrapper(io.BufferedWriter(Stream(number, "w", closefd=False))) for number in (1, 2)
)
from mzspeclib_h5_cli.main import run
run()
"""


class WindowsPipe(io.BufferedReader):
    """It accepts any seek, and stays where it is."""

    def seekable(self):
        return True

    def seek(self, *_):
        return 0

    def tell(self):
        return 0


def windows_pipe(data):
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb") as file:
            file.write(data)

    threading.Thread(target=feed, daemon=True).start()
    return WindowsPipe(io.FileIO(reading))


def on_windows(*arguments, **streams):
    command = [sys.executable, "-c", WINDOWS, *map(str, arguments)]
    done = subprocess.run(command, **{"stderr": subprocess.PIPE, **streams})
    return done.returncode, done.stderr


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


def test_a_pipe_that_claims_to_seek_loses_nothing(tmp_path, monkeypatch):
    with windows_pipe(MSP.encode()) as pipe:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
        mh.convert("-", path := tmp_path / "a.h5")
    with mh.open(path) as library:
        assert [spectrum.name for spectrum in library] == [f"c{at}" for at in range(4000)]
    with windows_pipe(path.read_bytes()) as pipe:
        assert mh.verify(pipe).spectra == 4000
    with windows_pipe(b"") as pipe, pytest.raises(mh.StorageError, match="it is a pipe"):
        mh.open(pipe)


def test_nul_is_no_terminal(tmp_path):
    nul = subprocess.DEVNULL
    assert on_windows("convert", EXAMPLE, tmp_path / "a.h5", stderr=nul) == (0, None)
    assert as_text(tmp_path / "a.h5") == EXAMPLE.read_text()
    assert on_windows("convert", EXAMPLE, "-", "--to", "hdf5", stdout=nul) == (0, b"")


@pytest.mark.parametrize("command", [("convert", "-"), ("find",), ("info",)], ids=str)
def test_a_closed_pipe_is_no_failure(tmp_path, closed_pipe, command):
    path = archive(tmp_path, generated(600))
    assert on_windows(command[0], path, *command[1:], stdout=closed_pipe) == (0, b"")


def test_a_closed_pipe_does_not_hide_a_failed_check(tmp_path, closed_pipe):
    path = archive(tmp_path, generated(10))
    path.write_bytes(path.read_bytes()[:-100])
    assert on_windows("verify", path, stdout=closed_pipe) == (1, b"")


def test_einval_from_a_file_is_still_an_error(tmp_path):
    class Refusing(io.FileIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Refusing(tmp_path / "a", "w") as file, pytest.raises(mh.StorageError, match="Invalid"):
        mh.convert(EXAMPLE, file, to="text")


def test_without_pread(tmp_path, monkeypatch):
    path = archive(tmp_path, generated(600))
    with mh.open(path) as library:
        expected = list(library)
    monkeypatch.delattr(os, "pread", raising=False)
    with mh.open(path, cache_bytes=0) as library:
        assert list(library) == expected
    assert mh.verify(path)


@pytest.mark.parametrize("failure", [None, errno.ENOTSUP, errno.EIO])
def test_macos_is_told_to_empty_the_drives_cache(tmp_path, monkeypatch, failure):
    fcntl = pytest.importorskip("fcntl")
    target, calls = tmp_path / "a.h5", []

    def full_sync(descriptor, command):
        calls.append((command, os.fstat(descriptor).st_ino, target.exists()))
        if failure:
            raise OSError(failure, os.strerror(failure))

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full_sync)
    if failure == errno.EIO:
        with pytest.raises(mh.StorageError, match="cannot write"):
            mh.convert(EXAMPLE, target)
        assert not list(tmp_path.iterdir())
    else:
        mh.convert(EXAMPLE, target)
        assert calls == [(51, target.stat().st_ino, False), (51, tmp_path.stat().st_ino, True)]
