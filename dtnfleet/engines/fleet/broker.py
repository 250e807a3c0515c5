"""One run of a fleet from the contact broker's process: gather agents, conduct, record, end.

Every crash is mended in one way. The session starts a new epoch, all nodes return to the last
recorded checkpoint, and the steps after it are announced again. Being deterministic, they come out
the same.
"""

import math
import secrets
from collections.abc import Callable
from typing import Literal

from contact_broker.schedule import input_limits as ceilings
from contact_broker.schedule.injection import Injection
from contact_broker.service.epoch_coordinator import Conductor
from contact_broker.timeline.pace import Pace
from dtn_wire import topics
from dtn_wire.endpoint import Party
from dtn_wire.errors import RunError, StalledError
from dtn_wire.mqtt.diagnosis import Finding
from dtn_wire.protocol import Answer, Bye, Claim, Done, Failure, Item, Mark, Pulse, Report
from dtn_wire.storage.stamp import code_stamp, stamp_of
from dtnfleet.engines.fleet.control_handler import Desk
from dtnfleet.engines.fleet.event_store import Ledger
from dtnfleet.engines.fleet.membership import Muster
from dtnfleet.engines.fleet.settings import Settings
from dtnfleet.engines.fleet.watchdog import Watchdog
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.run_folder import RunFolder
from node_agent.routers import find_router
from node_agent.routers.loading import router_stamp

State = Literal["waiting", "running", "paused", "idle", "stopping", "ended"]

_NAME_CHECK_SECONDS = 0.5
_DRAIN_SECONDS = 5.0
_LINGER_SECONDS = 1.5
_ABSENCE_SECONDS = 2.0
_MESSAGES_SAVED_PER_SECOND = 5000
"""Writing results takes time for each message, so a large idle fleet does it less often."""


