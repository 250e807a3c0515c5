"""One node's part in the exchange: a frame goes in, the next frame comes out.

A step has two rounds.

1. Opening. The nodes that have a step input create their new messages and swap `Hello` over each
   new link. A node that then has something to send joins the step token's queue.
2. Sending. The queue's nodes take turns. In its turn a node sends a `Transfer` over one link
   after another and gets a `Receipt` for each. A receiver that now has something to send joins
   the queue, and so does a peer that was refused for a reason that no longer holds.

The step ends when the queue is empty. It does end, since a node takes a message at most once in
an instant, and a node rejoins the queue only after something has changed.

An empty input is no reason to send, and the router does not hear of it. It only lets the node see
whether an expiry has made room for a peer that it refused. So an extra step changes nothing.
"""

from itertools import islice
from math import inf

from dtn_wire.frames import Frame, Hello, Open, Receipt, StepInput, StepToken, Transfer, Turn
from dtn_wire.values import Bundle, Event
from dtn_wire.words import some_of
from node_agent.core.custody import Custody
from node_agent.core.link import Link, fair_share
from node_agent.core.offers import Offer, Offers
from node_agent.core.transfer import Receiving, Sending
from node_agent.routers.base import overrides


class Node:
    """Does no I/O and reads no clock. Both engines drive this class."""

    def __init__(self, custody: Custody) -> None:
        self.number = custody.node
        self.router = custody.router
        self.custody = custody
        self.links: dict[int, Link] = {}
        self.input: StepInput | None = None
        """The driver sets this before the first frame of each step that has one for the node."""
        self.explains = False
        """Whether to record meetings, and the reason for each transfer."""
        self._offers = Offers(custody, self.router.context.limits)
        self._times_meetings = overrides(self.router, "meeting_lasted")
        # A router with its own `reborn` may come back with other hooks.
        self._has_state = overrides(self.router, "tell", "learn", "reborn")
        self._hears_partings = overrides(self.router, "part", "reborn")
        self._awake_in = -1
        """The last step in which the node had more to do than to note the time."""
        self._first_parting = -inf
        """No link ends before this time."""
        self._calls: list[int] = []
        self._greetings_due = 0
        self._next_opener: int | None = None
        self._plan: list[Offer] = []
        self._plan_again = False
        self._sending: Sending | None = None
        self._receiving: Receiving | None = None

    def handle(self, frame: Frame) -> Frame | None:
        """Return the frame that carries the step token on, or None if the step has ended."""
        token = frame.token
        custody = self.custody
        custody.tick = token.tick = token.tick + 1
        if token.step != self._awake_in:
            custody.now = custody.news_at = token.time
            custody.step = token.step
            if custody.buffer.next_expiry <= token.time:
                custody.expire(token.time)
            step_input, self.input = self.input, None
            if step_input and step_input.is_empty():
                self._invite(token, had_turn=False)
                return (
                    self._hand_on(token)
                    if step_input.next is None
                    else Open(step_input.next, token)
                )
            self._awake_in = token.step
            self._wake(token.time)
            if step_input:
                self._take_input(step_input)
        if type(frame) is Hello:
            return self._on_hello(frame)
        if type(frame) is Open:
            if not self._calls:
                self._join_queue(token)
            return self._keep_opening(token)
        if type(frame) is Transfer:
            return self._on_transfer(frame)
        if type(frame) is Receipt:
            return self._on_receipt(frame)
        return self._take_turn(token)

    def take_events(self, settled_time: float) -> list[Event]:
        """Hand over the events so far, with those due by a time that the run has passed."""
        return self.custody.take_events(settled_time)

    def in_transit(self) -> list[Bundle]:
        """Return the bundles that are on their way to this node or from it."""
        return []

    @property
    def busy_until(self) -> float:
        """When the last of its transfers so far ends, if they take time."""
        return -inf

    def further_state(self) -> object:
        """Return what a checkpoint must keep beside the router, the links and the custody."""
        return None

    def resume(self, further_state: object) -> None:
        """Carry on from a checkpoint, once the rest of it is in place."""

    def _wake(self, now: float) -> None:
        custody, links = self.custody, self.links
        if self._offers.refused:
            self._offers.refused.clear()
        if self._first_parting < now:
            ended, self._first_parting = [], inf
            for peer, link in links.items():
                if link.until < now:
                    ended.append(peer)
                else:
                    self._first_parting = min(self._first_parting, link.until)
            for peer in ended:
                self._part(links.pop(peer), now)
        if custody.summary_vector.next_expiry <= now:
            custody.forget_expired()
        if custody.summary_vector.lapsing:
            custody.forget_dropped()

    def _part(self, link: Link, now: float) -> None:
        self.custody.buffer.declined.clear()
        if self._times_meetings:
            self.router.meeting_lasted(link.peer, link.since, link.ended(now))
        if self._hears_partings:
            self.router.part(link.peer, link.moved_bytes)

    def _take_input(self, step_input: StepInput) -> None:
        custody, links, now = self.custody, self.links, self.custody.now
        self._next_opener = step_input.next
        for peer in step_input.closes:
            self._part(links.pop(peer), now)
        if step_input.wipes:
            self._lose_memory()
        for bundle in step_input.creates:
            custody.create(bundle)
        for link_up in step_input.link_ups:
            peer, until = link_up.peer, link_up.until
            send_until, capacity = link_up.send_until, link_up.capacity
            if not link_up.starts_meeting:
                links[peer].prolong(link_up, now)
                continue
            if link_up.refreshes:
                standing = links[peer]
                until, send_until, capacity = standing.until, standing.send_until, standing.capacity
                self._part(standing, now)
            links[peer] = Link(peer, until, send_until, capacity, link_up.favoured, now)
            self._first_parting = min(self._first_parting, until)
            self._greetings_due += 1
            if peer > self.number:
                self._calls.append(peer)

    def _lose_memory(self) -> None:
        self.links.clear()
        self.router = self.router.reborn()
        self.custody.wipe(self.router)

    def _hello(self, peer: int, token: StepToken) -> Hello:
        custody = self.custody
        routing = self.router.tell(peer, token.time) if self._has_state else b""
        if not (
            (summary_vector := custody.summary_vector.messages) or custody.acknowledged.messages
        ):
            return Hello(peer, token, self.number, routing, {}, [])
        link = self.links[peer]
        link.told = summary_vector.copy()
        acknowledged = custody.acknowledged.blocks() if self.router.acknowledges else []
        return Hello(peer, token, self.number, routing, summary_vector.copy(), acknowledged)

    def _keep_opening(self, token: StepToken) -> Frame | None:
        if self._calls:
            return self._hello(self._calls.pop(0), token)
        if self._next_opener is not None:
            return Open(self._next_opener, token)
        return self._hand_on(token)

    def _on_hello(self, hello: Hello) -> Frame | None:
        token, peer = hello.token, hello.sender
        # Answer before learning: both sides tell their state as it stood before the meeting.
        answer = self._hello(peer, token) if peer < self.number else None
        if self.explains:
            self._learn_and_record(hello)
        elif self._has_state:
            self.router.learn(peer, hello.routing, token.time)
        self.custody.buffer.declined.clear()
        if hello.summary_vector:
            self.links[peer].peer_summary_vector = hello.summary_vector
            self.custody.purge_delivered(peer, hello.summary_vector)
            if self.router._watches_holders:
                self.custody.mark_shared(peer, hello.summary_vector)
        if self.router.acknowledges:
            self.custody.learn_acknowledgements(hello.acknowledged, peer)
        self._greetings_due -= 1
        if not self._greetings_due:
            self._join_queue(token)
        return answer or self._keep_opening(token)

    def _learn_and_record(self, hello: Hello) -> None:
        """A first route is news. A better one is news only to a message that waits here."""
        router, peer, waiting = self.router, hello.sender, self.custody.buffer.by_destination
        before = router._routes()
        router.learn(peer, hello.routing, hello.token.time)
        routes = zip(router.context.destinations, before, router._routes(), strict=False)
        changed = [
            router.context.names[to]
            for to, old, new in routes
            if new not in (old, -1) and to != peer and (old == -1 or to in waiting)
        ]
        note = f"new route to {some_of(changed)}" if changed else router.describe_meeting(peer)
        self.custody.record("met", peer, -1, len(changed), note)

    def _join_queue(self, token: StepToken) -> None:
        """Ask for a turn if there is something to send, and for peers that can now try again."""
        if (held := self.custody.buffer.held) and self.number not in token.queue:
            for link in self.links.values():
                if self._offers.over(link, held):
                    token.queue.append(self.number)
                    break
        if self._offers.limited:
            self._invite(token, had_turn=False)

    def _invite(self, token: StepToken, *, had_turn: bool) -> None:
        removals = self.custody.buffer.removals
        invited = []
        for link in self.links.values():
            room_freed = link.full_at is not None and link.full_at < removals
            if (room_freed or (link.held_back and had_turn)) and token.time < link.until:
                link.full_at, link.held_back = None, False
                if link.peer not in token.queue:
                    invited.append(link.peer)
        if invited:
            token.queue += sorted(invited)

    def _hand_on(self, token: StepToken) -> Frame | None:
        if not token.queue:
            return None
        node = token.queue.pop(0)
        # A node that only noted the time must be woken, so its own turn comes as a frame too.
        if node == self.number and token.step == self._awake_in:
            return self._take_turn(token)
        return Turn(node, token)

    def _take_turn(self, token: StepToken) -> Frame | None:
        self._offers.refused.clear()
        self._plan_again = True
        return self._keep_sending(token)

    def _keep_sending(self, token: StepToken) -> Frame | None:
        while self._plan or self._plan_again:
            if not self._plan:
                self._plan = self._offers.plan(self.links.values())
                self._plan_again = bool(self._plan and self.custody.buffer.by_priority)
                continue
            offer = self._offers.in_order(self._plan.pop(0))
            left = self._offers.exchange_limit - offer.link.moved
            sending = Sending(
                offer, token.tick, left, all_at_once=self._offers.takes_all(offer.link)
            )
            if sending.following:
                self._sending = sending
                return self._transfer(sending, token)
        if self._offers.limited:
            self._invite(token, had_turn=True)
        return self._hand_on(token)

    def _transfer(self, sending: Sending, token: StepToken) -> Transfer:
        link, batch, following = sending.offer.link, sending.next_batch(), sending.following
        custody = self.custody
        return Transfer(
            link.peer,
            token,
            self.number,
            batch,
            (following.serial, following.size) if following else None,
            sending.deliveries,
            link.capacity,
            link.tell(custody.summary_vector.messages),
            [custody.split(b, link.peer)[:2] for b in batch] if custody.reshapes else None,
        )

    def _on_transfer(self, transfer: Transfer) -> Receipt:
        token, sender, custody = transfer.token, transfer.sender, self.custody
        link = self.links[sender]
        link.hear(transfer.summary_vector)
        receiving = self._receiving or Receiving(link, custody, self._peers_share(link, transfer))
        accepted, largest = receiving.take(transfer)
        link.moved += len(accepted)
        self._receiving = None if largest is None else receiving
        if largest is None and (receiving.accepted or link.held_back):
            self._join_queue(token)
        return Receipt(
            sender,
            token,
            self.number,
            accepted,
            largest,
            link.tell(custody.summary_vector.messages),
        )

    def _peers_share(self, link: Link, transfer: Transfer) -> float:
        if self._offers.exchange_limit == inf:
            return inf
        left, buffer = int(self._offers.exchange_limit) - link.moved, self.custody.buffer
        theirs = transfer.bundles[0].priority if transfer.bundles else 0
        own: list[Bundle] = []
        for priority, messages in buffer.levels():
            if priority >= theirs and (offer := self._offers.over(link, messages)):
                own = [*islice(offer.bundles, min(left, len(buffer.bundles)))]
                if priority > theirs:
                    left, own = left - len(own), []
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
        link.hear(receipt.summary_vector)
        link.moved += len(receipt.accepted)
        sending.accepted += len(receipt.accepted)
        custody.tick = sending.tick
        for serial in receipt.accepted:
            why = self._explain(peer, custody.buffer.bundles[serial]) if self.explains else ""
            size = custody.release(serial, peer, why).size
            link.capacity -= size
            link.moved_bytes += size
        if receipt.largest is not None:
            sending.skip_larger(receipt.largest, custody.buffer.smallest)
            return self._transfer(sending, receipt.token)
        if sending.accepted < sending.offered or sending.following:
            self._offers.note_refusal(sending.offer)
            self._plan_again |= not self.router.replicates
        self._plan_again |= self.router.copies > 1 or bool(custody.buffer.spare) or custody.reshapes
        self._sending = None
        return self._keep_sending(receipt.token)

    def _explain(self, peer: int, bundle: Bundle) -> str:
        return "" if bundle.destination == peer else self.router.explain(peer, bundle)
