"""A scenario with its files read, its random parts drawn and all of it checked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from contact_broker.formats import read_rates, read_schedule
from contact_broker.injection import Injection
from contact_broker.models import exponential_contacts, preferential_attachment
from contact_broker.schedule import Contact, NewMessage, Rates, Schedule, node_order, span
from contact_broker.timeline import Timeline, tidy
from contact_broker.trace_rates import inverse_mean_gap, meetings_per_span
from contact_broker.traffic import generate_traffic
from dtn_wire.errors import InputError, suggestion
from dtn_wire.model import Briefing, Limits, Rules
from dtnfleet.scenario import Scenario, Traffic
from node_agent.routers import find_router, resolve_options

ALL_DESTINATIONS_UP_TO = 200
"""In a larger run, latency vectors cover only the destinations that the scenario uses."""


@dataclass(slots=True)
class Plan:
    scenario: Scenario
    """With the format, the router's options and the traffic's window filled in."""
    rules: Rules
    briefings: list[Briefing]
    contacts: list[Contact] | None
    """None where they are drawn from `rates`."""
    rates: Rates | None
    """The true meeting rates, where the scenario gives them."""
    messages: list[NewMessage]
    start: float
    end: float
    """Where the scenario's own contacts and messages end."""
    notices: list[str]
    injections: list[Injection]

    @property
    def natural_end(self) -> float:
        return max([self.end, *(injection.end for injection in self.injections)])

    @property
    def last_time(self) -> float:
        stopped_at = self.scenario.stopped_at
        return self.natural_end if stopped_at is None else max(stopped_at, self.start)

    def timeline(self) -> Timeline:
        timeline = Timeline(self.rules.names, step_on_expiry=self.rules.limits.bound_buffers)
        contacts = takewhile(lambda contact: contact.start <= self.end, self.all_contacts())
        timeline.add(contacts)
        timeline.add(message for message in self.messages if message.time <= self.end)
        for injection in self.injections:
            timeline.inject(injection)
        return timeline

    def all_contacts(self) -> Iterable[Contact]:
        if self.contacts is None:
            return exponential_contacts(self.rates or {}, self.scenario.seed)
        return self.contacts

    def all_messages(self) -> list[NewMessage]:
        return self.messages + [m for injection in self.injections for m in injection.messages]

    def destinations_to_assess(self) -> list[int]:
        """Return the destinations for which nodes' decisions are set against the optimum."""
        if self.rates is None:
            return []
        used = {message.destination for message in self.all_messages()}
        return [d for d in self.rules.destinations if not used or self.rules.names[d] in used]


def make_plan(scenario: Scenario) -> Plan:
    """Raise `InputError` for whatever is wrong with the scenario or its files."""
    notices: list[str] = []
    trace = _read_trace(scenario, notices)
    rates = _true_rates(scenario, notices)
    named = {node for pair in rates or () for node in pair} | (trace.nodes() if trace else set())
    names = node_order(named.union(scenario.nodes))
    if not names:
        raise InputError("the run has no nodes: give --contacts or --rates with some rows")
    if trace is None and rates is not None and scenario.until is None:
        raise InputError("contacts drawn from rates have no end of their own: give --until SECONDS")

    times = _contact_span(scenario, trace, rates)
    traffic = scenario.traffic
    if schedule := _read_messages(scenario, trace, notices):
        messages = schedule.messages
        check_nodes(messages, names, schedule.origin)
    else:
        traffic = _with_window(traffic, times, scenario.until)
        messages = _generate(traffic, names, scenario.seed)
    messages = complete_messages(messages, scenario)
    if selfish := sum(message.source == message.destination for message in messages):
        notices.append(f"{selfish} messages are addressed to their source, and arrive at once")

    moments = [*(times or ()), *(message.time for message in messages[:1] + messages[-1:])]
    start = min(moments, default=0.0)
    end = max(moments, default=0.0) if scenario.until is None else scenario.until
    if end < start:
        raise InputError(
            f"--until {end:g} is before the run's first event, at {start:.10g}; "
            "it is a time on the schedule's clock, not a duration"
        )

    options = resolve_options(scenario.router, scenario.router_options)
    limits = Limits(scenario.buffer, scenario.buffer_bytes, scenario.exchange_limit, scenario.drop)
    injections = []
    if scenario.injections:
        from dtnfleet.journal import read_journal

        injections = read_journal(scenario.injections, names, start)
    injected = [message for injection in injections for message in injection.messages]
    destinations = _destinations(names, messages + injected, traffic)
    resolved = {"format": trace and trace.format, "traffic": traffic, "router_options": options}
    return Plan(
        scenario.model_copy(update=resolved),
        Rules(names, destinations, scenario.router, options, limits),
        _briefings(scenario, names, trace, rates),
        tidy(trace.contacts, instant=scenario.meetings == "instant") if trace else None,
        rates,
        messages,
        start,
        end,
        notices,
        injections,
    )


def check_nodes(messages: list[NewMessage], names: list[str], origin: str) -> None:
    known = set(names)
    for message in messages:
        for node in (message.source, message.destination):
            if node not in known:
                cause = f"message {message.id!r} names node {node!r}, which the run does not have"
                raise InputError(cause + suggestion(node, names), origin, message.line)


