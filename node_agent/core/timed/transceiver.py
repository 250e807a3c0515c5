"""A node's channels, and each transfer on them from its start to its outcome."""

from heapq import heappop

from dtn_wire.errors import RunError
from dtn_wire.frames import StepInput
from dtn_wire.values import Bundle, EventKind, RunConfig
from node_agent.core.bundle_store import BundleStore
from node_agent.core.hand_over import HandOver
from node_agent.core.message_set import add_to, contains, take_from
from node_agent.core.queue_order import draw
from node_agent.core.timed.transit import Flight, OpenChannel, Transit

# On the logical clock, a sender's account of an arrival comes before the receiver's.
SENDERS, RECEIVERS, INPUTS = range(3)
_LOSSES_BETWEEN_CHECKS = 10_000
_MOST_RETRIES = 20_000_000


class Transceiver:
    """The two ends of a transfer each do the same sums, and so need not talk after its start."""

    def __init__(self, store: BundleStore, transit: Transit, config: RunConfig) -> None:
        self._store, self._transit, self._config = store, transit, config
        self._shares_radio = store.router.context.briefing.shares_radio
        self._nodes = len(config.names)

    def set_tick(self, order: int) -> None:
        """Have events bear a time of the logical clock. Ties go in node order."""
        self._store.tick = order * self._nodes + self._store.node

    def open_channels(self, step_input: StepInput, *, only_prolong: bool) -> None:
        transit, now, planner = self._transit, self._store.now, self._store.buffer.planner
        for given in step_input.channels:
            number, sender = given.number, given.sender
            sends = sender == self._store.node
            peer = given.receiver if sends else sender
            channels = (transit.outgoing if sends else transit.incoming).setdefault(peer, {})
            if channel := channels.get(number):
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
                for closed in [n for n, old in channels.items() if old.until < now]:
                    del channels[closed]
                channels[number] = channel = OpenChannel(given, peer)
                transit.has_instant_channels |= channel.is_instant and not planner
            if sends and self._config.timed:
                self._store.record("opened", peer, -1, 0, "", number, given.end)

    def close_channels(self, peer: int, now: float, by_edit: bool) -> None:
        transit, why = self._transit, "the link was taken down" if by_edit else ""
        outgoing = transit.outgoing.pop(peer, {})
        for channel in (*outgoing.values(), *transit.incoming.pop(peer, {}).values()):
            if (flight := channel.flight) and flight.sent > now:
                transit.cancel(flight, now)
                self._store.buffer.room_changes += 1
                transit.radio_is_busy = False
                self._abort(flight, why or "a fault ended the contact")
            if channel.number in outgoing and channel.until > now and self._config.timed:
                self._store.record("closed", peer, -1, 0, why, channel.number)

    def draw(self, bundle: Bundle, peer: int) -> float:
        """Return a share from 0 up to 1 that depends on nothing but this attempt and the seed."""
        names, attempt = self._config.names, self._transit.losses.get((bundle.serial, peer), 0)
        sender = names[self._store.node]
        return draw(self._config.seed, bundle.id, sender, names[peer], attempt) / 2**48

    def launch(self, flight: Flight) -> bool:
        """Return False for a transfer that takes no time, and so must land at once."""
        store, bundle = self._store, flight.bundle
        if flight.hand_over:
            self._pin(flight.hand_over)
            flight.hand_over.begin(store, store.buffer.bundles[bundle.serial])
            if store.buffer.planner:
                store.buffer.planner.note_sending(bundle, flight.channel)
        else:
            store.make_room(bundle, at_once=flight.sent <= store.now)
            self._reserve(bundle, 1)
        flight.link.count_transfer(bundle.message.size)
        flight.channel.occupy(flight, store.now)
        if flight.sent == store.now == flight.settled():
            return False
        self._schedule(flight, store.now)
        return True

    def _schedule(self, flight: Flight, now: float) -> None:
        keeps_rest = self._store.rejects_duplicates and not self._store.router.replicates
        self._transit.schedule(flight, now, shares_radio=self._shares_radio, keeps_rest=keeps_rest)
        self._transit.radio_is_busy = self._shares_radio and flight.sent > now

    def on_timer(self, flight: Flight, now: float) -> None:
        transit = self._transit
        self._store.buffer.room_changes += 1
        self.set_tick(SENDERS if flight.is_outgoing else RECEIVERS)
        if flight.is_sending:
            flight.is_sending = transit.radio_is_busy = False
            if flight.sent > now:
                self._abort(flight, "the contact ended")
                return
            if (settled := flight.settled()) > now:
                transit.set_timer(settled, flight)
                return
        self.land(flight, "", flight.channel.number)

    def catch_up(self, now: float) -> bool:
        """See to the releases and expiries that are due, and tell whether a message expired."""
        store, releases, has_expired = self._store, self._transit.releases, False
        if releases and releases[0][0] <= now:
            # The events bear their own times.
            stamp, store.event_step = (store.now, store.event_step, store.tick), 0
            while releases and releases[0][0] <= now:
                store.now, _, flight = heappop(releases)
                if store.listener:
                    # A router must hear of both kinds of event in the order of their times.
                    has_expired |= store.expire(store.now)
                self.set_tick(SENDERS)
                store.buffer.room_changes += 1
                self.land(flight, "", flight.channel.number)
            store.now, store.event_step, store.tick = stamp
        return (store.buffer.next_expiry <= now and store.expire(now)) or has_expired

    def land(self, flight: Flight, why: str, channel: int) -> None:
        """`channel` is -1 for a transfer that took no time, and so has no event of its start."""
        store, bundle = self._store, flight.bundle
        if flight.is_lost:
            key = (bundle.serial, flight.link.peer)
            if flight.is_outgoing:
                losses = self._transit.losses[key] = self._transit.losses.get(key, 0) + 1
                if losses % _LOSSES_BETWEEN_CHECKS == 0:
                    self._check_retries(flight, losses)
            self._fail(flight, "lost", "", channel)
        elif bundle.message.expires <= store.now:
            self._fail(flight, "lost", "it expired on the way", channel)
        elif flight.hand_over:
            flight.hand_over.complete(store, self._unpin(flight.hand_over), why, channel)
            if store.to_delete and channel >= 0:
                # What the router deletes may have arrived in this same instant.
                self.set_tick(RECEIVERS)
            store.delete_marked()
        else:
            self._reserve(bundle, -1)
            is_wanted = bundle.message.destination == store.node or store.settings.retake
            if not is_wanted and contains(store.acknowledged.messages, bundle.serial):
                store.record("purged", flight.link.peer, bundle.serial, bundle.hops)
            else:
                if bundle.arrived != store.now:
                    bundle = bundle._replace(arrived=store.now)
                store.keep(bundle, flight.link.peer)

    def _check_retries(self, flight: Flight, losses: int) -> None:
        """Raise `RunError` if sending a message again and again would take hours of real time."""
        bundle, channel, config = flight.bundle, flight.channel, self._config
        if not (seconds := bundle.size / channel.rate + 2 * channel.delay):
            # Where tries take no time, the node gives up the channel.
            return
        end = min(channel.end, bundle.expires, config.until)
        tries = (end - self._store.now) / seconds
        if bundle.size:
            tries = min(tries, channel.capacity / bundle.size)
        if channel.loss < 1:
            tries = min(tries, 1 / (1 - channel.loss))
        if tries > _MOST_RETRIES:
            sender, receiver = config.names[self._store.node], config.names[channel.peer]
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
        store, bundle, hand_over = self._store, flight.bundle, flight.hand_over
        flight.link.messages_left += 1
        if not hand_over:
            self._reserve(bundle, -1)
            return
        store.record(kind, flight.link.peer, bundle.serial, bundle.hops - 1, why, channel)
        if held := self._unpin(hand_over):
            hand_over.undo(store, held)
            if hand_over.states:
                self._transit.undo_states(bundle.serial, *hand_over.states)
            if store.buffer.planner:
                store.buffer.planner.take_back(held, was_aborted=kind == "aborted")

    def _reserve(self, bundle: Bundle, sign: int) -> None:
        """Begin the receiver's reservation, or with a sign of -1 end it."""
        claimed = self._store.buffer.reservations
        if sign > 0:
            add_to(claimed.expected, bundle.serial)
        else:
            take_from(claimed.expected, bundle.serial)
        if bundle.message.destination != self._store.node:
            claimed.count += sign
            claimed.bytes += sign * bundle.message.size

    def _pin(self, hand_over: HandOver) -> None:
        claimed, serial = self._store.buffer.reservations, hand_over.serial
        if serial not in claimed.pinned:
            claimed.pinned_bytes += hand_over.copy.message.size
        claimed.pinned.setdefault(serial, []).append(hand_over)
        add_to(claimed.on_the_way.setdefault(hand_over.peer, {}), serial)
        if not (hand_over.is_split or self._store.router.replicates):
            add_to(claimed.locked, serial)

    def _unpin(self, hand_over: HandOver) -> Bundle | None:
        """Return the copy that was sent, unless it has left the buffer. A newer one is another."""
        claimed, serial = self._store.buffer.reservations, hand_over.serial
        if not hand_over.is_orphan:
            take_from(claimed.on_the_way[hand_over.peer], serial)
            if not (hand_over.is_split or self._store.router.replicates):
                take_from(claimed.locked, serial)
        if hand_over not in claimed.pinned.get(serial, ()):
            return None
        claimed.pinned[serial].remove(hand_over)
        if not claimed.pinned[serial]:
            del claimed.pinned[serial]
            claimed.pinned_bytes -= hand_over.copy.message.size
        return self._store.buffer.bundles[serial]
