"""Gathers a fleet's agents for each epoch, and notices those that are gone."""

import math
import secrets
from collections import Counter
from collections.abc import Callable

from contact_broker.service.roster import Roster
from dtn_wire import protocol, topics
from dtn_wire.endpoint import Endpoint
from dtn_wire.errors import RunError, StalledError
from dtn_wire.protocol import Assignment, Bye, Heartbeat, Register
from dtnfleet.engines.fleet.settings import Settings
from dtnfleet.scenario.plan import Plan

_HEARTBEAT_SECONDS = 0.1
_REMIND_SECONDS = 3.0
_MOST_FRUITLESS_RESTARTS = 10
_SILENCES_PER_PATIENCE = 3


class Membership:
    def __init__(
        self,
        endpoint: Endpoint,
        run: str,
        stamp: str,
        plan: Plan,
        settings: Settings,
        say: Callable[[str], None],
    ) -> None:
        self._grace = settings.patience / _SILENCES_PER_PATIENCE
        self.roster = Roster(run, plan.config.names, settings.nodes_per_agent, self._grace)
        self.steps = 0
        """The checkpoint that this epoch starts from."""
        self.start_agents: Callable[[list[int]], None] = lambda agents: None
        """A launcher sets this, to start agents or replace them."""
        self._endpoint = endpoint
        self._run = run
        self._stamp = stamp
        self._restarts = Counter[int]()
        """By agent, since the run last got any further; and so are the silences."""
        self._silences = Counter[int]()
        self._assigned_at: dict[int, float] = {}
        """The agents that have registered in this epoch, but have not yet taken part."""
        self._plan = plan
        self._settings = settings
        self._say = say
        self._heartbeat_at = -math.inf
        self._reminded_at: float | None = None
        self._last_reminder = 0
        self._replaced: set[int] = set()

    def new_epoch(self, steps: int) -> None:
        """Call all agents back to a checkpoint. Whatever is in flight no longer counts."""
        self._endpoint.drop_outbox()
        self._endpoint.epoch = secrets.token_hex(4)
        self.steps = steps
        self.roster.ready.clear()
        self._assigned_at.clear()
        self._heartbeat_at, self._reminded_at, self._last_reminder = -math.inf, None, 0

    def note_progress(self) -> None:
        self._restarts.clear()
        self._silences.clear()

    def excuse(self, wall: float) -> None:
        """Forget all silence so far: it was we who could not hear."""
        self.roster.excuse(wall)
        self._assigned_at.clear()

    @property
    def has_silent_agents(self) -> bool:
        return bool(self._replaced)

    def on_register(
        self, register: Register, wall: float, roll_back: Callable[[str], None]
    ) -> None:
        if not topics.is_word(register.process):
            return
        roster, reply = self.roster, topics.registrant(register.process)
        if register.version != protocol.VERSION:
            self._endpoint.send(
                reply, Bye("the agent and the contact broker are different releases")
            )
            return
        if not (assigned := roster.assign(register, wall)):
            return
        agent, replaces = assigned
        if replaces:
            self._restarts[agent] += 1
            if self._restarts[agent] > _MOST_FRUITLESS_RESTARTS:
                raise RunError(f"{roster.describe(agent)} dies again and again at the same point")
            roll_back(f"{roster.describe(agent)} was restarted")
        self._assigned_at.setdefault(agent, wall)
        node_configs = [self._plan.node_configs[node] for node in roster.nodes_of(agent)]
        self._endpoint.send(
            reply,
            Assignment(
                register.attempt,
                self._run,
                agent,
                roster.nodes_per_agent,
                self._plan.config,
                node_configs,
                self.steps,
                self._settings.durable,
                self._stamp,
            ),
        )

    def call(self, wall: float) -> None:
        """Ask the agents that are missing to register."""
        roster = self.roster
        self._reminded_at = self._reminded_at or wall
        if wall >= self._reminded_at + _REMIND_SECONDS and roster.missing != self._last_reminder:
            self._reminded_at, self._last_reminder = wall, roster.missing
            self._say(f"waiting for {roster.missing} of {roster.size} agents")
        if wall - self._heartbeat_at >= _HEARTBEAT_SECONDS + roster.size / 200:
            self._heartbeat_at = wall
            self._endpoint.send(topics.ALL_AGENTS, Heartbeat(0, 0, None, None, stalled=False))

    def check(self, wall: float) -> None:
        """Have silent agents replaced, and raise `RunError` for one that stays silent."""
        roster, patience = self.roster, self._settings.patience
        silent = roster.silent_since(wall - self._grace)
        if frozen := [agent for agent in silent if agent not in self._replaced]:
            self._silences.update(frozen)
            agent, times = self._silences.most_common(1)[0]
            if times >= _SILENCES_PER_PATIENCE:
                raise StalledError(
                    f"{roster.describe(agent)} stops answering again and again at the same point, "
                    "as when a router hangs or a step takes over a third of --patience"
                )
            self._say(f"{roster.describe(frozen[0])} does not answer")
            self.start_agents(frozen)
        self._replaced = set(silent)
        if silent and (gone := roster.silent_since(wall - patience)):
            raise StalledError(f"{roster.describe(gone[0])} has not answered for {patience:g} s")
        for agent in self._assigned_at.keys() & roster.ready:
            del self._assigned_at[agent]
        for agent, since in self._assigned_at.items():
            if wall - since > patience and roster.heard_at[agent] > wall - self._grace:
                raise StalledError(
                    f"{roster.describe(agent)} has asked for its nodes for {patience:g} s, "
                    "but our answer does not reach it"
                )
