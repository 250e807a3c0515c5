"""Our own CSV: a table of contacts or a table of messages."""

import math

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.cells import unprotect
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.events import STATES, SWITCHES, Change, pair_up
from contact_broker.schedule.formats.parsing.header import (
    CONTACTS,
    MESSAGES,
    OF_TIMED_LINKS,
    UNNAMED_MESSAGES,
    Layout,
)
from contact_broker.schedule.formats.parsing.quantities import BYTES, Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.table import Record, Table
from contact_broker.schedule.input_limits import PRIORITY
from contact_broker.schedule.notices import LinkStates, OfInstantLinks
from contact_broker.schedule.values import NewMessage, Quality

_ALWAYS = {"-1", "−1", "-1.0", "-1,0", "-1.00", "-1,00"}
_ONE_WAY = dict.fromkeys(("one-way", "oneway", "unidirectional", "->"), True) | dict.fromkeys(
    ("two-way", "twoway", "bidirectional", "both", "<->", ""), False
)
_NEVER = {"inf", "+inf", "infinity", "∞"}


def recognises(sheet: Sheet) -> bool:
    """Take whatever no other format claims, since a table's errors say the most."""
    return True


def read(sheet: Sheet, found: Collector, tick: float | None = None) -> None:
    """`tick` is for sightings whose format says how long each lasts."""
    unnamed = (UNNAMED_MESSAGES,) if found.wanted == "messages" else ()
    table = Table(sheet, (MESSAGES, *unnamed, CONTACTS))
    found.table, columns = (table.layout, table.first_line), table.layout.places
    if table.layout.kind is not CONTACTS:
        _read_messages(table, sheet, found)
    elif "state" in columns:
        _read_changes(table, sheet, found)
    else:
        if not {"end", "duration"} & columns.keys() and sheet.options.tick is not None:
            sheet.used.add("tick")
            tick = sheet.options.tick
        _read_contacts(table, sheet, found, tick)


def _read_messages(table: Table, sheet: Sheet, found: Collector) -> None:
    times: list[float] = []
    has_priorities = _has_priorities(table, sheet)
    for number, (line, record) in enumerate(table.records(), 1):
        try:
            priority = _priority(table, record["priority"]) if has_priorities else 0
            found.message(message := _message(table, record, line, number, priority))
            times.append(message.time)
        except CellError as error:
            sheet.bad_row(error, line)
    table.refuse_day_numbers(times)
    if "id" not in table.layout.places:
        sheet.note(len(times), "message", "named {} with no id M1, M2, ...")


def _has_priorities(table: Table, sheet: Sheet) -> bool:
    if (place := table.layout.places.get("priority")) is None:
        return False
    rows = (cells for line, cells in sheet.rows() if line >= table.first_line)
    cells = {cell for row in rows if (cell := "".join(row[place : place + 1]))}
    if cells and not any(map(looks_numeric, cells)):
        sheet.warn(f"ignored priorities such as {shown(min(cells))}: they must be whole numbers")
        return False
    return True


def _priority(table: Table, cell: str) -> int:
    priority = table.quantities.number(cell, "priority") if cell else 0.0
    if not priority.is_integer() or abs(priority) > PRIORITY:
        raise CellError(
            f"priority is {shown(cell)}, which is not a whole number within ±{PRIORITY:,}"
        )
    return int(priority)


def _read_changes(table: Table, sheet: Sheet, found: Collector) -> None:
    if other := {"end", "duration", "direction", "capacity", "bandwidth"} & {*table.layout.places}:
        raise sheet.error(f"a table of links that go up and down cannot have a {min(other)!r} too")
    changes: list[Change] = []
    states = STATES | SWITCHES
    for line, record in table.records():
        try:
            if (up := states.get(record["state"].lower())) is None:
                raise CellError(f"state {shown(record['state'])} is neither up nor down")
            a, b = table.node(record, "a"), table.node(record, "b")
            changes.append((table.moment(record, "start"), a, b, up, None, line))
        except CellError as error:
            sheet.bad_row(error, line)
    table.refuse_day_numbers([change[0] for change in changes])
    sheet.note(len(changes), "row", "read {} as a link going up or down", LinkStates)
    pair_up(changes, sheet, found, by_interface=False)


