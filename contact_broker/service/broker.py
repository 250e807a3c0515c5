"""The contact broker's state machine for one run: gather agents, play, record, end.

Every crash is mended in one way. The broker starts a new epoch, all nodes return to the last
recorded checkpoint, and the steps after it are announced again. Being deterministic, they come out
the same.
"""

import json
import math
import secrets
from collections.abc import Callable
from typing import Literal, Protocol

from contact_broker.schedule import input_limits
from contact_broker.schedule.injection import Injection
from contact_broker.service.applications.handler import Applications
from contact_broker.service.applications.inboxes import Inboxes
from contact_broker.service.epoch_coordinator import Checkpoint, EpochCoordinator, Urgency
from contact_broker.service.event_store import EventStore
from contact_broker.service.interfaces import EventSink, Playable
from contact_broker.service.membership import Membership
from contact_broker.service.narrator import Narrator
from contact_broker.service.recent_events import RecentEvents
from contact_broker.service.replies import RefusalError, Reply
from contact_broker.service.roll_call import RollCall
from contact_broker.service.run_out import RunOut
from contact_broker.service.settings import Settings
from contact_broker.service.watchdog import Watchdog
from contact_broker.timeline.edits import Edits
from contact_broker.timeline.pace import Pace
from dtn_wire import protocol, topics
from dtn_wire.endpoint import Endpoint, Finding
from dtn_wire.errors import RunError, StalledError
from dtn_wire.protocol import Answer, Bye, Failure, Item, RunPosition
from dtn_wire.values import Event

State = Literal["waiting", "running", "paused", "idle", "stopping", "ended"]

INTERRUPTED = "interrupted"

_NAME_CHECK_SECONDS = 0.5
_DRAIN_SECONDS = 5.0
_LINGER_SECONDS = 1.5
_DISMISSAL_SECONDS = 0.3
_ABSENCE_SECONDS = 2.0
_LOOK_AHEAD_SECONDS = 1.0
_STAYS_UP = "the schedule has been played; the fleet stays up for injections until `stop`"


class Control(Protocol):
    def on_command(self, payload: bytes, wall: float) -> None: ...

    def on_answer(self, answer: Answer) -> None: ...

    def on_tick(self) -> None: ...

    def on_played(self) -> None:
        """The schedule is over, and the fleet stays up."""


