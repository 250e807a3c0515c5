"""Contact graph routing (CCSDS 734.3, Schedule-Aware Bundle Routing), with one copy.

Each message gets a route when it comes into the buffer, and waits in the queue of the route's first
contact. The next node routes it afresh. A node knows the plan, its own links, and what it has
booked itself; so a contact that fails is known only to its sender.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from dtn_wire.timing import fitted
from dtn_wire.values import Bundle, Channel
from dtn_wire.words import some_of
from node_agent.routers.base import Router
from node_agent.routers.cgr.full_contacts import FullContacts
from node_agent.routers.cgr.graph import ContactGraph, Query, Route
from node_agent.routers.context import Context
from node_agent.routers.planner import Outlet, Outlets, Planner

_graph_of_plan: tuple[object, ContactGraph] | None = None


def _shared_graph(plan: list[Channel]) -> ContactGraph:
    global _graph_of_plan
    if _graph_of_plan is None or _graph_of_plan[0] is not plan:
        _graph_of_plan = plan, ContactGraph(plan)
    return _graph_of_plan[1]


class _Booking(NamedTuple):
    bundle: Bundle
    route: Route
    avoid: tuple[int, ...]


class Cgr(Planner):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.next_review = math.inf
        self._revisions: list[tuple[Sequence[Channel], Sequence[tuple[int, int]]]] = []
        self._graph: ContactGraph | None = None
        self._unrouted: dict[int, tuple[Bundle, tuple[int, ...]]] = {}
        """By serial, as are the next three; with the nodes to avoid."""
        self._routeless: dict[int, Bundle] = {}
        self._queued: dict[int, _Booking] = {}
        self._sent: dict[int, _Booking] = {}
        self._queues: dict[int, list[tuple[int, int]]] = {}
        """By contact, a heap of minus the priority and the serial. Some may have left `_queued`."""
        self._queue_ends: list[tuple[float, int]] = []
        """A heap of the contacts that have had a queue, each with the time at which it closes."""
        self._passed_over: list[tuple[int, tuple[int, int]]] = []
        self._backlog: dict[int, dict[int, int]] = {}
        """By priority and then contact, the bytes in its queue."""
        self._booked: dict[int, dict[int, int]] = {}
        """Likewise, the bytes booked on later hops. They stay booked once they are sent."""
        self._full: dict[int, FullContacts] = {}
        """By priority. It only saves time."""
        self._has_freed = False
        self._last: tuple[object, Route] | None = None
        """The latest search, which the next message of a flow often repeats."""
        self._retry_at = math.inf
        self._check_at = -math.inf
        """Until then, the next three hold."""
        self._live: dict[int, Outlet] = {}
        """By planned contact under way."""
        self._failed: dict[int, None] = {}
        self._unplanned: list[Outlet] = []
        """The channels that are up but not in the plan."""

    def __getstate__(self) -> dict[str, Any]:
        """The graph follows from the plan, and the channels are the node's: see `resume`."""
        return vars(self) | {"_graph": None, "_full": {}}

    def resume(self, outlets: Outlets) -> None:
        def nodes_own(outlet: Outlet) -> Outlet:
            return outlets.get(outlet.peer, {}).get(outlet.number, outlet)

        self._live = {contact: nodes_own(outlet) for contact, outlet in self._live.items()}
        self._unplanned = list(map(nodes_own, self._unplanned))

    @property
    def graph(self) -> ContactGraph:
        if self._graph is None:
            self._graph = _shared_graph(self.context.contact_plan or [])
            for contacts, outdated in self._revisions:
                self._graph = ContactGraph(contacts, self._graph, outdated)
        return self._graph

    def reborn(self) -> Router:
        """The plan is part of a node's setup, and so outlasts its memory."""
        new = type(self)(self.context)
        new._revisions, new._graph = self._revisions, self._graph
        return new

    def take(self, bundle: Bundle) -> None:
        self._unrouted[bundle.serial] = bundle, bundle.left

    def forget(self, bundle: Bundle) -> None:
        if not self._sent.pop(bundle.serial, None):
            self._withdraw(bundle.serial)

    def note_sending(self, bundle: Bundle, outlet: Outlet) -> None:
        booking = self._queued.get(bundle.serial)
        if booking and self._live.get(first := booking.route.hops[0]) is outlet:
            self._sent[bundle.serial] = self._dequeue(bundle.serial)
            heapq.heappop(self._queues[first])
        else:
            self._withdraw(bundle.serial)

    def take_back(self, bundle: Bundle, *, was_aborted: bool) -> None:
        booking = self._sent.pop(bundle.serial, None)
        if booking and not was_aborted:
            self._enqueue(booking)
            if booking.route.hops[0] not in self._live:
                self._check_at = -math.inf
            return
        if booking:
            self._book(booking, -1)
        self._unrouted[bundle.serial] = bundle, ()

    def route_round(self, serial: int, peer: int, now: float) -> None:
        self._route_again([serial], (*self._queued[serial].avoid, peer))
        self.route_waiting(now)

    def note_links_changed(self) -> None:
        self._check_at = -math.inf

    def revise_plan(self, contacts: Sequence[Channel], outdated: Sequence[tuple[int, int]]) -> None:
        self._graph = ContactGraph(contacts, self.graph, outdated)
        self._revisions, self._full = [*self._revisions, (contacts, outdated)], {}
        self._check_at = -math.inf
        self._route_again([*self._queued, *self._routeless])
        if outdated:
            # If a message that is on the way comes back, its contact may be gone by then.
            self._queues, self._queue_ends, self._last = {}, [], None

    def wants_turn(self, now: float) -> bool:
        if self._unrouted or self._passed_over or now >= self._check_at:
            return True
        return bool((self._queued or self._routeless) and self.wanted_channels(now))

    def review(self, now: float, outlets: Outlets) -> None:
        while self._passed_over:
            contact, entry = self._passed_over.pop()
            heapq.heappush(self._queue_for(contact), entry)
        if now >= self._check_at:
            self._check_contacts(now, outlets)
        if now >= self._retry_at:
            self._retry_at = math.inf
            self._route_again(list(self._routeless))
        if not self.route_waiting(now):
            self._set_review()

    def route_waiting(self, now: float) -> bool:
        if not self._unrouted:
            return False
        waiting, self._unrouted = list(self._unrouted.values()), {}
        if len(waiting) > 1:
            waiting.sort(key=lambda entry: (-entry[0].priority, entry[0].serial))
        for bundle, avoid in waiting:
            self._route(bundle, avoid, now)
        self._set_review()
        return True

    def wanted_channels(self, now: float) -> Sequence[tuple[Outlet, int | None]]:
        if not (self._queued or self._routeless):
            return ()
        queues, live = self._queues, self._live
        wanted: list[tuple[Outlet, int | None]] = [
            (live[contact], contact)
            for contact in (queues if len(queues) < len(live) else live)
            if queues.get(contact) and contact in live and live[contact].free_at <= now
        ]
        wanted += [(outlet, None) for outlet in self._unplanned if outlet.free_at <= now]
        if len(wanted) > 1:
            wanted.sort(key=lambda entry: (entry[0].peer, entry[0].number))
        return wanted

    def first_for(
        self, outlet: Outlet, contact: int, now: float, is_welcome: Callable[[Bundle], bool] | None
    ) -> Bundle | None:
        queue, end = self._queues[contact], self.graph.contacts[contact].end
        while queue:
            booking = self._queued.get(queue[0][1])
            if not booking or booking.route.hops[0] != contact:
                heapq.heappop(queue)
                continue
            bundle = booking.bundle
            if not _fits(bundle, outlet, now, end):
                self._route_again([bundle.serial], booking.avoid)
            elif is_welcome is None or is_welcome(bundle):
                return bundle
            else:
                self._passed_over.append((contact, heapq.heappop(queue)))
        return None

    def planned_end(self, bundle: Bundle) -> float:
        booking = self._queued.get(bundle.serial)
        return self.graph.contacts[booking.route.hops[0]].end if booking else -math.inf

    def left_by(self, bundle: Bundle) -> tuple[int, ...]:
        booking = self._queued.get(bundle.serial)
        return booking.avoid if booking else ()

    def _route(self, bundle: Bundle, avoid: tuple[int, ...], now: float) -> None:
        message = bundle.message
        route = self.graph.standing_route(self.node, message.destination, message.size, now, avoid)
        if route and route.arrival < message.expires and self._is_idle(route.hops[0], now):
            # Its contacts have no end, and so no volume to book.
            self._enqueue(_Booking(bundle, route, avoid))
            return
        backlogs = [table for level, table in self._backlog.items() if level >= message.priority]

        def ready(contact: Channel) -> tuple[float, float]:
            start, left, rate = max(now, contact.start), contact.capacity, contact.rate
            if contact.number in self._failed:
                return start, -1
            backlog = 0
            for table in backlogs:
                backlog += table.get(contact.number, 0)
            if outlet := self._live.get(contact.number):
                start, left = max(start, outlet.free_at), outlet.capacity
                # The channel may be slower than planned, and `first_for` goes by the channel.
                if outlet.free_at <= now and not _fits(bundle, outlet, now, contact.end):
                    return start, -1
            return start + backlog / rate, left - backlog

        booked = [table for level, table in self._booked.items() if level >= message.priority]
        if (full := self._full.get(message.priority)) is None:
            full = self._full[message.priority] = FullContacts()
        ends = self.node, message.destination
        query = Query(*ends, message.size, now, message.expires, avoid, booked, ready, full)
        if route := self._best(query, message.priority):
            self._enqueue(booking := _Booking(bundle, route, avoid))
            self._book(booking, 1)
            return
        self._routeless[bundle.serial] = bundle
        if avoid and self._retry_at == math.inf and self.graph.earliest(query._replace(avoid=())):
            # Those that it came by would send it here again, unless the plan has moved on.
            self._retry_at = self.graph.next_change(now)

    def _best(self, query: Query, priority: int) -> Route | None:
        """While no link is up and nothing is unbooked, other routes can only have got worse."""
        kind, last = (query.destination, query.size, priority, query.avoid), self._last
        if last and last[0] == kind and not self._live and self.graph.still_holds(last[1], query):
            return last[1]
        route = self.graph.best(query)
        self._last = (kind, route) if route else None
        return route

    def _is_idle(self, contact: int, now: float) -> bool:
        outlet = self._live.get(contact)
        if not outlet or outlet.free_at > now or outlet.capacity != math.inf:
            return False
        return not self._queues.get(contact)

    def _queue_for(self, contact: int) -> list[tuple[int, int]]:
        if contact not in self._queues:
            self._queues[contact] = []
            heapq.heappush(self._queue_ends, (self.graph.contacts[contact].until, contact))
        return self._queues[contact]

    def _note_freed(self, contact: int) -> None:
        for full in self._full.values():
            full.note_freed(contact)

    def _enqueue(self, booking: _Booking) -> None:
        bundle, first = booking.bundle, booking.route.hops[0]
        self._queued[bundle.serial] = booking
        heapq.heappush(self._queue_for(first), (-bundle.message.priority, bundle.serial))
        backlog = self._backlog.setdefault(bundle.message.priority, {})
        backlog[first] = backlog.get(first, 0) + bundle.message.size

    def _dequeue(self, serial: int) -> _Booking:
        booking = self._queued.pop(serial)
        self._backlog[booking.bundle.message.priority][booking.route.hops[0]] -= (
            booking.bundle.message.size
        )
        self._note_freed(booking.route.hops[0])
        return booking

    def _book(self, booking: _Booking, sign: int) -> None:
        booked = self._booked.setdefault(booking.bundle.message.priority, {})
        volumes = self.graph.volumes
        for hop in booking.route.hops[1:]:
            if volumes[hop] != math.inf:
                booked[hop] = booked.get(hop, 0) + sign * booking.bundle.message.size
        if sign < 0:
            self._has_freed, self._last = True, None
            for hop in booking.route.hops[1:]:
                self._note_freed(hop)

    def _withdraw(self, serial: int) -> Bundle | None:
        self._unrouted.pop(serial, None)
        if serial not in self._queued:
            return self._routeless.pop(serial, None)
        self._book(booking := self._dequeue(serial), -1)
        return booking.bundle

    def _route_again(self, serials: Iterable[int], avoid: tuple[int, ...] = ()) -> None:
        for serial in serials:
            if bundle := self._withdraw(serial):
                self._unrouted[serial] = bundle, avoid

    def _check_contacts(self, now: float, outlets: Outlets) -> None:
        """Find which planned contacts are up, and route again what a change bears on."""
        self._last = None
        around = list(self.graph.around(self.node, now))
        under_way = [contact for contact in around if contact.start <= now]
        up = [
            o for _, to_peer in sorted(outlets.items()) for o in to_peer.values() if o.until > now
        ]
        self._live = _match(under_way, up)
        planned = {outlet.number for outlet in self._live.values()}
        self._unplanned = [outlet for outlet in up if outlet.number not in planned]
        has_recovered = any(contact in self._live for contact in self._failed)
        self._failed = dict.fromkeys(c.number for c in under_way if c.number not in self._live)
        changes = [c.until if c.start <= now else c.start for c in around]
        changes += [outlet.until for outlet in up]
        self._check_at = min(changes, default=math.inf)
        unusable = list(self._failed)
        while self._queue_ends and self._queue_ends[0][0] <= now:
            unusable.append(heapq.heappop(self._queue_ends)[1])
        for number in unusable:
            if number in self._queues:
                self._route_again(self._waiting_for(number))
                del self._queues[number]
        if has_recovered:
            self._route_again(list(self._queued))
        if has_recovered or self._has_freed:
            self._route_again(list(self._routeless))
        self._has_freed = False

    def _waiting_for(self, contact: int) -> list[int]:
        bookings = (self._queued.get(serial) for _, serial in self._queues[contact])
        return [b.bundle.serial for b in bookings if b and b.route.hops[0] == contact]

    def _set_review(self) -> None:
        self.next_review = min(self._retry_at, self._check_at if self._queued else math.inf)

    def explain(self, peer: int, bundle: Bundle) -> str:
        booking = self._queued.get(bundle.serial)
        return self._describe(booking.route) if booking else ""

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        if booking := self._queued.get(bundle.serial) or self._sent.get(bundle.serial):
            return self._describe(booking.route)
        return "its plan had no route that fitted the message and arrived in time"

    def _describe(self, route: Route) -> str:
        relays = self._names(*(self.graph.contacts[hop].sender for hop in route.hops[1:]))
        way = f" by way of {some_of(relays, 6)}" if relays else ""
        return f"its planned route{way} arrives at {route.arrival:,.1f} s"

    def inspect(self) -> dict[str, object]:
        queues = []
        for contact in sorted(
            (self.graph.contacts[n] for n in self._queues), key=lambda c: c.start
        ):
            if waiting := len(set(self._waiting_for(contact.number))):
                peer = self.context.names[contact.receiver]
                queues.append({"peer": peer, "start": contact.start, "messages": waiting})
        return {"queues_to": queues, "without_route": len(self._routeless)}


def _fits(bundle: Bundle, outlet: Outlet, now: float, end: float) -> bool:
    if bundle.message.size > outlet.capacity:
        return False
    return end == math.inf or fitted(outlet.sent_by(bundle.message.size, now), end) <= end


def _match(planned: list[Channel], outlets: list[Outlet]) -> dict[int, Outlet]:
    """Pair planned contacts with the channels that are up, the most alike first."""
    to_peer: dict[int, list[Channel]] = {}
    for contact in planned:
        to_peer.setdefault(contact.receiver, []).append(contact)
    pairs = sorted(
        (c.rate != o.rate, c.delay != o.delay, c.start != o.start, c.number, at)
        for at, o in enumerate(outlets)
        for c in to_peer.get(o.peer, ())
    )
    live: dict[int, Outlet] = {}
    unmatched = dict(enumerate(outlets))
    for *_, number, at in pairs:
        if number not in live and at in unmatched:
            live[number] = unmatched.pop(at)
    return live
