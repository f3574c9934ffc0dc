"""Where the stored chunks of a table are, and reading them: one by one, or many at once."""

from array import array
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from . import kernel


@kernel
class ChunkList:
    def __init__(self, chunk_rows: int, end: int) -> None:
        self.addresses, self.sizes = array("q"), array("q")
        self._step, self._end = chunk_rows, end

    def add(self, chunk: tuple[tuple[int], int, int, int]) -> bool | None:
        """Take the next, as HDF5 describes it. True, which stops HDF5, refuses one that is out of
        order, has skipped a filter, or goes past the end of the file."""
        (row,), skipped, address, size = chunk
        if skipped or row != len(self.sizes) * self._step or address + size > self._end:
            return True
        self.addresses.append(address)
        self.sizes.append(size)
        return None

    def read(
        self, numbers: Sequence[int], read_at: Callable[[int, int], bytes], header: bytes
    ) -> tuple[bytes, bytes] | None:
        """The bytes of some chunks, and for each its start and size among them, in 64 bits.
        Neighbours are read together. None unless every chunk is whole and starts with `header`."""
        sizes: list[int] = []
        addresses: list[int] = []
        places, total = array("q"), 0
        for number in numbers:
            address, size = self.addresses[number], self.sizes[number]
            if not sizes or address != addresses[-1] + sizes[-1]:
                addresses.append(address)
                sizes.append(0)
            sizes[-1] += size
            places.extend((total, size))
            total += size
        data = b"".join(map(read_at, sizes, addresses))
        each = zip(places[::2], places[1::2], strict=True)
        if len(data) == total and all(data.startswith(header, at, at + size) for at, size in each):
            return data, places.tobytes()
        return None


@kernel
class Chunks:
    """A table's chunks, decoded. The usual one has its address `listed`, and is a zstd frame that
    starts with `header`. What departs from that is left to the functions."""

    def __init__(
        self,
        read_at: Callable[[int, int], bytes],
        zstd: Any,  # whose `decompress` is that of the calling thread
        look_up: Callable[[int], tuple[int, bytes]],  # gives the skipped filters, and the data
        decode: Callable[[int, bytes], bytes],  # takes those
        refuse: Callable[[int, Exception], NoReturn],
    ) -> None:
        self._read_at, self._zstd = read_at, zstd
        self._look_up, self._decode, self._refuse = look_up, decode, refuse
        self.listed: ChunkList | None = None
        self.header: bytes | None = None

    def content(self, number: int) -> bytes:
        try:
            if listed := self.listed:
                skipped, data = 0, self._read_at(listed.sizes[number], listed.addresses[number])
            else:
                skipped, data = self._look_up(number)
            if (header := self.header) and data.startswith(header):
                return self._zstd.decompress(data)
            return self._decode(skipped, data)
        except Exception as error:
            self._refuse(number, error)
