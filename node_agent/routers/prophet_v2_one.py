"""PRoPHETv2 as the ONE runs it. Beside `prophet`, it keeps a copy, and forwards on a tie."""

from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar

from dtn_wire.values import Option
from node_agent.routers.base import BELOW
from node_agent.routers.context import Context
from node_agent.routers.predictability import count_meeting_v2
from node_agent.routers.prophet import Prophet
from node_agent.routers.prophet_v1 import BothUpdated
from node_agent.routers.vectors import Vector


class ProphetV2One(BothUpdated):
    defaults: ClassVar[Mapping[str, Option]] = {
        name: value for name, value in Prophet.defaults.items() if name != "keep_copy"
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.p_max = float(context.options["p_max"])
        self.last_meeting: dict[int, float] = {}
        self.gap = 0.0
        """Since the meeting before, with the peer that is being learned from."""

    def learn(self, peer: int, told: bytes, now: float) -> None:
        self.gap = now - self.last_meeting.get(peer, float("-inf"))
        self.last_meeting[peer] = now
        super().learn(peer, told, now)

    def count_meeting(self, table: Vector, peer: int, peers_table: Vector) -> None:
        count_meeting_v2(table, peer, peers_table, self.gap, self.p_max, self.beta)

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        if peer not in self.linked:
            return ()
        ours, theirs = self.predictability, self.linked[peer]
        return [d for d in destinations if ours[d] * BELOW <= theirs[d]]
