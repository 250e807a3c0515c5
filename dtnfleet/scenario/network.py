"""A scenario's nodes and contacts, from whichever source it names."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats import read_rates, read_schedule
from contact_broker.schedule.input_limits import too_many
from contact_broker.schedule.meetings import count_refreshes, tidy
from contact_broker.schedule.models import contacts as models
from contact_broker.schedule.models.paper_networks import derive
from contact_broker.schedule.models.trace_rates import inverse_mean_gap, meetings_per_span
from contact_broker.schedule.notices import InputWarning, about, for_links
from contact_broker.schedule.values import Contact, NewMessage, Rates, Schedule, node_order, span
from dtn_wire.errors import InputError
from dtn_wire.words import some_of
from dtnfleet.scenario.keys import Gaps, Scenario
from dtnfleet.scenario.members import members_of

if TYPE_CHECKING:
    from dtnfleet.scenario.movement import World

    _Moved = tuple[World, list[Contact], list[str]]

_latest_movement: "dict[str, _Moved]" = {}
"""At most one movement with its contacts and notices, for the next run that has the same key."""
_RATE_RULES = {"meetings-per-span": meetings_per_span, "mean-gap": inverse_mean_gap}


@dataclass(slots=True)
class Network:
    scenario: Scenario
    names: list[str]
    trace: Schedule | None
    """The file of contacts, as it was read."""
    listed: list[Contact] | None
    """None where contacts are drawn from `rates`."""
    rates: Rates | None
    """The true meeting rates, where the scenario gives them."""
    drawn_from: float = 0.0
    until: float | None = None
    end: float = 0.0
    """Where the scenario's own contacts and messages end. `set_up` sets this."""
    planned: Schedule | None = None
    """The file that `plan` names."""
    world: "World | None" = None
    """Where `listed` comes from movement."""
    _tidied: list[Contact] | None = None

    @property
    def refresh(self) -> float | None:
        """No link stays up where meetings are instant."""
        return self.scenario.refresh if self.scenario.meetings == "interval" else None

    def contacts(self) -> Iterable[Contact]:
        """Return the contacts in order of start; drawn ones never end."""
        if self.listed is not None:
            if self._tidied is None:
                self._tidied = self.tidied(self.listed)
            return self._tidied
        model, seed = self.scenario.model or Gaps(), self.scenario.seed
        rates, start = self.rates or {}, self.drawn_from
        if model.at is not None:
            return models.switching_contacts(rates, seed, start, model.at)
        if model.kind == "heavy-tailed":
            return models.heavy_tailed_contacts(rates, seed, start, model.shape)
        drawn = models.exponential_contacts(rates, seed, start)
        if model.kind == "day-night":
            return models.day_and_night(drawn, seed, model.period, model.night, model.night_rate)
        return drawn

    def tidied(self, contacts: list[Contact]) -> list[Contact]:
        scenario = self.scenario
        return tidy(contacts, instant=scenario.meetings == "instant", timed=scenario._is_timed())

    def true_rates_at(self, time: float) -> Rates | None:
        """Return the rates that the optimum is worked out from; it needs exponential gaps."""
        model = self.scenario.model or Gaps()
        if self.rates and model.at is not None and time >= model.at:
            return models.swap_places(self.rates, self.scenario.seed)
        return self.rates if model.kind in ("exponential", "switch") else None

    def span(self) -> tuple[float, float] | None:
        if self.world:
            return self.world.start, self.world.end
        if self.trace and self.listed is self.trace.contacts:
            return self.trace.span()
        if self.listed is not None:
            return span(self.listed)
        first = next(iter(self.contacts()), None)
        until = math.inf if self.until is None else self.until
        return (first.start, until) if first and first.start <= until else None

    def expected_meetings(self) -> float:
        if self.listed is not None:
            return len(self.listed)
        return sum((self.rates or {}).values()) * ((self.until or 0.0) - self.drawn_from)

    def keep_nodes_of(self, messages: list[NewMessage]) -> None:
        """Take back nodes that a cut left with no contact, so that their messages still count."""
        if self.trace and (idle := self.trace.idle_nodes):
            named = {node for m in messages for node in (m.source, m.destination)}
            self.names[:] = node_order([*self.names, *(idle & named)])

    def given_rates(self) -> Rates:
        """Return the true rates if they are known, and otherwise the trace's."""
        if self.rates is not None:
            return self.rates
        rule = _RATE_RULES[self.scenario.given_rates]
        if self.refresh:
            return rule(self.listed or [], self.refresh, self.end)
        return rule(self.listed or [])

    def check_refreshes(self, contacts: list[Contact], end: float) -> None:
        if not self.refresh:
            return
        count = count_refreshes(contacts, self.refresh, end)
        if count > input_limits.REFRESHES:
            cause = too_many(count, "meetings", input_limits.REFRESHES)
            raise InputError(f"--refresh {self.refresh:g} would make {cause}")


