"""The contact plan in a file of commands for ION's `ionadmin`."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.commands import adds, commands, plan_head
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import CellError, Quantities
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.times import Times

_OR_CCM = "; for a core contact plan, give --format ccm"
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d")


@dataclass(slots=True)
class _Scheduled:
    start: float
    end: float
    rate: float
    line: int
    deleted: bool = False


def recognises(sheet: Sheet) -> bool:
    return bool(plan_head(sheet))


def read(sheet: Sheet, found: Collector) -> None:
    plan = _Plan(sheet)
    ranges = others = 0
    rows = commands(sheet)
    for line, cells in rows:
        try:
            if adds(cells, "contact"):
                plan.add(cells[2:], line)
            elif cells[0] in ("c", "d") and cells[1:2] == ["contact"]:
                (plan.change if cells[0] == "c" else plan.delete)(cells[2:])
            elif cells[0] == "@":
                plan.move_origin(cells[1:])
            elif adds(cells, "range"):
                ranges += 1
            elif cells == ["q"]:
                sheet.note(sum(1 for _ in rows), "line", "skipped {} after 'q', as ION does")
            else:
                _check_other(cells)
                others += 1
        except CellError as error:
            raise sheet.error(str(error), line) from None
    plan.hand_over(found)
    sheet.note(ranges, "range", "the delay of {} is not modelled")
    sheet.note(others, "other command", "skipped {}")


class _Plan:
    """The contacts so far, and the time from which `+seconds` count."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._quantities = Quantities(sheet, 1)
        self._times = Times(sheet, self._quantities)
        self._names = Names(_node)
        self._contacts: dict[tuple[str, str], dict[float, list[_Scheduled]]] = {}
        self._origin, self._origin_is_date = 0.0, False
        self._uses_dates: bool | None = None
        self._unscheduled = self._uncertain = self._bare = self._unmatched = 0

    def add(self, fields: list[str], line: int) -> None:
        if not 5 <= len(fields) <= 6:
            form = "a contact +start +end from to bytes/s [confidence]"
            raise CellError(f"is not of the form '{form}'{_OR_CCM * (len(fields) > 6)}")
        if fields[0] == "-1" or fields[1] == "0":
            self._unscheduled += 1
            return
        start, end = self._time(fields[0], "start"), self._time(fields[1], "end")
        if end < start:
            raise CellError(f"end {shown(fields[1])} is before start {shown(fields[0])}")
        contact = _Scheduled(start, end, self._rate(fields[4:]), line)
        pair = self._names[fields[2]], self._names[fields[3]]
        self._contacts.setdefault(pair, {}).setdefault(start, []).append(contact)

    def change(self, fields: list[str]) -> None:
        if not 4 <= len(fields) <= 5:
            raise CellError("is not of the form 'c contact +start from to bytes/s [confidence]'")
        rate = self._rate(fields[3:])
        for contact in self._named_by(fields):
            contact.rate = rate

    def delete(self, fields: list[str]) -> None:
        if len(fields) != 3:
            raise CellError("is not of the form 'd contact +start from to'")
        for contact in self._named_by(fields):
            contact.deleted = True

    def move_origin(self, fields: list[str]) -> None:
        if len(fields) != 1:
            raise CellError("is not of the form '@ +seconds' or '@ yyyy/mm/dd-hh:mm:ss'")
        # To ION, 0 is the present moment.
        origin = (0.0, False) if fields[0] == "0" else self._moment(fields[0], "origin")
        self._origin, self._origin_is_date = origin

    def hand_over(self, found: Collector) -> None:
        listed = [
            (contact, pair)
            for pair, by_start in self._contacts.items()
            for contacts in by_start.values()
            for contact in contacts
        ]
        kept = sorted((it for it in listed if not it[0].deleted), key=lambda it: it[0].line)
        for it, (a, b) in kept:
            capacity = links.capacity(it.rate, it.start, it.end)
            found.contact(it.start, it.end, a, b, it.line, True, capacity)
        note = self._sheet.note
        note(self._unscheduled, "contact", "skipped {} for registration or discovery")
        note(len(listed) - len(kept), "contact", "deleted {} on a 'd contact'")
        note(self._unmatched, "command", "skipped {} to change or delete an unknown contact")
        note(
            sum(it.rate == 0 for it, _ in kept), "contact", "{} with a rate of 0 can carry nothing"
        )
        note(self._uncertain, "contact", "the confidence of {} is not modelled")
        note(self._bare, "time", "read {} with no + as +seconds, in ION's format (see --format)")

    def _named_by(self, fields: list[str]) -> list[_Scheduled]:
        by_start = self._contacts.get((self._names[fields[1]], self._names[fields[2]]), {})
        if fields[0] == "*":
            named = [contact for contacts in by_start.values() for contact in contacts]
        else:
            named = [] if fields[0] == "-1" else by_start.get(self._time(fields[0], "start"), [])
        self._unmatched += not named
        return named

    def _rate(self, fields: list[str]) -> float:
        confidence = self._quantities.amount(fields[1], "confidence") if fields[1:] else 1
        if confidence > 1:
            raise CellError(f"confidence {shown(fields[1])} is above 1{_OR_CCM}")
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
        raise CellError(f"node {shown(cell)} is not a number, as ION's are{_OR_CCM}")
    return str(int(number[1]))


def _check_other(cells: list[str]) -> None:
    """Refuse what could be a mistyped contact. Any other command sets up a node."""
    if cells[:2] in (["a", "fixed"], ["s", "loop"]):
        raise CellError(f"{shown(' '.join(cells[:2]))} is not a command of ION{_OR_CCM}")
    mistyped = len(cells) >= 6 and get_close_matches(cells[1], ["contact"], cutoff=0.7)
    if len(cells[0]) > 1 or mistyped or any(cell[0] == "+" for cell in cells[1:2]):
        raise CellError(f"{shown(' '.join(cells[:2]))} is not a command of ION")
