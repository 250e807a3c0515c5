"""One epoch: announcing steps, keeping track of what has ended, and taking checkpoints."""

import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from contact_broker.service.dispatch import Dispatcher
from contact_broker.service.standstill import Standstill
from contact_broker.service.timed_dispatch import TimedDispatcher
from contact_broker.timeline.steps import Timeline
from contact_broker.timeline.timed_steps import TimedTimeline
from dtn_wire import topics
from dtn_wire.protocol import (
    CheckpointRequest,
    EventReport,
    Heartbeat,
    HeartbeatReply,
    Item,
    RunPosition,
)
from dtn_wire.values import Decisions, Event

_HEARTBEAT_SECONDS = 0.4
_UNPACED_HEARTBEAT_SECONDS = 0.8
"""At full speed nobody follows each step, and a heartbeat costs a message from every agent."""
_HURRIED_HEARTBEAT_SECONDS = 0.02
_HURRIED_HEARTBEATS = 20
"""After a loss, more are likely: this many heartbeats follow each other quickly."""
_STUCK_SECONDS = 2.0
"""How long the oldest step may stand still, while others go on, before frames are sent again."""
_FIRST_BATCH = 100
"""Batches start small, so that a fleet that keeps crashing still reaches checkpoints."""
_BATCHES_UNDER_WAY = 2
_BATCHES_UNRECORDED = 8


class Urgency(Enum):
    """How soon what has been announced must be recorded."""

    FULL_SPEED = auto()
    """Nobody follows each step, so checkpoints come with the batches."""
    PACED = auto()
    AWAITED = auto()
    """The run is paced, and an application waits for a delivery."""
    AT_ONCE = auto()
    """In lockstep, nothing goes on until it is recorded."""


_CHECKPOINT_SECONDS = {Urgency.PACED: _HEARTBEAT_SECONDS, Urgency.AWAITED: 0.08}


class Checkpoint(NamedTuple):
    position: RunPosition
    meetings: int
    events: list[Event]
    """Since the checkpoint before."""
    decisions: list[Decisions]
    busy_until: float
    """Some transfer is on the way until this time."""


class _Declared(NamedTuple):
    position: RunPosition
    meetings: int
    after: int
    """So many of the dispatcher's steps must have ended before it is requested."""
    decisions_for: list[int] | None


