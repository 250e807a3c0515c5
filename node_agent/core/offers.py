"""Which of a node's messages may go over which of its links.

The choice is made on whole sets, and bundles are then looked at only as far as the peer takes
them. So a meeting costs what it moves, not what the buffer holds. A user's `offer`, or any `order`,
must be shown them all, and so must the choice among several links for a single copy.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain
from math import inf

from dtn_wire.frames import MessageSet
from dtn_wire.values import Bundle
from node_agent.core.bundle_store import BundleStore
from node_agent.core.link import Link
from node_agent.core.message_set import (
    common,
    contains,
    is_within,
    nth,
    oldest_first,
    set_of,
    union,
    without,
)
from node_agent.routers.base import Router, overrides


def best_peer(router: Router, bundle: Bundle, peers: list[int]) -> int:
    """Choose the link for a single copy: its destination, or else the first of the cheapest."""
    destination = bundle.message.destination
    if destination in peers:
        return destination
    return min(peers, key=lambda peer: router.cost(peer, destination)) if peers[1:] else peers[0]


class Offer:
    """What a node would send over one link in instant transfers."""

    def __init__(
        self, link: Link, bundles: Iterator[Bundle], delivers: bool, messages: MessageSet
    ) -> None:
        self.link = link
        self.bundles = bundles
        """Deliveries first, and then the rest, each oldest first."""
        self.delivers = delivers
        self.messages = messages
        """Those of `bundles`, and perhaps others that cannot take this link in this step."""

    @classmethod
    def of(cls, link: Link, bundles: list[Bundle]) -> "Offer":
        delivers = bool(bundles) and bundles[0].destination == link.peer
        return cls(link, iter(bundles), delivers, set_of([bundle.serial for bundle in bundles]))


class Offers:
    """The router's wishes, less what the rules of a run forbid."""

    def __init__(self, store: BundleStore) -> None:
        router = store.router
        self.refused: dict[int, MessageSet] = {}
        """By peer, the messages that it has turned down in instant offers of this turn."""
        self._may_be_refused = store.settings.can_refuse
        self._store, self._buffer, self._order = store, store.buffer, store.order
        self._filters_destinations = overrides(router, "relays_for")
        self.asks_router = self._filters_destinations or store.filters_per_bundle
        """Whether the router has a say in what is relayed, which may then change with time."""
        self._judges_each = vars(type(router)).get("_judges_each_bundle", False)
        self._never_relays = vars(type(router)).get("_never_relays", False)
        """This is read from the router's own class, since a subclass may well relay."""
        self._never_sends = router._never_sends
        self._hears_of_sending = overrides(router, "on_sent", "on_acknowledged")
        self._chosen_at = 0
        """The buffer's `room_changes` at the last call of `choose`."""

    def over(self, link: Link, messages: MessageSet) -> Offer | None:
        """Return which of some held messages could go over a link at once, if any could."""
        if self._store.now >= link.send_until:
            return None
        if not (candidates := self._candidates(link, messages, link.capacity)):
            return None
        (wanted, deliveries, relays), peer = candidates, link.peer
        refused = self.refused.get(peer, {})
        if relays and self._store.filters_per_bundle:
            listed = [*self._usable(deliveries, peer), *self._filtered(peer, wanted, relays)]
            listed = [b for b in listed if b.message.size <= link.capacity]
            listed = [b for b in listed if not contains(refused, b.serial)] if refused else listed
            return Offer.of(link, listed) if listed else None
        if refused:
            deliveries, relays = without(deliveries, refused), without(relays, refused)
        bundles = self._usable(relays, peer, link.capacity)
        if deliveries:
            bundles = chain(self._usable(deliveries, peer, link.capacity), bundles)
        if (first := next(bundles, None)) is None:
            return None
        messages = union((deliveries, relays)) if deliveries else relays
        return Offer(link, chain((first,), bundles), first.message.destination == peer, messages)

    def choose(
        self, links: Collection[Link], timed_peers: Callable[[Bundle], list[int]] | None
    ) -> list[Offer]:
        """Return what to offer over each link: links with a delivery first, then by peer.

        All of it has one priority, the highest that has anything to offer.
        """
        store, self._chosen_at = self._store, self._buffer.room_changes
        for _, messages in self._buffer.levels():
            if offers := [offer for link in links if (offer := self.over(link, messages))]:
                break
        if len(offers) > 1 or timed_peers:
            offers.sort(key=lambda offer: (not offer.delivers, offer.link.peer))
            if not store.router.replicates:
                return self._one_link_each(offers, timed_peers)
            if store.splits_copies:
                # What goes over the first link changes what the others are offered.
                return offers[:1]
            if store.router.copies > 1 or self._buffer.spare:
                # Each peer is offered a bundle as it is now, before any has had its share.
                return [Offer.of(offer.link, list(offer.bundles)) for offer in offers]
        return offers

    def _one_link_each(
        self, offers: list[Offer], timed_peers: Callable[[Bundle], list[int]] | None
    ) -> list[Offer]:
        listed = [(offer.link, list(offer.bundles)) for offer in offers]
        peers_for: dict[int, list[int]] = {}
        for link, bundles in listed:
            for bundle in bundles:
                peers_for.setdefault(bundle.serial, []).append(link.peer)
        best = {}
        for serial, peers in peers_for.items():
            bundle = self._buffer.bundles[serial]
            peers += timed_peers(bundle) if timed_peers else ()
            best[serial] = best_peer(self._store.router, bundle, sorted(peers))
        return [
            Offer.of(link, chosen)
            for link, bundles in listed
            if (chosen := [bundle for bundle in bundles if best[bundle.serial] == link.peer])
        ]

    def in_order(self, offer: Offer) -> Offer:
        """Leave out the bundles that have gone since `choose`, and put the rest in order."""
        link, held, order = offer.link, self._buffer.bundles, self._order
        if self._buffer.room_changes != self._chosen_at:
            offer.bundles = (bundle for bundle in offer.bundles if bundle.serial in held)
        if self._hears_of_sending:
            # What went over an earlier link in this turn may have changed the router's mind.
            again = self.over(link, common(offer.messages, self._buffer.held))
            wanted = {bundle.serial for bundle in again.bundles} if again else set()
            offer.bundles = (bundle for bundle in offer.bundles if bundle.serial in wanted)
        # With no limit all of them will be taken, and a router's order can be costly.
        if self.takes_all(link):
            return offer
        deliveries = self._buffer.by_destination.get(link.peer, {})
        if order.rule == "oldest" and not (
            order.asks_router and without(offer.messages, deliveries)
        ):
            return offer
        return Offer.of(link, order.for_peer(link.peer, list(offer.bundles), self._store.now))

    def takes_all(self, link: Link) -> bool:
        """Tell whether no limit can make the peer refuse a message."""
        return not self._may_be_refused and link.capacity == inf

    def first(
        self, link: Link, messages: MessageSet, largest: float, ordered: bool
    ) -> Bundle | None:
        """Return the bundle for a timed channel to take next, or if not `ordered`, any it could."""
        if not (candidates := self._candidates(link, messages, largest)):
            return None
        (wanted, deliveries, relays), peer, order = candidates, link.peer, self._order
        if deliveries and (bundle := self._head(deliveries, peer, largest, ordered)):
            return bundle
        filters = self._store.filters_per_bundle
        if not (relays and (filters or (ordered and order.asks_router))):
            return self._head(relays, peer, largest, ordered) if relays else None
        if self._judges_each and not (ordered and (order.rule != "oldest" or order.asks_router)):
            for bundle in self._usable(relays, peer, largest):
                if self._judged(peer, [bundle]):
                    return bundle
            return None
        if filters:
            bundles = [b for b in self._filtered(peer, wanted, relays) if b.message.size <= largest]
        else:
            bundles = list(self._usable(relays, peer, largest))
        if ordered:
            bundles = order.for_peer(peer, bundles, self._store.now)
        return bundles[0] if bundles else None

    def _head(
        self, messages: MessageSet, peer: int, largest: float, ordered: bool
    ) -> Bundle | None:
        """Return the first of some messages where the router has no say, if any is usable."""
        place = self._order.first_place(self._store.now) if ordered else 0
        if place is not None and self._store.rejects_duplicates and largest == inf:
            # All of them are usable.
            return self._buffer.bundles[nth(messages, place)]
        usable = self._usable(messages, peer, largest)
        if place == 0:
            return next(usable, None)
        bundles = list(usable)
        if place is None:
            bundles, place = self._order.for_peer(peer, bundles, self._store.now), 0
        return bundles[place % len(bundles)] if bundles else None

    def _candidates(
        self, link: Link, lacking: MessageSet, largest: float
    ) -> tuple[Collection[int], MessageSet, MessageSet] | None:
        """Return the destinations that the router relays for, the deliveries, and the rest."""
        buffer, peer, groups = self._buffer, link.peer, self._buffer.by_destination
        if link.messages_left <= 0 or (self._never_relays and peer not in groups):
            return None
        if self._never_sends:
            return None
        if link.declined:
            lacking = without(lacking, link.declined)
        if buffer.reservations.locked:
            lacking = without(lacking, buffer.reservations.locked)
        if buffer.reservations.on_the_way and buffer.reservations.on_the_way.get(peer):
            lacking = without(lacking, buffer.reservations.on_the_way[peer])
        # Where routers make copies, most calls end here, with a peer that has had everything.
        if is_within(lacking, peer_summary_vector := link.peer_summary_vector):
            return None
        if largest != inf and largest < buffer.smallest:
            return None
        wanted: Collection[int] = groups
        if self._filters_destinations:
            chosen = self._store.router.relays_for(peer, groups, self._store.now)
            wanted = groups if chosen is groups else [d for d in chosen if d in groups]
        if not wanted and peer not in groups:
            return None
        if peer_summary_vector:
            lacking = without(lacking, peer_summary_vector)
        deliveries = common(groups[peer], lacking) if peer in groups else {}
        relays = self._relays(peer, wanted, without(lacking, deliveries) if deliveries else lacking)
        return (wanted, deliveries, relays) if deliveries or relays else None

    def _relays(self, peer: int, wanted: Collection[int], lacking: MessageSet) -> MessageSet:
        """Narrow down messages that are not for the peer to those that the router would relay."""
        store, groups = self._store, self._buffer.by_destination
        if not wanted:
            return {}
        if peer in self._buffer.declined:
            lacking = without(lacking, self._buffer.declined[peer])
        if wanted is not groups:
            lacking = common(lacking, union([groups[d] for d in wanted]))
        last_copies = store.router._last_copies_for(peer, wanted, store.now)
        # Here we stand in for `Router.offer`, so a router with one of its own is shown them all.
        if last_copies is not wanted and not store.filters_per_bundle:
            return common(lacking, union([self._buffer.spare, *[groups[d] for d in last_copies]]))
        return dict(lacking)

    def _filtered(self, peer: int, wanted: Iterable[int], relays: MessageSet) -> list[Bundle]:
        """Return, oldest first, the bundles that a router's own `offer` lets through."""
        store, shown = self._store, list(self._usable(relays, peer))
        if self._judges_each:
            return self._judged(peer, shown)
        if len(shown) > 1 and not store.rejects_duplicates:
            # Single copies are shown by destination, and then in order of arrival.
            place = {destination: at for at, destination in enumerate(wanted)}
            serials = {bundle.serial for bundle in shown}
            shown = [b for serial, b in self._buffer.bundles.items() if serial in serials]
            shown.sort(key=lambda bundle: place[bundle.message.destination])
        return sorted(store.router.offer(peer, shown, store.now)) if shown else []

    def _judged(self, peer: int, bundles: list[Bundle]) -> list[Bundle]:
        """Ask a router that judges each bundle alone, and note which it declines."""
        offered = self._store.router.offer(peer, bundles, self._store.now) if bundles else []
        if len(offered) < len(bundles):
            declined = set_of({b.serial for b in bundles} - {b.serial for b in offered})
            self._buffer.declined[peer] = union((self._buffer.declined.get(peer, {}), declined))
        return offered

    def _usable(self, messages: MessageSet, peer: int, largest: float = inf) -> Iterator[Bundle]:
        """Yield the bundles that fit, except those that have just been at the peer."""
        store = self._store
        for bundle in map(self._buffer.bundles.get, oldest_first(messages)):
            if bundle is None or (largest != inf and bundle.message.size > largest):
                continue
            if store.rejects_duplicates or peer not in store.just_left(bundle):
                yield bundle
