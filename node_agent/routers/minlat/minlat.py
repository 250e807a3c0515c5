"""MinLat: Algorithm 2 of Shaghaghian and Coates, run for every destination at once.

In the paper's symbols, at node i: `meeting_rates` is λ_ik, `table.noted` is L̂_kd(i),
`table.own` is L̂_id(i), and `relays_for` is the row b_i.
"""

from collections.abc import Collection, Iterable
from math import inf

from dtn_wire.values import Bundle
from dtn_wire.words import count
from node_agent.routers.context import Context
from node_agent.routers.minlat.by_latency import ByLatency, Table, seconds
from node_agent.routers.vectors import Vector, filled, from_wire, to_wire


class MinLat(ByLatency):
    """Is told its own row of meeting rates."""

    needs_rates = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.neighbours = {}
        """The peers that have a rate."""
        self.meeting_rates = filled(0.0, 0)
        self.table = Table(len(context.destinations))
        self._zero_at(self.node, self.table.own)
        self.has_met = False
        for peer, rate in sorted(context.briefing.meeting_rates.items()):
            self.set_rate(peer, rate)

    def _zero_at(self, node: int, vector: Vector) -> Vector:
        """Line 3: a destination's latency to itself is 0. Every other one begins as infinite."""
        if node in self.context.column:
            vector[self.context.column[node]] = 0.0
        return vector

    def set_rate(self, peer: int, rate: float) -> None:
        if peer in self.neighbours:
            self.meeting_rates[self.neighbours[peer]] = rate
            return
        self.neighbours[peer] = len(self.neighbours)
        self.meeting_rates.append(rate)
        self.table.add_neighbour()
        if peer in self.context.column:
            unknown = filled(inf, self.table.columns)
            self.table.note(self.neighbours[peer], self._zero_at(peer, unknown))

    def tell(self, peer: int, now: float) -> bytes:
        return to_wire(self.table.own)

    def learn(self, peer: int, told: bytes, now: float) -> None:
        """Lines 6 to 9: note the peer's latencies, then minimise our own."""
        if not self.has_met:
            self.has_met = True
            self.table.minimise(self.meeting_rates, None)
            self._zero_at(self.node, self.table.own)
        if peer in self.neighbours:
            self.table.take_in(self.neighbours[peer], from_wire(told), self.meeting_rates)

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        """Line 10: a neighbour is a relay exactly when its latency is below ours."""
        if peer not in self.neighbours:
            return ()
        return self.table.lower(self.neighbours[peer], destinations, self.context.column)

    def known_rates(self) -> dict[int, float]:
        return dict(zip(self.neighbours, self.meeting_rates, strict=True))

    def is_relay_for(self, peer: int, destinations: Collection[int]) -> Iterable[int]:
        return self.relays_for(peer, destinations, 0.0)

    def describe_meeting(self, peer: int) -> str:
        if peer not in self.neighbours:
            return "this pair is not among the given rates"
        relays = len(list(self.is_relay_for(peer, self.context.destinations)))
        gap = 1 / self.meeting_rates[self.neighbours[peer]]
        use = f"{self.context.names[peer]} is a relay to {count(relays, 'destinations')}"
        return f"they meet every {seconds(gap)}; {use}"

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        if peer not in self.neighbours:
            return self.describe_meeting(peer)
        return super().why_kept(peer, bundle)
