"""MinLat-T: MinLat on meeting rates that are tracked as they change.

A node keeps two latency vectors, one for each kind of network that it might be in, and uses the
one that the gaps between meetings speak for. In a steady network this is MinLat. In a bursty one,
a recent meeting promises less than its gap suggests, and a neighbour's latency is a poorer guide.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar

import numpy as np

from dtn_wire.values import Bundle, Option
from dtn_wire.words import count
from node_agent.routers.base import BELOW, Context
from node_agent.routers.minlat.by_latency import ByLatency
from node_agent.routers.minlat.minimisation import least_latency
from node_agent.routers.minlat.tracking import BURSTY, STEADY, Tracker
from node_agent.routers.vectors import VECTOR, Floats

_FACTS = 3
"""The numbers that precede the vectors in what a node tells."""


class MinLatT(ByLatency):
    defaults: ClassVar[Mapping[str, Option]] = {"copies": 1}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tracker = Tracker()
        self.neighbours = self.tracker.neighbours
        self.kind = BURSTY
        self.latency: Floats = np.full((2, len(context.destinations)), np.inf)
        self.neighbour_latencies: Floats = np.zeros((*self.latency.shape, 1))
        """By kind and destination. First comes the destination itself, then each neighbour."""
        self.columns: list[int] = []
        """Each neighbour's place among the destinations; one past the last if it is none."""
        self.linked: dict[int, tuple[float, bytes]] = {}
        """By linked peer, when the meeting began, and by destination whether it was then lower."""

    def tell(self, peer: int, now: float) -> bytes:
        """Count this meeting and minimise afresh, so that both sides decide on current vectors."""
        tracker, column = self.tracker, self.context.column
        if peer not in tracker.neighbours:
            self.columns.append(column.get(peer, len(column)))
            unknown = np.full((*self.latency.shape, 1), np.inf)
            self.neighbour_latencies = np.concatenate([self.neighbour_latencies, unknown], axis=2)
        tracker.observe(peer, now)
        if now > tracker.origin:
            for kind in (STEADY, BURSTY):
                self.latency[kind] = self._minimise(kind, now)
        if self.node in column:
            self.latency[:, column[self.node]] = 0.0
        facts = (tracker.origin, *tracker.own_gaps)
        return np.concatenate([facts, self.latency.ravel()], dtype=VECTOR).tobytes()

    def _minimise(self, kind: int, now: float) -> Floats:
        direct, relayed = self.tracker.rates(kind, now)
        straight = np.full(len(self.context.destinations) + 1, self.tracker.stranger_rate(now))
        straight[self.columns] += direct
        rates = np.concatenate([(0.0,), relayed])
        return least_latency(rates, self.neighbour_latencies[kind], first_rates=straight[:-1])

    def learn(self, peer: int, told: bytes, now: float) -> None:
        numbers = np.frombuffer(told, VECTOR)
        self.tracker.hear(peer, *numbers[:_FACTS].tolist())
        self.kind = self.tracker.kind()
        noted = self.neighbour_latencies[:, :, 1 + self.tracker.neighbours[peer]]
        noted[:] = numbers[_FACTS:].reshape(noted.shape)
        if peer in self.context.column:
            # Meetings with a destination are already counted in the first column.
            noted[:, self.context.column[peer]] = np.inf
        self.linked[peer] = (now, (noted[self.kind] < self.latency[self.kind]).tobytes())

    def part(self, peer: int, bytes_moved: int) -> None:
        self.linked.pop(peer, None)

    def _better(self, peer: int, destinations: Iterable[int], now: float) -> list[int]:
        """Our latency moves on during a long meeting, while what we know of the peer's does not.

        So a peer that was not the better one at the start does not become so. Otherwise each of
        the two could think the other better, and they would pass messages to and fro.
        """
        began, was_lower = self.linked[peer]
        lower = self._lower(peer, destinations)
        return lower if now == began else [d for d in lower if was_lower[self.context.column[d]]]

    def _lower(self, peer: int, destinations: Iterable[int]) -> list[int]:
        theirs = self.neighbour_latencies[self.kind, :, 1 + self.tracker.neighbours[peer]].data
        ours, column = self.latency[self.kind].data, self.context.column
        return [d for d in destinations if theirs[column[d]] < ours[column[d]] * BELOW]

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        if peer not in self.linked:
            return ()
        return destinations if self.copies > 1 else self._better(peer, destinations, now)

    def _last_copies_for(
        self, peer: int, destinations: Collection[int], now: float
    ) -> Iterable[int]:
        """Spare copies are sprayed to anyone, and each last copy is routed by latency."""
        return self._better(peer, destinations, now) if self.copies > 1 else destinations

    def cost(self, peer: int, destination: int) -> float:
        place = (self.kind, self.context.column[destination], 1 + self.tracker.neighbours[peer])
        return 0.0 if peer == destination else float(self.neighbour_latencies[place])

    def describe_meeting(self, peer: int) -> str:
        relays = len(self._lower(peer, self.context.destinations))
        kind = "bursty" if self.kind == BURSTY else "steady"
        use = f"{self.context.names[peer]} is a relay to {count(relays, 'other destinations')}"
        return f"meetings look {kind}; {use}"

    def explain(self, peer: int, bundle: Bundle) -> str:
        if bundle.copies > 1:
            return f"{bundle.copies // 2} of its {bundle.copies} copies"
        return super().explain(peer, bundle)

    def _why_kept(self, peer: int, bundle: Bundle) -> str:
        if self._lower(peer, [bundle.destination]):
            return f"{self.context.names[peer]} was not the better relay when their meeting began"
        return super()._why_kept(peer, bundle)

    def latencies(self) -> tuple[Floats, Floats]:
        # The spare last row takes the neighbours that are no destination.
        theirs = np.pad(self.neighbour_latencies[self.kind, :, 1:], ((0, 1), (0, 0)))
        theirs[self.columns, range(len(self.columns))] = 0.0
        return theirs[:-1], self.latency[self.kind]

    def own_latency(self, destination: int) -> float:
        return float(self.latency[self.kind, self.context.column[destination]])

    def known_rates(self) -> dict[int, float]:
        return self.tracker.latest_rates(self.kind)

    def is_relay_for(self, peer: int, destinations: Collection[int]) -> Iterable[int]:
        return self._lower(peer, destinations) + [peer] * (peer in destinations)

    def inspect(self) -> dict[str, object]:
        return {"meetings_look": "bursty" if self.kind == BURSTY else "steady"} | super().inspect()
