"""The figures that `dtnfleet trace info` gives for a schedule."""

import math
from collections.abc import Iterable

from contact_broker.schedule.dates import as_date, is_unix_time
from contact_broker.schedule.meetings import merge
from contact_broker.schedule.values import Pair, Schedule

_SHOWN = 5


def describe(schedule: Schedule) -> dict[str, object]:
    """Count a schedule's parts. Times are seconds, and None where the file names none."""
    contacts = schedule.contacts
    meetings = merge(contacts)
    times = [*(schedule.span() or ()), *(message.time for message in schedule.messages)]
    last = max(times, default=0.0)
    # Contacts decide which nodes a run has; messages speak only for a file that has none.
    nodes = schedule.nodes() or {n for m in schedule.messages for n in (m.source, m.destination)}
    pairs = {meeting.pair for meeting in meetings}
    groups = _components(nodes, pairs)
    arcs = {(c.a, c.b) for c in contacts} | {(c.b, c.a) for c in contacts if not c.one_way}
    return {
        "format": schedule.format,
        "nodes": len(nodes),
        "pairs": len(pairs),
        "meetings": len(meetings),
        "start": min(times, default=None),
        "end": max(times, default=None),
        "connected_seconds": math.fsum(min(it.end, last) - it.start for it in meetings),
        "contacts": len(contacts),
        "one_way_contacts": sum(contact.one_way for contact in contacts),
        "capped_contacts": sum(contact.capacity != math.inf for contact in contacts),
        "loops": schedule.loops,
        "messages": len(schedule.messages),
        "connected": len(groups) == 1,
        "strongly_connected": len(groups) == 1 and _all_reach_all(nodes, arcs),
        "components": len(groups),
        "largest_component": max(groups, default=0),
    }


def first_rows(schedule: Schedule) -> dict[str, list[dict[str, object]]]:
    """Return the file's first contacts and messages, with their dates if they have any."""

    def timed(**times: float) -> dict[str, object]:
        finite = {name: time for name, time in times.items() if time != math.inf}
        has_dates = schedule.has_dates or is_unix_time(min(finite.values()))
        dates = {f"{name}_date": as_date(t) if has_dates else None for name, t in times.items()}
        return {**{name: finite.get(name) for name in times}, **dates}

    contacts = [
        {"a": c.a, "b": c.b, **timed(start=c.start, end=c.end), "one_way": c.one_way}
        for c in schedule.contacts[:_SHOWN]
    ]
    messages = [
        {"id": m.id, "source": m.source, "destination": m.destination, **timed(time=m.time)}
        for m in schedule.messages[:_SHOWN]
    ]
    return {"first_contacts": contacts, "first_messages": messages}


def _components(nodes: set[str], pairs: set[Pair]) -> list[int]:
    """Return the sizes of the groups that links join, whatever their direction."""
    peers = _peers([*pairs, *((b, a) for a, b in pairs)])
    left, sizes = set(nodes), []
    while left:
        group = _reached(left.pop(), peers)
        left -= group
        sizes.append(len(group))
    return sizes


def _all_reach_all(nodes: set[str], arcs: set[tuple[str, str]]) -> bool:
    both_ways = (_peers(arcs), _peers((b, a) for a, b in arcs))
    return all(_reached(min(nodes), peers) == nodes for peers in both_ways)


def _peers(arcs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    peers: dict[str, list[str]] = {}
    for a, b in arcs:
        peers.setdefault(a, []).append(b)
    return peers


def _reached(first: str, peers: dict[str, list[str]]) -> set[str]:
    reached, frontier = {first}, [first]
    while frontier:
        fresh = set(peers.get(frontier.pop(), ())) - reached
        reached |= fresh
        frontier += fresh
    return reached
