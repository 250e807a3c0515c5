"""Takes a run's events, from either engine, and makes its result."""

from collections.abc import Callable
from operator import itemgetter

from dtn_wire.values import Decisions, Event
from dtnfleet.results.event_log import Level, Record, records
from dtnfleet.results.metrics import MetricsCollector
from dtnfleet.results.result import FORMAT_VERSION, Result, Summary
from dtnfleet.scenario.plan import Plan

Listener = Callable[[list[Record]], None]


class Recorder:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.metrics = MetricsCollector(plan.config.names, plan.start)
        self.metrics.add_nodes(plan.joined_at())
        self.clock = plan.start
        """The time up to which all events are in."""
        self.meetings = 0
        self.stopped_steps = plan.scenario.stopped_steps
        """Set where a run broke off within the instant at `clock`."""
        self.decisions: list[Decisions] = []
        self.listeners: dict[Listener, Level] = {}

    @property
    def explains(self) -> bool:
        return any(level.explains for level in self.listeners.values())

    def record(self, events: list[Event], clock: float, meetings: int) -> None:
        """Take all further events up to `clock`; those of one node come in its own order."""
        events.sort(key=itemgetter(0, 1, 2))
        self.metrics.add(events)
        self.clock, self.meetings = clock, meetings
        for listener, level in list(self.listeners.items()):
            listener(list(records(events, level, self.metrics)) if level.kinds else [])

    def result(self, *, partial: bool) -> Result:
        plan = self.plan
        stopped_at = None if self.clock == plan.natural_end else self.clock
        stop = {"stopped_at": stopped_at, "stopped_steps": self.stopped_steps}
        scenario = plan.scenario.model_copy(update=stop)
        summary = Summary(
            format_version=FORMAT_VERSION,
            router=scenario.router,
            nodes=len(plan.config.names),
            meetings=self.meetings,
            start=plan.start,
            end=self.clock,
            partial=partial,
            **self.metrics.up_to(self.clock),
        )
        latencies = []
        if self.decisions and (rates := plan.network.true_rates_at(self.clock)):
            from dtnfleet.results.optimum import assess

            latencies = assess(rates, plan.config.names, self.decisions)
        buffering = self.metrics.buffering(self.clock)
        return Result(scenario, summary, self.metrics.messages(), latencies, buffering)
