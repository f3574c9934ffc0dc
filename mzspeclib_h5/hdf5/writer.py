"""Writes an HDF5 library. Batches are prepared and chunks compressed on all cores, and everything
that decides where a byte goes happens in order, so the file is the same for any number of threads.
"""

import zlib
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple

import hdf5plugin
import numpy as np

from ..errors import FormatError
from ..model.attributes import Attribute
from ..model.batch import Batch, Stream
from ..model.building import BatchBuilder
from ..model.inheritance import Header, Kind
from ..model.ragged import Array
from ..standards import terms
from ..system.threads import ordered_map
from ..version import VERSION
from . import chunks, layout, locks
from .encoding import Encoder, Prepared, prepare
from .index_building import IndexBuilder, Indexed, indexed
from .sink import Sink, new_file

_INDEX_ROWS = 1 << 18  # compressed in one go


class _Run(NamedTuple):
    """Whole chunks of one table."""

    table: str
    start: int
    rows: Array
    length: int  # of the table, once these are in it


def write(stream: Stream, file: IO[bytes], portable: bool) -> None:
    writer = Hdf5Writer(file, stream.header, portable)
    try:
        writer.write(stream.batches)
        writer.finish()
    finally:
        writer.close()


class Hdf5Writer:
    def __init__(self, file: IO[bytes], header: Header, portable: bool) -> None:
        self._header, self._portable = header, portable
        self._encoder, self._indexes = Encoder(portable), IndexBuilder()
        self._tails = {name: _Tail(name, portable) for name in layout.TABLES}
        header_rows = self._encoder.rows(prepare(_header_batch(header), portable), layout.HEADER)
        self._batches = 0
        self._sink = Sink(file)
        with locks.HDF5:
            self._file = new_file(self._sink)
            self.close = locks.Closer(self, self._sink.detach, self._file.close)
            self._datasets = {name: self._create(tail) for name, tail in self._tails.items()}
            self._describe()
        try:
            self._store([self._header_runs(header_rows)])
        except BaseException:
            self.close()
            raise

    def write(self, batches: Iterable[Batch]) -> None:
        self._store(map(self._append, ordered_map(self._prepare, batches, share=0.5)))

    def finish(self) -> None:
        self._store(self._last_runs())
        with locks.HDF5:
            crcs = [tail.crc for tail in self._tails.values()]
            self._file.attrs.modify("crc32", np.array(crcs, "<u4"))
            self._file.close()
        self._sink.check()

    def _create(self, tail: "_Tail") -> Any:
        compression = (
            {"compression": "gzip", "compression_opts": chunks.DEFLATE_LEVEL}
            if self._portable
            else hdf5plugin.Zstd(chunks.ZSTD_LEVEL)
        )
        return self._file.create_dataset(
            tail.name,
            shape=(0,),
            maxshape=(None,),
            dtype=tail.dtype,
            chunks=(tail.chunk_rows,),
            shuffle=tail.dtype.itemsize > 1,
            fletcher32=True,
            track_times=False,
            **compression,
        ).id

    def _describe(self) -> None:
        for name, text in {
            "format": layout.FORMAT,
            "version": f"{layout.MAJOR}.{layout.MINOR}",
            "profile": "portable" if self._portable else "compact",
            "software": f"mzspeclib-h5 {VERSION}",
        }.items():
            self._file.attrs[name] = np.bytes_(text)
        self._file.attrs["crc32"] = np.zeros(len(layout.TABLES), "<u4")

    def _header_runs(self, rows: dict[str, Array]) -> list[_Run]:
        runs = self._runs(rows) + self._runs(self._encoder.last_rows(f"{layout.HEADER}/entries"))
        tails = (self._tails[name] for name in rows if name.startswith(layout.HEADER))
        return runs + [run for tail in tails for run in tail.close()]

    def _prepare(self, batch: Batch) -> tuple[Prepared, Indexed | None]:
        return prepare(batch, self._portable), indexed(batch, self._header)

    def _append(self, work: tuple[Prepared, Indexed | None]) -> list[_Run]:
        prepared, found = work
        group = layout.SPECTRA if prepared.batch.kind == Kind.SPECTRUM else layout.CLUSTERS
        self._indexes.add(prepared.batch.keys, found)
        rows = self._encoder.rows(prepared, group)
        if self._encoder.lengths[f"{group}/entries"] > layout.MOST_ENTRIES:
            raise FormatError(f"a library holds at most {layout.MOST_ENTRIES:,} {group}: split it")
        runs = self._runs(rows)
        # No entry can be read without its terms and words. Storing those that are known after
        # batch 1, 2, 4, ... lets a file that is cut short be salvaged.
        self._batches += 1
        if self._batches.bit_count() == 1:
            runs += self._tails[layout.TERMS].pad() + self._tails[layout.WORDS].pad()
        return sorted(runs, key=lambda run: run.table not in (layout.TERMS, layout.WORDS))

    def _runs(self, tables: dict[str, Array]) -> list[_Run]:
        return [run for name, rows in tables.items() for run in self._tails[name].append(rows)]

    def _last_runs(self) -> Iterator[list[_Run]]:
        yield self._runs(
            self._encoder.last_rows("clusters/entries", "spectra/entries", "peaks/lists")
        )
        yield [run for tail in self._tails.values() for run in tail.close()]
        for name, rows in self._indexes.tables():
            for start in range(0, len(rows), _INDEX_ROWS):
                yield self._runs({name: rows[start : start + _INDEX_ROWS].copy()})
            yield self._tails[name].close()
            del rows

    def _store(self, work: Iterable[list[_Run]]) -> None:
        for compressed in ordered_map(self._compress, work, share=0.5):
            with locks.HDF5:
                for run, pieces in compressed:
                    dataset, step = self._datasets[run.table], self._tails[run.table].chunk_rows
                    dataset.set_extent((run.length,))
                    for index, piece in enumerate(pieces):
                        dataset.write_direct_chunk((run.start + index * step,), piece)
            self._sink.check()

    def _compress(self, runs: list[_Run]) -> list[tuple[_Run, list[bytes]]]:
        return [
            (run, chunks.encode(run.rows, self._tails[run.table].chunk_rows, self._portable))
            for run in runs
        ]


