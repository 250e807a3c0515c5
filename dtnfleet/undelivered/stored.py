"""The account of a run that is in a folder."""

from collections.abc import Callable
from pathlib import Path

from contact_broker.timeline.steps import Timeline
from dtn_wire.errors import InputError
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.metrics import Holders
from dtnfleet.results.reading import read_holders
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.scenario.run_setup import RunSetup, set_up
from dtnfleet.undelivered.account import Account
from node_agent.routers import ROUTERS, blaming


def set_up_again(
    result: Result, setup: RunSetup | None = None, played: Timeline | None = None
) -> tuple[RunSetup, Timeline]:
    """Return a stored run's setup, and its timeline played to the end. No user's router is loaded.

    The run's own plan and timeline save time. Raise `InputError` if its inputs are gone or changed.
    """
    scenario, summary = result.scenario, result.summary
    if setup and played and played.meetings == summary["meetings"]:
        return setup, played
    if scenario.router not in ROUTERS:
        # Who meets whom is the same under any router, and this one is no stranger's code.
        groups = [g.model_copy(update={"router_options": None}) for g in scenario.groups or ()]
        stand_in = {"router": "direct", "router_options": {}, "groups": groups}
        scenario = scenario.model_copy(update=stand_in)
    setup = setup or set_up(scenario)
    played = setup.timeline()
    if scenario.stopped_steps is not None:
        played.most_steps = scenario.stopped_steps
    while played.next_time <= summary["end"]:
        played.advance()
    given = {(m.id, m.source, m.destination, m.time) for m in setup.all_messages()}
    counts = len(setup.config.names), played.meetings
    if counts != (summary["nodes"], summary["meetings"]) or any(
        row[:4] not in given for row in result.messages
    ):
        raise InputError("the run's scenario or its files in inputs/ have changed since it ran")
    return setup, played


def stored_account(folder: Path, result: Result, setup: RunSetup) -> Account:
    """It has no holders if the folder does not keep them."""
    summary = result.summary
    ending = (summary["end"], result.scenario.stopped_steps, summary["meetings"], result.messages)
    return Account(setup, result.scenario.router, *ending, read_holders(folder, result.messages))


def find_holders(account: Account, result: Result, warn: Callable[[str], None]) -> Holders:
    """Repeat a run whose folder does not say who held what, as none of release 0.1.0 does."""
    setup = account.setup
    if account.router not in ROUTERS:
        warn(f"repeating the run with {account.router}, to find who holds each message")
        setup = set_up(result.scenario)
    recorder = Recorder(setup)
    with blaming(account.router):
        Simulator(recorder).run_until(account.end)
    if recorder.metrics.messages() == account.messages:
        return recorder.metrics.holders()
    warn("who holds each message is not known: the run now has another result (see the changelog)")
    return {}
