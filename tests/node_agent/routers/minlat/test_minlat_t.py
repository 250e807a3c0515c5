import statistics

import pytest

from node_agent.routers.minlat.tracking import STEADY, Tracker
from support.scenarios import moves, setup_of, simulate, simulate_setup, states, tangle

GRAPH = {"nodes": 10, "m0": 3, "m": 2, "mean_rate": 0.01}


def errors(rows):
    total = sum(row.optimal for row in rows)
    return [
        sum(abs(getattr(row, way) - row.optimal) for row in rows) / total
        for way in ("estimated", "achieved")
    ]


@pytest.mark.slow
def test_converges_to_the_optimum_on_the_exponential_model():
    traffic = {"count": 1, "destinations": ["n7"]}
    rows = simulate(graph=GRAPH, until=30_000, traffic=traffic, router="minlat-t").latencies
    estimated, achieved = errors(rows)
    assert estimated < 0.1
    assert achieved < 0.01


def test_recovers_from_a_switch_where_minlat_e_does_not():
    scenario = {
        "graph": GRAPH,
        "model": {"kind": "switch", "at": 6000},
        "traffic": {"count": 300, "start": 8000, "end": 10_000},
        "until": 12_000,
    }
    tracking, published = (simulate(**scenario, router=r) for r in ("minlat-t", "minlat-e"))
    optimal = statistics.mean(row.optimal for row in tracking.latencies)

    def latency(result):
        return statistics.mean((m.delivered or 12_000) - m.created for m in result.messages)

    assert latency(tracking) < 1.3 * optimal
    assert latency(published) > 2 * optimal


def test_tells_crowds_from_independent_meetings():
    steady = states(graph=GRAPH, until=3000, router="minlat-t")
    assert {state["meetings_look"] for state in steady.values()} == {"steady"}
    crowds = [("a", peer, t, t) for t in range(0, 3000, 100) for peer in "bcd"]
    assert states(contacts=crowds, router="minlat-t")["b"]["meetings_look"] == "bursty"


def test_steady_rate_by_hand_and_after_a_long_silence():
    tracker = Tracker()
    for time in range(101):
        tracker.observe(1, time)
    # The weights t / 100 add up to 50.5, over an exposure of 50.
    assert tracker.rates(STEADY, 100)[0].tolist() == pytest.approx([1.01])
    assert tracker.rates(STEADY, 160)[0].tolist() == pytest.approx([6 / 60])


@pytest.mark.parametrize("scale", [1 / 8, 1024])
def test_time_scale_and_origin_change_no_decision(scale):
    schedule = tangle(4, contacts=200, span=120)
    scaled = {
        "contacts": [(a, b, 64 + s * scale, 64 + e * scale) for a, b, s, e in schedule["contacts"]],
        "messages": [(m, 64 + t * scale, a, b) for m, t, a, b, _ in schedule["messages"]],
    }
    plain, other = (
        [move[1:] for move in moves(simulate_setup(setup_of(**s, router="minlat-t"))[1])]
        for s in (schedule, scaled)
    )
    assert plain == other != []


def test_last_copies_go_on_by_latency_where_spray_and_wait_waits():
    contacts = [("c", "z", t, t) for t in (0, 10, 20, 40)] + [
        ("a", "b", 25, 25),
        ("b", "c", 30, 30),
    ]
    scenario = {"contacts": contacts, "messages": [("m", 21, "a", "z")]}
    arrivals = [
        simulate(**scenario, router=router, router_options={"copies": 2}).messages[0].delivered
        for router in ("minlat-t", "spray-and-wait")
    ]
    assert arrivals == [40, None]


def test_two_nodes_never_pass_a_message_to_and_fro_within_one_meeting():
    for seed in range(10):
        schedule = tangle(seed, contacts=150, span=200)
        others = [c for c in schedule["contacts"] if {*c[:2]} != {"n0", "n1"}]
        schedule["contacts"] = [*others, ("n0", "n1", 40, 999)]
        _, log = simulate_setup(setup_of(**schedule, router="minlat-t"))
        crossed = {(m, a) for t, m, a, b in moves(log) if {a, b} == {"n0", "n1"} and t > 40}
        assert len(crossed) == len({message for message, _ in crossed})
