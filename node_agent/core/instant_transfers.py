"""Transfers that take no time: an offer goes in a `Transfer`, and a `Receipt` answers it.

Where the peer may refuse, an offer goes in batches that start small and grow. It ends as soon as
the rest would make no difference, so the outcome is that of offering everything at once.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from math import inf

from dtn_wire.frames import Receipt, StepToken, Transfer
from dtn_wire.values import Bundle, Refusal
from node_agent.core.bundle_store import BundleStore
from node_agent.core.exchange_limit import peers_share
from node_agent.core.hand_over import HandOver
from node_agent.core.link import Link
from node_agent.core.message_set import add_to, contains, union
from node_agent.core.offers import Offer, Offers

_FIRST_BATCH = 1600
"""About so many bytes on the wire."""
_HEADER = 100


class Batches:
    """The offer that a node is sending."""

    def __init__(self, offer: Offer, *, all_at_once: bool) -> None:
        self.offer = offer
        self.is_all_accepted = True
        self.hand_overs: list[HandOver] = []
        """Those of the latest batch."""
        self._most_bundles = left = offer.link.messages_left
        self._most_bytes = inf if all_at_once else _FIRST_BATCH
        self._rest: Iterator[Bundle] = offer.bundles
        self._ahead: deque[Bundle] = deque()
        self.deliveries = 0
        """Counted only as far as an exchange limit needs it."""
        if left != inf:
            self._ahead += islice(self._rest, min(int(left), sys.maxsize))
            self.deliveries = sum(bundle.destination == offer.link.peer for bundle in self._ahead)

    def following(self) -> Bundle | None:
        if not self._ahead and (bundle := next(self._rest, None)):
            self._ahead.append(bundle)
        return self._ahead[0] if self._ahead else None

    def next_batch(self) -> list[Bundle]:
        if self._most_bytes == inf:
            return [self._ahead.popleft(), *self._rest]
        batch, size = list[Bundle](), 0
        while size < self._most_bytes and len(batch) < self._most_bundles and self.following():
            batch.append(bundle := self._ahead.popleft())
            size += _HEADER + len(bundle.message.payload or "")
        self._most_bundles *= 2
        self._most_bytes *= 4
        return batch

    def skip_larger(self, largest: float, smallest: float) -> None:
        """Pass over the bundles that the peer has said that it would refuse next."""
        while (bundle := self.following()) and bundle.message.size > largest:
            self.is_all_accepted = False
            self._ahead.popleft()
            if largest < smallest:
                self._ahead, self._rest = deque(), iter(())


class InstantTransfers:
    """Both kinds of node use this, for each link on which a transfer takes no time."""

    def __init__(self, store: BundleStore, links: dict[int, Link], offers: Offers) -> None:
        self.timed_peers: Callable[[Bundle], list[int]] | None = None
        """Returns the peers that a free timed channel could take a single copy to instead."""
        self.is_awaited = True
        """A peer that was refused may be waiting for an invitation."""
        self.is_receiving = False
        self.accepted = 0
        """How many messages of the latest offer this node has accepted."""
        self._store, self._links, self._offers = store, links, offers
        self._waiting: list[Offer] = []
        self._chooses_again = False
        self._batches: Batches | None = None
        self._share = inf
        self._refusals: list[Refusal] = []
        self._full_at = -1
        """The buffer's `room_changes` when the latest offer was last refused for want of room."""

    def wants_turn(self) -> bool:
        if held := self._store.buffer.held:
            for link in self._links.values():
                if self._offers.over(link, held):
                    return True
        return False

    def send(self, token: StepToken) -> Transfer | None:
        """Begin to send all that can go now. `on_receipt` goes on, until it returns None."""
        self._chooses_again = True
        return self._next_offer(token)

    def _next_offer(self, token: StepToken) -> Transfer | None:
        offers = self._offers
        while self._waiting or self._chooses_again:
            if not self._waiting:
                self._waiting = offers.choose(self._links.values(), self.timed_peers)
                self._chooses_again = bool(self._waiting and self._store.buffer.by_priority)
                continue
            offer = offers.in_order(self._waiting.pop(0))
            batches = Batches(offer, all_at_once=offers.takes_all(offer.link))
            if batches.following():
                self._batches, self._store.tick = batches, token.tick
                return self._transfer(batches, token)
        self._batches = None
        return None

    def _transfer(self, batches: Batches, token: StepToken) -> Transfer:
        store, link, batches.hand_overs, copies = self._store, batches.offer.link, [], []
        for held in batches.next_batch():
            hand_over = HandOver(store, held, link.peer, store.now, store.just_left(held))
            batches.hand_overs.append(hand_over)
            copies.append(hand_over.copy)
        bundle, told = batches.following(), link.tell(store.summary_vector.messages)
        following = (bundle.serial, bundle.message.size) if bundle else None
        return Transfer(
            link.peer, token, store.node, copies, following, batches.deliveries, link.capacity, told
        )

    def on_receipt(self, receipt: Receipt) -> Transfer | None:
        store, batches = self._store, self._batches
        assert batches
        link, buffer = batches.offer.link, store.buffer
        link.hear(receipt.summary_vector)
        for place in receipt.accepted:
            hand_over = batches.hand_overs[place]
            held = buffer.bundles[hand_over.serial]
            why = store.explain(link.peer, held)
            hand_over.begin(store, held)
            hand_over.complete(store, held, why, -1)
            link.count_transfer(size := held.message.size)
            link.capacity -= size
        for serial, refusal in receipt.refused:
            store.record_refusal(link.peer, serial, refusal)
            if refusal == "declined":
                add_to(link.declined, serial)
        batches.is_all_accepted &= len(receipt.accepted) == len(batches.hand_overs)
        if receipt.largest is not None:
            batches.skip_larger(receipt.largest, buffer.smallest)
            return self._transfer(batches, receipt.token)
        if batches.following() or not batches.is_all_accepted:
            # What the peer has taken cannot come back, so the whole offer is over for this turn.
            refused = self._offers.refused
            refused[link.peer] = union((refused.get(link.peer, {}), batches.offer.messages))
            self._chooses_again |= not store.router.replicates
        self._chooses_again |= store.router.copies > 1 or bool(buffer.spare) or store.splits_copies
        store.delete_marked()
        return self._next_offer(receipt.token)

    def on_transfer(self, transfer: Transfer) -> Receipt:
        store, link = self._store, self._links[transfer.sender]
        link.hear(transfer.summary_vector)
        if not self.is_receiving:
            self._share = peers_share(link, transfer, store.buffer, self._offers)
            self.accepted, self._refusals, self._full_at = 0, [], -1
        receipt = Receipt(link.peer, transfer.token, store.node, [], [], None, {})
        receipt.largest = self._take_batch(transfer, link, receipt)
        receipt.summary_vector = link.tell(store.summary_vector.messages)
        self.is_receiving = receipt.largest is not None
        return receipt

    def _take_batch(self, transfer: Transfer, link: Link, receipt: Receipt) -> float | None:
        """Return the largest size that is still worth offering, or None to end the offer."""
        store, capacity = self._store, transfer.capacity
        for place, bundle in enumerate(transfer.bundles):
            size = bundle.message.size
            if size > capacity:
                continue
            refusal = store.refusal(bundle, link.peer)
            if self.accepted >= self._share and refusal not in ("duplicate", "declined"):
                self._refuse(bundle.serial, "exchange-limit", link, receipt)
                return None
            if refusal:
                self._refuse(bundle.serial, refusal, link, receipt)
                continue
            store.make_room(bundle, at_once=True)
            store.keep(bundle, link.peer)
            link.count_transfer(size)
            receipt.accepted.append(place)
            self.accepted += 1
            capacity -= size
        if transfer.following is None:
            return None
        serial, size = transfer.following
        if self.accepted >= self._share:
            if size <= capacity and not contains(store.summary_vector.messages, serial):
                self._refuse(serial, "exchange-limit", link, receipt)
                return None
        elif self._full_at == store.buffer.room_changes:
            # Deliveries come first, so all the rest need room, and the peer will hear of any made.
            capacity = min(capacity, store.largest_storable())
        return capacity if capacity >= 0 else None

    def _refuse(self, serial: int, refusal: Refusal, link: Link, receipt: Receipt) -> None:
        self.is_awaited = True
        if refusal == "exchange-limit":
            link.held_back = True
        elif refusal not in ("duplicate", "declined"):
            link.refused_at = self._store.buffer.room_changes
            self._full_at = self._full_at if refusal == "expected" else link.refused_at
        if refusal == "declined":
            receipt.refused.append((serial, refusal))
        elif refusal not in self._refusals:
            self._refusals.append(refusal)
            receipt.refused.append((serial, refusal))

    def invite(self, now: float, *, had_turn: bool) -> Sequence[int]:
        """Return the refused peers that may now retry, since there is room or it is their turn."""
        if not self.is_awaited:
            return ()
        changes, invited, self.is_awaited = self._store.buffer.room_changes, [], False
        for link in self._links.values():
            has_changed = link.refused_at is not None and link.refused_at < changes
            if (has_changed or (link.held_back and had_turn)) and now < link.until:
                link.refused_at, link.held_back = None, False
                invited.append(link.peer)
            self.is_awaited |= link.refused_at is not None or link.held_back
        return sorted(invited)
