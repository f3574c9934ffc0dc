"""Rows from a dataset. A page is a decoded chunk, seen as rows of bytes but still shuffled."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import h5py
import numpy as np
import zstandard

from ..errors import ClosedError, DamagedFileError, MzSpecLibError, storage_error
from ..model import ragged
from ..model.ragged import Array
from . import chunks, layout, locks
from .files import File

_PAGE_OVERHEAD = 400  # bytes of Python objects
_BULK_BYTES = 1 << 20  # decoded in one go
_NO_HEADER: Any = ()  # no bytes start with one of no prefixes
_OWN_PIPELINES = {
    (*shuffle, *compression, *check)
    for shuffle in ((), (chunks.SHUFFLE,))
    for compression in ((), (chunks.DEFLATE,), (chunks.ZSTD,))
    for check in ((), (chunks.FLETCHER32,))
}


class Cache:
    """Keeps the pages of all tables within a number of bytes, the oldest leaving first."""

    def __init__(self, limit: int) -> None:
        self.limit, self.size = limit, 0
        self._order: deque[tuple[dict[int, Array], int, int]] = deque()

    def add(self, pages: dict[int, Array], number: int, page: Array, size: int) -> None:
        with locks.CACHE:
            pages[number] = page
            self._order.append((pages, number, size))
            self.size += size
            while self.size > self.limit:
                pages, number, size = self._order.popleft()
                pages.pop(number, None)
                self.size -= size


@contextmanager
def hdf5_calls(file: File, what: str) -> Iterator[None]:
    """Hold the lock, and turn whatever h5py makes of a bad file into our error."""
    with locks.HDF5:
        try:
            yield
        except MzSpecLibError:
            raise
        except Exception as error:
            raise DamagedFileError(file.name, f"{what} can't be read ({error})") from error
        finally:
            failure, file.failure = file.failure, None
            if failure:  # whatever HDF5 made of the zeros that it got instead
                raise storage_error("read", file.name, failure) from failure


class Table:
    """A dataset of the layout. `strict` also checks what only other HDF5 readers would notice."""

    def __init__(self, file: File, name: str, dataset: Any, cache: Cache, strict: bool) -> None:
        self.file, self.name, self._dataset, self._cache = file, name, dataset, cache
        self.dtype, self.page_rows, self._resident = layout.TABLES[name]
        self.pages: dict[int, Array] = {}
        self.rows = 0
        self._strict = strict
        self._trusted = _NO_HEADER  # how a zstd frame that checks itself starts
        self._addresses: Sequence[int] = ()
        self._sizes: Sequence[int] = ()
        self._filters: tuple[int, ...] | None = None  # None: HDF5 has to decode it
        if dataset is not None:
            self._examine(dataset)
        self._page_bytes = self.page_rows * self.dtype.itemsize
        self._shape = self.page_rows, self.dtype.itemsize
        self._strides = self._strides_of(self._filters or ())
        # Listing every chunk's address pays only once enough of them have been asked of HDF5.
        self._lookups_left = self.page_count // 16

    @property
    def page_count(self) -> int:
        return -(-self.rows // self.page_rows)

    @property
    def stored_bytes(self) -> int:
        with hdf5_calls(self.file, self.name):
            return self._dataset.get_storage_size()

    def close(self) -> None:
        self._dataset, self._addresses = None, ()
        self.pages.clear()

    def damaged(self, cause: str) -> DamagedFileError:
        return DamagedFileError(self.file.name, f"{self.name} {cause}")

    def read(self, start: int, stop: int) -> bytes:
        """The rows of one entry."""
        number, first = divmod(start, self.page_rows)
        last = first + stop - start
        if 0 <= start < stop <= self.rows and last <= self.page_rows:
            page = self.pages.get(number)
            return (self._load(number) if page is None else page)[first:last].tobytes()
        self._check_span(start, stop)
        self._check_length(stop - start)
        cuts = [start, *range((number + 1) * self.page_rows, stop, self.page_rows), stop]
        return b"".join([self.read(low, high) for low, high in pairwise(cuts) if low < high])

    def slice(self, start: int, stop: int) -> Array:
        """A long run of rows, read past the cache."""
        self._check_span(start, stop)
        numbers = range(start // self.page_rows, -(-stop // self.page_rows) if start < stop else 0)
        groups = [self._as_rows(pages) for _, pages in self._bulk(numbers)]
        rows = (
            groups[0]
            if len(groups) == 1
            else np.concatenate([np.zeros((0, self._shape[1]), "u1"), *groups])
        )
        first = start % self.page_rows
        return rows[first : first + stop - start].view(self.dtype).ravel()

    def runs(self, offsets: Array) -> tuple[Array, Array]:
        """The rows of consecutive entries, and their offsets from 0."""
        self._check_runs(offsets[:-1], offsets[1:])
        return self.slice(int(offsets[0]), int(offsets[-1])), offsets - offsets[0]

    def slices(self) -> Iterator[Array]:
        """All rows, a bounded number at a time."""
        step = self.page_rows * max(_BULK_BYTES // self._page_bytes, 1)
        return (self.slice(at, min(at + step, self.rows)) for at in range(0, self.rows, step))

    def gather(self, starts: Array, stops: Array) -> Array:
        """The rows of ascending, disjoint ranges. Each page is decoded at most once."""
        if not len(starts):
            return np.zeros(0, self.dtype)
        self._check_runs(starts, stops)
        starts, stops = starts[stops > starts], stops[stops > starts]
        first, last = starts // self.page_rows, (stops - 1) // self.page_rows
        found = [np.zeros((0, self.dtype.itemsize), np.uint8)]
        for numbers, pages in self._bulk(
            np.unique(ragged.spans(first, last + 1)[0]).tolist(), True
        ):
            low, high = numbers[0] * self.page_rows, (numbers[-1] + 1) * self.page_rows
            inside = slice(np.searchsorted(stops, low, "right"), np.searchsorted(starts, high))
            begins, ends = np.maximum(starts[inside], low), np.minimum(stops[inside], high)
            page = begins // self.page_rows
            shift = (np.searchsorted(numbers, page) - page) * self.page_rows
            found.append(self._picked(pages, ragged.spans(begins + shift, ends + shift)[0]))
        return np.concatenate(found).view(self.dtype).ravel()

    def _check_runs(self, starts: Array, stops: Array) -> None:
        """Refuse entries' ranges that do not follow one another within this table."""
        if (stops < starts).any() or (starts[1:] < stops[:-1]).any():
            raise self.damaged("is given offsets that go backwards")
        if len(starts):
            self._check_span(starts[0], stops[-1])
            self._check_length(int((stops - starts).max()))

    def _check_length(self, rows: int) -> None:
        if rows * self.dtype.itemsize > layout.SPAN_BYTES:
            raise self.damaged(f"gives {rows:,} rows to one entry, which is past the limit")

    def _picked(self, pages: Array, rows: Array) -> Array:
        if 4 * len(rows) > len(pages) * self.page_rows or self._strides[0] != 1:
            return self._as_rows(pages).take(rows, axis=0)
        page, row = np.divmod(rows, self.page_rows)
        return pages.reshape(len(pages), -1, self.page_rows)[page, :, row]

    def _as_rows(self, pages: Array) -> Array:
        if self._strides[0] != 1:
            return pages.reshape(-1, self.dtype.itemsize)
        return chunks.unshuffled(pages.reshape(len(pages), -1, self.page_rows))

    def _bulk(
        self, numbers: Sequence[int], cached: bool = False
    ) -> Iterator[tuple[Sequence[int], Array]]:
        """Groups of pages, each page as one flat row of its decoded bytes."""
        step = max(_BULK_BYTES // self._page_bytes, 1)
        for at in range(0, len(numbers), step):
            group = numbers[at : at + step]
            decoded = [self.page(n).base if cached else self._decoded(n) for n in group]
            yield group, np.frombuffer(b"".join(decoded), np.uint8).reshape(len(group), -1)

    def page(self, number: int) -> Any:
        page = self.pages.get(number)
        return self._load(number) if page is None else page

    def _load(self, number: int) -> Array:
        page: Array = np.ndarray(self._shape, layout.BYTE, self._decoded(number), 0, self._strides)
        if self._resident:
            self.pages[number] = page
        else:
            self._cache.add(self.pages, number, page, self._page_bytes + _PAGE_OVERHEAD)
        return page

    def _decoded(self, number: int) -> bytes:
        try:
            if self._addresses:
                skipped, data = 0, self.file.read_at(self._sizes[number], self._addresses[number])
            elif self._dataset is None:
                raise self._unavailable()
            elif self._filters is None:
                return self._decoded_by_hdf5(number)
            else:
                skipped, data = self._stored(number)
            if data.startswith(self._trusted):
                return chunks.zstd.decompress(data)
            return self._checked(data, skipped)
        except (chunks.BadChunkError, zstandard.ZstdError) as error:
            raise self.damaged(f"has a bad chunk, number {number} ({error})") from None
        except OSError as error:
            raise storage_error("read", self.file.name, error) from error

    def _checked(self, data: bytes, skipped: int) -> bytes:
        filters = [code for bit, code in enumerate(self._filters or ()) if not skipped >> bit & 1]
        if self._strides_of(filters) != self._strides:
            raise chunks.BadChunkError("it is not shuffled like the others")
        decoded = chunks.decode(data, filters, self._page_bytes)
        if chunks.ZSTD in filters and not self._strict:
            self._trusted = chunks.checked_frame_header(data, self._page_bytes) or _NO_HEADER
        return decoded

    def _stored(self, number: int) -> tuple[int, bytes]:
        with hdf5_calls(self.file, f"chunk {number} of {self.name}"):
            self._lookups_left -= 1
            if self._lookups_left == -4:
                self._list_addresses()
            return self._dataset.read_direct_chunk((number * self.page_rows,))

    def _list_addresses(self) -> None:
        addresses, sizes = array("q"), array("i")

        def visit(chunk: Any) -> bool | None:
            (row,), skipped, address, size = chunk
            if skipped or row != len(sizes) * self.page_rows or address + size > self.file.size:
                return True  # no further: HDF5 will go on finding each chunk
            addresses.append(address)
            sizes.append(size)
            return None

        try:
            self._dataset.chunk_iter(visit)
        except Exception:  # an old HDF5, or damage that may not touch the chunks that are wanted
            return
        if len(sizes) == self.page_count:
            self._sizes, self._addresses = sizes, addresses

    def _decoded_by_hdf5(self, number: int) -> bytes:
        """For a file that another program has stored contiguously, or with other filters."""
        import hdf5plugin  # noqa: F401 - registers its filters

        start = number * self.page_rows
        with hdf5_calls(self.file, f"chunk {number} of {self.name}"):
            rows = h5py.Dataset(self._dataset)[start : start + self.page_rows]
        return rows.tobytes().ljust(self._page_bytes, b"\0")

    def _examine(self, dataset: Any) -> None:
        """Take the dataset's shape and storage, once the file is seen to be able to back them."""
        if self.dtype == layout.CODED and dataset.dtype == layout.PLAIN:
            self.dtype = layout.PLAIN
        if dataset.dtype != self.dtype or dataset.rank != 1:
            raise self.damaged(f"is not a flat dataset of {self.dtype}")
        (self.rows,) = dataset.shape
        properties = dataset.get_create_plist()
        if properties.get_layout() != h5py.h5d.CHUNKED:
            size = self.rows * self.dtype.itemsize
            is_backed = size == dataset.get_storage_size() and size <= self.file.size
        else:
            (self.page_rows,) = properties.get_chunk()
            if self.page_rows * self.dtype.itemsize > layout.SPAN_BYTES:
                raise self.damaged(
                    f"has chunks of {self.page_rows:,} rows, which is past the limit"
                )
            filters = tuple(properties.get_filter(i)[0] for i in range(properties.get_nfilters()))
            self._filters = filters if filters in _OWN_PIPELINES else None
            most_bytes = self.file.apparent_size
            is_backed = self.page_count * 8 <= most_bytes
            is_backed &= self.rows * self.dtype.itemsize <= most_bytes * chunks.MOST_RATIO
            if is_backed and self._filters is None:  # HDF5 would fill a missing chunk with zeros
                is_backed = dataset.get_num_chunks() == self.page_count
        if not is_backed:
            raise self.damaged(f"declares {self.rows:,} rows, which the file does not hold")

    def _strides_of(self, filters: Sequence[int]) -> tuple[int, int]:
        return (1, self.page_rows) if chunks.SHUFFLE in filters else (self.dtype.itemsize, 1)

    def _check_span(self, start: int, stop: int) -> None:
        if not 0 <= start <= stop <= self.rows:
            if self._dataset is None:
                raise self._unavailable()
            raise self.damaged(f"has {self.rows:,} rows, but offsets name {start:,} to {stop:,}")

    def _unavailable(self) -> MzSpecLibError:
        if self.file.closed:
            return ClosedError(f"{self.file.name} is closed")
        return self.damaged("can't be opened")
