"""Timed links through crashes, injections and stops. DTNFLEET_FAULT_SEEDS sets how many runs."""

import os
import random

import pytest

from support.chaos import MortalFleet
from support.network import Fleet
from support.scenarios import FLEET_ROUTERS, setup_of, simulate_setup
from support.timed import hard_case, link, note

SEEDS = int(os.environ.get("DTNFLEET_FAULT_SEEDS", 30)) // 3
QUEUE = {
    "contacts": [link("a", "b", 0, "inf", 10, 5)],
    "messages": [note(f"m{n}", 0, "a", "b", 10) for n in range(60)],
    "links": "timed",
}


def repeated(fleet, result):
    """Simulate what a fleet has run, as its folder would."""
    setup = fleet.recorder.setup
    setup.scenario = result.scenario
    return simulate_setup(setup)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_crashes_on_a_bad_network(tmp_path, seed):
    router = "cgr" if seed % 3 == 0 else FLEET_ROUTERS[seed % len(FLEET_ROUTERS)]
    setup = setup_of(**hard_case(seed), router=router)
    settings = {"speed": 8} if seed % 5 < 2 else {"batch_steps": 5, "nodes_per_agent": 1 + seed % 2}
    fleet = MortalFleet(setup, tmp_path, seed, loss=0.01, repeat=0.04, **settings)
    fleet.strike_now_and_then(6, 700)
    assert fleet.run() == simulate_setup(setup), fleet.broker.failure


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["sender", "receiver", "broker"])
def test_crash_at_any_point_of_a_transfer_that_outlasts_its_contact(tmp_path, victim):
    contacts = [link("a", "b", 0, 2, 10, 3), link("b", "c", 1, 2, 10)]
    messages = [note("m", 0, "a", "b", 15), note("n", 1.75, "a", "b", 10)]
    setup = setup_of(contacts=contacts, messages=messages, links="timed", router="cgr")
    expected, options = simulate_setup(setup), {"batch_steps": 1, "speed": 3.0}
    assert expected[0].summary["end"] == expected[0].messages[0].delivered == 4.5
    calm = MortalFleet(setup, tmp_path / "calm", **options)
    calm.run()
    said = []
    for moment in range(0, len(calm.published) - 2, 3):
        fleet = MortalFleet(setup, tmp_path / str(moment), **options)
        fleet.kill_after(moment, victim)
        assert fleet.run() == expected, moment
        said += fleet.said
    assert victim == "broker" or any("from the checkpoint at 3." in line for line in said)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_injections_and_a_stop_repeat_exactly(tmp_path, seed):
    rng, router = random.Random(seed), ("cgr", "epidemic", "minlat-e", "spray-and-wait")[seed % 4]
    speed = (4.0, float("inf"))[seed % 3 == 0]
    setup = setup_of(**hard_case(seed), router=router)
    fleet = MortalFleet(setup, tmp_path, seed, speed=speed, keep_alive=True, patience=1000)
    fleet.run(until=lambda: fleet.broker.state != "waiting")
    for number in range(6):
        fleet.wait(rng.choice((0, 0.25, 1)))
        a, b = rng.sample(setup.config.names, 2)
        start, b = rng.choice((0, 0, 1)), "new" if seed % 5 == number == 2 else b
        fields = rng.choice(
            [
                {"text": f"a,b,start,end,direction,bw,delay\n{a},{b},{start},9,two-way,16,1"},
                {"contacts": [{"a": a, "b": b, "start": start, "end": 4}]},
                {"messages": [{"source": a, "destination": b, "size": 2, "priority": 1}]},
                {"faults": [{"kind": "down", "nodes": [a], "start": start, "end": 3}]},
            ]
        )
        fleet.run(until=lambda: fleet.broker.state != "waiting")
        assert fleet.ask("inject", join=True, **fields)["ok"]
        if rng.random() < 0.2:
            fleet.kill_agent(0)
    fleet.wait(rng.choice((0, 1, 3)))
    fleet.ask("stop")
    result, log = fleet.run()
    again, same_log = repeated(fleet, result)
    assert (again.messages, same_log, again._buffering) == (result.messages, log, result._buffering)
    assert again.summary | {"partial": None} == result.summary | {"partial": None}


def test_run_out_takes_few_rounds_however_many_transfers_are_left():
    fleet = Fleet(setup := setup_of(**QUEUE))
    result, log = fleet.run()
    assert (result, log) == simulate_setup(setup)
    assert (result.summary["end"], result.summary["partial"]) == (65, False)
    assert sum(b'"kind":"report"' in payload for _, payload in fleet.published) < 20


def test_paced_log_keeps_up_between_steps_and_the_fleet_idles_only_when_all_has_arrived():
    fleet = Fleet(setup_of(**QUEUE), speed=10.0, keep_alive=True)
    fleet.run(until=lambda: fleet.broker.clock > 30)
    status = fleet.ask("status")
    assert (status["state"], status["sending"]) == ("running", [["a", "b"]])
    assert 15 <= status["delivered"] <= 26
    assert (status["on_the_way"], status["busiest_links"][0]["utilisation"]) == (6, 1)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    assert fleet.recorder.metrics.delivered == 60


def test_injection_while_nodes_have_played_ahead_still_counts():
    fleet = Fleet(setup_of(**QUEUE), keep_alive=True)
    fleet.run(until=lambda: any(b'"overrun":1' in payload for _, payload in fleet.published[-3:]))
    urgent = {"id": "urgent", "time": 3, "source": "a", "destination": "b", "priority": 1}
    assert fleet.ask("inject", messages=[urgent | {"size": 10}])["at"] == 0
    fleet.run(until=lambda: fleet.broker.state == "idle")
    fleet.ask("stop")
    result = fleet.run()[0]
    assert (result.messages[-1].delivered, result.summary["end"]) == (9, 66)


@pytest.mark.parametrize(("plan", "arrival"), [(None, 33), ([link("a", "b", 0, 10)], None)])
def test_cgr_learns_of_injected_contacts_unless_it_was_given_a_plan(plan, arrival):
    case = {"contacts": [link("a", "b", 0, 10)], "nodes": ["c"], "plan": plan, "bandwidth": "1B/s"}
    fleet = Fleet(
        setup_of(**case, messages=[note("m", 0, "a", "c", 3)], router="cgr"), keep_alive=True
    )
    fleet.run(until=lambda: fleet.broker.state == "idle")
    fleet.ask("inject", text="a,b,start,end\na,b,5,10\nb,c,20,30\n")
    fleet.run(until=lambda: fleet.broker.state == "idle")
    assert fleet.recorder.metrics.messages()[0].delivered == arrival
