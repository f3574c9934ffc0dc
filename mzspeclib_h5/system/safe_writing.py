"""Writing that never harms: a file appears whole and synced, or not at all."""

import errno
import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..errors import TargetExistsError, storage_error
from .locations import name_of

_BUFFER_BYTES = 1 << 18
_SYNC_BYTES = 1 << 23


@contextmanager
def replacing(target: str | os.PathLike[str], force: bool) -> Iterator[IO[bytes]]:
    """A file that takes the target's place, whole and synced, only if the block succeeds.

    It is made beside the target like any new file, so the umask and the folder set its permissions.
    """
    name = os.fspath(target)
    path = Path(os.path.realpath(name))  # through a link, so that the link stays
    temporary = path.parent / f".{path.name[:40]}.{os.urandom(6).hex()}.partial"
    try:
        if path.is_dir() or not os.path.basename(name):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not force and path.exists():
            raise _exists(name)
        with io.BufferedRandom(raw := _new_file(temporary), _BUFFER_BYTES) as file:
            yield file
            file.flush()
            raw.sync()
            if not temporary.exists():
                _give_name(file, temporary)
        _move(temporary, path, name, force)
        _sync_folder(path.parent)
    except OSError as error:
        raise storage_error("write", name_of(name), error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


class _SyncingFile(io.FileIO):
    """Sends its data to the disk while more is being made, so that little is left to wait for."""

    _unsynced = 0
    _syncing: threading.Thread | None = None
    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        self._unsynced += (size := super().write(data))
        if self._unsynced >= _SYNC_BYTES and not (self._syncing and self._syncing.is_alive()):
            self._wait()
            helper, self._unsynced = threading.Thread(target=self._send, args=[self.fileno()]), 0
            with suppress(RuntimeError):  # no thread is to be had, and the last sync will do it all
                helper.start()
                self._syncing = helper
        return size

    def sync(self) -> None:
        self._wait()
        _make_lasting(self.fileno())

    def _send(self, descriptor: int) -> None:
        try:
            os.fsync(descriptor)
        except OSError as error:
            self._failure = error  # the system reports a failed write to only one sync

    def _wait(self) -> None:
        if self._syncing:
            self._syncing.join()
        if self._failure:
            raise self._failure


def _make_lasting(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache, which a power cut empties."""
    os.fsync(descriptor)
    if sys.platform != "win32":
        import fcntl

        if command := getattr(fcntl, "F_FULLFSYNC", None):
            try:
                fcntl.fcntl(descriptor, command)
            except OSError as error:  # not every file system has it
                if error.errno not in (errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY, errno.EINVAL):
                    raise


def _new_file(path: Path) -> _SyncingFile:
    """Where the system allows it the file has no name yet, so even a kill leaves nothing behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return _SyncingFile(os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666), "w+")
    return _SyncingFile(path, "x+")


def _give_name(file: IO[bytes], path: Path) -> None:
    descriptors = os.open("/proc/self/fd", os.O_RDONLY)
    try:
        os.link(str(file.fileno()), path, src_dir_fd=descriptors, follow_symlinks=True)
    finally:
        os.close(descriptors)


def _move(temporary: Path, path: Path, name: str, force: bool) -> None:
    if not force:
        try:
            return os.link(temporary, path)  # unlike a rename, fails if another writer came first
        except OSError:  # or the file system has no links
            if path.exists():
                raise _exists(name) from None
    return os.replace(temporary, path)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems can't
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _make_lasting(descriptor)
        finally:
            os.close(descriptor)


def _exists(name: str) -> TargetExistsError:
    return TargetExistsError(f"{name} exists: use --force (force=True) to replace it")
