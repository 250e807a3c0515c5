"""The ONE's external events: `t CONN a b up|down [interface]` and `t C id from to size`."""

import re
from itertools import chain, islice
from operator import itemgetter

from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.events import Change, pair_up
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import HEAD_ROWS, Row, Sheet, shown
from contact_broker.schedule.notices import LeftOut
from contact_broker.schedule.values import NewMessage

# What became of messages in another run, which this run decides for itself.
_OUTCOMES = {"S", "DE", "A", "DR", "R"}
_STATES = {"up": True, "down": False}
_NOT_A_MESSAGE = "is not of the form 'time C id from to size'"


def recognises(sheet: Sheet) -> bool:
    if sheet.is_json:
        return False
    rows = [cells for _, cells in islice(sheet.words(), HEAD_ROWS)]
    if any(len(c) >= 5 and c[-4].upper() == "CONN" and c[-1].lower() in _STATES for c in rows):
        return True
    if any(len(c) >= 6 and c[1].upper() == "CONN" and c[4].lower() in _STATES for c in rows):
        return True
    # A table can have a node called C in its second column, but then it has a header
    # or fewer columns.
    events = [c for c in rows if _is_event(c) and looks_numeric(c[0])]
    first = rows.index(events[0]) if events else 0
    return (
        any(c[1].upper() == "CONN" or (c[1] == "C" and len(c) >= 6) for c in events)
        and 2 * len(events) > len(rows) - first
        and not _has_header(sheet, first)
    )


def read(sheet: Sheet, found: Collector) -> None:
    rows = sheet.words()
    head = list(islice(rows, HEAD_ROWS))
    first = _first_of_data(head)
    if first is None:
        raise sheet.error("has no line like '10 CONN 1 2 up' or '10 C M1 1 2 100'")
    sheet.note_title(head[:first])
    quantities, hosts = Quantities(sheet, head[first][0]), Names(host)
    changes: list[Change] = []
    outcomes = responses = 0
    logged: list[int] = []
    in_seconds = sheet.options.time_unit is None
    for line, cells in chain(head[first:], rows):
        try:
            # Nearly every line of a trace is this plain, and a trace has very many.
            if len(cells) == 5 and in_seconds:
                stamp, action, a, b, state = cells
                if action == "CONN" and state in _STATES and stamp.isdecimal() and len(stamp) < 20:
                    changes.append((float(stamp), hosts[a], hosts[b], state == "up", None, line))
                    continue
            time = quantities.time(cells[0], "time")
            found.last_time = max(found.last_time, time)
            width = len(cells)
            action = cells[1].upper() if width > 1 else ""
            if action == "CONN":
                up = _STATES.get(cells[4].lower()) if 5 <= width <= 6 else None
                if up is None:
                    raise CellError("is not of the form 'time CONN a b up|down [interface]'")
                interface = cells[5] if width == 6 else None
                changes.append((time, hosts[cells[2]], hosts[cells[3]], up, interface, line))
            elif action == "C" and width == 4:
                logged.append(line)
            elif action == "C":
                if not 6 <= width <= 7 or (width == 7 and re.fullmatch(r"0\d\d", cells[6])):
                    raise CellError(_NOT_A_MESSAGE)
                ends = hosts[cells[3]], hosts[cells[4]]
                size = quantities.size(cells[5])
                found.message(NewMessage(cells[2], time, *ends, size, line=line))
                responses += width == 7 and quantities.size(cells[6]) > 0
            elif action in _OUTCOMES:
                outcomes += 1
            else:
                raise CellError(f"event {shown(action)} is not CONN, C, S, DE, A, DR or R")
        except CellError as error:
            sheet.bad_row(error, line, of_words=True)
    if found.has_messages:
        for line in logged:
            sheet.bad_row(CellError(_NOT_A_MESSAGE), line)
    else:
        sheet.note_left_out(
            len(logged), "'C' line", "skipped {} with no destination, as in an EventLogReport"
        )
    sheet.note_left_out(outcomes, "line", "skipped {} of transfers and removals (S, DE, A, DR, R)")
    sheet.note_left_out(responses, "request", "ignored {} for a response")
    note_prefixes(hosts, sheet)
    pair_up(changes, sheet, found, by_interface=_has_interfaces(changes, sheet))


def _has_interfaces(changes: list[Change], sheet: Sheet) -> bool:
    """Some exports have a speed after `up`, which no `down` repeats."""
    if len(words := set(map(itemgetter(4), changes)) - {None}) < 2:
        return False
    closed = {change[4] for change in changes if not change[3]}
    opened = {change[4] for change in changes if change[3]}
    if (closed & opened) - {None} or not (closed or all(looks_numeric(w or "") for w in words)):
        return True
    sheet.notices.append(
        LeftOut("ignored the word after 'up', since no 'down' has it: it is no interface")
    )
    return False


def note_prefixes(hosts: Names, sheet: Sheet) -> None:
    prefixed = sum(not cell[0].isdigit() for cell in hosts)
    sheet.note(prefixed, "host name", "dropped the prefix of {}, so p7 is node 7")


def host(cell: str) -> str:
    """The ONE knows a host by its number alone."""
    number = re.fullmatch(r"(?:[^\d\s.,+-]\D*)?(\d{1,18})(?:\.0+)?", cell)
    if number is None:
        raise CellError(f"host {shown(cell)} is not a number, with or without a prefix")
    return str(int(number[1]))


def _is_event(cells: list[str]) -> bool:
    return len(cells) >= 4 and cells[1].upper() in {"CONN", "C", *_OUTCOMES}


def _first_of_data(head: list[Row]) -> int | None:
    return next((at for at, (_, cells) in enumerate(head) if _starts_data(cells)), None)


def _starts_data(cells: list[str]) -> bool:
    """Tell a line of data, even a damaged one, from a title."""
    if len(cells) < 4:
        return "CONN" in cells
    signs = (
        looks_numeric(cells[0]),
        any(cell.upper() in {"CONN", "C", *_OUTCOMES} for cell in cells[:3]),
        looks_numeric(cells[-1]) or any(cell.lower() in _STATES for cell in cells[3:]),
    )
    return sum(signs) >= 2


def _has_header(sheet: Sheet, first: int) -> bool:
    """Tell whether a line above the row at index `first` has as many cells as that row."""
    *above, row = (sheet.split(sheet.lines[n - 1]) for n, _ in islice(sheet.words(), first + 1))
    return any(len(cells) == len(row) for cells in above)
