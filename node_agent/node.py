"""One node's part in the exchange: a frame goes in, the next frame comes out.

A step has two rounds.

1. Opening. The nodes that the broker cued create their new messages and swap `Hello` over each
   new link. A node that then has something to send joins the baton's queue.
2. Sending. The queue's nodes take turns. In its turn a node sends a `Transfer` over one link
   after another and gets a `Receipt` for each. A receiver that now has something to send joins
   the queue, and so does a peer that was refused for a reason that no longer holds.

The step ends when the queue is empty. It does end, since a node takes a message at most once in
an instant, and a node rejoins the queue only after something has changed.
"""

import math

from dtn_wire.frames import (
    Baton,
    Frame,
    Hello,
    Open,
    Receipt,
    Transfer,
    Turn,
    pack_set,
    unpack_set,
)
from dtn_wire.model import Bundle, Cue, Limits
from node_agent.custody import Custody
from node_agent.link import Link, fair_share
from node_agent.offers import Offers
from node_agent.routers.base import Router


class Node:
    """Does no I/O and reads no clock. Both engines drive this class."""

    def __init__(self, router: Router, limits: Limits) -> None:
        self.number = router.node
        self.router = router
        self.custody = Custody(self.number, router, limits)
        self.links: dict[int, Link] = {}
        self.cue: Cue | None = None
        """The driver sets this before the first frame of a step that the node is cued for."""
        self.explains = False
        """Whether to record meetings, and the reason for each transfer."""
        self._offers = Offers(self.custody, limits)
        self._limits = limits
        self._limited = limits.bound_buffers or limits.exchange is not None
        self._calls: list[int] = []
        self._greetings_due = 0
        self._next_opener: int | None = None
        self._plan: list[tuple[Link, list[Bundle]]] = []
        self._offered: list[Bundle] = []
        self._plan_again = False

    def handle(self, frame: Frame) -> Frame | None:
        """Return the frame that carries the baton on, or None if the step has ended."""
        baton = frame.baton
        custody = self.custody
        custody.tick = baton.tick = baton.tick + 1
        if baton.step != custody.step:
            self._enter(baton)
        if type(frame) is Hello:
            return self._on_hello(frame)
        if type(frame) is Open:
            if not self._calls:
                self._join_queue(baton)
            return self._keep_opening(baton)
        if type(frame) is Transfer:
            return self._on_transfer(frame)
        if type(frame) is Receipt:
            return self._on_receipt(frame)
        return self._take_turn(baton)

    def _enter(self, baton: Baton) -> None:
        custody, links = self.custody, self.links
        now = custody.now = baton.time
        custody.step = baton.step
        self._offers.refused.clear()
        for link in [*links.values()]:
            if link.until < now:
                del links[link.peer]
                self.router.part(link.peer, link.moved_bytes)
        if custody.buffer.next_expiry <= now:
            custody.expire(now)
        if (cue := self.cue) is None:
            return
        self.cue = None
        self._next_opener = cue.next
        for peer in cue.closes:
            self.router.part(peer, links.pop(peer).moved_bytes)
        if cue.wipes:
            links.clear()
            self.router = self.router.reborn()
            custody.wipe(self.router)
            self._offers = Offers(custody, self._limits)
        for bundle in cue.creates:
            custody.create(bundle)
        for lane in cue.lanes:
            peer, until, send_until, capacity, starts_meeting, favoured = lane
            if not starts_meeting:
                links[peer].prolong(lane)
                continue
            links[peer] = Link(peer, until, send_until, capacity, favoured)
            self._greetings_due += 1
            if peer > self.number:
                self._calls.append(peer)

    def _hello(self, peer: int, baton: Baton) -> Hello:
        custody = self.custody
        routing = self.router.tell(peer, baton.time)
        if type(routing) is not bytes:
            raise TypeError(f"a router's tell() must return bytes, not {type(routing).__name__}")
        if not custody.seen:
            return Hello(peer, baton, self.number, routing, b"", b"")
        seen, acknowledged = pack_set(custody.seen), pack_set(custody.acknowledged)
        return Hello(peer, baton, self.number, routing, seen, acknowledged)

    def _keep_opening(self, baton: Baton) -> Frame | None:
        if self._calls:
            return self._hello(self._calls.pop(0), baton)
        if self._next_opener is not None:
            return Open(self._next_opener, baton)
        return self._hand_on(baton)

    def _on_hello(self, hello: Hello) -> Frame | None:
        baton, peer = hello.baton, hello.sender
        # Answer before learning: both sides tell their state as it stood before the meeting.
        answer = self._hello(peer, baton) if peer < self.number else None
        self.router.learn(peer, hello.routing, baton.time)
        if self.explains:
            self.custody.record("met", peer, note=self.router.describe_meeting(peer))
        if hello.seen:
            self.links[peer].peer_seen = unpack_set(hello.seen)
            if hello.acknowledged:
                self.custody.learn_acknowledgements(unpack_set(hello.acknowledged), peer)
        self._greetings_due -= 1
        if not self._greetings_due:
            self._join_queue(baton)
        return answer or self._keep_opening(baton)

    def _join_queue(self, baton: Baton) -> None:
        """Ask for a turn if there is something to send, and for peers that can now try again."""
        if self.custody.buffer.bundles and self.number not in baton.queue:
            for link in self.links.values():
                if self._offers.over(link):
                    baton.queue.append(self.number)
                    break
        if self._limited:
            self._invite(baton, had_turn=False)

    def _invite(self, baton: Baton, *, had_turn: bool) -> None:
        removals = self.custody.buffer.removals
        for peer, link in sorted(self.links.items()):
            room_freed = link.full_at is not None and link.full_at < removals
            if room_freed or (link.held_back and had_turn):
                link.full_at, link.held_back = None, False
                if baton.time < link.until and peer not in baton.queue:
                    baton.queue.append(peer)

    def _hand_on(self, baton: Baton) -> Frame | None:
        if not baton.queue:
            return None
        node = baton.queue.pop(0)
        return self._take_turn(baton) if node == self.number else Turn(node, baton)

    def _take_turn(self, baton: Baton) -> Frame | None:
        self._offers.refused.clear()
        self._plan_again = True
        return self._keep_sending(baton)

    def _keep_sending(self, baton: Baton) -> Frame | None:
        held = self.custody.buffer.bundles
        while self._plan or self._plan_again:
            if not self._plan:
                self._plan, self._plan_again = self._offers.plan(self.links.values()), False
                continue
            link, planned = self._plan.pop(0)
            if bundles := [b for b in planned if b.serial in held]:
                self._offered = self._offers.in_order(link, bundles)
                seen = pack_set(self.custody.seen)
                return Transfer(link.peer, baton, self.number, self._offered, link.capacity, seen)
        if self._limited:
            self._invite(baton, had_turn=True)
        return self._hand_on(baton)

    def _on_transfer(self, transfer: Transfer) -> Receipt:
        baton, sender, custody = transfer.baton, transfer.sender, self.custody
        link, now, capacity = self.links[sender], baton.time, transfer.capacity
        link.peer_seen |= unpack_set(transfer.seen)
        share = self._peers_share(link, transfer.bundles)
        accepted: list[int] = []
        for bundle in transfer.bundles:
            if bundle.size > capacity or custody.seen >> bundle.serial & 1:
                continue
            if len(accepted) >= share:
                link.held_back = True
                break
            left: tuple[int, ...] = ()
            if not custody.remembers:
                left = (*bundle.left, sender) if bundle.arrived == now else (sender,)
            copy = Bundle(*bundle[:8], now, bundle.hops + 1, bundle.copies // 2 or 1, left)
            if custody.accept(copy, sender):
                accepted.append(bundle.serial)
                capacity -= bundle.size
                link.moved_bytes += bundle.size
            else:
                link.full_at = custody.buffer.removals
        link.moved += len(accepted)
        if accepted or link.held_back:
            self._join_queue(baton)
        return Receipt(sender, baton, self.number, accepted, pack_set(custody.seen))

    def _peers_share(self, link: Link, offered: list[Bundle]) -> float:
        if self._limits.exchange is None:
            return math.inf
        own = self._offers.over(link)
        own_deliveries = sum(b.destination == link.peer for b in own)
        return fair_share(
            self._limits.exchange - link.moved,
            sum(b.destination == self.number for b in offered),
            own_deliveries,
            len(own) - own_deliveries,
            peer_favoured=not link.favoured,
        )

    def _on_receipt(self, receipt: Receipt) -> Frame | None:
        peer, custody = receipt.sender, self.custody
        link = self.links[peer]
        link.peer_seen |= unpack_set(receipt.seen)
        link.moved += len(receipt.accepted)
        # Date the releases at the transfer, so that logs tell of a hand-over before its effects.
        custody.tick -= 2
        for serial in receipt.accepted:
            why = self._explain(peer, custody.buffer.bundles[serial]) if self.explains else ""
            bundle = custody.release(serial, peer, why)
            link.capacity -= bundle.size
            link.moved_bytes += bundle.size
        if len(receipt.accepted) < len(self._offered):
            refused = {b.serial for b in self._offered}.difference(receipt.accepted)
            self._offers.refused.setdefault(peer, set()).update(refused)
            self._plan_again |= not self.router.replicates
        self._plan_again |= self.router.copies > 1
        self._offered = []
        return self._keep_sending(receipt.baton)

    def _explain(self, peer: int, bundle: Bundle) -> str:
        return "" if bundle.destination == peer else self.router.explain(peer, bundle)
