"""Work that may take long, kept out of the way of the requests that must not."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Result = TypeVar("Result")

PATIENCE = 0.5  # seconds for which a request waits


class StillWorkingError(Exception):
    """There is no result yet, so ask again."""


class Jobs:
    """Runs each job once, on a thread of its own, and keeps the last results.

    No request waits for long: a browser has few connections, and the next spectrum needs one.
    """

    def __init__(self, kept: int) -> None:
        self._kept = kept
        self._futures: dict[Hashable, Future[Any]] = {}  # the last that was asked for comes last
        self._lock = threading.Lock()

    def result(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        job = function, *arguments
        with self._lock:
            is_known = job in self._futures
            future = self._futures.pop(job) if is_known else _started(function, *arguments)
            self._futures[job] = future
            done = [old for old, other in self._futures.items() if other.done()]
            for old in done[: -self._kept]:
                del self._futures[old]
        if not wait([future], PATIENCE).done:
            raise StillWorkingError
        if future.exception():  # a failed request to a remote library may succeed next time
            with self._lock:
                self._futures.pop(job, None)
        return future.result()


def _started(function: Callable[..., Result], *arguments: object) -> Future[Result]:
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)

    # Python aborts if it exits around a daemon that is in Arrow. A job ends at its next read from
    # the closed library, so there is little to wait for.
    threading.Thread(target=run, daemon=False).start()
    return future
