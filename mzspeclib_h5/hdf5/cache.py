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
        self._cache, self.is_resident = cache, is_resident
        self._cost = chunk_bytes + _OVERHEAD
        self._missed: set[int] = set()
        self._most_missed = max(cache.limit // self._cost // 16, 2)
        cache.shelves.append(self)

    def wants(self, number: int) -> bool:
        """A full cache takes only a chunk that is missed twice in a short while, since picking a
        few rows out of a chunk costs much less than keeping it."""
        missed = self._missed
        if number in missed or self._cache.room >= self._cost or self.is_resident:
            return True
        if len(missed) >= self._most_missed:
            missed.clear()
        missed.add(number)
        return False

    def keep(self, number: int, chunk: Any) -> None:
        cache = self._cache
        with locks.CACHE:
            self.kept[number] = chunk
            if not self.is_resident:
                cache.order.append((self, number))
                cache.room -= self._cost
            while cache.room < 0:
                shelf, number = cache.order.popleft()
                shelf.kept.pop(number, None)
                cache.room += shelf._cost
