"""One library under threads and in other processes."""

import io
import multiprocessing
import pickle
import subprocess
import sys

import pytest
from support import HEAD, archive, generated

import mzspeclib_h5 as mh

# The scripts run as programs of their own: a crash must not take the tests down, and spawned
# workers must be able to import what they run.
PRELUDE = """
import multiprocessing, os, sys, threading
from concurrent.futures import ThreadPoolExecutor
import mzspeclib_h5 as mh

def digest(dataset, start):
    return [(s.key, s.name, s.mz.sum(), s.annotations) for s in dataset[start::40]]
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return archive(tmp_path_factory.mktemp("workers"), generated(2000))


def run_script(folder, body, *arguments):
    (folder / "script.py").write_text(PRELUDE + body)
    command = [sys.executable, folder / "script.py", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_threads_that_open_and_read_at_once(tmp_path, path):
    body = """
sys.setswitchinterval(1e-5)
shared = mh.open(sys.argv[1], cache_bytes=100_000)
expected = [digest(shared.iloc, start) for start in range(40)]

def work(number):
    with mh.open(sys.argv[1], cache_bytes=0) as own:
        start = number % 40
        return digest(own.iloc, start) == digest(shared.iloc, start) == expected[start]

with ThreadPoolExecutor(8) as pool:
    print(sum(pool.map(work, range(80))))
"""
    assert run_script(tmp_path, body, path) == "80\n"


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_pool_gets_right_answers_and_hears_of_a_changed_file(tmp_path, path, method):
    body = """
if __name__ == "__main__":
    mh.convert(sys.argv[1], copy := sys.argv[3])
    library = mh.open(copy)
    expected = [digest(library.iloc, start) for start in range(4)]
    with multiprocessing.get_context(sys.argv[2]).Pool(2) as pool:
        print(pool.starmap(digest, [(library.iloc, start) for start in range(4)]) == expected)
        mh.subset(sys.argv[1], copy, keys=[1], force=True)
        try:
            pool.apply(digest, (library.iloc, 0))
        except mh.FileChangedError:
            print("changed")
"""
    assert run_script(tmp_path, body, path, method, tmp_path / "copy.h5") == "True\nchanged\n"


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_children_use_the_parents_library_while_its_threads_read(tmp_path, path):
    body = """
library = mh.open(sys.argv[1], cache_bytes=0)
with mh.open(sys.argv[1]) as other:
    expected = digest(other.iloc, 3)

def churn():
    while not done.is_set():
        with mh.open(sys.argv[1], cache_bytes=0) as own:
            own[7], library[7]

done = threading.Event()
threading.Thread(target=churn).start()
children = [os.fork() or os._exit(digest(library.iloc, 3) != expected) for _ in range(8)]
done.set()
print([os.waitpid(child, 0)[1] for child in children] == [0] * 8)
"""
    assert run_script(tmp_path, body, path) == "True\n"


def test_a_reader_keeps_its_view_and_a_pickle_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    archive(tmp_path, generated(300))
    with mh.open("library.h5", cache_bytes=0) as library:
        pickled, before = pickle.dumps(library), list(library)
        monkeypatch.chdir(tmp_path.parent)
        assert pickle.loads(pickled)[300] == before[-1]
        archive(tmp_path, generated(300, seed=2))
        assert list(library) == before
    with pytest.raises(mh.FileChangedError):
        pickle.loads(pickled)


def test_a_file_object_has_no_address_to_pickle(tmp_path):
    with pytest.raises(mh.UsageError, match="open its path"):
        pickle.dumps(mh.open(io.BytesIO(archive(tmp_path, HEAD).read_bytes())))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_child_does_not_move_the_position_of_its_parents_file_object(tmp_path, path):
    body = """
import io
for file in open(sys.argv[1], "rb"), io.BytesIO(open(sys.argv[1], "rb").read()):
    library = mh.open(file, cache_bytes=0)
    if not os.fork():
        try:
            print(library[7].key, flush=True)
        except mh.StorageError as error:
            print(str(error).rpartition(": ")[2], flush=True)
        os._exit(0)
    os.wait()
"""
    assert run_script(tmp_path, body, path) == "open the library by its path\n7\n"
