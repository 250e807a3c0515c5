"""One run of a fleet from the contact broker's process: gather agents, conduct, record, end."""

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass

from contact_broker.conductor import Conductor
from contact_broker.pace import Pace
from contact_broker.roster import Roster
from dtn_wire import protocol, topics
from dtn_wire.party import Party
from dtn_wire.protocol import Bye, Claim, Done, Failure, Item, Poll, Pulse, Report, Welcome
from dtnfleet.recorder import Recorder

_GATHER_POLL_SECONDS = 0.1
_REMIND_SECONDS = 3.0
_DRAIN_SECONDS = 5.0


@dataclass(frozen=True, slots=True)
class Settings:
    """How a fleet is run. None of it changes the result."""

    speed: float = math.inf
    nodes_per_agent: int = 1
    batch_steps: int | None = None
    """Steps announced at a time; by default it grows with the fleet."""
    patience: float = 60.0
    """Seconds of silence after which an agent counts as dead."""


class Session(Party):
    tick_seconds = 0.02

    def __init__(self, recorder: Recorder, settings: Settings, say: Callable[[str], None]) -> None:
        super().__init__()
        self.epoch = secrets.token_hex(4)
        self.subscriptions |= {topics.BROKER, topics.RECORDER}
        self.recorder = recorder
        self.plan = plan = recorder.plan
        self.roster = Roster(plan.rules.names, settings.nodes_per_agent)
        self.pace = Pace(settings.speed)
        self.conductor: Conductor | None = None
        """None while agents are being gathered."""
        self.failure: str | None = None
        self._settings = settings
        self._say = say
        self._end = plan.end if plan.scenario.stopped_at is None else plan.scenario.stopped_at
        self._reports: dict[int, Report] = {}
        self._assessed = False
        self._give_up_at = math.inf
        self._polled_at = -math.inf
        self._remind_at: float | None = None
        self._last_reminder = 0

    def interrupt(self, wall: float) -> None:
        """End early. What was announced gets a moment to finish; a second call ends at once."""
        if self.conductor is None or self.failure:
            self.fail("interrupted")
        else:
            self.failure = "interrupted"
            self._end, self._give_up_at = self.conductor.clock, wall + _DRAIN_SECONDS

    def fail(self, cause: str) -> None:
        if not self.finished:
            self.failure = self.failure or cause
            self._finish()

    def on_item(self, epoch: str, item: Item, wall: float) -> None:
        if self.finished:
            return
        if isinstance(item, Claim):
            self._on_claim(item, wall)
        elif epoch != self.epoch or not 0 <= getattr(item, "agent", 0) < self.roster.size:
            return
        elif isinstance(item, Failure):
            self.fail(f"{self.roster.describe(item.agent)} failed: {item.cause}")
        elif isinstance(item, Pulse):
            self.roster.hear(item.agent, wall)
        if not (conductor := self.conductor):
            return
        if isinstance(item, Done):
            conductor.dispatcher.note_done([item.step])
        elif isinstance(item, Pulse):
            conductor.on_pulse(item)
        elif isinstance(item, Report) and conductor.cut and item.cut == conductor.cut.number:
            self._reports[item.agent] = item
        self._collect(conductor)

    def tick(self, wall: float) -> None:
        if self.finished:
            return
        patience = self._settings.patience
        stalled_since = self.conductor and self.conductor.stalled_since
        if silent := self.roster.silent_since(wall - patience):
            self.fail(f"{self.roster.describe(silent[0])} has not answered for {patience:g} s")
        elif stalled_since and wall - stalled_since > patience:
            self.fail(
                f"the MQTT server has passed on no frame for {patience:g} s; too large a one?"
            )
        elif wall > self._give_up_at:
            self._finish()
        elif self.conductor:
            self._conduct(self.conductor, wall)
        else:
            self._gather(wall)

    def _on_claim(self, claim: Claim, wall: float) -> None:
        if not topics.is_word(claim.token):
            return
        reply = topics.claimant(claim.token)
        if claim.version != protocol.VERSION:
            self.send(reply, Bye("the agent and the contact broker are different releases"))
        elif (agent := self.roster.assign(claim, wall)) is not None:
            briefings = [self.plan.briefings[node] for node in self.roster.nodes_of(agent)]
            per_agent = self.roster.nodes_per_agent
            self.send(reply, Welcome(claim.attempt, agent, per_agent, self.plan.rules, briefings))

    def _gather(self, wall: float) -> None:
        roster = self.roster
        if not roster.missing:
            self._say(f"all {roster.size} agents are ready")
            timeline, start = self.plan.timeline(), self.plan.start
            batch = self._settings.batch_steps or max(1000, 10 * len(self.plan.briefings))
            self.conductor = Conductor(timeline, start, self.pace, roster, batch, self.send)
            self._conduct(self.conductor, wall)
            return
        if self._remind_at is None:
            self._remind_at = wall + _REMIND_SECONDS
        if wall >= self._remind_at and roster.missing != self._last_reminder:
            self._remind_at, self._last_reminder = wall + _REMIND_SECONDS, roster.missing
            self._say(f"waiting for {roster.missing} more of {roster.size} agents")
        if wall - self._polled_at >= _GATHER_POLL_SECONDS + roster.size / 200:
            self._polled_at = wall
            self.send(topics.ALL_AGENTS, Poll(0, 0, None, None, stalled=False))

    def _conduct(self, conductor: Conductor, wall: float) -> None:
        conductor.announce(self._end, wall, explain=self.recorder.explains)
        ending = conductor.clock >= self._end and not conductor.dispatcher.under_way
        if ending and conductor.idle:
            if self._assessed or not (destinations := self.plan.destinations_to_assess()):
                self._finish()
                return
            self._assessed = True
            conductor.ask_for_decisions(destinations)
        conductor.poll(wall, hurry=ending)

    def _collect(self, conductor: Conductor) -> None:
        cut = conductor.cut
        if cut is None or len(conductor.cut_empty_at | self._reports.keys()) < self.roster.size:
            return
        reports = [self._reports.pop(agent) for agent in sorted(self._reports)]
        events = [event for report in reports for event in report.events]
        conductor.confirm_cut()
        self.recorder.decisions = [d for report in reports for d in report.decisions]
        self.recorder.record(events, cut.mark.time, conductor.cut_meetings)

    def _finish(self) -> None:
        self.finished = True
        self.send(topics.ALL_AGENTS, Bye())
