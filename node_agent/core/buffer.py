"""The messages that a node holds."""

from collections.abc import Iterable
from heapq import heappop, heappush
from math import inf

from dtn_wire.frames import MessageSet
from dtn_wire.values import Bundle, Limits
from node_agent.core.message_set import add_to, contains, take_from, union, without

Change = Bundle | int
"""A bundle that was added or replaced, or the serial of one that was removed."""


class Buffer:
    """Bundles in order of arrival, indexed by serial, by destination and by expiry."""

    def __init__(self, limits: Limits) -> None:
        self.bundles: dict[int, Bundle] = {}
        self.by_destination: dict[int, MessageSet] = {}
        self.held: MessageSet = {}
        self.spare: MessageSet = {}
        """The bundles that can still be split into copies."""
        self.by_priority: dict[int, MessageSet] = {}
        """Without the usual priority, 0."""
        self.declined: dict[int, MessageSet] = {}
        """By peer, the bundles that a router with `_judges_each_bundle` has declined to offer."""
        self.bytes = 0
        self.smallest = inf
        """No bundle is smaller than this."""
        self.removals = 0
        self.next_expiry = inf
        self.changes: list[Change] | None = None
        """Set this to a list to have each change appended."""
        self._max_count = inf if limits.buffer is None else limits.buffer
        self._max_bytes = inf if limits.buffer_bytes is None else limits.buffer_bytes
        self._expiries: list[tuple[float, int]] = []

    def room(self) -> float:
        """Return the largest size that fits now, or -1 if none does."""
        return self._max_bytes - self.bytes if len(self.bundles) < self._max_count else -1

    def room_when_empty(self) -> float:
        return self._max_bytes if self._max_count else -1

    def levels(self) -> list[tuple[int, MessageSet]]:
        """Return the messages of each priority, the highest first."""
        if not self.by_priority:
            return [(0, self.held)]
        usual = without(self.held, union(self.by_priority.values()))
        return sorted((self.by_priority | {0: usual}).items(), reverse=True)

    def droppable(self) -> Iterable[Bundle]:
        """Return, in order of arrival, the bundles that may give way to another."""
        return self.bundles.values()

    def longest_held(self) -> Bundle:
        """Return the first of those."""
        return next(iter(self.bundles.values()))

    def add(self, bundle: Bundle) -> None:
        serial, size, expires = bundle.serial, bundle.size, bundle.expires
        self.bundles[serial] = bundle
        add_to(self.by_destination.setdefault(bundle.destination, {}), serial)
        add_to(self.held, serial)
        if bundle.copies > 1:
            add_to(self.spare, serial)
        if bundle.priority:
            add_to(self.by_priority.setdefault(bundle.priority, {}), serial)
        self.bytes += size
        if size < self.smallest:
            self.smallest = size
        if expires != inf:
            heappush(self._expiries, (expires, serial))
            self.next_expiry = self._expiries[0][0]
        if self.changes is not None:
            self.changes.append(bundle)

    def replace(self, bundle: Bundle) -> None:
        """Put a bundle with another number of copies in the place of the one with its serial."""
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
        group = self.by_destination[bundle.destination]
        take_from(group, serial)
        if not group:
            del self.by_destination[bundle.destination]
        take_from(self.held, serial)
        self._forget_declined(serial)
        if bundle.copies > 1:
            take_from(self.spare, serial)
        if bundle.priority:
            take_from(self.by_priority[bundle.priority], serial)
            if not self.by_priority[bundle.priority]:
                del self.by_priority[bundle.priority]
        self.bytes -= bundle.size
        self.removals += 1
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