def _read_contacts(table: Table, sheet: Sheet, found: Collector, tick: float | None) -> None:
    columns = table.layout.places.keys()
    describes_links = bool({"direction", "capacity", "bandwidth", *OF_TIMED_LINKS} & columns)
    # A table with a bandwidth is PONS's form of a core contact plan.
    found.may_list_directions = "bandwidth" in columns and "direction" not in columns
    endless = always = uncapped = 0
    times: list[float] = []
    for line, record in table.records():
        try:
            a, b = table.node(record, "a"), table.node(record, "b")
            start = table.moment(record, "start")
            if record.get("end") in _ALWAYS and (
                start == 0 or (start > 0 and "bandwidth" in columns)
            ):
                record["end"] = "inf"
                always += 1
            if (end := _end(table, record, start)) is None:
                start, end = start - (tick or 0), start
                endless += 1
            times += (start,) if end == math.inf else (start, end)
            if describes_links:
                rate = _rate(table, record)
                capacity = min(_capacity(table, record), links.capacity(rate, start, end))
                quality = table_quality(sheet, table.quantities, table.layout, record, rate, line)
                uncapped += end == capacity == math.inf and bool(record.get("bandwidth"))
                found.contact(start, end, a, b, line, _is_one_way(record), capacity, quality)
            else:
                found.contact(start, end, a, b, line)
        except CellError as error:
            sheet.bad_row(error, line)
    table.refuse_day_numbers(times)
    if tick:
        sheet.note(endless, "row", f"read {{}} as a sighting, a contact from t − {tick:g} to t")
    elif {"end", "duration"} & columns or table.layout.ignored():
        sheet.note(endless, "contact", "took {} with no end as lasting an instant")
    sheet.note(always, "contact", "took {} with an end of -1 as never closing")
    sheet.note(uncapped, "link", "put no cap on the bytes of {} with no end", OfInstantLinks)


def table_quality(
    sheet: Sheet, quantities: Quantities, layout: Layout, record: Record, rate: float, line: int
) -> Quality:
    try:
        delay = links.delay(quantities, record.get("delay", ""), layout.unit("delay"))
        if (cell := record.get("loss", "")) and not layout.unit("loss"):
            raise CellError("the loss has an unknown unit; it is a share, or a percentage")
        in_percent = bool(cell) and (
            "loss" in layout.units or "%" in layout.titles[layout.places["loss"]]
        )
        return Quality(rate, delay, links.loss(quantities, cell, in_percent=in_percent))
    except CellError as error:
        links.bad_figure(sheet, error, line)
        return Quality(rate)


def _is_one_way(record: Record) -> bool:
    cell = record.get("direction", "")
    if (one_way := _ONE_WAY.get(cell.lower().replace(" ", "-").replace("_", "-"))) is None:
        raise CellError(f"direction {shown(cell)} is neither one-way nor two-way")
    return one_way


def _capacity(table: Table, record: Record) -> float:
    if (cell := record.get("capacity")) and cell.lower() not in _NEVER:
        unit = 1.0 if cell[-1].isalpha() else table.layout.unit("capacity")
        return table.quantities.amount(cell, "capacity", BYTES) * unit
    return math.inf


def _rate(table: Table, record: Record) -> float:
    if cell := record.get("bandwidth"):
        return links.bandwidth(table.quantities, cell, table.layout.unit("bandwidth", 1 / 8))
    return math.inf


def _end(table: Table, record: Record, start: float) -> float | None:
    end = None
    if cell := record.get("end"):
        end = math.inf if cell.lower() in _NEVER else table.moment(record, "end")
        if end < start:
            raise CellError(f"end {shown(cell)} is before start {shown(record['start'])}")
    if cell := record.get("duration"):
        length = math.inf if cell.lower() in _NEVER else table.length(record, "duration")
        if end is None:
            return start + length
        # Each of the three may have been rounded to whole seconds.
        if not math.isclose(end, start + length, rel_tol=0, abs_tol=1):
            raise CellError(f"duration {shown(cell)} is not end minus start; remove one column")
    return end


def _message(table: Table, record: Record, line: int, number: int, priority: int) -> NewMessage:
    size, payload = record.get("size"), record.get("payload")
    return NewMessage(
        id=table.text(record, "id") if "id" in record else f"M{number}",
        time=table.moment(record, "time"),
        source=table.node(record, "source"),
        destination=table.node(record, "destination"),
        size=table.quantities.size(size, table.layout.unit("size")) if size else None,
        ttl=table.length(record, "ttl") if record.get("ttl") else None,
        payload=unprotect(payload) if payload else None,
        line=line,
        priority=priority,
    )
