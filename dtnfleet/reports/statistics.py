"""Means with their 95% intervals, and the three ways to state a latency."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from dtnfleet.results.metrics import MessageResult

_Z = 1.959963984540054
"""The normal distribution's 97.5% point."""


class Interval(NamedTuple):
    """A mean of `n` values and its 95% confidence interval."""

    mean: float | None
    """None if there are no values."""
    low: float | None
    """None, like `high`, if there are too few values to say."""
    high: float | None
    n: int


class Latencies(NamedTuple):
    """One router's latencies in seconds, each list in order of the messages' creation."""

    delivered: list[float]
    """Of the messages that it delivered. This flatters a router that loses the hard ones."""
    common: list[float]
    """Of the messages that every router delivered, as in the paper."""
    until_end: list[float]
    """Of all messages, an undelivered one being counted until the run's end."""


def mean_interval(values: Iterable[float]) -> Interval:
    """Return the mean with Student's t interval, which takes the values to be independent."""
    sample = list(values)
    n = len(sample)
    mean = math.fsum(sample) / n if n else None
    if mean is None or n < 2:
        return Interval(mean, None, None, n)
    # Squares of very large times would overflow.
    scale = largest if (largest := max(map(abs, sample))) > 1e140 else 1.0
    variance = math.fsum(((value - mean) / scale) ** 2 for value in sample) / (n - 1)
    from scipy.special import stdtrit

    margin = float(stdtrit(n - 1, 0.975)) * math.sqrt(variance / n) * scale
    return Interval(mean, mean - margin, mean + margin, n)


def share_interval(part: int, n: int) -> Interval:
    """Return `part / n` with Wilson's interval, which has a width even at 0% and 100%."""
    if not n:
        return Interval(None, None, None, 0)
    share, weight = part / n, _Z**2 / n
    centre = (share + weight / 2) / (1 + weight)
    margin = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    low = 0.0 if part == 0 else centre - margin
    return Interval(share, low, 1.0 if part == n else centre + margin, n)


def latency_three_ways(
    messages: Mapping[str, Sequence[MessageResult]], end: float
) -> dict[str, Latencies]:
    """Take each router's results for the same traffic, and the time at which the runs ended."""
    by_message = zip(*messages.values(), strict=True)
    all_delivered = [all(row.latency is not None for row in rows) for rows in by_message]
    return {
        router: Latencies(
            [row.latency for row in rows if row.latency is not None],
            [row.latency or 0.0 for row, common in zip(rows, all_delivered, strict=True) if common],
            [end - row.created if row.latency is None else row.latency for row in rows],
        )
        for router, rows in messages.items()
    }


def p_value(differences: Interval) -> float | None:
    """Return the two-sided p of Student's paired test, or None if the differences never vary."""
    mean, low, high, n = differences
    if mean is None or low is None or high is None or math.isclose(low, high):
        return None
    from scipy.special import stdtr, stdtrit

    standard_error = (high - low) / 2 / stdtrit(n - 1, 0.975)
    return float(2 * stdtr(n - 1, -abs(mean) / standard_error))
