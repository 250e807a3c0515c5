"""Our own CSV: a table of contacts or a table of messages."""

import math
from typing import TYPE_CHECKING

from contact_broker.formats.cells import unprotect
from contact_broker.formats.collector import Collector
from contact_broker.formats.quantities import CellError
from contact_broker.formats.sheet import Sheet, shown
from contact_broker.schedule import NewMessage

if TYPE_CHECKING:
    from contact_broker.formats.table import Record, Table

_NEVER = {"inf", "+inf", "infinity", "∞"}
_DURATION_HINT = "; if that column holds durations, give --columns a,b,start,duration"


def recognises(sheet: Sheet) -> bool:
    """Take whatever no other format claims, since a table's errors say the most."""
    return True


def read(sheet: Sheet, found: Collector) -> None:
    # Files in the other formats need none of the machinery of tables, so they do not load it.
    from contact_broker.formats.header import CONTACTS, MESSAGES
    from contact_broker.formats.table import Table

    table = Table(sheet, (MESSAGES, CONTACTS))
    endless = 0
    times: list[float] = []
    for line, record in table.records():
        try:
            if table.layout.kind is MESSAGES:
                found.message(message := _message(table, record, line))
                times.append(message.time)
                continue
            a, b = table.node(record, "a"), table.node(record, "b")
            start = table.moment(record, "start")
            end = _end(table, record, start)
            endless += end is None
            times += (start,) if end is None or end == math.inf else (start, end)
            found.contact(start, start if end is None else end, a, b, line)
        except CellError as error:
            raise sheet.error(str(error), line) from None
    table.refuse_day_numbers(times)
    if {"end", "duration"} & table.layout.places.keys() or table.layout.ignored():
        sheet.note(endless, "contact", "took {} with no end as lasting an instant")


def _end(table: "Table", record: "Record", start: float) -> float | None:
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


def _message(table: "Table", record: "Record", line: int) -> NewMessage:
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
