"""The ONE's external events: `t CONN a b up|down [interface]` and `t C id from to size`."""

import math
import re
from itertools import chain, islice
from operator import itemgetter

from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import CellError, Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import HEAD_ROWS, Sheet, shown
from contact_broker.schedule.values import NewMessage

# What became of messages in another run, which this run decides for itself.
_OUTCOMES = {"S", "DE", "A", "DR", "R"}
_STATES = {"up": True, "down": False}

_Change = tuple[float, str, str, bool, str | None, int]
"""Time, two hosts, whether their link goes up, on which interface, and the line."""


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
    first = next((at for at, (_, c) in enumerate(head) if _starts_data(c)), None)
    if first is None:
        raise sheet.error("has no line like '10 CONN 1 2 up' or '10 C M1 1 2 100'")
    sheet.note_title(head[:first])
    quantities, hosts = Quantities(sheet, head[first][0]), Names(_host)
    changes: list[_Change] = []
    outcomes = responses = 0
    for line, cells in chain(head[first:], rows):
        try:
            # Nearly every line of a trace is this plain, and a trace has very many.
            if len(cells) == 5:
                stamp, action, a, b, state = cells
                if action == "CONN" and state in _STATES and stamp.isdecimal() and len(stamp) < 20:
                    changes.append((float(stamp), hosts[a], hosts[b], state == "up", None, line))
                    continue
            time = quantities.number(cells[0], "time")
            found.last_time = max(found.last_time, time)
            width = len(cells)
            action = cells[1].upper() if width > 1 else ""
            if action == "CONN":
                up = _STATES.get(cells[4].lower()) if 5 <= width <= 6 else None
                if up is None:
                    raise CellError("is not of the form 'time CONN a b up|down [interface]'")
                interface = cells[5] if width == 6 else None
                changes.append((time, hosts[cells[2]], hosts[cells[3]], up, interface, line))
            elif action == "C":
                if not 6 <= width <= 7 or (width == 7 and re.fullmatch(r"0\d\d", cells[6])):
                    raise CellError("is not of the form 'time C id from to size'")
                ends = hosts[cells[3]], hosts[cells[4]]
                size = quantities.size(cells[5])
                found.message(NewMessage(cells[2], time, *ends, size, line=line))
                responses += width == 7 and quantities.size(cells[6]) > 0
            elif action in _OUTCOMES:
                outcomes += 1
            else:
                raise CellError(f"event {shown(action)} is not CONN, C, S, DE, A, DR or R")
        except CellError as error:
            raise sheet.row_error(str(error), line) from None
    sheet.note(outcomes, "line", "skipped {} of transfers and removals (S, DE, A, DR, R)")
    sheet.note(responses, "request", "ignored {} for a response")
    prefixed = sum(not cell[0].isdigit() for cell in hosts)
    sheet.note(prefixed, "host name", "dropped the prefix of {}, so p7 is node 7")
    _pair_up(changes, sheet, found)


def _pair_up(changes: list[_Change], sheet: Sheet, found: Collector) -> None:
    """Make a contact of each `up` and the first `down` after it."""
    # The sort is stable, so within an instant the file's order holds.
    changes.sort(key=itemgetter(0))
    if changes:
        found.last_time = max(found.last_time, changes[-1][0])
    several_interfaces = len(set(map(itemgetter(4), changes)) - {None}) > 1
    opened: dict[tuple[str, str, str | None], _Change] = {}
    just_closed: set[tuple[str, str, str | None]] = set()
    repeated = stray = 0
    now, add, found.disjoint = -math.inf, found.contact, not several_interfaces
    for change in changes:
        time, a, b, up, interface, _ = change
        if not several_interfaces:
            interface = None
        link = (a, b, interface) if a < b else (b, a, interface)
        if up:
            if opened.setdefault(link, change) is not change:
                repeated += 1
            elif time == now and link in just_closed:
                found.disjoint = False
        elif opening := opened.pop(link, None):
            add(opening[0], time, opening[1], opening[2], opening[5])
            if time != now:
                now = time
                just_closed.clear()
            just_closed.add(link)
        else:
            stray += 1
    for start, a, b, _, _, line in opened.values():
        found.contact(start, math.inf, a, b, line)
    sheet.note(repeated, "'up' line", "ignored {} for a link that was already up")
    sheet.note(stray, "'down' line", "ignored {} for a link that was not up")
    sheet.note(len(opened), "link", "kept {} with no 'down' open to the end")


def _host(cell: str) -> str:
    """The ONE knows a host by its number alone."""
    number = re.fullmatch(r"(?:[^\d\s.,+-]\D*)?(\d{1,18})(?:\.0+)?", cell)
    if number is None:
        raise CellError(f"host {shown(cell)} is not a number, with or without a prefix")
    return str(int(number[1]))


def _is_event(cells: list[str]) -> bool:
    return len(cells) >= 4 and cells[1].upper() in {"CONN", "C", *_OUTCOMES}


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
