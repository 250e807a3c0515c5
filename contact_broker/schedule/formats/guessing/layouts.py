"""The layouts that a table of contacts may have, to judge by what its columns hold.

Only layouts that people use are proposed: the two nodes side by side, and the end after the start.
"""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from statistics import median

from contact_broker.schedule.formats.parsing import header
from contact_broker.schedule.formats.parsing.columns import Column, survey_columns
from contact_broker.schedule.formats.parsing.errors import ReadError
from contact_broker.schedule.formats.parsing.events import SWITCHES
from contact_broker.schedule.formats.parsing.layout import data_rows
from contact_broker.schedule.formats.parsing.quantities import looks_numeric
from contact_broker.schedule.formats.parsing.sheet import Sheet

Roles = dict[str, Column]

_MOST = 12
_WIDEST = 40
_MONTH = r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WAYS = r"(?i)way|directional|->|both"


def titles_of(sheet: Sheet) -> tuple[list[str], int]:
    """Return the titles above a table's rows, if it has any, and the line of its first row."""
    try:
        rows = sheet.head()
    except ReadError:
        return [], 1
    if not (data := data_rows(rows)):
        return [], 1
    first, cells = data[0]
    above = [row for line, row in rows if line < first][-1:]
    commented = [text for line, text in sheet.comments.items() if line < first][-1:]
    for titles in (*above, *(sheet.split(text.lstrip("# ")) for text in commented)):
        is_header = len(titles) >= 3 and not any(map(looks_numeric, titles))
        if is_header and (above or len(titles) == len(cells)):
            return titles, first
    return [], first


def likely_layouts(sheet: Sheet) -> list[str]:
    """Return each as the value of --columns."""
    titles, first_line = titles_of(sheet)
    try:
        columns = survey_columns(sheet, first_line, titles)
    except ReadError:
        return []
    # Where blanks separate, they may also have cut titles and dates into pieces.
    is_cut_up = any(re.fullmatch(_MONTH, "".join(column.cells[:1])) for column in columns)
    if len(columns) > _WIDEST or (sheet.separator == " " and is_cut_up):
        return []
    known = header.match(titles, header.CONTACTS)
    of_links = {
        name: at
        for name, at in known.places.items()
        if name in ("capacity", "bandwidth")
        or (name == "direction" and any(re.search(_WAYS, cell) for cell in columns[at].cells))
    }
    filled = [c for c in columns if c.holds != "nothing" and c.at not in of_links.values()]
    found = (
        nodes | times
        for nodes in _nodes(filled, known.places)
        for times in _times([column for column in filled if column not in nodes.values()])
    )
    layouts = []
    for roles in islice(found, _MOST):
        named = {role: header.time_unit_in(column.title) for role, column in roles.items()}
        units = {role: unit for role, unit in named.items() if unit and role in header.UNITS}
        units |= {column: known.units[column] for column in of_links if column in known.units}
        places = {role: column.at for role, column in roles.items()} | of_links
        layouts.append(header.Layout(header.CONTACTS, [""] * len(columns), places, units).spelled())
    return layouts


