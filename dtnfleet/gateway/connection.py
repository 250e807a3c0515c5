"""Runs a TCPCL session on a TCP connection."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic

from dtnfleet.bundle_protocol.session import Event, Session
from dtnfleet.bundle_protocol.tcpcl import Refused

_READ_BYTES = 2**18
_TICK_SECONDS = 0.25
_FAREWELL_SECONDS = 1.0
_CLOSED = "the connection has been closed"


class Connection:
    def __init__(
        self, session: Session, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.session, self._reader, self._writer = session, reader, writer
        self._has_news = asyncio.Event()

    async def run(self, handle: Callable[["Connection", Event], Awaitable[None]]) -> None:
        """Return when the session has ended. Nothing is read while `handle` is at work."""
        tasks = asyncio.create_task(self._read(handle)), asyncio.create_task(self._write())
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        except OSError:
            self.session.end(_CLOSED)
        finally:
            for task in tasks:
                task.cancel()
            self.session.end("the gateway is stopping")
            if not self._writer.is_closing():
                self._writer.write(self.session.data_to_send(monotonic()))
            self._writer.close()
            # A peer that does not read would otherwise keep the connection for ever.
            asyncio.get_running_loop().call_later(_FAREWELL_SECONDS, self._writer.transport.abort)

    async def deliver(self, bundle: bytes) -> Refused | None:
        answer: asyncio.Future[Refused | None] = asyncio.get_running_loop().create_future()
        self.session.send(bundle, answer.set_result, monotonic())
        self._has_news.set()
        return await asyncio.shield(answer)

    async def _read(self, handle: Callable[["Connection", Event], Awaitable[None]]) -> None:
        while not self.session.ended and (data := await self._reader.read(_READ_BYTES)):
            for event in self.session.receive(data, monotonic()):
                self._has_news.set()
                await handle(self, event)
            self._has_news.set()
        self.session.end(_CLOSED)

    async def _write(self) -> None:
        while not self.session.ended:
            with suppress(TimeoutError):
                async with asyncio.timeout(_TICK_SECONDS):
                    await self._writer.drain()
                    self._has_news.clear()
                    if self._writer.is_closing():
                        self.session.end(_CLOSED)
                    elif data := self.session.data_to_send(monotonic()):
                        self._writer.write(data)
                    else:
                        await self._has_news.wait()
            await asyncio.sleep(0)
            self.session.tick(monotonic())
