"""Binary Spray and Wait (Spyropoulos, Psounis and Raghavendra, 2005)."""

from collections.abc import Mapping
from typing import ClassVar

from dtn_wire.model import Bundle, Option
from node_agent.routers.base import Router


class SprayAndWait(Router):
    """A node with several copies gives half to each peer that has had none, then waits."""

    defaults: ClassVar[Mapping[str, Option]] = {"copies": 6}

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        return [bundle for bundle in bundles if bundle.copies > 1]

    def explain(self, peer: int, bundle: Bundle) -> str:
        return f"{bundle.copies // 2} of my {bundle.copies} copies"
