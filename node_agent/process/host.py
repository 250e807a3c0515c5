"""Keeps an agent's nodes in the run's order, whatever order their frames arrive in."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable

from dtn_wire import topics
from dtn_wire.frames import Baton, Frame, Hello, Open
from dtn_wire.protocol import (
    BROKER,
    Agenda,
    Answer,
    Cut,
    Done,
    Entry,
    Item,
    Mark,
    Poll,
    Pulse,
    Query,
    Report,
    Welcome,
)
from dtn_wire.values import Decisions, Event
from node_agent.core.inspection import describe
from node_agent.core.node import Node
from node_agent.process.checkpoints import Checkpoints


class Host:
    """Holds a frame back until its node has its cue and the steps before it have ended."""

    def __init__(
        self,
        welcome: Welcome,
        nodes: dict[int, Node],
        checkpoints: Checkpoints,
        send: Callable[[str, Item], None],
    ) -> None:
        self.agent = welcome.agent
        self.nodes = nodes
        self._nodes_per_agent = welcome.nodes_per_agent
        self._checkpoints = checkpoints
        self._send = send
        self._agendas = 0
        self._early_agendas: dict[int, Agenda] = {}
        self._report: Report | None = None
        self._frames = 0
        self._settled = welcome.steps
        self._done: set[int] = set()
        self._finished: list[int] = []
        self._entries: dict[tuple[int, int], Entry] = {}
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

    def on_agenda(self, agenda: Agenda) -> None:
        if agenda.number >= self._agendas:
            self._early_agendas[agenda.number] = agenda
        while self._agendas in self._early_agendas:
            self._take_agenda(self._early_agendas.pop(self._agendas))
            self._agendas += 1
        self._work()

    def _take_agenda(self, agenda: Agenda) -> None:
        for entry in agenda.entries:
            key = (entry.step, entry.cue.node)
            self._entries[key] = entry
            if entry.wake is not None:
                baton = Baton(
                    entry.step, entry.time, [], entry.wake, agenda.checkpoint, agenda.explain
                )
                self._ready.append(Open(entry.cue.node, baton))
            else:
                self._release(key)

    def on_done(self, step: int) -> None:
        self._note_done(step)
        self._work()

    def on_poll(self, poll: Poll, pieces: int) -> None:
        """`pieces` is how many this process has received."""
        if poll.settled > self._settled:
            self._settled = settled = poll.settled
            for step in [step for step in self._waiting_for if step < settled]:
                self._note_done(step)
            self._done = {step for step in self._done if step >= settled}
            self._finished = [step for step in self._finished if step >= settled]
            self._work()
        if poll.stalled:
            for frame in self._last_sent.values():
                if frame.baton.step >= self._settled:
                    self._send(topics.agent(frame.to // self._nodes_per_agent), frame)
        empty_cut = None
        if cut := poll.cut:
            report = self._report_for(cut, poll.recorded)
            if report.events or report.decisions:
                self._send(topics.RECORDER, report)
            else:
                empty_cut = cut.number
        ticks = (tick + 1 for step, tick in self._handled.values() if step == self._settled)
        pulse = Pulse(
            self.agent,
            poll.number,
            self._agendas,
            self._frames,
            (self._settled, max(ticks, default=0)),
            pieces,
            list(self._finished),
            empty_cut,
            self._checkpoints.unsavable,
        )
        self._send(topics.BROKER, pulse)

    def _report_for(self, cut: Cut, recorded: Mark | None) -> Report:
        """Polls ask until the report is in, and one that is large must not be made each time."""
        if self._report is None or self._report.cut != cut.number:
            self._checkpoints.commit(cut.mark.steps, recorded.steps if recorded else 0)
            self._report = Report(self.agent, cut.number, self._events_between(recorded, cut.mark))
            if cut.decisions_for:
                self._report.decisions = self._decisions(cut.decisions_for)
        return self._report

    def on_query(self, query: Query) -> None:
        state = describe(self.nodes[query.node], query.clock) if query.node in self.nodes else {}
        decisions = self._decisions(query.destinations) if query.destinations else []
        self._send(topics.RECORDER, Answer(self.agent, query.number, state, decisions))

    def _decisions(self, destinations: list[int]) -> list[Decisions]:
        return [d for node in self.nodes.values() if (d := node.router.decisions(destinations))]

    def _events_between(self, recorded: Mark | None, mark: Mark) -> list[Event]:
        events = self._events
        for node in self.nodes.values():
            events += node.custody.take_events(mark.time)
        events.sort(key=lambda event: event[:3])
        if recorded:
            del events[: _count_before(events, recorded)]
        return events[: _count_before(events, mark)]

    def _note_done(self, step: int) -> None:
        self._done.add(step)
        for key in self._waiting_for.pop(step, ()):
            self._release(key)

    def _release(self, key: tuple[int, int]) -> None:
        if frame := self._held.pop(key, None):
            self._ready.append(frame)

    def _work(self) -> None:
        while self._ready:
            frame = self._ready.popleft()
            baton, node = frame.baton, self.nodes[frame.to]
            position = (baton.step, baton.tick)
            if position <= self._handled[frame.to] or not self._admit(frame, node):
                continue
            self._handled[frame.to] = position
            self._frames += 1
            if node.custody.step < baton.checkpoint:
                self._checkpoints.keep_before(baton.checkpoint, node)
            node.explains = baton.explain
            following = node.handle(frame)
            if following is None:
                self._finish(baton)
            elif following.to in self.nodes:
                self._ready.appendleft(following)
            else:
                # A node sends nothing more until this frame has been handled, so it is the only
                # one of its frames that can be missing.
                self._last_sent[frame.to] = following
                self._send(topics.agent(following.to // self._nodes_per_agent), following)

    def _admit(self, frame: Frame, node: Node) -> bool:
        """Give the node its cue if it may start on this frame's step, or else hold the frame."""
        step = frame.baton.step
        # Other frames come after a step's opening round, in which all waiting was done.
        if step == node.custody.step or not isinstance(frame, Open | Hello):
            return True
        key = (step, node.number)
        if entry := self._entries.get(key):
            open_steps = [s for s in entry.after if s >= self._settled and s not in self._done]
            if not open_steps:
                node.cue = self._entries.pop(key).cue
                return True
            if key not in self._held:
                self._waiting_for.setdefault(open_steps[0], []).append(key)
        self._held[key] = frame
        return False

    def _finish(self, baton: Baton) -> None:
        self._finished.append(baton.step)
        self._note_done(baton.step)
        for agent in baton.wake:
            if agent != self.agent:
                topic = topics.BROKER if agent == BROKER else topics.agent(agent)
                self._send(topic, Done(baton.step))


def _count_before(events: list[Event], mark: Mark) -> int:
    return bisect_left(events, mark, key=lambda event: Mark(event.time, event.step))
