"""What `trace convert` says about running a scenario on the contacts that it has saved."""

import shlex
from pathlib import Path

from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.read_options import DEFAULT_OPTIONS
from contact_broker.schedule.values import Contact, Schedule, node_order
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.members import members_of
from dtnfleet.scenario.replay import Keys, as_flags, link_keys, traffic_keys, without_source
from dtnfleet.scenario.run_setup import RunSetup
from node_agent.routers import find_router


def replay_advice(setup: RunSetup, saved: Schedule, out: Path, seed: int | None) -> list[str]:
    """Return the commands that repeat the run, with and without the scenario's file."""
    if setup.scenario.contacts:
        return []
    # The setup's own scenario has its defaults filled in, and so does not show what the file lacks.
    given = load_scenario(Path(saved.origin), {} if seed is None else {"seed": seed})
    if cause := _obstacle(given, setup, saved.contacts):
        return [InputWarning(f"a run on {out} may differ from the scenario's own, since {cause}")]
    keys = _missing_keys(given, setup, saved.contacts)
    alone = {"contacts": out} | _all_keys(given) | keys
    notices = [f"without the scenario's file: dtnfleet simulate {as_flags(alone)}"]
    if given.reading != DEFAULT_OPTIONS:
        keys["reading"] = {}
    if seed is not None:
        keys["seed"] = seed
    command = f"dtnfleet simulate {shlex.quote(saved.origin)} {as_flags({'contacts': out} | keys)}"
    if keys:
        lacks = f"{out} holds only the contacts, so the same results need these flags"
        return [InputWarning(f"{lacks}: {command}"), *notices]
    return [f"for the same results: {command}", *notices]


def _obstacle(given: Scenario, setup: RunSetup, contacts: list[Contact]) -> str | None:
    """Say why no flags can repeat the run, if that is so."""
    radios = setup.groups.radios()
    for name in given._routers():
        router = find_router(name)
        if given.graph and (router.needs_rates or router.needs_decisions):
            return f"{name} would estimate the rates that [graph] gives it"
        if router.needs_position:
            return f"{name} needs the nodes' positions, which contacts do not have"
    if given.reading != DEFAULT_OPTIONS and (given.messages or given.rates or given.plan):
        return "[reading] would apply to that file as well as to the scenario's other files"
    if setup.config.timed and any(radios.quality(c)[0] > c.quality.rate for c in contacts):
        return "a bandwidth in a file also limits the bytes of instant links"
    return None


def _missing_keys(given: Scenario, setup: RunSetup, contacts: list[Contact]) -> Keys:
    keys, times = link_keys(given), setup.network.span()
    if given.until is None:
        # A new `until` would cancel the stop of a stopped run.
        stop = given.model_dump(include={"stopped_at", "stopped_steps"}, exclude_none=True)
        keys |= {"until": setup.end, **stop}
    if times:
        keys |= traffic_keys(given, times)
    named = {node for contact in contacts for node in (contact.a, contact.b)}
    named.update(given.nodes, *(nodes for _, group, nodes in members_of(given) if group.count))
    if idle := set(setup.config.names) - named:
        keys["nodes"] = node_order([*given.nodes, *idle])
    return keys


def _all_keys(given: Scenario) -> Keys:
    keys = without_source(given).model_dump(exclude={"reading"}, exclude_defaults=True)
    traffic = keys.pop("traffic", {})
    if given.traffic.flows:
        # With flows, the default is no other messages.
        traffic["count"] = given.traffic.count
    return keys | {f"traffic.{key}": value for key, value in traffic.items()}
