"""What a report is about: the runs of one or more routers, over one or more seeds."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dtnfleet.reports.statistics import Interval, latency_three_ways, mean_interval, share_interval
from dtnfleet.results.link_use import LinkUse
from dtnfleet.results.result import Result

METRICS = {
    "latency": "Latency of delivered messages, s",
    "latency_common": "Latency of messages that all routers delivered, s",
    "latency_until_end": "Latency with the undelivered counted until the end, s",
    "delivery_rate": "Delivery rate",
    "hops": "Hops of delivered messages",
    "buffer_occupancy": "Buffer occupancy, messages per node",
}

Estimates = dict[str, Interval]
"""By key of `METRICS`."""


class StudiedRun(NamedTuple):
    result: Result
    occupancies: list[float]
    """Each node's mean buffer occupancy; empty if they are not known."""
    links: Sequence[LinkUse] = ()
    """With timed links."""


@dataclass(frozen=True)
class Study:
    trials: list[dict[str, StudiedRun]]
    """For each seed, the runs by router. They share their contacts and traffic."""

    @property
    def routers(self) -> list[str]:
        return list(self.trials[0])

    @property
    def first(self) -> Result:
        return self.trials[0][self.routers[0]].result

    @property
    def seeds(self) -> list[int]:
        return [result.scenario.seed for result in self.results(self.routers[0])]

    def results(self, router: str) -> list[Result]:
        return [trial[router].result for trial in self.trials]

    @cached_property
    def by_seed(self) -> list[dict[str, Estimates]]:
        return [within_runs(trial) for trial in self.trials]

    @cached_property
    def estimates(self) -> dict[str, Estimates]:
        """Return each router's metrics: over seeds if there are several, else within the run."""
        if len(self.trials) == 1:
            return self.by_seed[0]
        return {
            router: {
                key: _of_known(seed[router][key].mean for seed in self.by_seed) for key in METRICS
            }
            for router in self.routers
        }

    def distinct_metrics(self) -> list[str]:
        """Leave out each way to state latency that only repeats the first."""

        def column(metric: str) -> list[Interval]:
            return [own[metric] for own in self.estimates.values()]

        other_ways = ("latency_common", "latency_until_end")
        return [m for m in METRICS if m not in other_ways or column(m) != column("latency")]

    def sample_size(self, metric: str) -> int:
        """Return how many values a metric's interval is over, if none is lacking."""
        summary = self.first.summary
        sizes = {"seeds": len(self.trials), "nodes": summary["nodes"]}
        return sizes.get(self.sample(metric), summary["created"])

    def sample(self, metric: str) -> str:
        """Name what a metric's interval is over."""
        if len(self.trials) > 1:
            return "seeds"
        return "nodes" if metric == "buffer_occupancy" else "messages"

    def summary_mean(self, router: str, field: str) -> float | None:
        values = [dict(result.summary)[field] for result in self.results(router)]
        known = [value for value in values if isinstance(value, int | float)]
        return known[0] if len(known) == 1 else _of_known(known).mean

    def table(self) -> tuple[list[str], list[list[object]]]:
        """Return a header, and a row for each run."""
        rows: list[dict[str, object]] = []
        for seed, trial, within in zip(self.seeds, self.trials, self.by_seed, strict=True):
            for router, estimates in within.items():
                row = {"router": router, "seed": seed, **trial[router].result.summary}
                del row["format_version"]
                row["router"] = router
                row["delivered_by_all"] = estimates["latency_common"].n
                for key in ("latency_common", "latency_until_end"):
                    row[f"{key}_mean"] = estimates[key].mean
                rows.append(row)
        return list(rows[0]), [list(row.values()) for row in rows]


def within_runs(trial: dict[str, StudiedRun]) -> dict[str, Estimates]:
    messages = {router: run.result.messages for router, run in trial.items()}
    end = max(run.result.summary["end"] for run in trial.values())
    estimates = {}
    for router, latencies in latency_three_ways(messages, end).items():
        result, occupancies, _ = trial[router]
        summary = result.summary
        estimates[router] = {
            "latency": mean_interval(latencies.delivered),
            "latency_common": mean_interval(latencies.common),
            "latency_until_end": mean_interval(latencies.until_end),
            "delivery_rate": share_interval(summary["delivered"], summary["created"]),
            "hops": _of_known(row.hops for row in result.messages),
            "buffer_occupancy": mean_interval(occupancies)._replace(
                mean=summary["buffer_occupancy_mean"]
            ),
        }
    return estimates


def possible(metric: str, interval: Interval) -> Interval:
    """Cut an interval to the values that the metric can take, for showing it."""
    if interval.low is None or interval.high is None:
        return interval
    most = 1.0 if metric == "delivery_rate" else math.inf
    return interval._replace(low=max(interval.low, 0.0), high=min(interval.high, most))


def _of_known(values: Iterable[float | None]) -> Interval:
    return mean_interval(value for value in values if value is not None)
