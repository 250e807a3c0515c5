"""Whose turn it is to be asked."""

from collections.abc import Iterable
from itertools import islice
from typing import Generic, TypeVar

T = TypeVar("T")


class RoundRobin:
    """Goes round all names at a fixed pace. Pages change who is asked, never how often."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._waiting = dict.fromkeys(names)
        self._wanted: dict[str, None] = {}

    def want(self, name: str) -> None:
        if name in self._waiting:
            self._wanted[name] = None

    def take(self, count: int) -> list[str]:
        """Return those wanted for the longest, then those not asked for the longest."""
        names = list(islice(self._wanted | self._waiting, count))
        for name in names:
            self._wanted.pop(name, None)
            self._waiting[name] = self._waiting.pop(name)
        return names


class Wanted(Generic[T]):
    """Things that are asked about only while a page shows them."""

    def __init__(self, most: int = 20) -> None:
        self._wanted: dict[T, None] = {}
        self._most = most

    def want(self, thing: T) -> None:
        if len(self._wanted) < self._most:
            self._wanted[thing] = None

    def take(self) -> list[T]:
        things, self._wanted = list(self._wanted), {}
        return things
