"""The package's locks. Each is held across a fork, so that a child never inherits a taken one."""

import atexit
import os
import threading
import weakref
from collections import deque
from collections.abc import Callable

import h5py  # noqa: F401 - its own fork handler must be registered first, so that ours run first

# Around every call into h5py, whose own lock does not survive threads that open and read at once.
HDF5 = threading.RLock()
CACHE = threading.Lock()
# Around a seek and its read, in a file that has no `pread`.
SEEK = threading.RLock()
# The same in a file object that may wait for a network. No child uses one, so no fork waits for it.
REMOTE_SEEK = threading.RLock()

if hasattr(os, "register_at_fork"):
    for _lock in (CACHE, SEEK, HDF5):  # taken in the reverse of this order
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )

_open: "set[Closer]" = set()
_dropped: "deque[Closer]" = deque()


class Closer:
    """Closes an object's HDF5 file: when it is called, when the object is garbage, or at exit.

    The garbage collector runs on any thread, also on one that a holder of the lock is waiting for.
    So it only calls `release`, which must not block. `close` follows it under the lock, as soon as
    any file is opened or closed.
    """

    def __init__(
        self, owner: object, release: Callable[[], None], close: Callable[[], None]
    ) -> None:
        _close_dropped()
        self._release, self._close = release, close
        self._finalizer = weakref.finalize(owner, self._drop)
        self._finalizer.atexit = False
        _open.add(self)

    def __call__(self) -> None:
        with HDF5:
            if self._finalizer.detach():
                self._drop()
            _close_dropped()

    def _drop(self) -> None:
        try:
            self._release()
        finally:
            _dropped.append(self)


def _close_dropped() -> None:
    with HDF5:
        while _dropped:
            _open.discard(closer := _dropped.popleft())
            closer._close()


@atexit.register
def _close_all() -> None:
    """Left to HDF5's own end, a file would call into a Python that is gone."""
    for closer in list(_open):
        closer()
