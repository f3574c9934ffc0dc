"""Opens an HDF5 library: checks that it is ours and only data, and finds its tables."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal

import h5py
import numpy as np

from ..errors import DamagedFileError, FormatError, VersionError, excerpt
from ..system.locations import Location
from . import layout, locks
from .cache import Cache
from .files import File, hdf5_calls
from .tables import Table

DEFAULT_CACHE_BYTES = 256 << 20
_MOST_OBJECTS = 10_000

# "verify" and "salvage" go on past what is damaged. Only "verify" insists on every checksum.
Purpose = Literal["read", "verify", "salvage"]


class NotHdf5Error(FormatError):
    """It may still be a library in another format."""


class Container:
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
        self.tables: dict[str, Table] = {}
        self.faults: list[str] = []  # found on opening, if the purpose allows going on
        handles: list[Any] = []
        self._handles = handles
        self.close = locks.Closer(
            self, partial(_release, self.file, self.cache), partial(_close, handles, self.tables)
        )
        try:
            self.file.patiently(self._open, handles)
        except BaseException:
            self.close()
            raise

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
        return self.file.patiently(self._guarded, "its HDF5 structure", function, self._handles[0])

    def _open(self, handles: list[Any]) -> None:
        with hdf5_calls(self.file, "its HDF5 structure"):
            _close(handles, self.tables)  # of a try that was broken off
            self.faults.clear()
            self._check_start()
            handles.append(h5py.File(self.file, "r", rdcc_nbytes=0))
            self._read_root(handles[0])
            self._open_tables(dict(self._datasets(handles[0].id)))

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
        attributes = root.attrs

        def text(name: str) -> str:
            if name not in attributes or attributes.get_id(name).shape not in ((), (1,)):
                return ""
            value = np.ravel(attributes[name]).tolist()[0]
            return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

        if text("format") != layout.FORMAT:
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
        self.version, self.profile, self.software = map(text, ("version", "profile", "software"))
        if not (number := re.fullmatch(r"([0-9]{1,9})\.([0-9]{1,9})", self.version)):
            raise DamagedFileError(
                self.name, f"its layout version {excerpt(self.version)} is no version"
            )
        if int(number[1]) != layout.MAJOR:
            raise VersionError(
                f"{self.name} has layout {self.version}, and this release reads layout "
                f"{layout.MAJOR}: upgrade mzspeclib-h5"
            )
        self._names = layout.tables_of(int(number[2]))
        if not len(self._names) <= attributes.get_id("crc32").shape[0] <= _MOST_OBJECTS:
            raise DamagedFileError(self.name, "its root does not have a CRC-32 for each table")
        self.crc32 = tuple(attributes["crc32"].tolist())

    def _datasets(self, root: Any) -> Iterator[tuple[str, Any]]:
        """Every dataset, ours or not, once it is clear that none reaches outside the file."""
        groups, seen = [("", root)], 0
        while groups:
            prefix, group = groups.pop()
            for link in self._guarded(f"the group /{prefix}", _links, group) or ():
                path = prefix + link.decode(errors="replace")
                if (seen := seen + 1) > _MOST_OBJECTS:
                    raise FormatError(f"{self.name} has more than {_MOST_OBJECTS:,} objects")
                member = self._guarded(excerpt(path), self._member, group, link, path)
                if isinstance(member, h5py.h5g.GroupID):
                    groups.append((f"{path}/", member))
                elif isinstance(member, h5py.h5d.DatasetID):
                    yield path, member

    def _member(self, group: Any, link: bytes, path: str) -> Any:
        outside = None
        if group.links.get_info(link).type != h5py.h5l.TYPE_HARD:
            outside = "an external or soft link"
        elif isinstance(member := h5py.h5o.open(group, link), h5py.h5d.DatasetID):
            properties = member.get_create_plist()
            if properties.get_layout() == h5py.h5d.VIRTUAL:
                outside = "a virtual dataset"
            elif properties.get_external_count():
                outside = "in external storage"
        if outside:
            raise FormatError(
                f"{self.name} is refused: {excerpt(path)} is {outside}, "
                "and a library must hold all of its data itself"
            )
        return member

    def _open_tables(self, datasets: dict[str, Any]) -> None:
        def table(name: str, dataset: Any) -> Table:
            return Table(self.file, name, dataset, self.cache, strict=self.purpose == "verify")

        def required(name: str) -> Table:
            if name not in datasets:
                raise DamagedFileError(self.name, f"{name} is missing")
            return table(name, datasets[name])

        for name in self._names:
            self.tables[name] = self._guarded(name, required, name) or table(name, None)

    def _guarded(self, what: str, function: Callable[..., Any], *arguments: Any) -> Any:
        def step() -> Any:
            with hdf5_calls(self.file, what):
                return function(*arguments)

        return self.tolerate(step)


def _is_of_alphabase(root: Any) -> bool:
    """Only a hard link is followed: another kind may lead out of the file."""
    if not isinstance(root.get("library", getlink=True), h5py.HardLink):
        return False
    return isinstance(root["library"], h5py.Group) and b"precursor_df" in _links(root["library"].id)


def _links(group: Any) -> list[bytes]:
    names: list[bytes] = []

    def visit(name: bytes) -> bool | None:
        names.append(name)
        return True if len(names) > _MOST_OBJECTS else None

    group.links.iterate(visit)
    return names


def _release(file: File, cache: Cache) -> None:
    cache.clear()
    file.close()


def _close(handles: list[Any], tables: dict[str, Table]) -> None:
    for table in tables.values():
        table.close()
    while handles:
        handles.pop().close()
