"""The contact plan in a file of commands for ION's `ionadmin`."""

import math
import re
from bisect import bisect_left
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from operator import attrgetter

from contact_broker.schedule.formats.ion_ranges import Ranges
from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.commands import adds, commands, plan_head
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import Quantities
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.times import Times
from contact_broker.schedule.notices import InputWarning, OfInstantLinks, OfTimedLinks
from contact_broker.schedule.values import NOT_GIVEN, Quality

_AS_CCM = {"format": "ccm"}
_HYPOTHETICAL = "{} with a start of 0 can carry nothing, being hypothetical to ION; +0 is the start"
_TOUCHING = "kept {} touching an earlier one of the same direction, which ION 4.1 would ignore"
_LIGHT_TIMES = "took the last field of {} as pyCGR's light time, and not as ION's confidence"
_START = attrgetter("start")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d")


@dataclass(slots=True)
class _Scheduled:
    start: float
    end: float
    rate: float
    line: int
    light_time: float


def recognises(sheet: Sheet) -> bool:
    return bool(plan_head(sheet))


def read(sheet: Sheet, found: Collector) -> None:
    plan = _Plan(sheet)
    others = 0
    rows = commands(sheet)
    for line, cells in rows:
        try:
            if adds(cells, "contact"):
                plan.add(cells[2:], line)
            elif cells[0] in ("c", "d") and cells[1:2] == ["contact"]:
                (plan.change if cells[0] == "c" else plan.delete)(cells[2:])
            elif cells[0] == "@":
                plan.move_origin(cells[1:])
            elif adds(cells, "range") or cells[:2] == ["d", "range"]:
                plan.note_range(cells, line)
            elif cells == ["q"]:
                sheet.note_left_out(
                    sum(1 for _ in rows), "line", "skipped {} after 'q', as ION does"
                )
            else:
                _check_other(cells)
                others += 1
        except CellError as error:
            sheet.bad_row(error, line)
    plan.hand_over(found)
    sheet.note_left_out(others, "other command", "skipped {}")


