"""The figures that `dtnfleet trace info` gives for a schedule."""

import math

from contact_broker.schedule import Schedule, merge, span


def describe(schedule: Schedule) -> dict[str, object]:
    """Count a schedule's parts. Times are seconds, and None where the file names none."""
    meetings = merge(schedule.contacts)
    times = [*(span(schedule.contacts) or ()), *(message.time for message in schedule.messages)]
    last = max(times, default=0.0)
    # Contacts decide which nodes a run has; messages speak only for a file that has none.
    nodes = schedule.nodes() or {n for m in schedule.messages for n in (m.source, m.destination)}
    return {
        "format": schedule.format,
        "nodes": len(nodes),
        "pairs": len({meeting.pair for meeting in meetings}),
        "meetings": len(meetings),
        "start": min(times, default=None),
        "end": max(times, default=None),
        "connected_seconds": math.fsum(min(it.end, last) - it.start for it in meetings),
        "contacts": len(schedule.contacts),
        "messages": len(schedule.messages),
    }
