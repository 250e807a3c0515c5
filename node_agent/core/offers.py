"""Which of a node's messages may go over which of its links.

The choice is made on whole sets, and bundles are then looked at only as far as the peer takes
them. So a meeting costs what it moves, not what the buffer holds. A user's `offer`, or any `order`,
must be shown them all, and so must the choice among several links for a single copy.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from math import inf

from dtn_wire.frames import MessageSet
from dtn_wire.values import Bundle, Limits
from node_agent.core.custody import Custody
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
from node_agent.routers.base import overrides


class Offer:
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

    def __init__(self, custody: Custody, limits: Limits) -> None:
        self.refused: dict[int, MessageSet] = {}
        """By peer, what it has turned down since this node's turn began."""
        self._custody = custody
        self._buffer = custody.buffer
        self.exchange_limit = inf if limits.exchange is None else limits.exchange
        self.limited = limits.can_refuse
        self.queue = limits.queue
        self._orders = overrides(custody.router, "order")
        self._chooses = overrides(custody.router, "relays_for", "reborn")
        self.asks_router = self._chooses or custody.narrows
        """Whether the router has a say in what is relayed, which may then change with time."""
        self._judges_each = vars(type(custody.router)).get("_judges_each_bundle", False)
        self._never_relays = vars(type(custody.router)).get("_never_relays", False)
        """A subclass of such a router may well relay."""
        self._planned_at = 0
        """The buffer's count of removals when the turn's offers were planned."""

    def over(self, link: Link, lacking: MessageSet) -> Offer | None:
        """Return which of some messages in the buffer could be offered over a link now, if any."""
        if not (candidates := self._candidates(link, lacking)):
            return None
        (wanted, deliveries, relays), peer, custody = candidates, link.peer, self._custody
        refused = self.refused.get(peer, {})
        if relays and custody.narrows:
            listed = [*self._usable(deliveries, peer), *self._narrowed(peer, wanted, relays)]
            listed = [b for b in listed if b.size <= link.capacity]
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
        return Offer(link, chain((first,), bundles), first.destination == peer, messages)

    def plan(self, links: Collection[Link]) -> list[Offer]:
        """Return what to offer over each link: links with a delivery first, then by peer.

        All of it has one priority, the highest that has anything to offer.
        """
        self._planned_at = self._buffer.removals
        for _, messages in self._buffer.levels():
            if plan := [offer for link in links if (offer := self.over(link, messages))]:
                break
        if len(plan) > 1:
            router = self._custody.router
            plan.sort(key=lambda offer: (not offer.delivers, offer.link.peer))
            if not router.replicates:
                return self._choose_one_link_each(plan)
            if self._custody.reshapes:
                # What goes over the first link changes what the others are offered.
                return plan[:1]
            if router.copies > 1 or self._buffer.spare:
                # Each peer is offered a bundle as it is now, before any has had its share.
                return [Offer.of(offer.link, list(offer.bundles)) for offer in plan]
        return plan

    def in_order(self, offer: Offer) -> Offer:
        """Leave out what has gone since it was planned, and put the rest in order."""
        link, router, held = offer.link, self._custody.router, self._buffer.bundles
        if self._buffer.removals != self._planned_at:
            offer.bundles = (bundle for bundle in offer.bundles if bundle.serial in held)
        # With no limit all of them will be taken, and a router's order can be costly.
        if self.takes_all(link):
            return offer
        deliveries = self._buffer.by_destination.get(link.peer, {})
        if self.queue == "oldest" and not (self._orders and without(offer.messages, deliveries)):
            return offer
        bundles = self._queued(list(offer.bundles))
        relayed = [b for b in bundles if b.destination != link.peer]
        if len(relayed) > 1:
            relayed = router.order(link.peer, relayed, held.values(), self._custody.now)
        return Offer.of(link, [b for b in bundles if b.destination == link.peer] + relayed)

    def first(self, link: Link, lacking: MessageSet, ordered: bool) -> Bundle | None:
        """Return what an offer would begin with, or if not `ordered`, any of its bundles."""
        if not (candidates := self._candidates(link, lacking)):
            return None
        (wanted, deliveries, relays), peer, custody = candidates, link.peer, self._custody
        if deliveries and (bundle := self._head(deliveries, link, ordered)):
            return bundle
        if not (relays and (custody.narrows or (ordered and self._orders))):
            return self._head(relays, link, ordered) if relays else None
        if self._judges_each and (not ordered or (self.queue == "oldest" and not self._orders)):
            for bundle in self._usable(relays, peer, link.capacity):
                if self._judged(peer, [bundle]):
                    return bundle
            return None
        if custody.narrows:
            bundles = [b for b in self._narrowed(peer, wanted, relays) if b.size <= link.capacity]
        else:
            bundles = list(self._usable(relays, peer, link.capacity))
        if ordered and len(self._queued(bundles)) > 1:
            bundles = custody.router.order(
                peer, bundles, self._buffer.bundles.values(), custody.now
            )
        return bundles[0] if bundles else None

    def _head(self, messages: MessageSet, link: Link, ordered: bool) -> Bundle | None:
        """Return the first in the queue, as `_queued` would, but with no need to sort them all."""
        custody, rule = self._custody, self.queue if ordered else "oldest"
        lot = custody.lots.at(custody.now) if rule == "random" else 0
        if rule != "fifo" and custody.remembers and link.capacity == inf:
            # All of them are usable.
            return self._buffer.bundles[nth(messages, lot)]
        usable = self._usable(messages, link.peer, link.capacity)
        if rule == "oldest":
            return next(usable, None)
        if not (bundles := list(usable)):
            return None
        return bundles[lot % len(bundles)] if rule == "random" else self._queued(bundles)[0]

    def _candidates(
        self, link: Link, lacking: MessageSet
    ) -> tuple[Collection[int], MessageSet, MessageSet] | None:
        """Return the destinations that the router relays for, the deliveries, and the rest."""
        custody, buffer = self._custody, self._buffer
        now, peer, router, groups = custody.now, link.peer, custody.router, buffer.by_destination
        if now >= link.send_until or link.moved >= self.exchange_limit:
            return None
        if self._never_relays and peer not in groups:
            return None
        # Where routers make copies, most calls end here, with a peer that has had everything.
        if is_within(lacking, peer_summary_vector := link.peer_summary_vector):
            return None
        if link.capacity != inf and link.capacity < buffer.smallest:
            return None
        wanted: Collection[int] = groups
        if self._chooses and (chosen := router.relays_for(peer, groups, now)) is not groups:
            wanted = [d for d in chosen if d in groups]
        if not wanted and peer not in groups:
            return None
        if peer_summary_vector:
            lacking = without(lacking, peer_summary_vector)
        deliveries = common(groups[peer], lacking) if peer in groups else {}
        relays = self._relays(peer, wanted, without(lacking, deliveries) if deliveries else lacking)
        return (wanted, deliveries, relays) if deliveries or relays else None

    def _queued(self, bundles: list[Bundle]) -> list[Bundle]:
        custody = self._custody
        return custody.lots.queued(bundles, self.queue, None if self._orders else custody.now)

    def takes_all(self, link: Link) -> bool:
        """Tell whether nothing can make the peer refuse a message that it lacks."""
        return not self.limited and link.capacity == inf

    def note_refusal(self, offer: Offer) -> None:
        """Offer none of it to that peer again in this turn. What it took cannot come back."""
        peer = offer.link.peer
        self.refused[peer] = union((self.refused.get(peer, {}), offer.messages))

    def _relays(self, peer: int, wanted: Collection[int], lacking: MessageSet) -> MessageSet:
        """Narrow down messages that are not for the peer to those that the router would relay."""
        router, groups = self._custody.router, self._buffer.by_destination
        if not wanted:
            return {}
        if peer in self._buffer.declined:
            lacking = without(lacking, self._buffer.declined[peer])
        if wanted is not groups:
            lacking = common(lacking, union([groups[d] for d in wanted]))
        last_copies = router._last_copies_for(peer, wanted, self._custody.now)
        # Here we stand in for `Router.offer`, so a router with one of its own is shown them all.
        if last_copies is not wanted and not self._custody.narrows:
            return common(lacking, union([self._buffer.spare, *[groups[d] for d in last_copies]]))
        return dict(lacking)

    def _narrowed(self, peer: int, wanted: Iterable[int], relays: MessageSet) -> list[Bundle]:
        """Return, oldest first, what a router's own `offer` lets through."""
        custody = self._custody
        shown = list(self._usable(relays, peer))
        if self._judges_each:
            return self._judged(peer, shown)
        if len(shown) > 1 and not custody.remembers:
            # Single copies are shown by destination, and then in order of arrival.
            place = {destination: at for at, destination in enumerate(wanted)}
            serials = {bundle.serial for bundle in shown}
            shown = [b for serial, b in self._buffer.bundles.items() if serial in serials]
            shown.sort(key=lambda bundle: place[bundle.destination])
        return sorted(custody.router.offer(peer, shown, custody.now)) if shown else []

    def _judged(self, peer: int, bundles: list[Bundle]) -> list[Bundle]:
        """Ask a router that judges each bundle alone, and note which it declines."""
        offered = self._custody.router.offer(peer, bundles, self._custody.now) if bundles else []
        if len(offered) < len(bundles):
            declined = set_of({b.serial for b in bundles} - {b.serial for b in offered})
            self._buffer.declined[peer] = union((self._buffer.declined.get(peer, {}), declined))
        return offered

    def _usable(self, messages: MessageSet, peer: int, capacity: float = inf) -> Iterator[Bundle]:
        """Yield the bundles that fit, except those that have just been at the peer."""
        news_at = self._custody.news_at
        for bundle in map(self._buffer.bundles.get, oldest_first(messages)):
            if not bundle or bundle.size > capacity:
                continue
            if bundle.arrived < news_at or peer not in bundle.left:
                yield bundle

    def _choose_one_link_each(self, plan: list[Offer]) -> list[Offer]:
        listed = [(offer.link, list(offer.bundles)) for offer in plan]
        best: dict[int, tuple[bool, float, int]] = {}
        for link, bundles in listed:
            peer = link.peer
            for bundle in bundles:
                relayed = bundle.destination != peer
                cost = self._custody.router.cost(peer, bundle.destination) if relayed else 0.0
                rank = (relayed, cost, peer)
                best[bundle.serial] = min(rank, best.get(bundle.serial, rank))
        return [
            Offer.of(link, chosen)
            for link, bundles in listed
            if (chosen := [b for b in bundles if best[b.serial][2] == link.peer])
        ]
