"""The messages that a node holds."""

from collections.abc import Container, Iterable
from heapq import heappop, heappush
from math import inf

from dtn_wire.frames import MessageSet
from dtn_wire.values import Bundle, NodeSettings
from node_agent.core.message_set import add_to, contains, take_from, union, without
from node_agent.routers.planner import Planner

Change = Bundle | int
"""A bundle that was added or replaced, or the serial of one that was removed."""


class Reservations:
    """What the timed transfers under way have claimed. The `Transceiver` keeps it up to date."""

    def __init__(self) -> None:
        self.expected: MessageSet = {}
        """The messages that are on their way to this node."""
        self.count = self.bytes = 0
        """The room that is reserved for them."""
        self.pinned: dict[int, list[object]] = {}
        """By serial, the transfers that each held copy is in. Such a copy is never dropped."""
        self.pinned_bytes = 0
        self.on_the_way: dict[int, MessageSet] = {}
        """By peer, the messages that this node is sending to it."""
        self.locked: MessageSet = {}
        """The single copies among those, which go to nobody else."""


class Buffer:
    """Bundles in order of arrival, indexed by serial, by destination and by expiry."""

    def __init__(self, settings: NodeSettings) -> None:
        self.bundles: dict[int, Bundle] = {}
        self.by_destination: dict[int, MessageSet] = {}
        self.held: MessageSet = {}
        self.spare: MessageSet = {}
        """The bundles that can still be split into copies."""
        self.by_priority: dict[int, MessageSet] = {}
        """The bundles of each priority but the usual one, 0."""
        self.declined: dict[int, MessageSet] = {}
        """By peer, the bundles that a router with `_judges_each_bundle` has declined to offer."""
        self.times_sent: dict[int, int] = {}
        """By serial, how many peers have got a held bundle from here, where `drop` needs that."""
        self.bytes = 0
        self.smallest = inf
        """No bundle is smaller than this."""
        self.reservations = Reservations()
        self.room_changes = 0
        """Counts removals and ends of transfers: all that could turn a refusal into acceptance."""
        self.planner: Planner | None = None
        """The router, if it queues messages for a contact plan. It hears of each removal."""
        self.next_expiry = inf
        self.changes: list[Change] | None = None
        """Set this to a list to have each change appended."""
        self._max_count = inf if settings.buffer is None else settings.buffer
        self._max_bytes = inf if settings.buffer_bytes is None else settings.buffer_bytes
        self.is_bound = self._max_count != inf or self._max_bytes != inf
        self._expiries: list[tuple[float, int]] = []

    def room(self) -> float:
        """Return the largest size that fits now, or -1 if none does."""
        if len(self.bundles) + self.reservations.count >= self._max_count:
            return -1
        return self._max_bytes - self.bytes - self.reservations.bytes

    def free_space(self) -> tuple[float, float]:
        """Return how many more messages fit, and how many more bytes."""
        claimed = self.reservations
        slots = self._max_count - len(self.bundles) - claimed.count
        return slots if slots == inf else int(slots), self._max_bytes - self.bytes - claimed.bytes

    def room_after_drops(self) -> float:
        """Return what `room` would be without all the droppable bundles."""
        claimed = self.reservations
        if len(claimed.pinned) + claimed.count >= self._max_count:
            return -1
        return self._max_bytes - claimed.pinned_bytes - claimed.bytes

    def room_when_empty(self) -> float:
        return self._max_bytes if self._max_count else -1

    def levels(self) -> list[tuple[int, MessageSet]]:
        """Return the messages of each priority, the highest first."""
        if not self.by_priority:
            return [(0, self.held)]
        usual = without(self.held, union(self.by_priority.values()))
        return sorted((self.by_priority | {0: usual}).items(), reverse=True)

    def droppable(self) -> Iterable[Bundle]:
        """Return, in order of arrival, the bundles that may be dropped to make room."""
        pinned = self.reservations.pinned
        return _unpinned(self.bundles, pinned) if pinned else self.bundles.values()

    def add(self, bundle: Bundle) -> None:
        serial, message = bundle.serial, bundle.message
        size, expires = message.size, message.expires
        self.bundles[serial] = bundle
        add_to(self.by_destination.setdefault(message.destination, {}), serial)
        add_to(self.held, serial)
        if bundle.copies > 1:
            add_to(self.spare, serial)
        if message.priority:
            add_to(self.by_priority.setdefault(message.priority, {}), serial)
        self.bytes += size
        if size < self.smallest:
            self.smallest = size
        if expires != inf:
            heappush(self._expiries, (expires, serial))
            self.next_expiry = self._expiries[0][0]
        if self.changes is not None:
            self.changes.append(bundle)

    def replace(self, bundle: Bundle) -> None:
        """Give a held bundle another number of copies, or another state."""
        if self.bundles[bundle.serial].copies > 1:
            take_from(self.spare, bundle.serial)
        self.bundles[bundle.serial] = bundle
        self._forget_declined(bundle.serial)
        if bundle.copies > 1:
            add_to(self.spare, bundle.serial)
        if self.changes is not None:
            self.changes.append(bundle)

    def remove(self, serial: int) -> Bundle:
        bundle = self.bundles.pop(serial)
        message = bundle.message
        group = self.by_destination[message.destination]
        take_from(group, serial)
        if not group:
            del self.by_destination[message.destination]
        take_from(self.held, serial)
        self._forget_declined(serial)
        if bundle.copies > 1:
            take_from(self.spare, serial)
        if message.priority:
            take_from(self.by_priority[message.priority], serial)
            if not self.by_priority[message.priority]:
                del self.by_priority[message.priority]
        self.bytes -= message.size
        if self.reservations.pinned.pop(serial, None):
            self.reservations.pinned_bytes -= message.size
        if self.times_sent:
            self.times_sent.pop(serial, None)
        self.room_changes += 1
        if self.planner:
            self.planner.forget(bundle)
        if self.changes is not None:
            self.changes.append(serial)
        return bundle

    def _forget_declined(self, serial: int) -> None:
        for messages in self.declined.values():
            if contains(messages, serial):
                take_from(messages, serial)

    def remove_expired(self, now: float) -> list[Bundle]:
        expired = []
        while self._expiries and self._expiries[0][0] <= now:
            _, serial = heappop(self._expiries)
            if serial in self.bundles:
                expired.append(self.remove(serial))
        self.next_expiry = self._expiries[0][0] if self._expiries else inf
        return expired


def _unpinned(bundles: dict[int, Bundle], pinned: Container[int]) -> Iterable[Bundle]:
    return (bundle for serial, bundle in bundles.items() if serial not in pinned)
