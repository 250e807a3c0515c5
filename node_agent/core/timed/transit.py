"""The transfers that a node has under way, in both directions, and the channels that they use."""

from heapq import heapify, heappush
from math import inf

from dtn_wire.timing import after, fitted, takes_no_time
from dtn_wire.values import Bundle, Channel, State
from node_agent.core.hand_over import HandOver
from node_agent.core.link import Link
from node_agent.core.timed.waitlist import Waitlist


class OpenChannel:
    """A channel as each of its ends keeps it."""

    def __init__(self, channel: Channel, peer: int) -> None:
        self.number, _, _, self.start, self.end, self.until, rate, delay, loss, capacity = channel
        self.rate, self.delay, self.loss, self.capacity = rate, delay, loss, capacity
        self.peer, self.is_instant = peer, takes_no_time(rate, delay, loss)
        self.flight: Flight | None = None
        """The latest transfer."""
        self.free_at = -inf
        # Transfers that follow each other are timed from the first, so that no error adds up.
        self._since, self._bytes = 0.0, 0

    def largest(self, now: float) -> float:
        """Return the largest size that could start now, or -1."""
        if self.free_at > now or now >= self.until:
            return -1
        return self.capacity if now < self.end or self.rate == inf else min(0, self.capacity)

    def sent_by(self, size: int, now: float) -> float:
        if now != self.free_at:
            return fitted(after(now, size / self.rate), self.end)
        return max(now, fitted(after(self._since, (self._bytes + size) / self.rate), self.end))

    def occupy(self, flight: "Flight", now: float) -> None:
        if now != self.free_at:
            self._since, self._bytes = now, 0
        self._bytes += flight.bundle.message.size
        self.capacity -= flight.bundle.message.size
        self.flight, self.free_at = flight, flight.sent


class Flight:
    """One end's record of one transfer."""

    def __init__(
        self,
        bundle: Bundle,
        link: Link,
        channel: OpenChannel,
        sent: float,
        is_lost: bool,
        hand_over: HandOver | None,
    ) -> None:
        self.bundle = bundle
        """As the receiver is to have it."""
        self.link, self.channel, self.sent, self.is_lost = link, channel, sent, is_lost
        self.hand_over = hand_over
        """Only the sender has one."""
        self.is_outgoing = hand_over is not None
        self.is_sending = False
        """Its timer is for the end of sending, which aborts it or frees a shared radio."""

    def settled(self) -> float:
        """Return when it arrives, or when the sender learns that it has not."""
        delay = self.channel.delay
        return after(self.sent, 2 * delay if self.is_lost and self.is_outgoing else delay)


Channels = dict[int, dict[int, OpenChannel]]
"""By peer, and then by number."""


class Transit:
    """All the state that timed links add to a node, beside its buffer's reservations."""

    def __init__(self) -> None:
        self.outgoing: Channels = {}
        self.incoming: Channels = {}
        self.timers: list[tuple[float, int, Flight]] = []
        """A heap. Each flight has one entry, here or in `releases`."""
        self.releases: list[tuple[float, int, Flight]] = []
        """A heap of sent bundles' arrivals that only make room, and so need no wake-up."""
        self.free_timers: list[float] = []
        """A heap of the times at which a channel falls free."""
        self.unwatched: dict[int, float] = {}
        """By channel, such a time that is of no interest while there is nothing else to send."""
        self.timers_set = 0
        self.busy_until = -inf
        """When the last flight so far ends, unless a fault ends it sooner."""
        self.radio_is_busy = False
        self.has_instant_channels = False
        """The node has had a channel for instant transfers. A planner never makes any."""
        self.losses: dict[tuple[int, int], int] = {}
        """By serial and peer."""
        self.waitlist = Waitlist()
        self.order = 0
        """A logical clock, within the present instant."""

    def flights(self) -> list[Flight]:
        return [flight for *_, flight in (*self.timers, *self.releases)]

    def undo_states(self, serial: int, before: State, after: State) -> None:
        """A transfer has failed, so one that began later must not go back to its mark."""
        for it in [flight.hand_over for flight in self.flights() if flight.bundle.serial == serial]:
            if it and it.states and it.states[0] == after:
                it.states = before, it.states[1]

    def is_instant(self, peer: int) -> bool:
        """Tell whether the link to a peer has only channels on which transfers take no time."""
        channels = [*self.outgoing.get(peer, {}).values(), *self.incoming.get(peer, {}).values()]
        return {channel.is_instant for channel in channels} == {True}

    def set_timer(self, time: float, flight: Flight) -> None:
        self.timers_set += 1
        heappush(self.timers, (time, self.timers_set, flight))

    def schedule(self, flight: Flight, now: float, *, shares_radio: bool, keeps_rest: bool) -> None:
        """`keeps_rest` says that an arrival may leave the sender copies to hand on."""
        end = flight.channel.end
        if flight.sent > end and (sent := fitted(flight.sent, end)) <= end:
            flight.sent = sent
        is_doomed = flight.sent > end
        last = end if is_doomed else flight.settled()
        if last > self.busy_until:
            self.busy_until = last
        flight.is_sending = flight.sent > now and (is_doomed or shares_radio)
        if flight.is_sending:
            self.set_timer(min(flight.sent, end), flight)
            return
        if flight.is_outgoing and flight.sent > now:
            self.unwatched[flight.channel.number] = flight.sent
        fails = flight.is_lost or flight.bundle.message.expires <= last
        if fails or keeps_rest or not flight.is_outgoing:
            self.set_timer(last, flight)
        else:
            self.timers_set += 1
            heappush(self.releases, (last, self.timers_set, flight))

    def watch_channels(self, now: float) -> None:
        for time in self.unwatched.values():
            if time > now:
                heappush(self.free_timers, time)
        self.unwatched.clear()

    def cancel(self, flight: Flight, now: float) -> None:
        for heap in (self.timers, self.releases):
            heap[:] = [timer for timer in heap if timer[2] is not flight]
            heapify(heap)
        ends = (f.channel.end if f.sent > f.channel.end else f.settled() for f in self.flights())
        self.busy_until = max(now, max(ends, default=now))
