"""The target of an operation."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO

from ..errors import Notes, UsageError, storage_error
from ..formats import registry
from ..formats.compression import COMPRESSORS
from ..formats.engines import Engine
from ..model.batch import Stream
from ..system.locations import Location, is_device, is_url, name_of, same_file
from ..system.pipes import broken_pipe_named
from ..system.safe_writing import replacing


class Output:
    """Where a library goes and in what form. A call that makes no sense fails before any work."""

    def __init__(
        self,
        target: Location,
        to: str | None,
        force: bool,
        portable: bool,
        sources: Sequence[Location],
        smallest: bool = False,
        engine: Engine | None = None,
    ) -> None:
        self._target, self._force, self._portable = target, force, portable
        self._smallest, self._engine = smallest, engine
        self._name = name_of(target, pipe="standard output")
        self.format, self._compression = registry.target_format(name_of(target), to)
        if portable and self.format != "hdf5":
            raise UsageError(f"only HDF5 has a portable profile, and the target is {self.format}")
        if smallest and self.format != "hdf5":
            raise UsageError(f"smallest is a way to write HDF5, and the target is {self.format}")
        if engine:
            engine.check(self.format)
        if is_url(target):
            raise UsageError(f"{self._name} is a URL: write to a local file, and upload that")
        if any(same_file(source, target) for source in sources):
            raise UsageError(f"{self._name} is both source and target: write to another name")

    @contextmanager
    def open(self, notes: Notes) -> Iterator[Callable[[Stream], None]]:
        """A function that writes the library. The target appears when the block has succeeded."""
        with ExitStack() as stack:
            file = stack.enter_context(self._file())
            if self._compression:
                file = stack.enter_context(COMPRESSORS[self._compression](file))
            yield lambda stream: self._write(stream, file, notes)

    def _write(self, stream: Stream, file: IO[bytes], notes: Notes) -> None:
        if self.format == "hdf5":
            from ..hdf5 import writer

            writer.write(stream, file, self._portable, self._smallest)
        else:
            registry.write(stream, file, notes, self.format, self._engine)

    @contextmanager
    def _file(self) -> Iterator[IO[bytes]]:
        target = self._target
        if isinstance(target, str | os.PathLike) and target != "-" and not is_device(target):
            with replacing(target, self._force) as file:
                yield file
            return
        try:
            with ExitStack() as stack:
                if isinstance(target, str | os.PathLike):
                    pipe = (
                        sys.stdout.buffer
                        if target == "-"
                        else stack.enter_context(open(target, "wb"))
                    )
                else:
                    pipe = target
                stack.enter_context(broken_pipe_named(pipe))
                if self.format == "hdf5":  # which is not written from front to back
                    with tempfile.TemporaryFile() as file:
                        yield file
                        file.seek(0)
                        shutil.copyfileobj(file, pipe)
                else:
                    yield pipe
                pipe.flush()
        except OSError as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise storage_error("write", self._name, error) from error
