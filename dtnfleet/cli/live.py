"""The commands that watch and steer a live fleet."""

import asyncio
import sys
from contextlib import suppress
from heapq import merge
from operator import itemgetter
from typing import Annotated, Any, get_args

from typer import Argument, Option

from dtn_wire.errors import InputError, RunEndedError, suggestion
from dtn_wire.values import EventKind
from dtnfleet.cli.display import conditions, show_json, show_node, show_status
from dtnfleet.cli.options import (
    LEVELS,
    FleetName,
    Json,
    Mqtt,
    parse_speed,
    server_at,
)
from dtnfleet.results.event_log import Level, Record
from dtnfleet.results.terminal import warn

_FOLLOW_SECONDS = 0.25


def ask(mqtt: str | None, fleet: str | None, command: str, **fields: object) -> dict[str, Any]:
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import open_fleet

    async def once() -> dict[str, Any]:
        async with open_fleet(server_at(mqtt), fleet) as client:
            return await client.ask(command, **fields)

    try:
        return run_loop(once())
    except RunEndedError as error:
        raise InputError(str(error)) from None


def status(as_json: Json = False, mqtt: Mqtt = None, fleet: FleetName = None) -> None:
    """Show a live fleet's clock, nodes and counts."""
    (show_json if as_json else show_status)(ask(mqtt, fleet, "status"))


def inspect(node: str, as_json: Json = False, mqtt: Mqtt = None, fleet: FleetName = None) -> None:
    """Show a node's routing state and buffer."""
    (show_json if as_json else show_node)(ask(mqtt, fleet, "inspect", node=node))


def logs(
    node: Annotated[
        list[str] | None, Option(help="Show only this node's events.", metavar="NODE")
    ] = None,
    message: Annotated[
        list[str] | None, Option(help="Show only this message's events.", metavar="ID")
    ] = None,
    event: Annotated[
        list[str] | None,
        Option(help=f"Show only this kind: {', '.join(get_args(EventKind))}.", metavar="KIND"),
    ] = None,
    level: Annotated[
        Level | None,
        Option(
            "--log",
            help=f"Choose the detail: {LEVELS} "
            "(default routes, or meetings with --json or --event).",
            metavar="LEVEL",
        ),
    ] = None,
    tail: Annotated[
        int | None,
        Option(help="Start with the last N events.", metavar="N", min=0),
    ] = None,
    follow: Annotated[bool, Option(help="Continue until the run ends (default).")] = True,
    as_json: Json = False,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Show a live fleet's events. You may repeat each filter."""
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import open_fleet
    from dtnfleet.results.live_log import Log

    _check_among(event, get_args(EventKind), "there is no event")
    log = Log(sys.stdout, as_json=as_json)
    # The contact broker's own lines must not get into output that a program or a filter selects.
    aside = Log() if as_json or node or message or event else None

    told = level or (Level.MEETINGS if as_json or event else Level.ROUTES)
    if not level and "refused" in (event or ()):
        told = Level.REFUSALS
    wants_refusals = {"refusals": True} if told is Level.REFUSALS else {}

    def wanted(record: Record) -> bool:
        return (
            told.tells(record)
            and (not node or record["node"] in node or record.get("peer") in node)
            and (not message or record.get("message") in message)
            and (not event or record["event"] in event)
        )

    async def pull() -> None:
        async with open_fleet(server_at(mqtt), fleet) as client:
            if node:
                _check_among(node, (await client.ask("network"))["nodes"], "the fleet has no node")
            after = 0 if tail is None else -tail or sys.maxsize
            remarks_after = 0
            if tail is not None:
                latest = await client.ask("events", after=sys.maxsize, remarks_after=sys.maxsize)
                remarks_after = latest["next_remark"]
                for line in conditions(await client.ask("status")):
                    (aside or log).info(line)
            while True:
                reply = await client.ask(
                    "events", after=after, remarks_after=remarks_after, **wants_refusals
                )
                if reply["skipped"]:
                    warn(f"{reply['skipped']:,} events are no longer kept")
                events, remarks = filter(wanted, reply["events"]), reply["remarks"]
                if aside:
                    aside.events(remarks)
                log.events(events if aside else merge(remarks, events, key=itemgetter("time")))
                after, remarks_after = reply["next"], reply["next_remark"]
                if reply["ended"] or log.closed or not (follow or reply["more"]):
                    return
                await asyncio.sleep(0 if reply["more"] else _FOLLOW_SECONDS)

    with suppress(KeyboardInterrupt):
        run_loop(pull())


def _check_among(words: list[str] | None, known: list[str] | tuple[str, ...], fault: str) -> None:
    for word in words or ():
        if word not in known:
            raise InputError(f"{fault} {word!r}{suggestion(word, known)}")


def pause(mqtt: Mqtt = None, fleet: FleetName = None) -> None:
    """Pause a live fleet's clock."""
    print(f"paused at {ask(mqtt, fleet, 'pause')['clock']:,.1f} s")


def resume(mqtt: Mqtt = None, fleet: FleetName = None) -> None:
    """Resume a paused fleet."""
    print(f"resumed at {ask(mqtt, fleet, 'resume')['clock']:,.1f} s")


def speed(
    value: Annotated[str, Argument(metavar="X|max")],
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Set a live fleet's speed, in emulated seconds per second."""
    number = parse_speed(value)
    reply = ask(mqtt, fleet, "speed", speed="max" if number == float("inf") else number)
    print(f"speed {value} from {reply['clock']:,.1f} s")


def stop(mqtt: Mqtt = None, fleet: FleetName = None) -> None:
    """End a live run, and write its results."""
    print(f"stopping at {ask(mqtt, fleet, 'stop')['clock']:,.1f} s")
