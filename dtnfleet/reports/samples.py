"""The metrics by which routers are compared, and their values seed by seed."""

import math
from collections.abc import Iterable

from dtnfleet.reports.statistics import Interval, mean_interval

METRICS = {
    "latency": "Latency of delivered messages, s",
    "latency_common": "Latency of messages that all routers delivered, s",
    "latency_until_end": "Latency with the undelivered counted until the end, s",
    "delivery_rate": "Delivery rate",
    "hops": "Hops of delivered messages",
    "buffer_occupancy": "Buffer occupancy, messages per node",
    "transmissions_per_message": "Transmissions per message",
    "overhead_ratio": "Overhead ratio",
}
SENT = "transmissions_per_message"
COSTS = (SENT, "overhead_ratio")
"""A run has one value of each of these, so only several seeds give them an interval."""

Estimates = dict[str, Interval]
"""By key of `METRICS`."""
Values = dict[str, list[float | None]]
"""By key of `METRICS`, a value for each seed. It is None where the run has none."""


class Samples:
    """Some routers' results on the same seeds."""

    def __init__(self, values: dict[str, Values]) -> None:
        self.values = values
        self.routers = list(values)
        self.estimates: dict[str, Estimates] = {
            router: {metric: of_known(by_seed) for metric, by_seed in own.items()}
            for router, own in values.items()
        }
        self.metrics = list(values[self.routers[0]])
        self.seed_count = len(values[self.routers[0]]["latency"])

    def difference(self, metric: str, router: str, other: str) -> Interval:
        """Return one router's value less another's, over the seeds on which both have one."""
        pairs = zip(self.values[router][metric], self.values[other][metric], strict=True)
        return mean_interval(a - b for a, b in pairs if a is not None and b is not None)

    def distinct_metrics(self) -> list[str]:
        """Leave out each way to state latency that only repeats the first."""

        def column(metric: str) -> list[Interval]:
            return [own[metric] for own in self.estimates.values()]

        other_ways = ("latency_common", "latency_until_end")
        return [m for m in self.metrics if m not in other_ways or column(m) != column("latency")]


def possible(metric: str, interval: Interval) -> Interval:
    """Cut an interval to the values that the metric can take, for showing it."""
    if interval.low is None or interval.high is None:
        return interval
    most = 1.0 if metric == "delivery_rate" else math.inf
    return interval._replace(low=max(interval.low, 0.0), high=min(interval.high, most))


def of_known(values: Iterable[float | None]) -> Interval:
    return mean_interval(value for value in values if value is not None)
