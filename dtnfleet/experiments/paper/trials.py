"""Makes one trial, and reduces its runs to a few numbers."""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from dtnfleet.engines.simulator import Simulator
from dtnfleet.experiments.inputs import Inputs
from dtnfleet.experiments.paper.design import ERROR_TIMES, WINDOW_ENDS, Point, Trial
from dtnfleet.reports.statistics import latency_three_ways
from dtnfleet.results.collector import MetricsCollector
from dtnfleet.results.metrics import MessageResult, Metrics
from dtnfleet.results.optimum import assess
from dtnfleet.results.recorder import Recorder
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import RunSetup, set_up

_LOOKS = 50


class Measure(NamedTuple):
    point: Point
    router: str
    metric: str
    values: list[float]


class SettledRun(NamedTuple):
    metrics: Metrics
    messages: list[MessageResult]
    end: float


def make_trial(inputs: Inputs, trial: Trial) -> list[Measure]:
    with inputs.at_hand(trial.scenario) as scenario:
        runs = {router: scenario.model_copy(update={"router": router}) for router in trial.routers}
        if trial.figure == "errors":
            return [measure for run in runs.values() for measure in _errors(run)]
        outcomes = {router: run_until_settled(run) for router, run in runs.items()}
    return list(_over_time(outcomes) if trial.figure == "time" else _overall(trial.point, outcomes))


def run_until_settled(scenario: Scenario) -> SettledRun:
    """Give what a whole run gives, but skip the meetings that can no longer move a message."""
    setup = set_up(scenario)
    recorder = Recorder(setup)
    simulator, metrics, end = Simulator(recorder), recorder.metrics, setup.last_time
    for looks_left in reversed(range(_LOOKS)):
        simulator.run_until(end - (end - setup.start) * looks_left / _LOOKS)
        if len(metrics.fates) == len(setup.messages) and _is_settled(setup, metrics):
            break
    return SettledRun(metrics.up_to(end), metrics.messages(), end)


def _is_settled(setup: RunSetup, metrics: MetricsCollector) -> bool:
    """Tell whether nothing can happen to any copy. All messages must have one destination."""
    if setup.scenario.ttl is not None:
        return not any(metrics.held_at)
    linked = {node for pair in setup.network.given_rates() for node in pair}
    destination = setup.messages[0].destination
    held = {
        count
        for node, count in zip(setup.config.names, metrics.held_at, strict=True)
        if node in linked and node != destination
    }
    if setup.config.router != "epidemic":
        return held <= {0}
    # Epidemic never clears a copy, so it is done when everyone has everything.
    movable = sum(message.source in linked for message in setup.messages)
    return held <= {movable} and metrics.delivered == movable


def _overall(point: Point, outcomes: dict[str, SettledRun]) -> Iterator[Measure]:
    end = max(outcome.end for outcome in outcomes.values())
    latencies = latency_three_ways({r: outcome.messages for r, outcome in outcomes.items()}, end)
    for router, (metrics, _, _) in outcomes.items():
        means = {
            "delivery_rate": metrics["delivery_rate"],
            "hops": metrics["hops_mean"],
            "occupancy": metrics["buffer_occupancy_mean"],
        }
        for way, values in latencies[router]._asdict().items():
            means[f"latency_{way}"] = fmean(values) if values else None
        for metric, mean in means.items():
            if mean is not None:
                yield Measure(point, router, metric, [mean])


def _over_time(outcomes: dict[str, SettledRun]) -> Iterator[Measure]:
    for router, (_, messages, _) in outcomes.items():
        count = len(messages) // len(WINDOW_ENDS)
        for at, time in enumerate(WINDOW_ENDS):
            window = messages[at * count : (at + 1) * count]
            latencies = [message.latency for message in window if message.latency is not None]
            yield Measure(time, router, "delivery_rate", [len(latencies) / count])
            if latencies:
                yield Measure(time, router, "latency_delivered", [fmean(latencies)])


def _errors(scenario: Scenario) -> Iterator[Measure]:
    setup = set_up(scenario)
    names, router = setup.config.names, scenario.router
    destinations = [names.index(name) for name in scenario.traffic.destinations or ()]
    simulator = Simulator(Recorder(setup))
    for time in ERROR_TIMES:
        simulator.run_until(time)
        nodes = assess(setup.network.given_rates(), names, simulator.decisions(destinations))
        routed = [node for node in nodes if math.inf not in (node.estimated, node.achieved)]
        yield Measure(time, router, "optimal", [fmean(node.optimal for node in nodes)])
        yield Measure(time, router, "without_route", [len(nodes) - len(routed)])
        if routed:
            estimated = [abs(node.estimated - node.optimal) for node in routed]
            achieved = [abs(node.achieved - node.optimal) for node in routed]
            yield Measure(time, router, "estimated_error", estimated)
            yield Measure(time, router, "achieved_error", achieved)
            yield Measure(time, router, "worst_achieved_error", [max(achieved)])
