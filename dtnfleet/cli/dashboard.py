"""The command that serves the live dashboard."""

from functools import partial
from typing import Annotated

from typer import Option

from dtn_wire import topics
from dtnfleet.cli.options import FleetName, Mqtt, flag, server_at


def dashboard(
    mqtt: Mqtt = None,
    fleet: FleetName = None,
    host: Annotated[
        str,
        flag(
            "Listen at this address (default 127.0.0.1). Any visitor can steer the fleet.",
            "Page",
            metavar="ADDRESS",
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int,
        flag(
            "Listen on this port (default 8080; 0 picks a free one).",
            "Page",
            metavar="N",
            min=0,
            max=65535,
        ),
    ] = 8080,
    allow_host: Annotated[
        list[str] | None,
        flag("Also accept requests for this host name.", "Page", metavar="NAME"),
    ] = None,
    public_url: Annotated[
        str | None,
        flag("Log this URL as the page's address.", "Page", metavar="URL"),
    ] = None,
    tethered: Annotated[bool, Option("--tethered", hidden=True)] = False,
) -> None:
    """Serve a page that watches and steers a live fleet."""
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import open_fleet
    from dtnfleet.dashboard.service import listen, serve, url_of
    from dtnfleet.dashboard.watcher import Watcher
    from dtnfleet.results.live_log import Log

    if fleet:
        topics.prefix(fleet)
    log = Log()
    watcher = Watcher(partial(open_fleet, server_at(mqtt)), fleet or None, log.info)
    if not tethered:
        watcher.on_new_run = lambda name: log.info(f"=== {name} ===")
    listener = listen(host, port)

    def announce() -> None:
        if tethered:
            print(url_of(listener), flush=True)
        else:
            log.info(f"the dashboard is at {public_url or url_of(listener)}")

    run_loop(serve(watcher, listener, [host, *(allow_host or ())], announce, tethered=tethered))