def complete_messages(messages: list[NewMessage], scenario: Scenario) -> list[NewMessage]:
    """Sort messages by time, and give each the scenario's size and TTL unless it has its own."""

    def complete(message: NewMessage) -> NewMessage:
        size = message.size
        if size is None:
            size = len(message.payload.encode()) if message.payload else scenario.traffic.size
        return message._replace(size=size, ttl=scenario.ttl if message.ttl is None else message.ttl)

    return sorted(map(complete, messages), key=lambda message: message.time)


def _read_trace(scenario: Scenario, notices: list[str]) -> Schedule | None:
    if scenario.contacts is None:
        return None
    trace = read_schedule(scenario.contacts, scenario.format, scenario.reading)
    if trace.messages and not trace.contacts:
        raise InputError("holds messages but no contacts: give it to --messages", trace.origin)
    notices += _as_one(trace.origin, trace.notices)
    return trace


def _true_rates(scenario: Scenario, notices: list[str]) -> Rates | None:
    if graph := scenario.graph:
        if scenario.rates or scenario.contacts:
            raise InputError("[graph] makes its own rates and contacts: leave out one or the other")
        names = [f"n{number}" for number in range(1, graph.nodes + 1)]
        return preferential_attachment(names, graph.m0, graph.m, graph.mean_rate, scenario.seed)
    if scenario.rates is None:
        return None
    found: list[str] = []
    rates = read_rates(scenario.rates, scenario.reading, found)
    notices += _as_one(str(scenario.rates), found)
    return rates


def _read_messages(
    scenario: Scenario, trace: Schedule | None, notices: list[str]
) -> Schedule | None:
    if trace and trace.messages and scenario.messages in (None, scenario.contacts):
        return trace
    if scenario.messages is None:
        return None
    schedule = read_schedule(scenario.messages, None, scenario.reading)
    if schedule.contacts and not schedule.messages:
        raise InputError("holds contacts but no messages: give it to --contacts", schedule.origin)
    if schedule.contacts:
        schedule.notices.append(f"its {len(schedule.contacts)} contacts are not used")
    if trace and trace.messages:
        notices.append(f"{trace.origin}: its {len(trace.messages)} messages give way to --messages")
    notices += _as_one(schedule.origin, schedule.notices)
    return schedule


def _as_one(origin: str, notices: list[str]) -> list[str]:
    return [f"{origin}: {'; '.join(notices)}"] if notices else []


def _contact_span(
    scenario: Scenario, trace: Schedule | None, rates: Rates | None
) -> tuple[float, float] | None:
    if trace:
        return span(trace.contacts)
    first = next(exponential_contacts(rates or {}, scenario.seed), None)
    until = math.inf if scenario.until is None else scenario.until
    return (first.start, until) if first and first.start <= until else None


def _with_window(
    traffic: Traffic, times: tuple[float, float] | None, until: float | None
) -> Traffic:
    """By default, traffic fills the first half of the run, so that most of it can arrive."""
    first, last = times or (0.0, until or 0.0)
    start = first if traffic.start is None else traffic.start
    end = traffic.end
    if end is None:
        end = max(start, (start + (last if until is None else min(until, last))) / 2)
    if end < start:
        raise InputError(f"traffic.end ({end:g}) is before traffic.start ({start:g})")
    return traffic.model_copy(update={"start": start, "end": end})


def _generate(traffic: Traffic, names: list[str], seed: int) -> list[NewMessage]:
    sources, destinations = traffic.sources or names, traffic.destinations or names
    for node in node_order({*sources, *destinations}.difference(names)):
        cause = f"[traffic] names node {node!r}, which the run does not have"
        raise InputError(cause + suggestion(node, names))
    if traffic.count and len({*sources, *destinations}) < 2:
        raise InputError("generated traffic needs a source and a destination that differ")
    assert traffic.start is not None
    assert traffic.end is not None
    window, evenly = (traffic.start, traffic.end), traffic.spacing == "even"
    return generate_traffic(sources, destinations, traffic.count, window, seed, evenly=evenly)


def _destinations(names: list[str], messages: list[NewMessage], traffic: Traffic) -> list[int]:
    used = {message.destination for message in messages}.union(traffic.destinations or ())
    everyone = len(names) <= ALL_DESTINATIONS_UP_TO
    return [number for number, name in enumerate(names) if everyone or name in used]


def _briefings(
    scenario: Scenario, names: list[str], trace: Schedule | None, rates: Rates | None
) -> list[Briefing]:
    briefings = [Briefing(number) for number in range(len(names))]
    if not find_router(scenario.router).needs_rates:
        return briefings
    if rates is None:
        rule = inverse_mean_gap if scenario.given_rates == "mean-gap" else meetings_per_span
        rates = rule(trace.contacts if trace else [])
    number = {name: at for at, name in enumerate(names)}
    for (a, b), rate in rates.items():
        if rate > 0:
            briefings[number[a]].meeting_rates[number[b]] = rate
            briefings[number[b]].meeting_rates[number[a]] = rate
    return briefings
