"""Cutting a schedule down to a time window and to some of its nodes."""

import csv
import math

from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.read_options import ReadOptions
from contact_broker.schedule.values import Contact, Rates, Schedule
from dtn_wire.errors import InputError, suggestion


class Cut:
    """What the options leave in. The window holds its start but not its end, as a contact does."""

    def __init__(self, options: ReadOptions) -> None:
        self._start = -math.inf if options.cut_from is None else options.cut_from
        self._end = math.inf if options.cut_to is None else options.cut_to
        if not self._start < self._end:
            raise InputError("--cut-from must be a time before --cut-to")
        self._only = listed_names(options.only_nodes)
        self._without = listed_names(options.without_nodes)

    def keeps(self, *nodes: str) -> bool:
        return self._without.isdisjoint(nodes) and (not self._only or self._only.issuperset(nodes))

    def apply(self, schedule: Schedule) -> None:
        if schedule.contacts:
            self._cut_contacts(schedule)
        messages = [
            message
            for message in schedule.messages
            if self._start <= message.time < self._end
            and self.keeps(message.source, message.destination)
        ]
        _note(schedule.notices, len(messages), len(schedule.messages), "messages")
        schedule.messages_cut = len(schedule.messages) - len(messages)
        schedule.messages = messages
        schedule.downs = {
            down: line
            for down, line in schedule.downs.items()
            if self._start <= down.time < self._end and self.keeps(down.a, down.b)
        }

    def rates(self, rates: Rates, notices: list[str]) -> Rates:
        kept = {pair: rate for pair, rate in rates.items() if self.keeps(*pair)}
        _note(notices, len(kept), len(rates), "rates")
        return kept

    def _cut_contacts(self, schedule: Schedule) -> None:
        nodes, count = schedule.nodes(), len(schedule.contacts)
        for name in sorted((self._only | self._without) - nodes)[:5]:
            hint = suggestion(name, sorted(nodes))
            schedule.notices.append(
                InputWarning(f"the cut names {name!r}, which has no contact{hint}")
            )
        contacts, lines, shortened = [], [], 0
        for contact, line in zip(schedule.contacts, schedule.contact_lines, strict=True):
            if self.keeps(contact.a, contact.b) and (part := self._within(contact)):
                contacts.append(part)
                lines.append(line)
                shortened += part is not contact
        if not contacts:
            first, last = schedule.span() or (0, 0)
            raise InputError(
                f"the cut leaves no contact; the file has {len(nodes):,} nodes, "
                f"and times from {first:.10g} to {last:.10g}",
                schedule.origin,
            )
        schedule.contacts, schedule.contact_lines = contacts, lines
        schedule.members = set(filter(self.keeps, schedule.members))
        left = schedule.nodes()
        schedule.idle_nodes = set(filter(self.keeps, nodes - left))
        _note(schedule.notices, len(contacts), count, "contacts")
        _note(schedule.notices, len(left), len(nodes), "nodes")
        if shortened:
            schedule.notices.append(f"the cut shortened {shortened:,} of the contacts")

    def _within(self, contact: Contact) -> Contact | None:
        start, end = max(contact.start, self._start), min(contact.end, self._end)
        if (start, end) == contact[:2]:
            return contact if start < self._end else None
        if start >= end:
            return None
        capacity = contact.capacity
        if math.inf not in (capacity, contact.end):
            capacity = round(capacity * ((end - start) / (contact.end - contact.start)), 6)
        return contact._replace(start=start, end=end, capacity=capacity)


def listed_names(listed: str | None) -> set[str]:
    try:
        cells = next(csv.reader([listed or ""], skipinitialspace=True))
    except csv.Error:
        raise InputError("the nodes of a cut must be on one line, with commas between") from None
    return {cell.strip() for cell in cells} - {""}


def _note(notices: list[str], kept: int, total: int, things: str) -> None:
    if kept < total:
        notices.append(f"the cut left out {total - kept:,} of {total:,} {things}")
