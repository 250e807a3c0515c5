"""The chart of latency against transmissions, where better routers are lower and further left."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from dtnfleet.reports.axes import ends, error_bar, from_zero, logarithmic_between, time_unit
from dtnfleet.reports.palette import Pattern
from dtnfleet.reports.samples import SENT, Estimates, possible

NAME = "latency_against_transmissions"
_CLEARING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
_WIDE = 6
"""The axis of transmissions is logarithmic if the most are so many times the fewest."""


class Mark(NamedTuple):
    estimates: Estimates
    note: str = ""
    """What is written beside it."""


def latency_of(estimates: Estimates) -> str:
    """Prefer the latency that does not flatter a router which loses the hard messages."""
    return "latency_until_end" if "latency_until_end" in estimates else "latency"


def draw_trade_off(
    axes: Axes, curves: Mapping[str, Sequence[Mark]], looks: Mapping[str, Pattern]
) -> None:
    """Draw one of `axes.lines` for each curve, which joins its marks."""
    latency = latency_of(next(mark for marks in curves.values() for mark in marks).estimates)
    known = {
        name: [
            (x, y, mark)
            for mark in marks
            if (x := mark.estimates[SENT].mean) is not None
            and (y := mark.estimates[latency].mean) is not None
        ]
        for name, marks in curves.items()
    }
    everything = [point for points in known.values() for point in points]
    unit, seconds = time_unit(max((y for _, y, _ in everything), default=0))
    noted = [(y, name) for name, points in known.items() for _, y, mark in points if mark.note]
    # The lowest of several curves has room for its notes below it, and the rightmost to its left.
    lowest = min(noted)[1] if len({name for _, name in noted}) > 1 else None
    rightmost = max(known, key=lambda name: max((x for x, _, _ in known[name]), default=0))
    for name, points in known.items():
        look = looks[name]
        xs, ys = [x for x, _, _ in points], [y / seconds for _, y, _ in points]
        axes.plot(xs, ys, **look.keywords(joined=len(points) > 1), clip_on=False)
        for x, y, (_, _, mark) in zip(xs, ys, points, strict=True):
            if across := ends(possible(SENT, mark.estimates[SENT])):
                error_bar(axes, across, (y, y), look)
            if upright := ends(possible(latency, mark.estimates[latency]), seconds):
                error_bar(axes, (x, x), upright, look)
            offset, side = (4, 4), "left"
            if name == (lowest or rightmost):
                offset, side = (-4, -10), "right"
            note = axes.annotate(mark.note, (x, y), offset, textcoords="offset points")
            note.set(size="small", color=look.colour, ha=side, bbox=_CLEARING)
    way = "until the end" if latency == "latency_until_end" else "if delivered"
    axes.set(xlabel="Transmissions per message", ylabel=f"Latency {way}, {unit}")
    sent = [x for x, _, _ in everything]
    if sent and 0 < _WIDE * min(sent) < max(sent):
        logarithmic_between(axes.xaxis, min(sent), max(sent))
    else:
        axes.set_xlim(from_zero(axes.xaxis))
    axes.margins(y=0.13)
    axes.set_ylim(bottom=max(0, axes.get_ylim()[0]))
    axes.yaxis.set_major_formatter("{x:,.7g}")
