"""Starts the processes of a fleet on this machine, and sees that none is left behind."""

import asyncio
import dataclasses
import json
import os
import resource
import shutil
import signal
import socket
import sys
import tempfile
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext, suppress
from pathlib import Path
from time import monotonic

from contact_broker.service.broker import Broker
from dtn_wire.errors import InputError, RunError
from dtn_wire.mqtt.server import Server
from node_agent.process.pool import START_METHOD

_START_SECONDS = 60
_STOP_SECONDS = 5
_SUPERVISOR_STARTS = 10
_AGENTS_PER_SECOND = {"fork": 5, "spawn": 1}
"""The slowest that we expect agents to start."""
_LONGEST_TEMPORARY_PATH = 65
_FILES_PER_AGENT, _OTHER_FILES = 2, 30
"""What the supervisor holds open, and each agent inherits."""


def allow_open_files(agents: int) -> None:
    """Raise the soft limit, which our processes inherit, or say what else would do."""
    needed = _FILES_PER_AGENT * agents + _OTHER_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= 2 * needed:
        return
    # Twice as many leave room for nodes that join. macOS refuses to go as far as its hard limit.
    for wanted in (2 * needed, max(soft, needed)):
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return
    raise InputError(
        f"{agents:,} agents need {needed:,} open files, but `ulimit -n` allows {soft:,}: "
        "raise that, or let nodes share agents with --nodes-per-process"
    )


def check_dashboard_port(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise RunError(f"the dashboard cannot listen on port {port}: {error.strerror}") from None


@asynccontextmanager
async def _tethered(
    module: str, *arguments: str, quiet: bool = False, listen: bool = False, **environment: str
) -> AsyncIterator[Process]:
    """Run a module that ends when its standard input closes."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module, *arguments),
        stdin=PIPE,
        stdout=PIPE if listen else DEVNULL,
        stderr=DEVNULL if quiet else None,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
        # Ctrl-C must reach the launcher alone, which then stops the fleet in good order.
        start_new_session=True,
    )
    try:
        yield process
    finally:
        assert process.stdin
        process.stdin.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(process.wait(), _STOP_SECONDS)
        if process.returncode != 0:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            await process.wait()


@asynccontextmanager
async def local_server(say: Callable[[str], None]) -> AsyncIterator[Server]:
    """Run Mosquitto if it is on PATH, and otherwise amqtt, on a free loopback port."""
    mosquitto = shutil.which("mosquitto")
    name = "Mosquitto" if mosquitto else "amqtt"
    with socket.create_server(("127.0.0.1", 0)) as probe:
        server = Server("127.0.0.1", probe.getsockname()[1])
    arguments = [str(server.port), *([mosquitto] if mosquitto else [])]
    up = asyncio.Event()

    async def keep_running() -> None:
        while True:
            async with _tethered(
                "dtnfleet.engines.fleet.local_server", *arguments, quiet=True
            ) as process:
                if not await _comes_up(server, process):
                    return
                say(f"{'restarted' if up.is_set() else 'started'} {name} on {server}")
                up.set()
                await process.wait()

    async with _in_background(keep_running()) as keeper:
        keeper.add_done_callback(lambda _: up.set())
        await up.wait()
        if keeper.done():
            raise RunError(f"{name} did not start on {server}; give a server with --mqtt URL")
        yield server


@asynccontextmanager
async def _in_background(work: Coroutine[None, None, None]) -> AsyncIterator[asyncio.Task[None]]:
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _comes_up(server: Server, process: Process) -> bool:
    for _ in range(_START_SECONDS * 50):
        with suppress(OSError), socket.create_connection((server.host, server.port), 1):
            return True
        if process.returncode is not None:
            break
        await asyncio.sleep(0.02)
    return False


@asynccontextmanager
async def local_dashboard(server: Server, fleet: str, port: int) -> AsyncIterator[str]:
    """Serve the dashboard from a process of its own, and give its URL."""
    arguments = ("dashboard", "--tethered", "--port", str(port), "--fleet", fleet)
    async with _tethered(
        "dtnfleet",
        *arguments,
        listen=True,
        DTNFLEET_MQTT=str(server),
        DTNFLEET_MQTT_USERNAME=server.username or "",
        DTNFLEET_MQTT_PASSWORD=server.password or "",
        DTNFLEET_MQTT_PASSWORD_FILE="",
    ) as process:
        assert process.stdout
        if not (url := (await process.stdout.readline()).decode().strip()):
            raise RunError("the dashboard did not start")
        yield url


def _socket_folder(*, wanted: bool) -> AbstractContextManager[str | None]:
    """Make a folder that only this user can enter. A socket's path has about 100 bytes at most."""
    is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_PATH
    parent = None if is_short else "/tmp"
    return tempfile.TemporaryDirectory(prefix="dtnfleet-", dir=parent) if wanted else nullcontext()


@asynccontextmanager
async def local_agents(
    broker: Broker,
    meetings: float,
    server: asyncio.Future[Server],
    store: Path,
    *,
    whole_fleet: bool,
) -> AsyncIterator[None]:
    """Run and replace all the broker's agents, or only those that it finds no other process for.

    `meetings` is an estimate. Their supervisor does its imports while the `server` starts.
    """
    settings = {
        "fleet": broker.fleet,
        "run": broker.run_id,
        "router": broker.setup.config.router,
        "meetings": meetings,
        "store": str(store),
        "patience": broker.patience,
        "start_method": START_METHOD,
    }

    own: set[int] = set()
    is_needed = asyncio.Event()
    supervisor: Process | None = None

    def order(line: object) -> None:
        if supervisor and supervisor.stdin and not supervisor.stdin.is_closing():
            supervisor.stdin.write(json.dumps(line).encode() + b"\n")

    def start(agents: list[int]) -> None:
        own.update(agents)
        is_needed.set()
        order(agents)

    async def keep_running() -> None:
        nonlocal supervisor
        await is_needed.wait()
        for _ in range(_SUPERVISOR_STARTS):
            with _socket_folder(wanted=broker.settings.direct_links) as sockets:
                async with _tethered("node_agent.process.supervisor") as process:
                    where = {"server": dataclasses.asdict(await server), "sockets": sockets}
                    supervisor = process
                    order(settings | where)
                    order(sorted(own))
                    await supervisor.wait()
        broker.fail("the process that starts the agents keeps dying")

    membership = broker.membership
    if whole_fleet:
        membership.start_agents = start
        membership.expect_all(monotonic() + membership.size / _AGENTS_PER_SECOND[START_METHOD])
        start(list(range(membership.size)))
    else:
        membership.recruiter.start_here = start
    async with _in_background(keep_running()):
        yield
