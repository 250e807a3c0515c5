"""Checks the values that were taken for the names of nodes and messages."""

import re
from collections.abc import Iterator
from itertools import pairwise

from contact_broker.schedule.formats.guessing.checks.finding import Finding, Severity
from contact_broker.schedule.formats.guessing.reading import Reading
from contact_broker.schedule.formats.parsing.columns import (
    UNITS_OF_UNIX_TIME,
    as_number,
    content_of,
    unit_of_unix_time,
)
from contact_broker.schedule.formats.parsing.cuts import listed_names
from contact_broker.schedule.formats.parsing.header import Layout
from contact_broker.schedule.formats.parsing.names import without_fraction
from contact_broker.schedule.formats.parsing.quantities import SECONDS
from contact_broker.schedule.formats.parsing.sheet import shown
from contact_broker.schedule.formats.parsing.times import spelling_of
from contact_broker.schedule.values import Contact, node_order
from dtn_wire.words import some_of

_YEAR = 365 * SECONDS["day"]
_NOBODY = {"-", "?", "n/a", "na", "nan", "none", "null", "nobody", "unknown"}


def of_names(reading: Reading) -> Iterator[Finding]:
    schedule, options = reading.schedule, reading.sheet.options
    names = schedule.nodes() | {n for m in schedule.messages for n in (m.source, m.destination)}
    if all(map(str.isdecimal, names)):
        return
    spellings: dict[str, list[str]] = {}
    for name in sorted(names):
        spellings.setdefault(without_fraction(name).casefold(), []).append(name)
    if alike := [" and ".join(map(shown, it)) for it in spellings.values() if it[1:]]:
        listed = "; ".join(alike[:3]) + "; ..." * bool(alike[3:])
        yield Finding(Severity.WARNING, f"names that look alike are two nodes: {listed}")

    excluded = listed_names(options.without_nodes)
    markers = {name for name in names - excluded if re.fullmatch(r"-\d+(\.0)?", name)}
    if markers and any(contact.a in markers for contact in schedule.contacts):
        markers = set()
    markers |= {name for name in names - excluded if name.lower() in _NOBODY}
    others = names - markers - excluded
    if not markers or not schedule.contacts or options.only_nodes or len(others) < 2:
        return
    if options.passers_by:
        reading.sheet.used.add("passers_by")
        return
    listed = some_of([shown(name) for name in node_order(markers)])
    without = ",".join(filter(None, [options.without_nodes, *node_order(markers)]))
    yield Finding(
        Severity.UNLIKELY if all(map(str.isdecimal, others)) else Severity.WARNING,
        f"{listed} may stand for nobody, not for a node",
        [{"without_nodes": without}],
    )


def of_nodes(reading: Reading, layout: Layout | None) -> Iterator[Finding]:
    contacts = reading.schedule.contacts[:50]
    titles = {layout.titles[layout.places[node]].lower() for node in "ab"} if layout else set()
    is_guess = not (layout and layout.from_header) or bool(titles & {"from", "to"})

    def is_a_time(name: str, start: float) -> bool:
        if (number := as_number(name)) is None:
            is_plain = bool(re.search(r":|\d{4}|[ap]m", name))
            return content_of(name) == "lengths" or (is_plain and spelling_of(name) is not None)
        if unit_of_unix_time(number):
            return is_guess and (abs(number - start) < _YEAR or not unit_of_unix_time(start))
        return is_guess and not number.is_integer()

    for names in ([c.a for c in contacts], [c.b for c in contacts]):
        odd = [n for n, c in zip(names, contacts, strict=True) if is_a_time(n, c.start)]
        if 2 * len(odd) > len(names):
            severity = Severity.WRONG if _is_surely_a_time(odd[0]) else Severity.UNLIKELY
            text = f"nodes such as {shown(odd[0])} look like times"
            if is_guess and _is_log_of_one_device(contacts):
                severity = Severity.WRONG
                text += ", as in one device's own log of 'peer start end'; a row needs both nodes"
            line = reading.schedule.contact_lines[0]
            yield Finding(severity if is_guess else Severity.WARNING, text, (), True, line)
            return


def of_message_ids(reading: Reading, layout: Layout) -> Iterator[Finding]:
    """With no header, `id,time,source,destination` and `start,end,a,b` look alike."""
    if layout.from_header or reading.sheet.options.columns or not reading.sheet.may_be_table:
        return
    ids = reading.columns[layout.places["id"]]
    text = f"message ids such as {shown(ids.cells[0])} look like times"
    if ids.holds_times:
        yield Finding(Severity.WRONG, text, (), True)
    elif any(c.holds == "states" or c.holds_unix_times for c in reading.columns[2:]):
        yield Finding(Severity.UNLIKELY, "it does not look like a table of messages", (), True)
    elif not _are_serial(ids.numbers):
        yield Finding(Severity.UNLIKELY, text, [{"columns": layout.spelled()}], True)


def _are_serial(numbers: list[float]) -> bool:
    """They may have a steady step, or a few gaps."""
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    is_dense = len(steps) < 2 or max(numbers) - min(numbers) <= 3 * len(numbers)
    return is_dense and all(map(float.is_integer, numbers))


def _is_log_of_one_device(contacts: list[Contact]) -> bool:
    """Tell whether most second nodes are Unix times, from less than a day before the start."""

    def has_start_and_end(contact: Contact) -> bool:
        first = as_number(contact.b) or 0.0
        if (unit := unit_of_unix_time(first)) is None:
            return False
        return 0 <= contact.start - first < SECONDS["day"] * UNITS_OF_UNIX_TIME[unit]

    return 2 * sum(map(has_start_and_end, contacts)) > len(contacts)


def _is_surely_a_time(name: str) -> bool:
    """A whole number may be a telephone's."""
    number = as_number(name)
    return number is None or (not number.is_integer() and unit_of_unix_time(number) is not None)
