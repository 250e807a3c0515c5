"""A sheet read as one of our tables, a row and a cell at a time."""

import re
from collections.abc import Iterator
from math import remainder
from unicodedata import normalize

from contact_broker.schedule.formats.parsing import header, layout
from contact_broker.schedule.formats.parsing.cells import labels_totals, unprotect
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.header import Kind
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import (
    SECONDS,
    Quantities,
    looks_numeric,
    without_remark,
)
from contact_broker.schedule.formats.parsing.sheet import SPREADSHEET_ERRORS, Row, Sheet, shown
from contact_broker.schedule.formats.parsing.times import Times, spelling_of, with_colons

Record = dict[str, str]
"""A row's cells by column; a column that the table lacks has no key."""

_TIMES = ("start", "end", "duration", "time")
_DAY_NUMBERS = "days were read as numbers, with day 1 starting at 0 s"


class Table:
    """The rows of a sheet that holds one of `kinds`, with readers for their cells."""

    def __init__(self, sheet: Sheet, kinds: tuple[Kind, ...]) -> None:
        self._sheet = sheet
        self._names = Names(self._first_spelling)
        self._spellings: dict[str, str] = {}
        self.layout, self.first_line = layout.find(sheet, kinds)
        places = self.layout.places
        numeric = [at for column, at in places.items() if column in header.UNITS]
        self.quantities = Quantities(sheet, self.first_line, numeric)
        self._times = Times(sheet, self.quantities)
        self._units = {column: self._unit_of(column) for column in places}
        self._has_clock_minutes: bool | None = None
        """Whether the first time is typed to the minute, as 9:00 is."""
        unit = self._units.get("start", "")
        if "duration" in places and not self._units["duration"] and SECONDS.get(unit, 1) != 1:
            sheet.warn(
                f"starts are in {unit}, but durations that name no unit were read as seconds"
            )
        if self.layout.from_header and (ignored := self.layout.ignored()):
            sheet.note_left_out(
                len(ignored), "column", "ignored {}: ", ", ".join(map(shown, ignored))
            )

    def records(self) -> Iterator[tuple[int, Record]]:
        titles, places = self.layout.titles, self.layout.places.items()
        width = len(titles)
        for line, cells in self._data_rows():
            if len(cells) != width:
                if len(cells) > width and not cells[width].startswith("#"):
                    cause = (
                        f"has {len(cells)} cells, but the table has {width} columns; "
                        "put quotes around any cell that holds the separator"
                    )
                    self._sheet.bad_row(CellError(cause), line)
                    continue
                cells += [""] * (width - len(cells))
            # Joining files repeats the header.
            if cells != titles:
                yield line, {column: cells[at] for column, at in places}
        self._times.warn_of_bare_numbers(has_clock_minutes=bool(self._has_clock_minutes))

    def _unit_of(self, column: str) -> str:
        given = self._sheet.options.time_unit
        if given and column in _TIMES and column not in self.layout.units:
            self._sheet.used.add("time_unit")
            return given
        return self.layout.units.get(column, "")

    def text(self, record: Record, column: str) -> str:
        if not record[column]:
            raise CellError(f"column {column!r} is empty")
        if record[column] in SPREADSHEET_ERRORS:
            raise CellError(f"column {column!r} holds the spreadsheet error {record[column]}")
        return unprotect(record[column])

    def node(self, record: Record, column: str) -> str:
        if record[column] not in self._names:
            self.text(record, column)
        return self._names[record[column]]

    def _first_spelling(self, cell: str) -> str:
        """Of names that look the same on screen, the first serves."""
        name = unprotect(cell)
        first = self._spellings.setdefault(normalize("NFC", name).replace("\xa0", " "), name)
        if first != name:
            self._sheet.notices.append(f"took {first!a} and {name!a} as one node")
        return first

    def moment(self, record: Record, column: str) -> float:
        cell, unit = record[column], self._units[column]
        if unit:
            cell = with_colons(cell, unit)
        if self._has_clock_minutes is None:
            self._has_clock_minutes = cell.count(":") < 2 and spelling_of(cell) not in (
                None,
                "date",
            )
        day = "end_date" if column == "end" and record.get("end_date") else "date"
        if day not in record or spelling_of(cell) == "date and clock":
            return self._times.moment(cell, column, unit)
        if spelling_of(without_remark(cell)) != "clock":
            raise CellError(f"{column} {shown(cell)} must be a clock time to go with the date")
        date = self.text(record, day)
        if number := re.fullmatch(r"(?i)(?:day ?)?(\d{1,4})", date):
            self._sheet.inform(_DAY_NUMBERS)
            return (int(number[1]) - 1) * SECONDS["day"] + self._times.moment(cell, column)
        date = re.sub(r"\A(\d{4})(\d\d)(\d\d)\Z", r"\1-\2-\3", date)
        if spelling_of(date) is None:
            raise CellError(f"{day} {shown(date)} is neither a date nor the number of a day")
        return self._times.moment(f"{date} {cell}", column)

    def refuse_day_numbers(self, times: list[float]) -> None:
        """Refuse dates that a spreadsheet saved as its count of days, which pass for seconds."""
        if self._units.get("start") or self._units.get("time"):
            return
        # Days from 1990 to 2100, each on a whole second, with more digits than anyone types.
        if all(32874 <= t < 73051 and abs(remainder(t * 86400, 1)) < 0.01 for t in times) and any(
            round(t, 4) != t for t in times
        ):
            raise self._sheet.error(
                f"times such as {times[0]} look like a spreadsheet's day numbers; format them as "
                "dates, or give their unit in the header, as in 'start (days)' or 'start (s)'"
            )

    def length(self, record: Record, column: str) -> float:
        unit = self._units[column]
        return self._times.length(with_colons(record[column], unit), column, unit)

    def _names_units(self, cells: list[str]) -> bool:
        units = (header.UNITS.get(column, {}) for column in self.layout.places)
        words = {cell.strip("()[]").lower() for cell in cells}
        return (
            not any(map(looks_numeric, cells))
            and cells != self.layout.titles
            and (not any(cells[:2]) or any(words & known.keys() for known in units))
        )

    def _data_rows(self) -> Iterator[Row]:
        sheet = self._sheet
        rows = (row for row in sheet.rows() if row[0] >= self.first_line)
        if last := next(rows, None):
            if self._names_units(last[1]):
                cause = "looks like a row of units; put them in the header, as in 'start (min)'"
                raise sheet.error(cause, last[0])
            for row in rows:
                yield last
                last = row
            label = last[1][0]
            if labels_totals(label) and label not in self._names:
                cause = f"looks like a row of totals; remove it, or write '{label} for a name"
                sheet.bad_row(CellError(cause), last[0])
            else:
                yield last
        # A row that starts with # is commented out, unless that is how a node's name starts.
        lookalikes = 0
        for line, comment in sheet.comments.items():
            cells = sheet.split(comment)
            if line >= self.first_line and layout.fits(cells, self.layout):
                if cells[0] in self._names:
                    yield line, cells
                else:
                    lookalikes += 1
        sheet.note_left_out(
            lookalikes, "row", "skipped {} starting with # (put quotes around such a name)"
        )
