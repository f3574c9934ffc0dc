"""Pipes, and how Windows disguises them."""

import errno
import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from ..errors import MzSpecLibError

_READ_BYTES = 1 << 16


def is_pipe(file: IO[Any]) -> bool:
    """By what it is, and not by what it says: on Windows a pipe accepts a seek, and stays put."""
    try:
        mode = os.fstat(file.fileno()).st_mode
    except (AttributeError, OSError, ValueError):  # it is no file of the system's
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


@contextmanager
def broken_pipe_named(file: IO[Any]) -> Iterator[None]:
    """On Windows, writing to a pipe that its reader has closed fails with EINVAL, not EPIPE."""
    try:
        yield
    except OSError as error:
        is_bare = not isinstance(error, MzSpecLibError) and error.filename is None
        if error.errno == errno.EINVAL and is_bare and is_pipe(file):
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


class Replay:
    """Lets the start of a pipe be read again, for as long as it is `recording`."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.recording = True
        self.total = 0
        self._pipe = pipe
        self._recorded = io.BytesIO()

    def again(self) -> Any:
        assert self.recording, "a pipe is read twice without keep()"
        self._recorded.seek(0)
        return self

    def read(self, size: int) -> bytes:
        parts = [self._recorded.read(size)]
        size -= len(parts[0])
        # One system call at a time, so that a signal is handled even if the pipe then stalls.
        read = getattr(self._pipe, "read1", self._pipe.read)
        while size > 0 and (fresh := read(min(size, _READ_BYTES))):
            self.total += len(fresh)
            size -= len(fresh)
            parts.append(fresh)
            if self.recording:
                self._recorded.write(fresh)
        return b"".join(parts)

    def seekable(self) -> bool:
        return False
