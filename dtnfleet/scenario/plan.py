"""A scenario with its files read, its random parts drawn and all of it checked."""

import math
from dataclasses import dataclass, replace
from itertools import takewhile

from contact_broker.schedule.formats import read_schedule
from contact_broker.schedule.formats.parsing.unused import unused_flags
from contact_broker.schedule.injection import Injection
from contact_broker.schedule.input_limits import NODES, too_many
from contact_broker.schedule.meetings import tidy
from contact_broker.schedule.models.traffic import generate_traffic
from contact_broker.schedule.notices import Doubt, about, for_files
from contact_broker.schedule.values import Contact, NewMessage, Schedule, node_order
from contact_broker.timeline.faults import flaw
from contact_broker.timeline.steps import Timeline
from dtn_wire.errors import InputError, suggestion
from dtn_wire.values import Decisions, Limits, NodeConfig, RunConfig
from dtnfleet.scenario.keys import Scenario, Traffic
from dtnfleet.scenario.network import Network, make_network
from node_agent.routers import ROUTERS, blaming, find_router, make_routers, resolve_options
from node_agent.routers.base import Router
from node_agent.routers.minlat.solver import rate_rows, solve

ALL_DESTINATIONS_UP_TO = 200
"""In a larger run, latency vectors cover only the destinations that the scenario uses."""


@dataclass(slots=True)
class Plan:
    scenario: Scenario
    """With the format, the router's options and the traffic's window filled in."""
    config: RunConfig
    node_configs: list[NodeConfig]
    network: Network
    messages: list[NewMessage]
    generates_traffic: bool
    start: float
    notices: list[str]
    injections: list[Injection]
    _endless: list[Contact]
    """The links that never close, where they are refreshed."""

    @property
    def end(self) -> float:
        return self.network.end

    @property
    def natural_end(self) -> float:
        return max([self.end, *(injection.end for injection in self.injections)])

    @property
    def last_time(self) -> float:
        stopped_at = self.scenario.stopped_at
        return self.natural_end if stopped_at is None else max(stopped_at, self.start)

    def timeline(self) -> Timeline:
        timeline = Timeline(
            self.config.names,
            self.scenario.seed,
            step_on_expiry=self.config.limits.bound_buffers,
            refresh=self.network.refresh,
        )
        if self.scenario.stopped_steps is not None:
            timeline.most_steps = self.scenario.stopped_steps
        timeline.add(sorted(self.scenario.faults, key=lambda fault: fault.start))
        contacts = takewhile(lambda contact: contact.start <= self.end, self.network.contacts())
        timeline.add(contacts)
        timeline.add(message for message in self.messages if message.time <= self.end)
        for injection in self.injections:
            timeline.inject(injection)
        return timeline

    def check_injectable(self, injection: Injection, origin: str) -> None:
        clock, joining = injection.at, injection.nodes
        if self.injections and self.injections[-1].at > clock:
            raise InputError("the fleet has yet to repeat the injections in its scenario")
        if self.scenario.stopped_steps is not None:
            raise InputError("the fleet repeats a run that broke off; to steer that, --resume it")
        for name in node_order({*joining} & {*self.config.names}):
            raise InputError(f"the fleet already has node {name!r}", origin)
        most = find_router(self.config.router).most_nodes or NODES
        if joining and (total := len(self.config.names) + len(joining)) > most:
            raise InputError(f"that makes {too_many(total, 'nodes', most)}", origin)
        if self.network.refresh:
            self.network.check_refreshes(self._endless + injection.contacts, injection.end)

    def with_defaults(self, injection: Injection) -> Injection:
        """Treat its contacts and messages as the scenario's own are treated."""
        contacts = tidy(injection.contacts, instant=self.scenario.meetings == "instant")
        messages = _complete_messages(injection.messages, self.scenario)
        return replace(injection, contacts=contacts, messages=messages)

    def inject(self, injection: Injection) -> None:
        """Add an injection. Nodes that join come last in node order."""
        self.injections.append(injection)
        self._endless += _endless(injection.contacts)
        if injection.nodes:
            names, destinations = self.config.names, self.config.destinations
            destinations += range(len(names), len(names) + len(injection.nodes))
            names += injection.nodes
            self.node_configs[:] = _node_configs(self.config.router, self.network, destinations)

    def try_router(self) -> None:
        """Raise `RunError` now, before old results are cleared, if a user's cannot be built."""
        if self.config.router not in ROUTERS:
            with blaming(self.config.router):
                make_routers(self.config, self.node_configs[:1])

    def describe_network(self, clock: float) -> dict[str, object]:
        """Return the reply to the command `network`."""
        names, network = self.config.names, self.network
        rates = network.true_rates_at(clock) or network.given_rates()
        return {
            "nodes": names,
            "destinations": [names[d] for d in self.config.destinations],
            "rates": [[a, b, rate] for (a, b), rate in sorted(rates.items())],
            "rates_from": "trace" if network.rates is None else "scenario",
            "has_routes": find_router(self.config.router).decisions is not Router.decisions,
        }

    def all_messages(self) -> list[NewMessage]:
        return self.messages + [m for injection in self.injections for m in injection.messages]

    def destinations_to_assess(self) -> list[int]:
        """Return the destinations for which nodes' decisions are set against the optimum."""
        return [] if self.network.rates is None else self.destinations_in_use()

    def destinations_in_use(self) -> list[int]:
        """Return the messages' destinations, or with no messages, those that there could be."""
        used = {message.destination for message in self.all_messages()}
        used = used or set(self.scenario.traffic.destinations or ())
        return [d for d in self.config.destinations if not used or self.config.names[d] in used]