class EpochCoordinator:
    """Runs one epoch of a fleet whose agents are all there. It does no I/O.

    Now and then it declares a checkpoint at the end of what it has announced. When all steps before
    one have ended, it requests it: agents save their nodes there, and report their events.
    """

    def __init__(
        self,
        timeline: Timeline,
        recorded: RunPosition | None,
        nodes: int,
        nodes_per_agent: int,
        batch_steps: int,
        send: Callable[[str, Item], None],
    ) -> None:
        """The timeline may stand before what is `recorded`; those steps are then only repeated."""
        self.announced: RunPosition | None = None
        self.recorded = recorded
        self.dispatcher = (
            TimedDispatcher(timeline, nodes, nodes_per_agent, send)
            if isinstance(timeline, TimedTimeline)
            else Dispatcher(timeline, nodes, nodes_per_agent, send)
        )
        self.request: CheckpointRequest | None = None
        self.reports: dict[int, EventReport] = {}
        """By agent, the answers to that request so far."""
        self.has_checkpoint = False
        """Whether the agents have saved the checkpoint that is `recorded` in this epoch."""
        self.oldest_step = Standstill()
        self._timeline = timeline
        self._agents = -(-nodes // nodes_per_agent)
        self._batch_steps = batch_steps
        self._send = send
        self._checkpoints: deque[_Declared] = deque()
        """Those that are not yet requested."""
        self._explain = False
        self._checkpoint = recorded
        self._first_step = self._checkpoint_steps = timeline.steps
        self._checkpoint_wall = -math.inf
        self._requests = self._requested_meetings = 0
        self._heartbeats = 0
        self._urgency = Urgency.PACED
        self._heartbeat_at = -math.inf
        self._answered: set[int] = set()
        self._frames: dict[int, int] = {}
        self._pieces: dict[int, int] = {}
        self._oldest = (-1, 0)
        self._progress = (-1, -1, -1)
        self._hurry = 0

    def has_played(self, time: float) -> bool:
        """Tell whether all that is due by a time has been announced and has ended."""
        if self.announced is None or self.announced.time < time:
            return False
        return not self.dispatcher.under_way and self._timeline.next_time > time

    @property
    def all_recorded(self) -> bool:
        return self.request is None and not self._checkpoints and self.recorded == self.announced

    def announce(self, horizon: float, wall: float, urgency: Urgency, *, explain: bool) -> None:
        """Announce what is due by the horizon, as far as the agents' backlog allows."""
        timeline, batch = self._timeline, self._batch_steps
        self._explain, self._urgency = explain, urgency
        while self.announced != (horizon, timeline.steps) or timeline.next_time <= horizon:
            unrecorded = timeline.steps - (self.recorded.steps if self.recorded else 0)
            backlog = self.dispatcher.under_way
            if backlog >= _BATCHES_UNDER_WAY * batch or unrecorded >= _BATCHES_UNRECORDED * batch:
                break
            steps = min(batch, max(_FIRST_BATCH, (timeline.steps - self._first_step) // 2))
            reached = self.dispatcher.announce(
                horizon, steps, self._heartbeats, self._checkpoint_steps, explain=explain
            )
            self.announced = RunPosition(reached, timeline.steps)
            if timeline.steps - self._checkpoint_steps >= steps:
                self._declare_checkpoint(wall)
        seconds = _CHECKPOINT_SECONDS.get(urgency, 0.0)
        if urgency is Urgency.AWAITED and self._is_quiet():
            seconds = _HEARTBEAT_SECONDS
        if wall - self._checkpoint_wall >= seconds:
            self._declare_checkpoint(wall)

    def _is_quiet(self) -> bool:
        """Tell whether nothing can have been delivered since the last checkpoint."""
        has_timers = isinstance(self._timeline, TimedTimeline)
        return not has_timers and self._timeline.steps == self._checkpoint_steps

    def _declare_checkpoint(self, wall: float) -> None:
        position = self.announced
        if position and (self._checkpoint is None or position > self._checkpoint):
            self._checkpoint = position
            self._checkpoint_steps, self._checkpoint_wall = position.steps, wall
            self._declare(position, -math.inf, None)

    def _declare(self, at: RunPosition, overrun: float, decisions_for: list[int] | None) -> None:
        dispatcher = self.dispatcher
        dispatcher.settle(at.time, overrun, self._heartbeats, at.steps, explain=self._explain)
        meetings = self._timeline.meetings
        self._checkpoints.append(_Declared(at, meetings, dispatcher.steps, decisions_for))

    def on_reply(self, reply: HeartbeatReply) -> None:
        self.dispatcher.confirm_batches(reply.agent, reply.batches, reply.heartbeat)
        self.dispatcher.note_done(reply.finished)
        self._frames[reply.agent] = max(reply.frames, self._frames.get(reply.agent, 0))
        self._pieces[reply.agent] = max(reply.pieces, self._pieces.get(reply.agent, 0))
        self._oldest = max(self._oldest, reply.oldest)
        if reply.heartbeat == self._heartbeats:
            self._answered.add(reply.agent)
        if self.request and reply.nothing_for == self.request.number:
            self.on_report(EventReport(reply.agent, self.request.number, []))

    def on_report(self, report: EventReport) -> None:
        if self.request and report.request == self.request.number:
            self.reports[report.agent] = report

    def ask_for_decisions(self, destinations: list[int]) -> None:
        """Request the recorded checkpoint once more, with the nodes' decisions."""
        assert self.recorded
        self._declare(self.recorded, -math.inf, destinations)

    def look_ahead(self, overrun: float) -> None:
        """Request it once more, when the nodes have played on while anything is on the way."""
        assert self.recorded
        self._declare(self.recorded, overrun, None)

    def take_checkpoint(self) -> Checkpoint | None:
        """Return the one that was requested, once every agent has reported. It must be recorded."""
        if self.request is None or len(self.reports) < self._agents:
            return None
        reports = [self.reports.pop(agent) for agent in sorted(self.reports)]
        self.recorded, self.request, self.has_checkpoint = self.request.position, None, True
        events = [event for report in reports for event in report.events]
        decisions = [own for report in reports for own in report.decisions]
        busy_until = max(report.busy_until for report in reports)
        return Checkpoint(self.recorded, self._requested_meetings, events, decisions, busy_until)

    def heartbeat(self, wall: float, *, hurry: bool) -> None:
        """Send a heartbeat if one is due."""
        settled = self.dispatcher.settled
        backlog = self._timeline.steps - self.dispatcher.under_way
        backlog -= self.recorded.steps if self.recorded else 0
        hurry = hurry or self._hurry > 0 or backlog >= _BATCHES_UNRECORDED // 2 * self._batch_steps
        # The sooner an epoch has a checkpoint, the less a fleet that keeps crashing repeats.
        ripe = self.request is not None or any(it.after <= settled for it in self._checkpoints)
        hurry |= ripe and (not self.has_checkpoint or self._urgency is Urgency.AWAITED)
        all_answered = len(self._answered) == self._agents
        is_at_once = self._urgency is Urgency.AT_ONCE
        is_unpaced = self._urgency is Urgency.FULL_SPEED
        period = _UNPACED_HEARTBEAT_SECONDS if is_unpaced else _HEARTBEAT_SECONDS
        if is_at_once and ripe and self.request is None:
            period = 0.0
        elif hurry:
            period = _HURRIED_HEARTBEAT_SECONDS if all_answered else _HEARTBEAT_SECONDS / 2
        elif is_at_once:
            period = _HEARTBEAT_SECONDS / 2
        if wall - self._heartbeat_at < period:
            return
        pieces, under_way = sum(self._pieces.values()), self.dispatcher.under_way > 0
        self.oldest_step.note((settled, self._oldest, pieces) if under_way else None, wall)
        progress = (sum(self._frames.values()), settled, pieces)
        stalled = progress == self._progress and under_way
        stalled |= self.oldest_step.seconds(wall) > _STUCK_SECONDS
        self._hurry = _HURRIED_HEARTBEATS if stalled else max(0, self._hurry - 1)
        self._progress = progress
        if self.request is None:
            while self._checkpoints and self._checkpoints[0].after <= settled:
                self._request_checkpoint(self._checkpoints.popleft())
        self._heartbeats += 1
        self._heartbeat_at = wall
        self._answered.clear()
        heartbeat = Heartbeat(self._heartbeats, settled, self.recorded, self.request, stalled)
        self._send(topics.ALL_AGENTS, heartbeat)

    def _request_checkpoint(self, declared: _Declared) -> None:
        self._requests += 1
        self.request = CheckpointRequest(self._requests, declared.position, declared.decisions_for)
        self._requested_meetings, self.reports = declared.meetings, {}
