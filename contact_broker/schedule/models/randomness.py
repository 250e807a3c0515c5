"""Seeded random numbers that stay the same from one version of Python to the next."""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

T = TypeVar("T")


class Stream:
    """One purpose's own sequence, so that drawing more for one purpose changes no other.

    All is built on `Random.random`, the one method whose sequence Python promises to keep.
    """

    def __init__(self, seed: int, purpose: str) -> None:
        self._random = Random(f"{seed}/{purpose}").random

    def share(self) -> float:
        """Return a number above 0 and at most 1."""
        return 1.0 - self._random()

    def pick(self, choices: Sequence[T]) -> T:
        return choices[int(self._random() * len(choices))]
