"""Which message goes next, and over which of the channels that are free."""

from collections.abc import Iterable
from math import inf
from operator import attrgetter

from dtn_wire.frames import Clearance, MessageSet
from dtn_wire.timing import after
from dtn_wire.values import Bundle
from node_agent.core.link import Link
from node_agent.core.message_set import (
    add_to,
    common,
    set_of,
    union,
    without,
)
from node_agent.core.offers import Offers
from node_agent.core.timed.custody import TimedCustody
from node_agent.core.timed.transit import OpenChannel, Transit

Chosen = tuple[Bundle, OpenChannel]
_SINCE = attrgetter("since")
_FEW_LINKS = 4
"""With no more links than this, a look at each is quicker than any shortcut."""


class Choice:
    """It keeps nothing from one turn to the next."""

    def __init__(self, custody: TimedCustody, links: dict[int, Link], transit: Transit) -> None:
        self._custody, self._links, self._transit = custody, links, transit
        router, limits = custody.router, custody.router.context.limits
        has_copies = router.replicates or router.copies > 1 or custody.keeps_delivered
        is_like_the_one = limits.retake or limits.turns == "keep"
        self._may_be_blocked = not (has_copies or is_like_the_one or custody.all_remember)
        exchange = limits.exchange
        self._exchange_limit = inf if exchange is None else exchange
        self._refused: dict[int, MessageSet] = {}
        self._largest: dict[int, float | None] = {}
        """By peer that has refused in this turn, as its `Clearance` has it."""

    def wants_turn(self) -> bool:
        raise NotImplementedError

    def choose(self) -> Chosen | None:
        raise NotImplementedError

    def left_by(self, bundle: Bundle) -> tuple[int, ...]:
        """Return the nodes before this one that a single copy must not go straight back to."""
        raise NotImplementedError

    def delivery_to(self, peer: int) -> Chosen | None:
        """Choose only among the messages for a peer that has asked for them."""
        return None

    def blocked_until(self, bundle: Bundle, channel: OpenChannel) -> float:
        """Return until when each turn would only choose the same again, if nothing else happens.

        That is sure only for a node with one channel, whose messages nobody else has a copy of.
        """
        custody, outgoing = self._custody, self._transit.outgoing
        if not self._may_be_blocked or len(self._links) > 1 or len(outgoing[channel.peer]) > 1:
            return -inf
        return min(custody.buffer.next_expiry, channel.end, self._wanted_until(bundle, channel))

    def _wanted_until(self, bundle: Bundle, channel: OpenChannel) -> float:
        """Return until when the router will not change its mind, unless it learns something."""
        raise NotImplementedError

    def begin_turn(self) -> None:
        return

    def end_turn(self) -> None:
        if self._largest:
            self._refused, self._largest = {}, {}

    def note_refusal(self, serial: int, refusal: Clearance) -> None:
        peer = refusal.sender
        self._refused[peer] = union((self._refused.get(peer, {}), refusal.expected))
        add_to(self._refused[peer], serial)
        self._largest[peer] = refusal.largest

    def _may_send(self, peer: int) -> bool:
        link = self._links.get(peer)
        if link is None or link.moved >= self._exchange_limit:
            return False
        return self._largest.get(peer, 0) is not None

    def _barred(self, peer: int) -> MessageSet:
        transit = self._transit
        return union(
            (transit.locked, transit.on_the_way.get(peer, {}), self._refused.get(peer, {}))
        )


