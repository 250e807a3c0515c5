"""The exchange limit: how many messages a meeting may move, in both directions together."""

from itertools import islice
from math import inf

from dtn_wire.frames import Transfer
from dtn_wire.values import Bundle
from node_agent.core.buffer import Buffer
from node_agent.core.link import Link
from node_agent.core.offers import Offers


def peers_share(link: Link, transfer: Transfer, buffer: Buffer, offers: Offers) -> float:
    """Return how many messages of an instant offer to accept, so that this node gets its share.

    A higher priority comes first, and then deliveries in both directions. Deliveries, and then
    relays, are shared half and half. What one side does not need goes to the other.
    """
    # A planner makes no instant offers, so it would keep a share that it never uses.
    if link.messages_left == inf or buffer.planner:
        return link.messages_left
    left, theirs = int(link.messages_left), transfer.bundles[0].priority
    own: list[Bundle] = []
    for priority, messages in buffer.levels():
        if priority >= theirs and (offer := offers.over(link, messages)):
            own = [*islice(offer.bundles, min(left, len(buffer.bundles)))]
            if priority > theirs:
                left, own = left - len(own), []
    own_deliveries = sum(bundle.destination == link.peer for bundle in own)
    deliveries = min(transfer.deliveries, _peers_part(link, left, own_deliveries))
    left = max(0, left - deliveries - own_deliveries)
    return deliveries + _peers_part(link, left, len(own) - own_deliveries)


def _peers_part(link: Link, messages: int, own_demand: int) -> int:
    return max((messages + (not link.favoured)) // 2, messages - own_demand)


def has_had_its_half(link: Link, limit: int | None) -> bool:
    """Tell whether a node that sends one message at a time must now let its peer go first.

    Only transfers that took no time count, since the peer had no chance to send meanwhile.
    """
    return limit is not None and 2 * link.sent_at_once >= limit