def _nodes(columns: list[Column], titled: dict[str, int]) -> Iterator[Roles]:
    def may_be_nodes(column: Column) -> bool:
        is_whole = all(number.is_integer() for number in column.numbers)
        if column.holds == "numbers":
            return is_whole and not column.holds_unix_times and not column.suggests
        return column.holds == "text" and not all(c.lower() in SWITCHES for c in column.cells)

    able = list(filter(may_be_nodes, columns))
    pairs = [(a, b) for a, b in pairwise(able) if b.at == a.at + 1 or a.holds == b.holds == "text"]
    named = [(a, b) for a in able for b in able if [a.at, b.at] == [titled.get(n) for n in "ab"]]
    if named:
        # Numbers under From and To may be times, and then other columns name the nodes.
        may_be_times = named[0][0].title.lower() == "from" and named[0][0].holds == "numbers"
        pairs = named + [(a, b) for a, b in pairs if may_be_times and a.holds == b.holds == "text"]
    # Each of these signs only chooses among pairs, and leaves at least one.
    unsigned = [(a, b) for a, b in pairs if min(a.numbers + b.numbers, default=0) >= 0]
    pairs = unsigned or [(a, b) for a, b in pairs if a.holds == b.holds]
    pairs = [(a, b) for a, b in pairs if a.holds == b.holds] or pairs
    pairs = [(a, b) for a, b in pairs if not (b.holds_weights or a.counts_rows)] or pairs
    pairs = [(a, b) for a, b in pairs if a.holds == "text" or {*a.cells} & {*b.cells}] or pairs
    fewest = min((len({*a.cells, *b.cells}) for a, b in pairs), default=0)
    for a, b in pairs:
        # Times, which are all different, would otherwise pass for nodes.
        if a.holds == "text" or len({*a.cells, *b.cells}) <= 2 * fewest + 10:
            yield {"a": a, "b": b}


def _times(columns: list[Column]) -> Iterator[Roles]:
    states = [column for column in columns if column.holds == "states"]
    dates = [column for column in columns if column.holds == "date"]
    for start in _starts(columns):
        roles = {"start": start}
        if start.holds == "clock":
            roles |= dict(zip(("date", "end_date"), dates, strict=False))
        others = [column for column in columns if column not in roles.values()]
        for ending in _endings(start, others, states, len(columns)):
            whole = roles | ending
            yield whole if "end" in whole else {k: v for k, v in whole.items() if k != "end_date"}


def _starts(columns: list[Column]) -> list[Column]:
    timed = [column for column in columns if column.holds_times]
    for lesser in ("lengths", "date"):
        timed = [column for column in timed if column.holds != lesser] or timed
    numbers = [column for column in columns if column.holds == "numbers"]
    if titled := [c for c in timed or numbers if c.suggests == "start"]:
        return titled
    if timed:
        return timed[:1]
    varied = [c for c in numbers if not (c.holds_weights or (c.counts_rows and c.at == 0))]

    def is_minor(other: Column, times: Column) -> bool:
        return other not in varied or 10 * max(map(abs, other.numbers)) <= median(times.numbers)

    return [c for c in varied if all(is_minor(other, c) for other in numbers if other.at < c.at)]


def _endings(
    start: Column, others: list[Column], states: list[Column], width: int
) -> Iterator[Roles]:
    for role in ("end", "duration"):
        titled = (c for c in others if c.suggests == role and c.holds != "text")
        if column := next((c for c in titled if role != "end" or c.holds == start.holds), None):
            yield {role: column}
            return
    if states:
        yield {"state": states[0]}
        return
    later = [c for c in others if c.at > start.at and (c.holds == "numbers" or c.holds_times)]
    alike = [c for c in later if (c.holds, c.holds_times) == (start.holds, start.holds_times)]
    if alike and (start.holds_times or alike[0] is later[0]):
        pairs = list(zip(start.numbers, alike[0].numbers, strict=False))
        if 2 * sum(end < begin for begin, end in pairs) <= len(pairs):
            yield {"end": alike[0]}
            if start.holds_times or all(begin <= end for begin, end in pairs):
                return
    lengths = [c for c in others if c.holds == "lengths" or (c.holds == "clock" and c in later)]
    amounts = [c for c in others if c.holds == "numbers" and not (c.counts_rows or c.holds_times)]
    for column in lengths or [c for c in amounts if c.at > start.at and min(c.numbers) >= 0][:2]:
        yield {"duration": column}
        # Except as the fourth of four columns, a bare number may as well be a distance or a count.
        is_usual = (start.at, width) == (2, 2) and all(map(float.is_integer, column.numbers))
        if lengths or (is_usual and not (column.holds_weights or column.title)):
            return
    yield {}
