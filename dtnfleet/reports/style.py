"""One matplotlib style for every exported chart, and the export itself.

with style():
    figure = new_figure()
    figure.subplots().plot(times, latencies, **line("minlat"))
    save(figure, folder / "latency", ["time", "latency"], zip(times, latencies))
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from dtnfleet.reports.palette import GRID, INK, MUTED, look
from dtnfleet.results.whole_files import whole_bytes, write_csv

_STYLE = {
    # A router or a node may be called `$x$`. Log axes therefore need a plain tick formatter.
    "text.parse_math": False,
    "svg.hashsalt": "dtnfleet",
    "svg.fonttype": "none",
    "savefig.dpi": 150,
    "font.size": 10,
    "text.color": INK,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "errorbar.capsize": 3,
    "legend.frameon": False,
}


@contextmanager
def style() -> Iterator[None]:
    """Draw within this. It sets aside the user's own matplotlib settings, and restores them."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(width: float = 6.4, height: float = 4.0) -> Figure:
    """Return a figure of that size in inches, which pyplot knows nothing of."""
    return Figure(figsize=(width, height), layout="constrained")


def line(router: str) -> dict[str, Any]:
    """Return a router's keywords for `plot` or `errorbar`."""
    colour, marker, dashed = look(router)
    return {"label": router, "color": colour, "marker": marker, "ls": "--" if dashed else "-"}


def save(
    figure: Figure, stem: Path, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write the figure as `stem.png` and `stem.svg`, and its numbers as `stem.csv`."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    with style(), warnings.catch_warnings():
        # The PNG shows a box for a letter that the font lacks; the SVG and CSV keep the text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for form, metadata in (("png", {"Software": None}), ("svg", {"Date": None})):
            with whole_bytes(stem.with_name(f"{stem.name}.{form}")) as file:
                figure.savefig(file, format=form, metadata=metadata)
    write_csv(stem.with_name(f"{stem.name}.csv"), header, rows)
