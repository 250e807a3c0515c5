"""A node's side of a meeting under way."""

from math import inf, nextafter

from dtn_wire.frames import LinkUp, MessageSet


class Link:
    def __init__(
        self,
        peer: int,
        until: float,
        send_until: float,
        capacity: float,
        favoured: bool,
        since: float = 0.0,
    ) -> None:
        self.peer = peer
        self.until = until
        self.send_until = send_until
        self.capacity = capacity
        """Bytes that this node may still send."""
        self.favoured = favoured
        self.since = since
        """When the meeting began."""
        self.latest_start = -inf
        """Of the contacts that have prolonged it."""
        self.peer_summary_vector: MessageSet = {}
        """The messages that the peer is known to have had."""
        self.told: MessageSet = {}
        """Those that this node has told the peer that it has had."""
        self.moved = 0
        """Messages moved in this meeting, both directions together."""
        self.moved_bytes = 0
        self.sent_at_once = 0
        """With timed links, this node's transfers in the meeting that took no time."""
        self.full_at: int | None = None
        """The buffer's count of removals when the peer was refused for want of room."""
        self.was_delivering = False
        """With timed links, what the peer was last refused was addressed to this node."""
        self.blocked_until = -inf
        """With timed links, what the peer said when it last found this node's radio busy."""
        self.held_back = False
        """The peer was refused so that this node could have its share of the exchange limit."""

    def prolong(self, link_up: LinkUp, now: float) -> None:
        if self.send_until < now:
            # The meeting went on the other way, but this direction closed, and its bytes lapsed.
            self.capacity = 0.0
        self.until, self.latest_start = max(self.until, link_up.until), now
        self.send_until = max(self.send_until, link_up.send_until)
        self.capacity += link_up.capacity

    def ended(self, now: float) -> float:
        """Return when a meeting that is over came to its end."""
        start = max(self.since, self.latest_start)
        # A contact of no length is usable until the next float.
        return start if self.until == nextafter(start, inf) else min(now, self.until)

    def tell(self, summary_vector: MessageSet) -> MessageSet:
        """Return what the peer must `hear` to know this node's summary vector."""
        told = self.told
        if told == summary_vector:
            return {}
        self.told = summary_vector.copy()
        news = {block: 0 for block in told if block not in summary_vector}
        for block, bits in summary_vector.items():
            if told.get(block) != bits:
                news[block] = bits
        return news

    def hear(self, news: MessageSet) -> None:
        for block, bits in news.items():
            if bits:
                self.peer_summary_vector[block] = bits
            else:
                del self.peer_summary_vector[block]


def fair_share(
    left: int, peer_deliveries: int, own_deliveries: int, own_relays: int, *, peer_favoured: bool
) -> int:
    """Return how many of the `left` messages of an exchange limit the peer may send.

    Deliveries in both directions come before any relaying. Each kind is shared half and half,
    and what one side does not need goes to the other.
    """

    def part(of: int, own_demand: int) -> int:
        return max((of + peer_favoured) // 2, of - own_demand)

    delivered = min(peer_deliveries, part(left, own_deliveries))
    return delivered + part(max(0, left - delivered - own_deliveries), own_relays)
