"""Draws a chart as SVG for the page."""

import cmath
import math
from html import escape

from dtnfleet.reports.drawing import Chart, Lines, Marks, Point, Text
from dtnfleet.results.text import plain

_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_POLYGONS = {
    "^": (3, 0),
    ">": (3, 90),
    "v": (3, 180),
    "<": (3, 270),
    "s": (4, 45),
    "D": (4, 0),
    "d": (4, 0),
    "p": (5, 0),
    "h": (6, 0),
    "H": (6, 30),
    "P": (4, 0),
    "X": (4, 45),
    "*": (5, 0),
}
"""By marker, its corners and the first one's angle from the top."""
_STARS = "PX*"


def svg(chart: Chart) -> str:
    shapes = "\n".join(map(_element, chart.shapes))
    return (
        f'<svg viewBox="0 0 {chart.width} {chart.height}" width="{chart.width}" role="img" '
        f'aria-label="{escape(plain(chart.title))}">\n{shapes}\n</svg>'
    )


def _element(shape: Lines | Marks | Text) -> str:
    if isinstance(shape, Text):
        x, y = shape.at
        return (
            f'<text x="{x:.1f}" y="{y:.1f}" dy=".35em" text-anchor="{_ANCHORS[shape.align]}" '
            f'font-size="{shape.size}" fill="{shape.colour}">{escape(plain(shape.words))}</text>'
        )
    if isinstance(shape, Marks):
        outline = _outline(shape.marker, shape.size / 2)
        path = "".join(f"M{_pair(point)}{outline}" for point in shape.points)
        return f'<path d="{path}" fill="{shape.colour}" opacity="{shape.opacity:.2f}"/>'
    path = "".join("M" + " ".join(map(_pair, points)) for points in shape.paths)
    dashes = ' stroke-dasharray="7 4"' if shape.dashed else ""
    return (
        f'<path d="{path}" fill="none" stroke="{shape.colour}" stroke-width="{shape.width:.1f}" '
        f'opacity="{shape.opacity:.2f}"{dashes}/>'
    )


def _outline(marker: str, radius: float) -> str:
    """Return a marker's path, relative to its centre."""
    if marker not in _POLYGONS:
        arc = f"a{radius:g} {radius:g} 0 1 0 "
        return f"m{-radius:g} 0{arc}{2 * radius:g} 0{arc}{-2 * radius:g} 0"
    corners, degrees = _POLYGONS[marker]
    radii = [1.4, 0.6] * corners if marker in _STARS else [math.sqrt(2)] * corners
    first, turn = math.radians(degrees - 90), math.tau / len(radii)
    points = [cmath.rect(radius * r, first + at * turn) for at, r in enumerate(radii)]
    steps = [end - start for start, end in zip([0j, *points], points, strict=False)]
    narrowing = 0.6 if marker == "d" else 1.0
    return "m" + " ".join(_pair((step.real * narrowing, step.imag)) for step in steps) + "z"


def _pair(point: Point) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"
