"""Sets of messages, as bits by serial number.

A set is split into blocks, and has only those that hold something. So its size follows the messages
that are alive, not all that the run has made.
"""

from collections.abc import Collection, Iterable, Iterator
from math import inf

from dtn_wire.frames import MessageSet, SummaryBlock

_BLOCK = 2048
_MANY = 16
_BITS = [1 << place for place in range(_BLOCK)]


def set_of(serials: Collection[int]) -> MessageSet:
    if len(serials) < _MANY:
        found: MessageSet = {}
        for serial in serials:
            add_to(found, serial)
        return found
    # To set a bit in an int is to copy all of it.
    blocks: dict[int, bytearray] = {}
    for serial in serials:
        if (octets := blocks.get(serial // _BLOCK)) is None:
            octets = blocks[serial // _BLOCK] = bytearray(_BLOCK // 8)
        octets[serial % _BLOCK // 8] |= 1 << serial % 8
    return {block: int.from_bytes(octets, "little") for block, octets in blocks.items()}


def add_to(messages: MessageSet, serial: int) -> None:
    block = serial // _BLOCK
    messages[block] = messages.get(block, 0) | _BITS[serial % _BLOCK]


def take_from(messages: MessageSet, serial: int) -> None:
    """Take out a serial that is in the set."""
    block = serial // _BLOCK
    if bits := messages[block] ^ _BITS[serial % _BLOCK]:
        messages[block] = bits
    else:
        del messages[block]


def contains(messages: MessageSet, serial: int) -> bool:
    return bool(messages.get(serial // _BLOCK, 0) & _BITS[serial % _BLOCK])


def is_within(messages: MessageSet, others: MessageSet) -> bool:
    for block, bits in messages.items():
        if block not in others or bits & others[block] != bits:
            return False
    return True


def union(sets: Iterable[MessageSet]) -> MessageSet:
    found: MessageSet = {}
    for messages in sets:
        for block, bits in messages.items():
            found[block] = found.get(block, 0) | bits
    return found


def common(messages: MessageSet, others: MessageSet) -> MessageSet:
    found = {}
    for block, bits in messages.items():
        if both := bits & others.get(block, 0):
            found[block] = both
    return found


def without(messages: MessageSet, others: MessageSet) -> MessageSet:
    found = {}
    for block, bits in messages.items():
        if rest := bits ^ bits & others.get(block, 0):
            found[block] = rest
    return found


def oldest_first(messages: MessageSet) -> Iterator[int]:
    for block in sorted(messages):
        bits = messages[block]
        if bits.bit_count() == 1:
            yield block * _BLOCK + bits.bit_length() - 1
            continue
        digits = bin(bits)
        last, place = block * _BLOCK + len(digits) - 1, digits.rfind("1")
        while place >= 0:
            yield last - place
            place = digits.rfind("1", 0, place)


def nth(messages: MessageSet, place: int) -> int:
    """Return the serial at a place in `oldest_first`, counting round and round from 0."""
    if place:
        place %= sum([bits.bit_count() for bits in messages.values()])
    for block in sorted(messages) if len(messages) > 1 else messages:
        bits = messages[block]
        if not place or place < bits.bit_count():
            for _ in range(place):
                bits &= bits - 1
            return block * _BLOCK + (bits ^ bits - 1).bit_length() - 1
        place -= bits.bit_count()
    raise IndexError("the set is empty")


class SummaryVector:
    """Messages that a node knows of. It forgets a block once all of that block's have expired.

    No expired message is ever offered, so it makes no difference when that happens.
    """

    def __init__(self) -> None:
        self.messages: MessageSet = {}
        self.next_expiry = inf
        """No block can be forgotten before this time."""
        self._expires: dict[int, float] = {}
        self.recently_dropped: list[tuple[float, int]] = []
        """The time and serial of each message that is to be forgotten in a later instant."""

    def add(self, serial: int, expires: float) -> None:
        block = serial // _BLOCK
        if expires <= self._expires.get(block, -inf):
            add_to(self.messages, serial)
        else:
            self.add_block(block, _BITS[serial % _BLOCK], expires)

    def add_block(self, block: int, bits: int, expires: float) -> None:
        self.messages[block] = self.messages.get(block, 0) | bits
        if expires > self._expires.get(block, -inf):
            self._expires[block] = expires
            self.next_expiry = min(self.next_expiry, expires)

    def forget(self, serial: int) -> None:
        if contains(self.messages, serial):
            take_from(self.messages, serial)

    def blocks(self) -> list[SummaryBlock]:
        return [(block, bits, self._expires[block]) for block, bits in self.messages.items()]

    def forget_expired(self, now: float) -> None:
        for block in [block for block, expires in self._expires.items() if expires <= now]:
            del self._expires[block]
            self.messages.pop(block, None)
        self.next_expiry = min(self._expires.values(), default=inf)
