# Sums here are modulo 2^64, so compiled ones may wrap round.
# cython: overflowcheck=False
"""The order of the messages that wait for one link, and the random numbers that break ties."""

import hashlib
from operator import attrgetter

from dtn_wire.values import Bundle
from node_agent.core.buffer import Buffer
from node_agent.routers.base import Router, overrides

_BY_ARRIVAL = attrgetter("arrived")
_WORD = 2**64 - 1
_ODD = 0x9E3779B97F4A7C15
"""2^64 over the golden ratio, which spreads neighbouring numbers far apart."""


def draw(*subject: object) -> int:
    """Return 48 random bits that depend on nothing but the subject."""
    return int.from_bytes(hashlib.blake2b(ascii(subject).encode(), digest_size=6).digest())


def _mixed(number: int) -> int:
    number = number * _ODD & _WORD
    number = (number ^ number >> 32) * _ODD & _WORD
    return number ^ number >> 32


class TieBreaker:
    """A number depends only on the seed, the node and the time, so asking again changes nothing."""

    def __init__(self, seed: int, name: str) -> None:
        self._salt = draw(seed, name)

    def at(self, now: float, serial: int = 0) -> int:
        return _mixed(self._salt + int(now % 1e9 * 1e9) + serial * _ODD)

    def wins_toss(self, now: float) -> bool:
        return self.at(now) > _WORD // 2


class QueueOrder:
    """Within one priority, deliveries go first. The router orders the rest, then the queue rule."""

    def __init__(self, router: Router, buffer: Buffer, ties: TieBreaker) -> None:
        self.rule = router.context.limits.queue
        self.asks_router = overrides(router, "order")
        self.router, self._buffer, self.ties = router, buffer, ties

    def for_peer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        """Order some bundles that come oldest first."""
        deliveries, relays = [], []
        for bundle in self._by_rule(bundles, None if self.asks_router else now):
            if bundle.message.destination == peer:
                deliveries.append(bundle)
            else:
                relays.append(bundle)
        if len(relays) > 1:
            relays = self.router.order(peer, relays, self._buffer.bundles.values(), now)
        return deliveries + relays

    def for_dropping(self, now: float) -> list[Bundle]:
        """Order all the bundles that may be dropped, the most urgent first."""
        queue = self._by_rule(sorted(self._buffer.droppable()), None)
        held = sorted(self._buffer.bundles.values())
        return self.router.order(self.router.node, queue, held, now)

    def first_place(self, now: float) -> int | None:
        """Return the place, counted by age, of the one message that a timed channel takes next.

        A random queue draws a place instead of shuffling. None means that only sorting can tell.
        """
        if self.rule == "fifo":
            return None
        return self.ties.at(now) if self.rule == "random" else 0

    def _by_rule(self, bundles: list[Bundle], now: float | None) -> list[Bundle]:
        """A random queue is shuffled anew in each instant.

        Where it only breaks a router's ties, there is no `now`. Each copy then keeps the number
        that it drew when it arrived, as in the ONE.
        """
        if self.rule == "fifo":
            bundles.sort(key=_BY_ARRIVAL)
        elif self.rule == "random" and len(bundles) > 1:
            bundles.sort(key=lambda b: self.ties.at(b.arrived if now is None else now, b.serial))
        return bundles
