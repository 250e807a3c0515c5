"""Checks whether the times that were read from a file are plausible."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import median, median_low

from contact_broker.schedule.dates import EARLIEST, LATEST
from contact_broker.schedule.formats.guessing.checks.finding import Finding, Severity
from contact_broker.schedule.formats.guessing.reading import Reading
from contact_broker.schedule.formats.parsing.columns import (
    UNITS_OF_UNIX_TIME,
    unit_of_unix_time,
)
from contact_broker.schedule.formats.parsing.errors import Flags
from contact_broker.schedule.formats.parsing.header import Layout
from contact_broker.schedule.formats.parsing.quantities import SECONDS
from contact_broker.schedule.formats.parsing.sheet import shown
from contact_broker.schedule.meetings import count_meetings
from contact_broker.schedule.values import Contact, pair_of

_SAMPLE = 2000
_SOCIOPATTERNS_TICK = 20


def of_calendar(reading: Reading) -> Iterator[Finding]:
    schedule, layout = reading.schedule, reading.table and reading.table[0]
    times = [c.start for c in _spread(schedule.contacts)] or [m.time for m in schedule.messages]
    has_unit = "time_unit" in reading.sheet.used or (layout and {"start", "time"} & {*layout.units})
    if not times or has_unit or schedule.has_dates or (typical := median_low(times)) < 10 * LATEST:
        return
    text = f"times such as {typical:.15g} are, in seconds, far outside any calendar"
    unit = unit_of_unix_time(typical)
    if unit is None or 10 * sum(unit_of_unix_time(time) == unit for time in times) < 9 * len(times):
        yield Finding(Severity.WARNING, text)
        return
    remedies: list[Flags] = [{"time_unit": unit}]
    if layout and "duration" in layout.places and "duration" not in layout.units:
        # Loggers often keep moments in milliseconds, and durations in seconds.
        lengths = reading.columns[layout.places["duration"]].numbers
        are_round = len({*lengths}) >= 5 and not any(length % 1000 for length in lengths)
        seconds = median(lengths) if lengths and not are_round else 0
        span = (max(times) - min(times)) / UNITS_OF_UNIX_TIME[unit]
        if 0 < seconds < max(1000, min(span, SECONDS["day"])):
            mixed = layout._replace(units=layout.units | {"duration": "s"})
            remedies.append({"columns": mixed.spelled(), "time_unit": unit})
    yield Finding(Severity.UNLIKELY, text, remedies)


def of_lengths(contacts: list[Contact]) -> Iterator[Finding]:
    """These signs count only where no header vouches for the columns."""
    contacts = _spread(contacts)
    starts = [contact.start for contact in contacts]
    lasting = [c for c in contacts if c.start < c.end and not _stands_for_never(c.end)]
    if all(c.start == c.end == starts[0] for c in contacts) and len(contacts) > 2:
        text = f"all contacts are in one instant, {starts[0]:.15g}, which may be a weight instead"
        yield Finding(Severity.UNLIKELY, text, (), True)
    if 2 * len(lasting) <= len(contacts):
        return
    end = median(contact.end for contact in lasting)
    if median(c.end - c.start for c in lasting) > EARLIEST and not (
        (unit := unit_of_unix_time(median(starts)))
        and unit != "s"
        and unit == unit_of_unix_time(end)
    ):
        yield Finding(Severity.UNLIKELY, "its contacts would last for years", (), True)
        return
    # Links that are up from the start are common, but no pair has several of them.
    are_nested = 5 * count_meetings(contacts) <= 4 * len(contacts)
    are_weights = len(starts) > 2 and {*starts} == {1} and all(c.a.isdecimal() for c in contacts)
    ends_differ = len({contact.end for contact in lasting}) > 2 - are_nested
    if 10 * max(map(abs, starts)) <= end and ends_differ and (are_nested or are_weights):
        text = "its starts are nearly constant, and its contacts would span the whole trace"
        yield Finding(Severity.UNLIKELY, text, (), True)


def of_beat(reading: Reading) -> Iterator[Finding]:
    """Times on the minute are also multiples of 20 seconds."""
    times, tick = _beat(contact.end for contact in reading.schedule.contacts[:_SAMPLE])
    is_named = re.match(r"(?i)\W*t\W+i\W+j", reading.sheet.text) or not reading.sheet.may_be_table
    if times >= 4 and tick >= 3 * _SOCIOPATTERNS_TICK and not is_named:
        text = f"its times come in steps of {tick:,}, not SocioPatterns' {_SOCIOPATTERNS_TICK} s"
        yield Finding(Severity.UNLIKELY, text, (), True)


def of_ticks(reading: Reading, layout: Layout) -> Iterator[Finding]:
    if {"end", "duration", "state"} & layout.places.keys() or "tick" in reading.sheet.used:
        return
    contacts = reading.schedule.contacts[:_SAMPLE]
    if not all(c.start == c.end and float(c.start).is_integer() for c in contacts):
        return
    times, tick = _beat(contact.start for contact in contacts)
    title = re.sub(r"[\W_]", "", layout.titles[layout.places["start"]].lower())
    seen = {(pair_of(c.a, c.b), c.start) for c in contacts}
    repeats = sum((pair, time - tick) in seen for pair, time in seen) / len(seen) if tick else 0
    has_signal = any(re.search(r"(?i)rssi|signal|dbm", name) for name in layout.ignored())
    leads_with_time = not layout.from_header and layout.places["start"] < layout.places["a"]
    if title == "contacttime" and tick % _SOCIOPATTERNS_TICK == 0:
        tick, severity = _SOCIOPATTERNS_TICK, Severity.UNLIKELY
    elif times >= 5 and repeats >= 0.25 and (has_signal or leads_with_time):
        is_guess = layout.from_header or "columns" in reading.flags
        severity = Severity.UNLIKELY if is_guess else Severity.WARNING
    elif (
        times >= 5
        and repeats >= (0.25 if tick > 1 else 0.5)
        and not (layout.from_header and "start" in title)
    ):
        severity = Severity.WARNING
    else:
        return
    text = f"its rows look like sightings every {tick:,} s, not like meetings of an instant each"
    yield Finding(severity, text, [{"tick": float(tick)}])


def of_leading_zeros(reading: Reading, layout: Layout) -> Iterator[Finding]:
    if "start" in layout.units or reading.schedule.contacts[0].start >= 2400:
        return
    moments = [column for column in ("start", "end") if column in layout.places]
    cells = [cell for column in moments for cell in reading.columns[layout.places[column]].cells]
    if all(re.fullmatch(r"[0-2]\d[0-5]\d", cell) for cell in cells) and min(cells or "1") < "1":
        as_clock = layout._replace(units=layout.units | dict.fromkeys(moments, "hhmm"))
        text = f"times such as {shown(min(cells))} were read as seconds"
        yield Finding(Severity.WARNING, text, [{"columns": as_clock.spelled()}])


def _spread(contacts: list[Contact]) -> list[Contact]:
    return contacts[:: len(contacts) // _SAMPLE + 1]


def _stands_for_never(end: float) -> bool:
    return end == math.inf or end == 2**31 - 1 or (end >= 1e8 and end % 1e8 in (0, 1e8 - 1))


def _beat(times: Iterable[float]) -> tuple[int, int]:
    """Return how many whole times differ, and the longest period that they all keep."""
    distinct = sorted({round(time) for time in times})
    return len(distinct), math.gcd(*(later - earlier for earlier, later in pairwise(distinct)))
