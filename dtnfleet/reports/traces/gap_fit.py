"""How well the gaps between a pair's meetings fit the exponential model that MinLat assumes."""

import math
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from contact_broker.schedule.models.trace_rates import meeting_starts
from contact_broker.schedule.values import Contact, node_order

FEWEST_GAPS = 10
"""With fewer, the test would pass nearly anything."""


class Fit(NamedTuple):
    a: str
    b: str
    gaps: list[float]
    """Seconds from each meeting's start to the next one's, shortest first."""
    mean: float
    variation: float
    """Standard deviation ÷ mean: 1 in the model, more for bursts, and less for a timetable."""
    distance: float
    """Kolmogorov and Smirnov's, from the exponential distribution of the same mean."""

    @property
    def fits(self) -> bool | None:
        count = len(self.gaps)
        return None if count < FEWEST_GAPS else self.distance <= critical_distance(count)

    def facts(self) -> dict[str, object]:
        return {
            "a": self.a,
            "b": self.b,
            "gaps": len(self.gaps),
            "mean_gap": self.mean,
            "variation": self.variation,
            "ks_distance": self.distance,
            "fits": self.fits,
        }


def critical_distance(count: int) -> float:
    """Return the distance that one exponential sample in twenty exceeds.

    The usual table is too lenient for a mean taken from the sample. This is Stephens's correction.
    """
    root = math.sqrt(count)
    return 1.094 / (root + 0.26 + 0.5 / root) + 0.2 / count


def fit_pairs(contacts: list[Contact]) -> list[Fit]:
    """Return a fit for each pair with at least two gaps, in node order."""
    starts = meeting_starts(contacts)
    rank = {node: at for at, node in enumerate(node_order(n for pair in starts for n in pair))}
    fits = []
    for pair, times in starts.items():
        if len(times) > 2:
            a, b = sorted(pair, key=rank.__getitem__)
            fits.append(_fit(a, b, sorted(later - time for time, later in pairwise(times))))
    return sorted(fits, key=lambda fit: (rank[fit.a], rank[fit.b]))


def summarise(fits: list[Fit]) -> dict[str, object]:
    tested = [fit for fit in fits if fit.fits is not None]
    return {
        "pairs_tested": len(tested),
        "pairs_exponential": sum(bool(fit.fits) for fit in tested),
        "median_ks_distance": median(fit.distance for fit in tested) if tested else None,
        "median_variation": median(fit.variation for fit in tested) if tested else None,
    }


def _fit(a: str, b: str, gaps: list[float]) -> Fit:
    count, mean = len(gaps), fmean(gaps)
    scaled = [gap / mean for gap in gaps]
    variation = math.sqrt(math.fsum((gap - 1) ** 2 for gap in scaled) / (count - 1))
    excess = [-math.expm1(-gap) - at / count for at, gap in enumerate(scaled)]
    return Fit(a, b, gaps, mean, variation, max(max(excess), 1 / count - min(excess)))
