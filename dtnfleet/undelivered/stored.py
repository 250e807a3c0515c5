"""The account of a run that is in a folder."""

from collections.abc import Callable
from pathlib import Path

from contact_broker.timeline.steps import Timeline
from dtn_wire.errors import InputError, RunError
from dtn_wire.words import some_of
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.metrics import Holders
from dtnfleet.results.reading import read_holders
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.result import Result
from dtnfleet.scenario.run_setup import RunSetup, set_up
from dtnfleet.undelivered.account import Account
from node_agent.routers import are_built_in, blaming


def set_up_again(
    result: Result, setup: RunSetup | None = None, played: Timeline | None = None
) -> tuple[RunSetup, Timeline]:
    """Return a stored run's setup, and its timeline played to the end. No user's router is loaded.

    The run's own plan and timeline save time. Raise `InputError` if its inputs are gone or changed.
    """
    scenario, summary = result.scenario, result.summary
    if setup and played and played.meetings == summary["meetings"]:
        return setup, played
    if not are_built_in(scenario._routers()):
        # Who meets whom is the same under any router, and this one is no stranger's code.
        plain = {"router": None, "router_options": None}
        groups = [group.model_copy(update=plain) for group in scenario.groups or ()]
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
    account = Account(setup, result.scenario.router, *ending, read_holders(folder, result.messages))
    return account._replace(has_stand_in=setup.scenario._routers() != result.scenario._routers())


def with_own_routers(account: Account, result: Result, warn: Callable[[str], None]) -> Account:
    """Load a user's routers in the place of the stand-in, if they can still be loaded."""
    names = some_of([name for name in result.scenario._routers() if not are_built_in([name])])
    warn(f"repeating the run with {names}, which executes that code")
    try:
        return account._replace(setup=set_up(result.scenario), has_stand_in=False)
    except (InputError, RunError) as error:
        warn(f"the run cannot be repeated: {error}")
        return account


def find_holders(account: Account, warn: Callable[[str], None]) -> Holders:
    """Repeat a run whose folder does not say who held what, as none of release 0.1.0 does."""
    if account.has_stand_in:
        return {}
    recorder = Recorder(account.setup)
    with blaming(*account.setup.config.routers):
        Simulator(recorder).run_until(account.end)
    if recorder.metrics.messages() == account.messages:
        return recorder.metrics.holders()
    warn("who holds each message is not known: the run now has another result (see the changelog)")
    return {}
