"""Estimates of how often a node meets each neighbour."""


class MaximumLikelihood:
    """The paper's estimate, n / Σ gaps, with gaps taken between the starts of meetings.

    The gaps add up to the time since the first meeting, so this is the paper's recursion without
    the rounding errors that the recursion gathers.
    """

    def __init__(self) -> None:
        self.first_meeting: dict[int, float] = {}
        self.gaps: dict[int, int] = {}

    def observe(self, peer: int, now: float) -> float | None:
        """Count a meeting and return the rate per second. A first meeting gives none."""
        elapsed = now - self.first_meeting.setdefault(peer, now)
        if elapsed <= 0:
            return None
        gaps = self.gaps[peer] = self.gaps.get(peer, 0) + 1
        return gaps / elapsed
