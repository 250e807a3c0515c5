"""Drives a fleet's own nodes in one process, one step after another."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from contact_broker.timeline.steps import Timeline
from dtn_wire.frames import Frame, Open, StepToken
from dtn_wire.values import Decisions, Event
from dtnfleet.results.recorder import Recorder
from node_agent.core.node import Node
from node_agent.routers import ROUTERS, SIMULATE_ONLY, blaming, find_router, make_routers
from node_agent.routers.minlat.central import CentralE, CentralUnit

_STEPS_PER_RECORD = 5000


class Simulator:
    def __init__(self, recorder: Recorder, timeline: Timeline | None = None) -> None:
        plan = recorder.plan
        config = plan.config
        if config.router in ROUTERS and not recorder.explains:
            # Nothing can be injected here, so routes to other nodes would only cost time.
            config = replace(config, destinations=plan.destinations_in_use())
        self.recorder = recorder
        self.timeline = timeline or plan.timeline()
        with blaming(config.router):
            find_router(config.router).expect(plan.network.expected_meetings())
            routers = make_routers(config, plan.node_configs)
        unit = CentralUnit(len(routers)) if config.router == SIMULATE_ONLY else None
        for router in routers:
            if unit and isinstance(router, CentralE):
                router.unit = unit
        self.nodes = [Node(router, plan.config.limits) for router in routers]
        for node in self.nodes:
            node.explains = recorder.explains
        self.interrupted = False
        """Set this, as from a signal handler, to end the run after the present instant."""

    def run(self) -> None:
        plan = self.recorder.plan
        with blaming(plan.config.router):
            self.run_until(plan.last_time)
        if destinations := plan.destinations_to_assess():
            self.recorder.decisions = self.decisions(destinations)

    def run_until(self, horizon: float) -> None:
        """Settle and record every instant up to and including the horizon."""
        for _ in self.slices(horizon, _STEPS_PER_RECORD):
            pass

    def slices(self, horizon: float, steps: int) -> Iterator[None]:
        """Do the same, but yield after about so many steps at a time."""
        timeline, nodes = self.timeline, self.nodes
        record_at = timeline.steps + max(steps, len(nodes))
        while (time := timeline.next_time) <= horizon:
            for number, _, inputs in timeline.advance():
                for step_input in inputs:
                    nodes[step_input.node].input = step_input
                frame: Frame | None = Open(inputs[0].node, StepToken(number, time, [], []))
                while frame is not None:
                    frame = nodes[frame.to].handle(frame)
            if self.interrupted:
                horizon = time
            elif timeline.steps >= record_at:
                record_at = timeline.steps + max(steps, len(nodes))
                self._record(time)
                yield
        self._record(horizon)

    def decisions(self, destinations: Iterable[int]) -> list[Decisions]:
        return [d for node in self.nodes if (d := node.router.decisions(destinations))]

    def _record(self, time: float) -> None:
        events: list[Event] = []
        for node in self.nodes:
            events += node.custody.take_events(time)
        self.recorder.record(events, time, self.timeline.meetings)
