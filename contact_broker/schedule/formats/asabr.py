"""A-SABR's plans: `node id name` and `contact from to start end [manager] rate delay`.

Line ends mean nothing there. A segmented contact has intervals after `rate` and `delay` instead.
"""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import HEAD_ROWS, Row, Sheet, shown
from contact_broker.schedule.values import NOT_GIVEN, Quality

_NODES = ("node", "enode")
_ENTRIES = (*_NODES, "vnode", "contact")
_FORM = "contact from to start end [manager] rate delay"

Interval = tuple[float, float, float]


def recognises(sheet: Sheet) -> bool:
    if not re.search(r"(?im)^\W{0,9}contact\W{1,9}\d", sheet.text):
        return False
    rows = [cells for _, cells in islice(sheet.words(), HEAD_ROWS)]
    return any(c[0].lower() == "node" and c[1:2] == ["0"] and len(c) >= 3 for c in rows)


def read(sheet: Sheet, found: Collector) -> None:
    entries, quantities, names = list(_entries(sheet)), Quantities(sheet, 1), Names()
    nodes: dict[str, str] = {}
    groups = 0
    for line, words in sorted(entries, key=lambda entry: entry[1][0] == "contact"):
        try:
            if words[0] == "vnode":
                groups += 1
            elif words[0] in _NODES:
                if len(words) < 3 or not words[1].isdecimal():
                    raise CellError("is not of the form 'node id name'")
                if words[1] in nodes or words[2] in names:
                    raise CellError("another node has that id or that name")
                nodes[words[1]] = names[words[2]]
            else:
                rates, delays = _intervals(words, quantities)
                if unknown := [node for node in words[1:3] if node not in nodes]:
                    raise CellError(f"no node has the id {shown(unknown[0])}")
                for start, end, rate in rates:
                    capacity = links.capacity(rate, start, end)
                    during = (delay for _, last, delay in delays if last > start or last == end)
                    a, b, delay = nodes[words[1]], nodes[words[2]], next(during, NOT_GIVEN)
                    found.contact(start, end, a, b, line, True, capacity, Quality(rate, delay))
        except CellError as error:
            sheet.bad_row(error, line)
    found.members = set(nodes.values())
    sheet.notices.append("nodes go by their names, and rates were read as bytes a second")
    sheet.note_left_out(groups, "virtual node", "skipped {}")


def _entries(sheet: Sheet) -> Iterator[Row]:
    entry: Row | None = None
    title: list[Row] = []
    if re.search(r"(?im)^[^\S\n]*node[^\S\n]+0[^\S\n]", sheet.text):
        # The commas between intervals must not pass for the separator.
        sheet.separator = " "
    for line, cells in sheet.words():
        if entry is None and cells[0].lower() not in _ENTRIES:
            title.append((line, cells))
            continue
        for word in re.findall(r"[^\s\[\],]+(?:,\d+\b(?!\.))?", " ".join(cells)):
            is_name = entry is not None and entry[1][0] != "contact" and len(entry[1]) == 2
            if entry is None or (word.lower() in _ENTRIES and not is_name):
                if entry:
                    yield entry
                entry = (line, [word.lower()])
            else:
                entry[1].append(word)
    if entry is None:
        raise sheet.error(f"has no line like '{_FORM}'")
    sheet.note_title(title)
    yield entry


def _intervals(words: list[str], quantities: Quantities) -> tuple[list[Interval], list[Interval]]:
    """Return a contact's rates and its delays."""
    rest = words[5:]
    if rest and not looks_numeric(rest[0]) and rest[0] not in ("rate", "delay"):
        del rest[0]
    if len(rest) < 2:
        raise CellError(f"is not of the form '{_FORM}'")
    start, end = quantities.amount(words[3], "start"), quantities.amount(words[4], "end")
    if end < start:
        raise CellError(f"end {shown(words[4])} is before start {shown(words[3])}")
    if rest[0] not in ("rate", "delay"):
        # Three budgets for priorities may follow.
        if len(rest) not in (2, 5):
            raise CellError(f"is not of the form '{_FORM}'")
        rate, delay, *_ = map(quantities.amount, rest, ("rate", "delay", *["budget"] * 3))
        return [(start, end, rate)], [(start, end, delay)]
    numbers: dict[str, list[float]] = {"rate": [], "delay": []}
    for word in rest:
        if word in numbers:
            kind = word
        else:
            numbers[kind].append(quantities.amount(word, kind))
    if any(len(listed) % 3 for listed in numbers.values()):
        raise CellError("each interval of a segmented contact is 'start end value'")
    rates, delays = (sorted(zip(n[::3], n[1::3], n[2::3], strict=True)) for n in numbers.values())
    bounds = [start, *(time for rate in rates for time in rate[:2]), end]
    if not rates or bounds[::2] != bounds[1::2] or any(b < a for a, b in pairwise(bounds)):
        raise CellError("the intervals of its rates must cover the contact, with no gap or overlap")
    return rates, delays
