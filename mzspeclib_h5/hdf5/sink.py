"""A new HDF5 file that records no times, on a Python file whose failures HDF5 never sees."""

import io
from typing import IO, Any

import h5py

from . import layout


class Sink(io.RawIOBase):
    """The file as HDF5 sees it, which never fails: HDF5 may crash after a failed write.

    From the first error on, writes are kept in memory, and `check` raises that error.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = self._size = self._file_position = 0
        self._error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self._error:
            raise self._error

    def detach(self) -> None:
        """Leave the real file alone from now on: it may be closed, or a forked parent's."""
        self._file, self._error = io.BytesIO(), self._error or OSError("the file is abandoned")

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        if not self._error:
            try:
                if self._position != self._file_position:
                    self._file.seek(self._position)
                self._file_position = self._position + self._file.write(data)
            except OSError as error:
                self._error = error
        if self._error:
            self._unwritten.append((self._position, bytes(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        """HDF5 reads back the metadata that has left its cache."""
        view, start, data = memoryview(buffer), self._position, b""
        try:
            self._file_position = -1
            self._file.seek(start)
            data = self._file.read(len(view))
        except OSError as error:
            self._error = self._error or error
        view[:] = data.ljust(len(view), b"\0")
        for at, written in self._unwritten:
            low, high = max(at, start), min(at + len(written), start + len(view))
            if low < high:
                view[low - start : high - start] = written[low - at : high - at]
        self._position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        if not self._error:
            try:
                self._file.truncate(self._size)
            except OSError as error:
                self._error = error
        return self._size


def new_file(sink: Sink) -> Any:
    """An empty file with the layout's groups. Older h5py gives groups a time unless told not to."""
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_libver_bounds(h5py.h5f.LIBVER_V110, h5py.h5f.LIBVER_V110)
    access.set_fileobj_driver(h5py.h5fd.fileobj_driver, sink)
    root, group = map(h5py.h5p.create, (h5py.h5p.FILE_CREATE, h5py.h5p.GROUP_CREATE))
    root.set_obj_track_times(False)
    group.set_obj_track_times(False)
    file = h5py.File(h5py.h5f.create(repr(sink).encode(), fcpl=root, fapl=access))
    for name in dict.fromkeys(table.partition("/")[0] for table in layout.TABLES):
        h5py.h5g.create(file.id, name.encode(), gcpl=group)
    return file
