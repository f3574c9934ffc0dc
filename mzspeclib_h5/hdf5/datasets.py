"""The chunks of one dataset, decoded and checked, however the file stores them."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any, NoReturn

import h5py
import zstandard

from ..errors import ClosedError, DamagedFileError, MzSpecLibError, storage_error
from ..kernels.chunks import ChunkList, Chunks
from . import chunks, layout
from .files import File, hdf5_calls
from .members import Opened

Stored = tuple[int, bytes]  # which filters were skipped, a bit for each, and the data

_FEW_CHUNKS = 8  # which are decoded faster one by one
_PREFETCH_CHUNKS = 256
_type_of = cache(h5py.h5t.py_create)
_OWN_PIPELINES = {
    (*shuffle, *compression, *check)
    for shuffle in ((), (chunks.SHUFFLE,))
    for compression in ((), (chunks.DEFLATE,), (chunks.ZSTD,))
    for check in ((), (chunks.FLETCHER32,))
}


class Dataset:
    """`chunk(number)` gives a chunk's bytes: as planes if `is_shuffled`, and otherwise as rows.

    Without `opened` it stands for a dataset that could not be opened.
    If `strict`, it checks Fletcher-32 even where the compression checks itself, for other readers.
    """

    def __init__(self, file: File, name: str, opened: Opened | None, strict: bool) -> None:
        self.file, self.name, self._strict = file, name, strict
        self._handle: Any = opened and opened.handle
        self.dtype, self.chunk_rows, _ = layout.TABLES[name]
        self.rows = 0
        self.skipped_filters: set[int] = set()  # by the chunks that have been read
        self._filters: tuple[int, ...] | None = None  # None: HDF5 has to decode it
        if opened:
            self._examine(*opened)
        self.chunk_bytes = self.chunk_rows * self.dtype.itemsize
        self.is_shuffled = self._shuffles(self._filters or ())
        self._chunks = Chunks(
            file.read_at, chunks.zstd, self._from_hdf5, self._checked, self._refuse_chunk
        )
        self.chunk = self._chunks.content
        # Listing every chunk's address pays only once enough of them have been asked of HDF5.
        self._lookups_left = self.chunk_count // 32 + 4

    @property
    def chunk_count(self) -> int:
        return -(-self.rows // self.chunk_rows)

    @property
    def stored_bytes(self) -> int:
        measure = hdf5_calls(self.file, self.name)(self._handle.get_storage_size)
        return self.file.patiently(measure)

    def close(self) -> None:
        self._handle = self._chunks.listed = None

    def damaged(self, cause: str) -> DamagedFileError:
        return DamagedFileError(self.file.name, f"{self.name} {cause}")

    def check_open(self) -> None:
        if self.file.closed:
            raise ClosedError(f"{self.file.name} is closed")
        if self._handle is None:
            raise self.damaged("can't be opened")

    def groups(self, numbers: Sequence[int], size: int) -> Iterator[Sequence[int]]:
        """Chunk numbers in groups. Those of a remote file are fetched ahead, many at once."""
        ahead = size * max(min(_PREFETCH_CHUNKS // size, 8), 1)
        for at in range(0, len(numbers), size):
            if self.file.is_remote and self._filters is not None and at % ahead == 0:
                self.check_open()
                self.file.prefetch(partial(self._stored, one) for one in numbers[at : at + ahead])
            yield numbers[at : at + size]

    def decoded(self, numbers: Sequence[int]) -> list[Any]:
        """The bytes of many chunks. As a rule they take a few reads and one call of zstd:
        threads that gave up the GIL for each would spend their time on handing it over."""
        if 0 < self._lookups_left <= len(numbers) and not self.file.is_remote:
            self._lookups_left = 1
        # The first shows which frames can be trusted, and has the addresses listed if it is time.
        found = [] if self._chunks.header and self._chunks.listed else [self.chunk(numbers[0])]
        rest, header = numbers[len(found) :], self._chunks.header
        if len(rest) > _FEW_CHUNKS and header and (listed := self._chunks.listed):
            try:
                stored = listed.read(rest, self.file.read_at, header)
            except OSError as error:
                raise storage_error("read", self.file.name, error) from error
            found += chunks.checked_frames(*stored, self.chunk_bytes) if stored else ()
        found += map(self.chunk, numbers[len(found) :])
        return found

    def _refuse_chunk(self, number: int, error: Exception) -> NoReturn:
        if isinstance(error, chunks.BadChunkError | zstandard.ZstdError):
            raise self.damaged(f"has a bad chunk, number {number} ({error})") from None
        if isinstance(error, OSError) and not isinstance(error, MzSpecLibError):
            raise storage_error("read", self.file.name, error) from error
        raise error

    def _checked(self, skipped: int, data: bytes) -> bytes:
        filters = [code for bit, code in enumerate(self._filters or ()) if not skipped >> bit & 1]
        if skipped:
            self.skipped_filters |= {*(self._filters or ())} - {*filters}
        if self._shuffles(filters) != self.is_shuffled:
            raise chunks.BadChunkError("it is not shuffled like the others")
        if chunks.ZSTD in filters and not self._strict:
            header = self._chunks.header = chunks.checked_frame_header(data, self.chunk_bytes)
            if header:
                return chunks.zstd.decompress(data)
        if filters[-2:] == [chunks.DEFLATE, chunks.FLETCHER32] and not self._strict:
            filters.pop()  # deflate checks its own Adler-32
        return chunks.decode(data, filters, self.chunk_bytes)

    def _shuffles(self, filters: Sequence[int]) -> bool:
        return chunks.SHUFFLE in filters and self.dtype.itemsize > 1

    def _from_hdf5(self, number: int) -> Stored:
        self.check_open()
        if self._filters is None:
            return 0, self.file.patiently(self._decoded_by_hdf5, number)
        return self.file.patiently(self._stored, number)

    def _stored(self, number: int) -> Stored:
        with hdf5_calls(self.file, f"chunk {number} of {self.name}"):
            self._lookups_left -= 1
            if self._lookups_left == 0:
                self._list_addresses()
            return self._handle.read_direct_chunk((number * self.chunk_rows,))

    def _list_addresses(self) -> None:
        found = ChunkList(self.chunk_rows, self.file.size)
        try:
            self._handle.chunk_iter(found.add)
        except Exception:  # an old HDF5, or damage that may not touch the chunks that are wanted
            return
        if len(found.sizes) == self.chunk_count:  # or else HDF5 goes on finding each chunk
            self._chunks.listed = found

    def _decoded_by_hdf5(self, number: int) -> bytes:
        """For a file that another program has stored contiguously, or with other filters."""
        import hdf5plugin  # noqa: F401 - registers its filters

        start = number * self.chunk_rows
        with hdf5_calls(self.file, f"chunk {number} of {self.name}"):
            rows = h5py.Dataset(self._handle)[start : start + self.chunk_rows]
        return rows.tobytes().ljust(self.chunk_bytes, b"\0")

    def _examine(self, handle: Any, properties: Any) -> None:
        """Take the dataset's shape and storage, once the file is seen to be able to back them."""
        stored, shape = handle.get_type(), handle.shape
        if self.dtype == layout.CODED and stored == _type_of(layout.PLAIN):
            self.dtype = layout.PLAIN
        if stored != _type_of(self.dtype) or len(shape or ()) != 1:
            raise self.damaged(f"is not a flat dataset of {self.dtype}")
        (self.rows,) = shape
        if properties.get_layout() != h5py.h5d.CHUNKED:
            size = self.rows * self.dtype.itemsize
            is_backed = size == handle.get_storage_size() and size <= self.file.size
        else:
            (self.chunk_rows,) = properties.get_chunk()
            if self.chunk_rows * self.dtype.itemsize > layout.SPAN_BYTES:
                raise self.damaged(
                    f"has chunks of {self.chunk_rows:,} rows, which is past the limit"
                )
            filters = tuple(properties.get_filter(i)[0] for i in range(properties.get_nfilters()))
            self._filters = filters if filters in _OWN_PIPELINES else None
            most_bytes = self.file.apparent_size
            is_backed = self.chunk_count * 8 <= most_bytes
            is_backed &= self.rows * self.dtype.itemsize <= most_bytes * chunks.MOST_RATIO
            if is_backed and self._filters is None:  # HDF5 would fill a missing chunk with zeros
                is_backed = handle.get_num_chunks() == self.chunk_count
        if not is_backed:
            raise self.damaged(f"declares {self.rows:,} rows, which the file does not hold")
