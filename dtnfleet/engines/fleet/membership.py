"""Gathers a fleet's agents for each epoch, and notices those that are gone."""

import math
import secrets
from collections import Counter
from collections.abc import Callable

from contact_broker.service.roster import Roster
from dtn_wire import protocol, topics
from dtn_wire.endpoint import Party
from dtn_wire.errors import RunError, StalledError
from dtn_wire.protocol import Bye, Claim, Poll, Welcome
from dtnfleet.engines.fleet.settings import Settings
from dtnfleet.scenario.plan import Plan

_POLL_SECONDS = 0.1
_REMIND_SECONDS = 3.0
_MOST_FRUITLESS_RESTARTS = 10
_SILENCES_PER_PATIENCE = 3


class Muster:
    def __init__(
        self,
        party: Party,
        run: str,
        stamp: str,
        plan: Plan,
        settings: Settings,
        say: Callable[[str], None],
    ) -> None:
        self._grace = settings.patience / _SILENCES_PER_PATIENCE
        self.roster = Roster(run, plan.rules.names, settings.nodes_per_agent, self._grace)
        self.steps = 0
        """The checkpoint that this epoch starts from."""
        self.start_agents: Callable[[list[int]], None] = lambda agents: None
        """A launcher sets this, to start agents or replace them."""
        self._party = party
        self._run = run
        self._stamp = stamp
        self._restarts = Counter[int]()
        """By agent, since the run last got any further; and so are the silences."""
        self._silences = Counter[int]()
        self._welcomed_at: dict[int, float] = {}
        """The agents that have claimed in this epoch, but have not yet taken part."""
        self._plan = plan
        self._settings = settings
        self._say = say
        self._polled_at = -math.inf
        self._reminded_at: float | None = None
        self._last_reminder = 0
        self._replaced: set[int] = set()

    def new_epoch(self, steps: int) -> None:
        """Call all agents back to a checkpoint. Whatever is in flight no longer counts."""
        self._party.drop_outbox()
        self._party.epoch = secrets.token_hex(4)
        self.steps = steps
        self.roster.ready.clear()
        self._welcomed_at.clear()
        self._polled_at, self._reminded_at, self._last_reminder = -math.inf, None, 0

    def note_progress(self) -> None:
        self._restarts.clear()
        self._silences.clear()

    def excuse(self, wall: float) -> None:
        """Forget all silence so far: it was we who could not hear."""
        self.roster.excuse(wall)
        self._welcomed_at.clear()

    @property
    def has_silent_agents(self) -> bool:
        return bool(self._replaced)

    def on_claim(self, claim: Claim, wall: float, roll_back: Callable[[str], None]) -> None:
        if not topics.is_word(claim.token):
            return
        roster, reply = self.roster, topics.claimant(claim.token)
        if claim.version != protocol.VERSION:
            self._party.send(reply, Bye("the agent and the contact broker are different releases"))
            return
        if not (assigned := roster.assign(claim, wall)):
            return
        agent, replaces = assigned
        if replaces:
            self._restarts[agent] += 1
            if self._restarts[agent] > _MOST_FRUITLESS_RESTARTS:
                raise RunError(f"{roster.describe(agent)} dies again and again at the same point")
            roll_back(f"{roster.describe(agent)} was restarted")
        self._welcomed_at.setdefault(agent, wall)
        briefings = [self._plan.briefings[node] for node in roster.nodes_of(agent)]
        self._party.send(
            reply,
            Welcome(
                claim.attempt,
                self._run,
                agent,
                roster.nodes_per_agent,
                self._plan.rules,
                briefings,
                self.steps,
                self._settings.durable,
                self._stamp,
            ),
        )

    def call(self, wall: float) -> None:
        """Ask the agents that are missing to claim their identities."""
        roster = self.roster
        self._reminded_at = self._reminded_at or wall
        if wall >= self._reminded_at + _REMIND_SECONDS and roster.missing != self._last_reminder:
            self._reminded_at, self._last_reminder = wall, roster.missing
            self._say(f"waiting for {roster.missing} of {roster.size} agents")
        if wall - self._polled_at >= _POLL_SECONDS + roster.size / 200:
            self._polled_at = wall
            self._party.send(topics.ALL_AGENTS, Poll(0, 0, None, None, stalled=False))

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
        for agent in self._welcomed_at.keys() & roster.ready:
            del self._welcomed_at[agent]
        for agent, since in self._welcomed_at.items():
            if wall - since > patience and roster.heard_at[agent] > wall - self._grace:
                raise StalledError(
                    f"{roster.describe(agent)} has asked for its nodes for {patience:g} s, "
                    "but our answer does not reach it"
                )
