"""Hands out steps where nodes make instants of their own, unknown to the contact broker.

A step plays all such instants of its group since the group's last step. So its group is all that a
link has joined since then, even one that has closed. Other groups go on meanwhile. Before a
checkpoint, every group gets a step with no input.

The agent that starts a step waits for the latest step of each node in the group. The `Done` of each
brings the wake-ups that it has left, so a node with nothing to do gets no frame.
"""

import math
from collections.abc import Callable, Iterable, Mapping

from contact_broker.service.dispatch import Dispatcher, Draft
from contact_broker.timeline.steps import Step, chain
from contact_broker.timeline.timed_steps import TimedTimeline
from dtn_wire.frames import StepInput, WakeUps, add_wake_ups, new_wake_ups
from dtn_wire.protocol import Done, Item, ScheduledInput


class TimedDispatcher(Dispatcher):
    _timeline: TimedTimeline

    def __init__(
        self,
        timeline: TimedTimeline,
        nodes: int,
        nodes_per_agent: int,
        send: Callable[[str, Item], None],
    ) -> None:
        super().__init__(timeline, nodes, nodes_per_agent, send)
        self._steps = timeline.steps
        self._joined = timeline.all_links_so_far()
        """By node and peer, when their link ends, until a step has played them up to there."""
        self._left_by: dict[int, list[tuple[float, int]] | None] = {}
        """The wake-ups of each step that has ended, for as long as it is some node's latest."""

    @property
    def steps(self) -> int:
        return self._steps

    def settle(
        self, time: float, overrun: float, heartbeat: int, checkpoint: int, *, explain: bool
    ) -> None:
        draft = Draft()
        for group in self._groups(range(len(self._joined)), time):
            wake_ups = new_wake_ups(self._timeline.steps, time, None)
            wake_ups.overrun = overrun
            self._add_group(group, {}, wake_ups, draft)
        self._dispatch(draft, heartbeat, checkpoint, explain=explain)

    def note_done(self, ended: Iterable[Done]) -> None:
        ended, latest = list(ended), set(self._dependencies.latest)
        known = self._left_by | {done.step: done.wake_ups for done in ended}
        self._left_by = {step: known[step] for step in latest & known.keys()}
        super().note_done(ended)

    def _add(self, step: Step, draft: Draft) -> None:
        inputs = {own.node: own for own in step.inputs}
        for node, own in inputs.items():
            links = self._joined[node]
            links |= dict.fromkeys(own.closes, step.time)
            for link_up in own.link_ups:
                links[link_up.peer] = max(link_up.until, links.get(link_up.peer, -math.inf))
        for group in self._groups(inputs, step.time):
            chain(opening := [inputs[node] for node in group if node in inputs])
            wake_ups = new_wake_ups(step.number, step.time, opening[0].node)
            wake_ups.round = self._timeline.round_at(step.time)
            self._add_group(group, inputs, wake_ups, draft)

    def _add_group(
        self, group: list[int], inputs: Mapping[int, StepInput], wake_ups: WakeUps, draft: Draft
    ) -> None:
        step, latest = self._steps, self._dependencies.latest
        self._steps += 1
        own = [inputs[node] for node in group if node in inputs]
        wake_ups.with_inputs = [it.node for it in own]
        scheduled = [
            ScheduledInput(step, wake_ups.until, it, [])
            for it in own or [StepInput(group[0], [], [])]
        ]
        starter, by_step = scheduled[0], dict[int, list[int]]()
        starter.wake = draft.wakes[step] = []
        starter.wake_ups, starter.nodes_after = wake_ups, []
        for node in group:
            by_step.setdefault(latest[node], []).append(node)
            latest[node] = step
        for earlier, nodes in by_step.items():
            if self._has_ended(earlier):
                add_wake_ups(wake_ups, nodes, self._left_by.get(earlier))
            else:
                self._await(earlier, starter, draft)
                starter.nodes_after.append(nodes)
        if wake_ups.overrun != -math.inf:
            # Each node must say for how long it is busy.
            add_wake_ups(wake_ups, group, None)
        self._add_inputs(scheduled, set(group), draft)

    def _groups(self, nodes: Iterable[int], time: float) -> Iterable[list[int]]:
        """Yield the groups of these nodes, and forget those of their links that have ended."""
        placed: set[int] = set()
        for node in nodes:
            if node in placed:
                continue
            placed.add(node)
            group = [node]
            for reached in group:
                links = self._joined[reached]
                group += links.keys() - placed
                placed.update(links)
                self._joined[reached] = {peer: end for peer, end in links.items() if end > time}
            yield sorted(group)
