"""Sends commands to a live fleet, and waits for the answers."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import count
from time import monotonic
from typing import Any

from dtn_wire import topics
from dtn_wire.endpoint import Endpoint, Finding
from dtn_wire.errors import InputError, PayloadMissingError, RunEndedError, RunError
from dtn_wire.mqtt.discovery import explained, find_fleet
from dtn_wire.mqtt.driver import drive
from dtn_wire.mqtt.server import Server
from dtn_wire.protocol import Item

Reply = dict[str, Any]

_ANSWER_SECONDS = 30.0
_SOON_SECONDS = 0.25


def outcome(reply: Reply) -> Reply:
    """Return the fields of a reply, or raise the error that it stands for."""
    if reply.get("ok"):
        return {key: value for key, value in reply.items() if key not in ("id", "ok")}
    kinds = {
        "ended": RunEndedError,
        "missing": PayloadMissingError,
        "last": RunError,
        "silent": RunError,
    }
    kind = next((kind for flag, kind in kinds.items() if reply.get(flag)), InputError)
    raise kind(str(reply.get("error")))


@dataclass(slots=True)
class _Asked:
    payload: bytes
    answer: "asyncio.Future[Reply | None]"
    """None if the fleet has not answered in time."""
    cause: str
    heard_at: float
    send_at: float = 0.0

    @property
    def retry_seconds(self) -> float:
        return 1 + len(self.payload) / 200_000


class FleetClient(Endpoint):
    """A fleet does a command once however often its id comes, so asking again is safe."""

    tick_seconds = 0.1
    shows_health = False

    def __init__(self, server: Server, name: str, patience: float) -> None:
        self.client_id = topics.OWN_CLIENT + secrets.token_hex(8)
        super().__init__(topics.reply(f"{self.client_id}/pieces"))
        self.subscriptions = {topics.reply(f"{self.client_id}/+")}
        self.name, self.patience, self._server = name, patience, server
        self._numbers = count()
        self._asked: dict[str, _Asked] = {}
        self._last_reply: Reply | None = None
        """Once no more answers can come, this answers everything."""
        self._pieces_received = 0

    async def ask(self, command: str, **fields: object) -> Reply:
        """Return the reply. Raise `InputError` if refused, and `RunError` if there is none."""
        if self._last_reply:
            return outcome(self._last_reply)
        request_id = f"{self.client_id}/{next(self._numbers)}"
        payload = json.dumps({"command": command, "id": request_id} | fields).encode()
        answer = asyncio.get_running_loop().create_future()
        asked = _Asked(payload, answer, f"fleet {self.name} does not answer", monotonic())
        self._asked[request_id] = asked
        self._send(asked, monotonic())
        self.wake_driver()
        try:
            reply = await answer
        finally:
            del self._asked[request_id]
        if reply is None:
            raise RunError(await explained(asked.cause, self._server, self.name))
        return outcome(reply)

    def close(self, reply: Reply) -> None:
        self._last_reply = self._last_reply or reply
        for asked in self._asked.values():
            if not asked.answer.done():
                asked.answer.set_result(self._last_reply)

    def on_payload(self, topic: str, payload: bytes, wall: float) -> None:
        reply = _as_object(payload)
        if reply.get("last"):
            self.close(reply)
        asked = self._asked.get(str(reply.get("id")))
        if not asked or asked.answer.done():
            return
        if reply.get("ok") or not reply.get("retry") or reply.get("silent"):
            asked.answer.set_result(reply)
        elif reply.get("working"):
            asked.heard_at = wall
        else:
            asked.cause = str(reply.get("error"))
            asked.send_at = wall + _SOON_SECONDS * asked.retry_seconds

    def on_tick(self, wall: float) -> None:
        is_receiving, self._pieces_received = (
            self.pieces.received > self._pieces_received,
            self.pieces.received,
        )
        for asked in self._asked.values():
            if is_receiving:
                asked.heard_at, asked.send_at = wall, wall + asked.retry_seconds
            if asked.answer.done():
                continue
            if wall > asked.heard_at + (self.patience or _ANSWER_SECONDS) + 4 * asked.retry_seconds:
                asked.answer.set_result(None)
            elif wall >= asked.send_at:
                self._send(asked, wall)

    def while_offline(self, wall: float) -> None:
        """Nothing is sent meanwhile. The driver gives up by itself."""

    def on_item(self, epoch: str, item: Item, wall: float) -> None:
        """A client gets only replies."""

    def on_finding(self, finding: Finding | None) -> None:
        """A client asks for no diagnosis in this way."""

    def _send(self, asked: _Asked, wall: float) -> None:
        asked.send_at = wall + asked.retry_seconds
        self.pieces.tick(wall)
        self.publish(topics.CONTROL, asked.payload)


@asynccontextmanager
async def open_fleet(
    server: Server, name: str | None, patience: float = 0.0
) -> AsyncIterator[FleetClient]:
    """Reach the fleet of that name, or with no name, the only one on the server.

    With `patience`, the client waits that long for a lost server or contact broker to come back.
    """
    client = FleetClient(server, await find_fleet(server, name), patience)

    async def keep_connected() -> None:
        try:
            await drive(client, server, client.name, lambda _: None, insist=bool(patience))
        except RunError as error:
            client.close({"error": str(error), "last": True})

    driver = asyncio.create_task(keep_connected())
    try:
        yield client
    finally:
        client.finished = True
        client.wake_driver()
        await asyncio.wait([driver], timeout=1)
        driver.cancel()


def _as_object(payload: bytes) -> Reply:
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(payload), dict):
            return found
    return {}
