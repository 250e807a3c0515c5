"""Spray and Focus (Spyropoulos, Psounis and Raghavendra, 2007).

Timers are not passed on from node to node. That rule needs the nodes' distances and speeds, which
a contact trace does not have.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from dtn_wire.values import Bundle, Option
from node_agent.routers.base import Router
from node_agent.routers.context import Context
from node_agent.routers.numpy_vectors import VECTOR, Floats


class SprayAndFocus(Router):
    """Copies are halved as in Spray and Wait. The last follows the destination's trail."""

    defaults: ClassVar[Mapping[str, Option]] = {"copies": 6, "margin": 60.0}
    _judges_each_bundle = True

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        if not 0 <= float(options["margin"]) < math.inf:
            raise ValueError("margin must be 0 or more seconds, and finite")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.margin = float(context.options["margin"])
        self.last_seen: Floats = np.full(len(context.names), -math.inf)
        self.linked: dict[int, Floats] = {}
        """When each linked peer had last seen each node, as it told us."""

    def tell(self, peer: int, now: float) -> bytes:
        for in_sight in (peer, *self.linked):
            self.last_seen[in_sight] = now
        return self.last_seen.astype(VECTOR, copy=False).tobytes()

    def learn(self, peer: int, told: bytes, now: float) -> None:
        self.linked[peer] = np.frombuffer(told, VECTOR).astype(np.float64)

    def meeting_lasted(self, peer: int, start: float, end: float) -> None:
        self.last_seen[peer] = end

    def part(self, peer: int, bytes_moved: int) -> None:
        self.linked.pop(peer, None)

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        if peer not in self.linked:
            return []
        ours, theirs = self.last_seen.data, self.linked[peer].data
        return [
            bundle
            for bundle in bundles
            if bundle.copies > 1
            or theirs[to := bundle.message.destination] > ours[to] + self.margin
        ]

    def cost(self, peer: int, destination: int) -> float:
        return -float(self.linked[peer][destination])

    def explain(self, peer: int, bundle: Bundle) -> str:
        if bundle.copies > 1:
            return f"{bundle.copies // 2} of its {bundle.copies} copies"
        to, them, us = (self.context.names[n] for n in (bundle.destination, peer, self.node))
        lead = self.linked[peer][bundle.destination] - self.last_seen[bundle.destination]
        if lead == math.inf:
            return f"{them} has seen {to}, and {us} has not"
        return f"{them} saw {to} {lead:g} s later than {us} did"

    def inspect(self) -> dict[str, object]:
        entries = zip(self.context.names, self.last_seen.tolist(), strict=True)
        return {"last_seen": {name: time for name, time in entries if time > -math.inf}}
