"""ION's ranges: the light time between two nodes, for a period."""

import math
from bisect import bisect_right
from operator import itemgetter

from contact_broker.schedule.values import NOT_GIVEN

Direction = tuple[str, str]
_START = itemgetter(0)


class Ranges:
    """One from a lesser node to a greater holds the other way too, unless that has its own."""

    def __init__(self) -> None:
        self.uncovered = self.changing = 0
        """How many of the contacts that were asked about have no range, or several."""
        self._given: dict[Direction, list[tuple[float, float, float]]] = {}

    def add(self, direction: Direction, start: float, end: float, seconds: float) -> None:
        periods = self._given.setdefault(direction, [])
        periods.insert(bisect_right(periods, start, key=_START), (start, end, seconds))

    def delete(self, direction: Direction, start: float | None) -> None:
        """With no start, delete all."""
        periods = self._given.get(direction, [])
        periods[:] = [period for period in periods if start not in (None, period[0])]

    def delay_of(self, a: str, b: str, start: float, end: float) -> float:
        """Return that of the contact's first range."""
        during = self._during((a, b), start, end)
        if not during and int(b) < int(a):
            during = self._during((b, a), start, end)
        self.uncovered += not during
        self.changing += len(set(during)) > 1
        return during[0] if during else NOT_GIVEN

    def _during(self, direction: Direction, start: float, end: float) -> list[float]:
        periods = self._given.get(direction, [])
        first = max(0, bisect_right(periods, start, key=_START) - 1)
        last = bisect_right(periods, max(start, math.nextafter(end, -math.inf)), key=_START)
        return [seconds for _, until, seconds in periods[first:last] if until > start]
