"""The commands that run a fleet, or one part of it."""

import math
import os
import socket
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from contact_broker.service.settings import Settings
from dtn_wire import topics
from dtn_wire.errors import InputError
from dtn_wire.topics import DEFAULT_FLEET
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
    time_flag,
)
from dtnfleet.results.event_log import Level

Patience = Annotated[
    float,
    time_flag(
        "Wait this long for a lost agent, server or application (default 60).", "Fleet", least=1
    ),
]
Frames = Annotated[
    Literal["direct", "mqtt"],
    flag(
        "Connect nodes directly (default) or through MQTT.",
        "Fleet",
        metavar="direct|mqtt",
    ),
]


def _fleet_command(summary: str, *, whole_fleet: bool) -> Callable[..., None]:
    """Make `run`, or `broker`, which is the same but starts no server and no agents."""

    def command(
        given: Given,
        out: Out = None,
        runs: Annotated[
            Path | None,
            flag(
                "Write the results to a new DIR/run-NNNN, and point DIR/latest at it.",
                "Output",
                metavar="DIR",
            ),
        ] = None,
        overwrite: Overwrite = False,
        resume: Annotated[
            bool, flag("Continue the interrupted run in --out.", "Output", "--resume")
        ] = False,
        events: Events = Level.OUTCOMES,
        log: LogLevel = None,
        log_format: LogForm = "text",
        as_json: Json = False,
        speed: Speed = "max",
        keep_alive: Annotated[
            bool, flag("Stay up after the schedule ends, until `stop`.", "Fleet", "--keep-alive")
        ] = False,
        lockstep: Annotated[
            int | None,
            flag(
                "Wait for N applications, and move the clock only while they all wait.",
                "Fleet",
                metavar="N",
                min=0,
            ),
        ] = None,
        dashboard: Annotated[
            bool, flag("Serve the dashboard on loopback.", "Fleet", "--dashboard")
        ] = False,
        dashboard_port: Annotated[
            int,
            flag(
                "Set the dashboard's port (default: any free one).",
                "Fleet",
                metavar="N",
                min=0,
                max=65535,
            ),
        ] = 0,
        nodes_per_process: Annotated[
            int, flag("Run K nodes in each process (default 1).", "Fleet", metavar="K", min=1)
        ] = 1,
        durable: Annotated[
            bool, flag("Save checkpoints for crash recovery (default).", "Fleet")
        ] = True,
        service: Annotated[
            bool,
            flag(
                "Let the agents log the events, and exit cleanly on Ctrl-C.",
                "Fleet",
                "--service",
                hidden=whole_fleet,
            ),
        ] = False,
        retry_input: Annotated[
            bool,
            flag(
                "Wait for an invalid scenario to be corrected.",
                "Fleet",
                "--retry-input",
                hidden=whole_fleet,
            ),
        ] = False,
        frames: Frames = "direct",
        patience: Patience = 60,
        mqtt: Mqtt = None,
        fleet: FleetName = None,
    ) -> None:
        from dtnfleet.cli.fleet_run import FleetRun, Target
        from dtnfleet.cli.starting import load_or_report
        from dtnfleet.results.live_log import Log

        topics.prefix(fleet or DEFAULT_FLEET)
        if (service or retry_input) and whole_fleet:
            raise InputError("--service and --retry-input are for `broker`, and not for `run`")
        server = server_at(mqtt) if mqtt or not whole_fleet else None
        name = fleet or (None if whole_fleet else DEFAULT_FLEET)

        def load() -> FleetRun:
            watched = keep_alive or parse_speed(speed) != math.inf
            settings = Settings(
                name,
                parse_speed(speed),
                keep_alive,
                durable,
                nodes_per_process,
                log=log or (Level.ROUTES if watched else Level.OUTCOMES),
                direct_links=frames == "direct",
                patience=patience,
                lockstep=lockstep,
            )
            # This lets go of the folder that an earlier attempt has locked.
            held.close()
            return FleetRun(given, Target(out, runs, overwrite, resume, events), settings, held)

        retry_log = Log(as_json=log_format == "json") if retry_input else None
        with ExitStack() as held:
            run = load_or_report(load, server, name, retry_log) if server and name else load()
            run.play(
                server,
                log_format,
                dashboard_port if dashboard else None,
                launch_agents=whole_fleet,
                service=service,
                as_json=as_json,
            )

    command.__name__, command.__doc__ = "run" if whole_fleet else "broker", summary
    return takes_scenario(command)


run = _fleet_command(
    r"""Run a scenario, or else the demo, with one process per node.

    In this example, Bob carries a message from Alice to Carol. Times are in seconds.

        printf 'a,b,start,end\nalice,bob,0,10\nbob,carol,20,30\n' > plan.csv
        printf 'id,time,source,destination\nhello,0,alice,carol\n' > mail.csv
        dtnfleet run --contacts plan.csv --messages mail.csv --router epidemic

    The example uses epidemic because the default router, minlat-e, needs repeated meetings.
    """,
    whole_fleet=True,
)
broker = _fleet_command(
    "Run only the contact broker, which waits for one `agent` per node.", whole_fleet=False
)


def agent(
    store: Annotated[
        Path | None,
        Option(
            help="Keep checkpoints in this folder (default ~/.local/state/dtnfleet).",
            metavar="DIR",
            envvar="DTNFLEET_STORE",
        ),
    ] = None,
    service: Annotated[
        bool,
        flag(
            "Stay up between runs, and start more agents when needed.",
            "Fleet",
            "--service",
        ),
    ] = False,
    host_name: Annotated[
        str | None,
        flag("Show this host name in `status`.", "Fleet", metavar="NAME"),
    ] = None,
    address: Annotated[
        str | None,
        flag(
            "Listen for other agents at this address (default loopback).",
            "Fleet",
            metavar="HOST[:PORT]",
        ),
    ] = None,
    frames: Frames = "direct",
    patience: Patience = 60,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
    log_format: LogForm = "text",
) -> None:
    """Run one node, which the contact broker assigns."""
    from dtn_wire.direct.address import parse_place
    from dtnfleet.engines.fleet.lone_agent import LoneAgent

    if address is not None and frames == "mqtt":
        raise InputError("--address is for direct links, which --frames mqtt turns off")
    place = parse_place(address or "127.0.0.1") if frames == "direct" else None
    if place and place.port and service:
        raise InputError("--service may start several agents, so --address cannot name a port")
    name = fleet or DEFAULT_FLEET
    topics.prefix(name)
    state_home = Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state").expanduser()
    folder = (store or state_home / "dtnfleet") / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot keep a store there: {error.strerror}", str(folder)) from None
    host = host_name or socket.gethostname()
    lone = LoneAgent(server_at(mqtt), name, folder, patience, host, log_format == "json", place)
    (lone.serve if service else lone.play_one_run)()
