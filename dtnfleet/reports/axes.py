"""Scales, labels and error bars that several charts share."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from dtnfleet.reports.charts import shorten
from dtnfleet.reports.palette import Pattern
from dtnfleet.reports.statistics import Interval
from dtnfleet.results.text import plain

_LETTERS_WITH_OPTIONS = 44


def router_label(name: str) -> str:
    """Keep both ends of a name with options, since either may tell it from another."""
    name, half = plain(name), _LETTERS_WITH_OPTIONS // 2
    if "+" not in name:
        return shorten(name, 24)
    return name if len(name) <= _LETTERS_WITH_OPTIONS else f"{name[: half - 1]}…{name[-half:]}"


def time_unit(largest: float) -> tuple[str, float]:
    """Return the unit for an axis that reaches so many seconds, and the seconds in that unit."""
    if largest >= 4 * 3600:
        return "h", 3600
    return ("min", 60) if largest >= 1000 else ("s", 1)


def error_bar(axes: Axes, xs: Sequence[float], ys: Sequence[float], look: Pattern) -> None:
    """Draw an upright or a level bar with a cap at each end. It is none of `axes.lines`."""
    bar = LineCollection([[*zip(xs, ys, strict=True)]], colors=look.colour, lw=0.7)
    axes.add_collection(bar, autolim=False)
    cap = "_" if xs[0] == xs[1] else "|"
    axes.scatter(xs, ys, s=12, color=look.colour, marker=cap, linewidths=0.7)


def ends(interval: Interval, unit: float = 1) -> tuple[float, float] | None:
    _, low, high, _ = interval
    return None if low is None or high is None or low == high else (low / unit, high / unit)


def from_zero(axis: Axis, *, shares: bool = False) -> tuple[float, float]:
    """Format an axis, and return its limits."""
    axis.set_major_locator(MaxNLocator(5, steps=(1, 2, 2.5, 5, 10)))
    axis.set_major_formatter("{x:.0%}" if shares else "{x:,.7g}")
    return 0, 1.02 if shares else 1.04 * max(0, axis.get_data_interval()[1]) or 1


def logarithmic(axis: Axis, least: float, most: float) -> tuple[float, float]:
    """Make an axis logarithmic, except for a short stretch from zero, and return its limits."""
    first, last = math.floor(math.log10(least)), math.ceil(math.log10(most))
    axes, is_x = axis.axes, axis is axis.axes.xaxis
    (axes.set_xscale if is_x else axes.set_yscale)("symlog", linthresh=10.0**first, linscale=0.3)
    steps = (1, 3) if last - first < 3 else (1,)
    ticks = [step * 10.0**power for power in range(first, last + 1) for step in steps]
    _label_logarithmic(axis, [0, *ticks])
    return 0, 1.3 * most


def logarithmic_between(axis: Axis, least: float, most: float) -> None:
    """Make a horizontal axis of positive values logarithmic."""
    first, last = math.floor(math.log10(least)), math.ceil(math.log10(most))
    axis.axes.set_xscale("log")
    axis.set_minor_locator(NullLocator())
    steps = (1, 2, 3, 5) if most < 40 * least else (1, 3) if most < 2000 * least else (1,)
    ticks = [step * 10.0**power for power in range(first, last + 1) for step in steps]
    _label_logarithmic(axis, [tick for tick in ticks if least / 1.2 <= tick <= most * 1.2])
    axis.axes.set_xlim(least / 1.2, most * 1.2)


def _label_logarithmic(axis: Axis, ticks: list[float]) -> None:
    axis.set_major_locator(FixedLocator(ticks, nbins=8))
    axis.set_major_formatter("{x:,.7g}")
    axis.set_label_text(f"{axis.get_label_text()} (log scale)".strip())
