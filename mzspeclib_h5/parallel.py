"""Work on all cores, in order and in bounded memory. The kernels we call release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from .errors import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Every thread holds a batch, and past this many the steps that must run in order set the pace.
MOST_THREADS = 8


def thread_count() -> int:
    """The threads to use: `MZSPECLIB_H5_THREADS`, or the cores that this process may run on."""
    if wanted := os.environ.get("MZSPECLIB_H5_THREADS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise UsageError(f"MZSPECLIB_H5_THREADS must be a positive number, not {wanted!r}")
        return int(wanted)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


def ordered_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, on threads, and only a few items ahead of the consumer.

    Errors come in the order of the items, also one that is raised while fetching an item.
    """
    threads = thread_count()
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads)
    iterator = iter(items)
    try:
        while True:
            try:
                pending.append(pool.submit(function, next(iterator)))
            except StopIteration:
                break
            except Exception as error:
                pending.append(Future())
                pending[-1].set_exception(error)
                break
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
