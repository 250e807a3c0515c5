"""A sheet read as one of our tables, a row and a cell at a time."""

import re
from collections.abc import Iterator
from math import remainder
from unicodedata import normalize

from contact_broker.schedule.formats.parsing import header, layout
from contact_broker.schedule.formats.parsing.cells import labels_totals, unprotect
from contact_broker.schedule.formats.parsing.header import Kind
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import CellError, Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import SPREADSHEET_ERRORS, Row, Sheet, shown
from contact_broker.schedule.formats.parsing.times import Times

Record = dict[str, str]
"""A row's cells by column; a column that the table lacks has no key."""


class Table:
    """The rows of a sheet that holds one of `kinds`, with readers for their cells."""

    def __init__(self, sheet: Sheet, kinds: tuple[Kind, ...]) -> None:
        self._sheet = sheet
        self._names = Names(self._first_spelling)
        self._spellings: dict[str, str] = {}
        self.layout, self._first_line = layout.find(sheet, kinds)
        places = self.layout.places
        numeric = [at for column, at in places.items() if column in header.UNITS]
        self.quantities = Quantities(sheet, self._first_line, numeric)
        self._times = Times(sheet, self.quantities)
        if ignored := self.layout.ignored():
            sheet.note(len(ignored), "column", "ignored {}: ")
            sheet.notices[-1] += ", ".join(map(shown, ignored))

    def records(self) -> Iterator[tuple[int, Record]]:
        titles, places = self.layout.titles, self.layout.places.items()
        width = len(titles)
        for line, cells in self._data_rows():
            if len(cells) != width:
                if len(cells) > width and not cells[width].startswith("#"):
                    raise self._sheet.error(
                        f"has {len(cells)} cells, but the table has {width} columns; "
                        "put quotes around any cell that holds the separator",
                        line,
                    )
                cells += [""] * (width - len(cells))
            # Joining files repeats the header.
            if cells != titles:
                yield line, {column: cells[at] for column, at in places}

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
        cell = record[column]
        if "date" in record and re.match(r"\d+:", cell):
            cell = f"{self.text(record, 'date')} {cell}"
        elif "date" in record and ":" not in cell:
            raise CellError(f"{column} {shown(cell)} must be a clock time to go with the date")
        return self._times.moment(cell, column, self.layout.unit(column))

    def refuse_day_numbers(self, times: list[float]) -> None:
        """Refuse dates that a spreadsheet saved as its count of days, which pass for seconds."""
        if self.layout.units.keys() & {"start", "time"}:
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
        return self._times.length(record[column], column, self.layout.unit(column))

    def _names_units(self, cells: list[str]) -> bool:
        units = (header.UNITS.get(column, {}) for column in self.layout.places)
        words = {cell.strip("()[]").lower() for cell in cells}
        return (
            not any(map(looks_numeric, cells))
            and cells != self.layout.titles
            and (not cells[0] or any(words & known.keys() for known in units))
        )

    def _data_rows(self) -> Iterator[Row]:
        sheet = self._sheet
        rows = (row for row in sheet.rows() if row[0] >= self._first_line)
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
                raise sheet.error(cause, last[0])
            yield last
        # A row that starts with # is commented out, unless that is how a node's name starts.
        lookalikes = 0
        for line, comment in sheet.comments.items():
            cells = sheet.split(comment)
            if line >= self._first_line and layout.fits(cells, self.layout):
                if cells[0] in self._names:
                    yield line, cells
                else:
                    lookalikes += 1
        sheet.note(lookalikes, "row", "skipped {} starting with # (put quotes around such a name)")
