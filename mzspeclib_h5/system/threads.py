"""Work on several cores, in order and in bounded memory. The kernels we call release the GIL."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from functools import cache
from typing import TypeVar

import numpy as np

from ..errors import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")

# About a quarter of a conversion holds the GIL, so more threads than these add only memory.
MOST_THREADS = 4

_this_thread = threading.local()


def thread_count() -> int:
    """The threads to use: `MZSPECLIB_H5_THREADS`, or the cores that this process may run on."""
    if wanted := os.environ.get("MZSPECLIB_H5_THREADS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise UsageError(f"MZSPECLIB_H5_THREADS must be a positive number, not {wanted!r}")
        return int(wanted)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


@cache
def _pool(threads: int, process: int) -> Executor:
    """All stages of a pipe share their threads. A forked process needs threads of its own."""
    from concurrent.futures import ThreadPoolExecutor  # which fails if the main thread has ended

    # Once glibc has seen a block this large freed, it reuses memory for smaller ones, where it
    # would otherwise map and clear fresh pages for every array.
    np.empty(31 << 20, np.uint8)
    return ThreadPoolExecutor(threads, "mzspeclib-h5", lambda: setattr(_this_thread, "works", True))


def _submit(threads: int, function: Callable[[Item], Result], item: Item) -> Future[Result]:
    """Python ends all pools with the main thread. A thread that outlives it has to work alone."""
    future: Future[Result] = Future()
    try:
        return _pool(threads, os.getpid()).submit(function, item)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
    future.set_result(function(item))
    return future


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], share: float = 1
) -> Iterator[Result]:
    """Like `map`, on threads, and only a few items ahead of the consumer.

    It holds enough items to keep this share of the threads busy, though two at least: a light
    stage saves memory so. Errors come in the order of the items, also one that is raised while
    fetching an item.
    """
    if hasattr(_this_thread, "works"):  # a worker that waited for the others could wait for ever
        yield from map(function, items)
        return
    threads, iterator = thread_count(), iter(items)
    pending: deque[Future[Result]] = deque()
    try:
        while True:
            try:
                pending.append(_submit(threads, function, next(iterator)))
            except StopIteration:
                break
            except Exception as error:
                pending.append(Future())
                pending[-1].set_exception(error)
                break
            if len(pending) > max(threads * share, min(threads, 2)):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
