"""Writes an HDF5 library. Batches are prepared and chunks compressed on all cores, and everything
that decides where a byte goes happens in order, so the file is the same for any number of threads.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any, NamedTuple

import hdf5plugin
import numpy as np

from ..errors import FormatError
from ..kernels.checksums import crc32
from ..model.attributes import Attribute
from ..model.batch import Batch, Stream
from ..model.building import BatchBuilder
from ..model.inheritance import Header, Kind
from ..model.ragged import Array
from ..standards import terms
from ..system.threads import ordered_map
from ..version import VERSION
from . import chunks, descriptions, layout, locks
from .encoding import Encoder, Prepared, prepare
from .index_building import IndexBuilder, Indexed, indexed
from .sink import Sink, new_file
from .storage import SAMPLE_BYTES, Profile

_INDEX_ROWS = 1 << 18  # compressed in one go


class _Run(NamedTuple):
    """Whole chunks of one table."""

    table: str
    start: int
    rows: Array
    length: int  # of the table, once these are in it


def write(stream: Stream, file: IO[bytes], portable: bool, smallest: bool = False) -> None:
    writer = Hdf5Writer(file, stream.header, Profile(portable, smallest))
    try:
        writer.finish(stream.batches)
    finally:
        writer.close()


class Hdf5Writer:
    def __init__(self, file: IO[bytes], header: Header, profile: Profile) -> None:
        self._header, self._profile, self._portable = header, profile, profile.portable
        self._encoder, self._indexes = Encoder(self._portable), IndexBuilder()
        self._tails = {name: _Tail(name, profile) for name in layout.TABLES}
        # The datasets are created once enough rows are waiting to choose their filters by.
        self._waiting = [self._header_runs()]
        self._filters: dict[str, chunks.Filters] = {}
        self._datasets: dict[str, Any] = {}
        self._batches = 0
        self._sink = Sink(file)
        with locks.HDF5:
            self._file = new_file(self._sink)
            self.close = locks.Closer(self, self._sink.detach, self._file.close)
            self._describe()

    def write(self, batches: Iterable[Batch]) -> None:
        self._store(self._runs_of(batches))

    def finish(self, batches: Iterable[Batch] = ()) -> None:
        """The last of these batches are compressed while the indexes are sorted."""
        self._store(chain(self._runs_of(batches), self._last_runs()))
        if not self._datasets:
            self._create_datasets(is_all=True)
            self._store([[]])
        with locks.HDF5:
            crcs = [tail.crc for tail in self._tails.values()]
            self._file.attrs.modify("crc32", np.array(crcs, "<u4"))
            self._file.close()
        self._sink.check()

    def _create_datasets(self, is_all: bool) -> None:
        def choose(tail: _Tail) -> chunks.Filters:
            runs = [run.rows for runs in self._waiting for run in runs if run.table == tail.name]
            sample = np.concatenate([rows.view(np.uint8) for rows in (*runs, tail.rows)])
            return self._profile.filters(
                sample.view(tail.dtype)[: tail.length], tail.chunk_rows, is_all
            )

        chosen = ordered_map(choose, self._tails.values(), share=len(self._tails))  # all at once
        self._filters = dict(zip(self._tails, chosen, strict=True))
        with locks.HDF5:
            self._datasets = {name: self._create(tail) for name, tail in self._tails.items()}

    def _create(self, tail: "_Tail") -> Any:
        filters = self._filters[tail.name]
        compression = (
            {"compression": "gzip", "compression_opts": filters.level}
            if filters.deflate
            else hdf5plugin.Zstd(filters.level)
        )
        dataset = self._file.create_dataset(
            tail.name,
            shape=(0,),
            maxshape=(None,),
            dtype=tail.dtype,
            chunks=(tail.chunk_rows,),
            shuffle=filters.shuffle,
            fletcher32=True,
            track_times=False,
            **compression,
        )
        # Set before anything else is stored, they extend the header, which is then one read.
        _set_texts(dataset, descriptions.of_table(tail.name, tail.dtype))
        return dataset.id

    def _describe(self) -> None:
        texts = {
            "format": layout.FORMAT,
            "version": f"{layout.MAJOR}.{layout.MINOR}",
            "profile": "portable" if self._portable else "compact",
            "software": f"mzspeclib-h5 {VERSION}",
            "description": descriptions.ROOT,
        }
        _set_texts(self._file, texts)
        self._file.attrs["crc32"] = np.zeros(len(layout.TABLES), "<u4")

    def _header_runs(self) -> list[_Run]:
        prepared = prepare(_header_batch(self._header), self._portable)
        rows = self._encoder.rows(prepared, layout.HEADER)
        runs = self._runs(rows) + self._runs(self._encoder.last_rows(f"{layout.HEADER}/entries"))
        tails = (self._tails[name] for name in rows if name.startswith(layout.HEADER))
        return runs + [run for tail in tails for run in tail.close()]

    def _runs_of(self, batches: Iterable[Batch]) -> Iterator[list[_Run]]:
        return map(self._append, ordered_map(self._prepare, batches, share=0.5))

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
        """Small runs wait for a large one, or they would take its place among the few in work."""
        ends = self._encoder.last_rows("clusters/entries", "spectra/entries", "peaks/lists")
        runs = self._runs(ends) + [run for tail in self._tails.values() for run in tail.close()]
        for name, rows in self._indexes.tables():
            for start in range(0, len(rows), _INDEX_ROWS):
                yield runs + self._runs({name: rows[start : start + _INDEX_ROWS].copy()})
                runs = []
            runs += self._tails[name].close()
            del rows
        yield runs

    def _store(self, work: Iterable[list[_Run]]) -> None:
        for compressed in ordered_map(self._compress, self._when_ready(work), share=0.5):
            with locks.HDF5:
                for run, pieces in compressed:
                    dataset, step = self._datasets[run.table], self._tails[run.table].chunk_rows
                    dataset.set_extent((run.length,))
                    for index, piece in enumerate(pieces):
                        dataset.write_direct_chunk((run.start + index * step,), piece)
            self._sink.check()

    def _when_ready(self, work: Iterable[list[_Run]]) -> Iterator[list[_Run]]:
        for runs in work:
            self._waiting.append(runs)
            size = sum(run.rows.nbytes for waiting in self._waiting for run in waiting)
            if not self._datasets and size >= SAMPLE_BYTES:
                self._create_datasets(is_all=False)
            while self._datasets and self._waiting:
                yield self._waiting.pop(0)

    def _compress(self, runs: list[_Run]) -> list[tuple[_Run, list[bytes]]]:
        return [
            (
                run,
                chunks.encode(
                    run.rows, self._tails[run.table].chunk_rows, self._filters[run.table]
                ),
            )
            for run in runs
        ]


class _Tail:
    """The end of a table: the rows that do not fill a chunk yet."""

    def __init__(self, name: str, profile: Profile) -> None:
        self.name = name
        self.dtype, self.chunk_rows = layout.TABLES[name].dtype, profile.chunk_rows(name)
        if profile.portable and self.dtype == layout.CODED:
            self.dtype = layout.PLAIN
        self.crc = self.length = 0
        self._start, self.rows = 0, np.zeros(0, self.dtype)

    def append(self, rows: Array) -> list[_Run]:
        if not len(rows):
            return []
        self.length += len(rows)
        rows = np.ascontiguousarray(rows, self.dtype).view(np.uint8)
        self.crc = crc32(rows, self.crc)
        rows = np.concatenate([self.rows.view(np.uint8), rows]).view(self.dtype)
        whole = len(rows) - len(rows) % self.chunk_rows
        run = _Run(self.name, self._start, rows[:whole], self._start + whole)
        self._start, self.rows = run.length, rows[whole:].copy()
        return [run] if whole else []

    def pad(self) -> list[_Run]:
        """Fill the chunk with zeros that are part of the table."""
        return self.append(np.zeros(-len(self.rows) % self.chunk_rows, self.dtype))

    def close(self) -> list[_Run]:
        """End the table here."""
        length, crc = self._start + len(self.rows), self.crc
        runs = self.pad()
        self.length, self.crc = length, crc
        return [run._replace(length=length) for run in runs]


def _set_texts(member: Any, attributes: dict[str, str]) -> None:
    for name, text in attributes.items():
        member.attrs[name] = np.bytes_(text)


def _header_batch(header: Header) -> Batch:
    """The library's attributes as one entry, and each set as another that starts with its name."""
    builder = BatchBuilder(Kind.LIBRARY)
    builder.add(0, [(Kind.LIBRARY, 0, header.attributes)])
    for key, ((kind, name), attributes) in enumerate(header.sets.items(), 1):
        title = Attribute(terms.SET_NAME, "library attribute set name", name)
        builder.add(key, [(kind, 0, [title, *attributes])])
    return builder.finish()
