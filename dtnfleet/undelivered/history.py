"""Where one message was and when, and which of its transfers failed, by a run's own events."""

import math
from dataclasses import dataclass

from dtnfleet.results.event_log import Record


@dataclass(slots=True)
class Period:
    """A copy's stay in a buffer, or a transfer."""

    start: float
    ending: Record | None = None
    """The event that ended it, if one has."""

    @property
    def end(self) -> float:
        return float(self.ending["time"]) if self.ending else math.inf


class History:
    def __init__(self) -> None:
        self.stays: dict[str, list[Period]] = {}
        """By node, in order of time."""
        self.transfers: dict[tuple[str, str], list[Period]] = {}
        """By sender and receiver, in order of time."""

    def add(self, record: Record) -> None:
        """Take the message's next event."""
        kind, node, time = record["event"], record["node"], record["time"]
        if kind in ("started", "aborted", "lost", "copied", "forwarded"):
            transfers = self.transfers.setdefault((node, record["peer"]), [])
            # A transfer that takes no time has no event for its start.
            if kind == "started" or not transfers or transfers[-1].ending:
                transfers.append(Period(time))
            if kind != "started":
                transfers[-1].ending = record
        if kind in ("forwarded", "dropped", "expired", "purged"):
            self.stays[node][-1].ending = record
        if kind in ("created", "copied", "forwarded"):
            self.stays.setdefault(record.get("peer") or node, []).append(Period(time))
