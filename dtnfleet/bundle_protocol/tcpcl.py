"""The messages of the TCP convergence layer, in version 4 (RFC 9174) and version 3 (RFC 7242).

A reader is a generator. It yields how many bytes it needs next, and is sent exactly those.
"""

import struct
from collections.abc import Generator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeVar

from dtn_wire.errors import MalformedError

T = TypeVar("T")
Reader = Generator[int, bytes, T]

MAGIC = b"dtn!"
START, END = 0x02, 0x01
UNLIMITED = 2**64 - 1

_LONGEST_FIELD = 65_535
_CRITICAL, _TRANSFER_LENGTH, _ASKS_FOR_ACKS = 0x01, 0x0001, 0x01


class Refused(IntEnum):
    """Why a transfer is refused."""

    FOR_NO_GIVEN_REASON = 0
    AS_ALREADY_RECEIVED = 1
    FOR_LACK_OF_RESOURCES = 2
    TO_HAVE_IT_SENT_AGAIN = 3
    AS_NOT_ACCEPTABLE = 4
    FOR_AN_UNKNOWN_EXTENSION = 5
    AS_THE_SESSION_ENDS = 6

    @property
    def is_temporary(self) -> bool:
        return self in (
            Refused.FOR_LACK_OF_RESOURCES,
            Refused.TO_HAVE_IT_SENT_AGAIN,
            Refused.AS_THE_SESSION_ENDS,
        )

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class Ending(IntEnum):
    """Why a session is ended."""

    UNKNOWN = 0
    IDLE_TIMEOUT = 1
    VERSION_MISMATCH = 2
    CONTACT_FAILURE = 4


@dataclass(frozen=True, slots=True)
class Hello:
    """Version 4's SESS_INIT, or the rest of version 3's contact header."""

    node_id: str
    keepalive: int
    largest_segment: int = UNLIMITED
    largest_transfer: int = UNLIMITED
    acknowledges: bool = True


@dataclass(frozen=True, slots=True)
class Segment:
    """The head of a segment, which `length` bytes follow. Version 3 numbers every transfer 0."""

    transfer: int
    flags: int
    length: int
    has_unknown_extension: bool = False


@dataclass(frozen=True, slots=True)
class Ack:
    transfer: int
    flags: int
    length: int


@dataclass(frozen=True, slots=True)
class Refusal:
    transfer: int
    reason: Refused


@dataclass(frozen=True, slots=True)
class Keepalive:
    pass


@dataclass(frozen=True, slots=True)
class Goodbye:
    reason: int
    is_reply: bool = False


@dataclass(frozen=True, slots=True)
class Rejection:
    """Says that a message with this first byte is of an unknown type."""

    header: int


Message = Hello | Segment | Ack | Refusal | Keepalive | Goodbye | Rejection


class UnknownMessageError(MalformedError):
    def __init__(self, header: int) -> None:
        super().__init__(f"it sent a message of the unknown type {header:#04x}")
        self.header = header


def encode(message: Message, version: int) -> bytes:
    return _encode_3(message) if version == 3 else _encode_4(message)


def read_message(version: int) -> Reader[Message]:
    return _read_3() if version == 3 else _read_4()


def read_hello_3(flags: int) -> Reader[Hello]:
    """Read what follows the flags in a contact header of version 3."""
    (keepalive,) = yield from _unpack("!H")
    name = yield from _field((yield from _read_sdnv()))
    return Hello(name.decode(errors="replace"), keepalive, acknowledges=bool(flags & 1))


def contact_header(version: int) -> bytes:
    """It offers no TLS in version 4, and nothing but acknowledgements in version 3."""
    return MAGIC + bytes([version, _ASKS_FOR_ACKS if version == 3 else 0])


def _encode_4(message: Message) -> bytes:
    match message:
        case Segment(transfer, flags, length):
            no_extensions = bytes(4 if flags & START else 0)
            return struct.pack("!BBQ", 1, flags, transfer) + no_extensions + length.to_bytes(8)
        case Ack(transfer, flags, length):
            return struct.pack("!BBQQ", 2, flags, transfer, length)
        case Refusal(transfer, reason):
            return struct.pack("!BBQ", 3, reason, transfer)
        case Keepalive():
            return bytes([4])
        case Goodbye(reason, is_reply):
            return bytes([5, is_reply, reason])
        case Rejection(header):
            return bytes([6, 1, header])
        case Hello(node_id, keepalive, segment, transfer):
            name = node_id.encode()
            head = struct.pack("!BHQQH", 7, keepalive, segment, transfer, len(name))
            return head + name + bytes(4)


