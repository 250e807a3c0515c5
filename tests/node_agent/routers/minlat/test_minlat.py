"""Algorithm 2 by hand, and the paper's theorems."""

import statistics
from itertools import pairwise

import pytest
from scipy import stats

from contact_broker.schedule.models.contacts import preferential_attachment
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.recorder import Recorder
from node_agent.routers.minlat.estimators import MaximumLikelihood
from node_agent.routers.minlat.solver import rate_rows, solve
from support.scenarios import fates, moves, setup_of, simulate, simulate_setup, states

RATES = [
    ("a", "d", 0.01),
    ("b", "d", 0.002),
    ("a", "b", 0.02),
    ("c", "b", 0.05),
    ("c", "a", 0.001),
    ("e", "c", 0.004),
    ("e", "d", 0.001),
]


def test_vectors_are_swapped_as_they_stood_before_the_meeting():
    once = states(contacts=[("a", "b", 1, 1)], rates=RATES, router="minlat")
    assert once["a"]["latency"]["d"] == pytest.approx(100)
    assert once["b"]["latency"]["d"] == pytest.approx(500)
    twice = states(contacts=[("a", "b", 1, 1), ("a", "b", 2, 2)], rates=RATES, router="minlat")
    assert twice["b"]["latency"]["d"] == pytest.approx((1 + 0.02 * 100) / 0.022)
    assert twice["b"]["relays"]["d"] == ["a", "d"]


def test_tie_does_not_forward():
    for rate in (0.5, 0.3, 0.07, 0.011, 1 / 3):
        setup = setup_of(
            contacts=[("a", "b", t, t) for t in range(9)],
            rates=[("a", "d", 0.03), ("b", "d", 0.03), ("a", "b", rate)],
            messages=[("m", 0, "a", "d"), ("n", 0, "b", "d")],
            router="minlat",
        )
        assert moves(simulate_setup(setup)[1]) == []


def test_estimate_is_the_papers_recursion():
    times = [3.0, 10.0, 10.5, 42.0, 400.0]
    estimator, recursive = MaximumLikelihood(), 0.0
    assert estimator.observe(1, times[0]) is None
    for n, (before, now) in enumerate(pairwise(times), start=1):
        gap = now - before
        recursive = 1 / gap if n == 1 else n * recursive / (n - 1 + recursive * gap)
        assert estimator.observe(1, now) == pytest.approx(recursive)


def test_estimate_counts_meetings_not_contacts():
    contacts = [("a", "b", 0, 10), ("b", "a", 5, 20), ("a", "b", 20, 30), ("a", "b", 100, 101)]
    assert states(contacts=contacts)["a"]["meeting_rates"] == {"b": 0.01}


def test_first_meeting_delivers_but_does_not_relay():
    contacts = [("b", "d", 0, 0), ("b", "d", 1, 1), ("a", "b", 2, 2), ("b", "d", 3, 3)]
    messages = [("m", 0, "a", "d"), ("n", 0, "a", "b")]
    assert fates(contacts=contacts, messages=messages) == {"m": "buffered", "n": 2}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("meetings-per-span", {"b": 0.02, "c": 0.01}), ("mean-gap", {"b": 0.1})],
)
def test_given_rates_come_from_the_trace(rule, expected):
    contacts = [("a", "b", 0, 1), ("a", "b", 10, 11), ("a", "c", 50, 100)]
    state = states(contacts=contacts, router="minlat", given_rates=rule)
    assert state["a"]["meeting_rates"] == expected


def test_theorem_3_decisions_reach_the_optimum_within_proposition_1s_bound():
    names = ["a", "b", "c", "d", "e"]
    rows = rate_rows({(a, b): rate for a, b, rate in RATES}, names)
    best = solve(rows, 3)
    order = sorted(range(5), key=best.latency.__getitem__)[1:]
    bound = 1 / rows[order[0]][3] + sum(
        at / min(rows[node][peer] for peer in order[:at] if peer in rows[node])
        for at, node in enumerate(order)
        if at
    )
    times = []
    for seed in range(100):
        setup = setup_of(rates=RATES, until=1e9, messages=[], router="minlat", seed=seed)
        simulator = Simulator(Recorder(setup))
        time = 0.0
        while any(
            set(d.relays[3]) != set(best.relays[d.node])
            or d.latency[3] != pytest.approx(best.latency[d.node])
            for d in simulator.decisions([3])
        ):
            time = simulator.timeline.next_time
            assert time < 100 * bound
            simulator.run_until(time)
        times.append(time)
    assert 0 < statistics.mean(times) < bound


def test_theorem_3_holds_for_every_destination_of_a_random_graph():
    graph = preferential_attachment([f"n{n}" for n in range(20)], 3, 3, 0.005, seed=1)
    # A floor under the rates, so that every pair meets often within the run.
    rates = [(a, b, 0.002 + rate) for (a, b), rate in graph.items()]
    result = simulate(rates=rates, until=10_000, messages=[], router="minlat")
    assert len(result.latencies) == 20 * 19
    for row in result.latencies:
        assert (row.estimated, row.achieved) == pytest.approx((row.optimal,) * 2, rel=1e-9)


@pytest.mark.slow
def test_lemma_1_gives_the_measured_mean_latency_of_each_source():
    # Messages lie several latencies apart, so that they are all but independent.
    traffic = {"count": 1600, "start": 5000, "end": 8e5, "spacing": "even", "destinations": ["d"]}
    result = simulate(rates=RATES, until=8.1e5, traffic=traffic, router="minlat")
    assert result.summary["delivery_rate"] == 1
    assert len(result.latencies) == 4
    for row in result.latencies:
        sample = [m.latency for m in result.messages if m.source == row.node]
        low, high = stats.ttest_1samp(sample, 0).confidence_interval(1 - 0.05 / 4)
        assert low < row.optimal < high
        assert high - low < 0.3 * row.optimal


def test_theorem_4_estimated_and_achieved_latencies_converge():
    def errors(until):
        graph, traffic = {"nodes": 20, "mean_rate": 0.005}, {"count": 1, "destinations": ["n7"]}
        rows = simulate(graph=graph, until=until, traffic=traffic).latencies
        total = sum(row.optimal for row in rows)
        return (
            sum(abs(row.estimated - row.optimal) for row in rows) / total,
            sum(abs(row.achieved - row.optimal) for row in rows) / total,
        )

    early, late = errors(2000), errors(50_000)
    assert late[0] < min(0.05, early[0] / 2)
    assert late[1] < min(0.005, early[1] / 2)
