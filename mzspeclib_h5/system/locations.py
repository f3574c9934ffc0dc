"""Where libraries live: paths, URLs, pipes and file objects."""

import os
import re
import stat
from typing import IO, TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    pass


Location: TypeAlias = str | os.PathLike[str] | IO[bytes]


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
