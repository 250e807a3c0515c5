"""When and how each message could have arrived, had it had the network to itself.

All messages are flooded at once over the run's own timeline, each as one bit of an integer. So
faults, injections and one-way links count as they did in the run, and a thousand messages cost
little more than one. Each message has a second bit, of no size, which tells whether only its size
held it up.
"""

import heapq
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from typing import Literal, NamedTuple

from contact_broker.schedule.values import NewMessage
from contact_broker.timeline.steps import Step, Timeline
from dtn_wire.values import Bundle
from node_agent.core.link import Link

Cause = Literal["unreachable", "too-large", "missed"]

MOST_TRACED = 1_000_000
"""Paths are kept only up to this product of messages and nodes."""
_STEPS_PER_SLICE = 2000


class Hop(NamedTuple):
    time: float
    sender: int
    receiver: int
    met_at: float
    """When the two last swapped routing state."""
    until: float
    """When their link was then known to close."""
    meetings: int
    """How often they had met, this time included."""
    arrival: float | None = None
    """With timed links."""


class Reach(NamedTuple):
    cause: Cause
    earliest: float | None = None
    path: Sequence[Hop] = ()


class _Gain(NamedTuple):
    number: int
    bits: int
    hop: Hop | None
    """None at the source."""


class Flood:
    def __init__(
        self, timeline: Timeline, buffers: list[float], messages: list[NewMessage]
    ) -> None:
        """`buffers` has the bytes that each node can hold."""
        self.timeline, nodes = timeline, len(buffers)
        by_size = sorted(messages, key=lambda message: message.size or 0)
        self._count = len(messages)
        """Bit n is the nth message with no size, and bit `_count` + n is that message itself."""
        self._sizes = [message.size or 0 for message in by_size]
        self._places = {message.id: at for at, message in enumerate(by_size)}
        fitting = {room: self._fitting(room) for room in set(buffers)}
        self._storable = [fitting[room] for room in buffers]
        self._to_come = len(messages)
        self._moving = 0
        self._expiries: list[tuple[float, int]] = []
        self._arrivals: dict[int, tuple[float, int]] = {}
        """By bit, the time and the destination."""
        self._held, self._awaited = [0] * nodes, [0] * nodes
        self._links: list[dict[int, tuple[Link, float]]] = [{} for _ in range(nodes)]
        """Each with the start of its latest meeting."""
        self._traces = nodes * len(messages) <= MOST_TRACED
        self._gains: list[list[_Gain]] = [[] for _ in range(nodes)]
        self._gained = 0

    @property
    def is_decided(self) -> bool:
        return not (self._to_come or self._moving)

    def spread(self, end: float, most_steps: float = math.inf) -> Generator[None, None, None]:
        """Play up to the end, in slices, or for so many steps in which messages are under way."""
        timeline = self.timeline
        while not self.is_decided and most_steps > 0 and timeline.next_time <= end:
            for step in timeline.advance():
                self._take(step)
                most_steps -= self._moving != 0
                if step.number % _STEPS_PER_SLICE == 0:
                    yield

    def reach(self, message: NewMessage) -> Reach:
        sizeless = self._places[message.id]
        if arrival := self._arrivals.get(bit := self._count + sizeless):
            return Reach("missed", arrival[0], self._path(bit, arrival[1]))
        return Reach("too-large" if sizeless in self._arrivals else "unreachable")

    def _fitting(self, capacity: float) -> int:
        return (1 << self._count + bisect_right(self._sizes, capacity)) - 1

    def _both_bits(self, place: int) -> int:
        return 1 << place | 1 << self._count + place

    def _take(self, step: Step) -> None:
        now = step.time
        while self._expiries and self._expiries[0][0] <= now:
            self._moving &= ~self._both_bits(heapq.heappop(self._expiries)[1])
        to_try: deque[tuple[int, int]] = deque()
        for given in step.inputs:
            node, links = given.node, self._links[given.node]
            for peer in given.closes:
                links.pop(peer, None)
            if given.wipes:
                self._held[node] = 0
            for up in given.link_ups:
                if up.refreshes:
                    links[up.peer] = (links[up.peer][0], now)
                elif up.starts_meeting:
                    links[up.peer] = (Link(up, now, None), now)
                else:
                    links[up.peer][0].prolong(up, now)
                to_try.append((node, up.peer))
            for bundle in given.creates:
                if bundle.id in self._places:
                    self._create(bundle)
                    to_try += self._links_of(node, now)
        while to_try and self._moving:
            node, peer = to_try.popleft()
            if self._cross(node, peer, now):
                to_try += self._links_of(peer, now)

    def _links_of(self, node: int, now: float) -> list[tuple[int, int]]:
        links = self._links[node]
        for peer in [peer for peer, (link, _) in links.items() if link.until < now]:
            del links[peer]
        return [(node, peer) for peer in sorted(links)]

    def _create(self, bundle: Bundle) -> None:
        self._to_come -= 1
        if bundle.expires > bundle.created:
            place = self._places[bundle.id]
            bits = self._both_bits(place) & self._storable[bundle.source]
            heapq.heappush(self._expiries, (bundle.expires, place))
            self._moving |= bits
            self._awaited[bundle.destination] |= bits
            self._gain(bundle.source, bits, bundle.created, None)

    def _cross(self, node: int, peer: int, now: float) -> bool:
        held = self._held
        if not (bits := held[node] & self._moving) or not (bits := bits & ~held[peer]):
            return False
        link, met_at = self._links[node][peer]
        bits &= self._storable[peer] | self._awaited[peer]
        if link.capacity != math.inf:
            bits &= self._fitting(link.capacity)
        if not bits or now >= link.send_until:
            return False
        meetings = self.timeline.counter.of((min(node, peer), max(node, peer))).count
        self._gain(peer, bits, now, Hop(now, node, peer, met_at, link.until, meetings))
        return True

    def _gain(self, node: int, bits: int, now: float, hop: Hop | None) -> None:
        self._held[node] |= bits
        if self._traces:
            self._gained += 1
            self._gains[node].append(_Gain(self._gained, bits, hop))
        if arrived := bits & self._awaited[node]:
            self._moving &= ~arrived
            self._arrivals |= dict.fromkeys(_each_bit(arrived), (now, node))

    def _path(self, bit: int, node: int) -> list[Hop]:
        path: list[Hop] = []
        before, mask = math.inf, 1 << bit
        while self._traces:
            # A node that is wiped may gain a message twice.
            before, _, hop = next(
                gain
                for gain in reversed(self._gains[node])
                if gain.number < before and gain.bits & mask
            )
            if hop is None:
                break
            path.append(hop)
            node = hop.sender
        return path[::-1]


def _each_bit(bits: int) -> Iterator[int]:
    while bits:
        yield (highest := bits.bit_length() - 1)
        bits ^= 1 << highest
