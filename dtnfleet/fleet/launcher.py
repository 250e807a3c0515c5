"""Starts the processes of a fleet on this machine, and sees that none is left behind."""

import asyncio
import dataclasses
import json
import os
import shutil
import signal
import socket
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from dtn_wire.errors import RunError
from dtn_wire.server import Server
from dtnfleet.fleet.session import Session

_START_SECONDS = 60
_STOP_SECONDS = 5


@asynccontextmanager
async def _tethered(
    module: str, *arguments: str, quiet: bool = False, **environment: str
) -> AsyncIterator[Process]:
    """Run a module that ends when its standard input closes."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module, *arguments),
        stdin=PIPE,
        stdout=PIPE,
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
    async with _tethered("dtnfleet.fleet.local_server", *arguments, quiet=True) as process:
        if not await _comes_up(server, process):
            raise RunError(f"{name} did not start on {server}; give a server with --mqtt URL")
        say(f"started {name} on {server}")
        yield server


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
        DTNFLEET_MQTT=str(server),
        DTNFLEET_MQTT_USERNAME=server.username or "",
        DTNFLEET_MQTT_PASSWORD=server.password or "",
        DTNFLEET_MQTT_PASSWORD_FILE="",
    ) as process:
        assert process.stdout
        if not (url := (await process.stdout.readline()).decode().strip()):
            raise RunError("the dashboard did not start")
        yield url


@asynccontextmanager
async def local_agents(session: Session, server: Server) -> AsyncIterator[None]:
    """Run the session's agents, and tell it if one dies."""
    orders = {
        "server": dataclasses.asdict(server),
        "fleet": session.fleet,
        "agents": session.roster.size,
        "router": session.plan.rules.router,
    }
    async with _tethered("node_agent.nursery") as nursery:
        assert nursery.stdin
        nursery.stdin.write(json.dumps(orders).encode() + b"\n")
        watcher = asyncio.create_task(_watch(nursery, session))
        try:
            yield
        finally:
            watcher.cancel()


async def _watch(nursery: Process, session: Session) -> None:
    assert nursery.stdout
    async for line in nursery.stdout:
        death = json.loads(line)
        code = death["exit"]
        how = f"killed by {signal.Signals(-code).name}" if code < 0 else f"exit status {code}"
        session.fail(f"{session.roster.describe(death['agent'])} died ({how})")
    session.fail("the process that starts the agents died")
