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
from dtn_wire.mqtt.server import Server

T = TypeVar("T")

_QUIET = logging.Logger("mqtt", logging.CRITICAL)
_CONNECT_SECONDS = 10
_KEEPALIVE_SECONDS = 10
_TRY_LATER = frozenset({3, 136, 137, 151, 159})
"""Refusals of a server that is unavailable, busy or over a quota, in MQTT 3.1.1 and 5."""
_STRICT_CHECKS = {
    "Missing Authority Key Identifier": "the server's certificate lacks authorityKeyIdentifier",
    "Missing Subject Key Identifier": "the CA's certificate lacks subjectKeyIdentifier",
    "does not include key usage": "the CA's certificate lacks keyUsage=critical,keyCertSign",
    "not marked critical": "the CA's certificate lacks basicConstraints=critical,CA:TRUE",
    "invalid CA certificate": "the CA's certificate lacks basicConstraints=critical,CA:TRUE",
}
"""By OpenSSL's words, what Python asks of a certificate from version 3.13 on."""


class ConnectionLostError(RunError):
    """The server cannot be reached, or has gone away."""


class TurnedAwayError(ConnectionLostError):
    """The server is there, but takes no further connection for now."""


class _Client(aiomqtt.Client):
    """aiomqtt with a short way in and out, since a fleet's speed is its cost per message.

    aiomqtt spends a task on each message that comes in, and several turns of the event loop on each
    that goes out, which makes a fleet take half as long again. The hooks overridden here are
    private, so its version is pinned, and a test fails if they change.
    """

    _writing = False

    def take_short_ways(self, deliver: Callable[[str, bytes], None]) -> None:
        self._deliver = deliver
        # Building this callback's arguments costs more than the rest of a publish.
        self._client.on_publish = None
        self._client.disable_logger()

    async def log_in(self) -> bool:
        """Connect. Return False if the server hangs up, which aiomqtt would take for silence."""
        hung_up, on_disconnect = self._loop.create_future(), self._client.on_disconnect
        assert on_disconnect

        def notice(*arguments: Any) -> None:
            on_disconnect(*arguments)
            # A refusal with a reason is followed by this too, and must be the first to arrive.
            self._loop.call_soon_threadsafe(lambda: self._loop.call_later(0.05, hung_up.cancel))

        self._client.on_disconnect = notice
        entering = asyncio.create_task(self.__aenter__())
        try:
            await asyncio.wait([entering, hung_up], return_when=asyncio.FIRST_COMPLETED)
            return entering.done() and bool(entering.result())
        finally:
            entering.cancel()
            self._client.on_disconnect = on_disconnect

    def write(self, topic: str, payload: bytes) -> bool:
        """Publish at QoS 0, and return whether the socket had room for all of it at once."""
        paho = self._client
        self._writing = True
        try:
            failed = paho.publish(topic, payload).rc or paho.loop_write()
        finally:
            self._writing = False
        if failed:
            raise aiomqtt.MqttCodeError(failed)
        if has_backlog := paho.want_write():
            self._write_when_there_is_room()
        return not has_backlog

    def has_backlog(self) -> bool:
        return self._client.want_write()

    def _write_when_there_is_room(self) -> None:
        if sock := self._client.socket():
            try:
                self._loop.add_writer(sock.fileno(), self._client.loop_write)
            except RuntimeError:
                # uvloop has given the socket up after an error, which a write makes known.
                self._client.loop_write()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._writing:
            self._loop.call_soon_threadsafe(self._write_when_there_is_room)

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        self._deliver(message.topic, message.payload)


class Connection:
    """Publishes and receives at QoS 0; the protocol above recovers from loss."""

    def __init__(self, server: Server) -> None:
        self.inbox: deque[tuple[str, bytes]] = deque()
        self._loop = asyncio.get_running_loop()
        self._arrival = self._loop.create_future()
        self.server = server
        self.has_received = False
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
        self.has_received = True
        self.interrupt()

    async def subscribe(self, topic: str) -> None:
        granted = await self._client.subscribe(topic)
        if any(getattr(code, "is_failure", code == 0x80) for code in granted):
            raise RunError(f"the MQTT server does not allow a subscription to {topic}")

    async def publish(self, topic: str, payload: bytes) -> None:
        try:
            if self._client.write(topic, payload):
                return
        except aiomqtt.MqttError as error:
            raise _lost(self.server, error) from None
        # A server that takes nothing in for long fails the keep-alive, which ends this wait.
        while self._client.has_backlog() and not self._lost:  # noqa: ASYNC110
            await asyncio.sleep(0.001)

    async def retain(self, topic: str, payload: bytes) -> None:
        """Leave a message with the server for later subscribers. An empty one removes it."""
        await self._client.publish(topic, payload, retain=True)

    async def wait(self) -> None:
        """Return when the inbox holds something, or after `interrupt`."""
        try:
            if not self.inbox and not self._lost:
                await self._arrival
        finally:
            self._arrival = self._loop.create_future()
        if self._lost:
            raise _lost(self.server, "the connection was closed")

    def interrupt(self) -> None:
        if not self._arrival.done():
            self._arrival.set_result(None)

    async def _watch(self) -> None:
        with suppress(aiomqtt.MqttError):
            await anext(self._client.messages)
        self._lost = True
        self.interrupt()


@asynccontextmanager
async def connect(server: Server) -> AsyncIterator[Connection]:
    connection = Connection(server)
    try:
        logged_in = await connection._client.log_in()
    except aiomqtt.MqttError as error:
        raise _not_connected(server, error) from None
    if not logged_in:
        raise TurnedAwayError(
            f"the MQTT server at {server} hung up before the login: "
            f"has it reached its max_connections{'' if server.tls else ', or does it need mqtts://'}?"
        )
    watcher = asyncio.create_task(connection._watch())
    try:
        yield connection
    except aiomqtt.MqttError as error:
        raise _lost(server, error) from None
    finally:
        with suppress(aiomqtt.MqttError):
            await connection._client.__aexit__(None, None, None)
        # It ends by itself now, and so takes the error that aiomqtt would otherwise print.
        await asyncio.wait([watcher], timeout=1)
        watcher.cancel()


def _not_connected(server: Server, error: aiomqtt.MqttError) -> RunError:
    if isinstance(error, aiomqtt.MqttCodeError):
        if getattr(error.rc, "value", error.rc) in _TRY_LATER:
            return TurnedAwayError(f"the MQTT server at {server} takes no connection now: {error}")
        return RunError(f"the MQTT server at {server} refused the login: {error}")
    cause = f"cannot reach the MQTT server at {server}: {error}"
    if "CERTIFICATE_VERIFY_FAILED" not in cause:
        return ConnectionLostError(cause)
    for words, lack in _STRICT_CHECKS.items():
        if words in cause:
            return RunError(f"{cause}; {lack}, which Python requires from 3.13 on")
    return RunError(cause)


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
