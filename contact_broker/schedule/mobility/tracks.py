"""Where nodes are at any time: straight legs, each at one speed. Metres and seconds."""

from array import array
from collections.abc import Iterable, Mapping
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

FOREVER = 1e300
"""Stands for infinity, which would turn a speed of 0 into NaN."""


class Track:
    """One node's waypoints, in order of time."""

    def __init__(self) -> None:
        self.waypoints = array("d")
        """Time, x and y of each. Before the first and after the last, the node is absent."""

    def __len__(self) -> int:
        return len(self.waypoints) // 3

    def add(self, time: float, x: float, y: float) -> None:
        self.waypoints.extend((time, x, y))

    def walk(
        self, trip: Iterable[tuple[float, float]], time: float, x: float, y: float, speed: float
    ) -> tuple[float, float, float]:
        """Add a trip that starts at a time and a place. Return when and where it ends."""
        added = []
        for next_x, next_y in trip:
            dx, dy, x, y = next_x - x, next_y - y, next_x, next_y
            time += sqrt(dx * dx + dy * dy) / speed
            added += [time, x, y]
        self.waypoints.fromlist(added)
        return time, x, y

    def stay(self) -> None:
        self.add(FOREVER, *self.waypoints[-2:])


class Legs(NamedTuple):
    """Columns, in order of node and then of time."""

    node: Indices
    start: Floats
    end: Floats
    x: Floats
    y: Floats
    """At the start."""
    vx: Floats
    vy: Floats

    def take(self, which: Indices | NDArray[np.bool_]) -> "Legs":
        return Legs._make(column[which] for column in self)

    def at(self, time: float | Floats) -> tuple[Floats, Floats]:
        elapsed = time - self.start
        return self.x + self.vx * elapsed, self.y + self.vy * elapsed

    def during(self, start: float, end: float) -> "Legs":
        return self.take((self.start <= end) & (self.end > start))

    def speeds(self) -> Floats:
        return np.sqrt(self.vx * self.vx + self.vy * self.vy)


def legs_of(tracks: Mapping[int, Track]) -> Legs:
    """Take the tracks by node. A move that takes no time is a jump, and makes no leg."""
    nodes = sorted(tracks)
    time, x, y = np.frombuffer(b"".join(tracks[n].waypoints for n in nodes)).reshape(-1, 3).T
    node = np.repeat(np.array(nodes, np.intp), [len(tracks[n]) for n in nodes])
    seconds, dx, dy = np.diff(time), np.diff(x), np.diff(y)
    first = np.flatnonzero((np.diff(node) == 0) & (seconds > 0))
    velocity = dx[first] / seconds[first], dy[first] / seconds[first]
    return Legs(node[first], time[first], time[first + 1], x[first], y[first], *velocity)
