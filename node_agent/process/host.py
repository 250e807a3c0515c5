"""Keeps an agent's nodes in the run's order, whatever order their frames arrive in."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator

from dtn_wire import topics
from dtn_wire.frames import Frame, Hello, Open, Start, StepToken, Transfer, add_wake_ups
from dtn_wire.protocol import (
    BROKER,
    Answer,
    Assignment,
    CheckpointRequest,
    Done,
    EventReport,
    Heartbeat,
    HeartbeatReply,
    Item,
    Query,
    RunPosition,
    ScheduledInput,
    StepBatch,
)
from dtn_wire.values import Bundle, Decisions, Event
from node_agent.core.node import Node
from node_agent.core.timed.wake_ups import pass_on
from node_agent.process.checkpoints import Checkpoints
from node_agent.process.inspection import describe
from node_agent.process.node_log import NodeLog


class Host:
    """Holds a frame back until its node has its input and the steps before it have ended."""

    def __init__(
        self,
        assignment: Assignment,
        nodes: dict[int, Node],
        checkpoints: Checkpoints,
        send: Callable[[str, Item], None],
        log: NodeLog | None,
    ) -> None:
        self.agent = assignment.agent
        self.nodes = nodes
        self._nodes_per_agent = assignment.nodes_per_agent
        self._checkpoints = checkpoints
        self._send = send
        self._log = log
        if log:
            log.note(self._bundles_in_use())
        self._batches = 0
        self._early_batches: dict[int, StepBatch] = {}
        self._report: EventReport | None = None
        self._frames = 0
        self._settled = assignment.steps
        self._done: dict[int, Done] = {}
        self._finished: list[Done] = []
        self._scheduled: dict[tuple[int, int], ScheduledInput] = {}
        """By step and node, as is `_held`."""
        self._held: dict[tuple[int, int], Frame] = {}
        self._waiting_for: dict[int, list[tuple[int, int]]] = {}
        """By step, the held frames that wait for it to end."""
        self._ready: deque[Frame] = deque()
        self._handled = dict.fromkeys(self.nodes, (-1, 0))
        self._last_sent: dict[int, Frame] = {}
        self._events: list[Event] = []

    def on_frame(self, frame: Frame) -> None:
        if frame.to in self.nodes:
            self._ready.append(frame)
            self._work()

    def on_batch(self, batch: StepBatch) -> None:
        if batch.number >= self._batches:
            self._early_batches[batch.number] = batch
        while self._batches in self._early_batches:
            self._take_batch(self._early_batches.pop(self._batches))
            self._batches += 1
        self._work()

    def _take_batch(self, batch: StepBatch) -> None:
        for scheduled in batch.inputs:
            step, node, wake = scheduled.step, scheduled.input.node, scheduled.wake
            self._scheduled[step, node] = scheduled
            if wake is not None:
                token = StepToken(step, scheduled.time, [], wake, batch.checkpoint, batch.explain)
                if scheduled.wake_ups:
                    token.time, token.wake_ups = -math.inf, scheduled.wake_ups
                self._ready.append(Open(node, token))
            else:
                self._release((step, node))

    def on_done(self, done: Done) -> None:
        self._note_done(done)
        self._work()

    def on_heartbeat(self, heartbeat: Heartbeat, pieces: int) -> HeartbeatReply:
        """`pieces` is how many this process has received."""
        if heartbeat.settled > self._settled:
            self._settled = settled = heartbeat.settled
            for step in [step for step in self._waiting_for if step < settled]:
                self._note_done(Done(step))
            self._work()
            self._done = {step: done for step, done in self._done.items() if step >= settled}
            self._finished = [done for done in self._finished if done.step >= settled]
        if heartbeat.stalled:
            for frame in self._last_sent.values():
                if frame.token.step >= self._settled:
                    self._send(topics.agent(frame.to // self._nodes_per_agent), frame)
        nothing_for = None
        if request := heartbeat.request:
            report = self._report_for(request, heartbeat.recorded)
            if report.events or report.decisions or report.busy_until >= request.position.time:
                self._send(topics.RECORDER, report)
            else:
                nothing_for = request.number
        ticks = (tick + 1 for step, tick in self._handled.values() if step == self._settled)
        return HeartbeatReply(
            self.agent,
            heartbeat.number,
            self._batches,
            self._frames,
            (self._settled, max(ticks, default=0)),
            pieces,
            list(self._finished),
            nothing_for,
            self._checkpoints.unsavable,
        )

    def _report_for(self, request: CheckpointRequest, recorded: RunPosition | None) -> EventReport:
        """Heartbeats ask until the report is in, and a large one must not be made each time."""
        if self._report is None or self._report.request != request.number:
            self._checkpoints.commit(request.position.steps, recorded.steps if recorded else 0)
            events = self._events_between(recorded, request.position)
            if log := self._log:
                untold = events[_count_before(events, log.told) :] if log.told else events
                log.tell(untold, request.position, self._serials_in_use())
            self._report = EventReport(self.agent, request.number, events)
            self._report.busy_until = max(node.busy_until for node in self.nodes.values())
            if request.decisions_for:
                self._report.decisions = self._decisions(request.decisions_for)
        return self._report

    def _serials_in_use(self) -> Iterator[int]:
        yield from (event.serial for event in self._events)
        yield from (bundle.serial for bundle in self._bundles_in_use())

    def _bundles_in_use(self) -> Iterator[Bundle]:
        for node in self.nodes.values():
            yield from node.store.buffer.bundles.values()
            yield from node.in_transit()

    def on_query(self, query: Query) -> None:
        state = describe(self.nodes[query.node], query.clock) if query.node in self.nodes else {}
        decisions = self._decisions(query.destinations) if query.destinations else []
        self._send(topics.RECORDER, Answer(self.agent, query.number, state, decisions))

    def _decisions(self, destinations: list[int]) -> list[Decisions]:
        return [d for node in self.nodes.values() if (d := node.router.decisions(destinations))]

    def _events_between(self, recorded: RunPosition | None, position: RunPosition) -> list[Event]:
        events = self._events
        for node in self.nodes.values():
            events += node.take_events(position.time)
        events.sort(key=lambda event: event[:3])
        if recorded:
            del events[: _count_before(events, recorded)]
        return events[: _count_before(events, position)]

    def _note_done(self, done: Done) -> None:
        self._done.setdefault(done.step, done)
        for key in self._waiting_for.pop(done.step, ()):
            self._release(key)

    def _release(self, key: tuple[int, int]) -> None:
        if frame := self._held.pop(key, None):
            self._ready.append(frame)

    def _work(self) -> None:
        while self._ready:
            frame = self._ready.popleft()
            token, node = frame.token, self.nodes[frame.to]
            position = (token.step, token.tick)
            if position <= self._handled[frame.to] or not self._admit(frame, node):
                continue
            self._handled[frame.to] = position
            self._frames += 1
            if node.store.step < token.checkpoint:
                self._checkpoints.keep_before(token.checkpoint, node)
            node.store.explains = token.explain
            if self._log:
                self._log.note(node.input.creates if node.input else ())
                self._log.note(frame.bundles if isinstance(frame, Transfer) else ())
                self._log.note([frame.bundle] if isinstance(frame, Start) else ())
            starts_timed_step = token.wake_ups is not None and token.tick == 0
            following = self._first_frame(token) if starts_timed_step else node.handle(frame)
            if following is None:
                self._finish(token)
            elif following.to in self.nodes:
                self._ready.appendleft(following)
            else:
                # A node sends nothing more until this frame has been handled, so it is the only
                # one of its frames that can be missing.
                self._last_sent[frame.to] = following
                self._send(topics.agent(following.to // self._nodes_per_agent), following)

    def _admit(self, frame: Frame, node: Node) -> bool:
        """Give the node its input if it may start on this frame's step, or else hold the frame."""
        token, step = frame.token, frame.token.step
        if token.wake_ups is None:
            # Other frames come after a step's opening round, in which all waiting was done.
            has_input = type(frame) is Hello or type(frame) is Open
        else:
            has_input = token.tick == 0 or frame.to in token.wake_ups.with_inputs
        if not has_input or step == self._handled[frame.to][0]:
            return True
        key = (step, node.number)
        if scheduled := self._scheduled.get(key):
            open_steps = [s for s in scheduled.after if s >= self._settled and s not in self._done]
            if not open_steps:
                self._begin(self._scheduled.pop(key), node)
                return True
            if key not in self._held:
                self._waiting_for.setdefault(open_steps[0], []).append(key)
        self._held[key] = frame
        return False

    def _begin(self, scheduled: ScheduledInput, node: Node) -> None:
        node.input = scheduled.input
        if wake_ups := scheduled.wake_ups:
            node.input = scheduled.input if wake_ups.with_inputs else None
            for step, nodes in zip(scheduled.after, scheduled.nodes_after or (), strict=True):
                done = self._done.get(step)
                add_wake_ups(wake_ups, nodes, done.wake_ups if done else None)

    def _first_frame(self, token: StepToken) -> Frame | None:
        token.tick += 1
        return pass_on(token)

    def _finish(self, token: StepToken) -> None:
        done = Done(token.step, token.wake_ups.later if token.wake_ups else None)
        self._finished.append(done)
        self._note_done(done)
        for agent in token.wake:
            if agent != self.agent:
                self._send(topics.BROKER if agent == BROKER else topics.agent(agent), done)


def _count_before(events: list[Event], position: RunPosition) -> int:
    return bisect_left(events, position, key=lambda event: RunPosition(event.time, event.step))
