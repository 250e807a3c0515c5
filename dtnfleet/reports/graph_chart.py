"""The contact graph as nodes and links, or as a matrix where there are too many nodes for that."""

import cmath
import math
from collections import Counter
from itertools import combinations

from dtnfleet.reports.contact_graph import ContactGraph
from dtnfleet.reports.drawing import Chart, Lines, Marks, Point, Text, shorten, text_width
from dtnfleet.reports.palette import INK, MUTED
from dtnfleet.reports.plots import WHOLE, add_title
from dtnfleet.reports.wording import count

MOST_NODES = 120
_MOST_LINKS, _MOST_NAMES, _GROUPS, _SHADES = 1000, 60, 60, 5
_BLUE = "#0b4f8a"


def graph_chart(graph: ContactGraph) -> Chart:
    names, meetings = graph
    title = f"{count(len(names), 'nodes')}, {count(len(meetings), 'pairs')} that met"
    height = 240 if len(names) < 4 else 420 if len(names) <= 20 else 600
    chart = Chart("contact_graph", title, WHOLE, height, ("a", "b", "meetings"), [])
    chart.rows = [(names[a], names[b], times) for (a, b), times in sorted(meetings.items())]
    add_title(chart)
    (_draw_links if len(names) <= MOST_NODES else _draw_matrix)(chart, graph)
    return chart


def _draw_links(chart: Chart, graph: ContactGraph) -> None:
    places = _fit(_layout(graph), (70, 60), (WHOLE - 250, chart.height - 50))
    links = dict(graph.meetings.most_common(_MOST_LINKS))
    faintest = 0.3 if len(links) < 100 else 0.08
    _key_title(chart, "meetings of a pair")
    for row, (words, weight, pairs) in enumerate(_shades(links)):
        paths = [[places[a], places[b]] for a, b in pairs]
        y = 74.0 + 20 * row
        paths.append([(WHOLE - 160, y), (WHOLE - 134, y)])
        chart.shapes.append(Lines(paths, _BLUE, 0.6 + 2 * weight**2, faintest + 0.6 * weight**3))
        chart.shapes.append(Text((WHOLE - 126, y), words, colour=MUTED))
    if len(links) < len(graph.meetings):
        note = f"Only the {len(links):,} pairs that met most are drawn."
        chart.shapes.append(Text((8, chart.height - 12), note, colour=MUTED))
    chart.shapes += [Marks(places, "#ffffff", size=13), Marks(places, "#d55e00", size=10)]
    if len(places) <= _MOST_NAMES:
        for (x, y), name in zip(places, graph.names, strict=True):
            label = shorten(name, 12)
            half = text_width(label) / 2 + 1
            backing = Lines([[(x - half, y - 14), (x + half, y - 14)]], "#ffffff", 13, 0.8)
            chart.shapes += [backing, Text((x, y - 14), label, "center", INK)]


def _draw_matrix(chart: Chart, graph: ContactGraph) -> None:
    busyness: Counter[int] = Counter()
    for (a, b), times in graph.meetings.items():
        busyness[a] += times
        busyness[b] += times
    order = sorted(range(len(graph.names)), key=lambda node: -busyness[node])
    size = math.ceil(len(order) / _GROUPS)
    group = {node: rank // size for rank, node in enumerate(order)}
    cells: Counter[tuple[int, int]] = Counter()
    for (a, b), times in graph.meetings.items():
        for cell in {(group[a], group[b]), (group[b], group[a])}:
            cells[cell] += times
    left, top, span = 200, 50, 490
    side = span / math.ceil(len(order) / size)
    _key_title(chart, "meetings in a cell")
    for row, (words, weight, members) in enumerate(_shades(cells)):
        squares = [(left + side * (x + 0.5), top + side * (y + 0.5)) for x, y in members]
        squares.append((WHOLE - 150, 74 + 20 * row))
        chart.shapes.append(Marks(squares, _BLUE, "s", side, weight))
        chart.shapes.append(Text((WHOLE - 136, 74 + 20 * row), words, colour=MUTED))
    right, bottom = left + span, top + span
    note = f"Each row and column is {size:,} nodes. Those with most meetings are at the top left."
    chart.shapes += [
        Lines([[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]], MUTED),
        Text((left + span / 2, bottom + 24), note, "center", MUTED),
    ]


def _key_title(chart: Chart, words: str) -> None:
    if chart.rows:
        chart.shapes.append(Text((WHOLE - 160, 52), words, colour=MUTED))


def _shades(counts: dict[tuple[int, int], int]) -> list[tuple[str, float, list[tuple[int, int]]]]:
    """Sort counts into a few classes, each with its range in words and a weight up to 1."""
    most = max(counts.values(), default=1)
    classes: dict[int, list[tuple[int, int]]] = {}
    for key, times in counts.items():
        classes.setdefault(math.ceil(_SHADES * math.sqrt(times / most)), []).append(key)
    shades = []
    for level, keys in sorted(classes.items()):
        low, high = min(counts[key] for key in keys), max(counts[key] for key in keys)
        shades.append((f"{low:,}" if low == high else f"{low:,}–{high:,}", level / _SHADES, keys))
    return shades


def _layout(graph: ContactGraph) -> list[complex]:
    """Place nodes by Fruchterman and Reingold's forces, from a fixed start."""
    nodes = range(len(graph.names))
    # Where nearly all pairs meet, all links together would pull the graph into a knot.
    springs = []
    tied: Counter[int] = Counter()
    for (a, b), _ in graph.meetings.most_common():
        if min(tied[a], tied[b]) < 3:
            springs.append((a, b))
            tied.update((a, b))
    golden_angle = math.pi * (3 - math.sqrt(5))
    places = [cmath.rect(math.sqrt(node + 0.5), node * golden_angle) for node in nodes]
    pairs = list(combinations(nodes, 2))
    rounds = min(100, 250_000 // max(len(pairs), 1))
    for done in range(rounds):
        # The pull to the centre keeps a node with no links in sight.
        forces = [-0.8 * place for place in places]
        for a, b in pairs:
            push = 1 / ((places[a] - places[b]).conjugate() or 0.01)
            forces[a] += push
            forces[b] -= push
        for a, b in springs:
            gap = places[a] - places[b]
            forces[a] -= 0.1 * gap * abs(gap)
            forces[b] += 0.1 * gap * abs(gap)
        limit = 0.02 + 0.25 * math.sqrt(len(nodes)) * (1 - done / rounds) ** 2
        places = [
            place + force * min(0.5, limit / (abs(force) or 1))
            for place, force in zip(places, forces, strict=True)
        ]
    return places


def _fit(places: list[complex], least: Point, most: Point) -> list[Point]:
    def spread(values: list[float], start: float, end: float) -> list[float]:
        low, span = min(values), max(values) - min(values)
        return [start + (end - start) * ((v - low) / span if span else 0.5) for v in values]

    xs = spread([place.real for place in places], least[0], most[0])
    ys = spread([place.imag for place in places], least[1], most[1])
    return list(zip(xs, ys, strict=True))
