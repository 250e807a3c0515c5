"""What the routers that compare expected latencies have in common."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable, Sequence

from dtn_wire import WHY_NOT_COMPILED
from dtn_wire.values import Bundle, Decisions
from node_agent.routers.base import Router
from node_agent.routers.minlat.table import LatencyTable

Table: type[LatencyTable]
if WHY_NOT_COMPILED:
    from node_agent.routers.minlat.numpy_table import NumpyTable

    Table = NumpyTable
else:
    from node_agent.routers.minlat.sorted_table import SortedTable

    Table = SortedTable


class ByLatency(Router):
    """Its `cost` is the latency that a neighbour expects."""

    neighbours: dict[int, int]
    """Each with its place in the table."""
    table: LatencyTable

    def own_latency(self, destination: int) -> float:
        return self.table.own[self.context.column[destination]]

    def cost(self, peer: int, destination: int) -> float:
        return self.table.of(self.neighbours[peer], self.context.column[destination])

    @abstractmethod
    def known_rates(self) -> dict[int, float]: ...

    @abstractmethod
    def is_relay_for(self, peer: int, destinations: Collection[int]) -> Iterable[int]:
        """Return those of the destinations for which a neighbour would be a relay if it met us."""

    def explain(self, peer: int, bundle: Bundle) -> str:
        theirs, ours = self.cost(peer, bundle.destination), self.own_latency(bundle.destination)
        to, them, us = self._names(bundle.destination, peer, self.node)
        return (
            f"expected latency to {to} is {seconds(theirs)} from {them}, {seconds(ours)} from {us}"
        )

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        if self.cost(peer, bundle.destination) != math.inf:
            return ByLatency.explain(self, peer, bundle)
        to, them = self._names(bundle.destination, peer)
        return f"{them} knew no route to {to} when their meeting began"

    def _routes(self) -> Sequence[int]:
        peers = [*self.neighbours, -1]
        return [peers[neighbour] for neighbour in self.table.best_relays()]

    def decisions(self, destinations: Iterable[int]) -> Decisions:
        relays: dict[int, list[int]] = {destination: [] for destination in destinations}
        for peer in sorted(self.neighbours):
            for destination in self.is_relay_for(peer, relays):
                relays[destination].append(peer)
        return Decisions(self.node, {d: self.own_latency(d) for d in relays}, relays)

    def inspect(self) -> dict[str, object]:
        names, destinations = self.context.names, self.context.destinations
        peers, rates = sorted(self.neighbours), self.known_rates()
        return {
            "meeting_rates": {names[p]: rates[p] for p in peers if rates.get(p)},
            "neighbour_latencies": {
                names[p]: {names[d]: s for d in destinations if (s := self.cost(p, d)) != math.inf}
                for p in peers
            },
            **self.decisions(destinations).by_name(names),
        }


def seconds(value: float) -> str:
    if value == math.inf:
        return "unknown"
    return f"{value:,.0f} s" if value >= 100 else f"{value:.3g} s"
