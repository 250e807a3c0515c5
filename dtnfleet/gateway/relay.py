"""Turns each daemon's bundles into messages, and each delivered message back into its bundle."""

import asyncio
import hashlib
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from time import monotonic, time
from typing import Any

from dtn_wire.errors import InputError, MalformedError, RunEndedError, RunError
from dtn_wire.mqtt.fleet_client import FleetClient
from dtn_wire.mqtt.server import Server
from dtn_wire.words import count
from dtnfleet.applications import payloads
from dtnfleet.applications.application import Delivery, attached
from dtnfleet.applications.connection import awaited_fleet
from dtnfleet.bundle_protocol.bundles import Bundle, read_bundle
from dtnfleet.bundle_protocol.endpoints import node_id
from dtnfleet.bundle_protocol.tcpcl import Refused
from dtnfleet.gateway.capture import Capture, capturing
from dtnfleet.gateway.daemons import Daemon, Daemons
from dtnfleet.gateway.log import Log, clipped
from dtnfleet.gateway.plug import LARGEST_DATAGRAM, RETRY_SECONDS, Plug
from dtnfleet.results.text import moment

SERVICE = "bundles"

_PATIENCE_SECONDS = 60.0
_LONGEST_NAME, _LONGEST_TTL = 255, 1e12
_WATCH_SECONDS, _WATCHED_FOR_SECONDS, _SLOW = 1.0, 5.0, 0.8
_EXPIRY = "daemons expire bundles by the wall clock, and may drop those that arrive late"


