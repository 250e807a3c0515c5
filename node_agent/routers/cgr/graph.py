"""The search for a message's best route through a contact plan."""

import heapq
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from math import inf, nextafter, ulp
from typing import NamedTuple

from dtn_wire.timing import after, fitted
from dtn_wire.values import Channel
from node_agent.routers.cgr.full_contacts import FullContacts

_SEARCHES_KEPT = 1000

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
    before: float = inf
    """A route must arrive before this time."""
    avoid: Iterable[int] = ()
    """Nodes."""
    booked: Sequence[Mapping[int, int]] = ()
    """By contact, bytes that come before this message's; several tables add up."""
    ready: Ready | None = None
    full: FullContacts | None = None
    """What earlier searches with the same `booked` and `ready` have found."""


class _Direction(NamedTuple):
    contacts: list[Channel]
    """In order of start."""
    reach: list[float]
    """For each, the latest `until` so far."""


@dataclass
class _Standing:
    """A way over links that never close, which no other contacts could beat at any time.

    It spares most of the search in a space network, where messages end on the ground's links.
    """

    since: float
    hops: tuple[int, ...]
    nodes: frozenset[int]
    waits: tuple[float, ...]
    """The sending time and the delay of each hop in turn."""

    def taken(self, time: float, avoid: Iterable[int]) -> Route | None:
        if time < self.since or not self.nodes.isdisjoint(avoid):
            return None
        for wait in self.waits:
            time = after(time, wait)
        return Route(time, self.hops)


