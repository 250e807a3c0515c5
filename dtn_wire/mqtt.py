"""A connection to an MQTT server. No other module imports the MQTT client."""

import asyncio
import logging
import secrets
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import aiomqtt

from dtn_wire.errors import InputError, RunError
from dtn_wire.server import Server

T = TypeVar("T")

_QUIET = logging.Logger("mqtt", logging.CRITICAL)
_CONNECT_SECONDS = 10
_KEEPALIVE_SECONDS = 10


class ConnectionLostError(RunError):
    """The server cannot be reached, or has gone away."""


class _Client(aiomqtt.Client):
    """aiomqtt with a short way in and out, since a fleet's speed is its cost per message.

    aiomqtt spends a task on each message that comes in, and several turns of the event loop on each
    that goes out. The hooks overridden here are private, which is why its version is pinned.
    """

    _writing = False

    def take_short_ways(self, deliver: Callable[[str, bytes], None]) -> None:
        self._deliver = deliver
        # Building this callback's arguments costs more than the rest of a publish.
        self._client.on_publish = None
        self._client.disable_logger()

    def write(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 0, at once if the socket has room."""
        paho = self._client
        self._writing = True
        try:
            failed = paho.publish(topic, payload).rc or paho.loop_write()
        finally:
            self._writing = False
        if failed:
            raise aiomqtt.MqttCodeError(failed)
        if paho.want_write():
            self._write_when_there_is_room()

    def has_backlog(self) -> bool:
        return self._client.want_write()

    def _write_when_there_is_room(self) -> None:
        if sock := self._client.socket():
            self._loop.add_writer(sock.fileno(), self._client.loop_write)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._writing:
            self._loop.call_soon_threadsafe(self._write_when_there_is_room)

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        self._deliver(message.topic, message.payload)


class Connection:
    """Publishes and receives at QoS 0; the protocol above recovers from loss."""

    def __init__(self, server: Server) -> None:
        self.inbox: deque[tuple[str, bytes]] = deque()
        self._arrival = asyncio.Event()
        self._server = server
        self._lost = False
        self._client = _Client(
            server.host,
            server.port,
            username=server.username,
            password=server.password,
            identifier=f"dtnfleet{secrets.token_hex(7)}",
            logger=_QUIET,
            timeout=_CONNECT_SECONDS,
            keepalive=_KEEPALIVE_SECONDS,
            tls_context=_tls_context(server),
            # Nagle's algorithm would stall each exchange by some 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._client.take_short_ways(self._deliver)

    def _deliver(self, topic: str, payload: bytes) -> None:
        self.inbox.append((topic, payload))
        self._arrival.set()

    async def subscribe(self, topic: str) -> None:
        granted = await self._client.subscribe(topic)
        if any(getattr(code, "is_failure", code == 0x80) for code in granted):
            raise RunError(f"the MQTT server does not allow a subscription to {topic}")

    async def publish(self, topic: str, payload: bytes) -> None:
        try:
            self._client.write(topic, payload)
        except aiomqtt.MqttError as error:
            raise _lost(self._server, error) from None
        # A server that takes nothing in for long fails the keep-alive, which ends this wait.
        while self._client.has_backlog() and not self._lost:  # noqa: ASYNC110
            await asyncio.sleep(0.001)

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
