"""MinLat-T: MinLat on meeting rates that are tracked as they change.

A node keeps two latency vectors, one for each kind of network that it might be in, and uses the
one that the gaps between meetings speak for. In a steady network this is MinLat. In a bursty one,
a recent meeting promises less than its gap suggests, and a neighbour's latency is a poorer guide.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf
from struct import Struct
from typing import ClassVar

from dtn_wire.values import Bundle, Option
from dtn_wire.words import count
from node_agent.routers.context import Context
from node_agent.routers.minlat.by_latency import ByLatency, Table
from node_agent.routers.minlat.tracking import BURSTY, STEADY, Tracker
from node_agent.routers.vectors import from_wire, to_wire

_FACTS = Struct("<3d")
"""What precedes the vectors in what a node tells: the origin, and its uneven and judged gaps."""


class MinLatT(ByLatency):
    defaults: ClassVar[Mapping[str, Option]] = {"copies": 1}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tracker = Tracker()
        self.neighbours = self.tracker.neighbours
        self.tables = [Table(len(context.destinations)) for _ in (STEADY, BURSTY)]
        self.kind = BURSTY
        self.table = self.tables[self.kind]
        self.columns: list[int] = []
        """Each neighbour's place among the destinations, or -1."""
        self.linked: dict[int, tuple[float, bytearray]] = {}
        """By linked peer, when the meeting began, and by destination whether it was then lower."""

    def tell(self, peer: int, now: float) -> bytes:
        """Count this meeting and minimise afresh, so that both sides decide on current vectors."""
        tracker, column = self.tracker, self.context.column
        if peer not in self.neighbours:
            self.columns.append(column.get(peer, -1))
            for table in self.tables:
                table.add_neighbour()
        tracker.observe(peer, now)
        told = _FACTS.pack(tracker.origin, tracker.uneven, tracker.judged)
        for kind, table in enumerate(self.tables):
            if now > tracker.origin:
                direct, relayed = tracker.rates(kind, now)
                direct = tracker.direct_rates(direct, self.columns, table.columns, now)
                table.minimise(relayed, direct)
            if self.node in column:
                table.own[column[self.node]] = 0.0
            told += to_wire(table.own)
        return told

    def learn(self, peer: int, told: bytes, now: float) -> None:
        numbers, neighbour, first = from_wire(told[_FACTS.size :]), self.neighbours[peer], 0
        self.tracker.hear(peer, *_FACTS.unpack_from(told))
        for table in self.tables:
            if (column := self.columns[neighbour]) >= 0:
                # Meetings with a destination are already counted in the direct rates.
                numbers[first + column] = inf
            table.note(neighbour, numbers[first : first + table.columns])
            first += table.columns
        self.kind = self.tracker.kind()
        self.table = self.tables[self.kind]
        self.linked[peer] = (now, self.table.lower_at_all(neighbour))

    def part(self, peer: int, bytes_moved: int) -> None:
        self.linked.pop(peer, None)

    def _better(self, peer: int, destinations: Iterable[int], now: float) -> list[int]:
        """Our latency moves on during a long meeting, while what we know of the peer's does not.

        So a peer that was not the better one at the start does not become so. Otherwise each of
        the two could think the other better, and they would pass messages to and fro.
        """
        began, was_lower = self.linked[peer]
        lower, column = self._lower(peer, destinations), self.context.column
        return lower if now == began or not lower else [d for d in lower if was_lower[column[d]]]

    def _lower(self, peer: int, destinations: Iterable[int]) -> list[int]:
        return self.table.lower(self.neighbours[peer], destinations, self.context.column)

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
        return 0.0 if peer == destination else super().cost(peer, destination)

    def describe_meeting(self, peer: int) -> str:
        relays = len(self._lower(peer, self.context.destinations))
        kind = "bursty" if self.kind == BURSTY else "steady"
        use = f"{self.context.names[peer]} is a relay to {count(relays, 'other destinations')}"
        return f"meetings look {kind}; {use}"

    def explain(self, peer: int, bundle: Bundle) -> str:
        if bundle.copies > 1:
            return f"{bundle.copies // 2} of its {bundle.copies} copies"
        return super().explain(peer, bundle)

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        if self._lower(peer, [bundle.destination]):
            return f"{self.context.names[peer]} was not the better relay when their meeting began"
        return super().why_kept(peer, bundle)

    def _routes(self) -> Sequence[int]:
        routes = list(super()._routes())
        for peer, column in zip(self.neighbours, self.columns, strict=True):
            if column >= 0:
                routes[column] = peer
        return routes

    def known_rates(self) -> dict[int, float]:
        return self.tracker.latest_rates(self.kind)

    def is_relay_for(self, peer: int, destinations: Collection[int]) -> Iterable[int]:
        return self._lower(peer, destinations) + [peer] * (peer in destinations)

    def inspect(self) -> dict[str, object]:
        return {"meetings_look": "bursty" if self.kind == BURSTY else "steady"} | super().inspect()
