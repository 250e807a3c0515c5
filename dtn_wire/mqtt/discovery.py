"""Finds a live fleet on an MQTT server, or learns why it could not start."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from time import monotonic

from dtn_wire import topics
from dtn_wire.errors import InputError, NotStartedError, RunError
from dtn_wire.mqtt.connection import Connection, connect
from dtn_wire.mqtt.diagnosis import diagnose
from dtn_wire.mqtt.server import Server

_FIND_SECONDS = 10.0
_OTHERS_SECONDS = 0.4
"""How long to listen for a second fleet after the first has answered."""
_OBSTACLE_SECONDS = 2.5
"""How long a fleet has to answer, before we believe a report that it could not start."""
_REPORT_SECONDS, _MOST_CHARACTERS = 2.0, 5000
_TICK_SECONDS = 0.5


async def find_fleet(server: Server, name: str | None) -> str:
    """Return the name once that fleet has answered, or with none, that of the only fleet."""
    async with connect(server) as connection:
        root = topics.prefix(name) if name else f"{topics.ROOT}/+/"
        for topic in (topics.ALIVE, topics.NOT_STARTED):
            await connection.subscribe(root + topic)
        found = await _find(connection, only_first=name is not None)
    if not found:
        cause = f"no fleet {f'named {name} ' if name else ''}is running on {server}"
        raise RunError(await explained(cause, server, name or topics.DEFAULT_FLEET, "writing"))
    if len(found) > 1:
        names = ", ".join(sorted(found))
        raise InputError(f"several fleets are running on {server}: give --fleet, one of {names}")
    return found.pop()


async def check_server(server: Server, free_name: str | None) -> None:
    """Raise if the server cannot be used, or if a fleet on it has the name that should be free."""
    async with connect(server) as connection:
        if free_name:
            await connection.subscribe(topics.prefix(free_name) + topics.ALIVE)
            if await _find(connection, only_first=True, seconds=_TICK_SECONDS):
                raise RunError(topics.name_taken(free_name))


async def report_start(server: Server, fleet: str, obstacle: str | None) -> None:
    """Tell all who look for a fleet why it cannot start, or with None, take that back."""
    with suppress(RunError, InputError, TimeoutError):
        async with asyncio.timeout(_REPORT_SECONDS), connect(server) as connection:
            payload = (obstacle or "")[:_MOST_CHARACTERS].encode(errors="replace")
            await connection.retain(topics.prefix(fleet) + topics.NOT_STARTED, payload)


async def explained(cause: str, server: Server, fleet: str, limit: str = "packet size") -> str:
    finding = await diagnose(server, topics.prefix(fleet))
    return f"{cause}; {finding.text}" if finding and finding.limit == limit else cause


async def _find(
    connection: Connection, *, only_first: bool, seconds: float = _FIND_SECONDS
) -> set[str]:
    """Return the fleets that answer. If none does, and one has said why, raise that."""
    found, obstacles, began = set[str](), dict[str, str](), monotonic()

    async def listen(for_seconds: float, *, until_found: bool) -> None:
        async for topic, payload in _listen(connection, for_seconds):
            _, fleet, kind = topic.split("/", 2)
            if kind == topics.NOT_STARTED:
                obstacles[fleet] = payload.decode(errors="replace")
                continue
            found.add(fleet)
            if until_found:
                return

    while not found and monotonic() < began + seconds:
        for fleet, cause in obstacles.items():
            if cause and monotonic() > began + _OBSTACLE_SECONDS:
                raise NotStartedError(f"fleet {fleet} could not start: {cause}")
        await connection.publish(topics.DISCOVER, b"")
        await listen(_TICK_SECONDS, until_found=True)
    if found and not only_first:
        await listen(_OTHERS_SECONDS, until_found=False)
    return found


async def _listen(connection: Connection, seconds: float) -> AsyncIterator[tuple[str, bytes]]:
    deadline = monotonic() + seconds
    while connection.inbox or (left := deadline - monotonic()) > 0:
        if connection.inbox:
            yield connection.inbox.popleft()
        else:
            with suppress(TimeoutError):
                async with asyncio.timeout(left):
                    await connection.wait()
