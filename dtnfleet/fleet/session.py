"""One run of a fleet from the contact broker's process: gather agents, conduct, record, end."""

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from contact_broker.conductor import Conductor
from contact_broker.injection import Injection
from contact_broker.pace import Pace
from contact_broker.roster import Roster
from dtn_wire import protocol, topics
from dtn_wire.party import Party
from dtn_wire.protocol import Answer, Bye, Claim, Done, Failure, Item, Poll, Pulse, Report, Welcome
from dtnfleet.fleet.desk import Desk
from dtnfleet.recorder import Recorder
from dtnfleet.run_folder import RunFolder

State = Literal["waiting", "running", "paused", "idle", "stopping", "ended"]

_NAME_CHECK_SECONDS = 0.5
_GATHER_POLL_SECONDS = 0.1
_REMIND_SECONDS = 3.0
_DRAIN_SECONDS = 5.0
_LINGER_SECONDS = 1.5


@dataclass(frozen=True, slots=True)
class Settings:
    """How a fleet is run. None of it changes the result."""

    fleet: str | None = None
    """The name in its topics; by default a new one."""
    speed: float = math.inf
    keep_alive: bool = False
    nodes_per_agent: int = 1
    batch_steps: int | None = None
    """Steps announced at a time; by default it grows with the fleet."""
    patience: float = 60.0
    """Seconds of silence after which an agent counts as dead."""


