"""The bytes of an HDF5 library, wherever they are.

HDF5 never opens the file itself. So it takes no file lock, does not clash with another opening in
the process, and shares no file position with a forked parent.

Nor does HDF5 wait for a network, since every other library would wait with it. A call that needs
bytes which are not here yet is broken off, and made again when they have come.
"""

import io
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, TYPE_CHECKING, Any, TypeVar

from ..errors import DamagedFileError, MzSpecLibError, StorageError, UsageError, storage_error
from ..system.locations import Location, is_url, name_of
from ..system.pipes import is_pipe
from . import locks
from .signature import signature_at

if TYPE_CHECKING:
    from ..system.ranges import Ranges

Result = TypeVar("Result")

_LEAST_BYTES = 1 << 13  # to fetch for HDF5, which asks for its structure in crumbs
_INDEX_DEPTH = 6  # rounds of requests, to get from a dataset to its chunks


class _NotHere(BaseException):
    """Breaks off a call into HDF5. Its arguments are the size and the offset that it needs."""


class _Fetched(threading.local):
    pieces: list[tuple[int, bytes]] | None = None  # for the call that this thread is making


class File(io.RawIOBase):
    """`read_at(size, offset)` is for any thread. The file methods are for HDF5, under its lock.

    Offsets count from HDF5's signature: a user block before it is hidden from everyone.
    """

    read_at: Callable[[int, int], bytes]

    def __init__(self, location: Location, name: str | None = None) -> None:
        self.name = name or name_of(location)
        self.address: str | None = None  # where another process would find it
        self.is_remote = False  # a URL, or a file object that may stand for one
        self.failure: BaseException | None = None  # of a read for HDF5, which would blur it
        self._owned: IO[bytes] | Ranges | None = None
        self._ranges: Ranges | None = None
        self._fetched = _Fetched()
        self._position = self._base = 0
        self._process = os.getpid()
        self.read_at = self._seek_and_read
        try:
            self.size = self._open(location)
            self._skip_user_block()
            self.apparent_size = self.size
        except BaseException as error:
            self.close()
            if isinstance(error, MzSpecLibError) or not isinstance(error, OSError | ValueError):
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

    def patiently(self, step: Callable[..., Result], *arguments: Any) -> Result:
        """Run a step that holds HDF5's lock, over and over until what it reads has been fetched."""
        if not self.is_remote:
            return step(*arguments)
        pieces: list[tuple[int, bytes]] = []
        while True:
            try:
                return self._with_only(pieces, partial(step, *arguments))
            except _NotHere as missing:
                size, offset = missing.args
            try:
                data = self.read_at(min(max(size, _LEAST_BYTES), self.size - offset), offset)
            except OSError as error:
                raise storage_error("read", self.name, error) from error
            pieces.append((offset, data.ljust(size, b"\0")))

    def prefetch(self, steps: Iterable[Callable[[], object]]) -> None:
        """Fetch together what such steps will read. Each tells us by asking for it."""
        if not self._ranges:
            return
        for _ in range(_INDEX_DEPTH):
            needs = {}
            for step in steps:
                try:
                    with suppress(DamagedFileError):  # it will be met again, and in its turn
                        self._with_only([], step)
                except _NotHere as missing:
                    needs[step] = missing.args
            if not needs:
                return
            self._ranges.fetch((size, self._base + offset) for size, offset in needs.values())
            steps = needs

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.apparent_size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, data = memoryview(buffer), b""
        try:
            if self._position < self.size:
                data = self._at_hand(min(len(view), self.size - self._position), self._position)
        except _NotHere as missing:
            self.failure = self.failure or missing
            raise  # zeros could pass where there is no checksum, and stay in HDF5's cache
        except (OSError, MzSpecLibError) as error:
            self.failure = error
        view[:] = data.ljust(len(view), b"\0")  # which fails HDF5's checksums
        self._position += len(view)
        return len(view)

    def _with_only(self, pieces: list[tuple[int, bytes]], step: Callable[[], Result]) -> Result:
        self._fetched.pieces = pieces
        try:
            return step()
        finally:
            self._fetched.pieces = None

    def _at_hand(self, size: int, offset: int) -> bytes:
        if (pieces := self._fetched.pieces) is None:
            return self.read_at(size, offset)
        for start, data in reversed(pieces):
            if start <= offset and offset + size <= start + len(data):
                return data[offset - start : offset - start + size]
        if self._ranges and (cached := self._ranges.at_hand(size, self._base + offset)):
            return cached
        raise _NotHere(size, offset)

    def _open(self, location: Location) -> int:
        """Choose how to read, and give the size."""
        if isinstance(location, io.TextIOBase):
            raise UsageError(f"{self.name} is open as text: open it with mode 'rb'")
        if isinstance(location, str) and is_url(location):
            from ..system.ranges import Ranges

            self._owned = self._ranges = Ranges(location)
            self.address, self.is_remote, self.read_at = location, True, self._ranges.read_at
            return self._ranges.size
        if isinstance(location, str | os.PathLike):
            self.address = os.path.abspath(location)
            self._file: IO[bytes] = open(location, "rb", buffering=0)  # noqa: SIM115
            self._owned = self._file
            if hasattr(os, "pread"):
                self.read_at = partial(os.pread, self._file.fileno())
        elif hasattr(location, "seek"):
            self._file = location
            self.is_remote = not isinstance(
                getattr(location, "raw", location), io.FileIO | io.BytesIO
            )
        else:
            raise TypeError(f"expected a path, a URL or a binary file, not {location!r:.60}")
        if is_pipe(self._file):
            raise io.UnsupportedOperation("it is a pipe or a device")
        return self._file.seek(0, os.SEEK_END)

    def _skip_user_block(self) -> None:
        read = self.read_at
        if base := signature_at(read, self.size):
            self._base, self.size = base, self.size - base
            self.read_at = lambda size, offset: read(size, base + offset)

    def _seek_and_read(self, size: int, offset: int) -> bytes:
        try:
            if self._process != os.getpid() and not isinstance(self._file, io.BytesIO):
                # A file's position is shared with the parent, and a read from the wrong place may
                # find another chunk, which passes its checksum.
                raise OSError(
                    "a forked process can't share a file object: open the library by its path"
                )
            with locks.REMOTE_SEEK if self.is_remote else locks.SEEK:
                self._file.seek(offset)
                data = self._file.read(size)
                while len(data) < size and (more := self._file.read(size - len(data))):
                    data += more
                return data
        except OSError:
            raise
        except Exception as error:  # every kind of file has errors of its own
            raise OSError(str(error) or type(error).__name__) from error


@contextmanager
def hdf5_calls(file: File, what: str) -> Iterator[None]:
    """Hold the lock, and turn whatever h5py makes of a bad file into our error.

    Calls that may read belong in a step of `File.patiently`.
    """
    with locks.HDF5:
        try:
            yield
        except MzSpecLibError:
            raise
        except Exception as error:
            if isinstance(error.__cause__, KeyboardInterrupt):  # which h5py's callbacks may wrap
                raise error.__cause__ from None
            raise DamagedFileError(file.name, f"{what} can't be read ({error})") from error
        finally:
            failure, file.failure = file.failure, None  # which outranks what HDF5 made of it
            if isinstance(failure, OSError):
                raise storage_error("read", file.name, failure) from failure
            if failure:
                raise failure from None
