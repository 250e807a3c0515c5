"""A scenario with its files read, its random parts drawn and all of it checked."""

from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING

from contact_broker.schedule.formats.parsing.unused import unused_flags
from contact_broker.schedule.injection import Injection
from contact_broker.schedule.input_limits import LISTED_DRAWN_CONTACTS, NODES, too_many
from contact_broker.schedule.notices import InputWarning, UnusedContactPlan, for_files
from contact_broker.schedule.values import NewMessage, node_order
from contact_broker.timeline.edits import Edits
from contact_broker.timeline.faults import flaw
from contact_broker.timeline.listing import Listing
from contact_broker.timeline.own_contacts import OwnContacts
from contact_broker.timeline.steps import Timeline
from contact_broker.timeline.timed_steps import TimedTimeline
from dtn_wire.errors import InputError
from dtn_wire.values import NodeConfig, NodeSettings, RunConfig
from dtnfleet.scenario import links
from dtnfleet.scenario.groups import Groups
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.members import names_a_group, spelled_out
from dtnfleet.scenario.network import Network, make_network
from dtnfleet.scenario.node_configs import (
    any_rejects_duplicates,
    group_routers,
    node_configs,
    one_router_of_each_kind,
)
from dtnfleet.scenario.traffic import complete_messages, make_messages
from node_agent.routers import (
    ROUTERS,
    SIMULATE_ONLY,
    are_built_in,
    find_router,
    resolve_options,
)
from node_agent.routers.base import Router

if TYPE_CHECKING:
    from dtnfleet.scenario.map_view import MapView

ALL_DESTINATIONS_UP_TO = 200
"""In a larger run, latency vectors cover only the destinations that the scenario uses."""


@dataclass(slots=True)
class RunSetup:
    scenario: Scenario
    """With the format, the router's options and the traffic's window filled in."""
    config: RunConfig
    node_configs: list[NodeConfig]
    network: Network
    groups: Groups
    messages: list[NewMessage]
    generates_traffic: bool
    start: float
    notices: list[str]
    listing: Listing
    """The contacts and faults, with all injections so far."""

    @property
    def injections(self) -> list[Injection]:
        return self.listing.edits.injections

    @property
    def end(self) -> float:
        return self.network.end

    @property
    def natural_end(self) -> float:
        return max(self.end, self.listing.edits.end)

    @property
    def last_time(self) -> float:
        stopped_at = self.scenario.stopped_at
        return self.natural_end if stopped_at is None else max(stopped_at, self.start)

    @property
    def runs_out(self) -> bool:
        """Whether the run goes on after `last_time`, until nothing is on the way."""
        return self.is_open_ended and self.scenario.stopped_at is None

    @property
    def is_open_ended(self) -> bool:
        return self.config.timed and self.network.until is None

    def is_endless(self) -> bool:
        """Tell whether the scenario sets no end, and some link will never close."""
        listing = self.listing
        lasting = (listing.as_edited(entry) for entry in listing.entries(inf, inf))
        return self.network.until is None and any(it and it.end == inf for it in lasting)

    def timeline(self) -> Timeline:
        config, refresh = self.config, self.network.refresh
        timeline: Timeline
        if config.needs_timers:
            tells = config.contact_plan is not None and self.network.planned is None
            radios, planned = self.groups.radios(), self.listing.own if tells else None
            timeline = TimedTimeline(
                config.names, config.seed, radios, planned=planned, refresh=refresh
            )
        else:
            bound = config.settings.bound_buffers
            timeline = Timeline(config.names, config.seed, step_on_expiry=bound, refresh=refresh)
        if self.scenario.stopped_steps is not None:
            timeline.most_steps = self.scenario.stopped_steps
        timeline.add(sorted(self.scenario.faults, key=lambda fault: fault.start))
        timeline.add(self.network.contacts(), self.end)
        timeline.add(self.messages, self.end)
        for injection in self.injections:
            timeline.inject(injection)
        return timeline

    def check_injectable(self, injection: Injection, origin: str) -> None:
        clock, joining = injection.at, injection.nodes
        if self.injections and self.injections[-1].at > clock:
            raise InputError("the fleet has yet to repeat the injections in its scenario")
        if self.scenario.stopped_steps is not None:
            raise InputError(
                "the fleet is repeating an interrupted run; to steer that run, use --resume"
            )
        for name in node_order({*joining} & {*self.config.names}):
            raise InputError(f"the fleet already has node {name!r}", origin)
        most = min(find_router(name).most_nodes or NODES for name in self.config.routers)
        if joining and (total := len(self.config.names) + len(joining)) > most:
            raise InputError(f"that makes {too_many(total, 'nodes', most)}", origin)
        if self.network.refresh and (injection.is_edit or Edits([injection]).end > clock):
            listing = self.listing.with_injection(injection)
            left = filter(None, (listing.left_of(it, clock) for it in listing.entries(inf, inf)))
            ending = [contact for contact in injection.contacts if contact.end != inf]
            self.network.check_refreshes([*left, *ending], listing.edits.end)
        if self.is_open_ended:
            links.check_that_it_ends(injection.contacts, self.groups.radios())

    def with_defaults(self, injection: Injection) -> Injection:
        """Treat its contacts and messages as the scenario's own are treated."""
        contacts = self.network.tidied(injection.contacts)
        messages = complete_messages(injection.messages, self.scenario)
        return replace(injection, contacts=contacts, messages=messages)

    def inject(self, injection: Injection) -> None:
        """Add an injection. Nodes that join come last in node order."""
        self.listing.add(injection)
        self.scenario = self.scenario._at_least(injection.format_version)
        if injection.nodes:
            names, destinations = self.config.names, self.config.destinations
            destinations += range(len(names), len(names) + len(injection.nodes))
            names += injection.nodes
            self.node_configs[:] = node_configs(self.config, self.network, self.groups)

    def try_router(self) -> None:
        """Raise `RunError` now, before old results are cleared, if a user's cannot be built."""
        if not are_built_in(self.config.routers):
            one_router_of_each_kind(self.config, self.node_configs)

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
            "has_movement": network.world is not None,
        }

    def map_view(self) -> "MapView | None":
        if self.network.world is None:
            return None
        # It loads NumPy, which only a run with movement has already.
        from dtnfleet.scenario.map_view import MapView

        return MapView(self.network.world)

    def all_messages(self) -> list[NewMessage]:
        return self.messages + self.listing.edits.messages()

    def destinations_to_assess(self) -> list[int]:
        """Return the destinations for which nodes' decisions are set against the optimum."""
        return [] if self.network.rates is None else self.destinations_in_use()

    def destinations_in_use(self) -> list[int]:
        """Return the messages' destinations, or with no messages, those that there could be."""
        used = {message.destination for message in self.all_messages()}
        named = self.scenario.traffic.destinations or []
        used = used or {*spelled_out(named, {*self.config.names}, self.scenario)}
        return [d for d in self.config.destinations if not used or self.config.names[d] in used]


