"""Moments written as seconds, clock times or dates."""

import re
from datetime import UTC, datetime
from functools import cached_property

from contact_broker.schedule.formats.parsing.quantities import (
    SECONDS,
    CellError,
    Quantities,
    without_remark,
)
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown

# These stay uncompiled until a file needs them, as most hold plain seconds.
_CLOCK = r"(?i)(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\.?)?"
_ZONE = r"(?i)(?:Z|UTC|GMT)?(?:([+-])([01]\d):?([0-5]\d)?)?"
_YEAR_FIRST = r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_YEAR_LAST = r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)" + _YEAR
_DAY_AND_NAME = r"(?P<day>\d\d?)\.?[- ](?P<name>[A-Za-z]{3,9})[.,]?[- ]" + _YEAR
_NAME_AND_DAY = r"(?P<name>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? " + _YEAR
_MONTHS = "january february march april may june july august september october november december"

_NUMBER = "a number of seconds"
_CLOCK_TIME = "a clock time"
_LOCAL_DATE = "a date with no time zone"
_ZONED_DATE = "a date with a time zone"
_NOTICES = {
    _CLOCK_TIME: "clock times were read as hours:minutes[:seconds] after midnight",
    _LOCAL_DATE: "dates were read as UTC and turned into Unix time",
    _ZONED_DATE: "dates were turned into Unix time",
}


class Times:
    """Reads the moments of one file, which must all count from the same origin."""

    def __init__(self, sheet: Sheet, quantities: Quantities) -> None:
        self._sheet = sheet
        self._quantities = quantities
        self._kind: str | None = None

    def moment(self, cell: str, what: str, unit: float = 1.0) -> float:
        """Return a time in seconds; `unit` is for bare numbers."""
        try:
            seconds, kind = self._seconds(cell, what, unit), _NUMBER
        except CellError:
            if (written := self._date_or_clock(without_remark(cell), what)) is None:
                raise
            seconds, kind = written
        if kind != self._kind:
            if self._kind:
                raise CellError(f"{what} {shown(cell)} is {kind}, but an earlier is {self._kind}")
            self._kind = kind
            if kind in _NOTICES:
                self._sheet.notices.append(_NOTICES[kind])
        return seconds

    def length(self, cell: str, what: str, unit: float = 1.0) -> float:
        """Return a length of time in seconds; `unit` is for bare numbers."""
        if ":" in cell and (clock := re.fullmatch(_CLOCK, cell)) and not clock[4]:
            if clock[3] is None:
                raise CellError(
                    f"{what} {shown(cell)} may be hours or minutes; write h:mm:ss or seconds"
                )
            return _clock_seconds(clock)
        seconds = self._seconds(cell, what, unit)
        if seconds < 0:
            raise CellError(f"{what} is {shown(cell)}, which is negative")
        return seconds

    def _seconds(self, cell: str, what: str, unit: float) -> float:
        value = self._quantities.number(cell, what, SECONDS)
        if unit != 1 and not without_remark(cell)[-1].isalpha():
            # Dividing gives the float that the same time has when written in seconds.
            value = value * unit if unit > 1 else value / round(1 / unit)
        if abs(value) > 1e300:
            raise CellError(f"{what} is {shown(cell)}, which is too large")
        return value

    def _date_or_clock(self, cell: str, what: str) -> tuple[float, str] | None:
        if clock := re.fullmatch(_CLOCK, cell):
            return _clock_seconds(clock), _CLOCK_TIME
        patterns = (_YEAR_FIRST, _YEAR_LAST, _DAY_AND_NAME, _NAME_AND_DAY)
        date = next(filter(None, (re.match(pattern, cell) for pattern in patterns)), None)
        if date is None:
            return None
        midnight = self._midnight(date, f"{what} {shown(cell)}")
        rest = cell[date.end() :].lstrip("Tt,-_ ")
        if not rest:
            return midnight, _LOCAL_DATE
        clock = re.match(_CLOCK, rest)
        zone = clock and re.fullmatch(_ZONE, rest[clock.end() :].strip())
        if not clock or not zone or _clock_seconds(clock) > SECONDS["day"]:
            raise CellError(f"{what} {shown(cell)} is not a time like 2024-03-07 14:30:00+01:00")
        ahead = int(zone[2] or 0) * 3600 + int(zone[3] or 0) * 60
        midnight += ahead if zone[1] == "-" else -ahead
        return midnight + _clock_seconds(clock), _ZONED_DATE if zone[0] else _LOCAL_DATE

    def _midnight(self, date: re.Match[str], subject: str) -> float:
        parts = date.groupdict()
        year = int(parts["year"])
        if len(parts["year"]) == 2:
            year += 2000 if year < 69 else 1900
        if "name" in parts:
            named = (month.startswith(parts["name"].lower()) for month in _MONTHS.split())
            day, month = int(parts["day"]), next((n for n, it in enumerate(named, 1) if it), 0)
        elif "month" in parts:
            day, month = int(parts["day"]), int(parts["month"])
        else:
            day, month = int(parts["first"]), int(parts["second"])
            # No country writes the month first with points between.
            order = self._date_order or ("dmy" if parts["mark"] == "." else None)
            if order is None and day != month:
                raise CellError(
                    f"{subject} may have the day or the month first; "
                    "give --date-order dmy or --date-order mdy"
                )
            if order == "mdy":
                day, month = month, day
        try:
            return datetime(year, month, day, tzinfo=UTC).timestamp()
        except ValueError:
            raise CellError(f"{subject} is not a day of the calendar") from None

    @cached_property
    def _date_order(self) -> str | None:
        """The order that was given, or that of the first date to have a day past the twelfth."""
        if self._sheet.options.date_order:
            return self._sheet.options.date_order
        for _, cells in self._sheet.rows():
            for date in filter(None, (re.match(_YEAR_LAST, cell) for cell in cells)):
                if int(date["first"]) > 12:
                    return "dmy"
                if int(date["second"]) > 12:
                    return "mdy"
        return None


def _clock_seconds(clock: re.Match[str]) -> float:
    hours = int(clock[1])
    if clock[4]:
        if hours > 12:
            raise CellError(f"{shown(clock[0])} is not a time of day")
        hours = hours % 12 + (12 if clock[4] in "pP" else 0)
    return hours * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))
