"""A schedule as our CSV, which holds all of it, or as the ONE's events, which cannot."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter, itemgetter
from typing import Any, TextIO

from contact_broker.schedule.dates import LATEST
from contact_broker.schedule.formats.parsing.cells import protect
from contact_broker.schedule.meetings import merge, tidy
from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.values import NOT_GIVEN, Contact, NewMessage, Schedule, node_order

Columns = dict[str, Callable[[Any], Any]]

_USUAL_SIZE = 1000


def write_contacts(contacts: list[Contact], file: TextIO) -> None:
    columns: Columns = {name: attrgetter(name) for name in ("a", "b", "start", "end")}
    has_rates = any(0 < contact.quality.rate < math.inf for contact in contacts)
    if has_rates or any(contact.one_way for contact in contacts):
        columns["direction"] = lambda contact: "one-way" if contact.one_way else "two-way"
    if any(contact.capacity != math.inf for contact in contacts):
        columns["capacity"] = lambda c: None if c.capacity == math.inf else c.capacity
    if has_rates:
        # In bits. A rate of 0 would be read as no limit, so its capacity of 0 stands for it.
        columns["bandwidth"] = lambda c: (
            8 * c.quality.rate if 0 < c.quality.rate < math.inf else None
        )
    if any(contact.quality.delay != NOT_GIVEN for contact in contacts):
        columns["delay"] = lambda contact: _if_given(contact.quality.delay)
    if any(contact.quality.loss != NOT_GIVEN for contact in contacts):
        columns["loss"] = lambda contact: _if_given(contact.quality.loss)
    _write_table(_naming_units(columns, contacts), sorted(contacts), file)


def _if_given(figure: float) -> float | None:
    return None if figure == NOT_GIVEN else figure


def write_messages(messages: list[NewMessage], file: TextIO) -> None:
    names = ["id", "time", "source", "destination"]
    for name in ("size", "ttl", "payload"):
        if any(getattr(message, name) is not None for message in messages):
            names.append(name)
    if any(message.priority for message in messages):
        names.append("priority")
    _write_table(_naming_units({n: attrgetter(n) for n in names}, messages), messages, file)


def write_one(schedule: Schedule, file: TextIO) -> list[str]:
    """Write the events in order of time, and return notices of what had to change."""
    contacts, messages = schedule.contacts, schedule.messages
    notices = _lost_on_the_one(contacts, messages)
    nodes = node_order(schedule.nodes().union(*((m.source, m.destination) for m in messages)))
    hosts = {node: node for node in nodes}
    if not all(re.fullmatch(r"0|[1-9][0-9]{0,8}", node) for node in nodes):
        hosts = {node: str(number) for number, node in enumerate(nodes)}
        file.writelines(f"# host {host} is {node!a}\n" for node, host in hosts.items())
        notices.append(f"numbered the {len(nodes):,} nodes, as the comments at the top list")
    ids = [message.id for message in messages]
    if not all(re.fullmatch(r"[0-9]+|[A-Za-z][\w.:-]*", name) for name in ids):
        ids = [f"M{number}" for number in range(1, len(ids) + 1)]
        notices.append("renamed the messages M1, M2, ..., since an id must be a plain word")
    # Within an instant: links end, messages appear, links start, and those of no length end.
    events: list[tuple[float, int, str]] = []
    for name, m in zip(ids, messages, strict=True):
        events.append((m.time, 1, f"C {name} {hosts[m.source]} {hosts[m.destination]} {_size(m)}"))
    # The first `down` ends a link, so overlapping contacts must be merged.
    for start, end, a, b, *_ in tidy((Contact(*c[:4]) for c in contacts), instant=False):
        events.append((start, 2, f"CONN {hosts[a]} {hosts[b]} up"))
        if end != math.inf:
            events.append((end, 0 if end > start else 3, f"CONN {hosts[a]} {hosts[b]} down"))
    events.sort(key=itemgetter(0, 1))
    file.writelines(f"{_cell(time)} {event}\n" for time, _, event in events)
    return notices


def _lost_on_the_one(contacts: list[Contact], messages: list[NewMessage]) -> list[str]:
    counts = {
        "direction of {:,} contacts": sum(contact.one_way for contact in contacts),
        "capacity of {:,} contacts": sum(contact.capacity != math.inf for contact in contacts),
        "rate, delay or loss of {:,} contacts": sum(
            max(c.quality[1:]) > 0 or c.quality.rate != math.inf for c in contacts
        ),
        "priority of {:,} messages": sum(bool(message.priority) for message in messages),
        "ttl of {:,} messages": sum(message.ttl is not None for message in messages),
        "payload of {:,} messages": sum(bool(message.payload) for message in messages),
    }
    notices = [f"lost the {what.format(count)}" for what, count in counts.items() if count]
    if instants := sum(meeting.start == meeting.end for meeting in merge(contacts)):
        lost = "last no time, and the ONE can carry nothing over them"
        notices.append(InputWarning(f"{instants:,} of the contacts {lost}"))
    if unsized := sum(message.size is None and not message.payload for message in messages):
        notices.append(f"gave {unsized:,} messages a size of {_USUAL_SIZE:,} bytes")
    return notices


def _size(message: NewMessage) -> int:
    if message.size is not None:
        return message.size
    return len(message.payload.encode()) if message.payload else _USUAL_SIZE


def _naming_units(columns: Columns, rows: Sequence[object]) -> Columns:
    """Say that times are seconds, where a reader would otherwise doubt it."""
    time = columns.get("start") or columns["time"]
    if all(time(row) < LATEST for row in rows):
        return columns
    return {f"{c} (s)" if c in ("start", "end", "time") else c: v for c, v in columns.items()}


def _write_table(columns: Columns, rows: Iterable[Sequence[object]], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(value(row)) for value in columns.values()] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return protect(value) if isinstance(value, str) else value
