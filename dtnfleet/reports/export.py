"""Draws a chart with matplotlib, to save it as PNG, SVG and CSV."""

from pathlib import Path

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dtnfleet.reports.drawing import Chart, Lines, Marks
from dtnfleet.reports.style import save, style
from dtnfleet.results.text import plain

_PIXELS_PER_INCH = 72
"""This makes a chart's pixel a point, which is matplotlib's unit for sizes."""


def export(chart: Chart, folder: Path) -> None:
    with style():
        figure = Figure((chart.width / _PIXELS_PER_INCH, chart.height / _PIXELS_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, chart.width), ylim=(chart.height, 0))
        axes.set_axis_off()
        for layer, shape in enumerate(chart.shapes):
            if isinstance(shape, Lines):
                lines = LineCollection(shape.paths, colors=shape.colour, linewidths=shape.width)
                lines.set(alpha=shape.opacity, linestyle="--" if shape.dashed else "-")
                axes.add_collection(lines).set_zorder(layer)
            elif isinstance(shape, Marks):
                xs, ys = [x for x, _ in shape.points], [y for _, y in shape.points]
                dots = axes.scatter(xs, ys, shape.size**2, shape.colour, marker=shape.marker)
                dots.set(alpha=shape.opacity, linewidth=0, zorder=layer)
            else:
                text = axes.text(
                    *shape.at, plain(shape.words), ha=shape.align, va="center_baseline"
                )
                # The font is wider than those of browsers.
                text.set(color=shape.colour, fontsize=shape.size * 0.92, zorder=layer)
        save(figure, folder / chart.name, chart.header, chart.rows)
