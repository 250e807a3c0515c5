"""Keeps every MQTT packet under 100 kB, by sending anything larger in pieces.

The receiver asks for the pieces, a window at a time, and asks again for any that do not come. So
a server is never handed more than it may queue, and a loss costs one piece.

    #piece PARCEL INDEX COUNT REPLY_TOPIC   then a line feed and the bytes, on the payload's topic
    #want PARCEL [INDEX ...]                on the reply topic; with no index, all have come
"""

import hashlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from dtn_wire.errors import MalformedError

MOST_BYTES = 99_000
"""Of a payload. The rest of the 100,000 is for the topic and the headers."""

_WINDOW = 16
_RETRY_SECONDS = 0.9
_KEEP_SECONDS = 60.0
_KEEP_ARRIVED_SECONDS = 5.0
"""A topic may have a second listener, whose word says nothing of the first."""
_PIECE = re.compile(rb"#piece (\w{32}) (\d{1,9}) (\d{1,9}) ((?:[\w-]{1,64}/){0,2}[\w-]{1,64})\n")
_WANT = re.compile(rb"#want (\w{32})((?: \d{1,9}){0,%d})" % _WINDOW)


@dataclass(slots=True)
class _Outgoing:
    topic: str
    payload: bytes
    items: Sequence[object]
    active_at: float = -math.inf
    arrived: bool = False


@dataclass(slots=True)
class _Incoming:
    count: int
    reply_topic: str
    active_at: float
    asked_at: float
    awaited: set[int]
    pieces: dict[int, bytes] = field(default_factory=dict)
    first_missing: int = 0


class Pieces:
    """Both ends for one process, with no I/O. Topics here lack the fleet's prefix."""

    def __init__(self, own_topic: str) -> None:
        """`own_topic` is one that this process listens on."""
        self._outbox: list[tuple[str, bytes]] = []
        self.received = 0
        """Pieces that were new, which shows progress where nothing else does."""
        self._own_topic = own_topic
        self._wall = 0.0
        self._outgoing: dict[bytes, _Outgoing] = {}
        self._incoming: dict[bytes, _Incoming] = {}
        self._parcel_of: dict[int, bytes] = {}
        """By the id of each item that an outgoing parcel holds."""

    def send(self, topic: str, payload: bytes, items: Sequence[object] = ()) -> None:
        """Put a payload in the outbox, or its first pieces. `items` are what it encodes."""
        if len(payload) <= MOST_BYTES:
            self._outbox.append((topic, payload))
            return
        digest = hashlib.sha256(f"{self._own_topic} {topic} ".encode())
        digest.update(payload)
        name = digest.hexdigest()[:32].encode()
        if parcel := self._outgoing.get(name):
            parcel.arrived = False
            self._remind(name)
        else:
            self._outgoing[name] = _Outgoing(topic, payload, items)
            self._parcel_of |= dict.fromkeys(map(id, items), name)
            self._send_pieces(name, range(_WINDOW))

    def has_in_hand(self, item: object) -> bool:
        """Tell whether an item that is to be sent again is in a parcel, and so need not be."""
        if name := self._parcel_of.get(id(item)):
            self._remind(name)
        return bool(name)

    def drop_items(self) -> None:
        self._outgoing = {name: it for name, it in self._outgoing.items() if not it.items}
        self._parcel_of.clear()

    def take_outbox(self) -> list[tuple[str, bytes]]:
        outbox, self._outbox = self._outbox, []
        return outbox

    def receive(self, payload: bytes, wall: float, most: float = math.inf) -> bytes | None:
        """Return a whole payload, or None for a part of one. A parcel may have `most` bytes."""
        self._wall = wall
        if not payload.startswith(b"#"):
            return payload
        if piece := _PIECE.match(payload):
            name, index, count = piece[1], int(piece[2]), int(piece[3])
            if not index < count or (count - 1) * MOST_BYTES > most:
                raise MalformedError("a piece is out of range")
            return self._on_piece(name, index, count, piece[4], payload[piece.end() :])
        if not (want := _WANT.fullmatch(payload)):
            return payload
        if parcel := self._outgoing.get(want[1]):
            parcel.arrived = not want[2]
            self._send_pieces(want[1], map(int, want[2].split()))
        return None

    def tick(self, wall: float) -> None:
        """Note the time, ask again for what is overdue, and forget what nobody wants."""
        self._wall = wall
        for name, parcel in [*self._outgoing.items()]:
            if wall - parcel.active_at > (
                _KEEP_ARRIVED_SECONDS if parcel.arrived else _KEEP_SECONDS
            ):
                for item in self._outgoing.pop(name).items:
                    self._parcel_of.pop(id(item), None)
        for key, incoming in [*self._incoming.items()]:
            if wall - incoming.active_at > _KEEP_SECONDS:
                del self._incoming[key]
            elif wall - max(incoming.active_at, incoming.asked_at) > _RETRY_SECONDS:
                self._ask(key, incoming)

    def _remind(self, name: bytes) -> None:
        """One piece is enough to make the receiver ask for the rest."""
        parcel = self._outgoing[name]
        if not parcel.arrived and self._wall - parcel.active_at > _RETRY_SECONDS:
            self._send_pieces(name, [0])

    def _send_pieces(self, name: bytes, indices: Iterable[int]) -> None:
        parcel = self._outgoing[name]
        parcel.active_at, count = self._wall, -(-len(parcel.payload) // MOST_BYTES)
        for index in indices:
            if index < count:
                head = b"#piece %s %d %d %s\n" % (name, index, count, self._own_topic.encode())
                body = parcel.payload[index * MOST_BYTES : (index + 1) * MOST_BYTES]
                self._outbox.append((parcel.topic, head + body))

    def _on_piece(
        self, name: bytes, index: int, count: int, reply: bytes, body: bytes
    ) -> bytes | None:
        if (incoming := self._incoming.get(name)) is None:
            first = set(range(min(count, _WINDOW)))
            incoming = _Incoming(count, reply.decode(), self._wall, self._wall, first)
            self._incoming[name] = incoming
        if index in incoming.pieces or count != incoming.count:
            return None
        incoming.pieces[index], incoming.active_at = body, self._wall
        incoming.awaited.discard(index)
        self.received += 1
        if not incoming.awaited:
            self._ask(name, incoming)
        if len(incoming.pieces) < count:
            return None
        del self._incoming[name]
        return b"".join(incoming.pieces[index] for index in range(count))

    def _ask(self, name: bytes, incoming: _Incoming) -> None:
        while incoming.first_missing in incoming.pieces:
            incoming.first_missing += 1
        missing = (
            i for i in range(incoming.first_missing, incoming.count) if i not in incoming.pieces
        )
        wanted = list(islice(missing, _WINDOW))
        incoming.awaited, incoming.asked_at = set(wanted), self._wall
        words = [b"#want", name, *(b"%d" % index for index in wanted)]
        self._outbox.append((incoming.reply_topic, b" ".join(words)))
