"""How messages enter and leave a node: creation, admission, expiry, purging and dropping."""

from math import inf

from dtn_wire.copies import changed
from dtn_wire.frames import MessageSet, SummaryBlock
from dtn_wire.values import Bundle, DropReason, Event, EventKind, Refusal, RunConfig, new_tuple
from node_agent.core.buffer import Buffer
from node_agent.core.drop_policies import CHOICES, EVICTIONS, by_router, victims
from node_agent.core.listener import listener_for
from node_agent.core.message_set import SummaryVector, common, contains, oldest_first
from node_agent.core.queue_order import QueueOrder, TieBreaker
from node_agent.routers.base import Router, overrides


def rejects_duplicates(router: Router) -> bool:
    """Tell whether a node with this router refuses a message that it has had before."""
    keeps = router._never_relays and router.context.limits.after_delivery == "keep"
    return router.replicates or router.copies > 1 or not router.revisits or keeps


class BundleStore:
    """A node's buffer, what it knows of messages, and the events that tell of each change."""

    def __init__(self, router: Router, config: RunConfig) -> None:
        self.node, self.settings = router.node, router.context.limits
        self.rejects_duplicates = config.all_reject_duplicates or rejects_duplicates(router)
        self.filters_per_bundle = router._by_message and overrides(router, "offer")
        self.splits_copies = router._by_message and overrides(
            router, "copies_for_peer", "copy_states"
        )
        self.keeps_delivered = router.replicates
        """Whether the node keeps its copy of a message after delivering it."""
        if self.settings.after_delivery or router.acknowledges:
            keeps = self.settings.after_delivery == "keep" and not router.acknowledges
            has_copies = router.replicates or router.copies > 1 or router._never_relays
            self.keeps_delivered = keeps and has_copies
        self.pays_to_deliver = self.keeps_delivered and self.settings.after_delivery is not None
        """Whether a destination takes a share of the copies, as a relay does."""
        self.ties = TieBreaker(config.seed, config.names[self.node])
        self.buffer = Buffer(self.settings)
        self.summary_vector, self.acknowledged = SummaryVector(), SummaryVector()
        self.payloads: list[Bundle] = []
        """The messages with a payload that were delivered here."""
        self.explains = False
        """Whether to record meetings, refusals, and the reason for each transfer."""
        self.events: list[Event] = []
        self.now = self.last_input_time = -inf
        self.step = self.event_step = -1
        self.tick = 0
        """Events bear `now`, `event_step` and this."""
        self.unacknowledged: dict[int, Bundle] = {}
        """The listener's, but a checkpoint keeps it."""
        self.own = router.context._own
        self.own.holder, self.strangers = self, self.own.strangers
        self.to_delete = self.own.to_delete
        self._victims: list[Bundle] | None = None
        """What the drop policy chose when `refusal` last asked it."""
        self.use_router(router)

    def use_router(self, router: Router) -> None:
        self.router = router
        self.order = QueueOrder(router, self.buffer, self.ties)
        self.listener = listener_for(router, self.unacknowledged)
        self._asks_to_accept = overrides(router, "should_accept")
        has_own_policy = overrides(router, "choose_drop")
        self._choose = by_router if has_own_policy else CHOICES.get(self.settings.drop)
        self._evict = None if has_own_policy else EVICTIONS.get(self.settings.drop)
        self.counts_sending = self.settings.drop == "most-forwarded"

    def held(self) -> dict[int, Bundle]:
        return self.buffer.bundles

    def free_space(self) -> tuple[float, float]:
        return self.buffer.free_space()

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
        now, step, node = self.now, self.event_step, self.node
        fields = (now, step, self.tick, kind, node, peer, serial, hops, note, channel, until)
        self.events.append(new_tuple(Event, fields))

    def record_refusal(self, peer: int, serial: int, refusal: Refusal) -> None:
        if self.explains:
            self.record("refused", peer, serial, self.buffer.bundles[serial].hops, refusal)

    def explain(self, peer: int, held: Bundle) -> str:
        """Return the router's reason for relaying a bundle, if the log wants one."""
        is_wanted = self.explains and held.destination != peer
        return self.router.explain(peer, held) if is_wanted else ""

    def just_left(self, held: Bundle) -> tuple[int, ...]:
        """Return the nodes that a single copy must not return to until there is a new input."""
        return () if self.rejects_duplicates or held.arrived < self.last_input_time else held.left

    # Admission

    def refusal(self, bundle: Bundle, sender: int) -> Refusal | None:
        """Return why the node would not accept a bundle now, or None if it would.

        The sender is -1 for a message that the node creates.
        """
        buffer, serial, message = self.buffer, bundle.serial, bundle.message
        if self.summary_vector.messages and contains(self.summary_vector.messages, serial):
            return "duplicate"
        if buffer.reservations.expected and contains(buffer.reservations.expected, serial):
            return "expected"
        is_asked = self._asks_to_accept and sender >= 0
        if is_asked and not self.router.should_accept(sender, bundle, self.now):
            return "declined"
        if not buffer.is_bound or message.destination == self.node:
            return None
        if message.size > self.largest_storable():
            return "too-large" if message.size > buffer.room_when_empty() else "no-room"
        if self._choose:
            self._victims = victims(self._choose, bundle, buffer, self.order, self.now)
            return "no-room" if self._victims is None else None
        return None

    def largest_storable(self) -> float:
        """Return the largest size that there is room for, or that room would be made for."""
        drops = self._evict is not None or self._choose is not None
        return self.buffer.room_after_drops() if drops else self.buffer.room()

    def make_room(self, bundle: Bundle, *, at_once: bool) -> None:
        """Drop messages until the bundle that `refusal` has just let in fits.

        If the bundle comes `at_once`, in a transfer that takes no time, the dropped messages cannot
        be received again until time advances. Otherwise the instant might never end.
        """
        if self._evict is None and self._choose is None:
            return
        buffer, size = self.buffer, bundle.message.size
        is_delivery = bundle.message.destination == self.node
        if (is_delivery and not self.settings.room_for_deliveries) or size <= buffer.room():
            return
        if size > buffer.room_after_drops():
            return
        if self._choose and is_delivery:
            self._victims = victims(self._choose, bundle, buffer, self.order, self.now)
        dropped, chosen = [], iter(self._victims or ())
        while size > buffer.room():
            victim = self._evict(buffer, self.order, self.now) if self._evict else next(chosen)
            dropped.append(buffer.remove(victim.serial))
            if at_once and self.settings.retake:
                self.summary_vector.recently_dropped.append((self.now, victim.serial))
            else:
                self._forget(victim.serial)
            self.record("dropped", -1, victim.serial, victim.hops, "made room")
        self._tell_of_drops(dropped, "no-room")

    def keep(self, bundle: Bundle, sender: int) -> None:
        """Deliver a bundle, or store it in the room that was made for it."""
        message = bundle.message
        if message.destination == self.node:
            self.record("delivered", sender, bundle.serial, bundle.hops, message.payload or "")
            if message.payload is not None:
                self.payloads.append(bundle)
            if self.router.acknowledges:
                self.acknowledged.add(bundle.serial, message.expires)
        else:
            self.buffer.add(bundle)
            if self.buffer.planner:
                self.buffer.planner.take(bundle)
        if self.rejects_duplicates:
            self.summary_vector.add(bundle.serial, message.expires)
        if self.listener:
            self.listener.came(sender, bundle, self.now)
            self.delete_marked()

    def create(self, bundle: Bundle) -> None:
        message, copies = bundle.message, self.router.copies
        self.record("created", message.destination, bundle.serial, 0, message.id)
        bundle = bundle if copies == 1 else changed(bundle, copies, ())
        has_expired = message.expires <= self.now
        if not (has_expired or self.refusal(bundle, -1)):
            if message.destination != self.node:
                self.make_room(bundle, at_once=False)
            self.keep(bundle, -1)
            return
        if has_expired:
            self.record("expired", -1, bundle.serial)
        else:
            self.record("dropped", -1, bundle.serial, 0, "buffer full")
        if self.listener:
            self.router.on_created(bundle, self.now)
            self._tell_of_drops([bundle], "expired" if has_expired else "no-room")

    # Leaving the buffer

    def give_up(self, serial: int, *, delivered: bool) -> Bundle:
        deletes = self.settings.after_delivery == "delete" or self.router.acknowledges
        if delivered and deletes and self.router.revisits:
            self._forget(serial)
        return self.buffer.remove(serial)

    def expire(self, now: float) -> bool:
        """Remove the messages that are due by `now`, and tell whether there were any."""
        buffer, has_expired = self.buffer, False
        stamp = self.now, self.event_step, self.tick
        # Each goes at the time when it was due, so it makes no difference how late the node looks.
        while buffer.next_expiry <= now and buffer.next_expiry != inf:
            self.now, self.event_step, self.tick = buffer.next_expiry, -1, self.node
            if expired := buffer.remove_expired(self.now):
                has_expired = True
                for bundle in expired:
                    self.record("expired", -1, bundle.serial, bundle.hops)
                self._tell_of_drops(expired, "expired")
        self.now, self.event_step, self.tick = stamp
        return has_expired

    def delete_marked(self) -> None:
        """Carry out the router's calls of `context.delete`. No instant offer may be under way."""
        while self.to_delete:
            if bundle := self.buffer.bundles.get(serial := self.to_delete.pop(0)):
                self.buffer.remove(serial)
                self.record("dropped", -1, serial, bundle.hops, "its router deleted it")
                self.router.on_dropped(bundle, "deleted", self.now)

    def _tell_of_drops(self, bundles: list[Bundle], reason: DropReason) -> None:
        if self.listener:
            for bundle in bundles:
                self.router.on_dropped(bundle, reason, self.now)
            self.delete_marked()

    def learn_summary_vector(self, peer: int, summary_vector: MessageSet) -> None:
        """Act on what a new peer has had: purge what it has got, or let the router mark copies."""
        if self.settings.after_delivery == "delete":
            theirs = common(self.buffer.by_destination.get(peer, {}), summary_vector)
            purged = [self.give_up(serial, delivered=True) for serial in oldest_first(theirs)]
            self._note_purge(purged, peer)
        if self.router._watches_holders:
            for serial in oldest_first(common(self.buffer.held, summary_vector)):
                bundle = self.buffer.bundles[serial]
                if (state := self.router._state_beside_holder(peer, bundle)) != bundle.state:
                    self.buffer.replace(changed(bundle, bundle.copies, state))

    def learn_acknowledgements(self, acknowledged: list[SummaryBlock], peer: int) -> None:
        """Purge delivered messages. Under `retake` the node may take them again, as in the ONE."""
        known, retakes = self.acknowledged.messages, self.settings.retake
        has_news = retakes
        for block, bits, expires in acknowledged:
            if bits & known.get(block, 0) != bits:
                self.acknowledged.add_block(block, bits, expires)
                if not retakes:
                    self.summary_vector.add_block(block, bits, expires)
                has_news = True
        if has_news and (delivered := common(self.buffer.held, known)):
            purged = [self.buffer.remove(serial) for serial in oldest_first(delivered)]
            for bundle in purged:
                self._forget(bundle.serial)
            self._note_purge(purged, peer)

    def _note_purge(self, bundles: list[Bundle], peer: int) -> None:
        for bundle in bundles:
            self.record("purged", peer, bundle.serial, bundle.hops)
        self._tell_of_drops(bundles, "delivered")

    def wipe(self) -> None:
        for serial in sorted(self.buffer.bundles):
            self.record("dropped", -1, serial, self.buffer.remove(serial).hops, "memory lost")
        self.summary_vector, self.acknowledged, self.payloads = SummaryVector(), SummaryVector(), []
        self.unacknowledged.clear()
        self.to_delete.clear()

    def forget_past(self) -> None:
        """Forget expired messages, and those that were dropped in an earlier instant."""
        if self.summary_vector.next_expiry <= self.now:
            self.summary_vector.forget_expired(self.now)
            self.acknowledged.forget_expired(self.now)
        dropped = self.summary_vector.recently_dropped
        while dropped and dropped[0][0] < self.now:
            self._forget(dropped.pop(0)[1])

    def _forget(self, serial: int) -> None:
        if self.settings.retake:
            self.summary_vector.forget(serial)
