"""Meeting rates that follow changes, for MinLat-T.

No constant here is a time. All are shares of the network's age, the time since the first meeting
that a node has heard of, so a trace gives the same decisions at any time scale. Rates take only
arithmetic and square roots, which give the same bits on every processor.
"""

import math
from itertools import pairwise

import numpy as np

from node_agent.routers.vectors import Floats

STEADY, BURSTY = 0, 1

_UNEVEN = 19
"""If meetings come independently, one gap in ten differs from the one before by this factor."""
_BURSTY_SHARE = 0.2
"""Meetings look bursty if more than this share of gaps are that uneven."""
_DOUBT = 5
"""Uneven gaps assumed at the start, so that it takes evidence to call a network steady."""
_LONGEST_SILENCE = 6.0
"""In a steady network, no pair stays silent for more mean gaps than this."""

_FIRST_MEETING = 0.5
"""What a first meeting counts for in a bursty network: it may be a chance one."""
_HALF_GAP = 0.25
"""A later meeting counts for half after a gap of this share of the network's age."""
_SILENCE = 2.5
"""How much more than other time the time since the last meeting weighs against a pair."""
_BURST_LENGTH = 0.003
"""For about this share of the network's age, a pair that has just met is likely to meet again."""
_BURST_RATE = 8.0
"""That extra rate at its height, in meetings per network age."""
_RELAY_TRUST = 0.18
"""Neighbours come in crowds and their latencies are noisy, so each relay helps this much less."""
_STRANGER = 1 / 12_000
"""Meetings per network age with any node at all, for a node with one neighbour."""


class Tracker:
    def __init__(self) -> None:
        self.origin = math.inf
        self.neighbours: dict[int, int] = {}
        """Each with its place in the arrays below."""
        self.last_meeting: Floats = np.empty(0)
        self.counts: Floats = np.empty((2, 0))
        """By kind, the meetings with each neighbour, faded until the last of them."""
        self.recent: list[float] = []
        """The times of the last three meetings."""
        self.own_gaps = (0.0, 0.0)
        """How many gaps were uneven, and how many were judged."""
        self.heard_gaps: dict[int, tuple[float, float]] = {}

    def observe(self, peer: int, now: float) -> None:
        self.origin = min(self.origin, now)
        self._judge_gap(now)
        if peer not in self.neighbours:
            self.neighbours[peer] = len(self.neighbours)
            self.last_meeting = np.append(self.last_meeting, now)
            self.counts = np.column_stack([self.counts, (1.0, _FIRST_MEETING)])
            return
        at = self.neighbours[peer]
        last = float(self.last_meeting[at])
        gap, age = now - last, now - self.origin
        if gap <= 0:
            return
        kept = (last - self.origin) / age
        self.counts[STEADY, at] = self.counts[STEADY, at] * kept + 1
        worth = gap / (gap + _HALF_GAP * age)
        self.counts[BURSTY, at] = self.counts[BURSTY, at] * math.sqrt(kept) + worth
        self.last_meeting[at] = now

    def _judge_gap(self, now: float) -> None:
        """Look at the gaps between all of this node's meetings, where crowds show as well."""
        self.recent = [*self.recent[-2:], now]
        if len(self.recent) == 3:
            shorter, longer = sorted(later - earlier for earlier, later in pairwise(self.recent))
            uneven, judged = self.own_gaps
            self.own_gaps = (uneven + (shorter * _UNEVEN <= longer), judged + 1)

    def hear(self, peer: int, origin: float, uneven: float, judged: float) -> None:
        self.origin = min(self.origin, origin)
        self.heard_gaps[peer] = (uneven, judged)

    def kind(self) -> int:
        uneven, judged = map(sum, zip(self.own_gaps, *self.heard_gaps.values(), strict=True))
        return BURSTY if uneven + _DOUBT > _BURSTY_SHARE * (judged + _DOUBT) else STEADY

    def rates(self, kind: int, now: float) -> tuple[Floats, Floats]:
        """Return the rate at which each neighbour will be met: as a destination, and as a relay."""
        age, silence = now - self.origin, now - self.last_meeting
        # Never quite zero, so that a neighbour met only at the origin keeps a positive rate.
        kept = np.maximum((self.last_meeting - self.origin) / age, 1e-12)
        if kind == STEADY:
            # A meeting weighs in proportion to its time, and those weights add up to age / 2.
            rates = self.counts[STEADY] * kept / (age / 2)
            rates /= np.maximum(1, rates * silence / _LONGEST_SILENCE)
            return rates, rates
        root = np.sqrt(self.counts[BURSTY] * np.sqrt(kept))
        exposure = age + _SILENCE * silence * root
        burst = _BURST_RATE / (age + silence / _BURST_LENGTH)
        # Regular company counts more than in proportion for a destination, and less for a relay.
        weight = root * root * root
        return weight / exposure + burst, _RELAY_TRUST * np.sqrt(weight) / exposure

    def stranger_rate(self, now: float) -> float:
        """So that a message with no known route drifts towards well-connected nodes."""
        return _STRANGER * math.sqrt(len(self.neighbours)) / (now - self.origin)

    def latest_rates(self, kind: int) -> dict[int, float]:
        now = float(self.last_meeting.max(initial=-math.inf))
        rates = self.rates(kind, now)[0].tolist() if now > self.origin else []
        return dict(zip(self.neighbours, rates, strict=False))