def _read_4() -> Reader[Message]:
    match (yield 1)[0]:
        case 1:
            flags, transfer = yield from _unpack("!BQ")
            critical = (yield from _critical_extensions()) if flags & START else set()
            (length,) = yield from _unpack("!Q")
            return Segment(transfer, flags, length, bool(critical - {_TRANSFER_LENGTH}))
        case 2:
            flags, transfer, length = yield from _unpack("!BQQ")
            return Ack(transfer, flags, length)
        case 3:
            reason, transfer = yield from _unpack("!BQ")
            return Refusal(transfer, Refused(reason if reason <= max(Refused) else 0))
        case 4:
            return Keepalive()
        case 5:
            flags, reason = yield 2
            return Goodbye(reason, bool(flags & 1))
        case 6:
            return Rejection((yield 2)[1])
        case 7:
            keepalive, segment, transfer, length = yield from _unpack("!HQQH")
            name = yield from _field(length)
            if critical := (yield from _critical_extensions()):
                raise MalformedError(f"it requires the unknown session extension {min(critical)}")
            return Hello(name.decode(errors="replace"), keepalive, segment, transfer)
        case header:
            raise UnknownMessageError(header)


def _critical_extensions() -> Reader[set[int]]:
    items = yield from _field((yield from _unpack("!I"))[0])
    critical, offset = set(), 0
    while offset + 5 <= len(items):
        flags, kind, length = struct.unpack_from("!BHH", items, offset)
        offset += 5 + length
        if flags & _CRITICAL:
            critical.add(kind)
    if offset != len(items):
        raise MalformedError("its extension items do not add up to their length")
    return critical


def _encode_3(message: Message) -> bytes:
    match message:
        case Segment(_, flags, length):
            return bytes([0x10 | flags]) + _sdnv(length)
        case Ack(_, _, length):
            return b"\x20" + _sdnv(length)
        case Keepalive():
            return b"\x40"
        case Goodbye():
            # It gives no reason, since some reasons make ION forget its neighbour for good.
            return b"\x50"
        case Hello(node_id, keepalive):
            name = node_id.encode()
            return keepalive.to_bytes(2) + _sdnv(len(name)) + name
        case Refusal() | Rejection():
            return b""


def _read_3() -> Reader[Message]:
    (header,) = yield 1
    kind, flags = divmod(header, 16)
    match kind:
        case 1:
            return Segment(0, flags, (yield from _read_sdnv()))
        case 2:
            return Ack(0, 0, (yield from _read_sdnv()))
        case 4:
            return Keepalive()
        case 5:
            # Nothing is read after it, so its optional reason and delay can stay unread.
            return Goodbye(Ending.UNKNOWN)
        case 6:
            # It announces the next bundle's length, which shows only that the peer is alive.
            yield from _read_sdnv()
            return Keepalive()
    raise UnknownMessageError(header)


def _sdnv(number: int) -> bytes:
    """A self-delimiting number has seven bits in each byte. The top bit says that more follow."""
    shifts = range((max(number.bit_length(), 1) - 1) // 7 * 7, -1, -7)
    return bytes(number >> shift & 0x7F | (0x80 if shift else 0) for shift in shifts)


def _read_sdnv() -> Reader[int]:
    number = 0
    for _ in range(10):
        (byte,) = yield 1
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            return number
    raise MalformedError("it sent a number of more than ten bytes")


def _unpack(layout: str) -> Reader[tuple[Any, ...]]:
    return struct.unpack(layout, (yield struct.calcsize(layout)))


def _field(length: int) -> Reader[bytes]:
    if length > _LONGEST_FIELD:
        raise MalformedError(f"it sent a field of more than {_LONGEST_FIELD:,} bytes")
    return (yield length)
