"""The latest events of a run, for those who follow it with `logs` or the dashboard."""

import json
import math
from collections import deque
from itertools import islice, takewhile
from typing import Any

from contact_broker.service.interfaces import EventSink
from dtn_wire.control import Events
from dtn_wire.values import Event

_KEPT = 100_000
_PER_PAGE = 2000
_REMARKS_KEPT, _REMARKS_PER_PAGE, _REMARK_CHARACTERS = 5000, 20, 300
_FOLLOWER_SECONDS = 3.0


class RecentEvents:
    def __init__(self, sink: EventSink) -> None:
        self.followed_until = -math.inf
        """Whoever last asked for events is taken to be there until this wall time."""
        self._sink = sink
        self._events = {it: deque[Event](maxlen=_KEPT) for it in (False, True)}
        """By whether refusals are among them. So too `_totals`."""
        self._totals = {False: 0, True: 0}
        self._remarks = deque[dict[str, Any]](maxlen=_REMARKS_KEPT)
        self._all_remarks = 0

    def remark(self, time: float, text: str) -> None:
        """Keep one of the contact broker's own lines, such as that a fault has begun."""
        self._remarks.append({"time": time, "event": "info", "text": text[:_REMARK_CHARACTERS]})
        self._all_remarks += 1

    def add(self, events: list[Event]) -> None:
        usual = [event for event in events if event.kind != "refused"]
        for with_refusals, added in ((False, usual), (True, events)):
            self._events[with_refusals].extend(added)
            self._totals[with_refusals] += len(added)

    def page(self, request: Events, room: int, wall: float) -> dict[str, Any]:
        self.followed_until = wall + _FOLLOWER_SECONDS
        if request.remarks_after is None:
            return self._events_page(request.after, room, refusals=request.refusals)
        first = max(request.remarks_after, oldest := self._all_remarks - len(self._remarks))
        first = min(first, self._all_remarks)
        remarks = list(islice(self._remarks, first - oldest, first - oldest + _REMARKS_PER_PAGE))
        room -= len(json.dumps(remarks))
        page = self._events_page(request.after, room, refusals=request.refusals)
        if page["more"]:
            # Later remarks wait for the page that has the events of their time.
            remarks = list(takewhile(lambda it: it["time"] <= page["events"][-1]["time"], remarks))
        end = first + len(remarks)
        more = page["more"] or end < self._all_remarks
        return page | {"remarks": remarks, "next_remark": end, "more": more}

    def _events_page(self, after: int, room: int, *, refusals: bool) -> dict[str, Any]:
        """Return at least one event, if there is any, and no more than fit in `room` bytes."""
        kept, total = self._events[refusals], self._totals[refusals]
        oldest = total - len(kept)
        asked = min(total, max(0, total + after) if after < 0 else after)
        first = max(asked, oldest)
        due = islice(kept, first - oldest, first - oldest + _PER_PAGE)
        events: list[dict[str, Any]] = []
        for record in self._sink.as_records(due):
            if (room := room - len(json.dumps(record)) - len(", ")) < 0 and events:
                break
            events.append(record)
        end = first + len(events)
        return {"events": events, "next": end, "more": end < total, "skipped": first - asked}
