"""Which message goes next, and over which of the channels that are free."""

from collections.abc import Iterable, Set
from math import inf
from operator import attrgetter

from dtn_wire.frames import MessageSet, StartReply
from dtn_wire.timing import after
from dtn_wire.values import Bundle
from node_agent.core.bundle_store import BundleStore
from node_agent.core.link import Link
from node_agent.core.message_set import add_to, common, set_of, union, without
from node_agent.core.offers import Offers, best_peer
from node_agent.core.timed.transit import OpenChannel, Transit

Chosen = tuple[Bundle, OpenChannel]
_SINCE = attrgetter("since")
_FEW_LINKS = 4
"""With no more links than this, a look at each is quicker than any shortcut."""


class Choice:
    """It keeps nothing from one turn to the next."""

    def __init__(self, store: BundleStore, links: dict[int, Link], transit: Transit) -> None:
        self._store, self._links, self._transit = store, links, transit
        self._refused: dict[int, MessageSet] = {}
        self._largest: dict[int, float | None] = {}
        """By peer that has refused in this turn, as its `StartReply` has it."""

    def wants_turn(self) -> bool:
        raise NotImplementedError

    def choose(self) -> Chosen | None:
        raise NotImplementedError

    def delivery_to(self, peer: int) -> Chosen | None:
        """Choose only among the messages for a peer that has asked for them."""
        return None

    def wanted_until(self, bundle: Bundle, channel: OpenChannel) -> float:
        """Return until when the router will not change its mind, unless it learns something."""
        raise NotImplementedError

    def end_turn(self) -> None:
        if self._largest:
            self._refused, self._largest = {}, {}

    def note_refusal(self, serial: int, reply: StartReply) -> None:
        peer = reply.sender
        self._refused[peer] = union((self._refused.get(peer, {}), reply.expected))
        add_to(self._refused[peer], serial)
        self._largest[peer] = reply.largest

    def _may_send(self, peer: int) -> bool:
        link = self._links.get(peer)
        if link is None or link.messages_left <= 0:
            return False
        return self._largest.get(peer, 0) is not None


