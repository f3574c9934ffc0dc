"""The package's locks. Each is held across a fork, so that a child never inherits a taken one."""

import os
import threading

import h5py  # noqa: F401 - its own fork handler must be registered first, so that ours run first

# Around every call into h5py, whose own lock does not survive threads that open and read at once.
HDF5 = threading.RLock()
# Around a seek and its read, in a file that has no `pread`.
SEEK = threading.RLock()
CACHE = threading.Lock()

if hasattr(os, "register_at_fork"):
    for _lock in (CACHE, SEEK, HDF5):  # taken in the reverse of this order
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )
