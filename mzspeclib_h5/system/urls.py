"""Reading a URL: through passing failures, from one version of the file, showing no secret."""

import errno
import io
import os
import re
import time
import zlib
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

from ..errors import (
    ClosedError,
    FileChangedError,
    MissingFileError,
    MzSpecLibError,
    NoRangesError,
    StorageError,
    UsageError,
)
from .backends import Answer, FileSystem, Http, StatusError, backend_for
from .locations import name_of, options_of

PAUSES = (0.25, 0.5, 1.0, 2.0)  # seconds, before each further try
_LONGEST_PAUSE = 30.0  # that a server may ask for
_HEAD_BYTES = 1 << 17  # enough to tell the format, after which the rest may not be wanted


class Remote:
    """The file at a URL. Threads and forked processes may share it."""

    def __init__(self, url: str) -> None:
        self.name = name_of(url)
        self.size: int | None = None  # these two are known after the first answer
        self.has_ranges = False
        self._url, self._is_closed = url, False
        self._first: Answer | None = None
        self._backends: dict[int, Http | FileSystem] = {}  # by process: a fork shares no connection

    def close(self) -> None:
        self._is_closed = True
        if backend := self._backends.pop(os.getpid(), None):
            backend.close()

    def read(self, start: int, stop: int) -> bytes:
        """These bytes, or as many as the file has."""
        stop = stop if self.size is None else min(stop, self.size)
        return b"".join(self._retried(_Transfer(start, stop))) if start < stop else b""

    def stream(self) -> Generator[bytes, None, None]:
        """The whole file in pieces. The server need not honour ranges, nor know the length."""
        transfer = _Transfer(0, _HEAD_BYTES, takes_whole=True)
        yield from self._retried(transfer)
        if transfer.position == transfer.stop != self.size:
            transfer.stop, transfer.is_done = None, False
            yield from self._retried(transfer)
        # A file that is overwritten during an answer leaves no trace in it, but has a new ETag.
        if self._first and self._first.has_etag:
            with suppress(StorageError):  # a URL may have expired by now
                list(self._retried(_Transfer(0, 1), pauses=()))

    def _retried(
        self, transfer: "_Transfer", pauses: tuple[float, ...] | None = None
    ) -> Iterator[bytes]:
        pauses, failures = PAUSES if pauses is None else pauses, 0
        while not transfer.is_done:
            before = transfer.position
            try:
                yield from self._attempt(transfer)
                continue
            except MzSpecLibError:
                raise
            except Exception as error:  # every backend has errors of its own
                failures = 1 if transfer.position > before else failures + 1
                pause, failure = _pause_after(error, failures, pauses), self._explained(error)
            if pause is None:
                raise failure  # out here it has no context, which could show a secret
            time.sleep(pause)

    def _attempt(self, transfer: "_Transfer") -> Iterator[bytes]:
        """One request for what is left of the transfer, which a server may answer in part."""
        start = transfer.position
        try:
            with self._backend().request(start, transfer.stop) as answer:
                self._hold_to_first(answer)
                yield from self._rest_of(transfer, answer)
        except StatusError as error:
            if error.status != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                raise
            self.size = start if self.size is None else self.size  # the file ends there
        else:
            if answer.is_part and transfer.position > start and transfer.position != self.size:
                return
        if not transfer.is_done and self.size not in (None, transfer.position):
            raise self._changed()
        transfer.is_done = True

    def _rest_of(self, transfer: "_Transfer", answer: Answer) -> Iterator[bytes]:
        if answer.is_part:
            yield from transfer.taken(answer.body)
            return
        if transfer.takes_whole:
            transfer.stop = None
        elif transfer.start:
            raise no_ranges(self.name)
        repeated, crc = transfer.position, 0  # the start comes again, and has to be the same
        for piece in answer.body:
            crc, left = zlib.crc32(piece[:repeated], crc), max(repeated - len(piece), 0)
            if repeated and not left and crc != transfer.crc:
                raise self._changed()
            if len(piece) > repeated:
                yield from transfer.taken(iter([piece[repeated:]]))
            if transfer.is_done:
                return
            repeated = left
        if repeated:
            raise self._changed()

    def _hold_to_first(self, answer: Answer) -> None:
        if self._first is None:
            self._first, self.size, self.has_ranges = answer, answer.size, answer.is_part
        for first, now in ((self.size, answer.size), (self._first.tag, answer.tag)):
            if None not in (first, now) and first != now:
                raise self._changed()

    def _backend(self) -> Http | FileSystem:
        if self._is_closed:
            raise ClosedError(f"{self.name} is closed")
        if (process := os.getpid()) not in self._backends:
            backend = backend_for(str(self._url), options_of(self._url))
            if self._backends.setdefault(process, backend) is not backend:  # another thread's
                backend.close()
        return self._backends[process]

    def _changed(self) -> FileChangedError:
        return FileChangedError(f"{self.name} has changed since it was opened: open it again")

    def _explained(self, error: Exception) -> MzSpecLibError:
        is_missing = isinstance(error, FileNotFoundError)
        if isinstance(error, StatusError):
            is_missing = error.status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
            cause = _status_in_words(error.status)
        elif isinstance(error, TimeoutError):
            cause = "the server did not answer in time"
        else:
            cause = "No such file" if is_missing else getattr(error, "strerror", None) or str(error)
            cause = _without_secrets(cause or type(error).__name__, self._url)
        if isinstance(error, TypeError) and options_of(self._url):
            return UsageError(
                f"the storage options do not suit {self.name} ({cause}). They are fsspec's: "
                'headers, for one, go in {"headers": {...}}'
            )
        ours = (MissingFileError if is_missing else StorageError)(
            f"cannot read {self.name}: {cause}"
        )
        ours.errno = errno.ENOENT if is_missing else None
        return ours


class _Transfer:
    """How far the bytes from `start` to `stop` have come, over however many requests."""

    def __init__(self, start: int, stop: int | None, takes_whole: bool = False) -> None:
        self.start, self.stop, self.takes_whole = start, stop, takes_whole
        self.position, self.crc, self.is_done = start, 0, False

    def taken(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        for piece in pieces:
            piece = piece if self.stop is None else piece[: self.stop - self.position]
            self.position += len(piece)
            self.crc, self.is_done = zlib.crc32(piece, self.crc), self.position == self.stop
            yield piece
            if self.is_done:
                return


class Download(io.RawIOBase):
    """A URL as a pipe."""

    def __init__(self, url: str) -> None:
        self.remote = Remote(url)
        self._pieces, self._rest = self.remote.stream(), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(filter(None, self._pieces), b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def close(self) -> None:
        with suppress(ValueError):  # another thread is still waiting for a piece
            self._pieces.close()
        self.remote.close()
        super().close()


def no_ranges(name: str) -> NoRangesError:
    return NoRangesError(
        f"cannot read {name} in parts, as its server does not honour range requests: "
        "download it, or copy it with `convert`"
    )


def _pause_after(error: Exception, failures: int, pauses: tuple[float, ...]) -> float | None:
    """The seconds to wait before another try, if there is a point in one."""
    if failures > len(pauses) or (isinstance(error, TimeoutError) and failures > 1):
        return None
    if isinstance(error, StatusError) and (error.status in (408, 429) or error.status >= 500):
        return max(pauses[failures - 1], min(error.retry_after, _LONGEST_PAUSE))
    return pauses[failures - 1] if isinstance(error, ConnectionError | TimeoutError) else None


def _status_in_words(status: int) -> str:
    """Not in the server's own words, which may quote the request."""
    phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
    advice = ": check the URL's signature, or the storage options" * (status in (401, 403))
    return f"the server answers {status}{phrase}{advice}"


def _without_secrets(text: str, url: str) -> str:
    """Another program's message, less the URL's user, password and query, and the options."""
    given = re.findall(r"(?<=://)[^/]*(?=@)|(?<=\?).*", url) + list(_strings_in(options_of(url)))
    given += map(unquote, given[:])
    secrets = {*given, *(part for whole in given for part in re.split(r"[\s&=:]", whole))}
    text = re.sub(r"\w+://[^\s'\"]+", lambda found: name_of(found[0]), text)
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
    return text


def _strings_in(value: object) -> Iterator[str]:
    if isinstance(value, str | bytes):
        yield os.fsdecode(value)
    elif isinstance(value, Mapping | list | tuple):
        for member in value.values() if isinstance(value, Mapping) else value:
            yield from _strings_in(member)
