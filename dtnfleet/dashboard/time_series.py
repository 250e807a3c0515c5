"""Values over time, in bounded memory."""

Point = tuple[float, *tuple[float | None, ...]]
"""A time, then the values at that time."""


class TimeSeries:
    """Covers the whole run at a resolution that falls as it grows. The newest point is exact."""

    def __init__(self, capacity: int = 300) -> None:
        self.points: list[Point] = []
        self._capacity = capacity
        self._gap = 0.0

    def add(self, point: Point) -> None:
        points = self.points
        if points and point[0] < points[-1][0]:
            return
        if points and (point[0] == points[-1][0] or self._crowded(points)):
            points.pop()
        points.append(point)
        if len(points) > self._capacity:
            self._gap = 2 * (point[0] - points[0][0]) / self._capacity
            self.points = []
            for kept in points:
                if self._crowded(self.points):
                    self.points.pop()
                self.points.append(kept)

    def _crowded(self, points: list[Point]) -> bool:
        return len(points) > 1 and points[-1][0] - points[-2][0] < self._gap
