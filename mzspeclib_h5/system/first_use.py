"""Attributes that are made when they are first used."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class on_first_use(Generic[Value]):
    """`functools.cached_property` without the lock that it has in Python 3.11. All instances share
    that one, so a library that waits for a network would hold up every other."""

    def __init__(self, make: Callable[[Any], Value]) -> None:
        self._make = make

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        value = self._make(instance)
        setattr(instance, self._make.__name__, value)
        return value