class _Tail:
    """The end of a table: the rows that do not fill a chunk yet."""

    def __init__(self, name: str, portable: bool) -> None:
        self.name = name
        self.dtype, self.chunk_rows, _ = layout.TABLES[name]
        if portable and self.dtype == layout.CODED:
            self.dtype = layout.PLAIN
        self.crc = 0
        self._start, self._rows = 0, np.zeros(0, self.dtype)

    def append(self, rows: Array) -> list[_Run]:
        if not len(rows):
            return []
        rows = np.ascontiguousarray(rows, self.dtype).view(np.uint8)
        self.crc = zlib.crc32(rows.data, self.crc)
        rows = np.concatenate([self._rows.view(np.uint8), rows]).view(self.dtype)
        whole = len(rows) - len(rows) % self.chunk_rows
        run = _Run(self.name, self._start, rows[:whole], self._start + whole)
        self._start, self._rows = run.length, rows[whole:].copy()
        return [run] if whole else []

    def pad(self) -> list[_Run]:
        """Fill the chunk with zeros that are part of the table."""
        return self.append(np.zeros(-len(self._rows) % self.chunk_rows, self.dtype))

    def close(self) -> list[_Run]:
        """End the table here."""
        length, crc = self._start + len(self._rows), self.crc
        runs = self.pad()
        self.crc = crc
        return [run._replace(length=length) for run in runs]


def _header_batch(header: Header) -> Batch:
    """The library's attributes as one entry, and each set as another that starts with its name."""
    builder = BatchBuilder(Kind.LIBRARY)
    builder.add(0, [(Kind.LIBRARY, 0, header.attributes)])
    for key, ((kind, name), attributes) in enumerate(header.sets.items(), 1):
        title = Attribute(terms.SET_NAME, "library attribute set name", name)
        builder.add(key, [(kind, 0, [title, *attributes])])
    return builder.finish()
