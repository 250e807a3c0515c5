"""One matplotlib style for every chart."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from dtnfleet.reports.palette import GRID, INK, MUTED, Look, look

_STYLE = {
    # A router or a node may be called `$x$`. Log axes therefore need a plain tick formatter.
    "text.parse_math": False,
    "svg.hashsalt": "dtnfleet",
    "svg.fonttype": "none",
    "savefig.dpi": 150,
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans"],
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
_FOR_PRINT = {
    # Publishers refuse the Type 3 fonts that matplotlib would embed.
    "pdf.fonttype": 42,
    "font.size": 8,
    "text.color": "black",
    "axes.labelcolor": "black",
    "xtick.labelcolor": "black",
    "ytick.labelcolor": "black",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "legend.borderpad": 0.0,
}


@contextmanager
def style(*, for_print: bool = False) -> Iterator[None]:
    """Draw within this. It sets aside the user's own matplotlib settings, and restores them."""
    own = _STYLE | _FOR_PRINT if for_print else _STYLE
    with matplotlib.style.context(["default", own]), warnings.catch_warnings():
        # A PNG shows a box for a letter that the font lacks; SVG and CSV keep the text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(width: float = 6.4, height: float = 4.0) -> Figure:
    """Return a figure of that size in inches, which pyplot knows nothing of."""
    return Figure(figsize=(width, height), layout="constrained")


def line(router: str, own: Look | None = None) -> dict[str, Any]:
    """Return a router's keywords for `plot` or `errorbar`."""
    colour, marker, dashed = own or look(router)
    return {"label": router, "color": colour, "marker": marker, "ls": "--" if dashed else "-"}
