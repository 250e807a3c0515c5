"""Answers the command `contacts`, in pages of a bounded size and cost."""

import json
from math import inf
from typing import Any

from contact_broker.schedule.injection import SCHEDULE
from contact_broker.schedule.values import NOT_GIVEN, Contact
from contact_broker.timeline.listing import Listing
from contact_broker.timeline.own_contacts import Entry
from dtn_wire.control import Contacts

_PER_PAGE = 1000
_LOOKED_AT_PER_PAGE = 50_000
"""The run waits meanwhile, and one node may have few of the contacts."""
_MOST_FAULTS = 100


def contact_row(entry: Entry, contact: Contact) -> dict[str, Any]:
    """`contact` is the entry's contact as the edits have left it."""
    rate, delay, loss = contact.quality
    given = {
        "one_way": contact.one_way or None,
        "capacity": contact.capacity if contact.has_own_capacity else None,
        "bandwidth": None if rate == inf else rate,
        "delay": None if delay == NOT_GIVEN else delay,
        "loss": None if loss == NOT_GIVEN else loss,
    }
    return {
        "id": entry.id,
        "a": contact.a,
        "b": contact.b,
        "start": contact.start,
        "end": None if contact.end == inf else contact.end,
        "origin": "schedule" if entry.origin == SCHEDULE else f"i{entry.origin}",
    } | {key: value for key, value in given.items() if value is not None}


def describe_contact(entry: Entry) -> str:
    return f"contact {entry.id} of {entry.contact.a} and {entry.contact.b} at {entry.start:,.1f} s"


def fault_rows(
    listing: Listing, now: float, node: str | None = None, period: tuple[float, float] | None = None
) -> list[dict[str, object]]:
    """Return the first faults that are in force or to come, or else those of a period."""
    listed = listing.faults_from(now)
    if period:
        listed = [
            it for it in listing.faults if it.end >= period[0] and it.fault.start <= period[1]
        ]
    return [it.record(now) for it in listed if node is None or it.bears_on(node)][:_MOST_FAULTS]


def contact_page(listing: Listing, request: Contacts, now: float, room: int) -> dict[str, Any]:
    """`room` is in bytes of JSON."""
    start = now if request.start is None else request.start
    end = inf if request.end is None else request.end
    faults = fault_rows(listing, now, request.node, None if request.start is None else (start, end))
    page: dict[str, Any] = {"clock": now, "contacts": [], "faults": faults}
    room -= len(json.dumps(page))
    after = request.after or (-inf, 0, 0)
    entries = (entry for entry in listing.entries(start, end, after[0]) if entry[:3] > after)
    for looked_at, entry in enumerate(entries, start=1):
        if row := _row_if_wanted(listing, entry, request, now):
            page["contacts"].append(row)
            room -= len(json.dumps(row)) + len(", ")
        # The next row may be as long as two names.
        if room < 15_000 or len(page["contacts"]) == _PER_PAGE or looked_at == _LOOKED_AT_PER_PAGE:
            return page | {"next": entry[:3], "more": True, "complete": False}
    return page | {"next": None, "more": False, "complete": not listing.own.is_cut_short}


def _row_if_wanted(
    listing: Listing, entry: Entry, request: Contacts, now: float
) -> dict[str, Any] | None:
    if request.node not in (None, entry.contact.a, entry.contact.b):
        return None
    contact = listing.left_of(entry, now) if request.start is None else listing.as_edited(entry)
    if contact is None or (request.start is not None and contact.end < request.start):
        return None
    covering = listing.covering(contact, now if contact.end > now else -inf)
    row = contact_row(entry, contact)
    return row | {"faults": [fault.id for fault in covering[:10]]} if covering else row
