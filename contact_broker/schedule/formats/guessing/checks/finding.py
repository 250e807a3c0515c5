"""A sign that a file was not read as it was meant, and what might mend that."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from contact_broker.schedule.formats.parsing.errors import Flags


class Severity(IntEnum):
    WARNING = 1
    """The reading stands, with a warning."""
    UNLIKELY = 2
    """Any believable reading is better. If there is none, this one stands, with a warning."""
    WRONG = 3
    """If no other reading is believable, the file is refused."""


class Finding(NamedTuple):
    severity: Severity
    text: str
    remedies: Sequence[Flags] = ()
    is_of_columns: bool = False
    """Whether another layout of the columns may be a remedy."""
    line: int | None = None
