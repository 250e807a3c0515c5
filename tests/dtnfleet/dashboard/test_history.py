"""What the dashboard remembers, and what it lets go."""

import pytest

from dtnfleet.dashboard.convergence import Convergence
from dtnfleet.dashboard.history import History
from dtnfleet.dashboard.journeys import Journeys
from dtnfleet.dashboard.round_robin import RoundRobin
from dtnfleet.dashboard.time_series import TimeSeries
from support.scenarios import setup_of, simulate_setup, tangle


def event(kind, message="m", time=0, **more):
    fields = {"node": "a", "peer": "c", "destination": "b", "hops": 1}
    return {"time": time, "event": kind, "message": message} | fields | more


@pytest.mark.parametrize("router", ["epidemic", "minlat-e"])
def test_curves_and_outcomes_agree_with_the_results(router):
    result, log = simulate_setup(setup_of(**tangle(3), router=router, ttl=4, buffer=2))
    history = History()
    history.add_events({"events": log, "next": len(log), "skipped": 0})
    latencies = [m.latency for m in result.messages if m.outcome == "delivered"]
    expected = (len(result.messages), len(latencies), sum(latencies) / len(latencies))
    assert history.progress.points[-1][1:] == pytest.approx(expected)
    outcomes = {found["id"]: found["outcome"] for found in history.journeys.find("")}
    assert outcomes == {m.id: m.outcome for m in result.messages}


def test_curves_follow_the_fleets_counts_after_missed_events():
    history = History()
    history.add_events({"events": [event("created", time=7)], "next": 51, "skipped": 50})
    history.mark_progress({"settled": 9, "created": 30, "delivered": 4, "latency_mean": 2.5})
    assert history.progress.points == [(9, 30, 4, 2.5)]


def test_series_stays_bounded_and_covers_the_whole_run():
    series = TimeSeries(capacity=50)
    for time in range(10_000):
        series.add((time, 2 * time))
        assert len(series.points) <= 50
    assert (series.points[0], series.points[-1]) == ((0, 0), (9999, 19998))
    assert {time // 1000 for time, _ in series.points} == set(range(10))


def test_oldest_journeys_are_forgotten_first():
    journeys = Journeys(capacity=3)
    for n in range(10):
        journeys.add(event("created", f"m{n}"))
    assert [found["id"] for found in journeys.find("m")] == ["m9", "m8", "m7"]


def test_long_journey_keeps_its_delivery():
    journeys = Journeys(steps_each=2)
    for kind in ("created", "copied", "copied", "copied", "delivered"):
        journeys.add(event(kind, latency=3))
    journey = journeys.describe("m")
    assert [step["event"] for step in journey["steps"]] == ["created", "copied", "delivered"]
    assert journey["omitted"] == 2


def test_round_robin_serves_wanted_names_first():
    round_robin = RoundRobin("abcd")
    for name in ("d", "unknown", "c", "d"):
        round_robin.want(name)
    assert [round_robin.take(1), round_robin.take(1), round_robin.take(3)] == [
        ["d"],
        ["c"],
        ["a", "b", "d"],
    ]


def test_estimates_show_where_the_rates_know_no_path():
    convergence = Convergence({"nodes": ["a", "b"], "rates": []})
    routes = {"latency": {"a": 80, "b": 0}, "relays": {"a": ["b"]}}
    convergence.add(5, {"b": routes})
    assert convergence.describe("b")["means"] == [(5, 80, None, None)]
