"""The contact graph as nodes and links, or as a matrix where there are too many nodes for that."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dtn_wire.words import count
from dtnfleet.reports.charts import WHOLE, Chart, shorten
from dtnfleet.reports.contact_graph import ContactGraph
from dtnfleet.reports.graph_layout import Pair, lay_out

MOST_NODES = 120
_MOST_LINKS, _MOST_NAMES, _GROUPS, _SHADES = 1000, 60, 60, 5


def graph_chart(graph: ContactGraph) -> Chart:
    names, meetings = graph
    title = f"{count(len(names), 'nodes')}, {count(len(meetings), 'pairs')} that met"
    height = 240 if len(names) < 4 else 420 if len(names) <= 20 else 600
    rows = [(names[a], names[b], times) for (a, b), times in sorted(meetings.items())]
    draw = partial(_draw_links if len(names) <= MOST_NODES else _draw_matrix, graph)
    return Chart("contact_graph", title, (WHOLE, height), ("a", "b", "meetings"), rows, draw)


def _draw_links(graph: ContactGraph, axes: Axes) -> None:
    places = lay_out(len(graph.names), graph.meetings)
    links = graph.meetings.most_common(_MOST_LINKS)
    shades: dict[int, list[Pair]] = {}
    for pair, times in reversed(links):
        shades.setdefault(math.ceil(_SHADES * math.sqrt(times / links[0][1])), []).append(pair)
    for shade, pairs in shades.items():
        low, high, weight = graph.meetings[pairs[0]], graph.meetings[pairs[-1]], shade / _SHADES
        path = np.array([(places[a], places[b], np.nan) for a, b in pairs]).ravel()
        (lines,) = axes.plot(path.real, path.imag, color="#0b4f8a", lw=0.5 + 1.6 * weight**2)
        lines.set_alpha((0.3 if len(links) < 100 else 0.08) + 0.6 * weight**3)
        lines.set_label(f"{low:,}" if low == high else f"{low:,}–{high:,}")
    if links:
        axes.legend(title="meetings of a pair", loc="upper left", bbox_to_anchor=(1, 1))
    if len(links) < len(graph.meetings):
        axes.set_title(f"Only the {len(links):,} pairs that met most are drawn.", weight="normal")
    axes.plot(places.real, places.imag, "o", color="#d55e00", mec="white", ms=9)
    backing = {"color": "white", "alpha": 0.8, "pad": 0, "lw": 0}
    for place, name in zip(places, graph.names if len(places) <= _MOST_NAMES else (), strict=False):
        where = (place.real, place.imag), (0, 7)
        label = axes.annotate(shorten(name, 12), *where, textcoords="offset points", ha="center")
        label.set(bbox=backing, in_layout=False)
    axes.set(xlim=(-0.08, 1.08), ylim=(1.05, -0.14))
    axes.set_axis_off()


def _draw_matrix(graph: ContactGraph, axes: Axes) -> None:
    nodes, times = len(graph.names), list(graph.meetings.values())
    a, b = np.array(list(graph.meetings), int).reshape(-1, 2).T
    busyness = np.bincount(a, times, nodes) + np.bincount(b, times, nodes)
    size = math.ceil(nodes / _GROUPS)
    group = (-busyness).argsort(kind="stable").argsort() // size
    cells = np.zeros((group.max() + 1,) * 2)
    np.add.at(cells, (group[a], group[b]), times)
    cells += cells.T - np.diag(cells.diagonal())
    image = axes.imshow(np.ma.masked_equal(cells, 0), "Blues", interpolation="none")
    image.set_clim(0, cells.max() or 1)
    ticks = MaxNLocator(integer=True)
    axes.figure.colorbar(image, label="meetings in a cell", ticks=ticks, format="{x:,.0f}")
    note = f"Each row and column is {size:,} nodes. Those with most meetings are at the top left."
    axes.set(xticks=[], yticks=[], xlabel=note)
