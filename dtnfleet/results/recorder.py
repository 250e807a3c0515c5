"""Takes a run's events, from either engine, and makes its result."""

import math
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter

from contact_broker.schedule.injection import Injection
from contact_broker.schedule.values import NewMessage
from dtn_wire.values import Decisions, Event
from dtnfleet.results.collector import MetricsCollector
from dtnfleet.results.event_log import Level, Record, records
from dtnfleet.results.file_names import OPTIONAL_REPORTS
from dtnfleet.results.link_use import busiest_first
from dtnfleet.results.one_report import contact_times, delivered_messages
from dtnfleet.results.result import Result, Summary
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.run_setup import RunSetup

Listener = Callable[[list[Record]], None]

_LINKS_IN_STATUS = 200
_MESSAGES_SAVED_PER_SECOND = 5000
"""Writing results takes time for each message, so a large idle fleet does it less often."""


class Recorder:
    def __init__(self, setup: RunSetup) -> None:
        self.setup = setup
        self.metrics = MetricsCollector(
            setup.config.names,
            setup.start,
            timed=setup.config.timed,
            warmup=setup.scenario.warmup,
            with_paths="DeliveredMessages" in (setup.scenario.reports or ()),
        )
        joined = sum(len(injection.nodes) for injection in setup.injections)
        self.metrics.add_nodes(len(setup.config.names) - joined, setup.start)
        for injection in setup.injections:
            self.metrics.add_nodes(len(injection.nodes), injection.at)
        self.clock = setup.start
        """The time up to which all events are in."""
        self.meetings = 0
        self.stopped_steps = setup.scenario.stopped_steps
        """Set where a run broke off within the instant at `clock`."""
        self.busy_until = math.inf
        """When the last transfer so far ends. Infinite while that is not known."""
        self.decisions: list[Decisions] = []
        self.listeners: dict[Listener, Level] = {}
        self.folder: RunFolder | None = None
        self._save_from = -math.inf

    def write_to(self, folder: RunFolder, events: Level) -> None:
        self.folder, self.listeners[folder.add_events] = folder, events
        self.metrics.sizes |= _sizes(self.setup.all_messages())
        self.metrics.keep_time_series()

    @property
    def explains(self) -> bool:
        return any(level.explains for level in self.listeners.values())

    def record(self, events: list[Event], clock: float, meetings: int) -> None:
        """Take all further events up to `clock`; those of one node come in its own order."""
        events.sort(key=itemgetter(0, 1, 2))
        self.metrics.add(events)
        self.clock, self.meetings = clock, meetings
        for listener, level in list(self.listeners.items()):
            listener(list(self.as_records(events, level)) if level.kinds else [])

    def add_injection(self, injection: Injection) -> bytes:
        line = ""
        if self.folder:
            line = self.folder.add_injection(injection)
            self.metrics.sizes |= _sizes(injection.messages)
        self.metrics.add_nodes(len(injection.nodes), injection.at)
        return line.encode()

    def save_so_far(self, wall: float) -> bool:
        if wall < self._save_from:
            return False
        self._save_from = wall + len(self.metrics.fates) / _MESSAGES_SAVED_PER_SECOND
        if self.folder:
            self.folder.write(self.result(partial=True, final=False), final=False)
        return True

    def status(self) -> dict[str, object]:
        buffers = dict(zip(self.metrics.names, self.metrics.held_at, strict=True))
        status = {"meetings": self.meetings, **self.metrics.up_to(self.clock), "buffers": buffers}
        if links := self.metrics.links:
            busiest = sorted(links.rows(self.metrics.names, self.clock), key=busiest_first)
            sending = links.sending(self.clock)[:_LINKS_IN_STATUS]
            status["sending"] = [[self.metrics.names[node] for node in way] for way in sending]
            status["on_the_way"] = self.metrics.on_the_way()
            status["busiest_links"] = [row._asdict() for row in busiest[:_LINKS_IN_STATUS]]
        return status

    def as_records(
        self, events: Iterable[Event], level: Level = Level.REFUSALS
    ) -> Iterator[Record]:
        fates = self.metrics.fates
        return records(events, level, self.metrics.names, lambda serial: fates[serial].creation)

    def summary(self, *, partial: bool) -> Summary:
        return Summary(
            format_version=max(1, self.setup.scenario.format_version),
            router=self.setup.scenario.router,
            nodes=len(self.setup.config.names),
            meetings=self.meetings,
            start=self.setup.start,
            end=self.clock,
            partial=partial,
            **self.metrics.up_to(self.clock),
        )

    def result(self, *, partial: bool, final: bool = True) -> Result:
        setup = self.setup
        end = max(setup.natural_end, self.busy_until) if setup.is_open_ended else setup.natural_end
        stopped_at = None if self.clock == end else self.clock
        stop = {"stopped_at": stopped_at, "stopped_steps": self.stopped_steps}
        scenario = setup.scenario.model_copy(update=stop)
        summary, latencies = self.summary(partial=partial), []
        if self.decisions and (rates := setup.network.true_rates_at(self.clock)):
            from dtnfleet.results.optimum import assess

            latencies = assess(rates, setup.config.names, self.decisions)
        buffering = self.metrics.buffering(self.clock)
        if self.folder:
            buffering = buffering._replace(
                reports=self._optional_reports() if final else {},
                time_series=self.metrics.time_series(self.clock),
            )
        return Result(scenario, summary, self.metrics.messages(), latencies, buffering)

    def _optional_reports(self) -> dict[str, str]:
        return {
            OPTIONAL_REPORTS[name]: contact_times(self.setup, self.clock)
            if name == "ContactTimes"
            else delivered_messages(self.setup, self.metrics)
            for name in self.setup.scenario.reports or ()
        }


def _sizes(messages: Iterable[NewMessage]) -> dict[str, int]:
    return {message.id: message.size or 0 for message in messages}
