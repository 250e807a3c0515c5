"""Nodes that follow Algorithm 1 of Shaghaghian and Coates, as solved by a central unit."""

from collections.abc import Collection, Iterable

from dtn_wire.values import Bundle, Decisions
from node_agent.routers.base import Router
from node_agent.routers.minlat.estimators import MaximumLikelihood
from node_agent.routers.minlat.solver import Optimum, RateRows, solve


class Central(Router):
    """Is handed its own optimal relays before the run, and learns nothing."""

    needs_decisions = True

    def route(self, destination: int) -> tuple[float, list[int]]:
        """Return the expected latency to a destination, and the relays with the best first."""
        handed = self.context.briefing.decisions
        assert handed
        return handed.latency[destination], handed.relays[destination]

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        return [destination for destination in destinations if peer in self.route(destination)[1]]

    def cost(self, peer: int, destination: int) -> float:
        return self.route(destination)[1].index(peer)

    def explain(self, peer: int, bundle: Bundle) -> str:
        return "an optimal relay"

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        to, them = self._names(bundle.destination, peer)
        return f"at the pairs' meeting rates, {them} was not an optimal relay to {to}"

    def decisions(self, destinations: Iterable[int]) -> Decisions:
        routes = {destination: self.route(destination) for destination in destinations}
        latency = {destination: route[0] for destination, route in routes.items()}
        return Decisions(self.node, latency, {d: list(route[1]) for d, route in routes.items()})

    def inspect(self) -> dict[str, object]:
        return self.decisions(self.context.destinations).by_name(self.context.names)


class CentralUnit:
    """Algorithm 1 on all nodes' latest estimates."""

    def __init__(self, nodes: int) -> None:
        self._estimators = [MaximumLikelihood() for _ in range(nodes)]
        self._rates: RateRows = [{} for _ in range(nodes)]
        self._solved: dict[int, Optimum] = {}

    def observe(self, node: int, peer: int, now: float) -> None:
        # Both nodes report each meeting; the greater one does so first.
        if node > peer and (rate := self._estimators[node].observe(peer, now)):
            self._rates[node][peer] = self._rates[peer][node] = rate
            self._solved.clear()

    def route(self, node: int, destination: int) -> tuple[float, list[int]]:
        if destination not in self._solved:
            self._solved[destination] = solve(self._rates, destination)
        optimum = self._solved[destination]
        return optimum.latency[node], optimum.relays[node]


class CentralE(Central):
    """Follows a unit that hears of every meeting at once, which only one process can provide."""

    needs_decisions = False
    unit: CentralUnit
    """The simulator sets this."""

    def reborn(self) -> Router:
        return self

    def learn(self, peer: int, told: bytes, now: float) -> None:
        self.unit.observe(self.node, peer, now)

    def route(self, destination: int) -> tuple[float, list[int]]:
        return self.unit.route(self.node, destination)