def make_network(
    scenario: Scenario, notices: list[str], *, is_run: bool, movement: str | None = None
) -> Network:
    notices += scenario._origin.notices
    _check_before_reading(scenario)
    trace = _read_trace(scenario, notices)
    rates = _true_rates(scenario, notices)
    names = {node for pair in rates or () for node in pair} | (trace.nodes() if trace else set())
    listed = trace.contacts if trace else None
    network = Network(scenario, [], trace, listed, rates, until=scenario.until)
    if scenario.mobility:
        world, network.listed, of_movement = _moved(scenario, movement, is_run=is_run)
        network.world, network.until = world, world.end
        notices += of_movement
        names.update(world.names)
        if not network.listed and world.end > world.start:
            notices.append(InputWarning("no two nodes ever come within range of each other"))
    if net := scenario.net:
        if trace is None or rates is not None:
            raise InputError("[net] is derived from a trace: give it contacts, and no rates")
        hours = (0.0, math.inf)
        if net.slot:
            hours = ((net.slot - 1) * net.slot_hours, net.slot * net.slot_hours)
        window, rule = (hours[0] * 3600, hours[1] * 3600), _RATE_RULES[scenario.given_rates]
        if net.mean_rate and net.kind != "I":
            notices.append(InputWarning("net.mean_rate was not used, since it is for Net I"))
        of_rates = net.mean_rate == "mean-of-rates"
        derived = derive(
            trace.contacts,
            net.kind,
            window,
            rule,
            net.top_k,
            scenario.seed,
            averages_rates=of_rates,
        )
        names = set(derived.nodes)
        until = derived.end if scenario.until is None else scenario.until
        network = Network(
            scenario, [], trace, derived.contacts, derived.rates, derived.start, until
        )
    if scenario.model and network.listed is not None:
        raise InputError("[model] draws contacts from rates, so it cannot be used with a trace")
    if planned := _read_plan(scenario, names, notices):
        network.planned, names = planned, names | planned.nodes()
        ours, theirs = span(network.listed or []), span(planned.contacts)
        endless = any(c.end == math.inf for c in (*(network.listed or []), *planned.contacts))
        if ours and theirs and not endless and (ours[1] < theirs[0] or theirs[1] < ours[0]):
            times = f"from {theirs[0]:.10g} to {theirs[1]:.10g} s"
            notices.append(
                InputWarning(f"{planned.origin}: no contact happens in its times, {times}")
            )
    made = (nodes for _, group, nodes in members_of(scenario) if group.count)
    network.names = node_order(names.union(scenario.nodes, *made))
    if not network.names and trace and trace.notices:
        raise InputError(
            "; ".join(["it leaves the run with no nodes", *trace.notices]), trace.origin
        )
    if not network.names:
        raise InputError("the run has no nodes: give --contacts or --rates with some rows")
    if network.listed is None and rates is not None and scenario.until is None:
        raise InputError("contacts drawn from rates have no end of their own: give --until SECONDS")
    if len(network.names) > input_limits.NODES:
        raise InputError(f"the run has {too_many(len(network.names), 'nodes', input_limits.NODES)}")
    expected = network.expected_meetings()
    if network.listed is None and expected > input_limits.DRAWN_CONTACTS:
        cause = too_many(expected, "contacts", input_limits.DRAWN_CONTACTS)
        raise InputError(f"the rates would draw {cause}; lower them or --until")
    return network


