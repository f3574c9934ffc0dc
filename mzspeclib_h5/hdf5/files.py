"""The bytes of an HDF5 library, wherever they are.

HDF5 never opens the file itself. So it takes no file lock, does not clash with another opening in
the process, and shares no file position with a forked parent.
"""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from ..errors import StorageError, UsageError, storage_error
from ..system.locations import Location, is_url, name_of
from ..system.urls import open_url
from . import locks

_REMOTE_CACHE = {
    "cache_type": "blockcache",
    "block_size": 1 << 15,
    "cache_options": {"maxblocks": 128},
}


class File(io.RawIOBase):
    """`read_at(size, offset)` is for any thread. The file methods are for HDF5, under its lock."""

    read_at: Callable[[int, int], bytes]

    def __init__(self, location: Location, name: str | None = None) -> None:
        self.name = name or name_of(location)
        self.address: str | None = None  # where another process would find it
        self.failure: OSError | None = None  # of a read for HDF5, which would blur it
        self._owned: IO[bytes] | None = None
        self._position, self._process = 0, os.getpid()
        self.read_at = self._seek_and_read
        try:
            self._file = self._open(location)
            self.size = self.apparent_size = self._file.seek(0, os.SEEK_END)
        except (OSError, ValueError) as error:
            self.close()
            if isinstance(error, StorageError):
                raise
            if isinstance(error, OSError) and not isinstance(error, io.UnsupportedOperation):
                raise storage_error("read", self.name, error) from error
            raise StorageError(
                f"cannot read {self.name} by ranges ({error}): copy it to a local file first"
            ) from error

    def close(self) -> None:
        if self._owned:
            self._owned.close()
        super().close()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.apparent_size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, data = memoryview(buffer), b""
        try:
            if self._position < self.size:
                data = self.read_at(min(len(view), self.size - self._position), self._position)
        except OSError as error:
            self.failure = error
        view[:] = data.ljust(len(view), b"\0")  # which fails HDF5's checksums
        self._position += len(view)
        return len(view)

    def _open(self, location: Location) -> IO[bytes]:
        if isinstance(location, io.TextIOBase):
            raise UsageError(f"{self.name} is open as text: open it with mode 'rb'")
        if not isinstance(location, str | os.PathLike):
            if not hasattr(location, "seek"):
                raise TypeError(f"expected a path, a URL or a binary file, not {location!r:.60}")
            return location
        if is_url(location):
            self.address = str(location)
            self._owned = open_url(self.address, **_REMOTE_CACHE)
        else:
            self.address = os.path.abspath(location)
            self._owned = open(location, "rb", buffering=0)  # noqa: SIM115
            if hasattr(os, "pread"):
                self.read_at = partial(os.pread, self._owned.fileno())
        return self._owned

    def _seek_and_read(self, size: int, offset: int) -> bytes:
        try:
            with locks.SEEK:
                if self._process != os.getpid():
                    self._file, self._process = self._after_fork(), os.getpid()
                self._file.seek(offset)
                data = self._file.read(size)
                while len(data) < size and (more := self._file.read(size - len(data))):
                    data += more
                return data
        except OSError:
            raise
        except Exception as error:  # every kind of file has errors of its own
            raise OSError(str(error) or type(error).__name__) from error

    def _after_fork(self) -> IO[bytes]:
        """A connection does not survive a fork. A file's position is shared with the parent, and a
        read from the wrong place may find another chunk, which passes its checksum."""
        if self.address:
            return open_url(self.address, **_REMOTE_CACHE)
        if isinstance(self._file, io.BytesIO):
            return self._file
        raise OSError("a forked process can't share a file object: open the library by its path")