async def serve(file: Daemons, server: Server, fleet: str | None, pcap: Path | None) -> None:
    """Carry bundles until the run ends."""
    log = Log()
    async with AsyncExitStack() as stack:
        client = await stack.enter_async_context(awaited_fleet(server, fleet, _PATIENCE_SECONDS))
        run = await _check_fleet(client, file, log)
        relay = Relay(file, client, run, log)
        plugs = [Plug(daemon, file, relay.take, log) for daemon in file.daemons]
        listeners = [stack.enter_context(plug.listen()) for plug in plugs]
        relay.capture = stack.enter_context(capturing(pcap, log.warn))
        for daemon in file.daemons:
            log.say(f"{daemon.id} is plugged into {daemon.node}, through {daemon.listen}")
        work: list[asyncio.Future[Any]] = [
            asyncio.gather(*map(relay.empty_inbox, plugs)),
            asyncio.create_task(_watch_pace(client, log)),
            *map(asyncio.create_task, map(Plug.run, plugs, listeners)),
        ]
        try:
            done, _ = await asyncio.wait(work, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in work:
                task.cancel()
            await asyncio.gather(*work, return_exceptions=True)
        with suppress(RunEndedError):
            done.pop().result()
    log.say("the run has ended")


class Relay:
    def __init__(self, file: Daemons, client: FleetClient, run: str, log: Log) -> None:
        self.capture: Capture = lambda *_: None
        self._file, self._client, self._run, self._log = file, client, run, log
        self._by_id = {daemon.id: daemon for daemon in file.daemons}
        self._without_crc: set[tuple[str, str]] = set()

    async def take(self, sender: Daemon, data: bytes) -> Refused | None:
        """Return None once the run has journalled the bundle, which may then be acknowledged.

        A bundle that can never be carried is acknowledged too, and dropped. If it were refused,
        Hardy would end its session and offer the same bundle again, for ever.
        """
        self.capture(data, True, f"from {sender.id} at {sender.node}")
        what = f"a bundle of {count(len(data), 'bytes')}"
        try:
            bundle = read_bundle(data)
            what = f"bundle {clipped(bundle.id)}"
            await self._create_message(bundle, sender, self._receiver_of(bundle, sender))
        except MalformedError as error:
            self._log.warn(f"{what} from {sender.id} is not carried: {clipped(str(error))}")
        except (InputError, RunError) as error:
            self._log.warn(f"{what} from {sender.id} cannot be carried now: {error}")
            return Refused.FOR_LACK_OF_RESOURCES
        return None

    async def empty_inbox(self, plug: Plug) -> None:
        """Taking the next message acknowledges the last, so each stays until its daemon has it."""
        client = self._client
        async with attached(client.ask, client.client_id, plug.daemon.node, SERVICE) as inbox:
            async for message in inbox:
                try:
                    await self._hand_over(message, read_bundle(message.payload), plug)
                except MalformedError as error:
                    self._log.warn(f"message {message.id} is dropped: {clipped(str(error))}")
                except asyncio.CancelledError:
                    self._log.warn(
                        f"{plug.daemon.id} has not taken message {message.id}, which stays in "
                        f"the inbox at {plug.daemon.node} with any that came after it"
                    )
                    raise

    def _receiver_of(self, bundle: Bundle, sender: Daemon) -> Daemon:
        if not (receiver := self._by_id.get(node_id(bundle.destination) or "")):
            raise MalformedError(f"no daemon in the file has its destination, {bundle.destination}")
        if receiver is sender:
            raise MalformedError(f"its destination, {bundle.destination}, is that same daemon")
        self._check_size(bundle, receiver)
        return receiver

    def _check_size(self, bundle: Bundle, receiver: Daemon) -> None:
        if len(bundle.data) > (most := self._file.max_bundle_bytes):
            raise MalformedError(f"it has more than the limit of {most:,} bytes")
        is_datagram = receiver.dial and receiver.dial.protocol == "udp"
        if is_datagram and len(_as_handed_over(bundle, receiver)) > LARGEST_DATAGRAM:
            cause = f"{receiver.id} is on UDP, which takes at most {LARGEST_DATAGRAM:,} bytes"
            raise MalformedError(cause)

    async def _create_message(self, bundle: Bundle, sender: Daemon, receiver: Daemon) -> None:
        if (ttl := bundle.remaining_lifetime(time())) <= 0:
            raise MalformedError("its lifetime is over")
        name = bundle.id
        if len(name) > _LONGEST_NAME:
            name = hashlib.sha256(name.encode()).hexdigest()
        reply = await payloads.send(
            self._client.ask,
            bundle.data,
            payloads.no_progress,
            **_ends(sender, receiver),
            ttl=min(ttl, _LONGEST_TTL),
            name=name,
            once=True,
            run=self._run,
        )
        what = f"bundle {clipped(bundle.id)}"
        if reply.get("repeat"):
            self._log.warn(f"{what} is a repeat of message {reply['message']}, and is dropped")
            return
        self._log.say(
            f"{what} enters at {sender.node} at {moment(reply['at'])}, as message "
            f"{reply['message']} of {count(len(bundle.data), 'bytes')} for {receiver.node}"
        )
        pair = sender.id, receiver.id
        if bundle.lacks_crc and not receiver.add_crc and pair not in self._without_crc:
            self._without_crc.add(pair)
            self._log.warn(
                f"{sender.id} sends bundles with no CRC, which Hardy drops; "
                f"to add one, set add_crc = true for {receiver.id}"
            )

    async def _hand_over(self, message: Delivery, bundle: Bundle, plug: Plug) -> None:
        daemon, what = plug.daemon, f"bundle {clipped(bundle.id)}"
        # The message may have come from another program, or under another file.
        self._check_size(bundle, daemon)
        data = _as_handed_over(bundle, daemon)
        while (refusal := await plug.deliver(data)) is not None:
            if not refusal.is_temporary:
                raise MalformedError(f"{daemon.id} has refused {what} {refusal.words}")
            if refusal != Refused.AS_THE_SESSION_ENDS:
                if bundle.remaining_lifetime(time()) <= 0:
                    raise MalformedError(f"{daemon.id} has refused {what} until it expired")
                self._log.warn(f"{daemon.id} has refused {what} {refusal.words}; trying again")
            await asyncio.sleep(RETRY_SECONDS)
        self.capture(data, False, f"to {daemon.id} at {daemon.node}, as message {message.id}")
        self._log.say(
            f"{what} leaves at {daemon.node}, where message {message.id} was delivered at "
            f"{moment(message.delivered)}"
        )
        if bundle.remaining_lifetime(time()) <= 0:
            self._log.warn(f"{what} has expired by the wall clock, so {daemon.id} may drop it")


def _as_handed_over(bundle: Bundle, receiver: Daemon) -> bytes:
    return bundle.with_crc() if receiver.add_crc else bundle.data


def _ends(sender: Daemon, receiver: Daemon) -> dict[str, str]:
    return {"source": sender.node, "destination": receiver.node, "service": SERVICE}


async def _check_fleet(client: FleetClient, file: Daemons, log: Log) -> str:
    """Return the id of the run, once it is known that the run can carry this file's bundles."""
    status = await client.ask("status")
    if status.get("in_lockstep"):
        raise InputError(
            "daemons keep the wall clock's time, so start the fleet without --lockstep"
        )
    for daemon in file.daemons:
        try:
            await client.ask("send", **_ends(daemon, daemon), name="-", once=True, dry_run=True)
        except InputError as error:
            raise file.blame(daemon, "node", str(error)) from None
    if status["speed"] == "max":
        log.warn(
            "the fleet runs as fast as it can, so its contacts may be over before a daemon "
            "sends; start it with --speed 1, or another number"
        )
    return str(status["run"])


async def _watch_pace(client: FleetClient, log: Log) -> None:
    """Warn each time that the fleet falls below real time. Raise `RunEndedError` at its end."""
    since, clock, was_slow, is_behind = monotonic(), None, False, False
    while True:
        status = await client.ask("status")
        speed, state = status["speed"], status["state"]
        if clock is None or state != "running":
            since, clock, is_behind = monotonic(), status["clock"], False
        elif (elapsed := monotonic() - since) >= _WATCHED_FOR_SECONDS:
            is_behind = status["clock"] - clock < _SLOW * elapsed
            since, clock = monotonic(), status["clock"]
        is_slow = is_behind or state == "paused" or (speed != "max" and speed < 1)
        if is_slow and not was_slow:
            how = "is paused" if state == "paused" else "runs slower than real time"
            log.warn(f"the fleet {how}; {_EXPIRY}")
        was_slow = is_slow
        await asyncio.sleep(_WATCH_SECONDS)
