"""A chart as plain shapes, so that the page and the exports show the same thing.

Positions are in pixels from the top left. The page draws them without matplotlib, whose import
would cost every run more than the rest of its report.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

from dtnfleet.reports.palette import INK
from dtnfleet.results.text import plain

Point = tuple[float, float]
FONT_SIZE = 12


class Lines(NamedTuple):
    paths: list[list[Point]]
    colour: str
    width: float = 1.0
    opacity: float = 1.0
    dashed: bool = False


class Marks(NamedTuple):
    points: list[Point]
    colour: str
    marker: str = "o"
    size: float = 9.0
    opacity: float = 1.0


class Text(NamedTuple):
    at: Point
    words: str
    align: Literal["left", "center", "right"] = "left"
    colour: str = INK
    size: float = FONT_SIZE


@dataclass(slots=True)
class Chart:
    name: str
    """The stem of its exported files."""
    title: str
    width: int
    height: int
    header: tuple[str, ...]
    rows: list[tuple[object, ...]]
    """The numbers behind it, for the CSV. None is left out, even where the drawing is thinned."""
    shapes: list[Lines | Marks | Text] = field(default_factory=list)


def shorten(name: str, letters: int = 20) -> str:
    name = plain(name)
    return name if len(name) <= letters else name[: letters - 1] + "…"


def text_width(words: str) -> float:
    """Guess generously, since the reader's font is not known."""
    return FONT_SIZE * sum(1.0 if east_asian_width(char) in "WF" else 0.62 for char in words)
