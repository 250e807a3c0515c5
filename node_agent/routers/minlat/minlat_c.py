# The class stays an ordinary one, so that it can be subclassed as any router can.
# cython: binding=True
"""MinLat-C: MinLat-T with a few copies, each made only if it is worth a transmission.

A node that expects latency L delivers at a rate of about 1 / L, and the rates of several holders
add. A peer gets a copy if its own rate would be a large enough share of the new total.

A copy's `state` has the total rate of the other holders that it knows of, the time at which that
was so, and whether the copy is a spare. One copy of each message is no spare, and is never deleted
to keep room. That role passes to each better peer, as MinLat-T's single copy would.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from math import inf
from typing import ClassVar

from dtn_wire.values import Bundle, DropReason, Option, State
from node_agent.routers.context import Context
from node_agent.routers.minlat.minlat_t import MinLatT
from node_agent.routers.minlat.table import LatencyTable

_RESERVE = 0.5
"""The part of a buffer that spare copies must leave free."""


def faded(state: State, now: float) -> float:
    """Return the other holders' rate, which is believed less the longer they fail to deliver."""
    if not state:
        return 0.0
    rate, since = state[0], state[1]
    return rate / (1 + rate * (now - since)) if now > since else rate


def worths(
    bundles: list[Bundle],
    table: LatencyTable,
    neighbour: int,
    column_of: Mapping[int, int],
    now: float,
    origin: float,
) -> list[float]:
    """Return a neighbour's share of each message's total rate, raised where that rate is low.

    A rate is low if less than one delivery is expected in the network's age.
    """
    own, noted, first, found = table.own, table.noted, neighbour * table.columns, []
    for bundle in bundles:
        column = column_of[bundle.message.destination]
        theirs, rate = 1 / noted[first + column], 1 / own[column] + faded(bundle.state, now)
        expected = rate * (now - origin)
        if expected:
            found.append(theirs / (rate + theirs) * math.sqrt(math.sqrt(1 + 1 / expected)))
        else:
            found.append(inf if theirs else 0.0)
    return found


class MinLatC(MinLatT):
    defaults: ClassVar[Mapping[str, Option]] = {"share": 0.46}
    replicates = True
    acknowledges = True
    _judges_each_bundle = True

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        if not 0 <= float(options["share"]) <= 1:
            raise ValueError("share must be from 0 to 1")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.share = float(context.options["share"])
        self._has_limit = (context.limits.buffer, context.limits.buffer_bytes) != (None, None)
        self.passed_on: dict[str, None] = {}
        """The messages whose copy here became a spare when a better peer had got its own."""
        self.latest_meeting = -inf
        """Rates are taken as of this time, so that a decision holds until the next meeting."""

    def learn(self, peer: int, told: bytes, now: float) -> None:
        super().learn(peer, told, now)
        self.latest_meeting = now
        if self._has_limit:
            self._delete_spares()

    def on_sent(self, peer: int, bundle: Bundle, now: float) -> None:
        if peer == bundle.destination:
            self.passed_on.pop(bundle.id, None)
        elif not any(bundle.state[2:]):
            self.passed_on[bundle.id] = None

    def on_dropped(self, bundle: Bundle, reason: DropReason, now: float) -> None:
        self.passed_on.pop(bundle.id, None)

    def _is_spare(self, bundle: Bundle) -> bool:
        return any(bundle.state[2:]) or bundle.id in self.passed_on

    def _delete_spares(self) -> None:
        """Otherwise a full buffer would refuse the only copy of another message."""
        context, held = self.context, self.context.buffer
        slots = _RESERVE * (context.free_slots + len(held))
        size = _RESERVE * (context.free_bytes + sum(bundle.size for bundle in held))
        for bundle in sorted(filter(self._is_spare, held), key=self._redundancy, reverse=True):
            if context.free_slots >= slots and context.free_bytes >= size:
                break
            context.delete(bundle)

    def _of_others(self, bundle: Bundle) -> float:
        return faded(bundle.state, self.latest_meeting)

    def _worths(self, peer: int, bundles: list[Bundle]) -> list[float]:
        times = self.latest_meeting, self.tracker.origin
        return worths(bundles, self.table, self.neighbours[peer], self.context.column, *times)

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        return destinations if peer in self.linked else ()

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        found, share = self._worths(peer, bundles), self.share
        return [bundle for at, bundle in enumerate(bundles) if found[at] > share]

    def copy_states(
        self, peer: int, bundle: Bundle, now: float
    ) -> tuple[Iterable[float], Iterable[float]]:
        """Each of the two copies now counts the other's node among its other holders."""
        others, destination = self._of_others(bundle), bundle.destination
        ours, theirs = 1 / self.own_latency(destination), 1 / self.cost(peer, destination)
        since = max(self.latest_meeting, bundle.state[1] if bundle.state else -inf)
        is_spare = self._is_spare(bundle)
        return (
            (others + theirs, since, float(is_spare)),
            (others + ours, since, float(is_spare or theirs <= ours)),
        )

    def order(
        self, peer: int, bundles: list[Bundle], held: Collection[Bundle], now: float
    ) -> list[Bundle]:
        """Send first what the peer adds most to, and drop first what others can best deliver."""
        if peer != self.node:
            found = self._worths(peer, bundles)
            return [bundles[at] for at in sorted(range(len(bundles)), key=lambda at: -found[at])]
        return sorted(bundles, key=self._redundancy)

    def _redundancy(self, bundle: Bundle) -> float:
        """Return how many times the other holders' rate is this node's."""
        others = self._of_others(bundle)
        return others * self.own_latency(bundle.destination) if others else 0.0

    def explain(self, peer: int, bundle: Bundle) -> str:
        (worth,), them = self._worths(peer, [bundle]), self.context.names[peer]
        if worth == inf:
            return f"no holder knew a route, and {them} does"
        return f"a copy at {them} is worth {worth:.2f}, and must be worth more than {self.share:g}"

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        return self.explain(peer, bundle)
