"""Drives a fleet's own nodes in one process, one step after another."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf, nextafter

from contact_broker.timeline.steps import Timeline
from contact_broker.timeline.timed_steps import TimedTimeline
from dtn_wire.frames import Frame, Open, StepInput, StepToken, WakeUps, new_wake_ups
from dtn_wire.values import Decisions, Event
from dtnfleet.results.recorder import Recorder
from node_agent.core.factory import make_node
from node_agent.core.timed.wake_ups import pass_on
from node_agent.routers import SIMULATE_ONLY, are_built_in, blaming, find_router
from node_agent.routers.factory import make_routers
from node_agent.routers.minlat.central import CentralE, CentralUnit

_STEPS_PER_RECORD = 100
"""So few that their events are still in the processor's cache when they are recorded."""
_FRAMES_PER_STEP = 5


class Simulator:
    def __init__(
        self, recorder: Recorder, timeline: Timeline | None = None, *, is_steered: bool = False
    ) -> None:
        setup = recorder.setup
        config = setup.config
        if are_built_in(config.routers) and not recorder.explains and not is_steered:
            # Nothing can be injected here, so routes to other nodes would only cost time.
            config = replace(config, destinations=setup.destinations_in_use())
        self.recorder = recorder
        self.timeline = timeline or setup.timeline()
        with blaming(*config.routers):
            for name in config.routers:
                find_router(name).expect(setup.network.expected_meetings())
            routers = make_routers(config, setup.node_configs)
        unit = CentralUnit(len(routers)) if config.router == SIMULATE_ONLY else None
        for router in routers:
            if unit and isinstance(router, CentralE):
                router.unit = unit
        self.nodes = [make_node(router, config) for router in routers]
        for node in self.nodes:
            node.store.explains = recorder.explains
        self._wake_ups: list[tuple[float, int]] = []
        self.interrupted = False
        """Set this, as from a signal handler, to end the run after the present instant."""

    @property
    def next_instant(self) -> float:
        """When something may happen next, be it a step or the end of a transfer."""
        return min(self.timeline.next_time, self._wake_ups[0][0] if self._wake_ups else inf)

    def run(self) -> None:
        """Play the whole run, and take the nodes' decisions where they can be assessed."""
        self.play()
        if destinations := self.recorder.setup.destinations_to_assess():
            self.recorder.decisions = self.decisions(destinations)

    def play(self) -> None:
        setup = self.recorder.setup
        with blaming(*setup.config.routers):
            self.run_until(setup.last_time, runs_out=setup.runs_out)

    def run_until(self, horizon: float, *, runs_out: bool = False) -> None:
        """Play and record every instant up to the horizon, and then perhaps all on the way."""
        for _ in self.slices(horizon, _STEPS_PER_RECORD, runs_out=runs_out):
            pass

    def slices(self, horizon: float, steps: int, *, runs_out: bool = False) -> Iterator[None]:
        """Do the same, but yield after about so many steps at a time."""
        timeline, nodes = self.timeline, self.nodes
        if isinstance(timeline, TimedTimeline):
            yield from self._timed_slices(timeline, horizon, steps, runs_out)
            return
        while (time := self._play_instants(horizon, max(steps, len(nodes)))) is not None:
            if self.interrupted:
                horizon = time
            else:
                self._record(time)
                yield
        self._record(horizon)

    def _play_instants(self, horizon: float, steps: int) -> float | None:
        """Return the time at which the steps were played or an interrupt came, if either did."""
        timeline = self.timeline
        enough = timeline.steps + steps
        while (time := timeline.next_time) <= horizon:
            for step in timeline.advance():
                self._play_instant(StepToken(step.number, step.time, [], []), step.inputs)
            if self.interrupted or timeline.steps >= enough:
                return time
        return None

    def _timed_slices(
        self, timeline: TimedTimeline, horizon: float, steps: int, runs_out: bool
    ) -> Iterator[None]:
        """One step token carries the wake-ups of all nodes, and so need not collect them."""
        nodes, later = self.nodes, self._wake_ups
        frames = frames_per_slice = _FRAMES_PER_STEP * max(steps, len(nodes))
        while True:
            time = timeline.next_time
            before = min(horizon, nextafter(time, -inf))
            if later and later[0][0] <= before:
                time, frames = self._play(new_wake_ups(timeline.steps, before, None), frames)
            elif time <= horizon:
                for step in timeline.advance():
                    opener = self._hand_out(step.inputs)
                    wake_ups = new_wake_ups(step.number, time, opener, timeline.round_at(time))
                    frames = self._play(wake_ups, frames)[1]
            elif runs_out and (busy_until := max(node.busy_until for node in nodes)) > horizon:
                horizon = min(busy_until, time)
                continue
            else:
                break
            if self.interrupted:
                horizon, runs_out = time, False
            elif frames <= 0 and not (later and later[0][0] <= time):
                frames = frames_per_slice
                self._record(time)
                yield
        self.recorder.busy_until = max(node.busy_until for node in nodes)
        self._record(horizon)

    def _hand_out(self, inputs: list[StepInput]) -> int:
        """Return the node that starts the step."""
        for step_input in inputs:
            self.nodes[step_input.node].input = step_input
        return inputs[0].node

    def _play_instant(self, token: StepToken, inputs: list[StepInput]) -> None:
        frame: Frame | None = Open(self._hand_out(inputs), token)
        while frame is not None:
            frame = self.nodes[frame.to].handle(frame)

    def _play(self, wake_ups: WakeUps, frames: int) -> tuple[float, int]:
        """Return the time reached and the frames left. With no input, stop soon after the last."""
        nodes, has_inputs, wake_ups.later = self.nodes, wake_ups.opener is not None, self._wake_ups
        token = StepToken(wake_ups.step, -inf, [], [])
        token.wake_ups = wake_ups
        frame = pass_on(token)
        while frame is not None:
            frame = nodes[frame.to].handle(frame)
            frames -= 1
            if frames <= 0 and not has_inputs:
                wake_ups.until = token.time
        return token.time, frames

    def decisions(self, destinations: Iterable[int]) -> list[Decisions]:
        return [d for node in self.nodes if (d := node.router.decisions(destinations))]

    def _record(self, time: float) -> None:
        events: list[Event] = []
        for node in self.nodes:
            events += node.take_events(time)
        self.recorder.record(events, time, self.timeline.meetings)