class _Plan:
    """The contacts so far, and the time from which `+seconds` count."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._quantities = Quantities(sheet, 1)
        self._times = Times(sheet, self._quantities)
        self._names = Names(_node)
        self._contacts: dict[tuple[str, str], list[_Scheduled]] = {}
        """Of each direction, in order of start. No two overlap."""
        self._range_lines: list[tuple[list[str], int, float, bool]] = []
        """Each with the origin that held there."""
        self._members: set[str] = set()
        self._origin, self._origin_is_date = 0.0, False
        self._uses_dates: bool | None = None
        self._unscheduled = self._uncertain = self._bare = self._unmatched = 0
        self._hypothetical = self._overlapping = self._touching = self._deleted = 0

    def add(self, fields: list[str], line: int) -> None:
        if not 5 <= len(fields) <= 6:
            form = "a contact +start +end from to bytes/s [confidence]"
            raise CellError(f"is not of the form '{form}'", _AS_CCM)
        pair = self._names[fields[2]], self._names[fields[3]]
        if fields[0] == "-1" or fields[1] == "0":
            self._unscheduled += 1
            self._members.update(pair)
            return
        if fields[0] == "0" and not self._omits_plus_signs:
            self._hypothetical += 1
            self._members.update(pair)
            return
        start = self._time(fields[0], "start")
        end = math.inf if fields[1] == "-1" else self._time(fields[1], "end")
        if end < start:
            raise CellError(f"end {shown(fields[1])} is before start {shown(fields[0])}")
        light_time = NOT_GIVEN
        if fields[5:] and self._ends_in_light_times:
            light_time = self._quantities.amount(fields.pop(), "light time")
        contact = _Scheduled(start, end, self._rate(fields[4:]), line, light_time)
        contacts = self._contacts.setdefault(pair, [])
        at = bisect_left(contacts, start, key=_START)
        beside = contacts[max(at - 1, 0) : at + 1]
        if any(it.start == start or (it.start < end and start < it.end) for it in beside):
            self._overlapping += pair[0] != pair[1]
            return
        self._touching += pair[0] != pair[1] and any(
            start == c.end or end == c.start for c in beside
        )
        contacts.insert(at, contact)

    @cached_property
    def _omits_plus_signs(self) -> bool:
        """Other tools write all times bare. ION could not read such a plan, so 0 is just a time."""
        return bool(
            re.search(r"(?im)^[^#\n]{0,9}contact[^\w+\n-]++0*+[1-9]\d*+(?![/:-])", self._sheet.text)
        )

    @cached_property
    def _ends_in_light_times(self) -> bool:
        """pyCGR's plans have only contacts, and a whole light time where ION has a confidence."""
        return all(
            adds(cells, "contact") and len(cells) == 8 and cells[7].isdecimal()
            for _, cells in commands(self._sheet.again(self._sheet.options))
        )

    def note_range(self, cells: list[str], line: int) -> None:
        self._range_lines.append((cells, line, self._origin, self._origin_is_date))

    def _ranges(self) -> Ranges:
        """They are read last, so that a bad one is no fault of any contact."""
        ranges, bare = Ranges(), self._bare
        for cells, line, origin, is_date in self._range_lines:
            self._origin, self._origin_is_date = origin, is_date
            try:
                if len(cells) != (5 if cells[0] == "d" else 7):
                    forms = "'a range +start +end from to seconds' or 'd range +start from to'"
                    raise CellError(f"is not of the form {forms}")
                start = None if cells[:3] == ["d", "range", "*"] else self._time(cells[2], "start")
                if start is None or cells[0] == "d":
                    ranges.delete((_node(cells[3]), _node(cells[4])), start)
                    continue
                end = math.inf if cells[3] == "-1" else self._time(cells[3], "end")
                if end < start:
                    raise CellError(f"end {shown(cells[3])} is before start {shown(cells[2])}")
                seconds = self._quantities.amount(cells[6], "range")
                ranges.add((_node(cells[4]), _node(cells[5])), start, end, seconds)
            except CellError as error:
                links.bad_figure(self._sheet, error, line)
        self._bare = bare
        return ranges

    def change(self, fields: list[str]) -> None:
        if not 4 <= len(fields) <= 5:
            raise CellError("is not of the form 'c contact +start from to bytes/s [confidence]'")
        rate = self._rate(fields[3:])
        contacts, named = self._named_by(fields)
        for contact in contacts[named]:
            contact.rate = rate

    def delete(self, fields: list[str]) -> None:
        if len(fields) != 3:
            raise CellError("is not of the form 'd contact +start from to'")
        contacts, named = self._named_by(fields)
        self._deleted += len(contacts[named])
        del contacts[named]

    def move_origin(self, fields: list[str]) -> None:
        if len(fields) != 1:
            raise CellError("is not of the form '@ +seconds' or '@ yyyy/mm/dd-hh:mm:ss'")
        # To ION, 0 is the present moment.
        origin = (0.0, False) if fields[0] == "0" else self._moment(fields[0], "origin")
        self._origin, self._origin_is_date = origin

    def hand_over(self, found: Collector) -> None:
        listed = [(it, pair) for pair, contacts in self._contacts.items() for it in contacts]
        kept = sorted(listed, key=lambda it: it[0].line)
        ranges = self._ranges()
        for it, (a, b) in kept:
            capacity, delay = links.capacity(it.rate, it.start, it.end), it.light_time
            if self._range_lines and a != b:
                delay = ranges.delay_of(a, b, it.start, it.end)
            found.contact(it.start, it.end, a, b, it.line, True, capacity, Quality(it.rate, delay))
        found.members = self._members
        note = self._sheet.note
        self._sheet.note_left_out(
            self._unscheduled, "contact", "skipped {} for registration or discovery"
        )
        self._sheet.note_left_out(
            self._overlapping, "contact", "ignored {} overlapping an earlier one, as ION does"
        )
        note(self._hypothetical, "contact", _HYPOTHETICAL, InputWarning)
        note(self._touching, "contact", _TOUCHING, InputWarning)
        endless = sum(it.end == math.inf and it.rate > 0 for it, _ in kept)
        note(endless, "link", "put no cap on the bytes of {} with no end", OfInstantLinks)
        note(ranges.uncovered, "contact", "found no range for {}, which ION needs", OfTimedLinks)
        note(ranges.changing, "contact", "kept to the first range of {} with several", OfTimedLinks)
        note(sum(it.light_time > 0 for it, _ in kept), "contact", _LIGHT_TIMES, OfTimedLinks)
        note(self._deleted, "contact", "deleted {} on a 'd contact'")
        self._sheet.note_left_out(
            self._unmatched, "command", "skipped {} to change or delete an unknown contact"
        )
        note(
            sum(it.rate == 0 for it, _ in kept), "contact", "{} with a rate of 0 can carry nothing"
        )
        note(self._uncertain, "contact", "the confidence of {} is not modelled")
        note(
            self._bare,
            "time",
            "read {} with no + as +seconds, and rates as ION's bytes a second",
            InputWarning,
        )

    def _named_by(self, fields: list[str]) -> tuple[list[_Scheduled], slice]:
        contacts = self._contacts.get((self._names[fields[1]], self._names[fields[2]]), [])
        named = slice(None) if fields[0] == "*" else slice(0)
        if fields[0] not in ("*", "-1"):
            at = bisect_left(contacts, start := self._time(fields[0], "start"), key=_START)
            named = slice(at, at + any(it.start == start for it in contacts[at : at + 1]))
        self._unmatched += not contacts[named]
        return contacts, named

    def _rate(self, fields: list[str]) -> float:
        confidence = self._quantities.amount(fields[1], "confidence") if fields[1:] else 1
        if confidence > 1:
            raise CellError(f"confidence {shown(fields[1])} is above 1", _AS_CCM)
        self._uncertain += confidence < 1
        return self._quantities.amount(fields[0], "rate")

    def _time(self, cell: str, what: str) -> float:
        seconds, is_date = self._moment(cell, what)
        if self._uses_dates not in (None, is_date):
            raise CellError(
                "dates are mixed with times that count from ION's start; "
                "say when that is with a first line '@ yyyy/mm/dd-hh:mm:ss'"
            )
        self._uses_dates = is_date
        return seconds

    def _moment(self, cell: str, what: str) -> tuple[float, bool]:
        if cell[0] != "+":
            if _DATE.match(cell):
                return self._times.moment(cell, what), True
            self._bare += 1
        seconds = self._origin + self._quantities.amount(cell.removeprefix("+"), what)
        if seconds > 1e300:
            raise CellError(f"{what} is {shown(cell)}, which is too large")
        return seconds, self._origin_is_date


def _node(cell: str) -> str:
    if not (number := re.fullmatch(r"(\d{1,20})(?:\.0+)?", cell)):
        raise CellError(f"node {shown(cell)} is not a number, as ION's are", _AS_CCM)
    return str(int(number[1]))


def _check_other(cells: list[str]) -> None:
    """Refuse what could be a mistyped contact. Any other command sets up a node."""
    if cells[:2] in (["a", "fixed"], ["s", "loop"]):
        raise CellError(f"{shown(' '.join(cells[:2]))} is not a command of ION", _AS_CCM)
    mistyped = len(cells) >= 6 and get_close_matches(cells[1], ["contact"], cutoff=0.7)
    if len(cells[0]) > 1 or mistyped or any(cell[0] == "+" for cell in cells[1:2]):
        raise CellError(f"{shown(' '.join(cells[:2]))} is not a command of ION")
