"""An HDF5 library as a source like any other, so that it too may be compressed or piped."""

from collections.abc import Iterator

from ..hdf5 import scanning
from ..hdf5.container import Container, Purpose
from ..hdf5.reader import Reader
from ..hdf5.salvage import Salvager
from ..model.batch import Batch, Stream
from ..model.inheritance import Kind
from .source import Source


def read(source: Source) -> Stream:
    return scanning.stream(_open(source, "read"), source.progress)


def salvage(source: Source) -> Stream:
    """The entries that are whole. The rest are listed as warnings."""
    reader = _open(source, "salvage")

    def batches() -> Iterator[Batch]:
        for kind in (Kind.CLUSTER, Kind.SPECTRUM):
            salvager = Salvager(reader, kind)
            yield from salvager.batches()
            if salvager.lost:
                source.notes.lose(f"{source.name} is damaged; lost {salvager.describe_loss()}")
        for fault in reader.container.faults:
            source.notes.add(f"{source.name} is damaged: {fault}")

    return Stream(reader.header, batches())


def _open(source: Source, purpose: Purpose) -> Reader:
    container = Container(source.path or source.binary(), 16 << 20, purpose, source.name)
    source.on_close(container.close)
    return Reader(container)
