"""One TCPCL session, of either version. Its owner moves the bytes and tells it the time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

from dtn_wire.errors import MalformedError
from dtnfleet.bundle_protocol import tcpcl
from dtnfleet.bundle_protocol.tcpcl import (
    END,
    START,
    Ack,
    Ending,
    Goodbye,
    Hello,
    Keepalive,
    Reader,
    Refusal,
    Refused,
    Rejection,
    Segment,
)

KEEPALIVE_SECONDS = 30
HANDSHAKE_SECONDS = 10
PATIENCE_SECONDS = 60
"""How long a peer may leave a transfer unanswered, or be silent if it has no keepalives."""

_SEGMENT_BYTES = 65_536
_LARGEST_SEGMENT = 2**20
_MOST_UNREAD_BYTES = 2**22


@dataclass(frozen=True, slots=True)
class Arrival:
    """A whole transfer. Its last segment is acknowledged only by `Session.answer`."""

    data: bytes


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that the user should know, as words that follow the peer's name."""

    text: str


Event = Hello | Arrival | Notice


@dataclass(slots=True)
class _Outgoing:
    number: int
    data: bytes
    done: Callable[[Refused | None], None]
    answered_at: float
    sent: int = 0


class Session:
    def __init__(self, node_id: str, largest_bundle: int, now: float, version: int | None) -> None:
        """The side that dials gives a `version`. The other side follows its peer."""
        self.version = version
        """Once the peer's contact header has come, this is the version in it."""
        self.peer: Hello | None = None
        self.ended: str | None = None
        """The reason, once the session has ended."""
        self._own = Hello(node_id, KEEPALIVE_SECONDS, _LARGEST_SEGMENT, largest_bundle)
        self._input, self._output, self._events = bytearray(), bytearray(), list[Event]()
        self._started_at = self._heard_at = self._spoke_at = now
        self._has_dialled, self._has_greeted = version is not None, False
        self._numbers = count()
        self._outgoing: _Outgoing | None = None
        self._incoming: bytearray | None = None
        """It is None between transfers, and while the rest of one is skipped."""
        self._last_ack: Ack | None = None
        """It is held back until the arrival has been answered."""
        if version:
            self._greet(version)
        self._reader = self._read()
        self._wanted = next(self._reader)

    def receive(self, data: bytes, now: float) -> Iterator[Event]:
        """Take bytes from the peer. Answer each `Arrival` before asking for the next event."""
        self._input += data
        self._heard_at = now
        while not self.ended and len(self._input) >= self._wanted:
            assert not self._last_ack, "the last arrival has not been answered"
            chunk = bytes(self._input[: self._wanted])
            del self._input[: self._wanted]
            try:
                self._wanted = self._reader.send(chunk)
            except MalformedError as error:
                if isinstance(error, tcpcl.UnknownMessageError):
                    self._say(Rejection(error.header))
                self.end(str(error), Ending.UNKNOWN if self.peer else Ending.CONTACT_FAILURE)
            while self._events:
                yield self._events.pop(0)

    def answer(self, refusal: Refused | None, now: float) -> None:
        """Acknowledge the last arrival, or refuse it so that the peer keeps it."""
        ack, self._last_ack = self._last_ack, None
        assert ack
        # The peer was not listened to meanwhile.
        self._heard_at = now
        if self._outgoing:
            self._outgoing.answered_at = now
        self._respond(ack, refusal)

    def send(self, bundle: bytes, done: Callable[[Refused | None], None], now: float) -> None:
        """Start a transfer. `done` is called once, with None if the peer has taken the bundle."""
        assert not self._outgoing
        assert not self.ended
        number = 0 if self.version == 3 else next(self._numbers)
        self._outgoing = _Outgoing(number, bundle, done, now)

    def data_to_send(self, now: float) -> bytes:
        """Return what is due, with one segment at most, so that answers need not wait long."""
        if (transfer := self._outgoing) and self.peer and transfer.sent < len(transfer.data):
            start = transfer.sent
            part = transfer.data[start : start + min(self.peer.largest_segment, _SEGMENT_BYTES)]
            transfer.sent += len(part)
            flags = (0 if start else START) | (END if transfer.sent == len(transfer.data) else 0)
            self._say(Segment(transfer.number, flags, len(part)))
            self._output += part
            if not self.peer.acknowledges:
                transfer.answered_at = now
                if flags & END:
                    self._finish(None)
        data, self._output = bytes(self._output), bytearray()
        if data:
            self._spoke_at = now
        return data

    def tick(self, now: float) -> None:
        """Keep the session alive, or end it if the peer is silent. Call this about every second."""
        if not self.peer:
            if now > self._started_at + HANDSHAKE_SECONDS:
                self.end(f"it did not introduce itself within {HANDSHAKE_SECONDS} s")
            return
        interval = min(self.peer.keepalive, KEEPALIVE_SECONDS)
        # dtn7 ends a session after one silent interval, not two.
        if interval and now >= self._spoke_at + interval / 2 and not self._output:
            self._say(Keepalive())
        if self._last_ack:
            return
        if now > self._heard_at + (longest := 2 * interval + 1 if interval else PATIENCE_SECONDS):
            self.end(f"it has been silent for {longest} s", Ending.IDLE_TIMEOUT)
        elif self._outgoing and now > self._outgoing.answered_at + PATIENCE_SECONDS:
            self.end(f"it has not acknowledged a segment for {PATIENCE_SECONDS} s")

    def end(self, cause: str, reason: int = Ending.UNKNOWN, is_reply: bool = False) -> None:
        """Say goodbye. Send what is left, and then close the connection."""
        if not self.ended:
            self._say(Goodbye(reason, is_reply))
            self.ended = cause
            self._finish(Refused.AS_THE_SESSION_ENDS)

    def _greet(self, version: int) -> None:
        self._output += tcpcl.contact_header(version)
        self._has_greeted = True
        if version == 3:
            self._say(self._own)

    def _say(self, message: tcpcl.Message) -> None:
        if self._has_greeted and not self.ended:
            self._output += tcpcl.encode(message, self.version or 4)

    def _finish(self, refusal: Refused | None) -> None:
        transfer, self._outgoing = self._outgoing, None
        if transfer:
            transfer.done(refusal)

    def _respond(self, ack: Ack, refusal: Refused | None) -> None:
        assert self.peer
        if refusal is not None and self.version != 3:
            self._say(Refusal(ack.transfer, refusal))
        elif refusal is not None:
            self.end("version 3 has no other way to leave a bundle with its sender")
        elif self.peer.acknowledges:
            self._say(ack)

    def _read(self) -> Reader[None]:
        yield from self._read_greeting()
        transfer, length, refusal = None, 0, None
        while True:
            if len(self._output) > _MOST_UNREAD_BYTES:
                raise MalformedError("it does not read what is sent to it")
            message = yield from tcpcl.read_message(self.version or 4)
            if not isinstance(message, Segment) or not self.peer:
                self._handle(message)
                continue
            if message.flags & START:
                if self._incoming is not None:
                    self._events.append(Notice("gave up a bundle before its last segment"))
                transfer, length, refusal, self._incoming = message.transfer, 0, None, bytearray()
            elif message.transfer != transfer:
                raise MalformedError("it sent a segment of a transfer that it had not started")
            length += message.length
            if message.has_unknown_extension:
                refusal = Refused.FOR_AN_UNKNOWN_EXTENSION
                self._skip("an unknown transfer extension")
            elif length > (most := self._own.largest_transfer):
                self._skip(f"more than the limit of {most:,} bytes")
            for offset in range(0, message.length, _SEGMENT_BYTES):
                part = yield min(_SEGMENT_BYTES, message.length - offset)
                if self._incoming is not None:
                    self._incoming += part
            ack = Ack(message.transfer, message.flags, length)
            if message.flags & END and self._incoming is not None:
                self._events.append(Arrival(bytes(self._incoming)))
                self._last_ack, self._incoming = ack, None
            else:
                self._respond(ack, refusal)
            if message.flags & END:
                transfer = None

    def _read_greeting(self) -> Reader[None]:
        if (yield 4) != tcpcl.MAGIC:
            raise MalformedError("it does not speak TCPCL")
        version, flags = yield 2
        if not self._has_dialled:
            self.version = 3 if version == 3 else 4
            self._greet(self.version)
        if version != self.version:
            # A peer of the other version could not read a goodbye in this one.
            self._has_greeted = not self._has_dialled
            self.end(f"it speaks version {version} of TCPCL", Ending.VERSION_MISMATCH)
            self.version = version
        elif version == 3:
            self._handle((yield from tcpcl.read_hello_3(flags)))
        elif self._has_dialled:
            self._say(self._own)

    def _skip(self, cause: str) -> None:
        if self._incoming is not None:
            self._incoming = None
            self._events.append(Notice(f"sent a bundle that is not carried: it has {cause}"))

    def _handle(self, message: tcpcl.Message) -> None:
        transfer = self._outgoing
        match message:
            case Goodbye(reason):
                self.end("the daemon has ended it", reason, is_reply=True)
            case Rejection(header):
                raise MalformedError(f"it rejected a message of type {header:#04x}")
            case Hello() if not self.peer:
                if not message.largest_segment:
                    raise MalformedError("its largest segment size is 0")
                if self.version == 4 and not self._has_dialled:
                    self._say(self._own)
                self.peer = message
                self._events.append(message)
            case _ if isinstance(message, Hello) or not self.peer:
                raise MalformedError("it did not introduce itself first, and once only")
            case Ack(number, _, length) if transfer and number == transfer.number:
                transfer.answered_at = self._heard_at
                if length > transfer.sent:
                    raise MalformedError("it acknowledged more than was sent")
                if length == len(transfer.data):
                    self._finish(None)
            case Refusal(number, reason) if transfer and number == transfer.number:
                self._finish(None if reason == Refused.AS_ALREADY_RECEIVED else reason)
            case Refusal(_, reason):
                self._events.append(Notice(f"refused an earlier bundle {reason.words}"))
