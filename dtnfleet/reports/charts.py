"""A chart, as part of a page or as files."""

import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtnfleet.reports.style import new_figure, style
from dtnfleet.results.text import plain
from dtnfleet.results.whole_files import whole_bytes, write_csv

HALF, WHOLE = 490, 1000
"""Widths on the page, in pixels."""
_PIXELS_PER_INCH = 88
_COLUMN_INCHES = 3.3
_NO_METADATA = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": dict.fromkeys(("Creator", "Producer", "CreationDate")),
}


class Chart(NamedTuple):
    name: str
    """The stem of its exported files."""
    title: str
    pixels: tuple[int, int]
    header: tuple[str, ...]
    rows: Sequence[Sequence[object]]
    """The numbers behind it, for the CSV. None is left out, even where the drawing is thinned."""
    draw: Callable[[Axes], None]
    for_print: bool = False
    """It is drawn as wide as a paper's column, and leaves its title to the caption."""

    def figure(self) -> Figure:
        if self.for_print:
            figure = new_figure(_COLUMN_INCHES, _COLUMN_INCHES * self.pixels[1] / self.pixels[0])
        else:
            figure = new_figure(*(side / _PIXELS_PER_INCH for side in self.pixels))
            figure.suptitle(self.title, x=8 / self.pixels[0], ha="left", size="large")
        self.draw(figure.subplots())
        return figure


def inline_svg(chart: Chart) -> str:
    """Return an element that names no address, and shares no id with another chart."""
    file, no_metadata = io.BytesIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with style(for_print=chart.for_print), matplotlib.rc_context({"svg.hashsalt": chart.name}):
        chart.figure().savefig(file, format="svg", metadata=no_metadata)
    root = ElementTree.fromstring(file.getvalue())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        # HTML needs no namespaces, and no chart draws outside its axes.
        unused = ("clip-path", "id") if element.tag == "g" else ("clip-path",)
        element.attrib = {k.rpartition("}")[2]: v for k, v in element.items() if k not in unused}
    del root.attrib["height"]
    root.attrib |= {"width": str(chart.pixels[0]), "role": "img", "aria-label": chart.title}
    return ElementTree.tostring(root, encoding="unicode")


def export(chart: Chart, folder: Path) -> None:
    with style():
        save(chart.figure(), folder / chart.name, chart.header, chart.rows)


def export_for_print(chart: Chart, path: Path) -> None:
    with style(for_print=True):
        _save_as(chart.figure(), path)


def save(
    figure: Figure, stem: Path, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Within `style`, write `stem.png` and `stem.svg`, and the figure's numbers as `stem.csv`."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    for form in ("png", "svg"):
        _save_as(figure, stem.with_name(f"{stem.name}.{form}"))
    write_csv(stem.with_name(f"{stem.name}.csv"), header, rows)


def _save_as(figure: Figure, path: Path) -> None:
    with whole_bytes(path) as file:
        figure.savefig(file, format=path.suffix[1:], metadata=_NO_METADATA[path.suffix[1:]])


def shorten(name: str, letters: int = 20) -> str:
    name = plain(name)
    return name if len(name) <= letters else name[: letters - 1] + "…"
