"""Delegation Forwarding (Erramilli, Crovella, Chaintreau and Diot, 2008).

A copy's `state` holds its threshold: the highest utility of any node that it, or a copy that it
descends from, was handed to. With `raise_at_holders`, it also rises on meeting a better node that
has already had the message.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar

import numpy as np

from dtn_wire.values import Bundle, Option, State
from node_agent.routers.base import Router
from node_agent.routers.context import Context
from node_agent.routers.numpy_vectors import VECTOR, Floats

_UTILITIES = ("meetings", "last-seen")


class Delegation(Router):
    """A utility is a count or a time of the clock, so no rounding can break a tie."""

    defaults: ClassVar[Mapping[str, Option]] = {
        "utility": "meetings",
        "raise_at_holders": False,
        "acknowledges": False,
    }
    replicates = True
    _judges_each_bundle = True

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        if options["utility"] not in _UTILITIES:
            raise ValueError(f"utility must be {' or '.join(_UTILITIES)}")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        if context.options.get("acknowledges"):
            self.acknowledges = True
        self.counts_meetings = context.options["utility"] == "meetings"
        self._watches_holders = bool(context.options["raise_at_holders"])
        self.never_met = 0.0 if self.counts_meetings else -math.inf
        self.utility: Floats = np.full(len(context.names), self.never_met)
        self.linked: dict[int, Floats] = {}
        """Each linked peer's utilities, as it told them."""

    def tell(self, peer: int, now: float) -> bytes:
        if self.counts_meetings:
            self.utility[peer] += 1
        else:
            for in_sight in (peer, *self.linked):
                self.utility[in_sight] = now
        return self.utility.astype(VECTOR, copy=False).tobytes()

    def learn(self, peer: int, told: bytes, now: float) -> None:
        self.linked[peer] = np.frombuffer(told, VECTOR).astype(np.float64)

    def meeting_lasted(self, peer: int, start: float, end: float) -> None:
        if not self.counts_meetings:
            self.utility[peer] = end

    def part(self, peer: int, bytes_moved: int) -> None:
        self.linked.pop(peer, None)

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        if peer not in self.linked:
            return ()
        ours, theirs = self.utility.data, self.linked[peer].data
        return [d for d in destinations if theirs[d] > ours[d]]

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        theirs = self.linked[peer].data
        return [b for b in bundles if not b.state or theirs[b.message.destination] > b.state[0]]

    def copy_states(
        self, peer: int, bundle: Bundle, now: float
    ) -> tuple[Iterable[float], Iterable[float]]:
        threshold = (self.linked[peer][bundle.destination],)
        return threshold, threshold

    def _state_beside_holder(self, peer: int, bundle: Bundle) -> State:
        theirs = self.linked[peer].item(bundle.destination)
        best = max((self.utility.item(bundle.destination), *bundle.state))
        return (theirs,) if theirs > best and peer != bundle.destination else bundle.state

    def explain(self, peer: int, bundle: Bundle) -> str:
        to, them = self.context.names[bundle.destination], self.context.names[peer]
        theirs = self.linked[peer][bundle.destination]
        best = max((self.utility[bundle.destination], *bundle.state))
        if best == self.never_met:
            return f"{them} has met {to}, and no holder of this copy had"
        if self.counts_meetings:
            return f"{them} has met {to} {theirs:.0f} times, and the best so far was {best:.0f}"
        return f"{them} saw {to} {theirs - best:g} s later than the best so far"

    def inspect(self) -> dict[str, object]:
        entries = zip(self.context.names, self.utility.tolist(), strict=True)
        return {"utility": {name: value for name, value in entries if value > self.never_met}}