class Session(Party):
    tick_seconds = 0.02

    def __init__(
        self,
        recorder: Recorder,
        settings: Settings,
        say: Callable[[str], None],
        folder: RunFolder | None = None,
    ) -> None:
        super().__init__()
        self.epoch = self.run_id = secrets.token_hex(4)
        self.fleet = settings.fleet or f"run-{self.run_id}"
        self.subscriptions |= {topics.BROKER, topics.RECORDER, topics.CONTROL}
        self.subscriptions |= {topics.DISCOVER, topics.ALIVE}
        self.settings = settings
        self.recorder = recorder
        self.plan = plan = recorder.plan
        self.timeline = plan.timeline()
        self.end = plan.last_time
        self.roster = Roster(plan.rules.names, settings.nodes_per_agent)
        self.pace = Pace(settings.speed)
        self.conductor: Conductor | None = None
        """None while agents are being gathered."""
        self.failure: str | None = None
        self._say = say
        self._folder = folder
        self._desk = Desk(self, say)
        self._reports: dict[int, Report] = {}
        self._assessed = False
        self._saved_steps: int | None = None
        self._stop_at = self._give_up_at = self._leave_at = math.inf
        self._gather_from: float | None = None
        self._polled_at = self._reminded_at = -math.inf
        self._last_reminder = 0

    @property
    def clock(self) -> float:
        return self.conductor.clock if self.conductor else self.plan.start

    @property
    def partial(self) -> bool:
        """Whether the results stop short of the schedule's end."""
        return self.failure is not None or self.conductor is None or self.recorder.clock < self.end

    @property
    def state(self) -> State:
        if self.finished or self._leave_at != math.inf:
            return "ended"
        if self._stop_at != math.inf:
            return "stopping"
        if self.conductor is None:
            return "waiting"
        if self.pace.paused:
            return "paused"
        recorded = self.conductor.recorded
        played = recorded and recorded >= (self.end, 0) and recorded.steps == self.timeline.steps
        return "idle" if played and not self.conductor.due(self.clock) else "running"

    def inject(self, injection: Injection) -> None:
        if self._folder:
            self._folder.add_injection(injection)
        self.plan.injections.append(injection)
        self.timeline.inject(injection)
        self.end = max(self.end, injection.end)
        self._assessed = False

    def stop(self, wall: float) -> None:
        """End the run at its present clock, once what was announced is done."""
        if self.conductor is None:
            self._finish()
        elif self._stop_at == math.inf:
            self._stop_at = self.clock

    def interrupt(self, wall: float) -> None:
        """Stop within moments, as on Ctrl-C; a second call ends at once."""
        if self.conductor is None or self._give_up_at != math.inf:
            self.fail("interrupted")
            return
        if self.clock < self.end:
            self.failure = "interrupted"
        self.stop(wall)
        self._give_up_at = wall + _DRAIN_SECONDS

    def fail(self, cause: str) -> None:
        if self.state != "ended":
            self.failure = self.failure or cause
        self._finish()

    def receive(self, topic: str, payload: bytes, wall: float) -> None:
        if topic == topics.CONTROL:
            self._desk.on_command(payload, wall)
        elif topic == topics.DISCOVER:
            self.publish(topics.ALIVE, self.run_id.encode())
        elif topic != topics.ALIVE:
            super().receive(topic, payload, wall)
        elif payload != self.run_id.encode() and wall < (self._gather_from or 0):
            self.failure = f"a fleet named {self.fleet} is already running: use another --fleet"
            self.finished = True

    def on_item(self, epoch: str, item: Item, wall: float) -> None:
        if self.state == "ended":
            return
        if isinstance(item, Claim):
            self._on_claim(item, wall)
        elif epoch != self.epoch or not 0 <= getattr(item, "agent", 0) < self.roster.size:
            return
        elif isinstance(item, Failure):
            self.fail(f"{self.roster.describe(item.agent)} failed: {item.cause}")
        elif isinstance(item, Answer):
            self._desk.on_answer(item)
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
        patience = self.settings.patience
        stalled_since = self.conductor and self.conductor.stalled_since
        if self.state == "ended":
            if wall > self._leave_at:
                self._finish()
        elif silent := self.roster.silent_since(wall - patience):
            self.fail(f"{self.roster.describe(silent[0])} has not answered for {patience:g} s")
        elif stalled_since and wall - stalled_since > patience:
            self.fail(f"nothing has moved for {patience:g} s: does the server limit packet size?")
        elif wall > self._give_up_at:
            self._finish()
        elif self.conductor:
            self._conduct(self.conductor, wall)
        else:
            self._gather(wall)

    def _on_claim(self, claim: Claim, wall: float) -> None:
        if not topics.is_word(claim.token) or wall < (self._gather_from or math.inf):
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
        if self._gather_from is None:
            # Listen first for a running fleet of the same name, whose agents we would disturb.
            self._gather_from = wall + (_NAME_CHECK_SECONDS if self.settings.fleet else 0)
            self._reminded_at = wall
            self.publish(topics.DISCOVER, b"")
        if wall < self._gather_from:
            return
        if not roster.missing:
            self._say(f"all {roster.size} agents are ready")
            batch = self.settings.batch_steps or max(1000, 10 * len(self.plan.briefings))
            self.conductor = Conductor(
                self.timeline, self.clock, self.pace, roster, batch, self.send
            )
            self._conduct(self.conductor, wall)
            return
        if wall >= self._reminded_at + _REMIND_SECONDS and roster.missing != self._last_reminder:
            self._reminded_at, self._last_reminder = wall, roster.missing
            self._say(f"waiting for {roster.missing} more of {roster.size} agents")
        if wall - self._polled_at >= _GATHER_POLL_SECONDS + roster.size / 200:
            self._polled_at = wall
            self.send(topics.ALL_AGENTS, Poll(0, 0, None, None, stalled=False))

    def _conduct(self, conductor: Conductor, wall: float) -> None:
        paced, keep_alive = self.pace.speed != math.inf, self.settings.keep_alive
        limit = min(self._stop_at, math.inf if keep_alive and paced else self.end)
        explain = self.recorder.explains or self._desk.followed or keep_alive or paced
        conductor.announce(limit, wall, explain=explain)
        at_limit = conductor.clock >= limit and not conductor.dispatcher.under_way
        if at_limit and conductor.idle and (self._stop_at != math.inf or not keep_alive):
            if self._assessed or not (destinations := self.plan.destinations_to_assess()):
                # Whoever follows the log gets a moment to fetch its last lines.
                self._leave_at = wall + _LINGER_SECONDS * self._desk.has_follower(wall)
                self.send(topics.ALL_AGENTS, Bye())
                return
            self._assessed = True
            conductor.ask_for_decisions(destinations)
        elif self.state == "idle" and keep_alive and self._saved_steps != self.timeline.steps:
            self._save_so_far()
        conductor.poll(wall, hurry=at_limit and not conductor.idle)

    def _save_so_far(self) -> None:
        if self._saved_steps is None:
            self._say(
                "the schedule has been played; the fleet stays up for injections until `stop`"
            )
        self._saved_steps = self.timeline.steps
        if self._folder:
            self._folder.write(self.recorder.result(partial=True), final=False)

    def _collect(self, conductor: Conductor) -> None:
        cut = conductor.cut
        if cut is None or len(conductor.cut_empty_at | self._reports.keys()) < self.roster.size:
            return
        reports = [self._reports.pop(agent) for agent in sorted(self._reports)]
        events = [event for report in reports for event in report.events]
        conductor.confirm_cut()
        self.recorder.decisions = [d for report in reports for d in report.decisions]
        self.recorder.record(events, cut.mark.time, conductor.cut_meetings)
        self._desk.keep(events)

    def _finish(self) -> None:
        if not self.finished:
            self.finished = True
            self.send(topics.ALL_AGENTS, Bye())
