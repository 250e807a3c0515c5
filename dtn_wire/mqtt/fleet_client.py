"""Sends commands to a live fleet, and waits for the answers."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from itertools import count
from time import monotonic
from typing import Any

from dtn_wire import topics
from dtn_wire.errors import InputError, MalformedError, NotStartedError, RunError
from dtn_wire.mqtt.connection import Connection, connect
from dtn_wire.mqtt.diagnosis import diagnose
from dtn_wire.mqtt.server import Server
from dtn_wire.pieces import Pieces

_FIND_SECONDS = 10.0
_OTHERS_SECONDS = 0.4
"""How long to listen for a second fleet after the first has answered."""
_OBSTACLE_SECONDS = 2.5
"""How long a fleet has to answer, before we believe a report that it could not start."""
_REPORT_SECONDS, _MOST_CHARACTERS = 2.0, 5000
_ANSWER_SECONDS = 30.0
_TICK_SECONDS = 0.5


class FleetClient:
    def __init__(self, connection: Connection, name: str) -> None:
        self.name = name
        self.client_id = topics.OWN_CLIENT + secrets.token_hex(8)
        self._numbers = count()
        self._connection = connection
        self._pieces = Pieces(topics.reply(f"{self.client_id}/pieces"))
        self._one_at_a_time = asyncio.Lock()

    async def ask(self, command: str, **fields: object) -> dict[str, Any]:
        """Return the reply. Raise `InputError` if refused, and `RunError` if there is none."""
        request_id = f"{self.client_id}/{next(self._numbers)}"
        payload = json.dumps({"command": command, "id": request_id} | fields).encode()
        # The fleet does a command once however often its id comes, so asking again is safe.
        retry_seconds = 1 + len(payload) / 200_000
        deadline = monotonic() + _ANSWER_SECONDS + 4 * retry_seconds
        cause = f"fleet {self.name} does not answer"
        async with self._one_at_a_time:
            while monotonic() < deadline:
                self._pieces.tick(monotonic())
                self._pieces.send(topics.CONTROL, payload)
                async for body in self._replies(retry_seconds):
                    reply = _as_object(body)
                    if reply.get("id") != request_id:
                        continue
                    if reply.get("ok"):
                        return {k: v for k, v in reply.items() if k not in ("id", "ok")}
                    cause = str(reply.get("error"))
                    if not reply.get("retry"):
                        raise InputError(cause)
                    if reply.get("silent"):
                        raise RunError(cause)
                    if reply.get("working"):
                        deadline = monotonic() + _ANSWER_SECONDS
        raise RunError(await _explained(cause, self._connection.server, self.name))

    async def _replies(self, seconds: float) -> AsyncIterator[bytes]:
        """Yield whole replies, until for so long no piece of one has come."""
        pieces, deadline = self._pieces, monotonic() + seconds
        while (left := deadline - monotonic()) > 0:
            pieces.tick(monotonic())
            await self._flush()
            async for _, body in _listen(self._connection, min(left, _TICK_SECONDS)):
                received, whole = pieces.received, None
                with suppress(MalformedError):
                    whole = pieces.receive(body, monotonic())
                await self._flush()
                if whole is not None:
                    yield whole
                elif pieces.received > received:
                    deadline = monotonic() + seconds

    async def _flush(self) -> None:
        for topic, payload in self._pieces.take_outbox():
            await self._connection.publish(topics.prefix(self.name) + topic, payload)


@asynccontextmanager
async def open_fleet(server: Server, name: str | None) -> AsyncIterator[FleetClient]:
    """Reach the fleet of that name, or with no name, the only one on the server."""
    async with connect(server) as connection:
        for topic in (topics.ALIVE, topics.NOT_STARTED):
            await connection.subscribe(
                (topics.prefix(name) if name else f"{topics.ROOT}/+/") + topic
            )
        found = await _find(connection, only_first=name is not None)
        if not found:
            cause = f"no fleet {f'named {name} ' if name else ''}is running on {server}"
            raise RunError(await _explained(cause, server, name or topics.DEFAULT_FLEET, "writing"))
        if len(found) > 1:
            names = ", ".join(sorted(found))
            raise InputError(
                f"several fleets are running on {server}: give --fleet, one of {names}"
            )
        client = FleetClient(connection, found.pop())
        await connection.subscribe(
            topics.prefix(client.name) + topics.reply(f"{client.client_id}/+")
        )
        yield client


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


async def _explained(cause: str, server: Server, fleet: str, limit: str = "packet size") -> str:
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


def _as_object(payload: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(payload), dict):
            return found
    return {}
