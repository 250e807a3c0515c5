"""The messages that a node holds."""

import heapq
import math

from dtn_wire.model import Bundle, Limits


class Buffer:
    """Bundles in order of arrival, indexed by serial, by destination and by expiry."""

    def __init__(self, limits: Limits, *, keep_set: bool) -> None:
        self.bundles: dict[int, Bundle] = {}
        self.by_destination: dict[int, dict[int, Bundle]] = {}
        self.bytes = 0
        self.held = 0
        """A bit for each serial held, if `keep_set`."""
        self.removals = 0
        self.next_expiry = math.inf
        self._keep_set = keep_set
        self._max_count = math.inf if limits.buffer is None else limits.buffer
        self._max_bytes = math.inf if limits.buffer_bytes is None else limits.buffer_bytes
        self._expiries: list[tuple[float, int]] = []

    def has_room(self, size: int) -> bool:
        return len(self.bundles) < self._max_count and self.bytes + size <= self._max_bytes

    def could_hold(self, size: int) -> bool:
        """Tell whether a message would fit if the buffer were empty."""
        return self._max_count > 0 and size <= self._max_bytes

    def add(self, bundle: Bundle) -> None:
        serial = bundle.serial
        self.bundles[serial] = bundle
        self.by_destination.setdefault(bundle.destination, {})[serial] = bundle
        self.bytes += bundle.size
        if self._keep_set:
            self.held |= 1 << serial
        if bundle.expires != math.inf:
            heapq.heappush(self._expiries, (bundle.expires, serial))
            self.next_expiry = self._expiries[0][0]

    def replace(self, bundle: Bundle) -> None:
        """Put a changed bundle in the place of the one with its serial."""
        self.bundles[bundle.serial] = bundle
        self.by_destination[bundle.destination][bundle.serial] = bundle

    def remove(self, serial: int) -> Bundle:
        bundle = self.bundles.pop(serial)
        group = self.by_destination[bundle.destination]
        del group[serial]
        if not group:
            del self.by_destination[bundle.destination]
        self.bytes -= bundle.size
        self.removals += 1
        if self._keep_set:
            self.held ^= 1 << serial
        return bundle

    def remove_expired(self, now: float) -> list[Bundle]:
        expired = []
        while self._expiries and self._expiries[0][0] <= now:
            _, serial = heapq.heappop(self._expiries)
            if serial in self.bundles:
                expired.append(self.remove(serial))
        self.next_expiry = self._expiries[0][0] if self._expiries else math.inf
        return expired

    def among(self, serials: int) -> list[Bundle]:
        """Return the bundles held whose bits are set, oldest first."""
        digits = bin(serials & self.held)[:1:-1]
        found = []
        serial = digits.find("1")
        while serial >= 0:
            found.append(self.bundles[serial])
            serial = digits.find("1", serial + 1)
        return found
