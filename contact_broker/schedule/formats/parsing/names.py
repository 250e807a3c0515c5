"""Node names by their spelling in a file, so that each is checked and stored once."""

import re
from collections.abc import Callable

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.errors import CellError, FileError


class Names(dict[str, str]):
    def __init__(self, name_of: Callable[[str], str] = str) -> None:
        self._name_of = name_of
        self._nodes: set[str] = set()

    def __missing__(self, cell: str) -> str:
        name = self._name_of(cell)
        if fault := input_limits.oversized_text(None, name):
            raise CellError(fault)
        self._nodes.add(name)
        if len(self._nodes) > input_limits.NODES:
            raise FileError(f"names more than the limit of {input_limits.NODES:,} nodes")
        self[cell] = name
        return name


def without_fraction(cell: str) -> str:
    """Read 7.0 as node 7, in a format whose nodes a program may have stored as floats."""
    return re.sub(r"\A(\d+)\.0+\Z", r"\1", cell)
