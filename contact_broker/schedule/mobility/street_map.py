"""A map as a graph of streets, and the shortest ways along them."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from contact_broker.schedule.input_limits import MAP_VERTICES, too_many
from contact_broker.schedule.mobility.plane import Area, Point
from contact_broker.schedule.mobility.tracks import Floats
from contact_broker.schedule.mobility.wkt import Shape
from contact_broker.schedule.models.randomness import Stream
from dtn_wire.errors import InputError

_MICROMETRES = 1e6
"""Lengths are whole numbers of these, so that sums are exact and ties are true ties."""
_DISTANCES_AT_ONCE = 50_000
_BLOCKS_KEPT = 100


class StreetMap:
    """Lines join only where their coordinates are equal. Each can be used both ways."""

    def __init__(self, files: Mapping[Path, list[Shape]], *, from_top_left: bool) -> None:
        """`from_top_left` moves the origin to that corner, with y downwards, as the ONE does."""
        self._numbers: dict[Point, int] = {}
        self._of_file: dict[Path, set[int]] = {}
        self.lines: list[list[int]] = []
        for path, shapes in files.items():
            lines = [
                [self._numbers.setdefault(point, len(self._numbers)) for point in shape.points]
                for shape in shapes
            ]
            if len(self._numbers) > MAP_VERTICES:
                cause = too_many(len(self._numbers), "vertices", MAP_VERTICES)
                raise InputError(f"it brings the map to {cause}", str(path))
            self._of_file[path] = {vertex for line in lines for vertex in line}
            self.lines += lines
        self.points = list(self._numbers)
        if from_top_left:
            left, _, _, top = self.bounds()
            self.points = [(x - left, top - y) for x, y in self.points]

    def bounds(self) -> Area:
        xs, ys = zip(*self.points, strict=True)
        return Area(min(xs), min(ys), max(xs), max(ys))

    def streets(self, files: Iterable[Path]) -> "Streets":
        """Return the part that has only the vertices of some of its files."""
        allowed = set().union(*(self._of_file[path] for path in files))
        edges = {
            (a, b) if a < b else (b, a)
            for line in self.lines
            for a, b in pairwise(line)
            if a != b and a in allowed and b in allowed
        }
        return Streets(self.points, sorted(edges), allowed)

    def vertices_at(self, shape: Shape, streets: "Streets", origin: str) -> list[int]:
        """Look up stops or points of interest, which are in the coordinates of the map's files."""
        vertices = []
        for point, line in zip(*shape, strict=True):
            place = f"({point[0]!r} {point[1]!r})"
            if (vertex := self._numbers.get(point)) is None:
                near = min(self._numbers, key=lambda other: math.dist(point, other))
                hint = f"the nearest is ({near[0]!r} {near[1]!r}), {math.dist(point, near):.3g} m"
                raise InputError(f"{place} is not a vertex of the map; {hint} away", origin, line)
            if vertex not in streets.neighbours:
                cause = f"{place} is on a part of the map that its group cannot reach"
                raise InputError(cause, origin, line)
            vertices.append(vertex)
        return vertices


class Streets:
    """Where a group may go: the largest connected part of its maps."""

    def __init__(
        self, points: list[Point], edges: list[tuple[int, int]], allowed: set[int]
    ) -> None:
        self.points = points
        a, b = np.array(edges, np.int32).reshape(-1, 2).T
        dx, dy = (np.array(points)[a] - np.array(points)[b]).T
        lengths = np.maximum(1.0, np.rint(np.sqrt(dx * dx + dy * dy) * _MICROMETRES))
        both_ways = np.append(lengths, lengths), (np.append(a, b), np.append(b, a))
        self._graph = csr_array(both_ways, shape=(len(points), len(points)))
        parts = connected_components(self._graph, directed=False)[1]
        candidates = np.array(sorted(allowed))
        first = candidates[np.bincount(parts)[parts[candidates]].argmax()]
        self.vertices: list[int] = np.flatnonzero(parts == parts[first]).tolist()
        self.cut_off = len(allowed) - len(self.vertices)
        self.neighbours: dict[int, list[tuple[int, float]]] = {v: [] for v in self.vertices}
        """With the length of the way to each, in order of vertex."""
        for (one, other), length in zip(edges, lengths.tolist(), strict=True):
            if one in self.neighbours:
                self.neighbours[one].append((other, length))
                self.neighbours[other].append((one, length))
        if lengths.sum() >= 2**53:
            raise InputError("the map's lines are over 9 million km long in all")
        self._block = max(1, _DISTANCES_AT_ONCE // len(points))
        self._distances = lru_cache(_BLOCKS_KEPT)(self._distances_to_block)

    def draw_start(self, stream: Stream) -> tuple[int, Point]:
        """Draw a vertex, and a place on one of its edges."""
        vertex = stream.pick(self.vertices)
        other = stream.pick(self.neighbours[vertex] or [(vertex, 0.0)])[0]
        (x, y), (to_x, to_y), share = self.points[vertex], self.points[other], stream.share()
        return vertex, (x + (to_x - x) * share, y + (to_y - y) * share)

    def way(self, start: int, target: int) -> list[Point]:
        """Return the points of the shortest way, from `start` on.

        SciPy gives only the distances. Its choice among equal ways may change between releases.
        """
        block, row = divmod(target, self._block)
        left = self._distances(block)[row].data
        return _descend(left, self.neighbours, self.points, start, target)

    def _distances_to_block(self, block: int) -> Floats:
        targets = range(len(self.points))[block * self._block :][: self._block]
        distances: Floats = dijkstra(self._graph, indices=list(targets))
        return distances


def _descend(
    left: memoryview,
    neighbours: dict[int, list[tuple[int, float]]],
    points: list[Point],
    vertex: int,
    target: int,
) -> list[Point]:
    """`left` has each vertex's distance to the target."""
    way = [points[vertex]]
    while vertex != target:
        here = left[vertex]
        for vertex, length in neighbours[vertex]:  # noqa: B020
            if left[vertex] + length == here:
                break
        way.append(points[vertex])
    return way
