"""Finds processes for the nodes that no agent has come for.

A node goes back to the pool that hosted it in the run before, so that its log stays in one place.
"""

from collections import Counter
from collections.abc import Callable

from contact_broker.service.standstill import Standstill
from dtn_wire import topics
from dtn_wire.protocol import Item, Recruit, Register
from dtn_wire.words import count

_QUIET_SECONDS = 2.5
"""Spare agents, and containers that are still starting, get this long to come first."""
_RETRY_SECONDS = 10.0
_FORMER_HOST_SECONDS = 1.0
"""A node's former pool gets this long to come for it, before any other may take it."""


class Recruiter:
    def __init__(self, send: Callable[[str, Item], None], say: Callable[[str], None]) -> None:
        self.start_here: Callable[[list[int]], None] | None = None
        """Starts agents beside the contact broker. It is for nodes that join, where no pool is."""
        self._send, self._say = send, say
        self._quiet = Standstill()
        self._has_asked = False
        self._former_pool: dict[str, str] = {}
        """By the name of a node."""
        self._first_heard: dict[str, float] = {}
        """By pool."""

    def choose(self, asked: Register, vacant: dict[int, str], wall: float) -> int | None:
        """Return the agent number for a pool's process, or None if it must ask again.

        `vacant` has the name of each vacant agent's first node.
        """
        assert asked.pool
        self._first_heard.setdefault(asked.pool, wall)
        for name in asked.hosted:
            self._former_pool.setdefault(name, asked.pool)
        pools = {agent: self._former_pool.get(name) for agent, name in vacant.items()}
        if own := [agent for agent, pool in pools.items() if pool == asked.pool]:
            return own[0]
        if wall < min(self._first_heard.values()) + _FORMER_HOST_SECONDS:
            return None
        return min(pools, key=lambda agent: pools[agent] is not None)

    def check(
        self, lacking: dict[int, str], present: list[Register], first_joined: int, wall: float
    ) -> None:
        """Take the agents that are vacant or silent, each with its first node, and the others."""
        self._quiet.note((len(lacking), len(present)) if lacking else None, wall)
        self._has_asked &= bool(lacking)
        if self._quiet.seconds(wall) < (_RETRY_SECONDS if self._has_asked else _QUIET_SECONDS):
            return
        if pooled := [agent for agent in present if agent.pool]:
            self._ask_pools(list(lacking.values()), pooled)
        elif self.start_here and (joined := [agent for agent in lacking if agent >= first_joined]):
            self._say(f"starting {count(len(joined), 'agents')} here for the nodes that joined")
            self.start_here(joined)
        else:
            return
        self._quiet.excuse()
        self._has_asked = True

    def _ask_pools(self, nodes: list[str], pooled: list[Register]) -> None:
        """Each further agent goes to its former pool, or else to the one that has the fewest."""
        sizes = Counter(agent.pool for agent in pooled)
        former = (self._former_pool.get(node) for node in nodes)
        further, wanted = Counter(pool for pool in former if pool in sizes), len(nodes)
        for _ in range(wanted - further.total()):
            further[min(sizes, key=lambda pool: sizes[pool] + further[pool])] += 1
        processes = {agent.pool: agent.token for agent in pooled}
        for pool, agents in further.items():
            self._send(topics.registrant(processes[pool]), Recruit(agents))
        self._say(
            f"there are more nodes than agents: starting {count(wanted, 'further agents')} "
            f"on {count(len(further), 'hosts')}, a process each"
        )
