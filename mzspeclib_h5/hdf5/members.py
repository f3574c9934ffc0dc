"""The attributes, groups and datasets of a file, none of which may reach outside it."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..errors import FormatError, excerpt

MOST_OBJECTS = 10_000

Guarded = Callable[..., Any]  # calls a function, and is first told what that is about


class Opened(NamedTuple):
    """A dataset, with its creation properties, which take HDF5 long to copy."""

    handle: Any
    properties: Any


def links(group: Any, path: bytes = b".") -> dict[bytes, bool]:
    """The names in a group, and whether each is a hard link."""
    found: dict[bytes, bool] = {}

    def visit(name: bytes, link: Any) -> bool | None:
        found[name] = link.type == h5py.h5l.TYPE_HARD
        return True if len(found) > MOST_OBJECTS else None

    group.links.iterate(visit, info=True, obj_name=path)
    return found


def holds_just(root: Any, paths: Collection[str]) -> bool:
    """Whether the file has hard links to these, two deep, and no others. It opens none."""
    wanted: dict[bytes, dict[bytes, bool]] = {}
    for path in paths:
        group, name = path.encode().split(b"/")
        wanted.setdefault(group, {})[name] = True
    if links(root) != dict.fromkeys(wanted, True):
        return False
    try:
        return all(links(root, group) == names for group, names in wanted.items())
    except Exception:  # `datasets` will meet it again, and say where
        return False


def datasets(root: Any, file_name: str, guarded: Guarded) -> Iterator[tuple[str, Opened]]:
    """Every dataset, ours or not."""
    groups, seen = [("", root)], 0
    while groups:
        prefix, group = groups.pop()
        for link, is_hard in (guarded(f"the group /{prefix}", links, group) or {}).items():
            path = prefix + link.decode(errors="replace")
            if (seen := seen + 1) > MOST_OBJECTS:
                raise FormatError(f"{file_name} has more than {MOST_OBJECTS:,} objects")
            if not is_hard:
                raise _outside(file_name, path, "an external or soft link")
            found = guarded(excerpt(path), member, group, link, file_name, path)
            if isinstance(found, h5py.h5g.GroupID):
                groups.append((f"{path}/", found))
            elif isinstance(found, Opened):
                yield path, found


def member(group: Any, link: bytes, file_name: str, path: str) -> Any:
    """What a hard link leads to, unless that is a dataset whose data is elsewhere."""
    if not isinstance(found := h5py.h5o.open(group, link), h5py.h5d.DatasetID):
        return found
    properties = found.get_create_plist()
    if properties.get_layout() == h5py.h5d.VIRTUAL:
        raise _outside(file_name, path, "a virtual dataset")
    if properties.get_external_count():
        raise _outside(file_name, path, "in external storage")
    return Opened(found, properties)


def attribute(root: Any, name: str) -> list[Any]:
    """Its values, if it is there and is a short list or a single one. Quicker than `attrs`."""
    if not h5py.h5a.exists(root.id, name.encode()):
        return []
    found = h5py.h5a.open(root.id, name.encode())
    if (shape := found.shape) is None or len(shape) > 1 or sum(shape) > MOST_OBJECTS:
        return []
    found.read(values := np.zeros(shape, found.dtype))
    return values.ravel().tolist()


def text(root: Any, name: str) -> str:
    value = values[0] if len(values := attribute(root, name)) == 1 else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _outside(file_name: str, path: str, what: str) -> FormatError:
    return FormatError(
        f"{file_name} is refused: {excerpt(path)} is {what}, "
        "and a library must hold all of its data itself"
    )
