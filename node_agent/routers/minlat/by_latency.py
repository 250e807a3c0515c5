"""What the routers that compare expected latencies show of themselves."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable

from dtn_wire.values import Bundle, Decisions
from node_agent.routers.base import Router


class ByLatency(Router):
    """Its `cost` is the latency that a neighbour expects."""

    neighbours: dict[int, int]

    @abstractmethod
    def own_latency(self, destination: int) -> float: ...

    @abstractmethod
    def known_rates(self) -> dict[int, float]: ...

    @abstractmethod
    def is_relay_for(self, peer: int, destinations: Collection[int]) -> Iterable[int]:
        """Return those of the destinations for which a neighbour would be a relay if it met us."""

    def explain(self, peer: int, bundle: Bundle) -> str:
        theirs, mine = self.cost(peer, bundle.destination), self.own_latency(bundle.destination)
        return f"peer {seconds(theirs)}, mine {seconds(mine)}"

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
