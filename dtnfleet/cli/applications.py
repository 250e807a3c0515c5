"""The commands that send and receive messages at the nodes of a live fleet."""

import base64
import json
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from contact_broker.schedule.input_limits import APPLICATION_PAYLOAD_BYTES, too_many
from contact_broker.schedule.values import DEFAULT_SERVICE
from dtn_wire.errors import InputError, RunEndedError, RunError
from dtn_wire.words import count as counted
from dtnfleet.applications import payloads
from dtnfleet.applications.application import Application, Delivery, attached
from dtnfleet.cli.options import FleetName, Mqtt, flag, parsed, server_at, time_flag
from dtnfleet.results.terminal import progress_bar, say
from dtnfleet.results.text import moment, number, plain

_PATIENCE_SECONDS = 60.0
_ECHO = "echo"

Count = Annotated[int | None, flag("Stop after N messages.", None, metavar="N", min=1)]
Size = Annotated[
    str | None,
    flag("Count the message as this size, such as 2MB.", None, metavar="SIZE"),
]


def send(
    source: str,
    destination: str,
    text: Annotated[str | None, Argument(help="Send this text.")] = None,
    file: Annotated[
        Path | None, flag("Send this file, or - for standard input.", None, metavar="FILE")
    ] = None,
    service: Annotated[
        str | None,
        flag(f"Use this service at both ends (default {DEFAULT_SERVICE}).", None, metavar="NAME"),
    ] = None,
    to_service: Annotated[
        str | None, flag("Use this service at the destination.", None, metavar="NAME")
    ] = None,
    ttl: Annotated[float | None, time_flag("Limit the message's lifetime.", None, least=0)] = None,
    priority: Annotated[
        int | None, flag("Higher priorities go first (default 0).", None, metavar="N")
    ] = None,
    size: Size = None,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Send a message between two nodes of a live fleet."""
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import open_fleet

    if text is not None and file:
        raise InputError("give a text or --file, but not both")
    data = _read(file) if file else None
    name = file.name.encode(errors="replace").decode() if file and str(file) != "-" else None
    given = {"service": service, "to_service": to_service, "ttl": ttl, "priority": priority}
    given |= {"size": _bytes(size), "name": name, "source": source, "destination": destination}
    fields = {key: value for key, value in given.items() if value is not None}

    async def once() -> dict[str, Any]:
        async with open_fleet(server_at(mqtt), fleet, _PATIENCE_SECONDS) as client:
            if data is None:
                return await client.ask("send", text=text, **fields)
            with _progress("sending") as progress:
                return await payloads.send(client.ask, data, progress, **fields)

    try:
        reply = run_loop(once())
    except RunEndedError as error:
        raise InputError(str(error)) from None
    print(plain(f"{source} created {reply['message']} for {destination} at {reply['at']:,.1f} s"))


def recv(
    node: str,
    service: Annotated[
        str, flag(f"Listen on this service (default {DEFAULT_SERVICE}).", None, metavar="NAME")
    ] = DEFAULT_SERVICE,
    count: Count = None,
    timeout: Annotated[
        float | None,
        time_flag("Give up after this much emulated time without a message.", None, least=0),
    ] = None,
    out: Annotated[
        Path | None, flag("Write each payload to a new file in this folder.", None, metavar="DIR")
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print each message as JSON, with a base64 payload.")
    ] = False,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Receive a node's messages, and print their payloads."""
    from dtnfleet.applications.received_files import make_folder, save

    if out:
        make_folder(out)
    received = 0

    async def take(application: Application) -> None:
        nonlocal received
        while received != count:
            with _progress("receiving") as application._progress:
                message = await application.receive(timeout)
            path = save(message, out) if out else None
            _show(message, path, as_json=as_json)
            received += 1

    try:
        _attach(node, service, mqtt, fleet, take)
    except TimeoutError as error:
        raise RunError(str(error)) from None
    if count and received < count:
        raise RunError(f"it ended after {received:,} of {counted(count, 'messages')}")


def gateway(
    daemons: Annotated[Path, Argument(help="This TOML file lists the daemons and their nodes.")],
    pcap: Annotated[
        Path | None,
        flag("Append every bundle to this pcapng file.", None, metavar="FILE"),
    ] = None,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Connect Bundle Protocol daemons, such as ION, to a live fleet."""
    from dtn_wire.mqtt.connection import run_loop
    from dtnfleet.gateway.daemons import read_daemons
    from dtnfleet.gateway.relay import serve

    with suppress(KeyboardInterrupt):
        run_loop(serve(read_daemons(daemons), server_at(mqtt), fleet, pcap))


def _show(message: Delivery, path: Path | None, *, as_json: bool) -> None:
    line = f"{message.id} from {message.source}: {counted(len(message.payload), 'bytes')}"
    line += f", delivered at {moment(message.delivered)}"
    try:
        if as_json:
            keys = ("id", "source", "source_service", "name", "created", "delivered")
            record = {key: getattr(message, key) for key in keys} | {"length": len(message.payload)}
            where = (
                {"file": str(path)}
                if path
                else {"data": base64.b64encode(message.payload).decode()}
            )
            print(json.dumps(record | where))
        elif path:
            print(plain(f"{line}, in {path}"))
        elif sys.stdout.isatty():
            # A sender's bytes must not steer the terminal.
            print(f"{plain(line)}: {_for_a_terminal(message.payload)}")
        else:
            sys.stdout.buffer.write(message.payload)
        sys.stdout.flush()
    except OSError as error:
        raise RunError(
            f"cannot write {message.id}, which stays in the inbox: {error.strerror}"
        ) from None


def _for_a_terminal(payload: bytes) -> str:
    with suppress(UnicodeDecodeError):
        if len(payload) <= 2000:
            return plain(payload.decode())
    return "not shown here; redirect the output, or give --out"


def echo(
    node: str,
    service: Annotated[
        str, flag(f"Listen on this service (default {_ECHO}).", None, metavar="NAME")
    ] = _ECHO,
    count: Count = None,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Return each message that reaches a node to its sender."""

    async def answer(application: Application) -> None:
        answered = 0
        async for message in application:
            await message.reply(message.payload, name=message.name)
            print(
                plain(f"answered {message.id} from {message.source} at {moment(application.now)}"),
                flush=True,
            )
            if (answered := answered + 1) == count:
                return

    _attach(node, service, mqtt, fleet, answer)


def ping(
    source: str,
    destination: str,
    count: Annotated[int, flag("Send N requests (default 1).", None, metavar="N", min=1)] = 1,
    interval: Annotated[float, time_flag("Wait this long after each reply.", None, least=0)] = 0,
    timeout: Annotated[
        float | None, time_flag("Wait at most this long for each reply.", None, least=0)
    ] = None,
    service: Annotated[
        str, flag(f"Send to this service (default {_ECHO}).", None, metavar="NAME")
    ] = _ECHO,
    size: Annotated[str, flag("Send this many bytes (default 64).", None, metavar="SIZE")] = "64",
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Measure round trips to a node that runs `echo`. All times are emulated."""
    length, trips, sent = _bytes(size) or 0, list[float](), 0
    if length > APPLICATION_PAYLOAD_BYTES:
        raise InputError(f"--size is {too_many(length, 'bytes', APPLICATION_PAYLOAD_BYTES)}")

    async def measure(application: Application) -> None:
        nonlocal sent
        while sent < count:
            if sent and interval:
                await application.sleep(interval)
            # The name tells its reply from a late one, also from that of an earlier `ping`.
            name = f"{sent + 1} {application.now!r} {destination}"[:255]
            await application.send(destination, bytes(length), service=service, name=name)
            sent, created = sent + 1, application.now
            try:
                while True:
                    left = None if timeout is None else max(0, created + timeout - application.now)
                    if (reply := await application.receive(left)).name == name:
                        break
            except TimeoutError:
                print(f"request {sent}: no reply in time", flush=True)
                continue
            trips.append(reply.delivered - created)
            print(plain(f"reply {sent} from {destination}: {moment(trips[-1])}"), flush=True)

    _attach(source, "ping", mqtt, fleet, measure)
    summary = f"{len(trips):,} of {counted(sent, 'requests')} answered"
    if not trips:
        raise RunError(summary)
    figures = (number(it) for it in (min(trips), sum(trips) / len(trips), max(trips)))
    print(f"{summary}; least, mean and most round trip: {', '.join(figures)} s")


def _attach(
    node: str,
    service: str,
    mqtt: str | None,
    fleet: str | None,
    program: Callable[[Application], Awaitable[None]],
) -> None:
    """Run a program until it returns, the run ends, or the user presses Ctrl-C."""
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import open_fleet

    async def host() -> None:
        async with (
            open_fleet(server_at(mqtt), fleet, _PATIENCE_SECONDS) as client,
            attached(client.ask, client.client_id, node, service) as application,
        ):
            say(f"attached to service {service} of {node} at {moment(application.now)}")
            status = await client.ask("status")
            if status["state"] == "paused":
                say("the fleet is paused")
            for row in status["services"]:
                if row["node"] == node and row["waiting"] and not row["application"]:
                    waiting = counted(row["waiting"], "messages")
                    say(f"note: its service {row['service']} has {waiting}, and no application")
            await program(application)

    with suppress(KeyboardInterrupt):
        run_loop(host())


@contextmanager
def _progress(verb: str) -> Iterator[payloads.Progress]:
    """A bar appears only once a payload turns out to come in parts."""
    with ExitStack() as stack:
        bars: list[Callable[[float, str], None]] = []

        def show(done: int, total: int) -> None:
            if not bars:
                bars.append(stack.enter_context(progress_bar(total)))
            bars[0](done, f"{verb} {done / 1e6:.1f} of {total / 1e6:.1f} MB")

        yield show


def _bytes(size: str | None) -> int | None:
    if size is None:
        return None
    from dtnfleet.scenario.units import as_bytes

    found = parsed("size", size, as_bytes)
    assert isinstance(found, int)
    return found


def _read(file: Path) -> bytes:
    name, most = "standard input" if str(file) == "-" else str(file), APPLICATION_PAYLOAD_BYTES
    try:
        with nullcontext(sys.stdin.buffer) if str(file) == "-" else file.open("rb") as stream:
            data = stream.read(most + 1)
    except OSError as error:
        raise InputError(str(error.strerror), name) from None
    if len(data) > most:
        raise InputError(f"has more than the limit of {most:,} bytes for a payload", name)
    return data
