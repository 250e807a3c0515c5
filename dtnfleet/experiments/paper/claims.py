"""Each claim of Section IV, as a measure and the range in which the claim puts it."""

from collections.abc import Iterable, Iterator, Sequence

from dtnfleet.experiments.paper.design import (
    COMPARED,
    ERROR_TIMES,
    ESTIMATING,
    LIMITS,
    NETS,
    PROPHETS,
    WINDOW_ENDS,
    Point,
)
from dtnfleet.experiments.paper.samples import Repetitions, Samples
from dtnfleet.experiments.paper.verdicts import Bounds, Check, Claim

MORE, LESS = Bounds(above=0), Bounds(below=0)
# The paper's words as percentages.
ALIKE = Bounds(-10, 10)
CLOSE = Bounds(below=10)
ALMOST_ZERO = Bounds(below=1)
FAR_LESS = Bounds(below=-50)

_METRICS = {
    "delivery_rate": ("Delivery rate", "points", 100),
    "latency_common": ("Latency of messages that all delivered", "s", 1),
    "latency_delivered": ("Latency of delivered messages", "s", 1),
    "latency_until_end": ("Latency, counting lost messages until the end", "s", 1),
    "hops": ("Hop count", "hops", 1),
    "occupancy": ("Buffer occupancy", "messages", 1),
    "estimated_error": ("Estimated error", "s", 1),
    "achieved_error": ("Achieved error", "s", 1),
}


def claims_about(figure: str, samples: Samples) -> dict[str, Claim]:
    judge = {
        "networks": _networks,
        "time": _time,
        "ttl": _ttl,
        "buffer": _buffer,
        "exchange": _exchange,
        "errors": _errors,
    }[figure]
    return {f"{figure}-{number}": claim for number, claim in enumerate(judge(samples), start=1)}


def claim_about_trace(mean_gaps: Sequence[float]) -> Claim:
    gaps = Check("over pairs", Repetitions(dict(enumerate(mean_gaps))))
    text = "Infocom05's mean time between meetings is about 13,000 s."
    return Claim(text, "A pair's mean gap, s", Bounds(11_700, 14_300), [gaps])


def _networks(s: Samples) -> Iterator[Claim]:
    def versus(text: str, metric: str, bounds: Bounds, others: Sequence[str]) -> Claim:
        checks = [
            Check(f"Net {net}, {other}", _lead(s, metric, "minlat", other, [net], bounds))
            for net in NETS
            for other in others
        ]
        return Claim(text, _measure(metric, "minlat − other", bounds), bounds, checks)

    yield versus("MinLat delivers more than PRoPHETv2.", "delivery_rate", MORE, PROPHETS)
    yield versus("MinLat is faster than PRoPHETv2.", "latency_common", LESS, PROPHETS)
    yield versus("MinLat delivers about as much as MaxProp.", "delivery_rate", ALIKE, ["maxprop"])
    yield versus("MinLat is about as fast as MaxProp.", "latency_common", ALIKE, ["maxprop"])
    text = "MinLat takes far less buffer than the multi-copy routers."
    yield versus(text, "occupancy", FAR_LESS, ["maxprop", "epidemic"])
    text = "Every router does worse on the trace's own times."
    yield _change(s, text, "latency_until_end", MORE, "Net III − Net II", ["II"], ["III"])


def _time(s: Samples) -> Iterator[Claim]:
    metric, quarter = "latency_delivered", len(WINDOW_ENDS) // 4
    first, early, late = WINDOW_ENDS[:1], WINDOW_ENDS[:quarter], WINDOW_ENDS[-quarter:]
    text, how = "Single-copy routers get faster with time.", "last quarter − first window"
    yield _change(s, text, metric, LESS, how, first, late, (*PROPHETS, "minlat", "minlat-e"))
    text, how = "MaxProp gets slower at first.", "rest of first quarter − first window"
    yield _change(s, text, metric, MORE, how, first, early[1:], ["maxprop"])
    for text, bounds, label, points in (
        ("MinLat-E ends up as fast as MinLat.", ALIKE, "last quarter", late),
        ("MinLat-E takes longer to get there.", MORE, "first quarter", early),
    ):
        check = Check(label, _lead(s, metric, "minlat-e", "minlat", points, bounds))
        yield Claim(text, _measure(metric, "minlat-e − minlat", bounds), bounds, [check])


def _ttl(s: Samples) -> Iterator[Claim]:
    for words, metric in (
        ("delivery rate", "delivery_rate"),
        ("latency", "latency_delivered"),
        ("hop count", "hops"),
        ("buffer occupancy", "occupancy"),
    ):
        yield _loosening(s, "ttl", f"A longer TTL raises every router's {words}.", metric, MORE)
    for words, metric, bounds in (
        ("delivers more", "delivery_rate", MORE),
        ("is faster", "latency_delivered", LESS),
        ("takes less buffer", "occupancy", LESS),
    ):
        text = f"Under a TTL, MinLat {words} than PRoPHETv2 and MaxProp."
        yield _across_limits(s, text, metric, bounds, (*PROPHETS, "maxprop"))
    longest = LIMITS["ttl"].values[-1]
    checks = [Check(r, s.series(r, "delivery_rate", longest) * 100) for r in PROPHETS]
    text = "PRoPHETv2 does not deliver everything, even with no TTL in effect."
    yield Claim(text, f"Delivery rate at {longest:,} s, %", Bounds(below=100), checks)
    text, how = "A TTL of 100,000 s gives each router its best delivery.", f"{longest:,} − 100,000"
    checks = _changes(s, "delivery_rate", [100_000], [longest], COMPARED)
    yield Claim(text, _measure("delivery_rate", how, MORE), ALMOST_ZERO, checks)


