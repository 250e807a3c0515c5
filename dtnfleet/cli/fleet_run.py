"""What `run` and `broker` do: open a run or carry one on, play it, and close it.

All that can refuse the run comes before the first change to its folder.
"""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from contact_broker.service.broker import INTERRUPTED
from contact_broker.service.event_store import EventStore
from contact_broker.service.settings import Settings
from dtn_wire.errors import InputError
from dtn_wire.mqtt.connection import run_loop
from dtn_wire.mqtt.discovery import check_server
from dtn_wire.mqtt.server import Server
from dtn_wire.words import some_of
from dtnfleet.cli.options import Given
from dtnfleet.cli.outputs import announce_traffic, as_known, close_run, showing_progress
from dtnfleet.engines.fleet.launcher import allow_open_files, check_dashboard_port
from dtnfleet.engines.fleet.resume import (
    check_resumable,
    crashed_run_in,
    note_scenario,
    setup_to_resume,
)
from dtnfleet.engines.fleet.serving import make_broker, serve
from dtnfleet.engines.fleet.state_folder import StateFolder, open_event_store
from dtnfleet.results.event_log import Level, Record
from dtnfleet.results.file_names import PAGE
from dtnfleet.results.live_log import Log
from dtnfleet.results.payload_files import PayloadsOnDisk
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.run_folder import (
    OF_A_FLEET,
    RunFolder,
    check_inputs,
    names_for,
    next_run_in,
    runs_in,
)
from dtnfleet.scenario.run_setup import RunSetup, set_up
from dtnfleet.undelivered.live import Inquiries
from node_agent.routers import SIMULATE_ONLY

_FOR_THE_REPORT = ("dtnfleet.reports.page", "matplotlib.backends.backend_svg", "scipy.special")


class Target(NamedTuple):
    """What the flags say of the results."""

    out: Path | None
    runs: Path | None
    overwrite: bool
    resume: bool
    events: Level


