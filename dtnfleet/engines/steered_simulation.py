"""A simulation that takes injections as it goes, and can stop at each delivery of a payload."""

from contact_broker.schedule.injection import Injection
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level, Record
from dtnfleet.results.recorder import Recorder
from node_agent.routers import blaming

_WORK_AT_ONCE = 20_000
"""Instants times nodes."""


class SteeredSimulation:
    def __init__(self, recorder: Recorder) -> None:
        self.has_delivered = False
        self.simulator, self._recorder = Simulator(recorder, is_steered=True), recorder
        self._has_begun = False
        recorder.listeners[self._note] = Level.OUTCOMES

    @property
    def busy_until(self) -> float:
        return self._recorder.busy_until

    def has_played(self, time: float) -> bool:
        return self._has_begun and self._recorder.clock >= time < self.simulator.next_instant

    def advance(self, horizon: float, *, stops_at_deliveries: bool) -> float:
        simulator, self._has_begun = self.simulator, True
        with blaming(*self._recorder.setup.config.routers):
            for _ in range(1 + _WORK_AT_ONCE // len(simulator.nodes)):
                simulator.run_until(time := min(simulator.next_instant, horizon))
                if time == horizon or (stops_at_deliveries and self.has_delivered):
                    break
        return time

    def inject(self, injection: Injection) -> None:
        self.simulator.timeline.inject(injection)

    def _note(self, records: list[Record]) -> None:
        self.has_delivered |= any("payload" in record for record in records)
