"""The commands that make one run, or are one part of a fleet."""

import math
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from dtn_wire.errors import InputError, RunError
from dtnfleet.cli.display import progress_bar
from dtnfleet.cli.options import (
    Events,
    FleetName,
    Given,
    Json,
    LogForm,
    LogLevel,
    Mqtt,
    Out,
    Overwrite,
    Speed,
    flag,
    parse_speed,
    server_at,
    takes_scenario,
)
from dtnfleet.story import Level, plain
from node_agent.routers import SIMULATE_ONLY

DEFAULT_FLEET = "main"


def _fleet_command(summary: str, *, whole_fleet: bool) -> Callable[..., None]:
    """Make `run`, or `broker`, which is the same but starts no server and no agents."""

    def command(
        given: Given,
        out: Out = None,
        runs: Annotated[
            Path | None,
            flag("In place of --out: a new run-NNNN in this folder.", "Output", metavar="DIR"),
        ] = None,
        overwrite: Overwrite = False,
        events: Events = Level.OUTCOMES,
        log: LogLevel = None,
        log_format: LogForm = "text",
        as_json: Json = False,
        speed: Speed = "max",
        keep_alive: Annotated[
            bool, flag("Stay up for injections, until `stop`.", "Fleet", "--keep-alive")
        ] = False,
        dashboard: Annotated[
            bool, flag("Serve the live dashboard on loopback.", "Fleet", "--dashboard")
        ] = False,
        dashboard_port: Annotated[
            int, flag("Its port; by default a free one.", "Fleet", metavar="N", min=0, max=65535)
        ] = 0,
        mqtt: Mqtt = None,
        fleet: FleetName = None,
    ) -> None:
        from dtn_wire import topics
        from dtn_wire.mqtt import run_loop
        from dtnfleet.cli.outputs import Outputs
        from dtnfleet.fleet.service import serve
        from dtnfleet.fleet.session import Session, Settings
        from dtnfleet.plan import make_plan
        from dtnfleet.run_folder import next_run_in

        if out and runs:
            raise InputError("give --out or --runs, not both")
        topics.prefix(fleet or DEFAULT_FLEET)
        name = fleet or (None if whole_fleet else DEFAULT_FLEET)
        settings = Settings(name, parse_speed(speed), keep_alive)
        server = server_at(mqtt) if mqtt or not whole_fleet else None
        plan = make_plan(given.load())
        if plan.rules.router == SIMULATE_ONLY:
            raise InputError(f"{SIMULATE_ONLY} needs all nodes' state at once: use `simulate`")
        outputs = Outputs(plan, next_run_in(runs) if runs else out, events, overwrite=overwrite)
        watched = keep_alive or settings.speed != math.inf
        logger = outputs.open_log(
            log or (Level.MEETINGS if watched else Level.OUTCOMES), log_format
        )
        if runs and outputs.folder:
            logger.info(f"results go to {outputs.folder.path}")
        session = Session(outputs.recorder, settings, logger.info, outputs.folder)
        port = dashboard_port if dashboard else None
        with progress_bar(outputs.recorder, wanted=log_format == "text"):
            run_loop(serve(session, server, logger, launch_agents=whole_fleet, dashboard_port=port))
        outputs.close(session.failure, partial=session.partial, as_json=as_json)

    command.__name__, command.__doc__ = "run" if whole_fleet else "broker", summary
    return takes_scenario(command)


run = _fleet_command(
    r"""Run a fleet: one process per node, talking over MQTT. With no arguments, a demo.

    A first run, in which Bob carries a message from Alice to Carol (times are seconds):

    ```
    printf 'a,b,start,end\nalice,bob,0,10\nbob,carol,20,30\n' > contacts.csv
    printf 'id,time,source,destination\nhello,0,alice,carol\n' > messages.csv
    dtnfleet run --contacts contacts.csv --messages messages.csv \
      --router epidemic
    ```
    """,
    whole_fleet=True,
)
broker = _fleet_command(
    "Run the contact broker alone. It waits for one `dtnfleet agent` per node.", whole_fleet=False
)


def agent(
    mqtt: Mqtt = None,
    fleet: FleetName = None,
    log_format: LogForm = "text",
) -> None:
    """Run one node. It claims its identity from the contact broker."""
    from dtn_wire.driver import drive
    from dtn_wire.mqtt import run_loop
    from dtnfleet.log import Log, LogFormat
    from node_agent.agent import Agent

    log = Log(LogFormat(log_format))
    party = Agent(None, patience=math.inf, say=log.info)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(party, "finished", True))
    run_loop(drive(party, server_at(mqtt), fleet or DEFAULT_FLEET, log.warn))
    if party.failure:
        raise RunError(party.failure)


@takes_scenario
def simulate(
    given: Given,
    out: Out = None,
    overwrite: Overwrite = False,
    events: Events = Level.OUTCOMES,
    log: LogLevel = None,
    log_format: LogForm = "text",
    as_json: Json = False,
    report: Annotated[bool, flag("Also write report.html.", "Output", "--report")] = False,
) -> None:
    """Make the same run as `run`, with the same result, in one process."""
    from dtnfleet.cli.outputs import Outputs
    from dtnfleet.plan import make_plan
    from dtnfleet.simulator import Simulator

    if report and not out:
        raise InputError("--report needs a folder for the page: give --out DIR")
    outputs = Outputs(make_plan(given.load()), out, events, overwrite=overwrite, report=report)
    if log or log_format == "json":
        outputs.open_log(log or Level.NONE, log_format)
    else:
        for notice in outputs.recorder.plan.notices:
            print(f"warning: {plain(notice)}", file=sys.stderr)
    simulator = Simulator(outputs.recorder)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(simulator, "interrupted", True))
    with progress_bar(outputs.recorder, wanted=log_format == "text"):
        simulator.run()
    failure = "interrupted" if simulator.interrupted else None
    outputs.close(failure, partial=simulator.interrupted, as_json=as_json)
