"""The charts that have axes: metrics, the latency distribution and expected latencies."""

import math
from statistics import median_low

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, MaxNLocator

from dtnfleet.reports.charts import HALF, WHOLE, Chart, shorten
from dtnfleet.reports.palette import MUTED, looks
from dtnfleet.reports.study import METRICS, Study, possible
from dtnfleet.reports.style import line

Points = list[tuple[float, float]]

_FLAT_MEANS, _FLAT_VALUES = 6, 16
"""An axis that would reach so many times the median of what it shows is made logarithmic."""


def metric_chart(study: Study, metric: str) -> Chart:
    """Show each router's mean as a marker and its interval as a bar."""

    def draw(axes: Axes) -> None:
        for row, (router, (colour, marker, _)) in enumerate(looks(estimates).items()):
            mean, low, high, _ = possible(metric, estimates[router][metric])
            if low is not None and high is not None:
                axes.plot([low, high], [row, row], "|-", color=colour, ms=8)
            if mean is None:
                axes.text(0, row, "  no value", color=MUTED, va="center")
            else:
                axes.plot(mean, row, marker, color=colour, ms=6, clip_on=False)
        axes.set_yticks(range(len(estimates)), list(map(shorten, estimates)))
        axes.set(ylim=(len(estimates) - 0.5, -0.5), xlabel=f"mean and 95% interval over {over}")
        axes.grid(axis="y", visible=False)
        means = sorted(mean for own in estimates.values() if (mean := own[metric].mean))
        limits = _from_zero(axes.xaxis, shares=metric == "delivery_rate")
        if metric != "delivery_rate" and means and limits[1] > _FLAT_MEANS * median_low(means):
            limits = _logarithmic(axes.xaxis, means[0], limits[1])
        axes.set_xlim(limits)

    estimates = study.estimates
    over, header = study.sample(metric), ("router", "mean", "low", "high", "n", "over")
    rows = [(router, *own[metric], over) for router, own in estimates.items()]
    return Chart(metric, METRICS[metric], (HALF, 90 + 26 * len(rows)), header, rows, draw)


def distribution_chart(study: Study) -> Chart | None:
    """Show the share of all messages, delivered or not, that arrived within each latency."""
    curves: dict[str, Points] = {}
    for router in study.routers:
        messages = [row for result in study.results(router) for row in result.messages]
        arrived = sorted(row.latency for row in messages if row.latency is not None)
        shares = {latency: rank / len(messages) for rank, latency in enumerate(arrived, 1)}
        curves[router] = list(shares.items())

    def draw(axes: Axes) -> None:
        end = 1.04 * max(curve[-1][0] for curve in curves.values() if curve) or 1.0
        for at, (router, look) in enumerate(looks(curves).items()):
            points = [(0.0, 0.0), *_thinned(curves[router], 600)]
            xs, ys = zip(*points, (end, points[-1][1]), strict=True)
            # Curves may coincide, so dashed ones go on top, and each has markers at its own places.
            (steps,) = axes.step(xs, ys, where="post", **line(router, look))
            steps.set(markevery=(0.25 * (at + 1) / len(curves), 0.25), zorder=2 + look.dashed)
        axes.legend(axes.lines, map(shorten, curves), loc="upper left", bbox_to_anchor=(1, 1))
        axes.set(xlabel="latency, s", xlim=(0, end), ylim=_from_zero(axes.yaxis, shares=True))
        _from_zero(axes.xaxis)
        bulks = [bulk for curve in curves.values() if (bulk := _bulk([x for x, _ in curve]))]
        if bulks and end > _FLAT_VALUES * min(median for _, median in bulks):
            _logarithmic(axes.xaxis, min(bulks)[0], end)
            axes.set_xlim(0, end)

    rows = [(router, *point) for router, curve in curves.items() for point in curve]
    title = "Share of all messages that arrived within a latency"
    pixels, header = (WHOLE, max(360, 90 + 20 * len(curves))), ("router", "latency", "share")
    return Chart("latency_distribution", title, pixels, header, rows, draw) if rows else None


def expectation_chart(study: Study, way: str) -> Chart | None:
    """Set nodes' `estimated` or `achieved` latencies against the optimal, for the first seed."""
    rows = []
    clouds: dict[str, Points] = {}
    for router, run in study.trials[0].items():
        for route in run.result.latencies:
            point = (route.optimal, getattr(route, way))
            rows.append((router, route.node, route.destination, *point))
            if math.inf not in point:
                clouds.setdefault(router, []).append(point)

    def draw(axes: Axes) -> None:
        styles = looks(study.routers)
        for router, cloud in clouds.items():
            (colour, marker, _), points = styles[router], _thinned(sorted(cloud), 1000)
            axes.plot(*zip(*points, strict=True), marker, color=colour, ms=3.5, alpha=0.7)
        names = [shorten(router, 14) for router in clouds]
        axes.legend(axes.lines, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
        axes.set_xlabel("optimal, s; a mark for each node and destination")
        limits = [_from_zero(axis) for axis in (axes.xaxis, axes.yaxis)]
        bulk = _bulk([value for cloud in clouds.values() for point in cloud for value in point])
        if bulk and max(limits)[1] > _FLAT_VALUES * bulk[1]:
            limits[0] = _logarithmic(axes.xaxis, bulk[0], limits[0][1])
            limits[1] = _logarithmic(axes.yaxis, bulk[0], limits[1][1])
        axes.plot(min(limits), min(limits), color=MUTED, ls="--", lw=1)
        axes.set(xlim=limits[0], ylim=limits[1])

    title = f"{way.capitalize()} against optimal expected latency, s"
    header = ("router", "node", "destination", "optimal", way)
    return Chart(way, title, (HALF, 400), header, rows, draw) if clouds else None


def _from_zero(axis: Axis, *, shares: bool = False) -> tuple[float, float]:
    """Format an axis, and return its limits."""
    axis.set_major_locator(MaxNLocator(5, steps=(1, 2, 2.5, 5, 10)))
    axis.set_major_formatter("{x:.0%}" if shares else "{x:,.7g}")
    return 0, 1.02 if shares else 1.04 * max(0, axis.get_data_interval()[1]) or 1


def _bulk(values: list[float]) -> tuple[float, float] | None:
    """Return the first decile and the median of the positive values."""
    positive = sorted(value for value in values if value > 0)
    return (positive[len(positive) // 10], median_low(positive)) if positive else None


def _logarithmic(axis: Axis, least: float, most: float) -> tuple[float, float]:
    """Make an axis logarithmic, except for a short stretch from zero, and return its limits."""
    first, last = math.floor(math.log10(least)), math.ceil(math.log10(most))
    axes, is_x = axis.axes, axis is axis.axes.xaxis
    (axes.set_xscale if is_x else axes.set_yscale)("symlog", linthresh=10.0**first, linscale=0.3)
    steps = (1, 3) if last - first < 3 else (1,)
    ticks = [step * 10.0**power for power in range(first, last + 1) for step in steps]
    axis.set_major_locator(FixedLocator([0, *ticks], nbins=8))
    axis.set_major_formatter("{x:,.7g}")
    axis.set_label_text(f"{axis.get_label_text()} (log scale)".strip())
    return 0, 1.3 * most


def _thinned(points: Points, most: int) -> Points:
    """Take evenly spaced points, the first and last among them."""
    if len(points) <= most:
        return points
    return [points[n * (len(points) - 1) // (most - 1)] for n in range(most)]