def set_up(scenario: Scenario, *, is_run: bool = True, movement: str | None = None) -> RunSetup:
    """Raise `InputError` for whatever is wrong with the scenario or its files.

    With `is_run` false, there need be memory only for the contacts, and not for playing them.
    `movement` is a key that runs with the same movement share, so that it is worked out only once.
    """
    notices: list[str] = []
    network = make_network(scenario, notices, is_run=is_run, movement=movement)
    names, trace, times = network.names, network.trace, network.span()
    messages, traffic, schedule = make_messages(scenario, network, notices)
    if self_addressed := sum(message.source == message.destination for message in messages):
        notices.append(
            f"{self_addressed} messages are addressed to their source, and arrive at once"
        )

    moments = [*(times or ()), *(message.time for message in messages[:1] + messages[-1:])]
    start = min(moments, default=0.0)
    end = max(moments, default=0.0) if network.until is None else network.until
    if end < start:
        raise InputError(
            f"--until {end:g} is before the run's first event, at {start:.10g}; "
            "it is a time on the schedule's clock, not a duration"
        )
    network.end = end
    if scenario.warmup is not None:
        notices += _about_warmup(scenario.warmup, messages, start, end)
    network.check_refreshes(network.listed or [], max(end, times[1]) if times else end)
    if scenario.refresh and not network.refresh:
        notices.append(
            InputWarning("--refresh was not used, since no link stays up with --meetings instant")
        )
    if (
        files := (trace is not None)
        + bool(scenario.rates)
        + bool(scenario.plan)
        + bool(scenario.mobility and scenario.mobility.positions)
        + (schedule is not None and schedule is not trace)
    ):
        notices = for_files(notices, files)
    else:
        notices += unused_flags(scenario.reading, set())
    if scenario.format and trace is None:
        notices.append(InputWarning("--format was not used, since it applies only to --contacts"))

    options = resolve_options(scenario.router, scenario.router_options)
    injections = []
    if scenario.injections:
        from dtnfleet.scenario.journal import read_journal

        injections = read_journal(scenario.injections, names, start)
    injected = [message for injection in injections for message in injection.messages]
    destinations = _destinations(names, messages + injected, scenario)
    detected = scenario.format if trace and trace.is_guessed else trace and trace.format
    resolved = {"format": detected, "traffic": traffic, "router_options": options}
    for number, fault in enumerate(scenario.faults, start=1):
        if cause := flaw(fault, names):
            raise InputError(f"fault {number} of the scenario: {cause}")
    groups, router = Groups(scenario, names, notices), find_router(scenario.router)
    routers = [find_router(name) for name in scenario._routers()]
    needs_plan = any(it.needs_plan for it in routers)
    if not are_built_in(scenario._routers()):
        from node_agent.routers.checked import misfits

        notices += (InputWarning(text) for it in routers for text in misfits(it))
    if timed := scenario._is_timed():
        notices += links.warnings_about(network, groups.radios())
    if timed and scenario.router == SIMULATE_ONLY:
        # Its unit hears of one instant's meetings in another order where nodes have timers.
        timed = not all(links.are_instant(network, groups.radios(), injections))
    if timed and network.until is None:
        links.check_that_it_ends(network.listed or [], groups.radios())
    if scenario.plan and not needs_plan:
        notices.append(
            UnusedContactPlan(f"--plan was not used, since {scenario.router} has no contact plan")
        )
    notices += _about_drop_rule(scenario, groups.settings())
    config = RunConfig(
        names,
        destinations,
        scenario.router,
        options,
        groups.settings(),
        router.__module__,
        timed,
        scenario.seed,
        links.contact_plan(network, groups.radios()) if needs_plan else None,
        until=inf if network.until is None else network.until,
        group_routers=group_routers(groups, names),
    )
    configs = node_configs(config, network, groups)
    is_drawn = network.listed is None
    own = OwnContacts(network.contacts, end, LISTED_DRAWN_CONTACTS if is_drawn else inf)
    version = 2 if names_a_group(scenario, names) else scenario._least_version()
    setup = RunSetup(
        scenario.model_copy(update=resolved)._at_least(version),
        replace(config, all_reject_duplicates=any_rejects_duplicates(config, configs)),
        configs,
        network,
        groups,
        messages,
        schedule is None and not traffic.flows,
        start,
        notices,
        Listing(own, scenario.faults, Edits(), scenario.seed),
    )
    for injection in injections:
        setup.inject(injection)
    return setup


