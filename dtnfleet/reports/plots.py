"""The charts that have axes: metrics, the latency distribution and expected latencies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from dtnfleet.reports.drawing import Chart, Lines, Marks, Point, Text, shorten, text_width
from dtnfleet.reports.palette import GRID, MUTED, looks
from dtnfleet.reports.study import METRICS, Estimates, Study, possible

Item = TypeVar("Item")
HALF, WHOLE = 490, 1000
_TOP, _BELOW, _RIGHT, _ROW = 40, 48, 30, 26


@dataclass(frozen=True, slots=True)
class _Axis:
    """From 0 to the last tick, laid between two positions."""

    ticks: dict[float, str]
    start: float
    end: float

    def at(self, value: float) -> float:
        return self.start + (self.end - self.start) * value / max(self.ticks)


def metric_chart(study: Study, estimates: dict[str, Estimates], metric: str) -> Chart:
    """Show each router's mean as a marker and its interval as a bar."""
    header = ("router", "mean", "low", "high", "n", "over")
    rows: list[tuple[object, ...]] = [
        (router, *own[metric], study.sample(metric)) for router, own in estimates.items()
    ]
    chart = Chart(metric, METRICS[metric], HALF, _TOP + _ROW * len(rows) + _BELOW, header, rows)
    shown = {router: possible(metric, own[metric]) for router, own in estimates.items()}
    most = max(interval.high or interval.mean or 0 for interval in shown.values())
    left = 20 + max(text_width(shorten(router)) for router in shown)
    x = _Axis(_SHARES if metric == "delivery_rate" else _ticks(most, 5), left, HALF - _RIGHT)
    _frame(chart, x, f"mean and 95% interval over {study.sample(metric)}")
    for row, (router, look) in enumerate(looks(shown).items()):
        mean, low, high, _ = shown[router]
        y = _TOP + _ROW * (row + 0.5)
        chart.shapes.append(Text((left - 12, y), shorten(router), "right"))
        if low is not None and high is not None:
            caps = [[(x.at(end), y - 5), (x.at(end), y + 5)] for end in (low, high)]
            chart.shapes.append(Lines([[(x.at(low), y), (x.at(high), y)], *caps], look.colour, 1.6))
        if mean is None:
            chart.shapes.append(Text((left + 8, y), "no value", colour=MUTED))
        else:
            chart.shapes.append(Marks([(x.at(mean), y)], look.colour, look.marker, 8))
    return chart


def distribution_chart(study: Study) -> Chart | None:
    """Show the share of all messages, delivered or not, that arrived within each latency."""
    curves: dict[str, list[Point]] = {}
    for router in study.routers:
        messages = [row for result in study.results(router) for row in result.messages]
        latencies = sorted(row.latency for row in messages if row.latency is not None)
        shares = {latency: rank / len(messages) for rank, latency in enumerate(latencies, 1)}
        curves[router] = list(shares.items())
    if not any(curves.values()):
        return None
    title = "Share of all messages that arrived within a latency"
    chart = Chart("latency_distribution", title, WHOLE, 360, ("router", "latency", "share"), [])
    chart.rows = [(router, *point) for router, curve in curves.items() for point in curve]
    styles = looks(curves)
    longest = max(curve[-1][0] for curve in curves.values() if curve)
    right = WHOLE - 80 - max(text_width(shorten(router)) for router in curves)
    chart.height = max(chart.height, _TOP + 20 * len(curves) + _BELOW)
    x, y = _Axis(_ticks(longest, 8), 52, right), _Axis(_SHARES, chart.height - _BELOW, _TOP)
    _frame(chart, x, "latency, s", y)
    # Dashed curves go on top, so that one which coincides with another still shows.
    layers = sorted(enumerate(styles.items()), key=lambda layer: layer[1][1].dashed)
    for row, (router, (colour, marker, dashed)) in layers:
        path = [(x.start, y.start)]
        for latency, share in _thinned(curves[router], 600):
            path += [(x.at(latency), path[-1][1]), (x.at(latency), y.at(share))]
        path.append((x.end, path[-1][1]))
        key = _TOP + 20.0 * row + 6
        sample = [(right + 24, key), (right + 56, key)]
        # Curves may coincide, so each has its markers at places of its own.
        places = [
            x.start + (right - x.start) * (n + (row + 1) / (len(styles) + 1)) / 3 for n in range(3)
        ]
        marks = [(place, min(py for px, py in path if px <= place)) for place in places]
        chart.shapes += [
            Lines([path, sample], colour, 1.8, dashed=dashed),
            Marks([*marks, (right + 40, key)], colour, marker, 7),
            Text((right + 62, key), shorten(router)),
        ]
    return chart


