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
from dtn_wire.errors import InputError, MalformedError, RunError
from dtn_wire.mqtt.connection import Connection, connect
from dtn_wire.mqtt.diagnosis import diagnose
from dtn_wire.mqtt.server import Server
from dtn_wire.pieces import Pieces

_FIND_SECONDS = 10.0
_OTHERS_SECONDS = 0.4
"""How long to listen for a second fleet after the first has answered."""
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
        await connection.subscribe(
            (topics.prefix(name) if name else f"{topics.ROOT}/+/") + topics.ALIVE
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


async def _explained(cause: str, server: Server, fleet: str, limit: str = "packet size") -> str:
    finding = await diagnose(server, topics.prefix(fleet))
    return f"{cause}; {finding.text}" if finding and finding.limit == limit else cause


async def _find(
    connection: Connection, *, only_first: bool, seconds: float = _FIND_SECONDS
) -> set[str]:
    found: set[str] = set()
    deadline = monotonic() + seconds
    while not found and monotonic() < deadline:
        await connection.publish(topics.DISCOVER, b"")
        async for topic, _ in _listen(connection, _TICK_SECONDS):
            found.add(topic.split("/")[1])
            break
    if found and not only_first:
        found |= {topic.split("/")[1] async for topic, _ in _listen(connection, _OTHERS_SECONDS)}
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
