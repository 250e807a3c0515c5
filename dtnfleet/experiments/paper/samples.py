"""A figure's numbers, kept by repetition so that routers and settings can be paired."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from dtnfleet.experiments.paper.design import Point
from dtnfleet.experiments.paper.trials import Measure
from dtnfleet.reports.statistics import Interval, mean_interval

HEADER = ("router", "metric", "mean", "low", "high", "n", "q1", "median", "q3")
"""The columns of a figure's CSV file, after that of the point."""


@dataclass(frozen=True, slots=True)
class Repetitions:
    """A number for each repetition. Arithmetic pairs them, and drops those that one side lacks."""

    values: dict[int, float]

    def __sub__(self, other: "Repetitions") -> "Repetitions":
        return Repetitions(
            {r: v - other.values[r] for r, v in self.values.items() if r in other.values}
        )

    def __truediv__(self, other: "Repetitions") -> "Repetitions":
        return Repetitions(
            {r: v / other.values[r] for r, v in self.values.items() if other.values.get(r)}
        )

    def __mul__(self, factor: float) -> "Repetitions":
        return Repetitions({r: v * factor for r, v in self.values.items()})

    def interval(self) -> Interval:
        return mean_interval(self.values.values())


class Samples:
    def __init__(self) -> None:
        self._values: dict[tuple[Point, str, str], dict[int, list[float]]] = {}

    def add(self, repetition: int, measures: Iterable[Measure]) -> None:
        for point, router, metric, values in measures:
            cell = self._values.setdefault((point, router, metric), {})
            cell.setdefault(repetition, []).extend(values)

    def series(self, router: str, metric: str, *points: Point) -> Repetitions:
        """Return the mean over the points, for each repetition that has them all."""
        cells = [self._values.get((point, router, metric), {}) for point in points]
        complete = [r for r in cells[0] if all(r in cell for cell in cells)]
        return Repetitions({r: fmean(fmean(cell[r]) for cell in cells) for r in complete})

    def points(self) -> list[Point]:
        return sorted({point for point, _, _ in self._values})

    def pooled(self, router: str, metric: str, point: Point) -> list[float]:
        cell = self._values.get((point, router, metric), {})
        return [value for values in cell.values() for value in values]

    def rows(self) -> Iterator[tuple[object, ...]]:
        for point, router, metric in sorted(self._values):
            quartiles = np.percentile(self.pooled(router, metric, point), (25, 50, 75)).tolist()
            yield point, router, metric, *self.series(router, metric, point).interval(), *quartiles