class ByOffers(Choice):
    """For a router that says what it would offer to a peer. It leaves out instant channels."""

    def __init__(
        self, store: BundleStore, links: dict[int, Link], transit: Transit, offers: Offers
    ) -> None:
        super().__init__(store, links, transit)
        self._offers = offers
        self._by_age = store.settings.turns == "keep"
        self._bandwidth_order = store.router.context.briefing.bandwidth_order

    def wants_turn(self) -> bool:
        held, outgoing = self._store.buffer.held, self._transit.outgoing
        if len(self._links) > _FEW_LINKS and self._deliveries(held, outgoing.keys()):
            return True
        for link in self._free_links(outgoing):  # noqa: SIM110
            if self._first(link, held, ordered=False):
                return True
        return False

    def choose(self) -> Chosen | None:
        buffer, peers = self._store.buffer, self._transit.outgoing.keys()
        for _, messages in buffer.levels() if buffer.bundles else ():
            # Any delivery comes before any relay, so a hub need not look at its other links.
            firsts = self._deliveries(messages, peers) if len(self._links) > _FEW_LINKS else None
            if firsts := firsts or self._firsts(messages):
                bundle, peer = self._best_of(firsts) if len(firsts) > 1 else firsts[0]
                return bundle, self._best_channel(bundle, peer)
        return None

    def delivery_to(self, peer: int) -> Chosen | None:
        for _, messages in self._store.buffer.levels():
            for bundle, _ in self._deliveries(messages, self._transit.outgoing.keys() & {peer}):
                return bundle, self._best_channel(bundle, peer)
        return None

    def free_peers(self, bundle: Bundle) -> list[int]:
        """Return the peers to which a transfer of a bundle could start now."""
        alone, peers = set_of([bundle.serial]), self._transit.outgoing
        links = [] if self._transit.radio_is_busy else self._free_links(peers)
        return [link.peer for link in links if self._first(link, alone, ordered=False)]

    def wanted_until(self, bundle: Bundle, channel: OpenChannel) -> float:
        is_settled = bundle.message.destination == channel.peer or not self._offers.asks_router
        return inf if is_settled else -inf

    def _firsts(self, messages: MessageSet) -> list[tuple[Bundle, int]]:
        """Return the first of some messages for each free link, with the link's peer."""
        firsts: list[tuple[Bundle, int]] = []
        is_first_enough = self._store.router.replicates and len(self._links) > _FEW_LINKS
        for link in self._free_links(self._transit.outgoing):
            if bundle := self._first(link, messages):
                firsts.append((bundle, link.peer))
                if is_first_enough:
                    break
        return firsts

    def _deliveries(self, messages: MessageSet, peers: Set[int]) -> list[tuple[Bundle, int]]:
        """Do as `_firsts` does, but only with the messages that are addressed to each peer."""
        by_destination, firsts = self._store.buffer.by_destination, []
        for link in self._free_links(by_destination.keys() & peers):
            if bundle := self._first(link, common(by_destination[link.peer], messages)):
                firsts.append((bundle, link.peer))
        return firsts

    def _best_of(self, firsts: list[tuple[Bundle, int]]) -> tuple[Bundle, int]:
        """Choose among the links' first messages, and for a single copy among its links."""
        deliveries = [it for it in firsts if it[0].message.destination == it[1]]
        bundle, peer = (deliveries or firsts)[0]
        if self._store.router.replicates:
            return bundle, peer
        if self._store.order.rule == "oldest":
            bundle, _ = min(deliveries or firsts)
        alone = set_of([bundle.serial])
        peers = [
            peer
            for first, peer in firsts
            if first is bundle or self._first(self._links[peer], alone, ordered=False)
        ]
        return bundle, best_peer(self._store.router, bundle, peers)

    def _free_links(self, peers: Iterable[int]) -> list[Link]:
        """Return the free links to some peers in order of service, and set `largest` on each."""
        now, outgoing, free = self._store.now, self._transit.outgoing, []
        for peer in sorted(peers):
            largest, channels = -1.0, outgoing[peer]
            for channel in channels.values():
                if not channel.is_instant:
                    largest = max(largest, channel.largest(now))
            if largest >= 0 and self._may_send(peer):
                link = self._links[peer]
                link.largest = largest
                free.append(link)
        if self._by_age and len(free) > 1:
            free.sort(key=_SINCE)
        if self._bandwidth_order and len(free) > 1:
            free.sort(key=self._best_rank)
        return free

    def _first(self, link: Link, messages: MessageSet, *, ordered: bool = True) -> Bundle | None:
        offers, peer, largest = self._offers, link.peer, link.largest
        if peer in self._refused:
            messages = without(messages, self._refused[peer])
        room = self._largest.get(peer)
        if room is None or room >= largest:
            return offers.first(link, messages, largest, ordered)
        # The peer has little room, but it needs none for the messages that are addressed to it.
        deliveries = common(messages, self._store.buffer.by_destination.get(peer, {}))
        delivery = offers.first(link, deliveries, largest, True)
        return delivery or offers.first(link, messages, room, ordered)

    def _best_channel(self, bundle: Bundle, peer: int) -> OpenChannel:
        """Choose among the free channels to a peer: by `bandwidth_order`, and then the fastest."""
        now, size, channels = self._store.now, bundle.message.size, self._transit.outgoing[peer]
        best, best_key = None, None
        for channel in channels.values():
            if len(channels) == 1:
                return channel
            key = self._rank(channel), after(now, size / channel.rate + channel.delay)
            is_free = channel.largest(now) >= size and not channel.is_instant
            if is_free and (best_key is None or key < best_key):
                best, best_key = channel, key
        assert best
        return best

    def _rank(self, channel: OpenChannel) -> int:
        """Return a channel's place in `bandwidth_order`. A rate that is not listed comes last."""
        order = self._bandwidth_order
        return order.index(channel.rate) if channel.rate in order else len(order)

    def _best_rank(self, link: Link) -> int:
        now, channels = self._store.now, self._transit.outgoing[link.peer].values()
        return min([self._rank(channel) for channel in channels if channel.largest(now) >= 0])
