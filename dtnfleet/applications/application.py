"""What an application is given: one service of one node, and the run's clock."""

import asyncio
import math
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Self

from dtn_wire.errors import InputError, RunEndedError, RunError
from dtnfleet.applications import payloads
from dtnfleet.applications.payloads import Ask, Progress, Reply

Payload = bytes | bytearray | memoryview | str

_DETACH_SECONDS = 2.0


class TimeoutAtEndError(TimeoutError, RunEndedError):
    """The run has ended during a `receive` with a time limit, so no message will come in time."""


@dataclass(frozen=True, slots=True)
class Delivery:
    """A message that has reached an application. Its times are on the run's clock."""

    id: str
    source: str
    source_service: str
    payload: bytes = field(repr=False)
    name: str | None
    """What the sender called it. It is the sender's text, so never use it as a path unchecked."""
    created: float
    delivered: float
    _application: "Application" = field(repr=False, compare=False)

    async def reply(
        self,
        payload: Payload,
        *,
        ttl: float | None = None,
        priority: int = 0,
        size: int | None = None,
        name: str | None = None,
    ) -> str:
        """Send a message to the service that sent this one, and return its id."""
        return await self._application.send(
            self.source,
            payload,
            service=self.source_service,
            ttl=ttl,
            priority=priority,
            size=size,
            name=name,
        )

    async def acknowledge(self) -> None:
        """Remove it from the inbox now. Once this has returned, it never comes again."""
        if self._application._unacknowledged == self.id:
            await self._application._acknowledge()


class Application:
    """Get one from `dtnfleet.connect`, or as the argument of a function under `emulate`."""

    def __init__(self, ask: Ask, token: str, node: str, service: str) -> None:
        self.node, self.service = node, service
        self.now = -math.inf
        """The run's clock. Without lockstep, it may be half a second of real time old."""
        self._ask_run, self._identity = ask, {"app": token, "service": service}
        self._in_lockstep = self._has_ended = False
        self._unacknowledged: str | None = None
        self._under_way: set[str] = set()
        self._progress: Progress = payloads.no_progress

    async def send(
        self,
        destination: str,
        payload: Payload,
        *,
        service: str | None = None,
        ttl: float | None = None,
        priority: int = 0,
        size: int | None = None,
        name: str | None = None,
    ) -> str:
        """Create a message now, and return its id once the run has journalled it.

        It goes to the same service at its destination, unless `service` names another. `size` is
        what counts on links and in buffers, in place of the payload's length. Text goes as UTF-8.
        """
        if not isinstance(payload, Payload):
            raise InputError(f"a payload is bytes or text, not {type(payload).__name__}")
        data = payload.encode() if isinstance(payload, str) else bytes(payload)
        ends = {"source": self.node, "destination": destination, "to_service": service}
        options = {"ttl": _seconds(ttl, "ttl"), "priority": priority, "size": size, "name": name}
        with self._doing("send"):
            reply = await payloads.send(
                self._ask, data, self._progress, **self._identity, **ends, **options
            )
        return str(reply["message"])

    async def receive(self, timeout: float | None = None) -> Delivery:  # noqa: ASYNC109
        """Acknowledge the last message, and return the next.

        Raise `TimeoutError` if none comes within so many emulated seconds.
        """
        with self._doing("receive"):
            had_ended = self._has_ended
            try:
                await self._acknowledge()
                message = (await self._wait("receive", _seconds(timeout, "timeout")))["message"]
            except RunEndedError as error:
                if timeout is None or had_ended:
                    raise
                raise TimeoutAtEndError(f"{error}, and no message has come") from None
            if message is None:
                raise TimeoutError(f"no message has come within {timeout:g} emulated seconds")
            payload = await payloads.fetch(self._ask, message, self._progress)
        self._unacknowledged = message["id"]
        keys = ("id", "source", "source_service", "name", "created", "delivered")
        return Delivery(**{key: message[key] for key in keys}, payload=payload, _application=self)

    async def sleep(self, seconds: float) -> None:
        """Wait for so many emulated seconds."""
        with self._doing("sleep"):
            await self._wait("sleep", _seconds(seconds, "the time to sleep") or 0.0)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Delivery:
        try:
            return await self.receive()
        except RunEndedError:
            raise StopAsyncIteration from None

    @contextmanager
    def _doing(self, what: str) -> Iterator[None]:
        """In lockstep, a second task could be busy while the first lets the clock move."""
        if self._in_lockstep and self._under_way:
            raise InputError(
                f"in lockstep, an application cannot {what} while another of its tasks is in "
                f"{min(self._under_way)}; use receive(timeout=...) to wait for either"
            )
        if what == "receive" and what in self._under_way:
            raise InputError("another task of this application is already in receive")
        self._under_way.add(what)
        try:
            yield
        except RunEndedError:
            self._has_ended = True
            raise
        finally:
            self._under_way.discard(what)

    async def _ask(self, command: str, **fields: object) -> Reply:
        reply = await self._ask_run(command, **fields)
        self.now = max([self.now, *(reply[key] for key in ("clock", "at") if key in reply)])
        return reply

    async def _tell(self, command: str, **fields: object) -> Reply:
        return await self._ask(command, node=self.node, **self._identity, **fields)

    async def _wait(self, command: str, seconds: float | None) -> Reply:
        return await self._tell(
            command, seconds=seconds, since=self.now if self._in_lockstep else None
        )

    async def _acknowledge(self) -> None:
        if message := self._unacknowledged:
            await self._tell("acknowledge", message=message)
            self._unacknowledged = None if self._unacknowledged == message else self._unacknowledged

    async def _keep_attached(self, every: float) -> None:
        # The application's own next call meets the same error.
        with suppress(InputError, RunError):
            while True:
                await asyncio.sleep(every)
                await self._tell("attach")


@asynccontextmanager
async def attached(
    ask: Ask, token: str, node: str, service: str, heartbeat: float | None = 0.5
) -> AsyncIterator[Application]:
    """The end of the run ends the block quietly, unless the block was waiting for a time-out."""
    application = Application(ask, token, node, service)
    reply = await application._tell("attach")
    application._identity["run"], application._in_lockstep = reply["run"], reply["lockstep"]
    beating = asyncio.create_task(application._keep_attached(heartbeat)) if heartbeat else None
    failure = None
    try:
        yield application
        await application._acknowledge()
    except RunEndedError as error:
        if isinstance(error, TimeoutError):
            raise
    except Exception as error:
        failure = type(error).__name__[:100]
        raise
    finally:
        if beating:
            beating.cancel()
        with suppress(InputError, RunError, TimeoutError):
            # In lockstep the run would wait in vain, so there it is worth waiting for the fleet.
            is_awaited = application._in_lockstep and not application._has_ended
            async with asyncio.timeout(None if is_awaited else _DETACH_SECONDS):
                await application._tell("detach", error=failure)


def _seconds(value: object, what: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or not 0 <= float(value) <= 1e12:
        raise InputError(f"{what} should be a number of seconds from 0 to 10^12, not {value!r}")
    return float(value)