class ByOffers(Choice):
    """For a router that says what it would offer to a peer."""

    def __init__(self, custody: TimedCustody, links: dict[int, Link], transit: Transit) -> None:
        super().__init__(custody, links, transit)
        self._offers = Offers(custody, custody.router.context.limits)
        self._by_age = custody.router.context.limits.turns == "keep"
        self._bandwidth_order = custody.router.context.briefing.bandwidth_order

    def wants_turn(self) -> bool:
        held = self._custody.buffer.held
        if len(self._links) > _FEW_LINKS and self._deliveries(held):
            return True
        for link in self._free_links(self._transit.outgoing):
            if self._first(link, held, ordered=False):
                return True
        return False

    def choose(self) -> Chosen | None:
        buffer = self._custody.buffer
        for _, messages in buffer.levels() if buffer.bundles else ():
            # Any delivery comes before any relay, so a hub need not look at its other links.
            firsts = self._deliveries(messages) if len(self._links) > _FEW_LINKS else None
            if firsts := firsts or self._firsts(messages):
                bundle, peer = self._best_of(firsts) if len(firsts) > 1 else firsts[0]
                return bundle, self._best_channel(bundle, peer)
        return None

    def _firsts(self, messages: MessageSet) -> list[tuple[Bundle, int]]:
        """Return the first of some messages for each free link, with the link's peer."""
        firsts: list[tuple[Bundle, int]] = []
        is_first_enough = self._custody.router.replicates and len(self._links) > _FEW_LINKS
        for link in self._free_links(self._transit.outgoing):
            if bundle := self._first(link, messages):
                firsts.append((bundle, link.peer))
                if is_first_enough:
                    break
        return firsts

    def _deliveries(self, messages: MessageSet) -> list[tuple[Bundle, int]]:
        """Do as `_firsts` does, but only with the messages that are addressed to each peer."""
        by_destination, firsts = self._custody.buffer.by_destination, []
        for link in self._free_links(by_destination.keys() & self._transit.outgoing.keys()):
            if bundle := self._first(link, common(by_destination[link.peer], messages)):
                firsts.append((bundle, link.peer))
        return firsts

    def _wanted_until(self, bundle: Bundle, channel: OpenChannel) -> float:
        is_settled = bundle.destination == channel.peer or not self._offers.asks_router
        return inf if is_settled else -inf

    def _best_of(self, firsts: list[tuple[Bundle, int]]) -> tuple[Bundle, int]:
        bundle, peer = min(firsts, key=lambda it: it[0].destination != it[1])
        if self._custody.router.replicates:
            return bundle, peer
        if self._offers.queue == "oldest":
            bundle, _ = min(firsts, key=lambda it: (it[0].destination != it[1], it[0].serial))
        return bundle, self._best_peer(bundle, firsts)

    def delivery_to(self, peer: int) -> Chosen | None:
        buffer = self._custody.buffer
        has_any = peer in buffer.by_destination and peer in self._transit.outgoing
        for link in self._free_links((peer,)) if has_any else ():
            for _, messages in buffer.levels():
                if bundle := self._first(link, common(buffer.by_destination[peer], messages)):
                    return bundle, self._best_channel(bundle, peer)
        return None

    def left_by(self, bundle: Bundle) -> tuple[int, ...]:
        return bundle.left if bundle.arrived >= self._custody.news_at else ()

    def _best_peer(self, bundle: Bundle, firsts: list[tuple[Bundle, int]]) -> int:
        """Choose among the free links that would take a single copy."""
        alone, router = set_of([bundle.serial]), self._custody.router
        peers = [
            peer
            for first, peer in firsts
            if first is bundle or self._first(self._links[peer], alone, ordered=False)
        ]
        if bundle.destination in peers:
            return bundle.destination
        return min(peers, key=lambda peer: router.cost(peer, bundle.destination))

    def _free_links(self, peers: Iterable[int]) -> list[Link]:
        """Return the free links to some peers in order of service, each with its `capacity` now."""
        now, outgoing, free = self._custody.now, self._transit.outgoing, []
        for peer in sorted(peers):
            largest, channels = -1.0, outgoing[peer]
            for channel in channels.values():
                if (size := channel.largest(now)) > largest:
                    largest = size
            if largest >= 0 and self._may_send(peer):
                link = self._links[peer]
                link.capacity, link.send_until = largest, inf
                free.append(link)
        if self._by_age and len(free) > 1:
            free.sort(key=_SINCE)
        if self._bandwidth_order and len(free) > 1:
            free.sort(key=self._best_rank)
        return free

    def _first(self, link: Link, messages: MessageSet, *, ordered: bool = True) -> Bundle | None:
        offers, peer = self._offers, link.peer
        if self._transit.locked or self._refused or self._transit.on_the_way.get(peer):
            messages = without(messages, self._barred(peer))
        room, capacity = self._largest.get(peer), link.capacity
        if room is None or room >= capacity:
            return offers.first(link, messages, ordered)
        deliveries = common(messages, self._custody.buffer.by_destination.get(peer, {}))
        if bundle := offers.first(link, deliveries, True):
            return bundle
        link.capacity = float(room)
        bundle = offers.first(link, messages, ordered)
        link.capacity = capacity
        return bundle

    def _best_channel(self, bundle: Bundle, peer: int) -> OpenChannel:
        """Choose among the free channels to a peer: by `bandwidth_order`, and then the fastest."""
        now, size, channels = self._custody.now, bundle.size, self._transit.outgoing[peer]
        best, best_key = None, None
        for channel in channels.values():
            if len(channels) == 1:
                return channel
            key = self._rank(channel), after(now, size / channel.rate + channel.delay)
            if channel.largest(now) >= size and (best_key is None or key < best_key):
                best, best_key = channel, key
        assert best
        return best

    def _rank(self, channel: OpenChannel) -> int:
        """Return a channel's place in `bandwidth_order`. A rate that is not listed comes last."""
        order = self._bandwidth_order
        return order.index(channel.rate) if channel.rate in order else len(order)

    def _best_rank(self, link: Link) -> int:
        now, channels = self._custody.now, self._transit.outgoing[link.peer].values()
        return min([self._rank(channel) for channel in channels if channel.largest(now) >= 0])