def expectation_chart(study: Study, way: str) -> Chart | None:
    """Set nodes' `estimated` or `achieved` latencies against the optimal, for the first seed."""
    title = f"{way.capitalize()} against optimal expected latency, s"
    chart = Chart(way, title, HALF, 400, ("router", "node", "destination", "optimal", way), [])
    clouds: dict[str, list[Point]] = {}
    for router, run in study.trials[0].items():
        for route in run.result.latencies:
            point = (route.optimal, getattr(route, way))
            chart.rows.append((router, route.node, route.destination, *point))
            if math.inf not in point:
                clouds.setdefault(router, []).append(point)
    if not clouds:
        return None
    points = [point for cloud in clouds.values() for point in cloud]
    across, up = (_ticks(max(values), 5) for values in zip(*points, strict=True))
    left = 16 + max(map(text_width, up.values()))
    top = _TOP + 20 * math.ceil(len(clouds) / 3)
    x, y = _Axis(across, left, HALF - _RIGHT), _Axis(up, chart.height - _BELOW, top)
    _frame(chart, x, "optimal, s; a mark for each node and destination", y)
    corner = min(max(across), max(up))
    chart.shapes.append(
        Lines([[(left, y.start), (x.at(corner), y.at(corner))]], MUTED, dashed=True)
    )
    styles = looks(study.routers)
    for at, (router, cloud) in enumerate(clouds.items()):
        colour, marker, _ = styles[router]
        marks = [(x.at(optimal), y.at(own)) for optimal, own in _thinned(sorted(cloud), 1000)]
        key = (left + 6 + 130 * (at % 3), _TOP + 2 + 20 * (at // 3))
        chart.shapes += [
            Marks(marks, colour, marker, 4.5, 0.7),
            Marks([key], colour, marker, 7),
            Text((key[0] + 10, key[1]), shorten(router, 14)),
        ]
    return chart


def add_title(chart: Chart) -> None:
    chart.shapes.append(Text((8, 16), chart.title, size=14))


_SHARES = {quarter / 4: f"{quarter * 25}%" for quarter in range(5)}


def _ticks(most: float, steps: int) -> dict[float, str]:
    """Return round values from 0 that reach `most` in no more than so many steps."""
    most = most if most > 1e-300 else 1.0
    power = 10.0 ** math.floor(math.log10(most / steps))
    step = next(
        power * factor for factor in (1, 2, 2.5, 5, 10, 20) if power * factor * steps >= most
    )
    values = [step * n for n in range(math.ceil(most / step) + 1)]
    return {value: f"{value:,.7g}" for value in values}


def _frame(chart: Chart, x: _Axis, label: str, y: _Axis | None = None) -> None:
    add_title(chart)
    top, bottom = y.end if y else _TOP, chart.height - _BELOW
    grid = [[(x.at(tick), top), (x.at(tick), bottom)] for tick in x.ticks]
    for tick, words in x.ticks.items():
        chart.shapes.append(Text((x.at(tick), bottom + 13), words, "center", MUTED))
    if y:
        for tick, words in y.ticks.items():
            grid.append([(x.start, y.at(tick)), (x.end, y.at(tick))])
            chart.shapes.append(Text((x.start - 8, y.at(tick)), words, "right", MUTED))
    chart.shapes += [
        Lines(grid, GRID),
        Lines([[(x.start, top), (x.start, bottom), (x.end, bottom)]], MUTED),
        Text(((x.start + x.end) / 2, bottom + 33), label, "center", MUTED),
    ]


def _thinned(items: Sequence[Item], most: int) -> Sequence[Item]:
    """Take evenly spaced items, the first and last among them."""
    if len(items) <= most:
        return items
    return [items[n * (len(items) - 1) // (most - 1)] for n in range(most)]
