"""MaxProp (Burgess, Gallagher, Jensen and Levine, 2006), by the rules that the ONE gives it.

It offers every message, as Epidemic does. All that it knows goes into their order.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable
from operator import attrgetter

import numpy as np

from dtn_wire.values import Bundle
from node_agent.routers import likelihoods
from node_agent.routers.base import Router, overrides
from node_agent.routers.context import Context
from node_agent.routers.likelihoods import NEVER_MET
from node_agent.routers.numpy_vectors import VECTOR, Floats

_DESTINATION, _HOPS = attrgetter("message.destination"), attrgetter("hops")
_ENDLESS = 10**100
"""No buffer of this size fills, and a larger one might not fit in a float."""


class MaxProp(Router):
    replicates = True
    acknowledges = True
    most_nodes = 500

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        nodes = len(context.names)
        self.table: Floats = np.full((nodes, 1 + nodes), NEVER_MET, VECTOR)
        """A row for each node: when it last changed, then its meeting likelihoods."""
        self.bytes_moved: deque[int] = deque(maxlen=10)
        self._costs: dict[int, list[float]] = {}
        self._by_message = context.limits.retake or overrides(
            self, "offer", "copies_for_peer", "copy_states", of=MaxProp
        )
        self._handed_over: dict[int, dict[int, float]] = {}
        """Where nodes take again what they have dropped: by peer and serial, when it expires."""

    def tell(self, peer: int, now: float) -> bytes:
        return self.table.tobytes()

    def learn(self, peer: int, told: bytes, now: float) -> None:
        flat, nodes = self._flat(), len(self.table)
        likelihoods.learn(flat, told, nodes, self.node, peer)
        # The peer counts this meeting as we do, so we can bring its row up to date as well.
        likelihoods.count_meeting(flat, nodes, self.node, peer, now)
        likelihoods.count_meeting(flat, nodes, peer, self.node, now)
        self._costs.clear()
        if handed_over := self._handed_over.get(peer):
            self._handed_over[peer] = {s: time for s, time in handed_over.items() if time > now}

    def part(self, peer: int, bytes_moved: int) -> None:
        if bytes_moved:
            self.bytes_moved.append(bytes_moved)

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        """No copy goes to a node on its path, and no message goes twice to one peer."""
        handed_over = self._handed_over.get(peer, ())
        return [b for b in bundles if b.serial not in handed_over and peer not in b.state]

    def copy_states(
        self, peer: int, bundle: Bundle, now: float
    ) -> tuple[Iterable[float], Iterable[float]]:
        return bundle.state, (*bundle.state, self.node)

    def _note_handover(self, peer: int, bundle: Bundle) -> None:
        self._handed_over.setdefault(peer, {})[bundle.serial] = bundle.expires

    def order(
        self, peer: int, bundles: list[Bundle], held: Collection[Bundle], now: float
    ) -> list[Bundle]:
        if len(set(map(_DESTINATION, bundles))) == 1:
            # All have one cost, so hops decide on both sides of the threshold.
            return sorted(bundles, key=_HOPS)
        threshold, costs = self.hop_threshold(held), self.costs_from(peer)
        return sorted(
            bundles,
            key=lambda b: (-1.0 if b.hops < threshold else costs[b.message.destination], b.hops),
        )

    def costs_from(self, source: int) -> list[float]:
        """Return the cheapest path to each node, where an edge costs 1 − its likelihood."""
        if source not in self._costs:
            self._costs[source] = likelihoods.path_costs(self._flat(), len(self.table), source)
        return self._costs[source]

    def _flat(self) -> "memoryview[float]":
        return self.table.data.cast("B").cast("d")

    def hop_threshold(self, held: Collection[Bundle]) -> int:
        """Return the hop count below which messages fill the share reserved for new ones."""
        if not self.bytes_moved or not held:
            return 0
        limits, bytes_by_hops = self.context.limits, dict[int, int]()
        for bundle in held:
            bytes_by_hops[bundle.hops] = bytes_by_hops.get(bundle.hops, 0) + bundle.message.size
        room = math.inf if limits.buffer_bytes is None else min(limits.buffer_bytes, _ENDLESS)
        if limits.buffer is not None:
            size = sum(bytes_by_hops.values())
            room = min(room, min(limits.buffer, _ENDLESS) * size / len(held))
        moved = sum(self.bytes_moved) / len(self.bytes_moved)
        reserved = min(moved, room - moved)
        threshold = 0
        for hops, size in sorted(bytes_by_hops.items()):
            if reserved <= 0:
                break
            reserved -= size
            threshold = hops + 1
        return threshold

    def describe_meeting(self, peer: int) -> str:
        return f"their meeting likelihood is now {self.table[self.node, 1 + peer]:.3g}"

    def explain(self, peer: int, bundle: Bundle) -> str:
        return f"{self.context.names[peer]} has not had it"

    def inspect(self) -> dict[str, object]:
        names = self.context.names
        chances = zip(names, self.table[self.node, 1:].tolist(), strict=True)
        costs = zip(names, self.costs_from(self.node), strict=True)
        return {
            "meeting_likelihood": {name: p for name, p in chances if p != NEVER_MET},
            "cost": {name: cost for name, cost in costs if cost != math.inf},
        }
