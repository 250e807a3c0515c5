"""A sweep's means as a LaTeX table that needs no package."""

import math

from dtnfleet.reports.statistics import Interval
from dtnfleet.reports.sweeps.table import Sweep, short_key
from dtnfleet.results.text import plain

_COLUMNS = {
    "delivery_rate": ("Delivered", "(%)", 100),
    "latency": ("Latency if", "delivered (s)", 1),
    "transmissions_per_message": ("Transmissions", "per message", 1),
    "overhead_ratio": ("Overhead", "ratio", 1),
}
"""Each has the two lines of its title, and a factor."""
_ESCAPES = str.maketrans(
    {char: f"\\{char}" for char in "#$%&_{}"}
    | {char: f"{{{char}}}" for char in "[]*"}
    # Braces would not keep LuaTeX from making `--` a dash.
    | {"-": r"\mbox{-}", "'": r"\textquotesingle{}", "`": r"\textasciigrave{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
)


def escape(text: str) -> str:
    escaped = plain(text).translate(_ESCAPES)
    return escaped if "--" in text else escaped.replace(r"\mbox{-}", "-")


def latex_table(sweep: Sweep) -> str:
    names = [*map(short_key, sweep.keys), sweep.compared]
    titles = [
        [*([""] * len(names)), *(it[0] for it in _COLUMNS.values())],
        [*names, *(it[1] for it in _COLUMNS.values())],
    ]
    lines = [
        "% Each cell is a mean over the seeds, and half the width of its 95% interval.",
        rf"\begin{{tabular}}{{{'l' * len(names)}{'r' * len(_COLUMNS)}}}",
        r"\hline",
        *(_line([*map(escape, cells)]) for cells in titles),
    ]
    for point, samples in sweep.points.items():
        lines.append(r"\hline")
        for at, (router, own) in enumerate(samples.estimates.items()):
            values = [""] * len(point) if at else map(escape, point)
            cells = (_cell(own[metric], it[2]) for metric, it in _COLUMNS.items())
            lines.append(_line([*values, escape(router), *cells]))
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(interval: Interval, factor: float) -> str:
    """Give the mean three digits, or more if the interval would otherwise round to 0."""
    if interval.mean is None:
        return "--"
    mean = factor * interval.mean
    decimals = 2 - math.floor(math.log10(mean)) if mean else 0
    if interval.high is None:
        return f"${mean:.{max(0, decimals)}f}$"
    margin = factor * (interval.high - interval.mean)
    if margin > 1e-6 * mean:
        decimals = max(decimals, -math.floor(math.log10(margin)))
    return rf"${mean:.{max(0, decimals)}f} \pm {margin:.{max(0, decimals)}f}$"
