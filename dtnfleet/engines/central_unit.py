"""The central unit of router `central-e`: Algorithm 1 on all nodes' latest estimates."""

from dtnfleet.results.optimum import Optimum, RateRows, solve
from node_agent.routers.minlat.estimators import MaximumLikelihood


class EstimatingUnit:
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
