"""The picture of a trace's gaps against the exponential model."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from dtn_wire.errors import InputError
from dtnfleet.reports.palette import INK, MUTED
from dtnfleet.reports.style import new_figure, style
from dtnfleet.reports.traces.gap_fit import FEWEST_GAPS, Fit, critical_distance
from dtnfleet.results.named_files import save_files

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_MOST_CURVES = 100
_MOST_POINTS = 2000
_METADATA = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""With no date in it, a plot that is made again has the same bytes, and needs no backup."""


def plot_gaps(fits: list[Fit], path: Path, *, overwrite: bool) -> None:
    if (form := path.suffix.lower()[1:]) not in _METADATA:
        raise InputError("--plot takes a name that ends in .png, .svg or .pdf", str(path))
    if not (tested := [fit for fit in fits if fit.fits is not None]):
        raise InputError(f"there is nothing to plot: no pair meets more than {FEWEST_GAPS} times")
    with style():
        figure = new_figure(10.5, 4.2)
        _tails(figure.add_subplot(1, 2, 1), tested)
        _distances(figure.add_subplot(1, 2, 2), tested)
        write = partial(figure.savefig, format=form, metadata=_METADATA[form])
        save_files({path: write}, overwrite=overwrite)


def _tails(axes: Axes, fits: list[Fit]) -> None:
    def draw(gaps: list[float], label: str, colour: str, width: float, alpha: float) -> None:
        shown = np.unique(np.geomspace(1, len(gaps), _MOST_POINTS).round().astype(int))
        (steps,) = axes.step(np.sort(gaps)[-shown], shown / len(gaps), where="post")
        steps.set(label=label, color=colour, lw=width, alpha=alpha)

    scaled = [[gap / fit.mean for gap in fit.gaps] for fit in fits]
    for at, gaps in enumerate(scaled[:: -(-len(fits) // _MOST_CURVES)]):
        draw(gaps, "" if at else "single pairs", MUTED, 0.5, 0.3)
    pooled = [gap for gaps in scaled for gap in gaps]
    draw(pooled, "all pairs", _BLUE, 2, 1)
    span = np.linspace(0, max(3.0, *pooled), 200)
    axes.plot(span, np.exp(-span), color=INK, ls="--", label="exponential")
    axes.set(yscale="log", ylim=(0.5 / len(pooled), 1.2), xlim=(0, span[-1] * 1.02))
    axes.set(title="Gaps between meetings", xlabel="gap ÷ its pair's mean gap")
    axes.set_ylabel("share of gaps at least this long")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper right")


def _distances(axes: Axes, fits: list[Fit]) -> None:
    for verdict, label, colour, marker in (
        (True, "fits", _BLUE, "o"),
        (False, "does not", _ORANGE, "x"),
    ):
        chosen = [fit for fit in fits if fit.fits == verdict]
        counts, distances = [len(fit.gaps) for fit in chosen], [fit.distance for fit in chosen]
        axes.plot(counts, distances, marker, color=colour, ms=4, alpha=0.6, label=label)
    counts = list(range(FEWEST_GAPS, max(len(fit.gaps) for fit in fits) + 2))
    axes.plot(counts, list(map(critical_distance, counts)), color=INK, ls="--", label="5% level")
    passed = sum(bool(fit.fits) for fit in fits)
    axes.set(title=f"{passed:,} of {len(fits):,} pairs fit the exponential model", ylim=(0, 1))
    axes.set(xlabel="gaps of the pair", ylabel="Kolmogorov–Smirnov distance")
    axes.legend(loc="upper right", ncols=3)
