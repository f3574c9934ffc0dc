"""Random access to a remote file in few round trips.

A round trip costs as much as some hundred kilobytes. So ranges that are wanted together are merged
and fetched side by side, and a reader who has used much of a region gets the rest, and the next.
"""

import os
import threading
from collections import OrderedDict, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

from .urls import Remote, no_ranges

BLOCK_BYTES = 1 << 14
CACHE_BYTES = 1 << 26
CONNECTIONS = 8
_GAP = 4  # blocks that nobody asked for, and that are fetched to save a request
_REGION = 256  # blocks, and also the most in one request
_DENSE = 48  # blocks of a region, which is about twice what opening and one spectrum can use
_RECENT = 8  # regions whose use is remembered, so that scattered reads do not add up to a scan


class _Piece(NamedTuple):
    """What one request brings."""

    blocks: range
    data: "Future[bytes]"

    @property
    def has_failed(self) -> bool:
        return self.data.done() and self.data.exception() is not None


class Ranges:
    """The bytes behind a URL, through a cache. No lock is held while it waits for the network."""

    def __init__(self, url: str) -> None:
        self._remote = Remote(url)
        self._forget()
        try:
            head = self._remote.read(0, BLOCK_BYTES)
            self.size = len(head) if len(head) < BLOCK_BYTES else self._remote.size or 0
            if self.size != len(head) and not (self.size and self._remote.has_ranges):
                raise no_ranges(self._remote.name)
        except BaseException:
            self.close()
            raise
        self._add(range(1)).data.set_result(head)

    def close(self) -> None:
        """It never blocks, for a finalizer may call it. Requests that are in line then fail."""
        self._remote.close()
        if self._lock.acquire(blocking=False):
            self._by_block.clear()
            self._pieces.clear()
            self._lock.release()

    def read_at(self, size: int, offset: int) -> bytes:
        return _joined(self._pieces_for([(size, offset)]), size, offset)

    def at_hand(self, size: int, offset: int) -> bytes | None:
        """The same, if it takes no waiting."""
        blocks = self._blocks(size, offset)
        with self._own_lock():
            pieces = [self._by_block.get(block) for block in blocks]
            arrived = [one for one in pieces if one and one.data.done() and not one.has_failed]
            if len(arrived) < len(blocks):
                return None
            self._use(blocks)
        return _joined(dict(zip(blocks, arrived, strict=True)), size, offset)

    def fetch(self, ranges: Iterable[tuple[int, int]]) -> None:
        """Bring ranges, each a size and an offset, into the cache."""
        for piece in self._pieces_for(ranges).values():
            piece.data.result()

    def _pieces_for(self, ranges: Iterable[tuple[int, int]]) -> dict[int, _Piece]:
        blocks = sorted({block for one in ranges for block in self._blocks(*one)})
        with self._own_lock():
            self._use(blocks)
            self._request(blocks, _GAP)
            pieces = {block: self._by_block[block] for block in blocks}
            self._make_room()
        return pieces

    def _blocks(self, size: int, offset: int) -> range:
        return range(offset // BLOCK_BYTES, -(-min(offset + size, self.size) // BLOCK_BYTES))

    def _use(self, blocks: Iterable[int]) -> None:
        """Keep what is used in the cache, and read ahead where much is."""
        for block in blocks:
            if (piece := self._by_block.get(block)) and piece.data in self._pieces:
                self._pieces.move_to_end(piece.data)
            region, within = divmod(block, _REGION)
            self._used[region] = self._used.pop(region, 0) | 1 << within
            if len(self._used) > _RECENT:
                del self._used[next(iter(self._used))]
            if self._used[region].bit_count() >= _DENSE:
                self._used[region] = 0
                self._make_room()
                span = _REGION * BLOCK_BYTES
                self._request(self._blocks(2 * span, region * span), _REGION)

    def _request(self, blocks: Iterable[int], gap: int) -> None:
        held = self._by_block
        missing = [block for block in blocks if block not in held or held[block].has_failed]
        for run in _runs(missing, gap):
            self._waiting.append(self._add(run))
            if self._workers < CONNECTIONS:
                # As daemons, so that no program waits at its end for what it will never read.
                threading.Thread(target=self._work, name="mzspeclib-h5 range", daemon=True).start()
                self._workers += 1

    def _work(self) -> None:
        while piece := self._next():
            stop = min(piece.blocks.stop * BLOCK_BYTES, self.size)
            try:
                piece.data.set_result(self._remote.read(piece.blocks.start * BLOCK_BYTES, stop))
            except BaseException as error:
                with self._lock:  # those in line would each take as long to fail
                    failed = [piece, *self._waiting]
                    self._waiting.clear()
                for one in failed:
                    one.data.set_exception(error)

    def _next(self) -> _Piece | None:
        with self._lock:
            with suppress(IndexError):
                return self._waiting.popleft()
            self._workers -= 1
            return None

    def _add(self, blocks: range) -> _Piece:
        piece = _Piece(blocks, Future())
        self._by_block.update(dict.fromkeys(blocks, piece))
        self._pieces[piece.data] = piece
        self._cached_blocks += len(blocks)
        return piece

    def _make_room(self) -> None:
        while self._cached_blocks * BLOCK_BYTES > CACHE_BYTES and self._pieces:
            _, piece = self._pieces.popitem(last=False)
            self._cached_blocks -= len(piece.blocks)
            for block in piece.blocks:
                if self._by_block.get(block) is piece:
                    del self._by_block[block]

    def _own_lock(self) -> threading.Lock:
        if self._process != os.getpid():  # the threads that would finish the pieces are not here
            self._forget()
        return self._lock

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._by_block: dict[int, _Piece] = {}
        self._pieces: OrderedDict[Future[bytes], _Piece] = OrderedDict()  # the last used last
        self._used: dict[int, int] = {}  # for each recent region, a bit for each block
        self._waiting: deque[_Piece] = deque()
        self._cached_blocks = self._workers = 0
        self._process = os.getpid()


def _runs(blocks: list[int], gap: int) -> Iterator[range]:
    """Ascending blocks as runs, across gaps up to this length but not across regions."""
    start = 0
    for at, block in enumerate(blocks, 1):
        after = blocks[at] if at < len(blocks) else None
        if after is None or after - block > gap + 1 or after // _REGION != block // _REGION:
            yield range(blocks[start], block + 1)
            start = at


def _joined(pieces: dict[int, _Piece], size: int, offset: int) -> bytes:
    parts = []
    for block, piece in pieces.items():
        base = piece.blocks.start * BLOCK_BYTES
        low, high = max(block * BLOCK_BYTES, offset), min((block + 1) * BLOCK_BYTES, offset + size)
        parts.append(piece.data.result()[low - base : high - base])
    return b"".join(parts)
