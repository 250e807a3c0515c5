"""One way to read a file, and what came of it."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from contact_broker.schedule.dates import as_date, is_unix_time
from contact_broker.schedule.formats.parsing.columns import Column, survey_columns
from contact_broker.schedule.formats.parsing.errors import Flags
from contact_broker.schedule.formats.parsing.header import Layout
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.values import Rates, Schedule


@dataclass
class Reading:
    sheet: Sheet
    schedule: Schedule
    rows: int
    """How many could be read."""
    table: tuple[Layout, int] | None = None
    """If the file is one of our tables, its layout and the line at which its rows start."""
    rates: Rates = field(default_factory=dict)
    flags: Flags = field(default_factory=dict)
    """Those that we added to the user's own."""
    is_disjoint: bool = False
    """Whether the reader knows that no two contacts merge."""

    @cached_property
    def columns(self) -> list[Column]:
        if self.table is None:
            return []
        layout, first_line = self.table
        return survey_columns(self.sheet, first_line, layout.titles)[: len(layout.titles)]

    def example(self) -> str:
        """Put its first row in words, so that a user can tell whether it is what they mean."""
        schedule = self.schedule

        def when(time: float) -> str:
            is_date = schedule.has_dates or is_unix_time(time)
            return (is_date and as_date(time)) or f"{time:,.10g} s"

        for start, end, a, b, *_ in schedule.contacts[:1]:
            times = f"at {when(start)}" if start == end else f"from {when(start)} to {when(end)}"
            return f"{shown(a)} meets {shown(b)} {times}"
        for message in schedule.messages[:1]:
            return f"{shown(message.source)} sends {shown(message.id)} at {when(message.time)}"
        for rate in self.rates.values():
            return f"the first rate is {rate:g}"
        return "no link comes up"


Read = Callable[[Sheet, Flags], Reading]
"""Reads a sheet's text afresh with further flags, or raises `ReadError`."""


def spelled(flags: Flags) -> str:
    words = []
    for name, value in flags.items():
        words.append("--" + name.replace("_", "-"))
        if value is not True:
            words.append(f"{value:g}" if isinstance(value, float) else shlex.quote(str(value)))
    return " ".join(words)
