"""Which of a node's messages may go over which of its links."""

import math
from collections.abc import Iterable

from dtn_wire.model import Bundle, Limits
from node_agent.custody import Custody
from node_agent.link import Link


class Offers:
    """The router's wishes, less what the rules of a run forbid."""

    def __init__(self, custody: Custody, limits: Limits) -> None:
        self.refused: dict[int, set[int]] = {}
        """By peer, the serials that it has turned down since this node's turn began."""
        self._custody = custody
        self._router = custody.router
        self._buffer = custody.buffer
        self._exchange_limit = math.inf if limits.exchange is None else limits.exchange
        self._limited = limits.bound_buffers or limits.exchange is not None

    def over(self, link: Link) -> list[Bundle]:
        """Return what could be offered over a link now, in no particular order."""
        now, peer, router = self._custody.now, link.peer, self._router
        if now >= link.send_until or link.moved >= self._exchange_limit:
            return []
        groups = self._buffer.by_destination
        if self._custody.remembers:
            lacking = self._buffer.held & ~link.peer_seen
            if not lacking:
                return []
            wanted = set(router.relays_for(peer, groups, now))
            candidates = self._buffer.among(lacking)
            deliveries = [b for b in candidates if b.destination == peer]
            wanted.discard(peer)
            relayed = [b for b in candidates if b.destination in wanted]
        else:
            deliveries = list(groups[peer].values()) if peer in groups else []
            relayed = [
                bundle
                for destination in router.relays_for(peer, groups, now)
                if destination != peer and destination in groups
                for bundle in groups[destination].values()
                if bundle.arrived != now or peer not in bundle.left
            ]
        offered = deliveries + router.offer(peer, relayed, now) if relayed else deliveries
        if offered and (self.refused or link.capacity != math.inf):
            refused = self.refused.get(peer, ())
            return [b for b in offered if b.size <= link.capacity and b.serial not in refused]
        return offered

    def plan(self, links: Iterable[Link]) -> list[tuple[Link, list[Bundle]]]:
        """Return what to offer over each link: links with a delivery first, then by peer."""
        plan = [(link, offered) for link in links if (offered := self.over(link))]
        if len(plan) > 1:
            plan.sort(key=lambda e: (all(b.destination != e[0].peer for b in e[1]), e[0].peer))
            if not self._router.replicates:
                return self._choose_one_link_each(plan)
        return plan

    def in_order(self, link: Link, bundles: list[Bundle]) -> list[Bundle]:
        """Put deliveries first, then the rest oldest first or as the router prefers."""
        bundles = sorted(bundles)
        relayed = [b for b in bundles if b.destination != link.peer]
        # With no limit all of them will be taken, and a router's order can be costly.
        if len(relayed) > 1 and (self._limited or link.capacity != math.inf):
            held = self._buffer.bundles.values()
            relayed = self._router.order(link.peer, relayed, held, self._custody.now)
        return [b for b in bundles if b.destination == link.peer] + relayed

    def _choose_one_link_each(
        self, plan: list[tuple[Link, list[Bundle]]]
    ) -> list[tuple[Link, list[Bundle]]]:
        best: dict[int, tuple[bool, float, int]] = {}
        for link, bundles in plan:
            peer = link.peer
            for bundle in bundles:
                relayed = bundle.destination != peer
                cost = self._router.cost(peer, bundle.destination) if relayed else 0.0
                rank = (relayed, cost, peer)
                best[bundle.serial] = min(rank, best.get(bundle.serial, rank))
        return [
            (link, chosen)
            for link, bundles in plan
            if (chosen := [b for b in bundles if best[b.serial][2] == link.peer])
        ]
