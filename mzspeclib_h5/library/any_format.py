"""Random access to a library in any readable format."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..errors import NoRangesError, Notes, storage_error
from ..hdf5.container import Container, NotHdf5Error, Purpose
from ..system.locations import Location, is_device
from ..system.pipes import is_pipe


@contextmanager
def as_hdf5(
    location: Location, notes: Notes, encoding: str | None = None, purpose: Purpose = "read"
) -> Iterator[tuple[Container, bool]]:
    """The library, and whether it is a temporary conversion of one in another format."""
    with ExitStack() as stack:
        container, is_converted = None, False
        with suppress(NotHdf5Error, NoRangesError):
            container = None if _comes_once(location) else Container(location, purpose=purpose)
        if container is None:
            container, is_converted = _through_a_source(location, notes, encoding, purpose, stack)
        stack.callback(container.close)
        yield container, is_converted


def _comes_once(location: Location) -> bool:
    if isinstance(location, str | os.PathLike):
        return location == "-" or is_device(location)
    return is_pipe(location)


def _through_a_source(
    location: Location, notes: Notes, encoding: str | None, purpose: Purpose, stack: ExitStack
) -> tuple[Container, bool]:
    from ..formats import registry
    from ..formats.input_checks import checked
    from ..formats.source import Source
    from ..hdf5 import writer

    if not isinstance(location, str | os.PathLike) and not _comes_once(location):
        location.seek(0)
    source = stack.enter_context(Source(location, notes, encoding))
    if source.is_hdf5:  # compressed, in a pipe, or on a server without ranges
        return Container(source.binary(), purpose=purpose, name=source.name), False
    if purpose != "read":
        raise NotHdf5Error(
            f"{source.name} is no HDF5 library, so it has no checksums to verify: convert it "
            "first, or check its content with `validate`"
        )
    try:
        file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        writer.write(checked(registry.read(source), source.name, notes), file, portable=False)
    except OSError as error:
        raise storage_error("write", f"a temporary copy of {source.name}", error) from error
    return Container(file, name=source.name), True