def _buffer(s: Samples) -> Iterator[Claim]:
    text = "A larger buffer raises every router's delivery rate."
    yield _loosening(s, "buffer", text, "delivery_rate", MORE)
    text = "A larger buffer lowers every router's latency."
    yield _loosening(s, "buffer", text, "latency_delivered", LESS)


def _exchange(s: Samples) -> Iterator[Claim]:
    text = "A tight exchange limit keeps MinLat from its best latency."
    yield _loosening(s, "exchange", text, "latency_delivered", LESS, ["minlat"])
    text = "Under an exchange limit, MinLat takes the least buffer."
    others = [router for router in COMPARED if router != "minlat"]
    yield _across_limits(s, text, "occupancy", LESS, others)


def _errors(s: Samples) -> Iterator[Claim]:
    def of_optimum(metric: str, time: int) -> list[Check]:
        return [
            Check(r, s.series(r, metric, time) / s.series(r, "optimal", time) * 100)
            for r in ESTIMATING
        ]

    text, metric = "MinLat-E estimates about as well as a central unit.", "estimated_error"
    check = Check("over all times", _lead(s, metric, "minlat-e", "central-e", ERROR_TIMES, ALIKE))
    yield Claim(text, _measure(metric, "minlat-e − central-e", ALIKE), ALIKE, [check])
    first, last = ERROR_TIMES[0], ERROR_TIMES[-1]
    for way in ("estimated", "achieved"):
        text, how = f"The {way} error decays.", f"at {last:,} s − at {first:,} s"
        yield _change(s, text, f"{way}_error", LESS, how, [first], [last], ESTIMATING)
    share = "% of the mean optimal latency"
    text = "By 7,000 s the achieved error is almost zero at every node."
    checks = of_optimum("worst_achieved_error", 7000)
    yield Claim(text, f"Worst node's achieved error, {share}", ALMOST_ZERO, checks)
    checks = [
        Check(r, s.series(r, "achieved_error", *ERROR_TIMES) - s.series(r, metric, *ERROR_TIMES))
        for r in ESTIMATING
    ]
    text = "The achieved error is below the estimated error."
    yield Claim(text, "Achieved − estimated error over all times, s", LESS, checks)
    text = "At 3,000 s the decisions are already close to optimal."
    yield Claim(text, f"Achieved error, {share}", CLOSE, of_optimum("achieved_error", 3000))


def _measure(metric: str, how: str, bounds: Bounds) -> str:
    name, unit, _ = _METRICS[metric]
    return f"{name}, {how}, {unit if bounds in (MORE, LESS) else '% of the latter'}"


def _lead(
    s: Samples, metric: str, router: str, other: str, points: Sequence[Point], bounds: Bounds
) -> Repetitions:
    """Return a difference between routers: in the metric's unit for a sign, or else relative."""
    base = s.series(other, metric, *points)
    lead = s.series(router, metric, *points) - base
    return lead * _METRICS[metric][2] if bounds in (MORE, LESS) else lead / base * 100


def _across_limits(
    s: Samples, text: str, metric: str, bounds: Bounds, others: Iterable[str]
) -> Claim:
    points = s.points()[1:]
    checks = [Check(other, _lead(s, metric, "minlat", other, points, bounds)) for other in others]
    how = "minlat − other over the limits above 0"
    return Claim(text, _measure(metric, how, bounds), bounds, checks)


def _changes(
    s: Samples, metric: str, before: Sequence[Point], after: Sequence[Point], routers: Iterable[str]
) -> list[Check]:
    scale = _METRICS[metric][2]
    return [
        Check(r, (s.series(r, metric, *after) - s.series(r, metric, *before)) * scale)
        for r in routers
    ]


def _change(
    s: Samples,
    text: str,
    metric: str,
    bounds: Bounds,
    how: str,
    before: Sequence[Point],
    after: Sequence[Point],
    routers: Iterable[str] = COMPARED,
) -> Claim:
    checks = _changes(s, metric, before, after, routers)
    return Claim(text, _measure(metric, how, bounds), bounds, checks)


def _loosening(
    s: Samples,
    figure: str,
    text: str,
    metric: str,
    bounds: Bounds,
    routers: Iterable[str] = COMPARED,
) -> Claim:
    """Set the loosest limit against the tightest above 0, at which nothing moves."""
    _, tight, *_, loose = LIMITS[figure].values
    return _change(
        s, text, metric, bounds, f"at {loose:,} − at {tight:,}", [tight], [loose], routers
    )
