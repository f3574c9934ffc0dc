"""Where libraries live: paths, URLs and file objects, and writing that never harms."""

import errno
import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from .errors import StorageError, TargetExistsError, import_extra, storage_error

if TYPE_CHECKING:
    from concurrent.futures import Future

Location: TypeAlias = str | os.PathLike[str] | IO[bytes]
_BUFFER_BYTES = 1 << 18
_SYNC_BYTES = 1 << 23


def is_url(location: Location) -> bool:
    return isinstance(location, str) and bool(
        re.match(r"([a-z][\w+.-]+::)*[a-z][\w+.-]+://", location)
    )


def name_of(location: Location, pipe: str = "-") -> str:
    """What messages call a location. A URL loses its password and query, which may be secret."""
    if is_url(location):
        return re.sub(r"(?<=://)[^/@]*@|\?.*", "", str(location))
    if isinstance(location, str | os.PathLike):
        return pipe if location == "-" else os.fspath(location)
    name = getattr(location, "name", None)
    return name if isinstance(name, str) else "the file object"


def open_url(url: str, **options: Any) -> IO[bytes]:
    fsspec = import_extra("fsspec", "remote", "reading a URL")
    try:
        filesystem, path = fsspec.core.url_to_fs(url)
        return filesystem.open(path, "rb", **options)
    except OSError as error:
        # fsspec calls any failure to reach a server a missing file.
        reason = error.__cause__ if isinstance(error.__cause__, OSError) else error
        raise storage_error("read", name_of(url), reason) from error
    except Exception as error:  # every backend has errors of its own
        raise StorageError(f"cannot read {name_of(url)}: {error}") from error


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


def is_device(target: str | os.PathLike[str]) -> bool:
    """Whether a path is a pipe or a device, to be written to and never replaced."""
    try:
        mode = os.stat(target).st_mode
    except OSError:
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def same_file(source: Location, target: Location) -> bool:
    if not isinstance(source, str | os.PathLike) or not isinstance(target, str | os.PathLike):
        return source is target
    try:
        return (
            "-" not in (source, target)
            and os.path.isfile(target)
            and os.path.samefile(source, target)
        )
    except OSError:
        return False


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
