"""Where libraries live: paths, URLs, pipes and file objects."""

import os
import re
import stat
from collections.abc import Mapping
from typing import IO, Any, TypeAlias

from ..errors import UsageError

Location: TypeAlias = str | os.PathLike[str] | IO[bytes]
StorageOptions: TypeAlias = Mapping[str, Any] | None


class Url(str):
    """A URL that carries its storage options wherever it goes, pickles too, and shows no secret."""

    options: Mapping[str, Any]

    def __repr__(self) -> str:
        return repr(name_of(self))


def with_options(location: Location, options: StorageOptions) -> Location:
    """Only a URL has a use for them, so one call may mix URLs and paths."""
    if not isinstance(options, Mapping | None):
        raise UsageError(f"storage_options must be a dict, not a {type(options).__name__}")
    if not is_url(location):
        return location
    url = Url(location)
    url.options = options_of(location) if options is None else dict(options)
    return url


def options_of(location: Location) -> Mapping[str, Any]:
    return location.options if isinstance(location, Url) else {}


def is_url(location: object) -> bool:
    return isinstance(location, str) and bool(
        re.match(r"(?i)([a-z][\w+.-]+::)*[a-z][\w+.-]+://", location)
    )


def name_of(location: Location, pipe: str = "-") -> str:
    """What messages call a location. A URL loses its password and query, which may be secret."""
    if is_url(location):
        return re.sub(r"(?s)(?<=://)[^/]*@|\?.*", "", str(location))
    if isinstance(location, str | os.PathLike):
        return pipe if location == "-" else os.fspath(location)
    name = getattr(location, "name", None)
    return name_of(name) if isinstance(name, str) else "the file object"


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
