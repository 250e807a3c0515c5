"""Our own CSV: a table of contacts or a table of messages."""

import math

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.cells import unprotect
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.header import CONTACTS, MESSAGES
from contact_broker.schedule.formats.parsing.quantities import BYTES, CellError
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.table import Record, Table
from contact_broker.schedule.values import NewMessage

_ALWAYS = {"-1", "−1", "-1.0", "-1,0", "-1.00", "-1,00"}
_ONE_WAY = dict.fromkeys(("one-way", "oneway", "unidirectional", "->"), True) | dict.fromkeys(
    ("two-way", "twoway", "bidirectional", "both", "<->", ""), False
)
_NEVER = {"inf", "+inf", "infinity", "∞"}
_DURATION_HINT = "; if that column holds durations, give --columns a,b,start,duration"


def recognises(sheet: Sheet) -> bool:
    """Take whatever no other format claims, since a table's errors say the most."""
    return True


def read(sheet: Sheet, found: Collector) -> None:
    table = Table(sheet, (MESSAGES, CONTACTS))
    columns = table.layout.places.keys()
    describes_links = bool({"direction", "capacity", "bandwidth"} & columns)
    # A table with a bandwidth is PONS's form of a core contact plan.
    found.may_list_directions = "bandwidth" in columns and "direction" not in columns
    endless = always = uncapped = 0
    times: list[float] = []
    for line, record in table.records():
        try:
            if table.layout.kind is MESSAGES:
                found.message(message := _message(table, record, line))
                times.append(message.time)
                continue
            a, b = table.node(record, "a"), table.node(record, "b")
            start = table.moment(record, "start")
            if record.get("end") in _ALWAYS and (
                start == 0 or (start > 0 and "bandwidth" in columns)
            ):
                record["end"] = "inf"
                always += 1
            if (end := _end(table, record, start)) is None:
                end = start
                endless += 1
            times += (start,) if end == math.inf else (start, end)
            if describes_links:
                capacity = _capacity(table, record, start, end)
                uncapped += end == capacity == math.inf and bool(record.get("bandwidth"))
                found.contact(start, end, a, b, line, _is_one_way(record), capacity)
            else:
                found.contact(start, end, a, b, line)
        except CellError as error:
            raise sheet.error(str(error), line) from None
    table.refuse_day_numbers(times)
    if {"end", "duration"} & columns or table.layout.ignored():
        sheet.note(endless, "contact", "took {} with no end as lasting an instant")
    sheet.note(always, "contact", "took {} with an end of -1 as never closing")
    sheet.note(uncapped, "link", "put no cap on the bytes of {} with no end")


def _is_one_way(record: Record) -> bool:
    cell = record.get("direction", "")
    if (one_way := _ONE_WAY.get(cell.lower().replace(" ", "-").replace("_", "-"))) is None:
        raise CellError(f"direction {shown(cell)} is neither one-way nor two-way")
    return one_way


def _capacity(table: Table, record: Record, start: float, end: float) -> float:
    """Return the lesser of the row's capacity and what its bandwidth allows."""
    capacity, units = math.inf, table.layout.units
    if (cell := record.get("capacity")) and cell.lower() not in _NEVER:
        unit = 1.0 if cell[-1].isalpha() else units.get("capacity", 1.0)
        capacity = table.quantities.amount(cell, "capacity", BYTES) * unit
    if cell := record.get("bandwidth"):
        rate = links.bandwidth(table.quantities, cell, units.get("bandwidth", 1 / 8))
        capacity = min(capacity, links.capacity(rate, start, end))
    return capacity


def _end(table: Table, record: Record, start: float) -> float | None:
    end = None
    if cell := record.get("end"):
        end = math.inf if cell.lower() in _NEVER else table.moment(record, "end")
        if end < start:
            hint = "" if table.layout.from_header else _DURATION_HINT
            raise CellError(f"end {shown(cell)} is before start {shown(record['start'])}{hint}")
    if cell := record.get("duration"):
        length = math.inf if cell.lower() in _NEVER else table.length(record, "duration")
        if end is None:
            return start + length
        # Each of the three may have been rounded to whole seconds.
        if not math.isclose(end, start + length, rel_tol=0, abs_tol=1):
            raise CellError(f"duration {shown(cell)} is not end minus start; remove one column")
    return end


def _message(table: Table, record: Record, line: int) -> NewMessage:
    size, payload = record.get("size"), record.get("payload")
    return NewMessage(
        id=table.text(record, "id"),
        time=table.moment(record, "time"),
        source=table.node(record, "source"),
        destination=table.node(record, "destination"),
        size=table.quantities.size(size, table.layout.unit("size")) if size else None,
        ttl=table.length(record, "ttl") if record.get("ttl") else None,
        payload=unprotect(payload) if payload else None,
        line=line,
    )