def _moved(scenario: Scenario, key: str | None, *, is_run: bool) -> "_Moved":
    # NumPy and SciPy take a while to load, and only movement needs them here.
    from dtnfleet.scenario import memory
    from dtnfleet.scenario.movement import make_world

    if key and (known := _latest_movement.get(key)):
        return known
    _latest_movement.clear()
    notices: list[str] = []
    world = make_world(scenario, notices)
    cost = memory.OF_TIMED_LINKS if scenario._is_timed() else memory.OF_INSTANT_LINKS
    moved = world, world.contacts(cost if is_run else memory.OF_A_LIST), notices
    if key:
        _latest_movement[key] = moved
    return moved


def _check_before_reading(scenario: Scenario) -> None:
    sizes = [("[traffic]", scenario.traffic.count, "messages", input_limits.GENERATED_MESSAGES)]
    if graph := scenario.graph:
        links = graph.m0 * (graph.m0 - 1) // 2 + (graph.nodes - graph.m0) * graph.m
        sizes.append(("[graph]", graph.nodes, "nodes", input_limits.NODES))
        sizes.append(("[graph]", links, "links", input_limits.GRAPH_LINKS))
    for table, count, things, limit in sizes:
        if count > limit:
            raise InputError(f"{table} asks for {too_many(count, things, limit)}")
    if flaw := scenario._movement_flaw():
        raise InputError(flaw[2])
    if scenario.mobility and (scenario.contacts or graph or scenario.model or scenario.net):
        raise InputError(
            "[mobility] makes the contacts: leave out contacts, [graph], [model] and [net]"
        )
    if scenario.mobility and scenario.reading.cuts_nodes:
        raise InputError("--only-nodes and --without-nodes cut files of contacts, not movement")
    if graph and scenario.reading.cuts_nodes:
        raise InputError("--only-nodes and --without-nodes cut files, and [graph] is not one")
    if scenario.reading.cuts_time and not scenario.contacts:
        raise InputError("--cut-from and --cut-to need --contacts; drawn ones end at --until")


def _read_trace(scenario: Scenario, notices: list[str]) -> Schedule | None:
    if scenario.contacts is None:
        return None
    trace = read_schedule(
        scenario.contacts, scenario.format, scenario.reading, until=scenario.until
    )
    if trace.has_traffic and not trace.contacts:
        raise InputError("holds messages but no contacts: give it to --messages", trace.origin)
    notices += about(trace.origin, for_links(trace.notices, timed=scenario._is_timed()))
    return trace


def _read_plan(scenario: Scenario, names: set[str], notices: list[str]) -> Schedule | None:
    if scenario.plan is None:
        return None
    plan = read_schedule(scenario.plan, None, scenario.reading, until=scenario.until)
    if not plan.contacts:
        raise InputError("holds no contacts, so it cannot be a contact plan", plan.origin)
    if names and names.isdisjoint(plan.nodes()):
        some = some_of([repr(name) for name in node_order(plan.nodes())])
        raise InputError(f"has none of the contacts' nodes, but {some}", plan.origin)
    notices += about(plan.origin, for_links(plan.notices, timed=scenario._is_timed()))
    return plan


def _true_rates(scenario: Scenario, notices: list[str]) -> Rates | None:
    if graph := scenario.graph:
        if scenario.rates or scenario.contacts:
            raise InputError("[graph] makes its own rates and contacts: leave out one or the other")
        names = [f"n{number}" for number in range(1, graph.nodes + 1)]
        return models.preferential_attachment(
            names, graph.m0, graph.m, graph.mean_rate, scenario.seed
        )
    if scenario.rates is None:
        return None
    found: list[str] = []
    rates = read_rates(scenario.rates, scenario.reading, found)
    notices += about(scenario.rates, found)
    return rates
