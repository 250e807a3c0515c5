"""The gateway's sockets for one daemon: it listens, it dials, and it hands bundles over."""

import asyncio
import os
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic
from typing import Any

from dtnfleet.bundle_protocol.endpoints import node_id
from dtnfleet.bundle_protocol.session import HANDSHAKE_SECONDS, Arrival, Event, Notice, Session
from dtnfleet.bundle_protocol.tcpcl import Ending, Hello, Refused
from dtnfleet.gateway.connection import Connection
from dtnfleet.gateway.daemons import Address, Daemon, Daemons
from dtnfleet.gateway.log import Log, clipped

MOST_SESSIONS = 8
"""For each daemon, beside the one that the gateway dials."""
LARGEST_DATAGRAM = 65_507
RETRY_SECONDS = 1.0

_UDP_BUFFER_BYTES = 2**22
_UDP_PAUSE_SECONDS = 0.002
_UDP_KEEPALIVE = bytes(4)

Take = Callable[[Daemon, bytes], Awaitable[Refused | None]]
"""Puts a daemon's bundle into the fleet, or says why not."""


class Plug:
    def __init__(self, daemon: Daemon, file: Daemons, take: Take, log: Log) -> None:
        self.daemon, self._file, self._take, self._log = daemon, file, take, log
        self._accepted: list[Connection] = []
        self._dialled: Connection | None = None
        self._has_opened = asyncio.Event()

    def listen(self) -> socket.socket:
        """Take the daemon's port, before anything is carried."""
        address = self.daemon.listen
        try:
            family, kind, _, _, place = _resolve(address)
            if kind == socket.SOCK_STREAM:
                return socket.create_server(place, family=family)
            listener = socket.socket(family, kind)
            try:
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER_BYTES)
                listener.bind(place)
            except OSError:
                listener.close()
                raise
            return listener
        except OSError as error:
            cause = f"the gateway cannot listen on {address}: {_words(error)}"
            raise self._file.blame(self.daemon, "listen", cause) from None

    async def run(self, listener: socket.socket) -> None:
        """Take bundles from the daemon, until this is cancelled."""
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        async with asyncio.TaskGroup() as group:
            if (dial := self.daemon.dial) and dial.protocol == "tcp":
                group.create_task(self._keep_dialling(dial))
            while True:
                try:
                    if listener.type == socket.SOCK_STREAM:
                        group.create_task(self._accept((await loop.sock_accept(listener))[0]))
                    elif (data := await loop.sock_recv(listener, 2**16)) != _UDP_KEEPALIVE:
                        await self._take(self.daemon, data)
                    await asyncio.sleep(0)
                except OSError as error:
                    self._log.warn(f"{self.daemon.listen} has failed: {_words(error)}")
                    await asyncio.sleep(RETRY_SECONDS)

    async def deliver(self, bundle: bytes) -> Refused | None:
        """Offer a bundle once, on the next session. Return None if the daemon has taken it."""
        if (dial := self.daemon.dial) and dial.protocol == "udp":
            return await self._send_datagram(bundle, dial)
        # dtn7 can lose its place in a session on which both sides send, so the dialled is first.
        while not (connection := _first_open(self._dialled, *reversed(self._accepted))):
            self._log.warn(
                f"bundles wait at {self.daemon.node} for a session with {self.daemon.id}"
            )
            self._has_opened.clear()
            await self._has_opened.wait()
        assert connection.session.peer
        if len(bundle) > (most := connection.session.peer.largest_transfer):
            self._log.warn(
                f"{self.daemon.id} asks for bundles of at most {most:,} bytes; larger ones are "
                "offered all the same, since the gateway makes no fragments"
            )
        return await connection.deliver(bundle)

    async def _send_datagram(self, bundle: bytes, address: Address) -> Refused | None:
        """UDP has no acknowledgement, but a closed port on a near machine is reported at once."""
        try:
            family, kind, _, _, place = await asyncio.to_thread(_resolve, address)
            with socket.socket(family, kind) as sender:
                sender.connect(place)
                sender.send(bundle)
                await asyncio.sleep(_UDP_PAUSE_SECONDS)
                if number := sender.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    raise OSError(number, "")
        except OSError as error:
            self._warn_of_absence(address, _words(error))
            return Refused.AS_THE_SESSION_ENDS
        return None

    async def _keep_dialling(self, address: Address) -> None:
        version = 4
        while True:
            try:
                async with asyncio.timeout(HANDSHAKE_SECONDS):
                    streams = await asyncio.open_connection(address.host, address.port)
            except OSError as error:
                self._warn_of_absence(address, _words(error))
            else:
                self._dialled = connection = self._connection(*streams, version)
                await connection.run(self._handle)
                # RFC 9174 has a node dial again if its peer answers in another version.
                spoken = connection.session.version
                if spoken in (3, 4) and spoken != version:
                    version = spoken
                else:
                    self._report_end(connection, f"to {address}")
            await asyncio.sleep(RETRY_SECONDS)

    async def _accept(self, accepted: socket.socket) -> None:
        with suppress(OSError):
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            reader, writer = await asyncio.open_connection(sock=accepted)
            if len(self._accepted) >= MOST_SESSIONS:
                self._log.warn(f"{self.daemon.listen} has its limit of {MOST_SESSIONS} sessions")
                writer.close()
                return
            self._accepted.append(connection := self._connection(reader, writer, None))
            await connection.run(self._handle)
            self._accepted.remove(connection)
            self._report_end(connection, f"on {self.daemon.listen}")

    def _connection(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, version: int | None
    ) -> Connection:
        session = Session(self._file.id, self._file.max_bundle_bytes, monotonic(), version)
        return Connection(session, reader, writer)

    async def _handle(self, connection: Connection, event: Event) -> None:
        session, daemon = connection.session, self.daemon
        match event:
            case Arrival(data):
                refusal = await self._take(daemon, data)
                session.answer(refusal, monotonic())
            case Notice(text):
                self._log.warn(f"{daemon.id} {text}")
            case Hello(name):
                claimed = node_id(name)
                if any(it.id == claimed != daemon.id for it in self._file.daemons):
                    cause = f"the daemon there is {claimed}, so two addresses may be swapped"
                    session.end(cause, Ending.CONTACT_FAILURE)
                    return
                if claimed != daemon.id:
                    self._log.warn(f"the daemon for {daemon.id} calls itself {clipped(name)!r}")
                side = "dialled" if connection is self._dialled else "accepted"
                self._log.say(f"{side} a TCPCLv{session.version} session with {daemon.id}")
                self._has_opened.set()

    def _report_end(self, connection: Connection, where: str) -> None:
        cause = connection.session.ended
        self._log.warn(f"a session for {self.daemon.id} {where} has ended: {cause}")

    def _warn_of_absence(self, address: Address, cause: str) -> None:
        self._log.warn(f"{self.daemon.id} does not answer at {address} ({cause}); trying again")


def _first_open(*connections: Connection | None) -> Connection | None:
    return next((it for it in connections if it and it.session.peer and not it.session.ended), None)


def _resolve(address: Address) -> tuple[int, int, int, str, Any]:
    kind = socket.SOCK_STREAM if address.protocol == "tcp" else socket.SOCK_DGRAM
    # Where a name has addresses of both families, daemons listen on IPv4's.
    return min(socket.getaddrinfo(address.host, address.port, type=kind), key=lambda it: it[0])


def _words(error: OSError) -> str:
    if isinstance(error, socket.gaierror):
        return str(error.strerror)
    return os.strerror(error.errno) if error.errno else str(error) or "no answer in time"
