"""Settings for the whole process. The command may choose them, and the library must not."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_ARENA_MAX = -8  # as glibc's malloc.h numbers it


def tune_process() -> None:
    """To be called before numpy and Arrow are imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's threads only slow its import
    gc.set_threshold(100_000)  # imports make many objects, and the work itself hardly any
    atexit.register(gc.freeze)  # nor is there a point in collecting them as we exit
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        # With one heap for numpy, Arrow and all threads, what one frees serves the next.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        libc.mallopt(_M_ARENA_MAX, 1)


@contextmanager
def quick_exit() -> Iterator[None]:
    """If the block succeeds, Python need not take its modules apart, which is a twentieth of a
    short command. It still waits for threads, and runs the exit functions registered within."""
    has_succeeded = False

    @atexit.register
    def leave() -> None:
        if has_succeeded:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)

    yield
    has_succeeded = True
