"""SimBet (Daly and Haahr, 2007).

A node's contacts are all the nodes that it has met, and it hears from each whom that one has met.
Its similarity to a destination is the number of its contacts that have met the destination. Its
betweenness is that of its ego network: itself, its contacts, and the edges among them.
"""

import math
import struct
from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dtn_wire.values import Bundle, Option
from node_agent.routers.base import BELOW, Router
from node_agent.routers.context import Context

_BETWEENNESS = struct.Struct("<d")
_COUNT = np.dtype("<u2")


class Standing(NamedTuple):
    betweenness: float
    similarity: list[int]
    """By destination."""


def ego_betweenness(adjacent: NDArray[np.bool_]) -> float:
    """Return a node's betweenness, given which of its contacts have met each other.

    Two contacts that have not met are two hops apart: by the node, and by each contact in common.
    """
    # The sums are of small whole numbers, and so are exact in whatever order BLAS takes them.
    edges = adjacent.astype(np.float32)
    apart = ~adjacent
    np.fill_diagonal(apart, False)
    pairs = np.bincount((edges @ edges)[apart].astype(np.intp))
    return math.fsum((pairs / np.arange(1, len(pairs) + 1)).tolist()) / 2


class SimBet(Router):
    defaults: ClassVar[Mapping[str, Option]] = {"alpha": 0.5}
    most_nodes = 500

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        if not 0 <= float(options["alpha"]) <= 1:
            raise ValueError("alpha must be between 0 and 1")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        nodes = len(context.names)
        self.alpha = float(context.options["alpha"])
        self.contacts = np.zeros(nodes, np.bool_)
        self.have_met = np.zeros((nodes, nodes), np.bool_)
        """Which other nodes are known to have met each other."""
        self.standing = Standing(0.0, [0] * nodes)
        self.linked: dict[int, tuple[Standing, Standing]] = {}
        """Ours and the peer's before the meeting. Both ends compare the same two, and so agree."""

    def tell(self, peer: int, now: float) -> bytes:
        betweenness, similarity = self.standing
        counts = np.array(similarity, _COUNT)
        return _BETWEENNESS.pack(betweenness) + self.contacts.tobytes() + counts.tobytes()

    def learn(self, peer: int, told: bytes, now: float) -> None:
        nodes, start = len(self.contacts), _BETWEENNESS.size
        (betweenness,) = _BETWEENNESS.unpack_from(told)
        similarity = np.frombuffer(told, _COUNT, nodes, start + nodes).tolist()
        self.linked[peer] = self.standing, Standing(betweenness, similarity)
        news = np.frombuffer(told, np.bool_, nodes, start) & ~self.have_met[peer]
        news[self.node] = False
        if self.contacts[peer] and not news.any():
            return
        self.contacts[peer] = True
        self.have_met[peer] |= news
        self.have_met[:, peer] |= news
        rows = self.have_met[self.contacts]
        self.standing = Standing(
            ego_betweenness(rows[:, self.contacts]), rows.sum(axis=0, dtype=_COUNT).tolist()
        )

    def part(self, peer: int, bytes_moved: int) -> None:
        self.linked.pop(peer, None)

    def utilities(self, peer: int, destination: int) -> tuple[float, float]:
        """Return ours and the peer's. Of a measure that is 0 at both, neither has a share."""
        ours, theirs = self.linked[peer]
        our_similarity, their_similarity = (s.similarity[destination] for s in (ours, theirs))
        per_contact = self.alpha / (our_similarity + their_similarity or 1)
        per_path = (1 - self.alpha) / (ours.betweenness + theirs.betweenness or 1)
        return (
            our_similarity * per_contact + ours.betweenness * per_path,
            their_similarity * per_contact + theirs.betweenness * per_path,
        )

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        if peer not in self.linked:
            return ()
        compared = ((d, *self.utilities(peer, d)) for d in destinations)
        return [d for d, ours, theirs in compared if ours < theirs * BELOW]

    def cost(self, peer: int, destination: int) -> float:
        ours, theirs = self.utilities(peer, destination)
        return ours - theirs

    def explain(self, peer: int, bundle: Bundle) -> str:
        ours, theirs = self.utilities(peer, bundle.destination)
        to, them, us = (self.context.names[n] for n in (bundle.destination, peer, self.node))
        return f"SimBet utility for {to} is {theirs:.3g} at {them}, {ours:.3g} at {us}"

    def inspect(self) -> dict[str, object]:
        names = self.context.names
        entries = zip(names, self.standing.similarity, strict=True)
        return {
            "contacts": [names[node] for node in np.flatnonzero(self.contacts)],
            "betweenness": self.standing.betweenness,
            "similarity": {name: count for name, count in entries if count},
        }
