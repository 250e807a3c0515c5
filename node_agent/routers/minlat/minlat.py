"""MinLat: Algorithm 2 of Shaghaghian and Coates, run for every destination at once.

In the paper's symbols, at node i: `meeting_rates` is λ_ik, `neighbour_latencies` is L̂_kd(i),
`latency` is L̂_id(i), and `relays_for` is the row b_i.
"""

import math
from collections.abc import Collection, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dtn_wire.values import Bundle, Decisions
from node_agent.routers.base import Context, Router
from node_agent.routers.minlat.minimisation import (
    BELOW,
    FASTEST,
    VECTOR,
    Floats,
    Order,
    least_latency,
)

Number = TypeVar("Number", bound=np.generic)


class MinLat(Router):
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

    def describe_meeting(self, peer: int) -> str:
        if peer not in self.neighbours:
            return "I have no meeting rate for it"
        relays = len(list(self.relays_for(peer, self.context.destinations, 0.0)))
        gap = 1 / self.meeting_rates[self.neighbours[peer]]
        use = f"my relay to {relays} destination{'s' * (relays != 1)}"
        return f"we meet every {seconds(gap)}; it is {use}"

    def explain(self, peer: int, bundle: Bundle) -> str:
        mine = self.latency[self.context.column[bundle.destination]]
        return f"peer {seconds(self.cost(peer, bundle.destination))}, mine {seconds(mine)}"

    def decisions(self, destinations: Iterable[int]) -> Decisions:
        relays: dict[int, list[int]] = {destination: [] for destination in destinations}
        for peer in sorted(self.neighbours):
            for destination in self.relays_for(peer, relays, 0.0):
                relays[destination].append(peer)
        latency = {d: float(self.latency[self.context.column[d]]) for d in relays}
        return Decisions(self.node, latency, relays)

    def inspect(self) -> dict[str, object]:
        names, destinations = self.context.names, self.context.destinations

        def by_name(vector: Floats) -> dict[str, float]:
            entries = zip(destinations, vector.tolist(), strict=True)
            return {names[d]: latency for d, latency in entries if latency != math.inf}

        places = sorted(self.neighbours.items())
        return {
            "meeting_rates": {names[peer]: float(self.meeting_rates[at]) for peer, at in places},
            "neighbour_latencies": {
                names[peer]: by_name(self.neighbour_latencies[:, at]) for peer, at in places
            },
            **self.decisions(destinations).by_name(names),
        }


def _widened(table: NDArray[Number], column: Floats | int) -> NDArray[Number]:
    wider = np.empty((len(table), table.shape[1] + 1), table.dtype)
    wider[:, :-1], wider[:, -1] = table, column
    return wider


def seconds(value: float) -> str:
    if value == math.inf:
        return "unknown"
    return f"{value:,.0f} s" if value >= 100 else f"{value:.3g} s"