def _about_warmup(warmup: float, messages: list[NewMessage], start: float, end: float) -> list[str]:
    clock = "it is a time on the schedule's clock, not a duration"
    if warmup > end:
        raise InputError(f"--warmup {warmup:g} is after the run's end, at {end:.10g}; {clock}")
    if warmup and warmup <= start:
        early = f"--warmup {warmup:g} was not used, since the run starts at {start:.10g}"
        return [InputWarning(f"{early}; {clock}")]
    hidden = sum(message.time < warmup for message in messages)
    text = f"the results leave out {hidden:,} of the {len(messages):,} messages, for the warm-up"
    return [InputWarning(text) if hidden == len(messages) else text] if hidden else []


def _about_drop_rule(scenario: Scenario, settings: NodeSettings) -> list[str]:
    """In the ONE, each router brings its drop rule. An import keeps that of its first router."""
    is_like_the_one = settings.retake and settings.turns == "keep" and settings.bound_buffers
    if not is_like_the_one or scenario.router not in ROUTERS:
        return []
    if (scenario.router, settings.drop) == ("maxprop", "oldest"):
        cause = "maxprop drops the oldest message here, so it is not the ONE's MaxProp"
        return [InputWarning(f"{cause}; for that, give it --drop maxprop")]
    if scenario.router != "maxprop" and settings.drop == "maxprop":
        cause = f"{scenario.router} drops by MaxProp's rule here, unlike the ONE's other routers"
        return [InputWarning(f"{cause}; for their rule, give it --drop oldest")]
    return []


def _destinations(names: list[str], messages: list[NewMessage], scenario: Scenario) -> list[int]:
    tables = (scenario.traffic, *(scenario.traffic.flows or ()))
    named = [node for it in tables for node in it.destinations or ()]
    used = {message.destination for message in messages}
    used.update(spelled_out(named, {*names}, scenario))
    everyone = len(names) <= ALL_DESTINATIONS_UP_TO
    return [number for number, name in enumerate(names) if everyone or name in used]
