"""A remote library takes few requests, and keeps no other library waiting."""

import io
import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
from servers import stall
from support import archive, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import locks
from mzspeclib_h5.system import ranges


def run_script(script):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=90
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_one_spectrum_of_a_large_library_takes_little(server, large):
    for key in (0, 24_690, 43_998):
        server.sent = 0
        with mh.open(f"{server.url}/large.h5") as library:
            assert np.array_equal(library[key].mz, large[key // 2])
        assert server.sent < 1e6


def test_a_batch_and_a_scan_take_few_requests_and_each_byte_about_once(server, large, tmp_path):
    url, positions = f"{server.url}/large.h5", np.random.default_rng(1).integers(0, 22_000, 1000)

    def batch():
        with mh.open(url) as library:
            return np.array_equal(library.peak_batch(2 * positions).mz, large[positions].ravel())

    for job in (batch, lambda: mh.verify(url).ok):
        server.requests = server.sent = 0
        assert job()
        assert server.requests < 60  # of over 4,000 chunks
        assert server.sent < 1.2 * (tmp_path / "large.h5").stat().st_size


def test_verify_fetches_a_file_larger_than_the_cache_twice(server, large, tmp_path, monkeypatch):
    monkeypatch.setattr(ranges, "CACHE_BYTES", 20 << 20)
    monkeypatch.setenv("MZSPECLIB_H5_THREADS", "1")
    assert mh.verify(f"{server.url}/large.h5")
    assert server.sent < 2.5 * (tmp_path / "large.h5").stat().st_size


def test_scattered_chunks_are_fetched_side_by_side_and_alone(server, large):
    together = threading.Barrier(4, timeout=0.3)
    met = []

    def meet(_):
        try:
            met.append(together.wait())
        except threading.BrokenBarrierError:
            together.reset()

    with mh.open(f"{server.url}/large.h5") as library:
        library.find(precursor_mz=1), library.keys(), library.peaks(0)
        server.always, server.sent = lambda handler: None if met else meet(handler), 0
        batch = library.peak_batch(range(2000, 44_000, 4000))
    assert np.array_equal(batch.mz, large[1000::2000].ravel())
    assert met and server.sent < 2e6


def test_any_ranges_give_the_files_bytes_through_a_small_cache(server, tmp_path, monkeypatch):
    for name, value in {"BLOCK_BYTES": 64, "CACHE_BYTES": 6000, "_REGION": 16, "_DENSE": 5}.items():
        monkeypatch.setattr(ranges, name, value)
    data = random.Random(1).randbytes(20_001)
    (tmp_path / "data").write_bytes(data)
    file = ranges.Ranges(f"{server.url}/data")

    def read(seed):
        rng = random.Random(seed)
        for _ in range(25):
            size, offset = rng.choice([0, 1, 64, 200, 7000]), rng.randrange(len(data) + 100)
            file.fetch((rng.randrange(99), rng.randrange(len(data))) for _ in range(3))
            assert file.at_hand(size, offset) in (None, data[offset : offset + size])
            assert file.read_at(size, offset) == data[offset : offset + size]

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(read, range(3)))
    file.read_at(1, 0)
    assert sum(len(piece.blocks) for piece in file._pieces.values()) * 64 <= 6000
    file.close()


class Slow(io.RawIOBase):
    """A file object of some network library's."""

    def __init__(self, data, on_read):
        self._file, self._on_read = io.BytesIO(data), on_read
        self.seek = self._file.seek

    def read(self, size):
        self._on_read()
        return self._file.read(size)


@pytest.mark.filterwarnings("ignore:.*breaks a rule of the layout")
@pytest.mark.parametrize("storage", ["ours", "contiguous", "other filters"])
@pytest.mark.parametrize("kind", ["url", "file object"])
def test_no_byte_is_waited_for_under_hdf5s_lock(server, tmp_path, monkeypatch, kind, storage):
    """Older forms of HDF5 have no checksums, so a call that was broken off must leave nothing."""
    path = archive(tmp_path, generated(1500), "many", portable=True)
    if storage != "ours":
        options = {"compression": "lzf", "chunks": True} if storage == "other filters" else {}
        with h5py.File(path) as old, h5py.File(path := tmp_path / "stored.h5", "w") as new:
            new.attrs.update(old.attrs)
            for table in (table for group in old.values() for table in group.values()):
                new.create_dataset(table.name, data=table[:], **(options if len(table) else {}))
    held, waiting = [], ranges.Ranges._pieces_for

    def note():
        held.append(locks.HDF5._is_owned())

    monkeypatch.setattr(ranges, "BLOCK_BYTES", 1024)
    monkeypatch.setattr(ranges.Ranges, "_pieces_for", lambda *given: note() or waiting(*given))
    source = f"{server.url}/{path.name}" if kind == "url" else Slow(path.read_bytes(), note)
    with mh.open(source, cache_bytes=0) as remote, mh.open(path) as local:
        assert remote.iloc[::-97] == local.iloc[::-97]
        assert remote.table(peaks=True).equals(local.table(peaks=True))
    assert mh.verify(source).ok
    assert len(held) > 5 and not any(held)


def test_a_stalled_server_holds_up_no_local_library(server, large, tmp_path):
    with mh.open(f"{server.url}/large.h5") as remote, ThreadPoolExecutor(2) as pool:
        server.always = stall
        waiting = pool.submit(remote.peaks, 24_690)
        assert server.stalled.wait(30)
        local = pool.submit(lambda: len(list(mh.open(tmp_path / "library.h5"))))
        try:
            assert local.result(30) == 6 and not waiting.done()
        finally:
            server.go_on.set()
        assert np.array_equal(waiting.result()[0], large[12_345])


def test_damage_behind_a_url_is_what_it_is_on_disk(server, tmp_path):
    data = bytearray((path := archive(tmp_path, generated(1500), "many")).read_bytes())
    data[len(data) // 2] ^= 1
    for content in (data, data[:-5000]):
        path.write_bytes(content)
        assert mh.verify(f"{server.url}/many.h5") == mh.verify(path)
        assert not mh.verify(path)


def test_garbage_libraries_neither_block_nor_complain_at_exit(server, tmp_path):
    script = f"""
import gc, threading, mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import locks
gc.disable()
for at in range(20):
    cycle = [mh.open("{server.url}/library.h5"), mh.create({str(tmp_path / "new.h5")!r})]
    cycle.append(cycle)
del cycle
with locks.HDF5:
    collector = threading.Thread(target=gc.collect, daemon=True)
    collector.start(), collector.join(20)
    print(collector.is_alive(), len(locks._dropped))
left_open = mh.open("{server.url}/library.h5"), mh.create({str(tmp_path / "new.h5")!r})
print(left_open[0][17].key, len(locks._open))
"""
    assert run_script(script) == ["False", "40", "17", "2"]
    assert not list(tmp_path.glob("*new.h5*"))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_makes_connections_of_its_own(server, large):
    script = f"""
import gc, os, signal, warnings, mzspeclib_h5 as mh
warnings.simplefilter("ignore", DeprecationWarning)
library = mh.open("{server.url}/large.h5", storage_options={{"timeout": 100}})
library.peak_batch(range(0, 4000, 2))  # after which some is being read ahead
if os.fork() == 0:
    signal.alarm(60)
    print(library.peaks(6000)[0][0], library.peaks(24_690)[0][0], flush=True)
    library.close(), gc.collect()
    os._exit(0)
os.wait()
print(library.peaks(40_000)[0][0])
"""
    assert run_script(script) == [str(large[at, 0]) for at in (3000, 12_345, 20_000)]
