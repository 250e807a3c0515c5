"""Which message a full node drops to make room. The key `drop` names the policy."""

from operator import attrgetter

from dtn_wire.values import Bundle, DropRule
from node_agent.core.buffer import Buffer
from node_agent.core.queue_order import QueueOrder


class DropPolicy:
    def choose(self, buffer: Buffer, order: QueueOrder, now: float) -> Bundle:
        """Return one of `buffer.droppable()`. The node asks again until it has enough room."""
        raise NotImplementedError


class LongestHeld(DropPolicy):
    def choose(self, buffer: Buffer, order: QueueOrder, now: float) -> Bundle:
        return next(iter(buffer.droppable()))


class LeastUrgent(DropPolicy):
    """Drops the last message in the router's order, among those of the lowest priority."""

    def choose(self, buffer: Buffer, order: QueueOrder, now: float) -> Bundle:
        ordered = order.for_dropping(now)
        if not buffer.by_priority:
            return ordered[-1]
        return min(reversed(ordered), key=attrgetter("priority"))


DROP_POLICIES: dict[DropRule, DropPolicy | None] = {
    "refuse": None,
    "oldest": LongestHeld(),
    "maxprop": LeastUrgent(),
}
