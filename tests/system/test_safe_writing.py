"""Writing never harms, and the same input gives the same bytes."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from support import COMMAND, EXAMPLE, archive, generated, run

import mzspeclib_h5 as mh
from mzspeclib_h5.formats import source
from mzspeclib_h5.system import safe_writing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and modes")


@pytest.fixture(params=["unnamed", "named"])
def either_temporary(request, monkeypatch):
    """Both ways to hold a file until it is whole: Linux's, and that of other systems."""
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


@pytest.mark.parametrize("name", ["a.h5", "a.txt", "a.json.gz"])
def test_bad_input_leaves_the_old_target(tmp_path, either_temporary, monkeypatch, name):
    monkeypatch.setattr(source, "BLOCK_BYTES", 20_000)
    (tmp_path / "bad").write_text(generated(300) + "oops\n")
    (tmp_path / name).write_text("old")
    with pytest.raises(FileExistsError, match="--force"):
        mh.convert(EXAMPLE, tmp_path / name)
    with pytest.raises(mh.FormatError):
        mh.convert(tmp_path / "bad", tmp_path / name, force=True)
    assert (tmp_path / name).read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == [name, "bad"]


@posix
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT", "SIGTERM"])
def test_a_signal_leaves_the_old_target(tmp_path, stop):
    (tmp_path / "a.h5").write_text("old")
    command = [*COMMAND, "convert", "-", tmp_path / "a.h5", "--force"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(generated(1).encode())
        for start in range(2, 400_000, 100_000):  # more than the conversion reads ahead
            process.stdin.write(
                b"".join(b"<Spectrum=%d>%60s\n" % (start + n, b"") for n in range(10**5))
            )
        process.stdin.flush()
        process.send_signal(getattr(signal, stop))
        assert process.wait(60) != 0
        assert b"Traceback" not in process.stderr.read()
    assert (tmp_path / "a.h5").read_text() == "old"
    if stop != "SIGKILL" or sys.platform == "linux":
        assert os.listdir(tmp_path) == ["a.h5"]


@posix
@pytest.mark.parametrize(("name", "room"), [("a.h5", 100), ("a.h5", 60_000), ("a.txt.gz", 60_000)])
def test_no_room_is_one_clear_error(tmp_path, name, room):
    import resource

    (tmp_path / "in").write_text(generated(1500))
    (tmp_path / name).write_text("old")
    done = run(
        *("convert", tmp_path / "in", tmp_path / name, "--force"),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.stderr == f"error: cannot write {tmp_path / name}: {os.strerror(errno.EFBIG)}\n"
    assert (tmp_path / name).read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == [name, "in"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("to", ["text", "hdf5"])
def test_a_full_device(to):
    with pytest.raises(mh.StorageError, match="No space left") as refusal:
        mh.convert(EXAMPLE, "/dev/full", to=to)
    assert refusal.value.errno == errno.ENOSPC


@pytest.mark.parametrize("name", ["a.h5", "a.txt"])
def test_a_failure_that_only_an_early_sync_sees(tmp_path, monkeypatch, name):
    failures = [OSError(errno.EIO, "lost")]

    def fsync(_):
        if threading.current_thread() is not threading.main_thread() and failures:
            raise failures.pop()

    monkeypatch.setattr(safe_writing, "_SYNC_BYTES", 100)
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(mh.StorageError, match=f"cannot write .*{name}: lost"):
        mh.convert(EXAMPLE, tmp_path / name)
    assert not os.listdir(tmp_path)


def test_the_file_is_synced_before_it_is_named(tmp_path, either_temporary, monkeypatch):
    existed = []
    monkeypatch.setattr(os, "fsync", lambda _: existed.append((tmp_path / "a.h5").exists()))
    mh.convert(EXAMPLE, tmp_path / "a.h5")
    assert existed[0] is False


@posix
def test_the_umask_sets_the_permissions_and_a_link_stays(tmp_path, either_temporary):
    (tmp_path / "link.h5").symlink_to("a.h5")
    before = os.umask(0o027)
    try:
        mh.convert(EXAMPLE, tmp_path / "link.h5")
    finally:
        os.umask(before)
    assert (tmp_path / "link.h5").is_symlink()
    assert (tmp_path / "a.h5").stat().st_mode & 0o777 == 0o640


def test_of_two_writers_the_second_is_refused(tmp_path, either_temporary):
    first, second = mh.create(tmp_path / "a.h5"), mh.create(tmp_path / "a.h5")
    first.write(mh.Spectrum(key=1))
    second.write(mh.Spectrum(key=2))
    first.close()
    with pytest.raises(FileExistsError):
        second.close()
    assert os.listdir(tmp_path) == ["a.h5"]
    with mh.open(tmp_path / "a.h5") as library:
        assert library.keys().tolist() == [1]


def test_a_source_is_never_its_own_target(tmp_path):
    path = archive(tmp_path, EXAMPLE.read_bytes())
    other_name = tmp_path / ".." / tmp_path.name / path.name
    for attempt in (
        lambda: mh.convert(path, other_name, force=True),
        lambda: mh.subset(path, other_name, keys=[3], force=True),
        lambda: mh.merge([EXAMPLE, path], other_name, force=True, renumber=True),
    ):
        with pytest.raises(mh.UsageError, match="both source and target"):
            attempt()


@pytest.mark.parametrize("portable", [False, True])
def test_the_same_bytes_whatever_the_time_and_the_threads(tmp_path, monkeypatch, portable):
    monkeypatch.setattr(source, "BLOCK_BYTES", 50_000)
    results, text = set(), generated(1000)
    for threads in ("1", "5"):
        monkeypatch.setenv("MZSPECLIB_H5_THREADS", threads)
        results.add(archive(tmp_path, text, name=threads, portable=portable).read_bytes())
        time.sleep(1.01 if threads == "1" else 0)  # HDF5 keeps times in seconds
    assert len(results) == 1


@pytest.mark.parametrize("ending", ["", "del writer", "writer.loop = writer; del writer"])
def test_a_writer_that_is_never_closed_leaves_nothing_and_does_not_crash(tmp_path, ending):
    script = f"import mzspeclib_h5 as mh; writer = mh.create('a.h5'); {ending}"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr, os.listdir(tmp_path)) == (0, b"", [])


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("target", ["x" * 300, "absent/", "/"], ids=["long", "folder", "root"])
def test_a_target_that_can_be_no_file(tmp_path, monkeypatch, target, force):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mh.StorageError, match="cannot write"):
        mh.convert(EXAMPLE, target, to="text", force=force)
    assert not os.listdir(tmp_path)
