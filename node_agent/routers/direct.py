"""Direct delivery: the source holds a message until it meets the destination."""

from collections.abc import Collection, Iterable

from dtn_wire.values import Bundle
from node_agent.routers.base import Router


class Direct(Router):
    _never_relays = True

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        return ()

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        return "direct hands a message only to its destination"