class FleetRun:
    def __init__(self, given: Given, target: Target, settings: Settings, held: ExitStack) -> None:
        """`held` keeps the folder locked."""
        if (target.out and target.runs) or (target.resume and target.overwrite):
            raise InputError("give --out or --runs, and --resume or --overwrite, but not both")
        self._target, self._settings, self._held = target, settings, held
        self._folder: RunFolder | None = None
        self._event_store: EventStore | None = None
        """Set from the start only for a run that is carried on."""
        if target.resume:
            self._setup = self._reopen(*_what_to_resume(given, target))
            return
        self._setup = _checked(set_up(given.load()))
        scenario = self._setup.scenario
        if target.runs:
            check_inputs(scenario, "to be kept in --runs")
            if crashed := crashed_run_in(target.runs, scenario):
                self._setup = self._reopen(crashed, None)
        elif target.out:
            self._folder = held.enter_context(RunFolder(target.out))
            self._folder.check(scenario, (PAGE, *OF_A_FLEET), overwrite=target.overwrite)

    def _reopen(self, path: Path, given: Given | None) -> RunSetup:
        check_resumable(path)
        self._folder = folder = self._held.enter_context(RunFolder(path))
        folder.files.check(["scenario.toml", PAGE, *OF_A_FLEET], (), overwrite=True)
        self._event_store = self._held.enter_context(closing(open_event_store(folder)))
        setup = _checked(
            setup_to_resume(folder, self._event_store, given.load() if given else None)
        )
        results = (name for name in names_for(setup.scenario) if not name.startswith("inputs/"))
        folder.files.check(results, (), overwrite=True)
        if played := self._event_store.fact("in_lockstep"):
            # Its applications are looking for a fleet of that name.
            settings = self._settings
            lockstep = played["lockstep"] if settings.lockstep is None else settings.lockstep
            fleet = settings.fleet or played["fleet"]
            self._settings = replace(settings, lockstep=lockstep, fleet=fleet)
        return setup

    def play(
        self,
        server: Server | None,
        log_format: str,
        dashboard_port: int | None,
        *,
        launch_agents: bool,
        service: bool,
        as_json: bool,
    ) -> None:
        setup, settings, recorder = self._setup, self._settings, Recorder(self._setup)
        log = Log(as_json=log_format == "json")

        def introduce() -> None:
            log.notices(setup.notices)
            log.info(_introduction(setup, settings))
            announce_traffic(setup, log.info)

        if not service:
            introduce()
        if launch_agents:
            setup.try_router()
            allow_open_files(-(-len(setup.config.names) // settings.nodes_per_agent))
        if dashboard_port:
            check_dashboard_port(dashboard_port)
        if server:
            # The broker looks for a namesake too, but by then earlier results are gone.
            has_results = self._folder and self._folder.files.ours() and not self._event_store
            run_loop(check_server(server, settings.fleet if has_results else None))
        if self._target.runs and not self._folder:
            self._folder = self._held.enter_context(RunFolder(next_run_in(self._target.runs)))
        name = self._folder.path.resolve().name if self._folder else None
        if service:
            # A container's log goes on from run to run.
            log.info(f"=== {name or 'a new run'} ===")
            introduce()
        self._start_writing(recorder, log)
        state = StateFolder(self._folder, self._event_store)
        state.reserve_room(setup)
        payloads = PayloadsOnDisk(self._folder or state.path, setup.scenario)
        broker = make_broker(
            recorder, Inquiries(recorder), settings, log.info, self._event_store, payloads
        )
        broker.membership.run_name = name or broker.membership.run_name
        broker.narrator.announce_faults(broker.clock)
        if lockstep := broker.applications.lockstep:
            lockstep.tell_obstacle()
            if self._event_store:
                played = {"lockstep": settings.lockstep, "fleet": broker.fleet}
                self._event_store.note(in_lockstep=played)

        def tell(records: list[Record]) -> None:
            if not service:
                log.events(record for record in records if record["time"] > broker.told_until)

        # Only now, so that what was recorded before is read back in silence.
        recorder.listeners[tell] = Level(settings.log)
        progress = showing_progress(recorder) if log_format == "text" else nullcontext()
        with progress, ThreadPoolExecutor(1) as meanwhile:
            # What the report needs takes a second to load, and a broker mostly waits.
            # The loading thread must hand the interpreter back soon, or it delays every packet.
            sys.setswitchinterval(2e-4)
            meanwhile.map(import_module, _FOR_THE_REPORT if self._folder else ())
            run_loop(
                serve(
                    broker,
                    setup,
                    server,
                    log,
                    state.path,
                    dashboard_port,
                    launch_agents=launch_agents,
                )
            )
        state.release_room()
        written = False
        try:
            result = recorder.result(partial=broker.partial)
            failure = None if service and broker.failure == INTERRUPTED else broker.failure
            close_run(recorder, result, failure, broker.timeline, log.info, as_json=as_json)
            written = True
        finally:
            complete = written and not broker.partial
            state.close(complete=complete, asked_to_stop=broker.asked_to_stop)

    def _start_writing(self, recorder: Recorder, log: Log) -> None:
        target, scenario = self._target, self._setup.scenario
        if not (folder := self._folder):
            return
        if self._event_store:
            log.info(f"carrying on the run in {as_known(folder.path)}")
            folder.carry_on(scenario)
        else:
            if target.runs:
                log.info(f"results go to {as_known(folder.path)}")
            folder.begin(scenario)
            self._event_store = self._held.enter_context(closing(open_event_store(folder)))
        events = Level(self._event_store.fact("events") or target.events)
        note_scenario(folder.path, self._event_store, scenario)
        self._event_store.note(events=events, ended=False, closed=False)
        recorder.write_to(folder, events)


def _introduction(setup: RunSetup, settings: Settings) -> str:
    speed = "full speed" if settings.speed == math.inf else f"speed {settings.speed:g}"
    return (
        f"{len(setup.config.names)} nodes route with {some_of(setup.scenario._routers())} "
        f"from {setup.start:,.0f} s to {setup.last_time:,.0f} s, at {speed}"
    )


def _checked(setup: RunSetup) -> RunSetup:
    if setup.config.router == SIMULATE_ONLY:
        raise InputError(f"{SIMULATE_ONLY} needs all nodes' state at once: use `simulate`")
    return setup


def _what_to_resume(given: Given, target: Target) -> tuple[Path, Given | None]:
    """Return the run's folder, and the scenario that it must match, if the user gave one."""
    if given.file and given.file.is_dir():
        own = Given(given.file / "scenario.toml", given.overrides)
        return given.file, own if given.overrides else None
    folder = [target.runs, *runs_in(target.runs)][-1] if target.runs else target.out
    if folder is None:
        raise InputError("--resume needs the run's folder: give --out DIR")
    return folder, given if given.file or given.overrides else None
