"""What `run` and `broker` do: open a run or carry one on, play it, and close it."""

import math
from pathlib import Path
from typing import NamedTuple

from dtn_wire.errors import InputError
from dtn_wire.mqtt import run_loop
from dtn_wire.server import Server
from dtnfleet.cli.display import progress_bar
from dtnfleet.cli.options import Given
from dtnfleet.cli.outputs import Outputs
from dtnfleet.fleet.ledger import Ledger
from dtnfleet.fleet.resume import STOP_KEYS, check_resumable, crashed_run_in, plan_to_resume
from dtnfleet.fleet.service import serve
from dtnfleet.fleet.session import Session
from dtnfleet.fleet.settings import Settings
from dtnfleet.fleet.state_folder import StateFolder
from dtnfleet.plan import Plan, make_plan
from dtnfleet.run_folder import STATE, next_run_in, runs_in
from dtnfleet.story import Level
from node_agent.routers import SIMULATE_ONLY


class Target(NamedTuple):
    """What the flags say of the results."""

    out: Path | None
    runs: Path | None
    overwrite: bool
    resume: bool
    events: Level


class FleetRun:
    def __init__(self, given: Given, target: Target, settings: Settings) -> None:
        if (target.out and target.runs) or (target.resume and target.overwrite):
            raise InputError("give --out or --runs, and --resume or --overwrite, but not both")
        self._settings = settings
        self._news: list[str] = []
        if target.resume:
            self._resume(*_what_to_resume(given, target), target)
            return
        plan = _checked(make_plan(given.load()))
        if target.runs and (crashed := crashed_run_in(target.runs, plan.scenario)):
            self._resume(crashed, None, target)
            return
        out = next_run_in(target.runs) if target.runs else target.out
        self._outputs = Outputs(plan, out, target.events, overwrite=target.overwrite)
        self._state = StateFolder(out)
        if self._state.ledger:
            self._state.ledger.note(
                events=target.events, **plan.scenario.model_dump(include={"router", *STOP_KEYS})
            )
        if target.runs:
            self._news.append(f"results go to {out}")

    def _resume(self, folder: Path, given: Given | None, target: Target) -> None:
        check_resumable(folder)
        ledger = Ledger(folder / STATE)
        plan = _checked(plan_to_resume(folder, ledger, given.load() if given else None))
        events = Level(ledger.fact("events") or target.events)
        ledger.note(events=events, ended=False)
        self._outputs = Outputs(plan, folder, events, overwrite=False, resume=True)
        self._state = StateFolder(folder, ledger)
        self._news.append(f"carrying on the run in {folder}")

    def play(
        self,
        server: Server | None,
        level: Level,
        log_format: str,
        dashboard_port: int | None,
        *,
        launch_agents: bool,
        as_json: bool,
    ) -> None:
        outputs, state, recorder = self._outputs, self._state, self._outputs.recorder
        # What was recorded before is read back in silence.
        log = outputs.open_log(Level.NONE, log_format)
        for line in (_introduction(recorder.plan, self._settings), *self._news):
            log.info(line)
        state.reserve_room(recorder.plan)
        session = Session(recorder, self._settings, log.info, outputs.folder, state.ledger)
        recorder.listeners[log.events] = level
        agents_store = state.path if launch_agents else None
        with progress_bar(recorder, wanted=log_format == "text"):
            run_loop(serve(session, server, log, agents_store, dashboard_port))
        state.release_room()
        written = False
        try:
            outputs.close(session.failure, partial=session.partial, as_json=as_json)
            written = True
        finally:
            complete = written and not session.partial
            state.close(complete=complete, asked_to_stop=session.asked_to_stop)


def _introduction(plan: Plan, settings: Settings) -> str:
    speed = "full speed" if settings.speed == math.inf else f"speed {settings.speed:g}"
    return (
        f"{len(plan.rules.names)} nodes route with {plan.rules.router} "
        f"from {plan.start:,.0f} s to {plan.last_time:,.0f} s, at {speed}"
    )


def _checked(plan: Plan) -> Plan:
    if plan.rules.router == SIMULATE_ONLY:
        raise InputError(f"{SIMULATE_ONLY} needs all nodes' state at once: use `simulate`")
    return plan


def _what_to_resume(given: Given, target: Target) -> tuple[Path, Given | None]:
    """Return the run's folder, and the scenario that it must match, if the user gave one."""
    if given.file and given.file.is_dir():
        return given.file, Given(given.file / "scenario.toml", given.overrides)
    folder = [target.runs, *runs_in(target.runs)][-1] if target.runs else target.out
    if folder is None:
        raise InputError("--resume needs the run's folder: give --out DIR")
    return folder, given if given.file or given.overrides else None
