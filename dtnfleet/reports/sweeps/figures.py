"""A sweep's figures, each the width of a paper's column and legible in grey."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from math import inf, isfinite, nan
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from dtnfleet.reports import trade_off
from dtnfleet.reports.axes import ends, error_bar, from_zero, router_label, time_unit
from dtnfleet.reports.charts import HALF, Chart, shorten
from dtnfleet.reports.palette import Pattern, looks_in_grey
from dtnfleet.reports.samples import METRICS, SENT, Samples, possible
from dtnfleet.reports.sweeps.table import Point, Sweep, short_key
from dtnfleet.scenario import units

MOST_SLICES = 12
_MOST_TICKS = 8
_SPREAD = 0.03
_LETTERS_IN_A_LINE = 54
_WIDE = 10
"""A key's axis is logarithmic if its greatest value is so many times its least."""
_LABELS = {
    "latency": "Latency if delivered",
    "latency_until_end": "Latency until the end",
    "hops": "Hops if delivered",
    "buffer_occupancy": "Messages per buffer",
}
_PARSERS: tuple[Callable[[str], object], ...] = (
    *(units.parse_time, units.as_bytes, units.bytes_per_second, units.as_share),
)


class Slice(NamedTuple):
    """The points along one key, at which every other key has one value."""

    key: str
    others: str
    """Those values, in words."""
    name: str
    """What follows a metric in the name of a figure's file."""
    samples: dict[str, Samples]
    """By the key's value."""


