"""The nodes' latency estimates, set against the optimum as the run goes on."""

import math
from collections import OrderedDict
from statistics import fmean
from typing import Any

from dtnfleet.dashboard.time_series import TimeSeries
from dtnfleet.results.optimum import achieved
from node_agent.routers.minlat.solver import rate_rows, solve

_NODE_ENTRIES = 100_000
"""Routes are kept for this many pairs of node and destination."""


class Convergence:
    def __init__(self, network: dict[str, Any]) -> None:
        self._absent = False
        self._number = {name: at for at, name in enumerate(network["nodes"])}
        self._rows = rate_rows({(a, b): rate for a, b, rate in network["rates"]}, network["nodes"])
        self._optimal: dict[str, list[float]] = {}
        self._routes: OrderedDict[str, dict[str, Any]] = OrderedDict()
        self._means: dict[str, TimeSeries] = {}

    def add(self, time: float, by_destination: dict[str, dict[str, Any]]) -> None:
        self._absent = not by_destination
        for destination, routes in by_destination.items():
            if routes["latency"].keys() != self._number.keys():
                return  # The next run has answered a question put to this one.
            self._routes[destination] = routes
            self._routes.move_to_end(destination)
            if destination not in self._optimal:
                self._optimal[destination] = solve(self._rows, self._number[destination]).latency
            series = self._means.setdefault(destination, TimeSeries(150))
            if means := self._compare(destination, routes):
                series.add((time, *means))
        while len(self._routes) * len(self._number) > _NODE_ENTRIES:
            del self._optimal[self._routes.popitem(last=False)[0]]

    def describe(self, destination: str) -> dict[str, Any]:
        if destination not in self._routes:
            return {"absent": self._absent}
        optimal = zip(self._number, self._optimal[destination], strict=True)
        return self._routes[destination] | {
            "optimal": {name: best for name, best in optimal if best != math.inf},
            "means": self._means[destination].points,
        }

    def _compare(self, destination: str, routes: dict[str, Any]) -> list[float | None]:
        """Return the mean estimated, achieved and optimal latency, all over the same nodes."""
        number, optimal = self._number, self._optimal[destination]
        relays = [[number[peer] for peer in routes["relays"].get(name, ())] for name in number]
        reached = achieved(self._rows, relays, number[destination])
        rows = [
            (estimate, reached[number[name]], optimal[number[name]])
            for name, estimate in routes["latency"].items()
            if name != destination and estimate is not None
        ]
        if complete := [row for row in rows if math.inf not in row]:
            return [fmean(column) for column in zip(*complete, strict=True)]
        # Injected contacts can give estimates where the rates know of no path.
        return [fmean(row[0] for row in rows), None, None] if rows else []
