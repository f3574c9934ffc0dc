"""The bounded cache of decoded chunks."""

from collections import deque
from typing import Any

from . import locks

_OVERHEAD = 400  # bytes of Python objects for each chunk


class Cache:
    """The bytes that all shelves share. The oldest chunk leaves first."""

    def __init__(self, limit: int) -> None:
        self.limit, self.room = limit, limit
        self.order: deque[tuple[Shelf, int]] = deque()
        self.shelves: list[Shelf] = []

    def clear(self) -> None:
        for shelf in self.shelves:
            shelf.kept.clear()


class Shelf:
    """The kept chunks of one table, by number. Those of a resident table are not counted."""

    def __init__(self, cache: Cache, chunk_bytes: int, is_resident: bool = False) -> None:
        self.kept: dict[int, Any] = {}
        self.cache, self.cost = cache, 0 if is_resident else chunk_bytes + _OVERHEAD
        self.most_missed = max(cache.limit // (chunk_bytes + _OVERHEAD) // 16, 2)  # to remember
        cache.shelves.append(self)

    def keep(self, number: int, chunk: Any) -> None:
        cache = self.cache
        with locks.CACHE:
            self.kept[number] = chunk
            if self.cost:
                cache.order.append((self, number))
                cache.room -= self.cost
            while cache.room < 0:
                shelf, number = cache.order.popleft()
                shelf.kept.pop(number, None)
                cache.room += shelf.cost