def slices(sweep: Sweep) -> tuple[list[Slice], int]:
    """Return the slices to draw, and how many more there are."""
    keys = [key for at, key in enumerate(sweep.keys) if len({it[at] for it in sweep.points}) > 1]
    if not keys:
        return [Slice("", "", "", {"": next(iter(sweep.points.values()))})], 0
    found, left_out = list[Slice](), 0
    for key in keys:
        at, lines = sweep.keys.index(key), dict[Point, list[Point]]()
        for point in sweep.points:
            lines.setdefault(point[:at] + point[at + 1 :], []).append(point)
        drawn = list(lines.values())[: max(1, MOST_SLICES // len(keys))]
        left_out += len(lines) - len(drawn)
        word = re.sub("[^A-Za-z0-9]", "_", key)[:60]
        if any(it.name.split("-")[2].lower() == word.lower() for it in found):
            word += f"_{at + 1}"
        for number, points in enumerate(drawn, start=1):
            name = f"-by-{word}-{number}" if len(lines) > 1 else f"-by-{word}"
            samples = {point[at]: sweep.points[point] for point in points}
            found.append(Slice(key, sweep.describe(points[0], key), name, samples))
    return found, left_out


def figures(sweep: Sweep, along: Slice) -> Iterator[Chart]:
    looks = looks_in_grey(sweep.routers)
    labels = [*map(router_label, looks)]
    columns = _legend_columns(labels)
    lines = math.ceil(len(labels) / columns) + bool(along.others)
    pixels = HALF, 300 + 21 * lines

    def chart(name: str, title: str, draw: Callable[[Axes], None]) -> Chart:
        def with_legend(axes: Axes) -> None:
            draw(axes)
            if along.others:
                axes.set_xlabel(f"{axes.get_xlabel()}\nat {shorten(along.others, 44)}")
            axes.figure.legend(axes.lines, labels, loc="outside upper center", ncols=columns)

        return Chart(name + along.name, title, pixels, (), (), with_legend, for_print=True)

    for metric in sweep.metrics:
        yield chart(metric, METRICS[metric], partial(_draw_metric, along, metric, looks))
    title = "Latency against transmissions"
    yield chart(trade_off.NAME, title, partial(_draw_trade_off, along, looks))


def _legend_columns(labels: list[str]) -> int:
    """Return the most that fit in the figure's width. A column's mark takes about 8 letters."""
    for columns in range(min(3, len(labels)), 1, -1):
        widths = (8 + max(map(len, part)) for part in np.array_split(np.array(labels), columns))
        if sum(widths) <= _LETTERS_IN_A_LINE:
            return columns
    return 1


def _draw_metric(along: Slice, metric: str, looks: dict[str, Pattern], axes: Axes) -> None:
    places, is_scale = _lay_out(axes, along)
    everyone = (own for it in along.samples.values() for own in it.estimates.values())
    label, unit = _LABELS.get(metric, METRICS[metric]), 1.0
    if metric.startswith("latency"):
        word, unit = time_unit(max(own[metric].mean or 0 for own in everyone))
        label += f", {word}"
    for number, (router, look) in enumerate(looks.items()):
        rank = (number + 0.5) / len(looks) - 0.5
        xs, ys = [], []
        for value, x in places.items():
            if own := along.samples[value].estimates.get(router):
                interval = possible(metric, own[metric])
                xs.append(_beside(axes, x, rank, places) if is_scale else x + 0.7 * rank)
                ys.append(nan if interval.mean is None else interval.mean / unit)
                if upright := ends(interval, unit):
                    error_bar(axes, (xs[-1], xs[-1]), upright, look)
        axes.plot(xs, ys, **look.keywords(joined=is_scale), clip_on=False)
    axes.set(ylabel=label, ylim=from_zero(axes.yaxis, shares=metric == "delivery_rate"))


def _beside(axes: Axes, x: float, rank: float, places: dict[str, float]) -> float:
    """Move a mark a little sideways, so that the routers' error bars do not hide each other."""
    least, most, share = min(places.values()), max(places.values()), _SPREAD * rank
    if axes.get_xscale() == "log":
        return x * math.pow(most / least, share)
    return x + share * (most - least)


def _draw_trade_off(along: Slice, looks: dict[str, Pattern], axes: Axes) -> None:
    """Join each router's marks in the order of the key, and label the ends of the longest line."""
    values = list(_as_numbers(along) or along.samples)
    runs = {
        router: {it: own for it in values if (own := along.samples[it].estimates.get(router))}
        for router in looks
    }

    def reach(router: str) -> float:
        sent = [own[SENT].mean or 0 for own in runs[router].values()]
        return max(sent, default=0) - min(sent, default=0)

    longest = max(looks, key=reach)
    word = f"{shorten(along.key.rpartition('.')[2], 12)}=" if along.key else ""
    notes = {(longest, value): word + shorten(value, 12) for value in (values[0], values[-1])}
    curves = {
        router: [trade_off.Mark(own, notes.get((router, it), "")) for it, own in by_value.items()]
        for router, by_value in runs.items()
    }
    trade_off.draw_trade_off(axes, curves, looks)


def _lay_out(axes: Axes, along: Slice) -> tuple[dict[str, float], bool]:
    """Make the key's axis. Return each value's place, and whether the values form a scale."""
    numbers, label = _as_numbers(along), shorten(short_key(along.key), 40)
    places = {value: float(at) for at, value in enumerate(numbers or along.samples)}
    if numbers and inf not in numbers.values():
        places, least, most = numbers, min(numbers.values()), max(numbers.values())
        if 0 < _WIDE * least <= most:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
            label += " (log scale)"
    elif numbers:
        label += " (not to scale)"
    else:
        axes.set_xlim(-0.5, len(places) - 0.5)
        axes.grid(axis="x", visible=False)
    ticks = list(places)[:: -(-len(places) // _MOST_TICKS)] if numbers else list(places)
    words = [shorten(value, 18) for value in ticks]
    axes.set_xticks([places[value] for value in ticks], words)
    if len(words) * max(map(len, words)) > 40:
        for word in axes.get_xticklabels():
            word.set(rotation=35, ha="right", rotation_mode="anchor")
    axes.set_xlabel(label)
    return places, bool(numbers)


def _as_numbers(along: Slice) -> dict[str, float]:
    """Return the values in rising order, if all are quantities. `none` means no limit."""
    for parse in _PARSERS:
        with suppress(ValueError):
            numbers = {it: float(str(parse(it))) for it in along.samples if it != "none"}
            if numbers and all(map(isfinite, numbers.values())):
                numbers |= {"none": inf} if "none" in along.samples else {}
                return dict(sorted(numbers.items(), key=lambda item: item[1]))
    return {}
