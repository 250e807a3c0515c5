"""Direct delivery: the source holds a message until it meets the destination."""

from collections.abc import Collection, Iterable

from node_agent.routers.base import Router


class Direct(Router):
    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        return ()
