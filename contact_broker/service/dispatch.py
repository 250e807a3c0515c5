"""Hands steps to agents in batches, each with the earlier steps that it must wait for.

A step waits for the latest step of each node in its group, and for no other. The agent at which a
step ends tells those that wait for it directly. Only where they learned of their wait in a later
batch does the word go through the contact broker.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from contact_broker.service.step_dependencies import Precedence
from contact_broker.timeline.steps import Step, Timeline
from dtn_wire import topics
from dtn_wire.protocol import BROKER, Agenda, Done, Entry, Item


@dataclass(slots=True)
class _Batch:
    end: int
    """The number of steps up to and including it."""
    tails: set[int]
    """Its steps that no other of its steps follows at some node. When they have ended, all have."""


class Dispatcher:
    def __init__(
        self,
        timeline: Timeline,
        nodes: int,
        nodes_per_agent: int,
        send: Callable[[str, Item], None],
    ) -> None:
        self.settled = timeline.steps
        """All steps below this have ended."""
        self._timeline = timeline
        self._nodes_per_agent = nodes_per_agent
        self._send = send
        self._done: set[int] = set()
        self._precedence = Precedence(nodes)
        self._batches: deque[_Batch] = deque()
        self._relay_to: dict[int, set[int]] = {}
        self._agendas_sent: dict[int, int] = {}
        self._unconfirmed: dict[int, deque[tuple[int, Agenda]]] = {}
        """By agent, agendas that it may not have, each with the number of the poll before it."""

    @property
    def under_way(self) -> int:
        return self._timeline.steps - self.settled

    def announce(
        self, horizon: float, most_steps: int, poll: int, checkpoint: int, *, explain: bool
    ) -> float:
        """Send one batch of whole instants, up to the horizon. Return the time that it reaches."""
        timeline = self._timeline
        entries: dict[int, list[Entry]] = {}
        wakes: dict[int, list[int]] = {}
        touched: set[int] = set()
        reached = horizon
        while (time := timeline.next_time) <= horizon:
            for step in timeline.advance():
                group = timeline.linked_with(step.cues[0].node, time)
                touched |= group
                for entry in self._plan(step, group, wakes):
                    entries.setdefault(entry.cue.node // self._nodes_per_agent, []).append(entry)
            if len(wakes) >= most_steps:
                reached = time
                break
        tails = {self._precedence.latest[node] for node in touched}
        for tail in tails:
            wakes[tail].append(BROKER)
        for agent, own in entries.items():
            agenda = Agenda(self._agendas_sent.get(agent, 0), own, explain, checkpoint)
            self._agendas_sent[agent] = agenda.number + 1
            self._unconfirmed.setdefault(agent, deque()).append((poll, agenda))
            self._send(topics.agent(agent), agenda)
        if tails:
            self._batches.append(_Batch(timeline.steps, tails))
        return reached

    def _plan(self, step: Step, group: set[int], wakes: dict[int, list[int]]) -> Iterable[Entry]:
        entries = {cue.node: Entry(step.number, step.time, cue, []) for cue in step.cues}
        first = step.cues[0].node
        entries[first].wake = wakes[step.number] = []
        awaited: set[int] = set()
        must_follow = self._precedence.add(step.number, group)
        # The opening round reaches every cued node before any other, so it is enough that each
        # earlier step is awaited by one of them, no later than the first node that was in it.
        for node in (*_opening_order(step), *group):
            earlier = must_follow[node]
            if earlier in awaited or self._has_ended(earlier):
                continue
            awaited.add(earlier)
            waiter = node if node in entries else first
            entries[waiter].after.append(earlier)
            agent = waiter // self._nodes_per_agent
            if earlier not in wakes:
                self._relay_to.setdefault(earlier, set()).add(agent)
            elif agent not in wakes[earlier]:
                wakes[earlier].append(agent)
        return entries.values()

    def _has_ended(self, step: int) -> bool:
        return step < self.settled or step in self._done

    def note_done(self, steps: Iterable[int]) -> None:
        for step in steps:
            if self.settled <= step < self._timeline.steps:
                self._done.add(step)
            for agent in self._relay_to.pop(step, ()):
                self._send(topics.agent(agent), Done(step))
        while self.settled in self._done:
            self._done.remove(self.settled)
            self.settled += 1
        while self._batches and all(map(self._has_ended, self._batches[0].tails)):
            self.settled = max(self.settled, self._batches.popleft().end)
            self._done = {step for step in self._done if step >= self.settled}

    def confirm_agendas(self, agent: int, received: int, poll: int) -> None:
        """Send again the agendas that went out before a poll, if the answer to it lacks them."""
        unconfirmed = self._unconfirmed.get(agent, deque())
        while unconfirmed and unconfirmed[0][1].number < received:
            unconfirmed.popleft()
        for sent_after, agenda in unconfirmed:
            if sent_after < poll:
                self._send(topics.agent(agent), agenda)


def _opening_order(step: Step) -> Iterable[int]:
    """Yield the cued nodes as the baton first reaches them, some more than once."""
    cues = {cue.node: cue for cue in step.cues}
    node: int | None = step.cues[0].node
    while node is not None:
        yield node
        yield from (lane.peer for lane in cues[node].lanes if lane.starts_meeting)
        node = cues[node].next
