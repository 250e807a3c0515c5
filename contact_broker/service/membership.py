"""Which agent process hosts which nodes: gathering them for each epoch, and noticing the lost."""

import math
import secrets
from collections import Counter
from collections.abc import Callable

from contact_broker.service.interfaces import Playable
from contact_broker.service.recruiter import Recruiter
from contact_broker.service.settings import Settings
from dtn_wire import protocol, topics
from dtn_wire.endpoint import Endpoint
from dtn_wire.errors import RunError, StalledError
from dtn_wire.protocol import Assignment, Bye, Directory, Heartbeat, Register

_HEARTBEAT_SECONDS = 0.1
_DIRECTORY_SECONDS = 1.0
_REMIND_SECONDS = 3.0
_MOST_FRUITLESS_RESTARTS = 10
_SILENCES_PER_PATIENCE = 3
_ROLL_CALL = Heartbeat(0, 0, None, None, stalled=False)


class Membership:
    def __init__(
        self,
        endpoint: Endpoint,
        run: str,
        stamp: str,
        setup: Playable,
        settings: Settings,
        say: Callable[[str], None],
    ) -> None:
        self.nodes_per_agent = settings.nodes_per_agent
        self.run_name = f"run {run}"
        """What logs call the run. Set it where the run's folder has a better name."""
        self.steps = 0
        """The checkpoint that this epoch starts from."""
        self.start_agents: Callable[[list[int]], None] = lambda agents: None
        """A launcher sets this, to start agents or replace them."""
        self.recruiter = Recruiter(endpoint.send, say)
        self._endpoint, self._run, self._stamp = endpoint, run, stamp
        self._setup, self._settings, self._say = setup, settings, say
        self._secret = secrets.token_hex(32) if settings.direct_links else ""
        self._directory_sent_at = -math.inf
        self._grace = settings.patience / _SILENCES_PER_PATIENCE
        """An agent that has been silent for so long may be replaced by any other."""
        self._processes: dict[int, Register] = {}
        """By agent, the process that is it, as that last registered."""
        self._agents: dict[str, int] = {}
        """Every process that was ever given an agent number."""
        self._heard_at: dict[int, float] = {}
        self._ready: set[int] = set()
        """The agents that have answered a heartbeat of this epoch."""
        self._assigned_at: dict[int, float] = {}
        """Those that have registered in this epoch, but have not yet answered one."""
        self._restarts, self._silences = Counter[int](), Counter[int]()
        """By agent, since the run last got any further."""
        self._heartbeat_at = -math.inf
        self._reminded_at: float | None = None
        self._last_reminder = 0
        self._replaced: set[int] = set()

    @property
    def nodes(self) -> int:
        return len(self._setup.config.names)

    @property
    def size(self) -> int:
        return -(-self.nodes // self.nodes_per_agent)

    @property
    def missing(self) -> int:
        return self.size - len(self._ready)

    @property
    def has_vacancy(self) -> bool:
        return len(self._heard_at) < self.size

    @property
    def has_silent_agents(self) -> bool:
        return bool(self._replaced)

    def hosts(self) -> dict[str, str]:
        """Return, by node, the machine or container that its agent has named."""
        names, agents = self._setup.config.names, sorted(self._processes.items())
        return {names[n]: it.host for agent, it in agents if it.host for n in self._nodes_of(agent)}

    def host_of(self, agent: int) -> str | None:
        return self._processes[agent].host or None if agent in self._processes else None

    def names_of(self, agent: int) -> list[str]:
        return [self._setup.config.names[node] for node in self._nodes_of(agent)]

    def silences(self, wall: float) -> dict[int, float]:
        """Return for how long each agent has not been heard, if it ever was."""
        return {agent: wall - heard_at for agent, heard_at in self._heard_at.items()}

    def describe(self, agent: int) -> str:
        first, *others = self._nodes_of(agent)
        more = f" and {len(others)} more" if others else ""
        return f"the agent of node {self._setup.config.names[first]!r}{more}"

    def new_epoch(self, steps: int) -> None:
        """Call all agents back to a checkpoint. Whatever is in flight no longer counts."""
        self._endpoint.drop_outbox()
        self._endpoint.epoch = secrets.token_hex(4)
        self.steps = steps
        self._directory_sent_at = -math.inf
        self._ready.clear()
        self._assigned_at.clear()
        self._heartbeat_at, self._reminded_at, self._last_reminder = -math.inf, None, 0

    def expect_all(self, wall: float) -> None:
        """Count all agents as heard, so that each has its time to come back and none is taken."""
        self._heard_at = dict.fromkeys(range(self.size), wall)

    def hear(self, agent: int, wall: float) -> None:
        self._heard_at[agent] = wall
        self._ready.add(agent)
        self._assigned_at.pop(agent, None)

    def note_progress(self) -> None:
        self._restarts.clear()
        self._silences.clear()

    def excuse(self, wall: float) -> None:
        """Forget all silence so far: it was we who could not hear."""
        self._heard_at = {agent: max(wall, heard) for agent, heard in self._heard_at.items()}
        self._assigned_at.clear()

    def on_register(self, asked: Register, wall: float, roll_back: Callable[[str], None]) -> None:
        if not topics.is_word(process := asked.token):
            return
        if asked.version != protocol.VERSION:
            cause = "the agent and the contact broker are different releases"
            self._endpoint.send(topics.registrant(process), Bye(cause))
            return
        if (agent := self._choose(asked, wall)) is None:
            return
        replaces = self._processes.get(agent, asked).token != process
        self._processes[agent], self._agents[process], self._heard_at[agent] = asked, agent, wall
        if replaces:
            self._restarts[agent] += 1
            if self._restarts[agent] > _MOST_FRUITLESS_RESTARTS:
                raise RunError(f"{self.describe(agent)} dies again and again at the same point")
            roll_back(f"{self.describe(agent)} was restarted")
        if agent not in self._ready:
            self._assigned_at.setdefault(agent, wall)
        assignment = Assignment(
            asked.attempt,
            self._run,
            agent,
            self.nodes_per_agent,
            self._setup.config,
            [self._setup.node_configs[node] for node in self._nodes_of(agent)],
            self.steps,
            self._settings.durable,
            self._stamp,
            self._settings.log,
            self._secret,
            self.run_name,
        )
        self._endpoint.send(topics.registrant(process), assignment)
        self._endpoint.send(topics.registrant(process), _ROLL_CALL)

    def send_directory(self, wall: float) -> None:
        """Tell all agents where the others are. Many may ask at once, and one packet serves all."""
        if self._secret and wall - self._directory_sent_at >= _DIRECTORY_SECONDS:
            self._directory_sent_at = wall
            addresses = [self._processes[agent].address for agent in range(self.size)]
            self._endpoint.send(topics.ALL_AGENTS, Directory(addresses))

    def call(self, wall: float) -> None:
        """Ask the agents that are missing to register."""
        self._reminded_at = self._reminded_at or wall
        if wall >= self._reminded_at + _REMIND_SECONDS and self.missing != self._last_reminder:
            self._reminded_at, self._last_reminder = wall, self.missing
            self._say(f"waiting for {self.missing} of {self.size} agents")
        if wall - self._heartbeat_at >= _HEARTBEAT_SECONDS + self.size / 200:
            self._heartbeat_at = wall
            self._endpoint.send(topics.ALL_AGENTS, _ROLL_CALL)

    def check(self, wall: float) -> None:
        """Have silent agents replaced, and raise `RunError` for one that stays silent."""
        patience, silent = self._settings.patience, self._silent_since(wall - self._grace)
        if frozen := [agent for agent in silent if agent not in self._replaced]:
            self._silences.update(frozen)
            agent, times = self._silences.most_common(1)[0]
            if times >= _SILENCES_PER_PATIENCE:
                raise StalledError(
                    f"{self.describe(agent)} stops answering again and again at the same point, "
                    "as when a router hangs or a step takes over a third of --patience"
                )
            self._say(f"{self.describe(frozen[0])} still does not answer, and may be replaced")
            self.start_agents(frozen)
        self._replaced = set(silent)
        self._recruit(silent, wall)
        if silent and (gone := self._silent_since(wall - patience)):
            raise StalledError(f"{self.describe(gone[0])} has not answered for {patience:g} s")
        for agent, since in self._assigned_at.items():
            if wall - since > patience and self._heard_at[agent] > wall - self._grace:
                raise StalledError(
                    f"{self.describe(agent)} has asked for its nodes for {patience:g} s, "
                    "but our answer does not reach it"
                )

    def _recruit(self, silent: list[int], wall: float) -> None:
        lacking, present, first_joined = list(silent), [], 0
        if silent or self.has_vacancy:
            lacking += (agent for agent in range(self.size) if agent not in self._heard_at)
            present = [it for agent, it in self._processes.items() if agent not in self._replaced]
            joined = sum(len(injection.nodes) for injection in self._setup.injections)
            first_joined = -((joined - self.nodes) // self.nodes_per_agent)
        names = {agent: self.names_of(agent)[0] for agent in lacking}
        self.recruiter.check(names, present, first_joined, wall)

    def _choose(self, asked: Register, wall: float) -> int | None:
        """Return the agent number for a process; None if it is spare."""
        had = self._agents.get(asked.token)
        if had is not None and self._processes[had].token == asked.token:
            return had
        run, wanted = asked.identity or ("", -1)
        # A restarted agent gets its identity back at once. One that was replaced does not.
        if run == self._run and 0 <= wanted < self.size and had is None:
            return wanted
        free = (agent for agent in range(self.size) if agent not in self._heard_at)
        silent = self._silent_since(wall - self._grace)
        if asked.pool and self.has_vacancy:
            return self.recruiter.choose(asked, {n: self.names_of(n)[0] for n in free}, wall)
        return next(free, next(iter(silent), None))

    def _nodes_of(self, agent: int) -> range:
        first = agent * self.nodes_per_agent
        return range(first, min(first + self.nodes_per_agent, self.nodes))

    def _silent_since(self, wall: float) -> list[int]:
        return [agent for agent, heard_at in self._heard_at.items() if heard_at < wall]
