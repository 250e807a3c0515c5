"""An agent's direct connections: opened on first use, capped, and given up for MQTT if they fail.

A connection serves both directions. Like MQTT, it may lose a packet, and the heartbeats mend that.
"""

import asyncio
import os
import resource
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from math import inf
from time import monotonic
from typing import cast

from dtn_wire import codec, topics
from dtn_wire.direct import compact
from dtn_wire.direct.address import Address, Place, listen, this_machine
from dtn_wire.direct.session import MOST_BYTES, Session
from dtn_wire.endpoint import Endpoint, Peers
from dtn_wire.errors import MalformedError

MOST_CONNECTIONS = 64
"""An agent keeps so many. As many again may be opening or closing."""
ANSWER_SECONDS = 10.0
"""How long the other side may take over a handshake, a ping or a goodbye."""
IDLE_SECONDS = 120.0
REPLACE_SECONDS = 30.0
"""At the cap, a connection must have been unused for so long to give way to one that we dial.

A handshake costs more than a few packets over MQTT, so a short-lived connection would not pay.
"""
RETRY_SECONDS = 60.0
"""How long a peer that could not be reached is left to MQTT."""
_HOLD_SECONDS = 0.5
"""How long packets wait for a new connection, before they go over MQTT."""
_MOST_HELD = 100
_PING, _PONG, _GOODBYE = b"?", b"!", b"."


class Connection(asyncio.Protocol):
    def __init__(self, links: "DirectLinks", session: Session, address: Address | None) -> None:
        """Only a connection that we dial has an `address`."""
        self.session, self.address = session, address
        self.transport: asyncio.Transport | None = None
        self.dialling: asyncio.Task[None] | None = None
        self.used_at = monotonic()
        self.asked_at: float | None = self.used_at
        """Since when it has awaited an answer. It carries no packet of ours meanwhile."""
        self.is_closing = False
        self.held: list[tuple[str, codec.Packet]] | None = None
        """The topics and packets that wait for the handshake, while any may."""
        self._links = links

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        if self.is_closing:
            self.transport.abort()
        elif self.address:
            self.transport.write(self.session.greeting())

    def connection_lost(self, exc: Exception | None) -> None:
        self._links.drop(self, "it hung up")

    def data_received(self, data: bytes) -> None:
        session, links = self.session, self._links
        try:
            if not session.is_proven:
                self._shake_hands(data)
                data = b""
            for payload in session.unpack(data) if session.is_proven else ():
                if len(payload) == 1:
                    self._on_signal(payload)
                    continue
                self.used_at, (epoch, items) = monotonic(), compact.decode(payload)
                for item in items:
                    links.endpoint.on_item(epoch, item, self.used_at)
        except MalformedError as error:
            links.drop(self, str(error))
        except MemoryError:
            links.drop(self, "there was no memory for its packet")
        links.flush()

    def write(self, payload: bytes) -> None:
        if self.transport and not self.transport.is_closing():
            self.transport.write(self.session.pack(payload))

    def _shake_hands(self, data: bytes) -> None:
        assert self.transport
        self.transport.write(self.session.shake_hands(data))
        if self.session.is_proven:
            self.asked_at = None
            self._links.adopt(self)

    def _on_signal(self, signal: bytes) -> None:
        if signal == _PING:
            self.write(_PONG)
        elif signal == _PONG and not self.is_closing:
            self.asked_at = None
        elif signal == _GOODBYE and self.transport:
            # Closing sends what is still queued, and the other side reads on until then.
            self._links.retire(self)
            self.transport.close()