class Session(Party):
    tick_seconds = 0.02
    largest_payload = ceilings.COMMAND_BYTES

    def __init__(
        self,
        recorder: Recorder,
        settings: Settings,
        say: Callable[[str], None],
        folder: RunFolder | None = None,
        ledger: Ledger | None = None,
    ) -> None:
        """Carry on from the ledger's last cut, if it has any."""
        super().__init__(topics.BROKER)
        self.patience = settings.patience
        self.run_id: str = ledger.fact("run") if ledger else secrets.token_hex(4)
        self.fleet = settings.fleet or f"run-{secrets.token_hex(4)}"
        self.subscriptions |= {topics.RECORDER, topics.CONTROL}
        self.subscriptions |= {topics.DISCOVER, topics.ALIVE}
        self.settings = settings
        self.recorder = recorder
        self.plan = plan = recorder.plan
        self.timeline = plan.timeline()
        self.end = plan.last_time
        code = code_stamp("contact_broker", "dtn_wire", "dtnfleet", "node_agent")
        scenario = ledger.fact("scenario") if ledger else None
        stamp = stamp_of(code, router_stamp(find_router(plan.rules.router)), scenario)
        self.muster = Muster(self, self.run_id, stamp, plan, settings, say)
        self.roster = self.muster.roster
        self.watchdog = Watchdog(self, self.muster, say)
        self.pace = Pace(settings.speed)
        self.conductor: Conductor | None = None
        """None while agents are being gathered."""
        self.failure: str | None = None
        self.stalled = False
        """Whether it failed for want of something that never came."""
        self.asked_to_stop = False
        self.told_until = -math.inf
        """Events up to here are recorded again, but the log has already told of them."""
        self._say = say
        self._folder = folder
        self._ledger = ledger
        self._desk = Desk(self, say)
        self._recorded: Mark | None = None
        self._reports: dict[int, Report] = {}
        self._assessed = False
        self._saved_steps: int | None = None
        self._save_from = -math.inf
        self._told_unsavable = False
        self._stop_at = self._give_up_at = self._leave_at = math.inf
        self._gather_from: float | None = None
        self._ticked_at = math.inf
        if ledger and ledger.adopt(stamp):
            self.told_until = ledger.reached() or self.told_until
            say("other code began this run, so the nodes catch up from the start")
        for mark, meetings, events in ledger.cuts() if ledger else ():
            self._recorded = mark
            recorder.record(events, mark.time, meetings)
            self._desk.keep(events)
        self.clock = recorder.clock
        """What is due by this time has been announced, or is being announced again."""
        if ledger:
            times = (self.clock, ledger.fact("injected_at"), ledger.fact("reached"))
            self.clock = max(time for time in times if time is not None)
        self.muster.new_epoch(self._recorded.steps if self._recorded and settings.durable else 0)

    @property
    def partial(self) -> bool:
        """Whether the results stop short of the schedule's end."""
        done = self._recorded and self._recorded >= (self.end, self.timeline.steps)
        return self.failure is not None or not done or self.timeline.next_time <= self.end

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
        recorded, steps = self._recorded, self.timeline.steps
        played = recorded and recorded.time >= self.end and recorded.steps == steps
        return "idle" if played and self.conductor.has_played(self.clock) else "running"

    def inject(self, injection: Injection) -> None:
        if self._ledger:
            self._ledger.note(injected_at=injection.at)
        if self._folder:
            line = self._folder.add_injection(injection)
            if self._ledger:
                self._ledger.note_journal_line(line.encode())
        agents = self.roster.size
        self.plan.inject(injection)
        self.end = max(self.end, injection.end)
        self._assessed = False
        if injection.nodes:
            # The past is the same with or without nodes that met nobody, so repeating it with them
            # spares every router from growing its tables.
            self.recorder.tally.add_nodes(self.plan.joined_at())
            self._roll_back("nodes have joined", from_start=True)
            self.muster.start_agents(list(range(agents, self.roster.size)))
        else:
            self.timeline.inject(injection)

    def stop(self) -> None:
        """End the run at its present clock, once what was announced is done."""
        self.asked_to_stop = True
        if self.conductor is None and not self.roster.heard_at.keys() >= set(
            range(self.roster.size)
        ):
            self._finish()
        elif self._stop_at == math.inf:
            self._stop_at = self.clock

    def interrupt(self, wall: float) -> None:
        """Stop within moments, as on Ctrl-C; a second call ends at once."""
        self.asked_to_stop = True
        if self.conductor is None or self._give_up_at != math.inf:
            self.fail("interrupted")
            return
        if self.clock < self.end:
            self.failure = "interrupted"
        self.stop()
        self._give_up_at = wall + _DRAIN_SECONDS

    def fail(self, cause: str) -> None:
        if self.state != "ended":
            self.failure = self.failure or cause
        self._finish()

    def on_finding(self, finding: Finding | None) -> None:
        try:
            self.watchdog.on_finding(finding)
        except RunError as error:
            self.fail(str(error))

    def on_payload(self, topic: str, payload: bytes, wall: float) -> None:
        self.watchdog.has_heard = True
        try:
            if topic == topics.CONTROL:
                self._desk.on_command(payload, wall)
            elif topic == topics.DISCOVER:
                self.publish(topics.ALIVE, self.epoch.encode())
            elif topic != topics.ALIVE:
                super().on_payload(topic, payload, wall)
            elif payload != self.epoch.encode() and wall < (self._gather_from or 0):
                self.failure = topics.name_taken(self.fleet)
                self.finished = True
        except RunError as error:
            self.fail(str(error))

    def on_item(self, epoch: str, item: Item, wall: float) -> None:
        if self.state == "ended":
            return
        conductor = self.conductor
        if isinstance(item, Claim):
            if wall >= (self._gather_from or math.inf):
                self.muster.on_claim(item, wall, self._roll_back)
        elif not 0 <= getattr(item, "agent", 0) < self.roster.size:
            return
        elif isinstance(item, Failure) and (epoch == self.epoch or not item.fatal):
            self._on_failure(item)
        elif epoch != self.epoch:
            return
        elif isinstance(item, Answer):
            self._desk.on_answer(item)
        elif isinstance(item, Pulse):
            self.roster.hear(item.agent, wall)
            if item.unsavable and not self._told_unsavable:
                self._told_unsavable = True
                self._say(f"the router has no checkpoints, since {item.unsavable}")
            if conductor:
                conductor.on_pulse(item)
                self._collect(conductor)
        elif conductor and isinstance(item, Done):
            conductor.dispatcher.note_done([item.step])
        elif conductor and conductor.cut and isinstance(item, Report):
            self._reports |= {item.agent: item} if item.cut == conductor.cut.number else {}
            self._collect(conductor)

    def on_tick(self, wall: float) -> None:
        if wall - self._ticked_at > _ABSENCE_SECONDS:
            self.watchdog.excuse(self.conductor, wall)
            self.pace.change()
        self._ticked_at = wall
        try:
            if wall > min(self._leave_at, self._give_up_at):
                self._finish()
            elif self.state != "ended":
                self.watchdog.check(self.conductor, self._reports, wall)
                if self.conductor or self._gather(wall):
                    self._conduct(wall)
        except RunError as error:
            self.stalled = isinstance(error, StalledError)
            self.fail(str(error))

    def while_offline(self, wall: float) -> None:
        if self._give_up_at != math.inf or self.state == "ended":
            self._finish()

    def _on_failure(self, failure: Failure) -> None:
        who = self.roster.describe(failure.agent)
        if failure.fatal:
            raise RunError(f"{who} failed: {failure.cause}")
        if self.muster.steps and not self.conductor:
            self._roll_back(f"{who} {failure.cause}", from_start=True)

    def _roll_back(self, cause: str, *, from_start: bool = False) -> None:
        steps = self.muster.steps
        if self.conductor and self._recorded and self.conductor.has_cut:
            steps = self._recorded.steps
        if from_start or not self.settings.durable:
            steps = 0
        self.muster.new_epoch(steps)
        self.conductor, self._reports, self._assessed = None, {}, False
        if self._recorded:
            where = f"the checkpoint at {self._recorded.time:,.1f} s" if steps else "the start"
            self._say(f"{cause}; the nodes catch up from {where}")

    def _gather(self, wall: float) -> bool:
        if self._gather_from is None:
            # Listen first for a running fleet of the same name, whose agents we would disturb.
            self._gather_from = wall + (_NAME_CHECK_SECONDS if self.settings.fleet else 0)
            self.publish(topics.DISCOVER, b"")
            if self._recorded:
                self.roster.expect_all(wall)
        if wall < self._gather_from:
            return False
        if self.roster.missing:
            self.muster.call(wall)
            return False
        self._say(f"all {self.roster.size} agents are ready")
        self.timeline = self.plan.timeline()
        self.timeline.skip(self.muster.steps)
        batch = self.settings.batch_steps or max(1000, 10 * len(self.plan.briefings))
        self.conductor = Conductor(self.timeline, self._recorded, self.roster, batch, self.send)
        self.pace.change()
        return True

    def _conduct(self, wall: float) -> None:
        assert self.conductor
        conductor, keep_alive = self.conductor, self.settings.keep_alive
        paced = self.pace.speed != math.inf
        limit = min(self._stop_at, math.inf if keep_alive and paced else self.end)
        horizon = max(self.clock, min(limit, self.pace.allows(self.clock, wall)))
        explain = self.recorder.explains or self._desk.followed or keep_alive or paced
        conductor.announce(horizon, wall, paced=paced and horizon < limit, explain=explain)
        self.clock = max(
            self.clock, conductor.announced.time if conductor.announced else self.clock
        )
        at_limit = conductor.has_played(max(limit, self.clock))
        if at_limit and conductor.all_recorded and (self._stop_at != math.inf or not keep_alive):
            if self._assessed or not (destinations := self.plan.destinations_to_assess()):
                # Whoever follows the log gets a moment to fetch its last lines.
                self._leave_at = wall + _LINGER_SECONDS * self._desk.has_follower(wall)
                self.send(topics.ALL_AGENTS, Bye(complete=not self.partial))
                return
            self._assessed = True
            conductor.ask_for_decisions(destinations)
        elif keep_alive and self._saved_steps != self.timeline.steps and self.state == "idle":
            self._save_so_far(wall)
        if conductor.all_recorded and not conductor.dispatcher.under_way:
            self.muster.note_progress()
        conductor.poll(wall, hurry=at_limit and not conductor.all_recorded)

    def _save_so_far(self, wall: float) -> None:
        if wall < self._save_from:
            return
        self._save_from = wall + len(self.recorder.tally.fates) / _MESSAGES_SAVED_PER_SECOND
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
        if self._ledger:
            self._ledger.add_cut(cut.mark, conductor.cut_meetings, events)
        conductor.confirm_cut()
        self._recorded = cut.mark
        self.muster.note_progress()
        self.recorder.decisions = [d for report in reports for d in report.decisions]
        self.recorder.record(events, cut.mark.time, conductor.cut_meetings)
        self._desk.keep(events)

    def _finish(self) -> None:
        if not self.finished:
            self.finished = True
            mark, injections = self._recorded, self.plan.injections
            if self.partial and (not mark or any(i.at == mark.time for i in injections)):
                self.recorder.stopped_steps = mark.steps if mark else 0
            failed = self.failure and not self.asked_to_stop
            cause = f"the run could not finish: {self.failure}" if failed else None
            self.send(topics.ALL_AGENTS, Bye(cause, complete=not self.partial))
