"""Reading a URL."""

from typing import IO, TYPE_CHECKING, Any

from ..errors import StorageError, import_extra, storage_error

if TYPE_CHECKING:
    pass
from .locations import name_of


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
