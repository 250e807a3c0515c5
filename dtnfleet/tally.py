"""The fate of each message and a run's metrics, worked out from the nodes' events alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypedDict

from dtn_wire.model import Event

Outcome = Literal["delivered", "expired", "dropped", "buffered"]


class MessageResult(NamedTuple):
    """A row of `messages.csv`."""

    id: str
    source: str
    destination: str
    created: float
    outcome: Outcome
    delivered: float | None
    latency: float | None
    hops: int | None


class Metrics(TypedDict):
    created: int
    delivered: int
    expired: int
    dropped: int
    buffered: int
    delivery_rate: float | None
    latency_mean: float | None
    latency_median: float | None
    hops_mean: float | None
    transmissions: int
    overhead_ratio: float | None
    buffer_occupancy_mean: float | None


@dataclass(slots=True)
class Fate:
    creation: Event
    copies: int = 1
    arrival: Event | None = None
    last_loss: Outcome = "dropped"

    @property
    def outcome(self) -> Outcome:
        return "delivered" if self.arrival else "buffered" if self.copies else self.last_loss


class Tally:
    def __init__(self, names: list[str], start: float) -> None:
        self.names = names
        self.fates: dict[int, Fate] = {}
        self.delivered = 0
        self.transmissions = 0
        self.held_at = [0] * len(names)
        self._start = self._time = start
        self._held = 0
        self._held_seconds = 0.0

    def add(self, events: Iterable[Event]) -> None:
        """Take events in the run's order."""
        fates, held_at = self.fates, self.held_at
        for event in events:
            time, _, _, kind, node, peer, serial, _, _ = event
            if kind == "met":
                continue
            if time != self._time:
                self._held_seconds += self._held * (time - self._time)
                self._time = time
            if kind == "created":
                fates[serial] = Fate(event)
                self._held += 1
                held_at[node] += 1
                continue
            fate = fates[serial]
            if kind in ("copied", "forwarded"):
                self.transmissions += 1
                stored, lost = peer != fate.creation.peer, kind == "forwarded"
                held_at[peer] += stored
            elif kind == "delivered":
                if fate.arrival is None:
                    fate.arrival = event
                    self.delivered += 1
                stored, lost = False, peer < 0
            else:
                stored, lost = False, True
                fate.last_loss = "expired" if kind == "expired" else "dropped"
            held_at[node] -= lost
            fate.copies += stored - lost
            self._held += stored - lost

    def messages(self) -> list[MessageResult]:
        names = self.names
        rows = []
        for serial in sorted(self.fates):
            fate = self.fates[serial]
            born, arrival = fate.creation, fate.arrival
            rows.append(
                MessageResult(
                    born.note,
                    names[born.node],
                    names[born.peer],
                    born.time,
                    fate.outcome,
                    arrival.time if arrival else None,
                    arrival.time - born.time if arrival else None,
                    arrival.hops if arrival else None,
                )
            )
        return rows

    def metrics(self, end: float) -> Metrics:
        fates = self.fates.values()
        outcomes = [fate.outcome for fate in fates]
        latencies = sorted(f.arrival.time - f.creation.time for f in fates if f.arrival)
        count = len(latencies)
        median = (latencies[(count - 1) // 2] + latencies[count // 2]) / 2 if count else None
        hops = [fate.arrival.hops for fate in fates if fate.arrival]
        held_seconds = self._held_seconds + self._held * (end - self._time)
        return Metrics(
            created=len(outcomes),
            delivered=count,
            expired=outcomes.count("expired"),
            dropped=outcomes.count("dropped"),
            buffered=outcomes.count("buffered"),
            delivery_rate=_ratio(count, len(outcomes)),
            latency_mean=_ratio(math.fsum(latencies), count),
            latency_median=median,
            hops_mean=_ratio(sum(hops), count),
            transmissions=self.transmissions,
            overhead_ratio=_ratio(self.transmissions - sum(h > 0 for h in hops), count),
            buffer_occupancy_mean=_ratio(held_seconds, (end - self._start) * len(self.names)),
        )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
