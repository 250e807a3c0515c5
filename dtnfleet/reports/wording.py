"""Figures and their caveats in words, the same on the page and in the terminal."""

from dtnfleet.reports.samples import possible
from dtnfleet.reports.statistics import Interval
from dtnfleet.reports.study import Study
from dtnfleet.results.text import number


def value(metric: str, figure: float | None) -> str:
    if figure is None or metric != "delivery_rate":
        return number(figure)
    # Rounding must not claim that all arrived, or none.
    shown = figure if figure in (0, 1) else min(max(figure, 0.001), 0.999)
    return f"{shown:.1%}"


def bounds(metric: str, interval: Interval) -> str:
    _, low, high, _ = possible(metric, interval)
    if low is None:
        return ""
    # An interval of no width would read as certainty.
    return "all equal" if low == high else f"{value(metric, low)} to {value(metric, high)}"


def about_intervals(study: Study) -> str:
    if len(study.trials) > 1:
        return (
            f"Each figure is the mean over {len(study.trials)} seeds, with its 95% interval over "
            "those seeds. A trace or a file of messages stays the same for every seed."
        )
    return (
        "The 95% intervals are over the messages of one run, and for buffers over its nodes. "
        "These share the same contacts and are not independent, so other contacts may give "
        "figures outside the intervals. `compare --seeds N` gives intervals over seeds."
    )