class DirectLinks(Peers):
    def __init__(
        self,
        endpoint: Endpoint,
        own: Address,
        most: int,
        encrypts: bool,
        warn: Callable[[str], None],
    ) -> None:
        """`most` is the cap on connections."""
        self.endpoint, self.address = endpoint, str(own)
        self.connections: dict[Connection, None] = {}
        """All of them, the oldest first."""
        self._own, self._most, self._encrypts, self._warn = own, most, encrypts, warn
        self._secret = ""
        self._directory: dict[str, Address | None] = {}
        """By the agent's topic."""
        self._in_use: dict[str, Connection] = {}
        """By the peer's process, as is `_failures`."""
        self._failures: dict[str, tuple[float, str]] = {}
        """When to dial again, and why it failed."""
        self._holds = True
        """New connections have opened in time, so packets may wait for the next."""
        self._machine = this_machine()

    def start_epoch(self, secret: str) -> None:
        if secret != self._secret:
            self.close()
        self._secret, self._directory, self._failures, self._holds = secret, {}, {}, True

    def use_directory(self, addresses: list[str]) -> None:
        self._directory = {topics.agent(n): Address.parse(it) for n, it in enumerate(addresses)}

    def check_all(self) -> None:
        self._holds = False
        for connection in self._in_use.values():
            if connection.asked_at is None:
                connection.asked_at = monotonic()
                connection.write(_PING)

    def send(self, topic: str, packet: codec.Packet) -> bool:
        if (address := self._directory.get(topic)) is None:
            return False
        if not (connection := self._in_use.get(address.process) or self._dial(address)):
            return False
        if connection.asked_at is not None:
            if connection.held is None or len(connection.held) >= _MOST_HELD:
                return False
            connection.held.append((topic, packet))
            return True
        assert connection.transport
        payload = compact.encode(packet)
        if len(payload) + connection.transport.get_write_buffer_size() > MOST_BYTES:
            return False
        connection.used_at = monotonic()
        connection.write(payload)
        return True

    def flush(self) -> None:
        if self.endpoint.flush() or self.endpoint.finished:
            self.endpoint.wake_driver()

    def accept(self) -> Connection:
        connection = self._open(None)
        connection.is_closing = not self._secret
        return connection

    def adopt(self, connection: Connection) -> None:
        """Take a proven connection. If both sides have dialled, each sends on its own."""
        peer = str(connection.session.peer)
        self._in_use.setdefault(peer, connection)
        self._failures.pop(peer, None)
        self._release_held(connection)
        ready = [it for it in self.connections if it.session.is_proven and not it.is_closing]
        if len(ready) > self._most:
            self._say_goodbye(min(ready, key=lambda it: it.used_at))

    def retire(self, connection: Connection) -> None:
        """Send nothing more over a connection, and let it close."""
        connection.is_closing, connection.asked_at = True, monotonic()
        if self._in_use.get(peer := str(connection.session.peer)) is connection:
            del self._in_use[peer]

    def drop(self, connection: Connection, cause: str | None) -> None:
        """End a connection now. If we dialled it in vain, leave its peer to MQTT for a while."""
        if self.connections.pop(connection, False) is False:
            return
        if cause and connection.address and not connection.session.is_proven:
            self._failures[connection.address.process] = monotonic() + RETRY_SECONDS, cause
        self.retire(connection)
        self._release_held(connection)
        if connection.transport:
            connection.transport.abort()
        elif connection.dialling:
            connection.dialling.cancel()

    def close(self) -> None:
        for connection in list(self.connections):
            self.drop(connection, None)

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(ANSWER_SECONDS / 10)
            now = monotonic()
            for connection in list(self.connections):
                if connection.asked_at is None and now - connection.used_at > IDLE_SECONDS:
                    self._say_goodbye(connection)
                elif connection.asked_at is not None and now - connection.asked_at > ANSWER_SECONDS:
                    self.drop(connection, f"no answer in {ANSWER_SECONDS:g} s")

    def _say_goodbye(self, connection: Connection) -> None:
        connection.write(_GOODBYE)
        self.retire(connection)

    def _open(self, address: Address | None) -> Connection:
        unready = [it for it in self.connections if it.is_closing or not it.session.is_proven]
        if len(unready) >= self._most:
            # Strangers' connections give way first, so that they cannot crowd out ours.
            strangers = (it for it in unready if not (it.address or it.session.is_proven))
            self.drop(next(strangers, unready[0]), None)
        peer = address.process if address else None
        session = Session(self._secret, self._own.process, peer, encrypts=self._encrypts)
        self.connections[connection := Connection(self, session, address)] = None
        return connection

    def _dial(self, address: Address) -> Connection | None:
        retry_at, cause = self._failures.get(address.process, (0.0, ""))
        if address.machine not in ("", self._machine):
            retry_at, cause = inf, "it is on another host, and was given no --address"
        if monotonic() < retry_at:
            # A single failure is not reported, since it may only mean that the peer has died.
            self._complain(address, cause)
            return None
        if len(self.connections) >= self._most:
            longest_unused = monotonic() - min(it.used_at for it in self.connections)
            if longest_unused < REPLACE_SECONDS:
                return None
        connection = self._in_use[address.process] = self._open(address)
        connection.dialling = asyncio.create_task(self._connect(connection, address))
        if self._holds:
            connection.held = []
            asyncio.get_running_loop().call_later(_HOLD_SECONDS, self._release_held, connection)
        return connection

    async def _connect(self, connection: Connection, address: Address) -> None:
        loop, where = asyncio.get_running_loop(), address.host_or_path
        try:
            if address.port:
                await loop.create_connection(lambda: connection, where, address.port)
            else:
                await loop.create_unix_connection(lambda: connection, where)
        except (OSError, ValueError, OverflowError) as error:
            number = error.errno if isinstance(error, OSError) else None
            self.drop(connection, os.strerror(number) if number else str(error))

    def _release_held(self, connection: Connection) -> None:
        held, connection.held = connection.held, None
        for topic, packet in held or ():
            if not (connection.session.is_proven and self.send(topic, packet)):
                self._holds = False
                self.endpoint.publish(topic, codec.encode(packet))
                self.endpoint.wake_driver()

    def _complain(self, address: Address, cause: str) -> None:
        if self.complaint is None:
            self.complaint = (
                f"cannot reach a peer at {address.location} ({cause}), "
                "and uses MQTT for each peer that it cannot reach"
            )
            self._warn(f"this agent {self.complaint}")


@asynccontextmanager
async def direct_links(
    endpoint: Endpoint, place: Place, encrypts: bool, warn: Callable[[str], None]
) -> AsyncIterator[None]:
    """Give an endpoint direct links for a while. If it cannot listen, it keeps to MQTT."""
    try:
        listener, own = listen(place)
    except OSError as error:
        warn(f"this agent cannot listen for its peers ({error.strerror}), and so uses only MQTT")
        yield
        return
    most, files = MOST_CONNECTIONS, resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if files != resource.RLIM_INFINITY:
        # The listener took the first free file number. Leave most of the rest to the store.
        most = max(1, min(most, (files - listener.fileno()) // 6))
    links = endpoint.peers = DirectLinks(endpoint, own, most, encrypts, warn)
    loop = asyncio.get_running_loop()
    serve = loop.create_server if own.port else loop.create_unix_server
    server = await serve(links.accept, sock=listener)
    timer = asyncio.create_task(links.keep_time())
    try:
        yield
    finally:
        timer.cancel()
        server.close()
        links.close()
        endpoint.peers = Peers()