def make_plan(scenario: Scenario) -> Plan:
    """Raise `InputError` for whatever is wrong with the scenario or its files."""
    notices: list[str] = []
    network = make_network(scenario, notices)
    names, trace, times = network.names, network.trace, network.span()
    traffic = scenario.traffic
    if schedule := _read_messages(scenario, trace, notices):
        messages = schedule.messages
        network.keep_nodes_of(messages)
        _check_nodes(messages, names, schedule.origin)
    else:
        traffic = _with_window(traffic, times, network.until)
        messages = _generate(traffic, names, scenario.seed)
    messages = _complete_messages(messages, scenario)
    if selfish := sum(message.source == message.destination for message in messages):
        notices.append(f"{selfish} messages are addressed to their source, and arrive at once")

    moments = [*(times or ()), *(message.time for message in messages[:1] + messages[-1:])]
    start = min(moments, default=0.0)
    end = max(moments, default=0.0) if network.until is None else network.until
    if end < start:
        raise InputError(
            f"--until {end:g} is before the run's first event, at {start:.10g}; "
            "it is a time on the schedule's clock, not a duration"
        )
    network.end = end
    network.check_refreshes(network.listed or [], max(end, times[1]) if times else end)
    if scenario.refresh and not network.refresh:
        notices.append(
            Doubt("--refresh was not used, since no link stays up with --meetings instant")
        )
    if (
        files := (trace is not None)
        + bool(scenario.rates)
        + (schedule is not None and schedule is not trace)
    ):
        notices = for_files(notices, files)
    else:
        notices += unused_flags(scenario.reading, set())
    if scenario.format and trace is None:
        notices.append(Doubt("--format was not used, since it is that of --contacts"))

    options = resolve_options(scenario.router, scenario.router_options)
    limits = Limits(scenario.buffer, scenario.buffer_bytes, scenario.exchange_limit, scenario.drop)
    injections = []
    if scenario.injections:
        from dtnfleet.scenario.journal import read_journal

        injections = read_journal(scenario.injections, names, start)
    injected = [message for injection in injections for message in injection.messages]
    destinations = _destinations(names, messages + injected, traffic)
    detected = scenario.format if trace and trace.is_guessed else trace and trace.format
    resolved = {"format": detected, "traffic": traffic, "router_options": options}
    for number, fault in enumerate(scenario.faults, start=1):
        if cause := flaw(fault, names):
            raise InputError(f"fault {number} of the scenario: {cause}")
    plan = Plan(
        scenario.model_copy(update=resolved),
        RunConfig(
            names,
            destinations,
            scenario.router,
            options,
            limits,
            find_router(scenario.router).__module__,
        ),
        _node_configs(scenario.router, network, destinations),
        network,
        messages,
        schedule is None,
        start,
        notices,
        [],
        _endless(network.listed or []) if network.refresh else [],
    )
    for injection in injections:
        plan.inject(injection)
    return plan


def _endless(contacts: list[Contact]) -> list[Contact]:
    return [contact for contact in contacts if contact.end == math.inf]


def _check_nodes(messages: list[NewMessage], names: list[str], origin: str) -> None:
    known = set(names)
    for message in messages:
        for node in (message.source, message.destination):
            if node not in known:
                cause = f"message {message.id!r} names node {node!r}, which the run does not have"
                raise InputError(cause + suggestion(node, names), origin, message.line)


def _complete_messages(messages: list[NewMessage], scenario: Scenario) -> list[NewMessage]:
    """Sort messages by time, and give each the scenario's size and TTL unless it has its own."""

    def complete(message: NewMessage) -> NewMessage:
        size = message.size
        if size is None:
            size = len(message.payload.encode()) if message.payload else scenario.traffic.size
        return message._replace(size=size, ttl=scenario.ttl if message.ttl is None else message.ttl)

    return sorted(map(complete, messages), key=lambda message: message.time)


def _read_messages(
    scenario: Scenario, trace: Schedule | None, notices: list[str]
) -> Schedule | None:
    if trace and trace.has_traffic and scenario.messages in (None, scenario.contacts):
        return trace
    if scenario.messages is None:
        return None
    schedule = read_schedule(scenario.messages, None, scenario.reading, wanted="messages")
    if schedule.contacts and not schedule.has_traffic:
        raise InputError("holds contacts but no messages: give it to --contacts", schedule.origin)
    if schedule.contacts:
        schedule.notices.append(f"its {len(schedule.contacts)} contacts are not used")
    if trace and trace.messages:
        notices.append(f"{trace.origin}: its {len(trace.messages)} messages give way to --messages")
    notices += about(schedule.origin, schedule.notices)
    return schedule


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


def _node_configs(router_name: str, network: Network, destinations: list[int]) -> list[NodeConfig]:
    router, nodes = find_router(router_name), range(len(network.names))
    if router.most_nodes and len(nodes) > router.most_nodes:
        raise InputError(
            f"router {router_name} takes up to {router.most_nodes} nodes, not {len(nodes)}"
        )
    if not router.needs_rates and not router.needs_decisions:
        return [NodeConfig(node) for node in nodes]
    rows = rate_rows(network.given_rates(), network.names)
    if router.needs_rates:
        return [NodeConfig(node, rows[node]) for node in nodes]
    decisions = [Decisions(node, {}, {}) for node in nodes]
    for destination in destinations:
        for own, latency, relays in zip(decisions, *solve(rows, destination), strict=True):
            own.latency[destination], own.relays[destination] = latency, relays
    return [NodeConfig(own.node, decisions=own) for own in decisions]
