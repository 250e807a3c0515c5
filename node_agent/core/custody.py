"""How messages enter and leave a node: creation, acceptance, release, expiry and dropping."""

from dtn_wire.frames import SummaryBlock
from dtn_wire.values import Bundle, Event, EventKind
from node_agent.core.buffer import Buffer
from node_agent.core.message_set import SummaryVector, common, oldest_first
from node_agent.routers.base import Router


def remembers(router: Router) -> bool:
    return router.replicates or router.copies > 1 or not router.revisits


class Custody:
    """A node's buffer, what it knows of messages, and the events that tell of each change."""

    def __init__(self, router: Router, all_remember: bool) -> None:
        limits = router.context.limits
        self.node = router.node
        self.router = router
        self.remembers = all_remember or remembers(router)
        """Whether the node refuses a message that it has had before."""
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
        self._drop = limits.drop

    def record(
        self, kind: EventKind, peer: int = -1, serial: int = -1, hops: int = 0, note: str = ""
    ) -> None:
        self.events.append(
            Event(self.now, self.step, self.tick, kind, self.node, peer, serial, hops, note)
        )

    def expire(self, now: float) -> None:
        """Remove what is due by `now`. Each event bears the time at which its message was due."""
        node = self.node
        self.events += [
            Event(bundle.expires, -1, node, "expired", node, -1, bundle.serial, bundle.hops)
            for bundle in self.buffer.remove_expired(now)
        ]

    def take_events(self, settled_time: float) -> list[Event]:
        """Hand over the events so far, with the expiries due by a time that the run has passed."""
        if self.buffer.next_expiry <= settled_time:
            self.expire(settled_time)
        events, self.events = self.events, []
        return events

    def create(self, bundle: Bundle) -> None:
        self.record("created", bundle.destination, bundle.serial, note=bundle.id)
        if bundle.expires <= self.now:
            self.record("expired", serial=bundle.serial)
        elif not self.accept(bundle._replace(copies=self.router.copies), -1):
            self.record("dropped", serial=bundle.serial, note="buffer full")

    def accept(self, bundle: Bundle, sender: int) -> bool:
        """Deliver or store a bundle. Return False if there is no room for it."""
        if bundle.destination == self.node:
            self.record("delivered", sender, bundle.serial, bundle.hops, bundle.payload or "")
            if bundle.payload is not None:
                self.payloads.append(bundle)
            if self.router.acknowledges:
                self.acknowledged.add(bundle.serial, bundle.expires)
        elif bundle.size <= self.buffer.room() or self._make_room(bundle.size):
            self.buffer.add(bundle)
        else:
            return False
        if self.remembers:
            self.summary_vector.add(bundle.serial, bundle.expires)
        return True

    def release(self, serial: int, peer: int, why: str) -> Bundle:
        """Act on the peer's acknowledgement of a bundle, and return the bundle."""
        bundle = self.buffer.bundles[serial]
        delivered = bundle.destination == peer
        if delivered and self.router.acknowledges:
            self.acknowledged.add(serial, bundle.expires)
            keeps = False
        elif bundle.copies > 1 and not delivered:
            self.buffer.replace(bundle._replace(copies=bundle.copies - bundle.copies // 2))
            keeps = True
        else:
            keeps = self.router.replicates
        if not keeps:
            self.buffer.remove(serial)
        self.record("copied" if keeps else "forwarded", peer, serial, bundle.hops + 1, why)
        return bundle

    def learn_acknowledgements(self, acknowledged: list[SummaryBlock], peer: int) -> None:
        known, has_news = self.acknowledged.messages, False
        for block, bits, expires in acknowledged:
            if bits & known.get(block, 0) != bits:
                self.acknowledged.add_block(block, bits, expires)
                self.summary_vector.add_block(block, bits, expires)
                has_news = True
        for serial in oldest_first(common(self.buffer.held, known)) if has_news else ():
            self.record("purged", peer, serial, self.buffer.remove(serial).hops)

    def forget_expired(self) -> None:
        self.summary_vector.forget_expired(self.now)
        self.acknowledged.forget_expired(self.now)

    def largest_storable(self) -> float:
        """Return the largest size that there is room for, or that room would be made for."""
        return self.buffer.room() if self._drop == "refuse" else self.buffer.room_when_empty()

    def wipe(self, router: Router) -> None:
        for serial in sorted(self.buffer.bundles):
            self.record("dropped", -1, serial, self.buffer.remove(serial).hops, "memory lost")
        self.router, self.payloads = router, []
        self.summary_vector, self.acknowledged = SummaryVector(), SummaryVector()

    def _make_room(self, size: int) -> bool:
        buffer = self.buffer
        if size > self.largest_storable():
            return False
        while size > buffer.room():
            if self._drop == "oldest":
                victim = next(iter(buffer.droppable()))
            else:
                held = sorted(buffer.bundles.values())
                ordered = self.router.order(self.node, sorted(buffer.droppable()), held, self.now)
                victim = ordered[-1]
                if buffer.by_priority:
                    victim = min(reversed(ordered), key=lambda bundle: bundle.priority)
            buffer.remove(victim.serial)
            self.record("dropped", -1, victim.serial, victim.hops, "made room")
        return True
