"""Moments written as seconds, clock times or dates."""

import re
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal

from contact_broker.schedule.formats.parsing.errors import CellError, FileError
from contact_broker.schedule.formats.parsing.quantities import (
    SECONDS,
    Quantities,
    in_seconds,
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
_DATES = (_YEAR_FIRST, _YEAR_LAST, _DAY_AND_NAME, _NAME_AND_DAY)
_HOUR_ALONE = r"(?i)(?<![\d:.,])(\d\d?)(?:\.([0-5]\d))?\s*(?=[ap]\.?m\.?\Z)"
_TWO_PARTS = r"(\d{1,6}):([0-5]\d(?:[.,]\d+)?)"
_PART = r"\d{1,9}(?:[.,]\d{1,9})? ?[a-zA-Zµ]{1,12}"
_DIGITS_OF_CLOCK = {"hhmm": 4, "hhmmss": 6}
_MONTHS = "january february march april may june july august september october november december"

_NUMBER = "a number of seconds"
_CLOCK_TIME = "a clock time"
_LOCAL_DATE = "a date with no time zone"
_ZONED_DATE = "a date with a time zone"
_MINUTES = "times such as 1:30 were read as minutes and seconds"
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
        self._bare: dict[str, str] = {}
        self._with_unit: dict[str, str] = {}
        """Each has a first cell, by whether it is a moment or of which length."""

    def moment(self, cell: str, what: str, unit: str = "") -> float:
        """Return a time in seconds; `unit` is for bare numbers."""
        try:
            seconds, kind = self._seconds(cell, what, unit, "time"), _NUMBER
        except CellError:
            if (written := self._date_or_clock(_with_minutes(without_remark(cell)), what)) is None:
                raise
            seconds, kind = written
            if SECONDS.get(unit, 2) <= 1 and re.fullmatch(_TWO_PARTS, cell):
                self._sheet.warn(f"times such as h:mm were not read in {unit}, but as clock times")
        if kind != self._kind:
            if self._kind:
                raise CellError(f"{what} {shown(cell)} is {kind}, but an earlier is {self._kind}")
            self._kind = kind
            if kind in _NOTICES:
                self._sheet.notices.append(_NOTICES[kind])
        return seconds

    def length(self, cell: str, what: str, unit: str = "") -> float:
        """Return a length of time in seconds; `unit` is for bare numbers."""
        if ":" in cell and (clock := re.fullmatch(_CLOCK, cell)) and not clock[4]:
            if clock[3] is not None or unit == "hhmm" or SECONDS.get(unit) == SECONDS["h"]:
                return _clock_seconds(clock)
            if not _counts_minutes(unit):
                raise CellError(
                    f"{what} {shown(cell)} may be hours or minutes; write h:mm:ss or seconds"
                )
        seconds = self._seconds(cell, what, unit, what)
        if seconds < 0:
            raise CellError(f"{what} is {shown(cell)}, which is negative")
        return seconds

    def warn_of_bare_numbers(self, *, has_clock_minutes: bool) -> None:
        """Call this at the end. Those who type other units seldom mean seconds."""
        for group, cell in self._bare.items():
            bare = f"{group} {shown(cell)} has no unit, and was read as seconds"
            if other := self._with_unit.get(group):
                self._sheet.warn(f"{bare}, though another is {shown(other)}")
            elif group == "duration" and has_clock_minutes:
                self._sheet.warn(f"{bare}; if it is minutes, title the column 'duration (min)'")

    def _seconds(self, cell: str, what: str, unit: str, group: str) -> float:
        if ":" in cell and _counts_minutes(unit) and (parts := re.fullmatch(_TWO_PARTS, cell)):
            self._sheet.inform(_MINUTES)
            return int(parts[1]) * 60 + float(parts[2].replace(",", "."))
        try:
            value = self._quantities.number(cell, what, SECONDS)
        except CellError:
            if ":" in cell or (value := self._sum_of_parts(cell, what)) < 0:
                raise
            self._with_unit.setdefault(group, cell)
            return value
        if (without_remark(cell) if "#" in cell else cell)[-1].isalpha():
            if not re.search(r"(?i)[\d ]s(ec(ond)?s?)?\Z", without_remark(cell)):
                self._with_unit.setdefault(group, cell)
        elif unit:
            value = in_seconds(value, SECONDS.get(unit, 1.0))
        elif value and group not in self._bare:
            self._bare[group] = cell
        if abs(value) > 1e300:
            raise CellError(f"{what} is {shown(cell)}, which is too large")
        return value

    def _sum_of_parts(self, cell: str, what: str) -> float:
        """Read 1 h 30 min or 1h30. Return -1 for anything else."""
        cell = re.sub(r"(?i)(?<=h)( ?[0-5]\d)\Z", r"\1min", cell)
        if not re.fullmatch(rf"(?:{_PART} ?){{2,4}}", cell):
            return -1
        parts = re.findall(_PART, cell)
        units = [SECONDS.get(part.lstrip("0123456789., ").lower(), 0) for part in parts]
        if not all(units) or units != sorted(set(units), reverse=True):
            return -1
        return sum(self._quantities.number(part, what, SECONDS) for part in parts)

    def _date_or_clock(self, cell: str, what: str) -> tuple[float, str] | None:
        if clock := re.fullmatch(_CLOCK, cell):
            return _clock_seconds(clock), _CLOCK_TIME
        if (date := _date_at_start(cell)) is None:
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
        parts, self._sheet.has_dates = date.groupdict(), True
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
            self._sheet.used.add("date_order")
            # No country writes the month first with points between.
            order = self._date_order or ("dmy" if parts["mark"] == "." else None)
            if order is None and day != month:
                cause = f"{subject} may have the day or the month first"
                raise FileError(cause, {"date_order": "dmy"}, {"date_order": "mdy"})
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


def spelling_of(cell: str) -> Literal["clock", "date", "date and clock"] | None:
    if re.fullmatch(_CLOCK, cell := _with_minutes(cell)):
        return "clock"
    if date := _date_at_start(cell):
        if rest := cell[date.end() :].lstrip("Tt,-_ "):
            return "date and clock" if re.match(_CLOCK, rest) else None
        return "date"
    return None


def with_colons(cell: str, unit: str) -> str:
    """Write 950 as 09:50, under a title that says hhmm."""
    if (digits := _DIGITS_OF_CLOCK.get(unit)) and cell.isdecimal():
        clock = ":".join(re.findall("..", cell.zfill(digits)))
        if len(cell) > digits or not re.fullmatch(_CLOCK, clock):
            raise CellError(f"{shown(cell)} is not a time as {unit}")
        return clock
    return cell


def _counts_minutes(unit: str) -> bool:
    return unit == "mmss" or SECONDS.get(unit) == SECONDS["min"]


def _with_minutes(cell: str) -> str:
    """Write 9am as 9:00am."""
    if cell[-1:] not in "mM.":
        return cell
    return re.sub(_HOUR_ALONE, lambda hour: f"{hour[1]}:{hour[2] or '00'}", cell)


def _date_at_start(cell: str) -> re.Match[str] | None:
    return next(filter(None, (re.match(pattern, cell) for pattern in _DATES)), None)


def _clock_seconds(clock: re.Match[str]) -> float:
    hours = int(clock[1])
    if clock[4]:
        if hours > 12:
            raise CellError(f"{shown(clock[0])} is not a time of day")
        hours = hours % 12 + (12 if clock[4] in "pP" else 0)
    return hours * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))
