"""Hands out steps where nodes make instants of their own, unknown to the contact broker.

A step plays all such instants of its group since the group's last step. So its group is all that a
link has joined since then, even one that has closed, and each of them is asked for its wake-ups.
Other groups go on meanwhile. Before a checkpoint, every group gets a step with no input.
"""

import math
from collections.abc import Callable, Iterable, Mapping

from contact_broker.service.dispatch import Dispatcher, Draft
from contact_broker.timeline.steps import Step, chain
from contact_broker.timeline.timed_steps import TimedTimeline
from dtn_wire.frames import StepInput, WakeUps, new_wake_ups
from dtn_wire.protocol import Item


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
        everyone = [inputs.get(node) or StepInput(node, [], []) for node in group]
        wake_ups.unasked = group[:0:-1]
        step = Step(self._steps, wake_ups.until, everyone)
        self._steps += 1
        self._schedule(step, set(group), group, draft).wake_ups = wake_ups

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
