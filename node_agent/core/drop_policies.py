"""Which messages a full node drops to make room. The key `drop` names the policy."""

from collections.abc import Callable
from operator import attrgetter

from dtn_wire.values import Bundle, DropRule
from node_agent.core.buffer import Buffer
from node_agent.core.queue_order import QueueOrder, draw

Eviction = Callable[[Buffer, QueueOrder, float], Bundle]
"""Returns one of `buffer.droppable()`, so the incoming message is always taken."""

Choice = Callable[[list[Bundle], Buffer, QueueOrder, float], Bundle]
"""Returns one of the candidates, which come in order of arrival with the incoming message last."""


def _longest_held(buffer: Buffer, order: QueueOrder, now: float) -> Bundle:
    return next(iter(buffer.droppable()))


def _least_urgent(buffer: Buffer, order: QueueOrder, now: float) -> Bundle:
    """Return the last message in the router's order, among those of the lowest priority."""
    ordered = order.for_dropping(now)
    if not buffer.by_priority:
        return ordered[-1]
    return min(reversed(ordered), key=attrgetter("priority"))


def _newest(candidates: list[Bundle], *_: object) -> Bundle:
    return max(candidates, key=attrgetter("serial"))


def _largest(candidates: list[Bundle], *_: object) -> Bundle:
    return max(candidates, key=attrgetter("message.size"))


def _shortest_life(candidates: list[Bundle], *_: object) -> Bundle:
    return min(candidates, key=attrgetter("message.expires"))


def _most_forwarded(candidates: list[Bundle], buffer: Buffer, *_: object) -> Bundle:
    return max(candidates, key=lambda bundle: buffer.times_sent.get(bundle.serial, 0))


def _random(candidates: list[Bundle], buffer: Buffer, order: QueueOrder, now: float) -> Bundle:
    """The draw depends only on the seed and the circumstances, so asking again changes nothing."""
    number = draw(order.ties.at(now, candidates[-1].serial), len(candidates))
    return candidates[number % len(candidates)]


def by_router(candidates: list[Bundle], buffer: Buffer, order: QueueOrder, now: float) -> Bundle:
    return order.router.choose_drop(list(candidates), now)


EVICTIONS: dict[DropRule, Eviction] = {"oldest": _longest_held, "maxprop": _least_urgent}
CHOICES: dict[DropRule, Choice] = {
    "newest": _newest,
    "largest": _largest,
    "shortest-life": _shortest_life,
    "most-forwarded": _most_forwarded,
    "random": _random,
}


def victims(
    choose: Choice, incoming: Bundle, buffer: Buffer, order: QueueOrder, now: float
) -> list[Bundle] | None:
    """Return what must go for a bundle to fit, or None if the bundle itself is chosen.

    In that case nothing is dropped, since the earlier choices would have been in vain.
    """
    slots, free_bytes = buffer.free_space()
    if slots > 0 and incoming.size <= free_bytes:
        return []
    candidates, chosen = list(buffer.droppable()), list[Bundle]()
    # A destination may have to make room, but it never gives up the delivery for want of it.
    if incoming.destination != order.router.node:
        candidates.append(incoming)
    while slots <= 0 or incoming.size > free_bytes:
        victim = choose(candidates, buffer, order, now)
        if victim.serial == incoming.serial:
            return None
        candidates = [bundle for bundle in candidates if bundle.serial != victim.serial]
        chosen.append(victim)
        slots, free_bytes = slots + 1, free_bytes + victim.size
    return chosen
