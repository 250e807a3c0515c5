"""What a table's columns hold, as far as its first rows show."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal

from contact_broker.schedule import input_limits
from contact_broker.schedule.dates import is_unix_time
from contact_broker.schedule.formats.parsing.events import PLAIN_STATES, STATES
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.formats.parsing.times import spelling_of

Content = Literal[
    "clock", "date", "date and clock", "lengths", "states", "numbers", "text", "nothing"
]

UNITS_OF_UNIX_TIME = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_ROWS = 1000
_LENGTH = r"(?i)[\d.,]{1,20}(?: ?(?:ms|secs?|seconds?|mins?|minutes?|hrs?|hours?)| [smhd])"
_SUGGESTIONS = {
    "start": r"(?i)start|begin|first|arriv|onset",
    "duration": r"(?i)(?<![a-z])dur(?!ing)|duration|last(ed|s|ing)|stay|how long"
    r"|^\W*(minutes|seconds|hours)|(contact|meeting|visit|call).?length",
    "end": r"(?i)(?<![a-z])(end|last|left)|(?-i:End)|stop|until|leav|depart|finish|termin",
}
_WEEKDAY = r"(?i)(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"


@dataclass(frozen=True)
class Column:
    at: int
    title: str
    cells: list[str]

    @cached_property
    def holds(self) -> Content:
        """A few bad cells do not hide what the others are."""
        kinds = Counter(content_of(cell) for cell in self.cells if cell)
        if not kinds:
            return "nothing"
        kind, cells = kinds.most_common(1)[0]
        if kind == "states" and len(self.states) < 2:
            words = {cell.lower() for cell in self.cells} & STATES.keys()
            if not words <= PLAIN_STATES:
                return "text"
        return kind if 3 * cells >= 2 * kinds.total() else "text"

    @cached_property
    def states(self) -> set[bool]:
        """Has True if a cell says that a link is up, and False if one says that it is down."""
        return {STATES[word] for word in map(str.lower, self.cells) if word in STATES}

    @cached_property
    def numbers(self) -> list[float]:
        return [number for cell in self.cells if (number := as_number(cell)) is not None]

    @property
    def suggests(self) -> str | None:
        """The part of a contact that its title points to, though it is no title that we know."""
        return next((k for k, words in _SUGGESTIONS.items() if re.search(words, self.title)), None)

    @property
    def holds_times(self) -> bool:
        return self.holds in ("clock", "date", "date and clock", "lengths") or self.holds_unix_times

    @cached_property
    def holds_unix_times(self) -> bool:
        """In any unit."""
        unix = sum(unit_of_unix_time(number) is not None for number in self.numbers)
        return self.holds == "numbers" and 3 * unix >= 2 * len(self.numbers)

    @property
    def holds_weights(self) -> bool:
        return 5 * self.numbers.count(1) >= 4 * len(self.numbers) > 0

    @property
    def counts_rows(self) -> bool:
        numbers = self.numbers
        return len(numbers) > 1 and numbers in (
            list(range(len(numbers))),
            list(range(1, len(numbers) + 1)),
        )


def survey_columns(sheet: Sheet, first_line: int, titles: list[str]) -> list[Column]:
    data = (cells for line, cells in sheet.rows() if line >= first_line and cells != titles)
    rows = list(islice(data, _ROWS))
    width = min(max(map(len, [titles, *rows])), input_limits.COLUMNS)
    return [
        Column(at, "".join(titles[at : at + 1]), ["".join(row[at : at + 1]) for row in rows])
        for at in range(width)
    ]


def as_number(cell: str) -> float | None:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) and "_" not in cell else None


def unit_of_unix_time(number: float) -> str | None:
    return next((u for u, per in UNITS_OF_UNIX_TIME.items() if is_unix_time(number / per)), None)


def content_of(cell: str) -> Content:
    if as_number(cell) is not None:
        return "numbers"
    if cell.lower() in STATES:
        return "states"
    if re.fullmatch(_LENGTH, cell):
        return "lengths"
    return spelling_of(cell) or ("date" if re.fullmatch(_WEEKDAY, cell) else "text")
