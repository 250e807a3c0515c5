"""Finds processes for the nodes that no agent has come for."""

from collections import Counter
from collections.abc import Callable

from contact_broker.service.standstill import Standstill
from dtn_wire import topics
from dtn_wire.protocol import Item, Recruit, Register
from dtn_wire.words import count

_QUIET_SECONDS = 2.5
"""Spare agents, and containers that are still starting, get this long to come first."""
_RETRY_SECONDS = 10.0


class Recruiter:
    def __init__(self, send: Callable[[str, Item], None], say: Callable[[str], None]) -> None:
        self.start_here: Callable[[list[int]], None] | None = None
        """Starts agents beside the contact broker. It is for nodes that join, where no pool is."""
        self._send, self._say = send, say
        self._quiet = Standstill()
        self._has_asked = False

    def check(
        self, lacking: list[int], present: list[Register], first_joined: int, wall: float
    ) -> None:
        """Take the numbers of the agents that are vacant or silent, and those that are not."""
        self._quiet.note((len(lacking), len(present)) if lacking else None, wall)
        self._has_asked &= bool(lacking)
        if self._quiet.seconds(wall) < (_RETRY_SECONDS if self._has_asked else _QUIET_SECONDS):
            return
        if pooled := [agent for agent in present if agent.pool]:
            self._ask_pools(len(lacking), pooled)
        elif self.start_here and (joined := [agent for agent in lacking if agent >= first_joined]):
            self._say(f"starting {count(len(joined), 'agents')} here for the nodes that joined")
            self.start_here(joined)
        else:
            return
        self._quiet.excuse()
        self._has_asked = True

    def _ask_pools(self, wanted: int, pooled: list[Register]) -> None:
        """Each further agent goes to the pool that has the fewest."""
        sizes = Counter(agent.pool for agent in pooled)
        further = Counter[str | None]()
        for _ in range(wanted):
            further[min(sizes, key=lambda pool: sizes[pool] + further[pool])] += 1
        processes = {agent.pool: agent.token for agent in pooled}
        for pool, agents in further.items():
            self._send(topics.registrant(processes[pool]), Recruit(agents))
        self._say(
            f"there are more nodes than agents: starting {count(wanted, 'further agents')} "
            f"on {count(len(further), 'hosts')}, a process each"
        )
