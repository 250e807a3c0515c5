"""A node's side of a meeting under way."""

from math import inf, nextafter

from dtn_wire.frames import LinkUp, MessageSet


class Link:
    def __init__(self, link_up: LinkUp, now: float, exchange_limit: int | None) -> None:
        self.peer = link_up.peer
        self.since, self.until = now, link_up.until
        """When the meeting began, and when it ends."""
        self.latest_start = -inf
        """The start of the latest contact that has prolonged the meeting."""
        self.peer_summary_vector: MessageSet = {}
        """The messages that the peer is known to have had."""
        self.told: MessageSet = {}
        """The messages that this node has told the peer that it has had."""
        self.declined: MessageSet = {}
        """The messages that the peer's router has declined in this meeting."""
        self.messages_left: float = inf if exchange_limit is None else exchange_limit
        """What remains of the exchange limit."""
        self.favoured = link_up.favoured
        self.moved_bytes = 0

        # These are for instant transfers.
        self.send_until, self.capacity = link_up.send_until, link_up.capacity
        self.refused_at: int | None = None
        """The buffer's `room_changes` when this node refused the peer."""
        self.held_back = False
        """The peer was refused so that this node could have its share of the exchange limit."""

        # These are for timed transfers.
        self.largest = -1.0
        """The largest size that a free channel could take, when the node last chose a message."""
        self.sent_at_once = 0
        """How many of this node's transfers in the meeting took no time."""
        self.was_delivering = False
        """The last message that the peer was refused was addressed to this node."""
        self.blocked_until = -inf
        """What the peer said when it last found this node's radio busy."""

    def count_transfer(self, size: int) -> None:
        self.messages_left -= 1
        self.moved_bytes += size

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
