"""What can go wrong, and how we say so."""

import importlib
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType


class MzSpecLibError(Exception):
    """The base class of the errors that this package raises."""


class FormatError(MzSpecLibError, ValueError):
    """The input is malformed, past a limit, or not a library at all."""


class DuplicateKeyError(FormatError):
    """Two spectra, or two clusters, have the same key. `renumber=True` gives them new keys."""


class MissingKeyError(MzSpecLibError, KeyError):
    """The library has no entry with the key `args[0]`."""

    def __str__(self) -> str:
        return str(self.args[-1])


class DamagedFileError(MzSpecLibError):
    """An HDF5 library fails a checksum or contradicts itself. `salvage=True` may recover some."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.cause = cause

    def __str__(self) -> str:
        return (
            f"{self.args[0]} is damaged: {self.cause}. "
            "Get a sound copy, or recover what is whole with `convert --salvage`"
        )


class VersionError(MzSpecLibError):
    """The file needs a newer release of this package."""


class FileChangedError(MzSpecLibError):
    """A file has changed behind its URL, since its library was pickled, or while it was read."""


class ClosedError(MzSpecLibError, ValueError):
    """The library or writer has been closed."""


class StorageError(MzSpecLibError, OSError):
    """A file can't be read or written, as when a disk is full or a request fails.

    Where that fits, it is also a `FileNotFoundError` or a `FileExistsError`.
    """


class MissingFileError(StorageError, FileNotFoundError):
    """There is no such file."""


class NoRangesError(StorageError):
    """A server gives its file only as a whole."""


class TargetExistsError(StorageError, FileExistsError):
    """The target exists and `force` was not given."""


class MissingExtraError(MzSpecLibError, ImportError):
    """The call needs an optional dependency."""


class UsageError(MzSpecLibError, ValueError):
    """The arguments of a call make no sense, whatever the files hold."""


class MzSpecLibWarning(UserWarning):
    """Something is odd, or can't be carried into the target format, but the work went on."""


class Notes:
    """Collects the warnings of one run, to give each kind once with a count and a first place."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[int, str]] = {}
        self._lock = threading.Lock()
        self.losses: set[str] = set()

    def add(self, message: str, place: str = "", count: int = 1) -> None:
        """Count a warning. `message` is its kind, so what varies belongs in `place`."""
        with self._lock:
            before, first = self._seen.get(message, (0, place))
            self._seen[message] = before + count, first

    def lose(self, message: str, place: str = "", count: int = 1) -> None:
        """Count a warning that part of a source was not read, so that no archive replaces it."""
        self.add(message, place, count)
        self.losses.add(message)

    def warn(self) -> None:
        """Issue what has been collected, and forget it."""
        seen, self._seen = self._seen, {}
        for message, (count, place) in seen.items():
            if place:
                message += f" ({place})" if count == 1 else f" ({count:,} times, first at {place})"
            warnings.warn(message, MzSpecLibWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[Notes]:
    """Notes that become warnings when the work has succeeded."""
    notes = Notes()
    yield notes
    notes.warn()


def storage_error(action: str, name: str, error: OSError) -> StorageError:
    """Our form of an operating system error: "cannot <action> <name>: <cause>"."""
    if isinstance(error, StorageError):
        ours = type(error)(*error.args)
    else:
        kind = MissingFileError if isinstance(error, FileNotFoundError) else StorageError
        cause = error.strerror or ("No such file" if kind is MissingFileError else str(error))
        ours = kind(f"cannot {action} {name}: {cause}")
    ours.errno = error.errno
    return ours


@contextmanager
def on_failure(undo: Callable[[BaseException], None]) -> Iterator[None]:
    """Call `undo` with whatever ends the block early, Ctrl-C too, and then raise that."""
    try:
        yield
    except BaseException as error:
        undo(error)
        raise


def excerpt(text: str | bytes, width: int = 60) -> str:
    """Text from a file, quoted, shortened and safe to print in a message."""
    if isinstance(text, bytes):
        text = text[: 4 * width + 4].decode(errors="replace")
    return repr(text if len(text) <= width else text[:width] + "...")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the extra '{extra}' ({error}): pip install 'mzspeclib-h5[{extra}]'"
        ) from error
