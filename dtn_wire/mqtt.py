"""A connection to an MQTT server. No other module imports the MQTT client."""

import asyncio
import logging
import secrets
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import aiomqtt

from dtn_wire.errors import InputError, RunError
from dtn_wire.server import Server

T = TypeVar("T")

_QUIET = logging.Logger("mqtt", logging.CRITICAL)
_CONNECT_SECONDS = 10
_PUBLISH_SECONDS = 60


class ConnectionLostError(RunError):
    """The server cannot be reached, or has gone away."""


class Connection:
    """Publishes and receives at QoS 0; the protocol above recovers from loss."""

    def __init__(self, server: Server) -> None:
        self.inbox: deque[tuple[str, bytes]] = deque()
        self._arrival = asyncio.Event()
        self._server = server
        self._lost = False
        connection = self

        class Inbox(asyncio.Queue[aiomqtt.Message]):
            """Passes messages straight on: the client's own iterator costs a task for each."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                connection.inbox.append((item.topic.value, item.payload))
                connection.interrupt()

        self._client = aiomqtt.Client(
            server.host,
            server.port,
            username=server.username,
            password=server.password,
            identifier=f"dtnfleet{secrets.token_hex(7)}",
            logger=_QUIET,
            queue_type=Inbox,
            timeout=_CONNECT_SECONDS,
            tls_context=_tls_context(server),
            # Nagle's algorithm would stall each exchange by some 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def subscribe(self, topic: str) -> None:
        granted = await self._client.subscribe(topic)
        if any(getattr(code, "is_failure", code == 0x80) for code in granted):
            raise RunError(f"the MQTT server does not allow a subscription to {topic}")

    async def publish(self, topic: str, payload: bytes) -> None:
        try:
            await self._client.publish(topic, payload, timeout=_PUBLISH_SECONDS)
        except aiomqtt.MqttError as error:
            raise _lost(self._server, error) from None

    async def wait(self) -> None:
        """Return when the inbox holds something, or after `interrupt`."""
        if not self.inbox and not self._lost:
            await self._arrival.wait()
        self._arrival.clear()
        if self._lost:
            raise _lost(self._server, "the connection was closed")

    def interrupt(self) -> None:
        self._arrival.set()

    async def _watch(self) -> None:
        with suppress(aiomqtt.MqttError):
            await anext(self._client.messages)
        self._lost = True
        self.interrupt()


@asynccontextmanager
async def connect(server: Server) -> AsyncIterator[Connection]:
    connection = Connection(server)
    try:
        await connection._client.__aenter__()
    except aiomqtt.MqttCodeError as error:
        raise RunError(f"the MQTT server at {server} refused the login: {error}") from None
    except aiomqtt.MqttError as error:
        failure = RunError if "CERTIFICATE_VERIFY_FAILED" in str(error) else ConnectionLostError
        raise failure(f"cannot reach the MQTT server at {server}: {error}") from None
    watcher = asyncio.create_task(connection._watch())
    try:
        yield connection
    except aiomqtt.MqttError as error:
        raise _lost(server, error) from None
    finally:
        with suppress(aiomqtt.MqttError):
            await connection._client.__aexit__(None, None, None)
        watcher.cancel()


def _lost(server: Server, cause: object) -> ConnectionLostError:
    return ConnectionLostError(f"lost the MQTT server at {server}: {cause}")


def _tls_context(server: Server) -> ssl.SSLContext | None:
    try:
        return ssl.create_default_context(cafile=server.ca_file) if server.tls else None
    except OSError as error:
        raise InputError(f"cannot load certificates: {error.strerror}", server.ca_file) from None


def run_loop(main: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine on uvloop where the platform has it."""
    try:
        from uvloop import new_event_loop
    except ImportError:
        new_event_loop = asyncio.SelectorEventLoop  # type: ignore[assignment]
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        return runner.run(main)
