"""Checks a bundle (RFC 9171), and reads the few fields that are needed to carry it."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any, NamedTuple

import cbor2
from fastcrc import crc16, crc32

from dtn_wire.errors import MalformedError
from dtnfleet.bundle_protocol.endpoints import ANONYMOUS, endpoint_text, is_unsigned

MOST_BLOCKS = 256
DTN_EPOCH = 946_684_800
"""The Unix time at which the year 2000 began. A bundle's times count milliseconds from then."""

_DEEPEST = 8
_OPENING, _CLOSING = b"\x9f", b"\xff"
_IS_FRAGMENT = 0x01
_PAYLOAD, _AGE, _SECURITY = 1, 7, (11, 12)
_CRC_32C = 2
_CRCS: dict[int, tuple[int, Callable[[bytes], int]]] = {
    1: (2, crc16.ibm_sdlc),
    _CRC_32C: (4, crc32.iscsi),
}
"""For each type of CRC, its length in bytes and its function."""


class _Block(NamedTuple):
    fields: list[Any]
    encoded: bytes


@dataclass(frozen=True, slots=True)
class Bundle:
    data: bytes = field(repr=False)
    id: str
    """The source, creation time and sequence number, and a fragment's offset and length."""
    destination: str
    created: float | None
    """In Unix time. It is None if the source has no clock."""
    lifetime: float
    age: float
    """What the age block says, for a bundle without a creation time."""
    lacks_crc: bool
    """Neither a CRC nor a security block protects the primary block."""

    def remaining_lifetime(self, now: float) -> float:
        """Return the seconds that are left at a Unix time. A clock that is ahead adds none."""
        return self.lifetime - (self.age if self.created is None else max(0, now - self.created))

    def with_crc(self) -> bytes:
        """Return the bundle's bytes, with a CRC added to the primary block if it lacks one."""
        if not self.lacks_crc:
            return self.data
        old = next(_blocks(self.data))
        length, crc = _CRCS[_CRC_32C]
        new = cbor2.dumps([*old.fields[:2], _CRC_32C, *old.fields[3:], bytes(length)])
        rest = self.data[1 + len(old.encoded) :]
        return b"".join((_OPENING, new[:-length], crc(new).to_bytes(length), rest))


def read_bundle(data: bytes) -> Bundle:
    """Raise `MalformedError`, with the cause, unless the bytes are exactly one sound bundle."""
    primary, *others = list(_blocks(data)) or [_Block([], b"")]
    _check_primary(primary)
    for block in others:
        _check_canonical(block)
    # The blocks' numbers are not checked, since ION's fragments give several blocks the number 0.
    kinds = [block.fields[0] for block in others]
    if kinds[-1:] != [_PAYLOAD] or kinds.count(_PAYLOAD) > 1:
        raise MalformedError("it does not end with its one payload block")

    _, flags, crc_type, destination, source, report_to, stamp, lifetime, *rest = primary.fields
    source, payload = endpoint_text(source, "source"), others[-1].fields[4]
    endpoint_text(report_to, "report-to field")
    parts = [source, *stamp]
    if flags & _IS_FRAGMENT:
        parts += [rest[0], len(payload)]
    if source in ANONYMOUS:
        # Any node may have used this source and this timestamp.
        parts.append(hashlib.sha256(primary.encoded + payload).hexdigest()[:16])
    has_age = not stamp[0] and _AGE in kinds
    return Bundle(
        data,
        id="-".join(map(str, parts)),
        destination=endpoint_text(destination, "destination"),
        created=DTN_EPOCH + stamp[0] / 1000 if stamp[0] else None,
        lifetime=lifetime / 1000,
        age=_age(others[kinds.index(_AGE)].fields[4]) if has_age else 0.0,
        lacks_crc=not crc_type and not any(kind in _SECURITY for kind in kinds),
    )


def _blocks(data: bytes) -> Iterator[_Block]:
    if not data.startswith(_OPENING):
        is_old = data.startswith(b"\x06")
        raise MalformedError(f"it is {'of version 6, ' if is_old else ''}not a version 7 bundle")
    stream = BytesIO(data)
    start = stream.seek(1)
    for _ in range(MOST_BLOCKS + 1):
        if data.startswith(_CLOSING, start):
            if start + 1 < len(data):
                raise MalformedError("more bytes follow its end")
            return
        fields = _decode(stream)
        if not isinstance(fields, list):
            raise MalformedError("one of its blocks is not an array")
        yield _Block(fields, data[start : (start := stream.tell())])
    raise MalformedError(f"it has more than the limit of {MOST_BLOCKS} blocks")


def _decode(stream: BytesIO) -> object:
    no_tags = defaultdict[int, Any](lambda: _untagged)
    try:
        return cbor2.CBORDecoder(stream, max_depth=_DEEPEST, semantic_decoders=no_tags).decode()
    except cbor2.CBORDecodeEOF:
        raise MalformedError("it is cut short") from None
    except cbor2.CBORDecodeError as error:
        raise MalformedError(f"its CBOR is not valid: {error.__cause__ or error}") from None


def _untagged(value: object, *_: object) -> object:
    """A block's data may have a tag. None is interpreted, since some take work without bound."""
    return value


def _check_primary(block: _Block) -> None:
    match block.fields:
        case [7, flags, crc_type, _, _, _, [created, sequence], lifetime, *rest] if all(
            map(is_unsigned, (block.fields[0], flags, crc_type, created, sequence, lifetime))
        ):
            extent = 2 if flags & _IS_FRAGMENT else 0
            if len(rest) == extent + bool(crc_type) and all(map(is_unsigned, rest[:extent])):
                return _check_crc(block, crc_type, "its primary block")
    raise MalformedError("its primary block does not have the fields of version 7")


def _check_canonical(block: _Block) -> None:
    match block.fields:
        case [_, number, _, crc_type, bytes(), *rest] if all(map(is_unsigned, block.fields[:4])):
            if len(rest) == bool(crc_type):
                return _check_crc(block, crc_type, f"its block {number}")
    raise MalformedError("one of its blocks does not have the fields of a block")


def _check_crc(block: _Block, crc_type: int, name: str) -> None:
    """The CRC covers the block's bytes as they came, with zeros in its own place."""
    if not crc_type:
        return
    if crc_type not in _CRCS:
        raise MalformedError(f"{name} has the unknown CRC type {crc_type}")
    length, crc = _CRCS[crc_type]
    closing = _CLOSING if block.encoded.startswith(_OPENING) else b""
    covered = block.encoded[: -length - len(closing)] + bytes(length) + closing
    if block.fields[-1] != crc(covered).to_bytes(length):
        raise MalformedError(f"{name} has a bad CRC")


def _age(encoded: bytes) -> float:
    age = _decode(BytesIO(encoded))
    if not (isinstance(age, int) and is_unsigned(age)):
        raise MalformedError("its age block does not hold a number")
    return age / 1000
