"""Spray and Wait (Spyropoulos, Psounis and Raghavendra, 2005)."""

from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar

from dtn_wire.values import Bundle, Option
from node_agent.routers.base import Router
from node_agent.routers.context import Context


class SprayAndWait(Router):
    """A node with several copies gives half to each peer that has had none, then waits."""

    defaults: ClassVar[Mapping[str, Option]] = {"copies": 6, "acknowledges": False}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        if context.options.get("acknowledges"):
            self.acknowledges = True

    def _last_copies_for(
        self, peer: int, destinations: Collection[int], now: float
    ) -> Iterable[int]:
        return ()

    def explain(self, peer: int, bundle: Bundle) -> str:
        return f"{self.copies_for_peer(peer, bundle, bundle.arrived)} of its {bundle.copies} copies"

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        return "it had one copy left, which waits for the destination"


class SourceSprayAndWait(SprayAndWait):
    """The source gives one copy to each peer, so no other node has any to give."""

    def copies_for_peer(self, peer: int, bundle: Bundle, now: float) -> int:
        return 1
