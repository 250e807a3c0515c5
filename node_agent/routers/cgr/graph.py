"""The search for a message's best route through a contact plan."""

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from dtn_wire.timing import after, fitted
from dtn_wire.values import Channel

Ready = Callable[[Channel], tuple[float, float]]
"""For a first hop: when the message could start on it, and how many bytes it has left."""


class Route(NamedTuple):
    arrival: float
    hops: tuple[int, ...]
    """Numbers of contacts."""


class Query(NamedTuple):
    source: int
    destination: int
    size: int
    now: float
    before: float = math.inf
    """A route must arrive before this time."""
    avoid: Iterable[int] = ()
    """Nodes."""
    booked: Sequence[Mapping[int, int]] = ()
    """By contact, bytes that come before this message's; several tables add up."""
    ready: Ready | None = None


class _Direction(NamedTuple):
    contacts: list[Channel]
    """In order of start."""
    reach: list[float]
    """For each, the latest `until` so far."""


class ContactGraph:
    """Never changes, so that nodes can share it. A contact's number is its place in `contacts`."""

    def __init__(self, contacts: Iterable[Channel], base: "ContactGraph | None" = None) -> None:
        self.contacts: list[Channel] = list(base.contacts) if base else []
        self.volumes: list[float] = list(base.volumes) if base else []
        self._from: dict[int, dict[int, _Direction]] = dict(base._from) if base else {}
        added: dict[tuple[int, int], list[Channel]] = {}
        for contact in contacts:
            numbered = Channel(len(self.contacts), *contact[1:])
            self.contacts.append(numbered)
            self.volumes.append(_volume(contact))
            added.setdefault((contact.sender, contact.receiver), []).append(numbered)
        for sender in {sender for sender, _ in added}:
            self._from[sender] = dict(self._from.get(sender, {}))
        for (sender, receiver), listed in added.items():
            if earlier := self._from[sender].get(receiver):
                listed += earlier.contacts
            listed.sort(key=lambda contact: contact.start)
            reach = list(accumulate((contact.until for contact in listed), max))
            self._from[sender][receiver] = _Direction(listed, reach)

    def around(self, node: int, now: float) -> Iterator[Channel]:
        """Yield a node's contacts that are under way, and its next one to each neighbour."""
        for contacts, reach in self._from.get(node, {}).values():
            for at in range(bisect_right(reach, now), len(contacts)):
                if contacts[at].until > now:
                    yield contacts[at]
                if contacts[at].start > now:
                    break

    def next_change(self, now: float) -> float:
        """Return when a contact next starts or ends, anywhere."""
        contacts = (contact for node in self._from for contact in self.around(node, now))
        return min((c.start if c.start > now else c.until for c in contacts), default=math.inf)

    def best(self, query: Query) -> Route | None:
        """Return the route with the earliest arrival, then the fewest hops, then the latest end."""
        route = self.earliest(query)
        while route and (end := min(self.contacts[hop].end for hop in route.hops)) != math.inf:
            as_good = query._replace(before=math.nextafter(route.arrival, math.inf))
            if not (longer := self.earliest(as_good, len(route.hops), end)):
                break
            route = longer
        return route

    def earliest(
        self, query: Query, most_hops: float = math.inf, end_after: float = -math.inf
    ) -> Route | None:
        """Dijkstra's search, in which a node counts again if it is reached later in fewer hops."""
        source, destination, size, now, before, avoid, booked, ready = query
        volumes, fewest = self.volumes, dict.fromkeys(avoid, -1)
        heap: list[tuple[float, int, int, tuple[int, ...]]] = [(now, 0, source, ())]
        while heap:
            time, count, node, hops = heapq.heappop(heap)
            if node == destination:
                return Route(time, hops)
            if count >= most_hops or (node in fewest and fewest[node] <= count):
                continue
            fewest[node] = count
            count += 1
            for peer, (contacts, reach) in self._from.get(node, {}).items():
                if peer in fewest and fewest[peer] <= count:
                    continue
                soonest, chosen = before, -1
                for at in range(bisect_right(reach, time), len(contacts)):
                    number, _, _, start, end, until, rate, delay, _, _ = contact = contacts[at]
                    if start >= soonest:
                        break
                    if end <= end_after or until <= time:
                        continue
                    left = volumes[number]
                    if ready and not hops and left >= 0:
                        start, left = ready(contact)
                    elif left != math.inf:
                        for table in booked:
                            left -= table.get(number, 0)
                    if start < time:
                        start = time
                    if left < size or start >= until:
                        continue
                    sent = after(start, size / rate)
                    if sent > end and (sent := fitted(sent, end)) > end:
                        continue
                    if (arrival := after(sent, delay)) < soonest:
                        soonest, chosen = arrival, number
                if chosen >= 0:
                    heapq.heappush(heap, (soonest, count, peer, (*hops, chosen)))
                    if peer == destination:
                        before = math.nextafter(soonest, math.inf)
        return None


def _volume(contact: Channel) -> float:
    if contact.loss >= 1:
        return -1
    if contact.rate == math.inf:
        return contact.capacity
    # Whether a message fits in time is for `fitted` to say, so this must not be too small.
    seconds = contact.end - contact.start + 1e-9 + 4 * math.ulp(contact.end)
    return min(contact.capacity, contact.rate * seconds)
