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
        "Seconds to wait for a lost agent, server or application; default 60.", "Fleet", least=1
    ),
]
Frames = Annotated[
    Literal["direct", "mqtt"],
    flag(
        "How nodes reach each other: direct (the default), or through the MQTT server.",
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
            flag("In place of --out: a new run-NNNN in this folder.", "Output", metavar="DIR"),
        ] = None,
        overwrite: Overwrite = False,
        resume: Annotated[
            bool, flag("Carry on the interrupted run in --out.", "Output", "--resume")
        ] = False,
        events: Events = Level.OUTCOMES,
        log: LogLevel = None,
        log_format: LogForm = "text",
        as_json: Json = False,
        speed: Speed = "max",
        keep_alive: Annotated[
            bool, flag("Stay up for injections, until `stop`.", "Fleet", "--keep-alive")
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
            bool, flag("Serve the live dashboard on loopback.", "Fleet", "--dashboard")
        ] = False,
        dashboard_port: Annotated[
            int, flag("Its port; by default a free one.", "Fleet", metavar="N", min=0, max=65535)
        ] = 0,
        nodes_per_process: Annotated[
            int, flag("Nodes that share an agent; default 1.", "Fleet", metavar="K", min=1)
        ] = 1,
        durable: Annotated[
            bool, flag("Without checkpoints, recovery starts from the start.", "Fleet")
        ] = True,
        service: Annotated[
            bool,
            flag(
                "Leave events to the agents' logs, and take Ctrl-C as a clean stop.",
                "Fleet",
                "--service",
                hidden=whole_fleet,
            ),
        ] = False,
        retry_input: Annotated[
            bool,
            flag(
                "If the scenario has a mistake, say so once and wait for it to be corrected.",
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
    r"""Run a fleet: one process per node. With no arguments, a demo.

    A first run, in which Bob carries a message from Alice to Carol (times are seconds):

        printf 'a,b,start,end\nalice,bob,0,10\nbob,carol,20,30\n' > plan.csv
        printf 'id,time,source,destination\nhello,0,alice,carol\n' > mail.csv
        dtnfleet run --contacts plan.csv --messages mail.csv --router epidemic

    The default router, minlat-e, learns from repeated meetings, and these pairs meet only once.
    """,
    whole_fleet=True,
)
broker = _fleet_command(
    "Run the contact broker alone. It waits for one `dtnfleet agent` per node.", whole_fleet=False
)


def agent(
    store: Annotated[
        Path | None,
        Option(
            help="The folder for its store; default ~/.local/state/dtnfleet.",
            metavar="DIR",
            envvar="DTNFLEET_STORE",
        ),
    ] = None,
    service: Annotated[
        bool,
        flag(
            "Stay for run after run, and start further agents here if a run lacks some.",
            "Fleet",
            "--service",
        ),
    ] = False,
    host_name: Annotated[
        str | None,
        flag("What `status` calls this host; by default its own name.", "Fleet", metavar="NAME"),
    ] = None,
    address: Annotated[
        str | None,
        flag(
            "An address of this host at which other agents can reach it; by default loopback.",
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
    """Run one node, and log its events. The contact broker assigns it its identity."""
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
