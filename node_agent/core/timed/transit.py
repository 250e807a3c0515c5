"""The transfers that a node has under way, in both directions, and the channels that they use."""

import heapq
import math
from dataclasses import dataclass, field

from dtn_wire.frames import MessageSet
from dtn_wire.timing import after, fitted
from dtn_wire.values import Bundle, Channel
from node_agent.core.link import Link


class OpenChannel:
    """A channel as each of its ends keeps it."""

    __slots__ = (
        *("_bytes", "_since", "capacity", "delay", "end", "flight", "free_at", "loss"),
        *("number", "peer", "rate", "start", "until"),
    )

    def __init__(self, channel: Channel, peer: int) -> None:
        self.number, self.peer = channel.number, peer
        self.start, self.end, self.until = channel.start, channel.end, channel.until
        self.rate, self.delay, self.loss = channel.rate, channel.delay, channel.loss
        self.capacity = channel.capacity
        self.flight: Flight | None = None
        """The latest transfer."""
        self.free_at = -math.inf
        # Transfers that follow each other are timed from the first, so that no error adds up.
        self._since, self._bytes = 0.0, 0

    def largest(self, now: float) -> float:
        """Return the largest size that could start now, or -1."""
        if self.free_at > now or now >= self.until:
            return -1
        return self.capacity if now < self.end or self.rate == math.inf else min(0, self.capacity)

    def sent_by(self, size: int, now: float) -> float:
        if now != self.free_at:
            return fitted(after(now, size / self.rate), self.end)
        return max(now, fitted(after(self._since, (self._bytes + size) / self.rate), self.end))

    def occupy(self, flight: "Flight", now: float) -> None:
        if now != self.free_at:
            self._since, self._bytes = now, 0
        self._bytes += flight.bundle.size
        self.capacity -= flight.bundle.size
        self.flight, self.free_at = flight, flight.sent


@dataclass(slots=True, eq=False)
class Flight:
    """One end's record of one transfer."""

    bundle: Bundle
    """As the receiver is to have it."""
    link: Link
    channel: OpenChannel
    sent: float
    is_lost: bool
    is_outgoing: bool
    is_split: bool = False
    """It takes only some of the sender's copies."""
    is_orphan: bool = False
    """The sender has lost its memory since."""
    is_sending: bool = False
    """Its next timer is for the end of sending, and not for its outcome."""

    @property
    def settled(self) -> float:
        """When it arrives, or when the sender learns that it has not."""
        delay = self.channel.delay
        return after(self.sent, 2 * delay if self.is_lost and self.is_outgoing else delay)


Channels = dict[int, dict[int, OpenChannel]]
"""By peer, and then by number."""


@dataclass(slots=True)
class Transit:
    """All the state that timed links add to a node, beside its buffer's."""

    outgoing: Channels = field(default_factory=dict)
    incoming: Channels = field(default_factory=dict)
    timers: list[tuple[float, int, Flight]] = field(default_factory=list)
    """A heap, with one entry for each flight."""
    timers_set: int = 0
    busy_until: float = -math.inf
    """When the last flight so far ends, unless a fault ends it sooner."""
    radio_is_busy: bool = False
    on_the_way: dict[int, MessageSet] = field(default_factory=dict)
    """By peer, what this node has sent or is sending to it."""
    locked: MessageSet = field(default_factory=dict)
    """Single copies among those, which go to nobody else."""
    expected: MessageSet = field(default_factory=dict)
    losses: dict[tuple[int, int], int] = field(default_factory=dict)
    """By serial and peer."""
    waiting: dict[int, int] = field(default_factory=dict)
    """By peer that was refused, the node's count of changes at the time."""
    landings: int = 0
    order: int = 0
    """A logical clock, within the present instant."""

    def set_timer(self, time: float, flight: Flight) -> None:
        self.timers_set += 1
        heapq.heappush(self.timers, (time, self.timers_set, flight))

    def schedule(self, flight: Flight, now: float, *, shares_radio: bool) -> None:
        """A receiver need not wake when sending ends, unless that frees its radio."""
        end = flight.channel.end
        flight.sent = fitted(flight.sent, end)
        is_doomed = flight.sent > end
        flight.is_sending = flight.sent > now and (is_doomed or flight.is_outgoing or shares_radio)
        last = end if is_doomed else flight.settled
        self.set_timer(min(flight.sent, end) if flight.is_sending else last, flight)
        if last > self.busy_until:
            self.busy_until = last

    def cancel(self, flight: Flight, now: float) -> None:
        self.timers[:] = [timer for timer in self.timers if timer[2] is not flight]
        heapq.heapify(self.timers)
        self.busy_until = max(
            (f.channel.end if f.sent > f.channel.end else f.settled for *_, f in self.timers),
            default=now,
        )
