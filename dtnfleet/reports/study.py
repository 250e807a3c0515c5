"""What a report is about: the runs of one or more routers, over one or more seeds."""

from collections.abc import Sequence
from typing import NamedTuple

from dtnfleet.reports.samples import COSTS, METRICS, Estimates, Samples, of_known
from dtnfleet.reports.statistics import latency_three_ways, mean_interval, share_interval
from dtnfleet.results.link_use import LinkUse
from dtnfleet.results.result import Result
from dtnfleet.results.time_series import Sample


class StudiedRun(NamedTuple):
    result: Result
    occupancies: list[float]
    """Each node's mean buffer occupancy; empty if they are not known."""
    links: Sequence[LinkUse] = ()
    """With timed links."""
    time_series: Sequence[Sample] = ()


class Study(Samples):
    """With one seed, its intervals are within the run."""

    def __init__(self, trials: list[dict[str, StudiedRun]]) -> None:
        self.trials = trials
        """For each seed, the runs by router. They share their contacts and traffic."""
        self.by_seed = by_seed = [within_runs(trial) for trial in trials]
        super().__init__(
            {
                router: {key: [seed[router][key].mean for seed in by_seed] for key in METRICS}
                for router in trials[0]
            }
        )
        if len(trials) == 1:
            self.estimates = by_seed[0]

    @property
    def first(self) -> Result:
        return self.trials[0][self.routers[0]].result

    @property
    def seeds(self) -> list[int]:
        return [result.scenario.seed for result in self.results(self.routers[0])]

    def results(self, router: str) -> list[Result]:
        return [trial[router].result for trial in self.trials]

    def sample_size(self, metric: str) -> int:
        """Return how many values a metric's interval is over, if none is lacking."""
        summary = self.first.summary
        sizes = {"seeds": len(self.trials), "nodes": summary["nodes"]}
        return sizes.get(self.sample(metric), summary["created"])

    def sample(self, metric: str) -> str:
        """Name what a metric's interval is over."""
        if len(self.trials) > 1 or metric in COSTS:
            return "seeds"
        return "nodes" if metric == "buffer_occupancy" else "messages"

    def summary_mean(self, router: str, field: str) -> float | None:
        values = [dict(result.summary)[field] for result in self.results(router)]
        known = [value for value in values if isinstance(value, int | float)]
        return known[0] if len(known) == 1 else of_known(known).mean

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
        result, occupancies, *_ = trial[router]
        summary = result.summary
        sent = summary["transmissions"] / summary["created"] if summary["created"] else None
        estimates[router] = {
            "latency": mean_interval(latencies.delivered),
            "latency_common": mean_interval(latencies.common),
            "latency_until_end": mean_interval(latencies.until_end),
            "delivery_rate": share_interval(summary["delivered"], summary["created"]),
            "hops": of_known(row.hops for row in result.messages),
            "buffer_occupancy": mean_interval(occupancies)._replace(
                mean=summary["buffer_occupancy_mean"]
            ),
            "transmissions_per_message": of_known([sent]),
            "overhead_ratio": of_known([summary["overhead_ratio"]]),
        }
    return estimates
