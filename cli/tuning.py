"""Settings for the whole process. The command may choose them, and the library must not."""

import atexit
import ctypes
import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # as glibc's malloc.h numbers them


def tune_process() -> None:
    """To be called before numpy and Arrow are imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's threads only slow its import
    gc.set_threshold(100_000)  # imports make many objects, and the work itself hardly any
    atexit.register(gc.freeze)  # nor is there a point in collecting them as we exit
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        # With one heap for numpy, Arrow and all threads, what one frees serves the next.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 256 << 20)
