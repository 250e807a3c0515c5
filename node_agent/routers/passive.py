"""The ONE's passive router, for sinks and for nodes that take no part."""

from collections.abc import Collection, Iterable

from dtn_wire.values import Bundle
from node_agent.routers.base import Router


class Passive(Router):
    """It accepts what it is offered, and sends nothing, not even to a message's destination."""

    _never_sends = True

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        return ()

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        return "a passive node sends nothing"
