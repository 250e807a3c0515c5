"""The charts that have axes: metrics, the latency distribution and expected latencies."""

import math
from statistics import median_low

from matplotlib.axes import Axes

from dtnfleet.reports import trade_off
from dtnfleet.reports.axes import from_zero, logarithmic, router_label
from dtnfleet.reports.charts import HALF, WHOLE, Chart, shorten
from dtnfleet.reports.palette import MUTED, looks, looks_in_grey
from dtnfleet.reports.samples import METRICS, SENT, possible
from dtnfleet.reports.study import Study
from dtnfleet.reports.style import line
from dtnfleet.scenario.overrides import split_router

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
        axes.set_yticks(range(len(estimates)), list(map(router_label, estimates)))
        is_lone = over == "seeds" and study.seed_count == 1
        label = "one seed, so no interval" if is_lone else f"mean and 95% interval over {over}"
        axes.set_ylim(len(estimates) - 0.5, -0.5)
        axes.set_xlabel(label, loc="right")
        axes.grid(axis="y", visible=False)
        means = sorted(mean for own in estimates.values() if (mean := own[metric].mean))
        limits = from_zero(axes.xaxis, shares=metric == "delivery_rate")
        if metric != "delivery_rate" and means and limits[1] > _FLAT_MEANS * median_low(means):
            limits = logarithmic(axes.xaxis, means[0], limits[1])
        axes.set_xlim(limits)

    estimates = study.estimates
    over, header = study.sample(metric), ("router", "mean", "low", "high", "n", "over")
    rows = [(router, *own[metric], over) for router, own in estimates.items()]
    return Chart(metric, METRICS[metric], (HALF, 90 + 26 * len(rows)), header, rows, draw)


def trade_off_chart(study: Study) -> Chart:
    """Set latency against transmissions. A line joins the settings of one router."""
    families: dict[str, list[str]] = {}
    for router in study.routers:
        families.setdefault(split_router(router)[0], []).append(router)
    curves = {}
    for name, members in families.items():
        members.sort(key=lambda router: study.estimates[router][SENT].mean or 0)
        # What all settings share goes in the legend, and the rest beside each mark.
        options = [router[len(name) :].split("+")[1:] for router in members]
        shared = [it for it in options[0] if all(it in others for others in options)]
        notes = (shorten(", ".join(it for it in own if it not in shared), 30) for own in options)
        marks = map(trade_off.Mark, (study.estimates[router] for router in members), notes)
        curves["+".join([name, *shared])] = list(marks)

    def draw(axes: Axes) -> None:
        trade_off.draw_trade_off(axes, curves, looks_in_grey(curves))
        axes.legend(axes.lines, map(router_label, curves), loc="upper left", bbox_to_anchor=(1, 1))

    metrics = (SENT, "latency_until_end")
    header = ("router", *(f"{metric}_{it}" for metric in metrics for it in ("mean", "low", "high")))
    rows = [
        (router, *(value for metric in metrics for value in own[metric][:3]))
        for router, own in study.estimates.items()
    ]
    pixels = WHOLE, max(440, 90 + 20 * len(curves))
    return Chart(trade_off.NAME, "Latency against transmissions", pixels, header, rows, draw)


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
        axes.legend(axes.lines, map(router_label, curves), loc="upper left", bbox_to_anchor=(1, 1))
        axes.set(xlabel="latency, s", xlim=(0, end), ylim=from_zero(axes.yaxis, shares=True))
        from_zero(axes.xaxis)
        bulks = [bulk for curve in curves.values() if (bulk := _bulk([x for x, _ in curve]))]
        if bulks and end > _FLAT_VALUES * min(median for _, median in bulks):
            logarithmic(axes.xaxis, min(bulks)[0], end)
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
        limits = [from_zero(axis) for axis in (axes.xaxis, axes.yaxis)]
        bulk = _bulk([value for cloud in clouds.values() for point in cloud for value in point])
        if bulk and max(limits)[1] > _FLAT_VALUES * bulk[1]:
            limits[0] = logarithmic(axes.xaxis, bulk[0], limits[0][1])
            limits[1] = logarithmic(axes.yaxis, bulk[0], limits[1][1])
        axes.plot(min(limits), min(limits), color=MUTED, ls="--", lw=1)
        axes.set(xlim=limits[0], ylim=limits[1])

    title = f"{way.capitalize()} against optimal expected latency, s"
    header = ("router", "node", "destination", "optimal", way)
    return Chart(way, title, (HALF, 400), header, rows, draw) if clouds else None


def _bulk(values: list[float]) -> tuple[float, float] | None:
    """Return the first decile and the median of the positive values."""
    positive = sorted(value for value in values if value > 0)
    return (positive[len(positive) // 10], median_low(positive)) if positive else None


def _thinned(points: Points, most: int) -> Points:
    """Take evenly spaced points, the first and last among them."""
    if len(points) <= most:
        return points
    return [points[n * (len(points) - 1) // (most - 1)] for n in range(most)]
