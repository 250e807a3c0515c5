"""PRoPHET as first published (Lindgren, Doria and Schelén, 2003), with the ONE's constants.

`predictability[c]` is P(a, c), this node's chance of delivering to node c.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar

from dtn_wire.values import Bundle, Option
from node_agent.routers.context import Context
from node_agent.routers.predictability import count_meeting_v1
from node_agent.routers.prophet import ByPredictability
from node_agent.routers.vectors import Vector, from_wire


class BothUpdated(ByPredictability, ABC):
    """As in the ONE: the sender keeps a copy, and tables are compared after the meeting counts."""

    replicates = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.told: dict[int, Vector] = {}
        """Our table as it was told to each peer that we have yet to learn from."""

    def tell(self, peer: int, now: float) -> bytes:
        told = super().tell(peer, now)
        self.told[peer] = self.predictability[:]
        return told

    def learn(self, peer: int, told: bytes, now: float) -> None:
        theirs = from_wire(told)
        self.count_meeting(self.predictability, peer, theirs)
        # The peer does the same sum, so there is no need to ask it again.
        self.count_meeting(theirs, self.node, self.told.pop(peer))
        self.predictability[self.node] = theirs[peer] = 0.0
        self.linked[peer] = theirs

    @abstractmethod
    def count_meeting(self, table: Vector, peer: int, peers_table: Vector) -> None: ...

    def order(
        self, peer: int, bundles: list[Bundle], held: Collection[Bundle], now: float
    ) -> list[Bundle]:
        """The peer's best chances go first. Asked what to drop, a node goes by its own."""
        table = self.linked.get(peer, self.predictability)
        return sorted(bundles, key=lambda bundle: -table[bundle.message.destination])


class ProphetV1(BothUpdated):
    """Transitivity adds to a predictability, where version 2 takes the larger of the two."""

    defaults: ClassVar[Mapping[str, Option]] = {
        "p_init": 0.75,
        "beta": 0.25,
        "gamma": 0.98,
        "unit": 30.0,
    }

    def count_meeting(self, table: Vector, peer: int, peers_table: Vector) -> None:
        count_meeting_v1(table, peer, peers_table, float(self.context.options["p_init"]), self.beta)
