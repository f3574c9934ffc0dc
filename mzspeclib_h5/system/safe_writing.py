"""Writing that never harms: a file appears whole and synced, or not at all."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from ..errors import TargetExistsError, storage_error

if TYPE_CHECKING:
    from concurrent.futures import Future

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
        raise storage_error("write", name, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


class _SyncingFile(io.FileIO):
    """Sends its data to the disk while more is being made, so that little is left to wait for."""

    _unsynced = 0
    _syncing: "Future[None] | None" = None

    def write(self, data: Any) -> int:
        self._unsynced += (size := super().write(data))
        if self._unsynced >= _SYNC_BYTES and (not self._syncing or self._syncing.done()):
            from concurrent.futures import ThreadPoolExecutor  # which readers need not load

            self._wait()
            helper = ThreadPoolExecutor(1)
            self._syncing, self._unsynced = helper.submit(os.fsync, self.fileno()), 0
            helper.shutdown(wait=False)
        return size

    def sync(self) -> None:
        self._wait()
        os.fsync(self.fileno())

    def _wait(self) -> None:
        if self._syncing:
            self._syncing.result()  # the system reports a failed write to only one sync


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
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _exists(name: str) -> TargetExistsError:
    return TargetExistsError(f"{name} exists: use --force (force=True) to replace it")
