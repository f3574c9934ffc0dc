"""Work in a thread that outlives the main one, when Python has ended its pools."""

import subprocess
import sys

import pytest
from support import archive, generated

LATE = """
import socket, sys, threading
import mzspeclib_h5 as mh
source, target, warm = sys.argv[1:]
look_up = socket.getaddrinfo  # a name takes the path through asyncio's pool, and an address not
socket.getaddrinfo = lambda _, *rest, **options: look_up("127.0.0.1", *rest, **options)

def work():
    from mzspeclib_h5.system import safe_writing
    safe_writing._SYNC_BYTES = 1000
    mh.convert(source, target, force=True)
    with mh.open(target) as library:
        print(library.table(peaks=True).num_rows, mh.verify(target, against=source).ok)

if warm == "True":
    work()
threading.Thread(target=lambda: threading.main_thread().join() or work()).start()
"""


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("is_remote", [False, True])
def test_a_thread_that_outlives_the_main_one(server, tmp_path, is_remote, warm):
    archive(tmp_path, generated(300), "many")
    source = f"{server.url.replace('127.0.0.1', 'localhost')}/many.txt"
    arguments = [source if is_remote else tmp_path / "many.txt", tmp_path / "out.h5", str(warm)]
    done = subprocess.run([sys.executable, "-c", LATE, *arguments], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("300 True\n" * (1 + warm), "")
