"""Opens an HDF5 library: checks that it is ours and only data, and finds its tables."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Literal

import h5py

from ..errors import ClosedError, DamagedFileError, FormatError, VersionError, excerpt
from ..system.locations import Location
from . import layout, locks, members
from .cache import Cache
from .files import File, hdf5_calls
from .lengths import check_length
from .tables import Table

DEFAULT_CACHE_BYTES = 256 << 20

# "verify" and "salvage" go on past what is damaged. Only "verify" insists on every checksum.
Purpose = Literal["read", "verify", "salvage"]


class NotHdf5Error(FormatError):
    """It may still be a library in another format."""


class Container:
    """For reading, each table is opened and checked on its first use: most callers need a few."""

    def __init__(
        self,
        location: Location,
        cache_bytes: int = DEFAULT_CACHE_BYTES,
        purpose: Purpose = "read",
        name: str | None = None,
    ) -> None:
        self.file = File(location, name)
        self.name, self.purpose = self.file.name, purpose
        self.cache = Cache(cache_bytes)
        self._tables: dict[str, Table] = {}
        self.faults: list[str] = []  # found on opening, if the purpose allows going on
        handles: list[Any] = []
        self._handles = handles
        self.close = locks.Closer(
            self, partial(_release, self.file, self.cache), partial(_close, handles, self._tables)
        )
        try:
            self.file.patiently(self._open, handles)
            self.tolerate(self._check_lengths)
        except BaseException:
            self.close()
            raise

    @property
    def tables(self) -> Mapping[str, Table]:
        return _Tables(self)

    @property
    def profile(self) -> str:
        return self.inspect(partial(members.text, name="profile")) or ""

    @property
    def software(self) -> str:
        return self.inspect(partial(members.text, name="software")) or ""

    @property
    def identity(self) -> tuple[int, tuple[int, ...]]:
        """The same for two files only if they hold the same."""
        return self.file.size, self.crc32

    def tolerate(self, step: Callable[[], Any]) -> Any:
        """The result of a step. If it meets damage that the purpose allows, None."""
        try:
            return step()
        except DamagedFileError as error:
            if self.purpose == "read":
                raise
            self.faults.append(error.cause)
            return None

    def inspect(self, function: Callable[[Any], Any]) -> Any:
        """What a function makes of the `h5py.File`, or None as with `tolerate`."""
        self.check_open()
        return self.file.patiently(self._guarded, "its HDF5 structure", function, self._handles[0])

    def _open(self, handles: list[Any]) -> None:
        with hdf5_calls(self.file, "its HDF5 structure"):
            _close(handles, self._tables)  # of a try that was broken off
            self.faults.clear()
            self._check_start()
            handles.append(h5py.File(self.file, "r", rdcc_nbytes=0))
            self._read_root(handles[0])
            root = handles[0].id
            if self.purpose != "read" or not members.holds_just(root, self.names):
                found = dict(members.datasets(root, self.name, self._guarded))
                for name in self.names:
                    table = self._guarded(name, self._table_of, name, found.get(name))
                    self._tables[name] = table or Table(self.file, name, None, self.cache, False)

    def table(self, name: str) -> Table:
        if name not in self._tables:
            check_length(table := self.file.patiently(self._open_table, name), self.tables)
            with locks.HDF5:
                self.check_open()
                self._tables.setdefault(name, table)
        return self._tables[name]

    def _open_table(self, name: str) -> Table:
        with hdf5_calls(self.file, name):
            self.check_open()
            dataset = members.member(self._handles[0].id, name.encode(), self.name, name)
            return self._table_of(name, dataset)

    def _table_of(self, name: str, dataset: Any) -> Table:
        if not isinstance(dataset, members.Opened):
            raise DamagedFileError(self.name, f"{name} is missing")
        return Table(self.file, name, dataset, self.cache, strict=self.purpose == "verify")

    def _check_lengths(self) -> None:
        for table in self._tables.values():
            check_length(table, self._tables)

    def check_open(self) -> None:
        if self.file.closed:
            raise ClosedError(f"{self.name} is closed")

    def _check_start(self) -> None:
        """HDF5 refuses a file that is cut short, in words that say little."""
        with hdf5_calls(self.file, "its start"):
            start = bytearray(48)
            self.file.seek(0)
            self.file.readinto(start)
        if not start.startswith(layout.MAGIC):
            raise NotHdf5Error(
                f"{self.name} is no HDF5 file. If it is a library in another format, convert it "
                "first: mzspeclib-h5 convert SOURCE library.mzSpecLib.h5"
            )
        base, end = (int.from_bytes(start[at : at + 8], "little") for at in (12, 28))
        declared = end - base  # the base is the size of a user block
        if start[8] >= 2 and declared > self.file.size:

            def refuse() -> None:
                raise DamagedFileError(
                    self.name, f"it is cut off at {self.file.size:,} of {declared:,} bytes"
                )

            self.tolerate(refuse)
            self.file.apparent_size = min(declared, 1000 * self.file.size)

    def _read_root(self, root: Any) -> None:
        if members.text(root, "format") != layout.FORMAT:
            if _is_of_alphabase(root):
                raise FormatError(
                    f"{self.name} is a library in the HDF of alphabase, as AlphaPeptDeep and "
                    "AlphaDIA write it: save it as TSV, with `translate_to_tsv` of "
                    "alphabase.spectral_library.translate, and convert that"
                )
            raise FormatError(
                f"{self.name} is another program's HDF5 file, not an mzSpecLib library: "
                f"its root does not name the format {layout.FORMAT}"
            )
        self.version = members.text(root, "version")
        if not (number := re.fullmatch(r"([0-9]{1,9})\.([0-9]{1,9})", self.version)):
            raise DamagedFileError(
                self.name, f"its layout version {excerpt(self.version)} is no version"
            )
        if int(number[1]) != layout.MAJOR:
            raise VersionError(
                f"{self.name} has layout {self.version}, and this release reads layout "
                f"{layout.MAJOR}: upgrade mzspeclib-h5"
            )
        self.names = layout.tables_of(int(number[2]))
        self.crc32 = tuple(members.attribute(root, "crc32"))
        if len(self.crc32) < len(self.names):
            raise DamagedFileError(self.name, "its root does not have a CRC-32 for each table")

    def _guarded(self, what: str, function: Callable[..., Any], *arguments: Any) -> Any:
        def step() -> Any:
            with hdf5_calls(self.file, what):
                return function(*arguments)

        return self.tolerate(step)


class _Tables(Mapping[str, Table]):
    """A container's tables by name."""

    def __init__(self, container: Container) -> None:
        self._container = container

    def __getitem__(self, name: str) -> Table:
        if name not in self:
            raise KeyError(name)
        return self._container.table(name)

    def __contains__(self, name: object) -> bool:
        return name in self._container.names

    def __iter__(self) -> Iterator[str]:
        return iter(self._container.names)

    def __len__(self) -> int:
        return len(self._container.names)


def _is_of_alphabase(root: Any) -> bool:
    """Only a hard link is followed: another kind may lead out of the file."""
    if not isinstance(root.get("library", getlink=True), h5py.HardLink):
        return False
    return isinstance(root["library"], h5py.Group) and b"precursor_df" in members.links(
        root["library"].id
    )


def _release(file: File, cache: Cache) -> None:
    cache.clear()
    file.close()


def _close(handles: list[Any], tables: dict[str, Table]) -> None:
    for table in tables.values():
        table.close()
    while handles:
        handles.pop().close()
