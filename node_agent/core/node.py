"""One node's part in the exchange: a frame goes in, the next frame comes out.

A step has two rounds.

1. Opening. The nodes that the broker cued create their new messages and swap `Hello` over each
   new link. A node that then has something to send joins the baton's queue.
2. Sending. The queue's nodes take turns. In its turn a node sends a `Transfer` over one link
   after another and gets a `Receipt` for each. A receiver that now has something to send joins
   the queue, and so does a peer that was refused for a reason that no longer holds.

The step ends when the queue is empty. It does end, since a node takes a message at most once in
an instant, and a node rejoins the queue only after something has changed.

An empty cue is no reason to send, and the router does not hear of it. It only lets the node see
whether an expiry has made room for a peer that it refused. So an extra step changes nothing.
"""

import math
from itertools import islice

from dtn_wire.frames import Baton, Frame, Hello, Open, Receipt, Transfer, Turn
from dtn_wire.values import Bundle, Cue, Limits
from node_agent.core.custody import Custody
from node_agent.core.link import Link, fair_share
from node_agent.core.offers import Offer, Offers
from node_agent.core.transfer import Receiving, Sending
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
        self._limited = limits.can_refuse
        self._awake_in = -1
        """The last step in which the node had more to do than to note the time."""
        self._calls: list[int] = []
        self._greetings_due = 0
        self._next_opener: int | None = None
        self._plan: list[Offer] = []
        self._plan_again = False
        self._sending: Sending | None = None
        self._receiving: Receiving | None = None

    def handle(self, frame: Frame) -> Frame | None:
        """Return the frame that carries the baton on, or None if the step has ended."""
        baton = frame.baton
        custody = self.custody
        custody.tick = baton.tick = baton.tick + 1
        if baton.step != self._awake_in:
            custody.now, custody.step = baton.time, baton.step
            if custody.buffer.next_expiry <= baton.time:
                custody.expire(baton.time)
            cue, self.cue = self.cue, None
            if cue and cue.is_empty:
                self._invite(baton, had_turn=False)
                return self._hand_on(baton) if cue.next is None else Open(cue.next, baton)
            self._wake(baton, cue)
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

    def _wake(self, baton: Baton, cue: Cue | None) -> None:
        custody, links, now = self.custody, self.links, baton.time
        self._awake_in = baton.step
        self._offers.refused.clear()
        for link in [*links.values()]:
            if link.until < now:
                del links[link.peer]
                self.router.part(link.peer, link.moved_bytes)
        if custody.seen.next_expiry <= now:
            custody.forget_expired()
        if cue is None:
            return
        self._next_opener = cue.next
        for peer in cue.closes:
            self.router.part(peer, links.pop(peer).moved_bytes)
        if cue.wipes:
            links.clear()
            self.router = self.router.reborn()
            custody.wipe(self.router)
        for bundle in cue.creates:
            custody.create(bundle)
        for lane in cue.lanes:
            peer, until, send_until, capacity, starts_meeting, favoured = lane
            if not starts_meeting:
                links[peer].prolong(lane, now)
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
        if not (seen := custody.seen.messages):
            return Hello(peer, baton, self.number, routing, {}, [])
        self.links[peer].told = seen.copy()
        acknowledged = custody.acknowledged.blocks() if self.router.acknowledges else []
        return Hello(peer, baton, self.number, routing, seen.copy(), acknowledged)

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
            self.links[peer].peer_seen = hello.seen
            if hello.acknowledged:
                self.custody.learn_acknowledgements(hello.acknowledged, peer)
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
            if (room_freed or (link.held_back and had_turn)) and baton.time < link.until:
                link.full_at, link.held_back = None, False
                if peer not in baton.queue:
                    baton.queue.append(peer)

    def _hand_on(self, baton: Baton) -> Frame | None:
        if not baton.queue:
            return None
        node = baton.queue.pop(0)
        # A node that only noted the time must be woken, so its own turn comes as a frame too.
        if node == self.number and baton.step == self._awake_in:
            return self._take_turn(baton)
        return Turn(node, baton)

    def _take_turn(self, baton: Baton) -> Frame | None:
        self._offers.refused.clear()
        self._plan_again = True
        return self._keep_sending(baton)

    def _keep_sending(self, baton: Baton) -> Frame | None:
        while self._plan or self._plan_again:
            if not self._plan:
                self._plan, self._plan_again = self._offers.plan(self.links.values()), False
                continue
            offer = self._offers.in_order(self._plan.pop(0))
            left = self._offers.exchange_limit - offer.link.moved
            takes_all = not self._limited and offer.link.capacity == math.inf
            sending = Sending(offer, baton.tick, left, all_at_once=takes_all)
            if sending.following:
                self._sending = sending
                return self._transfer(sending, baton)
        if self._limited:
            self._invite(baton, had_turn=True)
        return self._hand_on(baton)

    def _transfer(self, sending: Sending, baton: Baton) -> Transfer:
        link, batch, following = sending.offer.link, sending.next_batch(), sending.following
        return Transfer(
            link.peer,
            baton,
            self.number,
            batch,
            (following.serial, following.size) if following else None,
            sending.deliveries,
            link.capacity,
            link.tell(self.custody.seen.messages),
        )

    def _on_transfer(self, transfer: Transfer) -> Receipt:
        baton, sender, custody = transfer.baton, transfer.sender, self.custody
        link = self.links[sender]
        link.hear(transfer.seen)
        receiving = self._receiving or Receiving(link, custody, self._peers_share(link, transfer))
        accepted, largest = receiving.take(transfer)
        link.moved += len(accepted)
        self._receiving = None if largest is None else receiving
        if largest is None and (receiving.accepted or link.held_back):
            self._join_queue(baton)
        return Receipt(
            sender, baton, self.number, accepted, largest, link.tell(custody.seen.messages)
        )

    def _peers_share(self, link: Link, transfer: Transfer) -> float:
        if self._offers.exchange_limit == math.inf:
            return math.inf
        left, offer = int(self._offers.exchange_limit) - link.moved, self._offers.over(link)
        own = [*islice(offer.bundles, min(left, len(self.custody.buffer.bundles)))] if offer else []
        own_deliveries = sum(b.destination == link.peer for b in own)
        return fair_share(
            left,
            transfer.deliveries,
            own_deliveries,
            len(own) - own_deliveries,
            peer_favoured=not link.favoured,
        )

    def _on_receipt(self, receipt: Receipt) -> Frame | None:
        assert self._sending
        peer, custody, sending = receipt.sender, self.custody, self._sending
        link = self.links[peer]
        link.hear(receipt.seen)
        link.moved += len(receipt.accepted)
        sending.accepted += len(receipt.accepted)
        custody.tick = sending.tick
        for serial in receipt.accepted:
            why = self._explain(peer, custody.buffer.bundles[serial]) if self.explains else ""
            bundle = custody.release(serial, peer, why)
            link.capacity -= bundle.size
            link.moved_bytes += bundle.size
        if receipt.largest is not None:
            sending.skip_larger(receipt.largest, custody.buffer.smallest)
            return self._transfer(sending, receipt.baton)
        if sending.accepted < sending.offered or sending.following:
            self._offers.note_refusal(sending.offer)
            self._plan_again |= not self.router.replicates
        self._plan_again |= self.router.copies > 1
        self._sending = None
        return self._keep_sending(receipt.baton)

    def _explain(self, peer: int, bundle: Bundle) -> str:
        return "" if bundle.destination == peer else self.router.explain(peer, bundle)
