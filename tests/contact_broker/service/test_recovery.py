"""Crashes of the machinery change no result. DTNFLEET_FAULT_SEEDS sets how many runs are tried."""

import json
import os
import sqlite3
from contextlib import closing

import pytest

from dtn_wire.errors import RunError
from support.chaos import MortalFleet
from support.scenarios import (
    FLEET_ROUTERS,
    random_faults,
    random_limits,
    setup_of,
    simulate_setup,
    tangle,
)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DTNFLEET_FAULT_SEEDS", 30))))
def test_random_crashes_on_a_bad_network(tmp_path, seed):
    setup = setup_of(
        **tangle(seed, nodes=5, contacts=50),
        **(random_limits(seed) if seed % 3 else {}),
        faults=random_faults(seed, nodes=5) if seed % 4 == 0 else [],
        router=FLEET_ROUTERS[seed % len(FLEET_ROUTERS)],
        meetings="instant" if seed % 7 == 0 else "interval",
    )
    settings = {"batch_steps": (2, 7)[seed % 2], "nodes_per_agent": 1 + (seed % 5 == 0)}
    fleet = MortalFleet(setup, tmp_path, seed, loss=0.04, repeat=0.08, **settings)
    fleet.strike_now_and_then(6, 300)
    assert fleet.run() == simulate_setup(setup), fleet.broker.failure


@pytest.mark.parametrize("victim", ["sender", "receiver", "broker"])
def test_crash_after_every_packet_of_an_exchange(tmp_path, victim):
    setup = setup_of(
        contacts=[("a", "b", 1, 1), ("a", "b", 2, 2)],
        messages=[("m", 0, "a", "b"), ("n", 2, "b", "a")],
    )
    expected, options = simulate_setup(setup), {"batch_steps": 1, "speed": 4.0}
    calm = MortalFleet(setup, tmp_path / "calm", **options)
    calm.run()
    traffic = b"".join(payload for _, payload in calm.published)
    assert all(kind in traffic for kind in (b"hello", b"transfer", b"receipt", b"report"))
    for moment in range(len(calm.published) - 2):
        fleet = MortalFleet(setup, tmp_path / str(moment), **options)
        fleet.kill_after(moment, victim)
        assert fleet.run() == expected, moment


@pytest.fixture
def midway(tmp_path):
    fleet = MortalFleet(setup_of(**tangle(1), router="maxprop"), tmp_path, speed=10.0, patience=6.0)
    fleet.run(until=lambda: fleet.recorder.clock > 15)
    return fleet


def test_restarted_agent_recovers_from_its_store_not_from_the_start(midway):
    seen = len(midway.published)
    midway.kill_agent(2)
    assert midway.run() == simulate_setup(midway.recorder.setup)
    assert "hosting n2, recovered from the store" in midway.said
    assert not any(b'"step":0,' in payload for _, payload in midway.published[seen:])


def test_agent_without_a_store_replaces_a_silent_one_from_the_start(midway):
    midway.broker.membership.start_agents = lambda _: None
    midway.stores = None
    midway.agents[2] = midway.new_agent()
    assert midway.run() == simulate_setup(midway.recorder.setup)
    assert any(line.endswith("the nodes catch up from the start") for line in midway.said)


@pytest.mark.parametrize("how", ["header", "state"])
def test_damaged_node_store_is_named_and_done_without(midway, tmp_path, how):
    (store,) = tmp_path.glob("agent-2-*.sqlite")
    midway.agents[2]._store.close()
    if how == "header":
        store.write_bytes(b"x" * 5000)
    else:
        with closing(sqlite3.connect(store)) as db, db:
            db.execute("UPDATE states SET state = CAST(substr(state, 2) AS BLOB)")
    midway.kill_agent(2)
    assert midway.run() == simulate_setup(midway.recorder.setup)
    (line,) = (line for line in midway.said if f"found that the store {store} is damaged" in line)
    assert line.endswith("the nodes catch up from the start")


def test_damaged_event_store_is_refused(midway, tmp_path):
    with closing(sqlite3.connect(tmp_path / "recorder.sqlite")) as db, db:
        db.execute("UPDATE cuts SET checksum = 1 WHERE number = 2")
    with pytest.raises(RunError, match=r"recorder\.sqlite is damaged"):
        midway.kill_broker()


def test_agent_that_dies_at_once_every_time_ends_the_run(midway):
    while not midway.broker.finished:
        midway.run(until=lambda: midway.agents[2].host)
        midway.kill_agent(2)
    assert "'n2' dies again and again" in midway.broker.failure


def test_backlog_is_bounded_while_a_node_is_stuck(tmp_path):
    contacts = [(a, b, t, t) for t in range(500) for a, b in ("ab", "cd")]
    fleet = MortalFleet(setup_of(contacts=contacts, messages=[]), tmp_path, batch_steps=10)
    fleet.run(until=lambda: fleet.recorder.clock > 0)
    fleet.agents[0].finished = True
    fleet.wait(10)
    assert fleet.broker.timeline.steps - fleet.broker.coordinator.recorded.steps <= 90


def test_ids_differ_across_restarts_of_source_and_broker(tmp_path):
    messages = [(f"S{n}", 0, "a", "b") for n in range(1, 1001)]
    setup = setup_of(contacts=[("a", "b", 0, 0)], messages=messages)
    fleet = MortalFleet(setup, tmp_path, keep_alive=True)
    for crash in (lambda: fleet.kill_agent(0), fleet.kill_broker, lambda: None):
        fleet.run(until=lambda: fleet.broker.state == "idle")
        rows = [{"source": "a", "destination": "b"}] * 500
        assert fleet.ask("inject", id=f"r{len(setup.injections)}", messages=rows)["ok"]
        crash()
    assert fleet.ask("inject", id="r0", messages=rows)["messages"] == 500
    fleet.ask("stop")
    ids = [message.id for message in fleet.run()[0].messages]
    assert len(ids) == len(set(ids)) == 2500


def test_agent_of_the_first_release_is_told_that_it_differs(midway):
    theirs = b'["",[{"token":"old","attempt":0,"identity":null,"version":1,"kind":"claim"}]]'
    midway.broker.receive("broker", theirs, midway.wall)
    (answer,) = json.loads(dict(midway.broker.take_outbox())["claims/old"])[1]
    assert (answer["kind"], answer["complete"]) == ("bye", False)
    assert "different releases" in answer["failure"]
