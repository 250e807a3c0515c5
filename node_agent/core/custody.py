"""How messages enter and leave a node: creation, acceptance, release, expiry and dropping."""

from typing import NamedTuple

from dtn_wire.frames import MessageSet, SummaryBlock
from dtn_wire.values import Bundle, Event, EventKind, RunConfig, State, new_tuple
from node_agent.core.buffer import Buffer
from node_agent.core.message_set import SummaryVector, common, oldest_first
from node_agent.core.queue_order import Lots
from node_agent.routers.base import Router, overrides


def remembers(router: Router) -> bool:
    keeps = router._never_relays and router.context.limits.after_delivery == "keep"
    return router.replicates or router.copies > 1 or not router.revisits or keeps


class Split(NamedTuple):
    """What a transfer makes of a bundle."""

    copies: int
    """The receiver's."""
    state: State
    kept_state: State


class Custody:
    """A node's buffer, what it knows of messages, and the events that tell of each change."""

    def __init__(self, router: Router, config: RunConfig) -> None:
        limits = router.context.limits
        self.node = router.node
        self.router = router
        self.all_remember = config.all_remember
        self.remembers = config.all_remember or remembers(router)
        """Whether the node refuses a message that it has had before."""
        self.narrows = router._by_message and overrides(router, "offer")
        self.reshapes = router._by_message and overrides(router, "copies_for_peer", "copy_states")
        self.lots = Lots(config.seed, config.names[self.node])
        self.buffer = Buffer(limits)
        self.summary_vector = SummaryVector()
        self.acknowledged = SummaryVector()
        self.payloads: list[Bundle] = []
        """The messages with a payload that were delivered here."""
        self.events: list[Event] = []
        self.now = 0.0
        self.news_at = 0.0
        """A single copy that has arrived since then does not return to a node that it has left."""
        self.step = -1
        self.tick = 0
        self._limits = limits
        has_copies = router.replicates or router.copies > 1 or router._never_relays
        self.keeps_delivered = router.replicates
        if limits.after_delivery or router.acknowledges:
            keeps = limits.after_delivery == "keep" and not router.acknowledges
            self.keeps_delivered = keeps and has_copies

    def record(
        self,
        kind: EventKind,
        peer: int = -1,
        serial: int = -1,
        hops: int = 0,
        note: str = "",
        channel: int = -1,
        until: float = 0.0,
    ) -> None:
        now, step, node = self.now, self._event_step(), self.node
        fields = (now, step, self.tick, kind, node, peer, serial, hops, note, channel, until)
        self.events.append(new_tuple(Event, fields))

    def _event_step(self) -> int:
        return self.step

    def expire(self, now: float) -> None:
        """Remove what is due by `now`. Each event bears the time at which its message was due."""
        node = self.node
        for bundle in self.buffer.remove_expired(now):
            time, serial, hops = bundle.expires, bundle.serial, bundle.hops
            fields = (time, -1, node, "expired", node, -1, serial, hops, "", -1, 0.0)
            self.events.append(new_tuple(Event, fields))

    def take_events(self, settled_time: float) -> list[Event]:
        """Hand over the events so far, with the expiries due by a time that the run has passed."""
        if self.buffer.next_expiry <= settled_time:
            self.expire(settled_time)
        events, self.events = self.events, []
        return events

    def create(self, bundle: Bundle) -> None:
        self.record("created", bundle.destination, bundle.serial, 0, bundle.id)
        copies = self.router.copies
        if bundle.expires <= self.now:
            self.record("expired", -1, bundle.serial)
        elif not self.accept(bundle if copies == 1 else bundle._replace(copies=copies), -1):
            self.record("dropped", -1, bundle.serial, 0, "buffer full")

    def accept(self, bundle: Bundle, sender: int) -> bool:
        """Deliver or store a bundle. Return False if there is no room for it."""
        if bundle.destination == self.node:
            if self._limits.room_for_deliveries and sender >= 0:
                self._room_for_delivery(bundle.size)
            self.record("delivered", sender, bundle.serial, bundle.hops, bundle.payload or "")
            if bundle.payload is not None:
                self.payloads.append(bundle)
            if self.router.acknowledges:
                self.acknowledged.add(bundle.serial, bundle.expires)
        elif bundle.size <= self.buffer.room() or self._make_room(bundle.size, sender >= 0):
            self.buffer.add(bundle)
        else:
            return False
        if self.remembers:
            self.summary_vector.add(bundle.serial, bundle.expires)
        return True

    def split(self, bundle: Bundle, peer: int) -> Split:
        router, copies = self.router, 1
        if bundle.destination == peer:
            return Split(1, bundle.state, bundle.state)
        if bundle.copies > 1:
            copies = router.copies_for_peer(peer, bundle, self.now)
        kept, given = router.copy_states(peer, bundle, self.now)
        # As floats they cross the wire, so floats they must be in the simulator too.
        return Split(int(copies), tuple(map(float, given)), tuple(map(float, kept)))

    def release(self, serial: int, peer: int, why: str) -> Bundle:
        """Act on the peer's acknowledgement of a bundle, and return the bundle."""
        bundle = self.buffer.bundles[serial]
        delivered = bundle.destination == peer
        left, state = bundle.copies - (bundle.copies // 2 or 1), bundle.state
        if self.reshapes:
            given, _, state = self.split(bundle, peer)
            left = bundle.copies - given
            self.router._note_handover(peer, bundle)
        keeps = self.keeps_delivered if delivered else left > 0 or self.router.replicates
        if delivered and self.router.acknowledges:
            self.acknowledged.add(serial, bundle.expires)
        if not keeps:
            self._give_up(serial, delivered=delivered)
        elif state is not bundle.state or (left and self.splits_for(bundle, peer)):
            self.buffer.replace(bundle._replace(copies=left or 1, state=state))
        self.record("copied" if keeps else "forwarded", peer, serial, bundle.hops + 1, why)
        return bundle

    def splits_for(self, bundle: Bundle, peer: int) -> bool:
        """Tell whether the peer takes a share of the copies, and not just the message."""
        is_kept = self.keeps_delivered and self._limits.after_delivery is not None
        return bundle.destination != peer or is_kept

    def purge_delivered(self, peer: int, summary_vector: MessageSet) -> None:
        """Under `after_delivery = "delete"`, give up what is addressed to a peer that has it."""
        if self._limits.after_delivery == "delete":
            theirs = common(self.buffer.by_destination.get(peer, {}), summary_vector)
            for serial in oldest_first(theirs):
                self.record("purged", peer, serial, self._give_up(serial, delivered=True).hops)

    def mark_shared(self, peer: int, summary_vector: MessageSet) -> None:
        """Let the router change the state of each held copy that a new peer has had too."""
        for serial in oldest_first(common(self.buffer.held, summary_vector)):
            bundle = self.buffer.bundles[serial]
            if (state := self.router._state_beside_holder(peer, bundle)) != bundle.state:
                self.buffer.replace(bundle._replace(state=state))

    def learn_acknowledgements(self, acknowledged: list[SummaryBlock], peer: int) -> None:
        """A node that takes again what it has dropped takes these again too, as in the ONE."""
        known, retakes = self.acknowledged.messages, self._limits.retake
        has_news = retakes
        for block, bits, expires in acknowledged:
            if bits & known.get(block, 0) != bits:
                self.acknowledged.add_block(block, bits, expires)
                if not retakes:
                    self.summary_vector.add_block(block, bits, expires)
                has_news = True
        for serial in oldest_first(common(self.buffer.held, known)) if has_news else ():
            self.record("purged", peer, serial, self.buffer.remove(serial).hops)
            self._forget(serial, later=False)

    def forget_expired(self) -> None:
        self.summary_vector.forget_expired(self.now)
        self.acknowledged.forget_expired(self.now)

    def forget_dropped(self) -> None:
        """Be ready to take again what was dropped in an earlier instant."""
        lapsing = self.summary_vector.lapsing
        while lapsing and lapsing[0][0] < self.now:
            self._forget(lapsing.pop(0)[1], later=False)

    def largest_storable(self) -> float:
        """Return the largest size that there is room for, or that room would be made for."""
        return (
            self.buffer.room() if self._limits.drop == "refuse" else self.buffer.room_when_empty()
        )

    def wipe(self, router: Router) -> None:
        for serial in sorted(self.buffer.bundles):
            self.record("dropped", -1, serial, self.buffer.remove(serial).hops, "memory lost")
        self.router, self.payloads = router, []
        self.summary_vector, self.acknowledged = SummaryVector(), SummaryVector()

    def _give_up(self, serial: int, *, delivered: bool) -> Bundle:
        deletes = self._limits.after_delivery == "delete" or self.router.acknowledges
        if delivered and deletes and self.router.revisits:
            self._forget(serial, later=False)
        return self.buffer.remove(serial)

    def _forget(self, serial: int, *, later: bool) -> None:
        if not (self._limits.retake and self.remembers):
            return
        if later:
            self.summary_vector.lapsing.append((self.now, serial))
        else:
            self.summary_vector.forget(serial)

    def _room_for_delivery(self, size: int) -> None:
        if size > self.buffer.room():
            self._make_room(size, True)

    def _make_room(self, size: int, for_instant_transfer: bool) -> bool:
        """What gives way to such a transfer is not taken again in that instant, which must end."""
        buffer = self.buffer
        if size > self.largest_storable():
            return False
        while size > buffer.room():
            if self._limits.drop == "oldest":
                victim = buffer.longest_held()
            else:
                victim = self._least_urgent()
            buffer.remove(victim.serial)
            self._forget(victim.serial, later=for_instant_transfer)
            self.record("dropped", -1, victim.serial, victim.hops, "made room")
        return True

    def _least_urgent(self) -> Bundle:
        buffer = self.buffer
        held = sorted(buffer.bundles.values())
        queue = self.lots.queued(sorted(buffer.droppable()), self._limits.queue, None)
        ordered = self.router.order(self.node, queue, held, self.now)
        if buffer.by_priority:
            return min(reversed(ordered), key=lambda bundle: bundle.priority)
        return ordered[-1]