class Broker(Endpoint):
    control: Control
    """Set this to a `ControlHandler`, which steers the broker for its users."""
    applications: Applications
    """Set this too."""
    tick_seconds = 0.02
    largest_payload = input_limits.COMMAND_BYTES

    def __init__(
        self,
        setup: Playable,
        sink: EventSink,
        stamp: str,
        settings: Settings,
        say: Callable[[str], None],
        event_store: EventStore | None = None,
    ) -> None:
        """Carry on from the event store's last checkpoint, if that has this `stamp`."""
        super().__init__(topics.BROKER)
        self.patience = settings.patience
        self.run_id: str = event_store.fact("run") if event_store else secrets.token_hex(4)
        self.fleet = settings.fleet or f"run-{secrets.token_hex(4)}"
        self.subscriptions |= {topics.RECORDER, topics.CONTROL, topics.DISCOVER, topics.ALIVE}
        self.setup, self.sink, self.settings = setup, sink, settings
        self.recent_events = RecentEvents(sink)
        self.narrator = Narrator(setup.listing, self.recent_events, say)
        self.inboxes = Inboxes(setup.all_messages(), event_store)
        self.timeline = setup.timeline()
        self.end = setup.last_time
        self.membership = Membership(self, self.run_id, stamp, setup, settings, self.say)
        self.watchdog = Watchdog(self, self.membership, self.say)
        self.roll_call = RollCall(self.membership, self.say)
        self.pace = Pace(settings.speed)
        self.coordinator: EpochCoordinator | None = None
        """None while agents are being gathered."""
        self.failure: str | None = None
        self.stalled = False
        """Whether it failed for want of something that never came."""
        self.asked_to_stop = False
        self.told_until = -math.inf
        """Events up to here are recorded again, but the log has already told of them."""
        self._event_store = event_store
        self._recorded: RunPosition | None = None
        self._run_out = RunOut(applies=setup.runs_out)
        self._assessed = False
        self._saved_steps: int | None = None
        self._told_unsavable = self._told_unreachable = False
        self._stop_at = self._give_up_at = self._leave_at = math.inf
        self._gather_from: float | None = None
        self._ticked_at = math.inf
        if event_store and event_store.adopt(stamp):
            self.told_until = event_store.reached() or self.told_until
            say("other code began this run, so the nodes catch up from the start")
        for position, meetings, events in event_store.checkpoints() if event_store else ():
            self._recorded = position
            self.narrator.follow_faults(position.time, math.inf)
            self._pass_on(events, position.time, meetings)
        self.clock = sink.clock
        """What is due by this time has been announced, or is being announced again."""
        if event_store:
            times = (self.clock, event_store.fact("injected_at"), event_store.fact("reached"))
            self.clock = max(time for time in times if time is not None)
        self.membership.new_epoch(self.recorded_steps if settings.durable else 0)

    def say(self, text: str) -> None:
        self.narrator.say(self.clock, text)

    def reply(self, request_id: str | None, reply: Reply) -> None:
        """Other programs know nothing of pieces, so each of their replies stays one JSON object."""
        payload = json.dumps({"id": request_id} | reply).encode()
        self.publish(
            topics.reply(request_id), payload, whole=not topics.is_of_own_client(request_id)
        )

    def not_yet(self) -> RefusalError:
        causes = [f"the fleet still waits for {self.membership.missing} agents"]
        causes += [agent["text"] for agent in self.roll_call.silent_agents()[:3]]
        return RefusalError("; ".join(causes), retry=True)

    def check_steerable(self) -> None:
        if self.state == "waiting":
            raise self.not_yet()
        if self.state in ("stopping", "ended"):
            raise RefusalError("the run is ending", ended=True)

    @property
    def settled(self) -> float:
        return self.sink.clock

    @property
    def is_settled(self) -> bool:
        coordinator = self.coordinator
        return bool(coordinator and coordinator.has_played(self.clock) and coordinator.all_recorded)

    @property
    def partial(self) -> bool:
        """Whether the results stop short of the schedule's end."""
        done = self._recorded and self._recorded >= (self.end, self.timeline.steps)
        done = done and not self._is_on_the_way
        return self.failure is not None or not done or self.timeline.next_time <= self.end

    @property
    def _is_on_the_way(self) -> bool:
        return self._run_out.is_on_the_way(self.sink.clock)

    @property
    def _waits_for_applications(self) -> bool:
        lockstep = self.applications.lockstep
        return lockstep is not None and not lockstep.is_over

    @property
    def recorded_steps(self) -> int:
        return self._recorded.steps if self._recorded else 0

    @property
    def state(self) -> State:
        if self.finished or self._leave_at != math.inf:
            return "ended"
        if self._stop_at != math.inf:
            return "stopping"
        if self.coordinator is None:
            return "waiting"
        if self.pace.paused:
            return "paused"
        recorded, steps = self._recorded, self.timeline.steps
        played = recorded and recorded.time >= self.end and recorded.steps == steps
        played = played and not self._is_on_the_way and not self._waits_for_applications
        return "idle" if played and self.coordinator.has_played(self.clock) else "running"

    def inject(self, injection: Injection) -> None:
        if self._event_store:
            self._event_store.note(injected_at=injection.at)
        if (line := self.sink.add_injection(injection)) and self._event_store:
            self._event_store.note_journal_line(line)
        agents = self.membership.size
        self.setup.inject(injection)
        self.applications.note_injection(injection)
        if injection.is_edit:
            # It may take back what had moved the end out.
            self.end = self.setup.natural_end
        else:
            self.end = max(self.end, Edits([injection]).end)
        self._assessed = False
        if injection.nodes:
            # The past is the same with or without nodes that met nobody, so repeating it with them
            # spares every router from growing its tables.
            self._roll_back("nodes have joined", from_start=True)
            self.membership.start_agents(list(range(agents, self.membership.size)))
        elif self._run_out.played_until > injection.at:
            self._roll_back("an injection came while the last transfers were played ahead")
        else:
            self.timeline.inject(injection)
            self._run_out.start_again()

    def stop(self) -> None:
        """End the run at its present clock, once what was announced is done."""
        self.asked_to_stop = True
        if self.coordinator is None and self.membership.has_vacancy:
            self._finish()
        elif self._stop_at == math.inf:
            self._stop_at = self.clock

    def interrupt(self, wall: float) -> None:
        """Stop within moments, as on Ctrl-C; a second call ends at once."""
        self.asked_to_stop = True
        if self.coordinator is None or self._give_up_at != math.inf:
            self.fail(INTERRUPTED)
            return
        if self.clock < self.end or self._is_on_the_way:
            self.failure = INTERRUPTED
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
                self.control.on_command(payload, wall)
                self._play_in_lockstep(wall)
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
        coordinator = self.coordinator
        if isinstance(item, protocol.Register):
            if wall >= (self._gather_from or math.inf):
                self.membership.on_register(item, wall, self._roll_back)
        elif not 0 <= getattr(item, "agent", 0) < self.membership.size:
            return
        elif isinstance(item, Failure) and (epoch == self.epoch or not item.fatal):
            self._on_failure(item)
        elif epoch != self.epoch:
            return
        elif isinstance(item, Answer):
            self.control.on_answer(item)
        elif isinstance(item, protocol.HeartbeatReply):
            self._on_reply(item, wall)
        elif coordinator and isinstance(item, protocol.Done):
            coordinator.dispatcher.note_done([item])
        elif coordinator and isinstance(item, protocol.EventReport):
            coordinator.on_report(item)
        if checkpoint := coordinator and coordinator.take_checkpoint():
            self._record(checkpoint)
        if checkpoint or isinstance(item, protocol.Done):
            self._play_in_lockstep(wall)

    def _play_in_lockstep(self, wall: float) -> None:
        """An application waits for each step of the way, so none may wait for the next tick."""
        if self.applications.lockstep and self.coordinator and self.state != "ended":
            self._play(wall)

    def _on_reply(self, reply: protocol.HeartbeatReply, wall: float) -> None:
        self.membership.hear(reply.agent, wall)
        if reply.unsavable and not self._told_unsavable:
            self._told_unsavable = True
            self.say(f"the router has no checkpoints, since {reply.unsavable}")
        if reply.unreachable and not self._told_unreachable:
            self._told_unreachable = True
            self.say(f"{self.membership.describe(reply.agent)} {reply.unreachable}")
        if self.coordinator:
            self.coordinator.on_reply(reply)
            if reply.lacks_directory:
                self.membership.send_directory(wall)

    def on_tick(self, wall: float) -> None:
        if wall - self._ticked_at > _ABSENCE_SECONDS:
            self.watchdog.excuse(self.coordinator, wall)
            self.applications.excuse(wall)
            self.pace.change()
        self._ticked_at = wall
        try:
            self.control.on_tick()
            may_leave = wall > self._leave_at and not self.applications.is_draining(wall)
            if may_leave and self.applications.attachments:
                # What is published just before a connection closes may be lost.
                self.applications.dismiss(None)
                self._leave_at = wall + _DISMISSAL_SECONDS
            elif may_leave or wall > self._give_up_at:
                self._finish()
            elif self.state != "ended":
                self.roll_call.check(wall)
                self.watchdog.check(self.coordinator, wall)
                if self.coordinator or self._gather(wall):
                    self.applications.check(wall)
                    self._play(wall)
        except RunError as error:
            self.stalled = isinstance(error, StalledError)
            self.fail(str(error))

    def while_offline(self, wall: float) -> None:
        if self._give_up_at != math.inf or self.state == "ended":
            self._finish()

    def _on_failure(self, failure: Failure) -> None:
        who = self.membership.describe(failure.agent)
        if failure.fatal:
            raise RunError(f"{who} failed: {failure.cause}")
        if self.membership.steps and not self.coordinator:
            self._roll_back(f"{who} {failure.cause}", from_start=True)

    def _roll_back(self, cause: str, *, from_start: bool = False) -> None:
        steps = self.membership.steps
        if self.coordinator and self._recorded and self.coordinator.has_checkpoint:
            steps = self._recorded.steps
        if from_start or not self.settings.durable:
            steps = 0
        self.membership.new_epoch(steps)
        self.coordinator, self._assessed = None, False
        self._run_out.start_again()
        if self._recorded:
            where = f"the checkpoint at {self._recorded.time:,.1f} s" if steps else "the start"
            self.say(f"{cause}; the nodes catch up from {where}")

    def _gather(self, wall: float) -> bool:
        if self._gather_from is None:
            # Listen first for a running fleet of the same name, whose agents we would disturb.
            self._gather_from = wall + (_NAME_CHECK_SECONDS if self.settings.fleet else 0)
            self.publish(topics.DISCOVER, b"")
            if self._recorded:
                self.membership.expect_all(wall)
        if wall < self._gather_from:
            return False
        if self.membership.missing:
            self.membership.call(wall)
            return False
        self.say(f"all {self.membership.size} agents are ready")
        self.membership.send_directory(wall)
        self.timeline = self.setup.timeline()
        self.timeline.skip(self.membership.steps)
        nodes, settings = self.membership.nodes, self.settings
        batch = settings.batch_steps or max(1000, 10 * nodes)
        self.coordinator = EpochCoordinator(
            self.timeline, self._recorded, nodes, settings.nodes_per_agent, batch, self.send
        )
        self.pace.change()
        self.applications.excuse(wall)
        return True

    def _play(self, wall: float) -> None:
        assert self.coordinator
        coordinator, keep_alive = self.coordinator, self.settings.keep_alive
        paced = self.pace.speed != math.inf
        limit = min(self._stop_at, math.inf if keep_alive and paced else self.end)
        is_stopping, lockstep = self._stop_at != math.inf, self.applications.lockstep
        due = self.pace.allows(self.clock, wall)
        if lockstep and not is_stopping:
            is_behind = not coordinator.announced or coordinator.announced.time < self.clock
            lockstep.play(self.clock if is_behind else due, runs_on=limit == math.inf)
            horizon = self.clock
        else:
            horizon = max(self.clock, min(limit, due))
        followed_until = self.recent_events.followed_until
        explain = self.sink.explains or followed_until > -math.inf or keep_alive or paced
        urgency = self._urgency(is_held_back=paced and horizon < limit)
        coordinator.announce(horizon, wall, urgency, explain=explain)
        if coordinator.announced:
            self.clock = max(self.clock, coordinator.announced.time)
        self.applications.serve()
        at_limit = coordinator.has_played(max(limit, self.clock))
        at_limit &= is_stopping or not self._waits_for_applications
        has_ended = at_limit and coordinator.all_recorded
        if has_ended and self._is_on_the_way and not is_stopping:
            due = self.pace.allows(self.clock, wall + _LOOK_AHEAD_SECONDS)
            self.end = max(
                self.end, self._run_out.next_end(coordinator, self.timeline.next_time, due)
            )
        elif has_ended and (is_stopping or not keep_alive):
            if self._assessed or not (destinations := self.setup.destinations_to_assess()):
                # Whoever follows the log gets a moment to fetch its last lines.
                self._leave_at = wall + _LINGER_SECONDS * (wall < followed_until)
                self.send(topics.ALL_AGENTS, Bye(complete=not self.partial))
                self.applications.end(wall)
                return
            self._assessed = True
            coordinator.ask_for_decisions(destinations)
        elif keep_alive and self._saved_steps != self.timeline.steps and self.state == "idle":
            self._save_so_far(wall)
        if has_ended and not lockstep and (timer := self.applications.next_timer(wall)) < math.inf:
            self.end = max(self.end, timer) if keep_alive and not is_stopping else self.end
        if coordinator.all_recorded and not coordinator.dispatcher.under_way:
            self.membership.note_progress()
        coordinator.heartbeat(wall, hurry=at_limit and not coordinator.all_recorded)

    def _urgency(self, *, is_held_back: bool) -> Urgency:
        """`is_held_back` tells whether the pace, and not the run's end, has set the horizon."""
        lockstep = self.applications.lockstep
        if lockstep and self._waits_for_applications and self._stop_at == math.inf:
            return Urgency.AT_ONCE if lockstep.wants_settling else Urgency.PACED
        if is_held_back:
            return Urgency.AWAITED if self.applications.expects_deliveries else Urgency.PACED
        return Urgency.FULL_SPEED

    def _save_so_far(self, wall: float) -> None:
        if self._saved_steps is None:
            self.say(_STAYS_UP)
            self.control.on_played()
        if self.sink.save_so_far(wall):
            self._saved_steps = self.timeline.steps

    def _record(self, checkpoint: Checkpoint) -> None:
        position, meetings, events, decisions, busy_until = checkpoint
        if self._event_store:
            self._event_store.add_checkpoint(position, meetings, events)
        self._recorded, self.sink.decisions = position, decisions
        self._run_out.note(busy_until)
        self.sink.busy_until = busy_until
        self.membership.note_progress()
        self.narrator.follow_faults(position.time, self.told_until)
        self._pass_on(events, position.time, meetings)
        self.applications.serve()

    def _pass_on(self, events: list[Event], time: float, meetings: int) -> None:
        self.sink.record(events, time, meetings)
        self.recent_events.add(events)
        if self.inboxes.messages:
            self.inboxes.deliver(
                self.sink.as_records(it for it in events if it.kind == "delivered")
            )

    def _finish(self) -> None:
        if not self.finished:
            self.finished = True
            position, injections = self._recorded, self.setup.injections
            if self.partial and (not position or any(i.at == position.time for i in injections)):
                self.sink.stopped_steps = position.steps if position else 0
            failed = self.failure and not self.asked_to_stop
            cause = f"the run could not finish: {self.failure}" if failed else None
            self.send(topics.ALL_AGENTS, Bye(cause, complete=not self.partial))
            self.applications.dismiss(cause)
