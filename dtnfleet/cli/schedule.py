"""The commands that list and edit the schedule of a live fleet."""

import base64
import dataclasses
import sys
from operator import itemgetter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from contact_broker.schedule.input_limits import INJECTED_BYTES, LISTED_DRAWN_CONTACTS
from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.words import count
from dtnfleet.cli.display import conditions, show_json, show_table
from dtnfleet.cli.live import ask
from dtnfleet.cli.options import (
    FleetName,
    Format,
    Json,
    Mqtt,
    flag,
    parsed,
    server_at,
    takes_reading,
    time_flag,
)
from dtnfleet.results.terminal import show_notices, tell, warn
from dtnfleet.results.text import moment, number, plain

_PER_PAGE = 25
Row = dict[str, Any]

link = Typer(help="Open or close a link in a live fleet.", no_args_is_help=True)


def contacts(
    node: Annotated[
        str | None, Option("--node", help="List only this node's contacts.", metavar="NODE")
    ] = None,
    page: Annotated[
        int | None,
        Option(
            help=f"Show this page of {_PER_PAGE} contacts (default 1, or all with --json).",
            metavar="N",
            min=1,
        ),
    ] = None,
    as_json: Json = False,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """List current and future contacts, with their ids."""
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import open_fleet

    page = page or (None if as_json else 1)
    last = page * _PER_PAGE if page else sys.maxsize

    async def pull() -> tuple[list[Row], dict[str, Any]]:
        async with open_fleet(server_at(mqtt), fleet) as client:
            reply = await client.ask("contacts", node=node)
            rows = reply["contacts"]
            while reply["more"] and len(rows) <= last:
                reply = await client.ask("contacts", node=node, after=reply["next"])
                rows += reply["contacts"]
        return rows, reply

    rows, reply = run_loop(pull())
    if not (reply["more"] or reply["complete"]):
        warn(f"only the first {LISTED_DRAWN_CONTACTS:,} contacts that a run draws can be listed")
    shown = sorted(rows[last - _PER_PAGE : last] if page else rows, key=itemgetter("start"))
    if as_json:
        show_json(shown)
        return
    print(f"The clock is at {moment(reply['clock'])}.")
    if shown:
        _show_contacts(shown, [_state(row, reply["clock"]) for row in shown])
    else:
        print("That page is past the last." if rows else "No contact is present or to come.")
    if page and len(rows) > last:
        print(f"More contacts follow: give --page {page + 1}.")
    for line in conditions(reply):
        print(plain(line))


def _state(row: Row, clock: float) -> str:
    if "faults" in row:
        return f"no effect: fault {', '.join(row['faults'])}"
    return "present" if row["start"] <= clock else "to come"


def _show_contacts(rows: list[Row], states: list[str]) -> None:
    figures = {"bandwidth": "bytes/s", "delay": "delay, s", "loss": "loss", "capacity": "bytes"}
    figures = {key: title for key, title in figures.items() if any(key in row for row in rows)}

    def cells(row: Row, state: str) -> list[object]:
        nodes = (row["a"], ("→ " if "one_way" in row else "") + row["b"])
        times = (moment(row["start"]), "never" if row["end"] is None else moment(row["end"]))
        return [row["id"], *nodes, *times, *map(row.get, figures), row["origin"], state]

    header = ("id", "a", "b", "start", "end", *figures.values(), "origin", "")
    show_table(header, map(cells, rows, states))


@takes_reading
def inject(
    reading: ReadOptions,
    file: Annotated[
        Path, Argument(help="Read this schedule, or - for standard input.", metavar="FILE")
    ],
    absolute: Annotated[
        bool, Option("--absolute", help="Read times on the run's clock, instead of from now.")
    ] = False,
    join: Annotated[
        bool, Option("--join", help="Add the file's unknown nodes to the fleet.")
    ] = False,
    replace: Annotated[
        bool, Option("--replace", help="Replace all current and future contacts with the file's.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show what would change.")] = False,
    format: Format = None,  # noqa: A002
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Add contacts or messages to a live fleet. An invalid file changes nothing."""
    from contact_broker.schedule.formats.parsing.source import read_bytes, read_stream

    piped = str(file) == "-"
    name = "standard input" if piped else str(file)
    if piped:
        data = read_stream(sys.stdin.buffer, name, INJECTED_BYTES)
    else:
        data = read_bytes(file, INJECTED_BYTES)
    switches = {"join": join, "replace": replace, "dry_run": dry_run}
    reply = ask(
        mqtt,
        fleet,
        "inject",
        data=base64.b64encode(data).decode(),
        name=name,
        format=format,
        reading=dataclasses.asdict(reading),
        absolute=absolute,
        **{key: True for key, is_on in switches.items() if is_on},
    )
    show_notices(name, _notices(reply))
    further = {
        "downs": "links taken down",
        "nodes": "new nodes",
        "all_changed": "contacts ended or withdrawn",
    }
    counts = [f"contacts {reply['contacts']}", f"messages {reply['messages']}"]
    counts += [f"{words} {reply[key]:,}" for key, words in further.items() if reply.get(key)]
    if not dry_run:
        print(f"accepted at {reply['at']:,.1f} s: {', '.join(counts)}; id {reply['injection']}")
        return
    print(f"would be accepted at {reply['at']:,.1f} s: {', '.join(counts)}")
    added, changed = reply.get("added", []), reply.get("changed", [])
    states = ["withdrawn" if row["withdrawn"] else "changed to this" for row in changed]
    if rows := added + changed:
        _show_contacts(rows, ["added"] * len(added) + states)
        if unshown := reply["contacts"] + reply["all_changed"] - len(rows):
            print(f"The table leaves out {count(unshown, 'more contacts')}.")
    print("Nothing was changed.")


def _notices(reply: dict[str, Any]) -> list[str]:
    return [InputWarning(text) if text in reply["doubts"] else text for text in reply["notices"]]


def _length_flag(text: str) -> Any:
    return time_flag(text, None, "--for", least=0.001)


@link.command()
def up(
    a: str,
    b: str,
    duration: Annotated[
        float | None, _length_flag("Close the link after this long (default never).")
    ] = None,
    bandwidth: Annotated[
        str | None, flag("Set the bandwidth, such as 250kB/s.", None, metavar="RATE")
    ] = None,
    delay: Annotated[str | None, flag("Set the one-way delay.", None, metavar="SECONDS")] = None,
    loss: Annotated[
        str | None, flag("Set the chance of losing a transfer.", None, metavar="SHARE")
    ] = None,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Open a link between two nodes now."""
    from dtnfleet.scenario import units

    figures = {
        "bandwidth": parsed("bandwidth", bandwidth, units.bytes_per_second),
        "delay": parsed("delay", delay, units.as_delay),
        "loss": parsed("loss", loss, units.as_share),
    }
    reply = ask(mqtt, fleet, "link-up", a=a, b=b, duration=duration, **figures)
    tell(_notices(reply))
    print(plain(f"{a} and {b} are linked {_period(reply, duration)}; id {reply['injection']}"))


@link.command()
def down(
    a: str,
    b: str,
    duration: Annotated[
        float | None, _length_flag("Keep the nodes apart this long. A longer contact then resumes.")
    ] = None,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """End two nodes' current contacts, but keep their later ones."""
    reply = ask(mqtt, fleet, "link-down", a=a, b=b, duration=duration)
    tell(_notices(reply))
    if duration:
        print(plain(f"{a} and {b} are apart {_period(reply, duration)}; id {reply['injection']}"))
    else:
        ended = count(reply.get("all_changed", 0), "contacts")
        print(plain(f"ended {ended} of {a} and {b} at {reply['at']:,.1f} s"))


def _period(reply: dict[str, Any], duration: float | None) -> str:
    return f"from {reply['at']:,.1f} s " + (f"for {number(duration)} s" if duration else "on")


def cancel(
    ids: Annotated[
        list[str],
        Argument(metavar="ID"),
    ],
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Cancel the rest of a contact (c17, i3.2), injection (i3) or fault (f1)."""
    reply = ask(mqtt, fleet, "cancel", ids=ids)
    print(plain(f"cancelled {', '.join(ids)} at {reply['at']:,.1f} s"))
