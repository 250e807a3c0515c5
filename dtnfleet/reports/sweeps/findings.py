"""What a sweep shows: the best router at each point, and every paired test."""

from collections.abc import Iterator
from itertools import combinations

from dtn_wire.words import some_of
from dtnfleet.reports import wording
from dtnfleet.reports.conclusion import LEVEL, MEASURES, Finding, delivers_more, finding, sentences
from dtnfleet.reports.samples import Samples
from dtnfleet.reports.statistics import Interval, p_value
from dtnfleet.reports.sweeps.table import Point, Sweep, short_key

_MOST_VERDICTS = 6


def conclusion(sweep: Sweep) -> list[tuple[str, str]]:
    """Return each measure's title with what was found, and then how it was tested."""
    first, *others = sweep.points.values()
    if len(sweep.routers) == 1:
        return [(MEASURES[m][0], it) for m in sweep.distinct_metrics() if (it := _range(sweep, m))]
    if others:
        found = [(MEASURES[m][0], it) for m in sweep.distinct_metrics() if (it := _best(sweep, m))]
    else:
        found = sentences(first)
    seeds = sweep.seed_count
    test = (
        f"A lead is significant if p < {LEVEL} against every other {sweep.compared}, in Student's "
        f"paired test over the {seeds} seeds. Nothing corrects for making many tests."
    )
    return [*found, ("Tests", test if seeds > 1 else "One seed gives no test. Add --seeds 10.")]


def _best(sweep: Sweep, metric: str) -> str:
    where: dict[str, list[Point]] = {}
    for point, samples in sweep.points.items():
        if (found := finding(samples, metric)).best:
            where.setdefault(_verdict(samples, metric, found), []).append(point)
    parts = [f"{verdict} {_places(sweep, points)}" for verdict, points in where.items()]
    if len(parts) > _MOST_VERDICTS:
        parts[_MOST_VERDICTS:] = ["the report has the rest"]
    return "; ".join(parts) + "." if parts else ""


def _verdict(samples: Samples, metric: str, found: Finding) -> str:
    if found.best[1:]:
        return "all tie" if found.best == samples.routers else f"{some_of(found.best, 12)} tie"
    doubt = f"no significant lead over {found.rival}"
    words = {True: ["significant"], False: [doubt], None: []}[found.significant]
    if top := delivers_more(samples, metric, found.best):
        words.append(f"delivers less than {top}")
    return found.best[0] + (f" ({', '.join(words)})" if words else "")


def _places(sweep: Sweep, points: list[Point]) -> str:
    if len(points) == len(sweep.points):
        return "at every point"
    if len(sweep.keys) == 1:
        return f"at {short_key(sweep.keys[0])}={some_of([point[0] for point in points], 6)}"
    if len(points) == 1:
        return f"at {sweep.describe(points[0])}"
    return f"at {len(points):,} of the {len(sweep.points):,} points"


def _range(sweep: Sweep, metric: str) -> str:
    """With one router, the best point takes the place of the best router."""
    means = {
        point: mean
        for point, samples in sweep.points.items()
        if (mean := samples.estimates[samples.routers[0]][metric].mean) is not None
    }
    if not means:
        return ""
    ranked = sorted(means, key=means.__getitem__, reverse=metric == "delivery_rate")
    best, worst = (wording.value(metric, means[ranked[at]]) + MEASURES[metric][1] for at in (0, -1))
    if best == worst:
        return f"{best} {_places(sweep, ranked)}." if len(sweep.points) > 1 else f"{best}."
    return (
        f"{best} at {sweep.describe(ranked[0])}, against {worst} at {sweep.describe(ranked[-1])}."
    )


def paired_tests(
    samples: Samples, metric: str
) -> Iterator[tuple[str, str, Interval, float | None]]:
    """Yield each pair of routers, the first one's value less the second's, and its p."""
    for router, other in combinations(samples.routers, 2):
        difference = samples.difference(metric, router, other)
        yield router, other, difference, p_value(difference)
