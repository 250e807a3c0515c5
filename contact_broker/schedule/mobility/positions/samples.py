"""Positions that were recorded at moments, in the order of their file. `joining` makes tracks."""

from array import array
from typing import NamedTuple

import numpy as np

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.errors import CellError, FileError
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.mobility.tracks import Floats

LATEST = 4e9
"""Later on a clock, a float is too coarse for a microsecond. In Unix time it is the year 2096."""
WIDTH = 5
"""The numbers in a row: its stretch, time, x or latitude, y or longitude, and line."""


class NodeFile(NamedTuple):
    """One of the files of a folder or an archive."""

    name: str
    node: str


class Stretch(NamedTuple):
    """A series of one node's samples. Between two of its stretches, a node is absent."""

    node: str
    file: str
    """Empty unless each node has its own."""
    stands_if_single: bool
    """Whether a single sample places the node for the whole run."""
    lacks_time: str
    """For a table with no column of times, the words that say so in an error."""


class Samples:
    def __init__(self) -> None:
        self.rows = array("d")
        self.stretches: list[Stretch] = []
        self.file: NodeFile | None = None
        """The file that is being read, if each node has its own."""
        self.in_degrees: bool | None = None
        self.steps = array("d")
        """The times at which a file lists all nodes that are present, if it works in that way."""
        self.node_column = ""
        """The title of the column that names the nodes, in a table."""
        self.advice = ""
        """It ends each error about a place that cannot be on the Earth, or is far from the rest."""
        self._names = Names()

    def set_units(self, sheet: Sheet, *, in_degrees: bool) -> None:
        if self.in_degrees not in (None, in_degrees):
            own, others = ("degrees", "metres") if in_degrees else ("metres", "degrees")
            raise sheet.error(f"has positions in {own}, but the files before it are in {others}")
        self.in_degrees = in_degrees

    def new_stretch(
        self, node: str, lacks_time: str = "", *, stands_if_single: bool = False
    ) -> int:
        if len(self.stretches) >= input_limits.STRETCHES:
            raise FileError(f"has more than the limit of {input_limits.STRETCHES:,} segments")
        file = self.file.name if self.file else ""
        self.stretches.append(Stretch(self._names[node], file, stands_if_single, lacks_time))
        return len(self.stretches) - 1

    def rename(self, stretch: int, node: str) -> None:
        self.stretches[stretch] = self.stretches[stretch]._replace(node=node)

    def add_step(self, time: float) -> None:
        if not self.steps or time != self.steps[-1]:
            if len(self.steps) >= input_limits.LEGS:
                raise FileError(f"has more than the limit of {input_limits.LEGS:,} steps")
            self.steps.append(time)

    def add(self, stretch: int, time: float, x: float, y: float, line: int) -> None:
        """In degrees, the latitude comes first."""
        if self.in_degrees and (abs(x) > 90 or abs(y) > 360):
            axis, value = ("latitude", x) if abs(x) > 90 else ("longitude", y)
            raise CellError(f"{axis} is '{value:.10g}', which is not on the Earth{self.advice}")
        check_fix(time, x, y)
        if len(self.rows) >= WIDTH * input_limits.LEGS:
            raise too_many_positions()
        self.rows.extend((stretch, time, x, y, line))

    def take_rows(self) -> Floats:
        """Return the rows, and keep no reference to them, so that their memory can be freed."""
        rows, self.rows = self.rows, array("d")
        return np.frombuffer(rows).reshape(-1, WIDTH)


def check_fix(time: float, x: float, y: float) -> None:
    if max(abs(x), abs(y)) > input_limits.METRES:
        raise CellError(f"({x:g}, {y:g}) is over {input_limits.METRES:,.0f} m from the origin")
    if abs(time) > LATEST:
        raise CellError(f"time {time:g} is too large for seconds; --time-unit gives another")


def too_many_positions() -> FileError:
    return FileError(f"has more than the limit of {input_limits.LEGS:,} positions")
