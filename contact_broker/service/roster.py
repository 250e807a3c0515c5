"""Which agent process hosts which nodes, and when each was last heard."""

from dtn_wire.protocol import Register


class Roster:
    def __init__(self, run: str, names: list[str], nodes_per_agent: int, grace: float) -> None:
        """An agent that has been silent for `grace` seconds may be replaced by any other."""
        self.nodes_per_agent = nodes_per_agent
        self.ready: set[int] = set()
        """The agents that have answered a heartbeat of this epoch."""
        self.heard_at: dict[int, float] = {}
        self._run = run
        self._names = names
        self._grace = grace
        self._processes: dict[int, str] = {}
        self._agents: dict[str, int] = {}
        """Every token that was ever given an identity."""

    @property
    def nodes(self) -> int:
        return len(self._names)

    @property
    def size(self) -> int:
        return -(-len(self._names) // self.nodes_per_agent)

    @property
    def missing(self) -> int:
        return self.size - len(self.ready)

    def nodes_of(self, agent: int) -> range:
        first = agent * self.nodes_per_agent
        return range(first, min(first + self.nodes_per_agent, len(self._names)))

    def describe(self, agent: int) -> str:
        first, *others = self.nodes_of(agent)
        more = f" and {len(others)} more" if others else ""
        return f"the agent of node {self._names[first]!r}{more}"

    def assign(self, register: Register, wall: float) -> tuple[int, bool] | None:
        """Return its agent number and whether it replaces another; None if it is spare."""
        agent = self._agents.get(register.process)
        if agent is None or self._processes.get(agent) != register.process:
            agent = self._choose(register, wall)
        if agent is None:
            return None
        replaces = self._processes.get(agent, register.process) != register.process
        self._processes[agent], self._agents[register.process] = register.process, agent
        self.heard_at[agent] = wall
        return agent, replaces

    def _choose(self, register: Register, wall: float) -> int | None:
        run, wanted = register.identity or ("", -1)
        # A restarted agent gets its identity back at once. One that was replaced does not.
        if run == self._run and 0 <= wanted < self.size and register.process not in self._agents:
            return wanted
        vacant = (agent for agent in range(self.size) if agent not in self.heard_at)
        return next(vacant, next(iter(self.silent_since(wall - self._grace)), None))

    def expect_all(self, wall: float) -> None:
        """Count all agents as heard, so that each has its time to come back and none is taken."""
        self.heard_at = dict.fromkeys(range(self.size), wall)

    def excuse(self, wall: float) -> None:
        """Forget all silence so far: it was we who could not hear."""
        self.heard_at = {agent: max(wall, heard) for agent, heard in self.heard_at.items()}

    def hear(self, agent: int, wall: float) -> None:
        self.heard_at[agent] = wall
        self.ready.add(agent)

    def silent_since(self, wall: float) -> list[int]:
        return [agent for agent, heard_at in self.heard_at.items() if heard_at < wall]
