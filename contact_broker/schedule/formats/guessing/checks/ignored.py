"""Checks whether a table of contacts was read without a column that matters."""

import re
from collections.abc import Iterator
from itertools import pairwise

from contact_broker.schedule.formats.guessing.checks.finding import Finding, Severity
from contact_broker.schedule.formats.guessing.reading import Reading
from contact_broker.schedule.formats.parsing.columns import Column
from contact_broker.schedule.formats.parsing.events import STATES, SWITCHES
from contact_broker.schedule.formats.parsing.header import CONTACTS, Layout, match, time_unit_in
from contact_broker.schedule.formats.parsing.sheet import shown
from contact_broker.schedule.values import pair_of

_NO_TIME = (
    r"(?i)rssi|signal|weight|dist|range|delay|count|size|bytes|packet"
    r"|day|type|id\b|\b(lat|lon|[xyz]\b)"
)
"""In the titles of columns that hold neither ends nor durations."""


def of_ignored_columns(reading: Reading, layout: Layout) -> Iterator[Finding]:
    if len(layout.places) == len(layout.titles):
        return
    columns, places = reading.columns, layout.places
    ignored = [column for column in columns if column.at not in places.values()]
    start, has_end = columns[places["start"]], bool({"end", "duration", "state"} & places.keys())
    for column in ignored:
        subject = f"column {shown(column.title) if layout.from_header else column.at + 1}"
        if found := _of_times_in(column, start, "date" in places):
            yield Finding(found[0], f"{subject} {found[1]}, but is ignored", (), True)
        elif found := _of_states_in(column, columns[places["a"]], columns[places["b"]], has_end):
            as_states = layout._replace(places=places | {"state": column.at}).spelled()
            yield Finding(
                found[0], f"{subject} {found[1]}, but is ignored", [{"columns": as_states}]
            )
        elif not has_end and (role := _end_in(column, start)):
            text = f"{subject} may hold the {role}s, but is ignored"
            is_plain = layout.from_header and column.suggests == role and start.holds != "date"
            remedies = [{"columns": _with_role(layout, role, column)}]
            yield Finding(Severity.UNLIKELY if is_plain else Severity.WARNING, text, remedies)
    names = [{*column.cells} - {""} for column in ignored if column.holds == "text"]
    are_numbers = all(columns[places[node]].holds == "numbers" for node in "ab")
    is_from_to = [columns[places[node]].title.lower() for node in "ab"] == ["from", "to"]
    if are_numbers and is_from_to and any(one & other for one, other in pairwise(names)):
        text = "'from' and 'to' were taken for nodes, though two ignored columns hold names"
        yield Finding(Severity.WARNING, text, (), True)
    titles = {title.lower() for title in layout.ignored()}
    if not has_end and titles & {"size", "ttl", "payload"}:
        yield Finding(Severity.WARNING, "it was read as contacts; messages need a column 'id'")


def _of_times_in(column: Column, start: Column, has_date: bool) -> tuple[Severity, str] | None:
    varies = len({*column.cells} - {""}) > 1
    if start.holds == "clock" and not has_date and column.holds == "date" and varies:
        return Severity.WRONG, "holds the days"
    if start.holds == "date" and column.holds == "clock":
        return Severity.WRONG, "holds the times of day"
    is_constant = len(start.numbers) >= 3 * len({*start.numbers}) and len({*start.numbers}) <= 2
    if column.holds_times and varies and not start.holds_times and is_constant:
        return Severity.UNLIKELY, "holds times, while the start is nearly constant"
    return None


def _of_states_in(
    column: Column, a: Column, b: Column, has_end: bool
) -> tuple[Severity, str] | None:
    words = [cell.lower() for cell in column.cells]
    severity = Severity.WARNING if has_end else Severity.WRONG
    if 2 * sum(word in STATES for word in words) >= len(words) and len(column.states) == 2:
        return severity, "says up and down"
    if column.holds == "states" and False in column.states:
        return severity, "says that links are down"
    if has_end:
        return None
    if column.holds == "states":
        return Severity.WARNING, "may say that links go up"
    if not words or not all(word in SWITCHES for word in words):
        return None
    switches = [SWITCHES[word] for word in words]
    if not all(switches) and _alternate(switches, a, b):
        return Severity.UNLIKELY, "turns each link on and off"
    if "state" in match([column.title], CONTACTS).places:
        return Severity.WARNING, "may say whether each link is up or down"
    return None


def _alternate(switches: list[bool], a: Column, b: Column) -> bool:
    """Tell whether each pair's rows say on, off, on and so forth."""
    is_up: dict[tuple[str, str], bool] = {}
    for switch, pair in zip(switches, map(pair_of, a.cells, b.cells), strict=True):
        if is_up.get(pair, False) == switch:
            return False
        is_up[pair] = switch
    return True


def _end_in(column: Column, start: Column) -> str | None:
    """Tell whether a column may hold ends or durations."""
    is_alike = (column.holds, column.holds_times) == (start.holds, start.holds_times)
    if column.suggests == "end" and is_alike:
        return "end"
    if column.holds == "lengths" or (column.suggests == "duration" and column.holds != "text"):
        return "duration"
    if re.search(_NO_TIME, column.title) or column.holds_weights or column.counts_rows:
        return None
    pairs = zip(start.numbers, column.numbers, strict=False)
    if is_alike and column.cells != start.cells and all(first <= last for first, last in pairs):
        return "end"
    is_amount = column.holds == "numbers" and not column.holds_times and min(column.numbers) >= 0
    return "duration" if is_amount and column.title and len({*column.cells}) > 1 else None


def _with_role(layout: Layout, role: str, column: Column) -> str:
    unit = time_unit_in(column.title) or (role == "end" and layout.units.get("start"))
    units = layout.units | ({role: unit} if unit else {})
    return layout._replace(places=layout.places | {role: column.at}, units=units).spelled()
