"""One node's part in a step: a frame goes in, and the next frame comes out.

`InstantNode` and `TimedNode` share this class, which has the opening round. In it, each node that
has a step input creates its new messages and swaps `Hello` over each new link. A node that then has
something to send joins the step token's queue.
"""

from math import inf

from dtn_wire.frames import Frame, Hello, Open, Receipt, StepInput, StepToken, Transfer
from dtn_wire.values import Bundle, Event, RunConfig
from dtn_wire.words import some_of
from node_agent.core.bundle_store import BundleStore
from node_agent.core.instant_transfers import InstantTransfers
from node_agent.core.link import Link
from node_agent.core.offers import Offers
from node_agent.routers.base import Router, overrides


class Node:
    """Does no I/O and reads no clock. Both engines drive this class."""

    def __init__(self, router: Router, config: RunConfig) -> None:
        self.number = router.node
        self.store = BundleStore(router, config)
        self.links: dict[int, Link] = {}
        self.input: StepInput | None = None
        """The driver sets this before the first frame of each step that has one for the node."""
        self._first_parting = -inf
        """No link ends before this time."""
        self._calls: list[int] = []
        self._greetings_due = 0
        self._next_opener: int | None = None
        self.use_router(router)

    def use_router(self, router: Router) -> None:
        """Take a router at the start, after a loss of memory, or from a checkpoint."""
        self.router = router
        self.store.use_router(router)
        self.offers = Offers(self.store)
        self._instant = InstantTransfers(self.store, self.links, self.offers)
        self._times_meetings = overrides(router, "meeting_lasted")
        self._has_state = overrides(router, "tell", "learn")
        self._hears_partings = overrides(router, "part")

    def handle(self, frame: Frame) -> Frame | None:
        """Return the frame that carries the step token on, or None if the step has ended."""
        raise NotImplementedError

    def take_events(self, settled_time: float) -> list[Event]:
        """Hand over the events so far, with the expiries due by a time that the run has passed."""
        if self.store.buffer.next_expiry <= settled_time:
            self.store.expire(settled_time)
        events, self.store.events = self.store.events, []
        return events

    def in_transit(self) -> list[Bundle]:
        """Return the bundles that are on their way to this node or from it."""
        return []

    @property
    def busy_until(self) -> float:
        """When the last of its transfers so far ends, if they take time."""
        return -inf

    def further_state(self) -> object:
        """Return what a checkpoint must keep beside the router, the links and the store."""
        return None

    def resume(self, router: Router, further_state: object) -> None:
        """Carry on from a checkpoint, once the links and the store are in place."""
        self.use_router(router)

    def _wake(self, now: float) -> None:
        """End the meetings that are over, as the first thing in an instant."""
        if self.offers.refused:
            self.offers.refused.clear()
        if self._first_parting < now:
            ended, self._first_parting = [], inf
            for peer, link in self.links.items():
                if link.until < now:
                    ended.append(peer)
                else:
                    self._first_parting = min(self._first_parting, link.until)
            for peer in ended:
                self._part(self.links.pop(peer), now)
        self.store.forget_past()

    def _part(self, link: Link, now: float) -> None:
        self.store.buffer.declined.clear()
        if self._times_meetings:
            self.router.meeting_lasted(link.peer, link.since, link.ended(now))
        if self._hears_partings:
            self.router.part(link.peer, link.moved_bytes)

    def _take_input(self, step_input: StepInput) -> None:
        store, links, now = self.store, self.links, self.store.now
        self._next_opener = step_input.next
        for peer in step_input.closes:
            self._part(links.pop(peer), now)
        if step_input.wipes:
            self._lose_memory()
        for bundle in step_input.creates:
            store.create(bundle)
        for link_up in step_input.link_ups:
            peer = link_up.peer
            if not link_up.starts_meeting:
                links[peer].prolong(link_up, now)
                continue
            link = Link(link_up, now, store.settings.exchange_limit)
            if link_up.refreshes:
                old = links[peer]
                link.until, link.send_until, link.capacity = old.until, old.send_until, old.capacity
                self._part(old, now)
            links[peer] = link
            self._first_parting = min(self._first_parting, link.until)
            self._greetings_due += 1
            if peer > self.number:
                self._calls.append(peer)

    def _lose_memory(self) -> None:
        self.links.clear()
        self.store.wipe()
        self.use_router(self.router.reborn())

    def _on_opening(self, frame: Frame) -> Frame | None:
        """Take an `Open` or a `Hello`. Return None at the end of the opening round."""
        token = frame.token
        if type(frame) is Hello:
            if answer := self._on_hello(frame):
                return answer
        elif not self._calls:
            self._join_queue(token)
        if self._calls:
            return self._hello(self._calls.pop(0), token)
        return None if self._next_opener is None else Open(self._next_opener, token)

    def _hello(self, peer: int, token: StepToken) -> Hello:
        store = self.store
        routing = self.router.tell(peer, token.time) if self._has_state else b""
        if store.strangers and peer in store.strangers:
            routing = b""
        if not ((summary_vector := store.summary_vector.messages) or store.acknowledged.messages):
            return Hello(peer, token, self.number, routing, {}, [])
        link = self.links[peer]
        link.told = summary_vector.copy()
        acknowledged = store.acknowledged.blocks() if self.router.acknowledges else []
        return Hello(peer, token, self.number, routing, summary_vector.copy(), acknowledged)

    def _on_hello(self, hello: Hello) -> Hello | None:
        store, peer = self.store, hello.sender
        # Answer before learning: both sides tell their state as it stood before the meeting.
        answer = self._hello(peer, hello.token) if peer < self.number else None
        told = hello.routing
        if store.strangers and self._has_state and peer in store.strangers:
            told = store.own.blank_state(peer, store.now)
        if store.explains:
            self._learn_and_record(peer, told)
        elif self._has_state:
            self.router.learn(peer, told, hello.token.time)
        store.delete_marked()
        store.buffer.declined.clear()
        if hello.summary_vector:
            self.links[peer].peer_summary_vector = hello.summary_vector
            store.learn_summary_vector(peer, hello.summary_vector)
        if self.router.acknowledges:
            store.learn_acknowledgements(hello.acknowledged, peer)
        if store.listener:
            store.listener.met(peer, store.acknowledged.messages, store.now)
            store.delete_marked()
        self._greetings_due -= 1
        if not self._greetings_due:
            self._join_queue(hello.token)
        return answer

    def _learn_and_record(self, peer: int, told: bytes) -> None:
        """A first route is news. A better one is news only to a message that waits here."""
        router, waiting = self.router, self.store.buffer.by_destination
        before = router._routes()
        router.learn(peer, told, self.store.now)
        routes = zip(router.context.destinations, before, router._routes(), strict=False)
        changed = [
            router.context.names[to]
            for to, old, new in routes
            if new not in (old, -1) and to != peer and (old == -1 or to in waiting)
        ]
        note = f"new route to {some_of(changed)}" if changed else router.describe_meeting(peer)
        self.store.record("met", peer, -1, len(changed), note)

    def _join_queue(self, token: StepToken) -> None:
        """Ask for a turn if there is something to send, and for the peers that may now retry."""
        if self.number not in token.queue and self._wants_turn():
            token.queue.append(self.number)
        self._invite(token, had_turn=False)

    def _wants_turn(self) -> bool:
        return self._instant.wants_turn()

    def _invite(self, token: StepToken, *, had_turn: bool) -> None:
        for peer in self._instant.invite(token.time, had_turn=had_turn):
            if peer not in token.queue:
                token.queue.append(peer)
            if token.wake_ups and self.store.last_input_time == token.time:
                token.wake_ups.informed.append(peer)

    def _on_transfer(self, transfer: Transfer) -> Receipt:
        instant, link = self._instant, self.links[transfer.sender]
        receipt = instant.on_transfer(transfer)
        if not instant.is_receiving and (instant.accepted or link.held_back):
            self._join_queue(transfer.token)
        return receipt
