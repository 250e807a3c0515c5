"""MinLat: Algorithm 2 of Shaghaghian and Coates, run for every destination at once.

In the paper's symbols, at node i: `meeting_rates` is λ_ik, `neighbour_latencies` is L̂_kd(i),
`latency` is L̂_id(i), and `relays_for` is the row b_i.
"""

from collections.abc import Collection, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dtn_wire.values import Bundle
from dtn_wire.words import count
from node_agent.routers.base import BELOW, Context
from node_agent.routers.minlat.by_latency import ByLatency, seconds
from node_agent.routers.minlat.minimisation import FASTEST, least_latency
from node_agent.routers.vectors import VECTOR, Floats, Order

Number = TypeVar("Number", bound=np.generic)


class MinLat(ByLatency):
    """Is told its own row of meeting rates."""

    needs_rates = True

    @classmethod
    def expect(cls, meetings: float) -> None:
        FASTEST.expect(meetings)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.neighbours: dict[int, int] = {}
        """The peers that have a rate, each with its place in the two arrays below."""
        self.meeting_rates: Floats = np.empty(0)
        self.neighbour_latencies: Floats = np.empty((len(context.destinations), 0))
        self.order_hint: Order = np.empty(self.neighbour_latencies.shape, np.int32)
        self.latency = self._nothing_known(self.node)
        self.has_met = False
        for peer, rate in sorted(context.briefing.meeting_rates.items()):
            self.set_rate(peer, rate)

    def _nothing_known(self, node: int) -> Floats:
        """Line 3: a destination's latency to itself is 0, and every other one is infinite."""
        vector = np.full(len(self.context.destinations), np.inf)
        if node in self.context.column:
            vector[self.context.column[node]] = 0.0
        return vector

    def set_rate(self, peer: int, rate: float) -> None:
        if peer in self.neighbours:
            self.meeting_rates[self.neighbours[peer]] = rate
            return
        self.neighbours[peer] = len(self.neighbours)
        self.meeting_rates = np.append(self.meeting_rates, rate)
        self.neighbour_latencies = _widened(self.neighbour_latencies, self._nothing_known(peer))
        self.order_hint = _widened(self.order_hint, self.neighbours[peer])

    def tell(self, peer: int, now: float) -> bytes:
        return self.latency.astype(VECTOR, copy=False).tobytes()

    def learn(self, peer: int, told: bytes, now: float) -> None:
        """Lines 6 to 9: note the peer's latencies, then minimise our own."""
        rates, latencies = self.meeting_rates, self.neighbour_latencies
        if not self.has_met:
            self.has_met = True
            np.minimum(self.latency, least_latency(rates, latencies), out=self.latency)
        if peer in self.neighbours:
            vector = np.frombuffer(told, VECTOR)
            FASTEST.take_in(
                rates, latencies, self.order_hint, self.neighbours[peer], vector, self.latency
            )

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        """Line 10: a neighbour is a relay exactly when its latency is below ours."""
        if peer not in self.neighbours:
            return ()
        theirs, ours = self.neighbour_latencies[:, self.neighbours[peer]].data, self.latency.data
        column = self.context.column
        return [d for d in destinations if theirs[column[d]] < ours[column[d]] * BELOW]

    def cost(self, peer: int, destination: int) -> float:
        column = self.context.column[destination]
        return float(self.neighbour_latencies[column, self.neighbours[peer]])

    def own_latency(self, destination: int) -> float:
        return float(self.latency[self.context.column[destination]])

    def latencies(self) -> tuple[Floats, Floats]:
        return self.neighbour_latencies, self.latency

    def known_rates(self) -> dict[int, float]:
        return dict(zip(self.neighbours, self.meeting_rates.tolist(), strict=True))

    def is_relay_for(self, peer: int, destinations: Collection[int]) -> Iterable[int]:
        return self.relays_for(peer, destinations, 0.0)

    def describe_meeting(self, peer: int) -> str:
        if peer not in self.neighbours:
            return "this pair is not among the given rates"
        relays = len(list(self.is_relay_for(peer, self.context.destinations)))
        gap = 1 / self.meeting_rates[self.neighbours[peer]]
        use = f"{self.context.names[peer]} is a relay to {count(relays, 'destinations')}"
        return f"they meet every {seconds(gap)}; {use}"

    def _why_kept(self, peer: int, bundle: Bundle) -> str:
        if peer not in self.neighbours:
            return self.describe_meeting(peer)
        return super()._why_kept(peer, bundle)


def _widened(table: NDArray[Number], column: Floats | int) -> NDArray[Number]:
    wider = np.empty((len(table), table.shape[1] + 1), table.dtype)
    wider[:, :-1], wider[:, -1] = table, column
    return wider
