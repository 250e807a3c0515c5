"""Encounter-Based Routing (Nelson, Bakht and Kravets, 2009).

At the end of each window, a node's encounter value EV becomes
`alpha * meetings in the window + (1 - alpha) * EV`. A peer gets
`floor(copies * its EV / (our EV + its EV))` of a message's copies.

With the usual constants, a few quiet hours take an EV below the smallest float. So it is kept as it
stood after the last window that had a meeting. Quiet windows shrink all values alike, and only
their ratio counts.
"""

import math
import struct
from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar, NamedTuple

from dtn_wire.values import Bundle, Option
from node_agent.routers.base import BELOW, Router
from node_agent.routers.context import Context

_TOLD = struct.Struct("<dd")
_SHORTEST_WINDOW = 0.001


class EncounterValue(NamedTuple):
    value: float
    window: float
    """The number of the window at whose end it had that value."""


class Share(NamedTuple):
    fraction: float
    """The peer's encounter value over the sum of both."""
    is_whole: bool
    """Whether the fraction is truly 1, and not just rounded to it."""

    def fewest(self) -> float:
        """Return how many copies it takes for the peer to get one."""
        if not self.fraction:
            return math.inf
        return 1 if self.is_whole else max(2, BELOW / self.fraction)

    def of(self, copies: int) -> int:
        """Return the peer's part of at least `fewest` copies."""
        if self.is_whole:
            return copies
        # A product that is a whole number but for rounding must not lose a copy to the floor.
        return max(1, min(int(copies * self.fraction / BELOW), copies - 1))


class Ebr(Router):
    defaults: ClassVar[Mapping[str, Option]] = {"copies": 6, "alpha": 0.85, "window": 30.0}
    _judges_each_bundle = True

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        if not 0 < float(options["alpha"]) < 1:
            raise ValueError("alpha must be above 0 and below 1")
        if not _SHORTEST_WINDOW <= float(options["window"]) < math.inf:
            raise ValueError(f"window must be at least {_SHORTEST_WINDOW} seconds, and finite")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.alpha = float(context.options["alpha"])
        self.window_length = float(context.options["window"])
        self.encounter_value = EncounterValue(0.0, -math.inf)
        self.window = -math.inf
        """The number of the window of the latest meeting."""
        self.meetings = 0
        """Those in that window, which the encounter value does not count yet."""
        self.linked: dict[int, Share] = {}

    def tell(self, peer: int, now: float) -> bytes:
        window = now // self.window_length
        if window > self.window:
            if self.meetings:
                value = self.alpha * self.meetings + self.decayed(self.encounter_value, self.window)
                self.encounter_value = EncounterValue(value, self.window)
            self.window, self.meetings = window, 0
        self.meetings += 1
        return _TOLD.pack(*self.encounter_value)

    def learn(self, peer: int, told: bytes, now: float) -> None:
        own, peers = self.encounter_value, EncounterValue(*_TOLD.unpack(told))
        if peers.value:
            later = max(own.window, peers.window)
            ours, theirs = self.decayed(own, later), self.decayed(peers, later)
            self.linked[peer] = Share(theirs / (ours + theirs), is_whole=not own.value)
        else:
            self.linked[peer] = Share(0.0, is_whole=False)

    def decayed(self, known: EncounterValue, window: float) -> float:
        """Return what is left of a value at the end of a later window."""
        return known.value and known.value * math.pow(1 - self.alpha, window - known.window)

    def part(self, peer: int, bytes_moved: int) -> None:
        self.linked.pop(peer, None)

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        return destinations if peer in self.linked and self.linked[peer].fraction else ()

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        fewest = self.linked[peer].fewest()
        return [bundle for bundle in bundles if bundle.copies >= fewest]

    def copies_for_peer(self, peer: int, bundle: Bundle, now: float) -> int:
        return self.linked[peer].of(bundle.copies)

    def cost(self, peer: int, destination: int) -> float:
        return -self.linked[peer].fraction

    def describe_meeting(self, peer: int) -> str:
        name, fraction = self.context.names[peer], self.linked[peer].fraction
        return f"{name} has {fraction:.0%} of their encounter values"

    def explain(self, peer: int, bundle: Bundle) -> str:
        given = self.linked[peer].of(bundle.copies)
        return f"{given} of its {bundle.copies} copies, as {self.describe_meeting(peer)}"

    def inspect(self) -> dict[str, object]:
        """Show the node as of its latest meeting."""
        return {
            "encounter_value": self.decayed(self.encounter_value, self.window - 1),
            "meetings_in_window": self.meetings,
        }
