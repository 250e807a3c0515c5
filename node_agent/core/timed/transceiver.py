"""A node's channels, and each transfer on them from its start to its outcome."""

from heapq import heappop

from dtn_wire.errors import RunError
from dtn_wire.frames import StepInput
from dtn_wire.values import Bundle, EventKind, RunConfig
from node_agent.core.message_set import add_to, take_from
from node_agent.core.queue_order import draw
from node_agent.core.timed.custody import SENDERS, TimedCustody
from node_agent.core.timed.transit import Flight, OpenChannel, Transit

_LOSSES_BETWEEN_CHECKS = 10_000
_MOST_RETRIES = 20_000_000


class Transceiver:
    """The two ends of a transfer each do the same sums, and so need not talk after its start."""

    def __init__(self, custody: TimedCustody, transit: Transit, config: RunConfig) -> None:
        self._custody, self._transit, self._config = custody, transit, config
        self._shares_radio = custody.router.context.briefing.shares_radio

    def open_channels(self, step_input: StepInput, *, only_prolong: bool) -> None:
        transit, now = self._transit, self._custody.now
        for given in step_input.channels:
            sends = given.sender == self._custody.node
            peer = given.receiver if sends else given.sender
            channels = (transit.outgoing if sends else transit.incoming).setdefault(peer, {})
            if channel := channels.get(given.number):
                flight, end = channel.flight, channel.end
                channel.end, channel.until = given.end, given.until
                if flight and flight.sent > end:
                    transit.cancel(flight, now)
                    self._schedule(flight, now)
            if only_prolong:
                continue
            if channel:
                channel.capacity += given.capacity
            else:
                for number in [n for n, old in channels.items() if old.until < now]:
                    del channels[number]
                channels[given.number] = OpenChannel(given, peer)
            if sends and self._config.timed:
                self._custody.record("opened", peer, -1, 0, "", given.number, given.end)

    def close_channels(self, peer: int, now: float) -> None:
        transit = self._transit
        outgoing = transit.outgoing.pop(peer, {})
        for channel in (*outgoing.values(), *transit.incoming.pop(peer, {}).values()):
            if (flight := channel.flight) and flight.sent > now:
                transit.cancel(flight, now)
                transit.landings += 1
                transit.radio_is_busy = False
                self._abort(flight, "a fault ended the contact")
            if channel.number in outgoing and channel.until > now and self._config.timed:
                self._custody.record("closed", peer, -1, 0, "", channel.number)

    def draw(self, bundle: Bundle, peer: int) -> float:
        """Return a share from 0 up to 1 that depends on nothing but this attempt and the seed."""
        names, attempt = self._config.names, self._transit.losses.get((bundle.serial, peer), 0)
        sender = names[self._custody.node]
        return draw(self._config.seed, bundle.id, sender, names[peer], attempt) / 2**48

    def launch(self, flight: Flight) -> bool:
        """Return False for a transfer that takes no time, and so must land at once."""
        now, link, custody = self._custody.now, flight.link, self._custody
        if not flight.is_outgoing:
            add_to(self._transit.expected, flight.bundle.serial)
        else:
            custody.send(flight)
            add_to(self._transit.on_the_way.setdefault(link.peer, {}), flight.bundle.serial)
            if not (flight.is_split or custody.router.replicates):
                add_to(self._transit.locked, flight.bundle.serial)
            if planner := custody.timed_buffer.planner:
                planner.note_sending(flight.bundle, flight.channel)
        link.moved += 1
        link.moved_bytes += flight.bundle.size
        flight.channel.occupy(flight, now)
        if flight.sent == now == flight.settled():
            return False
        self._schedule(flight, now)
        return True

    def _schedule(self, flight: Flight, now: float) -> None:
        keeps_rest = self._custody.remembers and not self._custody.router.replicates
        self._transit.schedule(flight, now, shares_radio=self._shares_radio, keeps_rest=keeps_rest)
        self._transit.radio_is_busy = self._shares_radio and flight.sent > now

    def on_timer(self, flight: Flight, now: float) -> None:
        transit = self._transit
        transit.landings += 1
        if flight.is_sending:
            flight.is_sending = transit.radio_is_busy = False
            if flight.sent > now:
                self._abort(flight, "the contact ended")
                return
            if (settled := flight.settled()) > now:
                transit.set_timer(settled, flight)
                return
        self.land(flight, "", flight.channel.number)

    def catch_up(self, now: float) -> None:
        """See to the releases and expiries that are due. Their events bear their own times."""
        custody, releases = self._custody, self._transit.releases
        if releases and releases[0][0] <= now:
            stamp = custody.now, custody.round, custody.tick
            custody.round = 0
            custody.set_tick(SENDERS)
            while releases and releases[0][0] <= now:
                custody.now, _, flight = heappop(releases)
                self._transit.landings += 1
                self._unbar(flight)
                custody.hand_over(flight, "", flight.channel.number)
            custody.now, custody.round, custody.tick = stamp
        if custody.buffer.next_expiry <= now:
            custody.expire(now)

    def land(self, flight: Flight, why: str, channel: int) -> None:
        """`channel` is -1 for a transfer that took no time, and so has no event of its start."""
        custody, bundle = self._custody, flight.bundle
        if flight.is_lost:
            key = (bundle.serial, flight.link.peer)
            if flight.is_outgoing:
                losses = self._transit.losses[key] = self._transit.losses.get(key, 0) + 1
                if losses % _LOSSES_BETWEEN_CHECKS == 0:
                    self._check_retries(flight, losses)
            self._fail(flight, "lost", "", channel)
        elif bundle.expires <= custody.now:
            self._fail(flight, "lost", "it expired on the way", channel)
        elif flight.is_outgoing:
            self._unbar(flight)
            custody.hand_over(flight, why, channel)
        else:
            take_from(self._transit.expected, bundle.serial)
            custody.receive(flight, arrives=True)

    def _check_retries(self, flight: Flight, losses: int) -> None:
        """Raise `RunError` if sending a message again and again would take hours of real time."""
        bundle, channel, config = flight.bundle, flight.channel, self._config
        if not (seconds := bundle.size / channel.rate + 2 * channel.delay):
            # Where tries take no time, the node gives up the channel.
            return
        end = min(channel.end, bundle.expires, config.until)
        tries = (end - self._custody.now) / seconds
        if bundle.size:
            tries = min(tries, channel.capacity / bundle.size)
        if channel.loss < 1:
            tries = min(tries, 1 / (1 - channel.loss))
        if tries > _MOST_RETRIES:
            sender, receiver = config.names[self._custody.node], config.names[channel.peer]
            raise RunError(
                f"message {bundle.id!r} was lost {losses:,} times from {sender!r} to {receiver!r}, "
                f"and would be sent about {tries:.2g} times more, but the limit is "
                f"{_MOST_RETRIES:,}: lower the loss of {channel.loss:.10g}, or remove the contact"
            )

    def _abort(self, flight: Flight, why: str) -> None:
        flight.link.moved_bytes -= flight.bundle.size
        flight.channel.flight = None
        self._fail(flight, "aborted", why, flight.channel.number)

    def _fail(self, flight: Flight, kind: EventKind, why: str, channel: int) -> None:
        custody, bundle = self._custody, flight.bundle
        flight.link.moved -= 1
        if not flight.is_outgoing:
            take_from(self._transit.expected, bundle.serial)
            custody.receive(flight, arrives=False)
            return
        self._unbar(flight)
        custody.record(kind, flight.link.peer, bundle.serial, bundle.hops - 1, why, channel)
        if not (held := custody.take_back(flight)):
            return
        if flight.states:
            self._transit.undo_states(bundle.serial, *flight.states)
        if planner := custody.timed_buffer.planner:
            planner.take_back(held, was_aborted=kind == "aborted")

    def _unbar(self, flight: Flight) -> None:
        if not flight.is_orphan:
            transit, serial = self._transit, flight.bundle.serial
            take_from(transit.on_the_way[flight.link.peer], serial)
            if not (flight.is_split or self._custody.router.replicates):
                take_from(transit.locked, serial)
