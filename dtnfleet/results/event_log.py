"""Events as users see them: with names, at a chosen level, as JSON records or as sentences."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import StrEnum
from typing import Any, cast

from dtn_wire.values import Event, Refusal
from dtnfleet.results.text import number, plain, preview

Record = dict[str, Any]

_OUTCOMES = frozenset({"created", "delivered", "expired", "dropped"})
_TRANSFERS = _OUTCOMES | {"forwarded", "copied", "purged", "started", "aborted", "lost"}


class Level(StrEnum):
    """Each level adds to the one before."""

    NONE = "none"
    OUTCOMES = "outcomes"
    TRANSFERS = "transfers"
    ROUTES = "routes"
    """Those meetings that changed a route."""
    MEETINGS = "meetings"
    REFUSALS = "refusals"

    @property
    def kinds(self) -> frozenset[str]:
        return _KINDS[self]

    @property
    def explains(self) -> bool:
        """Whether nodes must be asked for their meetings and reasons."""
        return self not in (Level.NONE, Level.OUTCOMES)

    def tells(self, record: Record) -> bool:
        if self is Level.ROUTES and record["event"] == "met":
            return "new_routes" in record
        return record["event"] in self.kinds


_KINDS: dict[Level, frozenset[str]] = {
    Level.NONE: frozenset(),
    Level.OUTCOMES: _OUTCOMES,
    Level.TRANSFERS: _TRANSFERS,
    Level.ROUTES: _TRANSFERS | {"met"},
    Level.MEETINGS: _TRANSFERS | {"met", "opened", "closed"},
    Level.REFUSALS: _TRANSFERS | {"met", "opened", "closed", "refused"},
}
REFUSALS: dict[Refusal, str] = {
    "duplicate": "{peer} already had it",
    "expected": "another copy was on its way to {peer}",
    "too-large": "it is larger than the whole buffer of {peer}",
    "no-room": "{peer} had no room",
    "radio-busy": "the radio of {peer} was busy with another transfer",
    "exchange-limit": "the rest of the exchange limit was kept for {peer}",
    "declined": "the router of {peer} declined it",
}


def records(
    events: Iterable[Event], level: Level, names: list[str], creation: Callable[[int], Event]
) -> Iterator[Record]:
    """Yield the lines of `events.jsonl`. `creation` gives a message's first event by its serial."""
    kinds, all_meetings = level.kinds, level is not Level.ROUTES
    for event in events:
        if event.kind not in kinds or (event.kind == "met" and not (event.hops or all_meetings)):
            continue
        record: Record = {"time": event.time, "event": event.kind, "node": names[event.node]}
        if event.peer >= 0 and event.kind != "created":
            record["peer"] = names[event.peer]
        if event.serial >= 0:
            born = creation(event.serial)
            record |= {"message": born.note, "destination": names[born.peer], "hops": event.hops}
            if event.kind == "delivered":
                record["latency"] = event.time - born.time
            elif event.kind == "started":
                record["until"] = event.until
        elif event.kind == "opened":
            record["until"] = None if event.until == math.inf else event.until
        elif event.hops:
            record["new_routes"] = event.hops
        if event.kind == "refused":
            why = REFUSALS[cast(Refusal, event.note)].format(peer=record["peer"])
            record |= {"refusal": event.note, "why": why}
        elif event.note and event.kind != "created":
            record["payload" if event.kind == "delivered" else "why"] = event.note
        yield record


_SENTENCES = {
    "met": "{node} met {peer}",
    "created": "{node} created {message} for {destination}",
    "forwarded": "{node} forwarded {message} to {peer}",
    "copied": "{node} copied {message} to {peer}",
    "delivered": "{message} delivered to {node} after {latency} s and {hops}",
    "expired": "{message} expired at {node}",
    "dropped": "{node} dropped {message}",
    "purged": "{node} purged {message}, which has arrived",
    "refused": "{peer} refused {message} from {node}",
    "started": "{node} starts to send {message} to {peer}",
    "aborted": "{node} aborted sending {message} to {peer}",
    "lost": "{message} was lost on the way from {node} to {peer}",
    "opened": "the channel from {node} to {peer} is open",
    "closed": "a fault closed the channel from {node} to {peer}",
}


def sentence(record: Mapping[str, Any]) -> str:
    words = {k: plain(it) for k, it in record.items() if isinstance(it, str) and k != "payload"}
    if record["event"] == "delivered":
        words["latency"] = number(record["latency"])
        words["hops"] = f"{record['hops']} hop{'s' * (record['hops'] != 1)}"
    text = _SENTENCES[record["event"]].format_map(words)
    if record["event"] == "closed" and "why" in words:
        text = "the channel from {node} to {peer} closed".format_map(words)
    if record["event"] == "started":
        text += f", which takes {number(record['until'] - record['time'])} s"
    if "payload" in record:
        return f"{text}: " + preview(record["payload"], '"')
    return f"{text}: {words['why']}" if "why" in words else text