class ContactGraph:
    """Never changes, so that nodes can share it. A contact's number is its place in `contacts`."""

    def __init__(
        self,
        contacts: Iterable[Channel],
        base: "ContactGraph | None" = None,
        outdated: Iterable[tuple[int, int]] = (),
    ) -> None:
        """Add contacts to those of `base`, less all that it has for the outdated pairs."""
        self.contacts: list[Channel] = list(base.contacts) if base else []
        self.volumes: list[float] = list(base.volumes) if base else []
        self._from: dict[int, dict[int, _Direction]] = dict(base._from) if base else {}
        self._kinds: dict[int, dict[tuple[int, float, float], Channel]] = {}
        """By receiver; then by sender, rate and delay, one contact, which stands if any does."""
        self._standing = lru_cache(_SEARCHES_KEPT)(self._find_standing)
        for a, b in outdated:
            self._withdraw(a, b)
            self._withdraw(b, a)
        added: dict[tuple[int, int], list[Channel]] = {}
        for contact in contacts:
            numbered = Channel(len(self.contacts), *contact[1:])
            self.contacts.append(numbered)
            self.volumes.append(_volume(contact))
            added.setdefault((contact.sender, contact.receiver), []).append(numbered)
        self._has_standing = any(map(_stands, self.contacts))
        for sender in {sender for sender, _ in added}:
            self._from[sender] = dict(self._from.get(sender, {}))
        for (sender, receiver), listed in added.items():
            if earlier := self._from[sender].get(receiver):
                listed += earlier.contacts
            listed.sort(key=lambda contact: contact.start)
            reach = list(accumulate((contact.until for contact in listed), max))
            self._from[sender][receiver] = _Direction(listed, reach)
        self._onward = {
            node: {peer: to for peer, to in directions.items() if self._leads_on(peer, node)}
            for node, directions in self._from.items()
        }
        """Like `_from`, but without the dead ends, such as the leaves of a star."""

    def _withdraw(self, sender: int, receiver: int) -> None:
        """The contacts of that direction keep their numbers, but are over and carry nothing."""
        directions = self._from[sender] = dict(self._from.get(sender, {}))
        for contact in directions.pop(receiver).contacts if receiver in directions else ():
            self.contacts[contact.number] = contact._replace(end=-inf, until=-inf)
            self.volumes[contact.number] = -1

    def _leads_on(self, peer: int, came_from: int) -> bool:
        directions = self._from.get(peer, {})
        return len(directions) > (came_from in directions)

    def _directions(self, node: int, destination: int) -> Iterable[tuple[int, _Direction]]:
        """Return the node's directions that may be part of a route to the destination."""
        onward = self._onward.get(node, {})
        if destination in onward or destination not in self._from.get(node, ()):
            return onward.items()
        return [(destination, self._from[node][destination]), *onward.items()]

    def _find_standing(self, destination: int, size: int) -> dict[int, _Standing]:
        """Search backwards as if all contacts were always up, and keep the ways that truly are."""
        for contact in self.contacts if not self._kinds else ():
            kinds = self._kinds.setdefault(contact.receiver, {})
            kind = contact.sender, contact.rate, contact.delay
            if kind not in kinds or (_stands(contact) and not _stands(kinds[kind])):
                kinds[kind] = contact
        found, done = {}, set()
        heap: list[tuple[float, int, bool, int, tuple[int, ...]]] = [(0, 0, False, destination, ())]
        while heap:
            seconds, count, may_close, node, hops = heapq.heappop(heap)
            if node in done:
                continue
            done.add(node)
            if hops and not may_close:
                way = [self.contacts[hop] for hop in hops]
                waits = tuple(wait for c in way for wait in (size / c.rate, c.delay))
                nodes = frozenset(c.receiver for c in way)
                found[node] = _Standing(max(c.start for c in way), hops, nodes, waits)
            for c in self._kinds.get(node, {}).values():
                longer, closes = after(after(seconds, size / c.rate), c.delay), not _stands(c)
                entry = (longer, count + 1, may_close or closes, c.sender, (c.number, *hops))
                heapq.heappush(heap, entry)
        return found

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
        return min((c.start if c.start > now else c.until for c in contacts), default=inf)

    def standing_route(
        self, source: int, destination: int, size: int, now: float, avoid: Iterable[int]
    ) -> Route | None:
        """Return what `best` would if nothing were queued, where that needs no search."""
        way = self._standing(destination, size).get(source) if self._has_standing else None
        return way.taken(now, avoid) if way else None

    def still_holds(self, route: Route, query: Query) -> bool:
        """Tell whether a route takes this message too, and arrives at the same time."""
        time, size = query.now, query.size
        for place, number in enumerate(route.hops):
            contact = self.contacts[number]
            start, left = contact.start, self.volumes[number]
            if query.ready and not place:
                start, left = query.ready(contact)
            elif left != inf:
                left -= sum([table.get(number, 0) for table in query.booked])
            start = max(start, time)
            sent = after(start, size / contact.rate)
            if left < size or start >= contact.until or sent > contact.end:
                return False
            time = after(sent, contact.delay)
        return time == route.arrival < query.before

    def best(self, query: Query) -> Route | None:
        """Return the route with the earliest arrival, then the fewest hops, then the latest end."""
        route = self.earliest(query)
        while route and (end := min([self.contacts[hop].end for hop in route.hops])) != inf:
            as_good = Query(*query[:4], nextafter(route.arrival, inf), *query[5:])
            if not (longer := self.earliest(as_good, len(route.hops), end)):
                break
            route = longer
        return route

    def earliest(
        self, query: Query, most_hops: float = inf, end_after: float = -inf
    ) -> Route | None:
        """Dijkstra's search, in which a node counts again if it is reached later in fewer hops."""
        source, destination, size, now, before, avoid, booked, ready, full = query
        volumes, fewest = self.volumes, dict.fromkeys(avoid, -1)
        standing = self._standing(destination, size) if self._has_standing else {}
        behind = (source, *avoid)
        heap: list[tuple[float, int, int, tuple[int, ...]]] = [(now, 0, source, ())]
        while heap:
            time, count, node, hops = heapq.heappop(heap)
            if node == destination:
                return Route(time, hops)
            if count >= most_hops or (node in fewest and fewest[node] <= count):
                continue
            fewest[node] = count
            way = standing.get(node) if hops else None
            if way and count + len(way.hops) <= most_hops and (rest := way.taken(time, behind)):
                if rest.arrival < before:
                    before = nextafter(rest.arrival, inf)
                    entry = (rest.arrival, count + len(way.hops), destination, hops + way.hops)
                    heapq.heappush(heap, entry)
                continue
            count += 1
            for peer, (contacts, reach) in self._directions(node, destination):
                if peer in fewest and fewest[peer] <= count:
                    continue
                soonest, chosen = before, -1
                at, length = bisect_right(reach, max(time, end_after)), len(contacts)
                while at < length:
                    number, _, _, start, end, until, rate, delay, _, _ = contact = contacts[at]
                    at += 1
                    if start >= soonest:
                        break
                    if end <= end_after or until <= time or start + delay > soonest + 1e-6:
                        continue
                    left, is_to_come = volumes[number], start > time
                    if ready and not hops and left >= 0:
                        start, left = ready(contact)
                    elif left != inf:
                        for table in booked:
                            left -= table.get(number, 0)
                    if start < time:
                        start = time
                    if left >= size and start < until:
                        sent = after(start, size / rate)
                        if sent <= end or (sent := fitted(sent, end)) <= end:
                            if (arrival := after(sent, delay)) < soonest:
                                soonest, chosen = arrival, number
                            continue
                    if full and is_to_come:
                        left = _most_bytes(contact, start, left)
                        at = full.skip((node, peer), length, at - 1, number, left, size)
                if chosen >= 0:
                    heapq.heappush(heap, (soonest, count, peer, (*hops, chosen)))
                    if peer == destination:
                        before = nextafter(soonest, inf)
        return None


def _stands(contact: Channel) -> bool:
    return contact.end == contact.capacity == inf and contact.loss < 1


def _most_bytes(contact: Channel, start: float, left: float) -> float:
    """Return a size above which no message fits a contact from a time on, however it is rounded."""
    if start >= contact.until:
        return -1
    return min(left, contact.rate * (contact.end - start + 1e-8 + 16 * ulp(contact.end)))


def _volume(contact: Channel) -> float:
    if contact.loss >= 1:
        return -1
    if contact.rate == inf:
        return contact.capacity
    # Whether a message fits in time is for `fitted` to say, so this must not be too small.
    seconds = contact.end - contact.start + 1e-9 + 4 * ulp(contact.end)
    return min(contact.capacity, contact.rate * seconds)
