"""A scenario's messages: from a file, from flows, or between random pairs."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats import read_flows, read_schedule
from contact_broker.schedule.input_limits import too_many
from contact_broker.schedule.models.one_traffic import messages_of_the_one
from contact_broker.schedule.models.traffic import flow_of_messages, generate_traffic
from contact_broker.schedule.notices import Unused, about
from contact_broker.schedule.values import NewMessage, Schedule, node_order
from dtn_wire.errors import InputError, suggestion
from dtn_wire.words import count
from dtnfleet.scenario.keys import Flow, Scenario, Traffic
from dtnfleet.scenario.members import members_of, spelled_out
from dtnfleet.scenario.network import Network


class Messages(NamedTuple):
    listed: list[NewMessage]
    """In order of time, each with its size and TTL."""
    traffic: Traffic
    """With the defaults that depend on the run filled in."""
    file: Schedule | None


def make_messages(scenario: Scenario, network: Network, notices: list[str]) -> Messages:
    traffic, times = scenario.traffic, network.span()
    if schedule := _read_messages(scenario, network.trace, notices):
        messages = schedule.messages
        network.keep_nodes_of(messages)
        _check_nodes(messages, network.names, schedule.origin)
    else:
        traffic = _with_window(traffic, times, network.until)
        messages = _generate(traffic, network, scenario.seed)
    if flowing := _of_flows(scenario, network, times):
        if messages:
            notices.append(f"the flows add {count(len(flowing), 'messages')} to the others")
        ids = {message.id for message in flowing}
        for message in (message for message in messages if message.id in ids):
            cause = f"message id {message.id!r} is one that a flow makes too"
            raise InputError(cause, schedule.origin if schedule else None, message.line)
        messages = [*messages, *flowing]
    return Messages(complete_messages(messages, scenario), traffic, schedule)


def with_flows_of_file(scenario: Scenario) -> Scenario:
    """Turn CCSDS's traffic into flows, so that a run's folder needs neither of its two files."""
    path, notices = scenario.messages, list[str]()
    if path is None or path.suffix.lower() != ".json" or not path.is_file():
        return scenario
    if (listed := read_flows(path, scenario.reading, notices)) is None:
        return scenario
    if scenario.reading.cuts_nodes or scenario.reading.cuts_time:
        raise InputError("holds flows, which a cut does not trim; use --until", str(path))
    flows = [
        Flow(
            sources=[flow.source],
            destinations=[flow.destination],
            interval=(flow.interval, flow.interval),
            size=(flow.size, flow.size),
            start=flow.start,
            end=flow.end,
            ttl=flow.ttl,
        )
        for flow in listed
    ]
    update = {"flows": [*(scenario.traffic.flows or ()), *flows], "count": 0}
    traffic = scenario.traffic.model_copy(update=update)
    scenario = scenario.model_copy(update={"messages": None, "traffic": traffic})
    told = about(path, (notice for notice in notices if not isinstance(notice, Unused)))
    scenario._origin = replace(scenario._origin, notices=(*scenario._origin.notices, *told))
    return scenario


def _of_flows(
    scenario: Scenario, network: Network, times: tuple[float, float] | None
) -> list[NewMessage]:
    """A flow lasts from the first contact to the run's end, unless it has times of its own."""
    first, last = times or (0.0, 0.0)
    until = math.inf if network.until is None else math.nextafter(network.until, math.inf)
    messages: list[NewMessage] = []
    for number, flow in enumerate(scenario.traffic.flows or (), start=1):
        start, place = first if flow.start is None else flow.start, f"flow {number}"
        end = min(until, math.inf if flow.end is None else flow.end)
        if end == math.inf and (end := last) <= start:
            raise InputError(
                f"{place} has no end, and no contact ends after its start: give it one, or --until"
            )
        total = len(messages) + (end - start) / (sum(flow.interval) / 2)
        if total > input_limits.GENERATED_MESSAGES:
            cause = too_many(total, "messages", input_limits.GENERATED_MESSAGES)
            raise InputError(f"{place} brings the flows to {cause}")
        ends = _ends(flow, network, place, needs_pair=True)
        sizes = flow.size or (scenario.traffic.size,) * 2
        if flow.one_prefix is None:
            made = flow_of_messages(
                f"F{number}", ends, flow.interval, sizes, (start, end), scenario.seed
            )
        elif len({*ends[1]}) == 1 and ends[1][0] in ends[0]:
            cause = f"{place} has only the destination {ends[1][0]!r}, which is also a source"
            raise InputError(f"{cause}; the ONE would never find a valid pair")
        else:
            whole = int(flow.interval[0]), int(flow.interval[1])
            drawn = messages_of_the_one(flow.one_prefix, ends, whole, sizes, (start, end))
            made = (message for message in drawn if message.time < until)
        messages += (NewMessage(*m[:5], flow.ttl, priority=flow.priority) for m in made)
    for name, times_used in Counter(message.id for message in messages).most_common(1):
        if times_used > 1:
            raise InputError(f"two flows make a message {name!r}: give each its own one_prefix")
    return messages


def _ends(
    table: Traffic | Flow, network: Network, place: str, *, needs_pair: bool
) -> tuple[list[str], list[str]]:
    names, known = network.names, set(network.names)
    sources, destinations = (
        spelled_out(given, known, network.scenario) if given else names
        for given in (table.sources, table.destinations)
    )
    for node in node_order({*sources, *destinations}.difference(names)):
        cause = f"{place} names node {node!r}, which the run does not have"
        groups = (group.name for group in network.scenario.groups or () if group.name)
        raise InputError(cause + suggestion(node, [*names, *groups]))
    if needs_pair and names and not (sources and destinations):
        ends = "destinations" if sources else "sources"
        raise InputError(f"{place} has no {ends}, since the groups that it names have no nodes")
    if needs_pair and len({*sources, *destinations}) < 2:
        what = "generated traffic" if isinstance(table, Traffic) else place
        if len(names) == 1:
            mobility = network.scenario.mobility
            cause = f"has only one node, {names[0]!r}, but {what} needs two"
            if mobility and mobility.positions:
                raise InputError(cause, str(mobility.positions))
            raise InputError(f"the run {cause}")
        raise InputError(f"{what} needs a source and a destination that differ")
    return sources, destinations


def _check_nodes(messages: list[NewMessage], names: list[str], origin: str) -> None:
    known = set(names)
    for message in messages:
        for node in (message.source, message.destination):
            if node not in known:
                cause = f"message {message.id!r} names node {node!r}, which the run does not have"
                raise InputError(cause + suggestion(node, names), origin, message.line)


def complete_messages(messages: list[NewMessage], scenario: Scenario) -> list[NewMessage]:
    """Sort messages by time, and give each the scenario's size and TTL unless it has its own."""
    ttls = {
        node: group.ttl
        for _, group, nodes in members_of(scenario)
        if group.ttl is not None
        for node in nodes
    }

    def complete(message: NewMessage) -> NewMessage:
        size = message.size
        if size is None:
            size = len(message.payload.encode()) if message.payload else scenario.traffic.size
        ttl = ttls.get(message.source, scenario.ttl) if message.ttl is None else message.ttl
        return message._replace(size=size, ttl=ttl)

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


def _generate(traffic: Traffic, network: Network, seed: int) -> list[NewMessage]:
    sources, destinations = _ends(traffic, network, "[traffic]", needs_pair=traffic.count > 0)
    assert traffic.start is not None
    assert traffic.end is not None
    window, evenly = (traffic.start, traffic.end), traffic.spacing == "even"
    return generate_traffic(sources, destinations, traffic.count, window, seed, evenly=evenly)
