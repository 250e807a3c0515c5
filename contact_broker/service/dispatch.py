"""Hands steps to agents in batches, each with the earlier steps that it must wait for.

A step waits for the latest step of each node in its group, and for no other. The agent at which a
step ends tells those that wait for it directly. Only where they learned of their wait in a later
batch does the word go through the contact broker.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from contact_broker.service.step_dependencies import StepDependencies
from contact_broker.timeline.steps import Step, Timeline
from dtn_wire import topics
from dtn_wire.protocol import BROKER, Done, Item, ScheduledInput, StepBatch


@dataclass(slots=True)
class _Batch:
    end: int
    """The number of steps up to and including it."""
    tails: set[int]
    """Its steps that no other of its steps follows at some node. When they have ended, all have."""


@dataclass(slots=True)
class Draft:
    """A batch that is being made up."""

    inputs: dict[int, list[ScheduledInput]] = field(default_factory=dict)
    """By agent."""
    wakes: dict[int, list[int]] = field(default_factory=dict)
    """By step, the agents to tell when it ends."""
    touched: set[int] = field(default_factory=set)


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
        self._dependencies = StepDependencies(nodes)
        self._batches: deque[_Batch] = deque()
        self._relay_to: dict[int, set[int]] = {}
        self._batches_sent: dict[int, int] = {}
        self._unconfirmed: dict[int, deque[tuple[int, StepBatch]]] = {}
        """By agent, batches that it may not have, each with the heartbeat that went before it."""

    @property
    def steps(self) -> int:
        """How many have been announced."""
        return self._timeline.steps

    @property
    def under_way(self) -> int:
        return self.steps - self.settled

    def announce(
        self, horizon: float, most_steps: int, heartbeat: int, checkpoint: int, *, explain: bool
    ) -> float:
        """Send one batch of whole instants, up to the horizon. Return the time that it reaches."""
        draft, reached = Draft(), horizon
        while (time := self._timeline.next_time) <= horizon:
            for step in self._timeline.advance():
                self._add(step, draft)
            if len(draft.wakes) >= most_steps:
                reached = time
                break
        self._dispatch(draft, heartbeat, checkpoint, explain=explain)
        return reached

    def settle(
        self, time: float, overrun: float, heartbeat: int, checkpoint: int, *, explain: bool
    ) -> None:
        """Have all nodes play their own instants up to a time. With instant links, none has any."""

    def _add(self, step: Step, draft: Draft) -> None:
        group = self._timeline.linked_with(step.inputs[0].node, step.time)
        inputs = {own.node: ScheduledInput(step.number, step.time, own, []) for own in step.inputs}
        first = step.inputs[0].node
        inputs[first].wake = draft.wakes[step.number] = []
        awaited: set[int] = set()
        must_follow = self._dependencies.add(step.number, group)
        # The opening round reaches the nodes with an input first, so it is enough that each
        # earlier step is awaited by one of them, no later than the first node that was in it.
        for node in (*_opening_order(step), *group):
            earlier = must_follow[node]
            if earlier not in awaited and not self._has_ended(earlier):
                awaited.add(earlier)
                self._await(earlier, inputs[node if node in inputs else first], draft)
        self._add_inputs(inputs.values(), group, draft)

    def _await(self, earlier: int, waiter: ScheduledInput, draft: Draft) -> None:
        waiter.after.append(earlier)
        agent = waiter.input.node // self._nodes_per_agent
        if earlier not in draft.wakes:
            self._relay_to.setdefault(earlier, set()).add(agent)
        elif agent not in draft.wakes[earlier]:
            draft.wakes[earlier].append(agent)

    def _add_inputs(self, inputs: Iterable[ScheduledInput], group: set[int], draft: Draft) -> None:
        draft.touched |= group
        for own in inputs:
            draft.inputs.setdefault(own.input.node // self._nodes_per_agent, []).append(own)

    def _dispatch(self, draft: Draft, heartbeat: int, checkpoint: int, *, explain: bool) -> None:
        tails = {self._dependencies.latest[node] for node in draft.touched}
        for tail in tails:
            draft.wakes[tail].append(BROKER)
        for agent, own in draft.inputs.items():
            batch = StepBatch(self._batches_sent.get(agent, 0), own, explain, checkpoint)
            self._batches_sent[agent] = batch.number + 1
            self._unconfirmed.setdefault(agent, deque()).append((heartbeat, batch))
            self._send(topics.agent(agent), batch)
        if tails:
            self._batches.append(_Batch(self.steps, tails))

    def _has_ended(self, step: int) -> bool:
        return step < self.settled or step in self._done

    def note_done(self, ended: Iterable[Done]) -> None:
        for done in ended:
            if self.settled <= done.step < self.steps:
                self._done.add(done.step)
            for agent in self._relay_to.pop(done.step, ()):
                self._send(topics.agent(agent), done)
        while self.settled in self._done:
            self._done.remove(self.settled)
            self.settled += 1
        while self._batches and all(map(self._has_ended, self._batches[0].tails)):
            self.settled = max(self.settled, self._batches.popleft().end)
            self._done = {step for step in self._done if step >= self.settled}

    def confirm_batches(self, agent: int, received: int, heartbeat: int) -> None:
        """Send again the batches that went out before a heartbeat, if its reply lacks them."""
        unconfirmed = self._unconfirmed.get(agent, deque())
        while unconfirmed and unconfirmed[0][1].number < received:
            unconfirmed.popleft()
        for sent_after, batch in unconfirmed:
            if sent_after < heartbeat:
                self._send(topics.agent(agent), batch)


def _opening_order(step: Step) -> Iterable[int]:
    """Yield the nodes with an input as the step token first reaches them, some more than once."""
    inputs = {step_input.node: step_input for step_input in step.inputs}
    node: int | None = step.inputs[0].node
    while node is not None:
        yield node
        yield from (link_up.peer for link_up in inputs[node].link_ups if link_up.starts_meeting)
        node = inputs[node].next
