"""What the routers that compare expected latencies show of themselves."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from dtn_wire.values import Bundle, Decisions
from node_agent.routers.base import Router
from node_agent.routers.vectors import Floats


class ByLatency(Router):
    """Its `cost` is the latency that a neighbour expects."""

    neighbours: dict[int, int]

    @abstractmethod
    def own_latency(self, destination: int) -> float: ...

    @abstractmethod
    def latencies(self) -> tuple[Floats, Floats]:
        """Return by destination the latencies of all `neighbours`, and our own."""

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

    def _why_kept(self, peer: int, bundle: Bundle) -> str:
        if self.cost(peer, bundle.destination) != math.inf:
            return ByLatency.explain(self, peer, bundle)
        to, them = self._names(bundle.destination, peer)
        return f"{them} knew no route to {to} when their meeting began"

    def _routes(self) -> Sequence[int]:
        if not self.neighbours:
            return [-1] * len(self.context.destinations)
        theirs, ours = self.latencies()
        peers = np.fromiter(self.neighbours, int)[theirs.argmin(axis=1)]
        routes: list[int] = np.where(theirs.min(axis=1) < ours, peers, -1).tolist()
        return routes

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
