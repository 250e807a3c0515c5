"""The fleet's own protocol, without sockets, must give the simulator's answer to the last event."""

import pytest

from dtn_wire.codec import decode
from dtn_wire.frames import Hello
from support.network import Fleet
from support.scenarios import FLEET_ROUTERS, random_limits, setup_of, simulate_setup, tangle


@pytest.mark.parametrize("meetings", ["interval", "instant"])
@pytest.mark.parametrize("router", FLEET_ROUTERS)
def test_fleet_equals_simulator_on_a_bad_network(router, meetings):
    for seed in range(6):
        limits = random_limits(f"{seed} {router}") if seed > 1 else {}
        setup = setup_of(**tangle(seed), **limits, router=router, meetings=meetings)
        fleet = Fleet(
            setup,
            seed,
            loss=(0, 0.1)[seed % 2],
            repeat=0.1,
            batch_steps=(1, 5, 1000)[seed % 3],
            nodes_per_agent=(1, 1, 1, 4)[seed % 4],
        )
        assert fleet.run() == simulate_setup(setup), seed


@pytest.mark.parametrize("speed", [0.5, 7.0, 1e6])
def test_speed_changes_only_the_wall_time(speed):
    setup = setup_of(**tangle(3), ttl=4)
    fleet = Fleet(setup, speed=speed)
    assert fleet.run() == simulate_setup(setup)
    assert fleet.wall == pytest.approx(1 + (setup.end - setup.start) / speed, abs=2)


def test_fleet_reports_the_same_latencies():
    setup = setup_of(graph={"nodes": 6, "mean_rate": 0.01}, until=1000, traffic={"count": 9})
    result, _ = Fleet(setup, loss=0.05).run()
    assert result.latencies
    assert result == simulate_setup(setup)[0]


def test_independent_pair_runs_on_while_another_is_stuck():
    contacts = [(a, b, t, t) for t in range(20) for a, b in ("ab", "cd")]
    fleet = Fleet(setup_of(contacts=contacts, messages=[]))
    fleet.run(until=lambda: fleet.broker.coordinator)
    next(agent for agent in fleet.agents if agent.host.agent == 0).finished = True
    fleet.run(until=lambda: fleet.wall > 3)
    items = [item for t, payload in fleet.published if "agents" in t for item in decode(payload)[1]]
    answers = {(i.to, i.token.time) for i in items if isinstance(i, Hello) and i.to < i.sender}
    assert answers == {(2, t) for t in range(20)}


def test_interrupted_fleet_holds_a_whole_prefix_of_the_run():
    setup = setup_of(**tangle(5))
    fleet = Fleet(setup, speed=5.0)
    fleet.run(until=lambda: fleet.recorder.clock > 10)
    fleet.broker.interrupt(fleet.wall)
    result, _ = fleet.run()
    assert result.summary["partial"]
    assert 10 < result.scenario.stopped_at < 20
    replay = simulate_setup(setup_of(**tangle(5), stopped_at=result.scenario.stopped_at))[0]
    assert replay.messages == result.messages


def test_silent_agent_ends_the_run_by_name():
    fleet = Fleet(setup_of(**tangle(5)), speed=1.0, patience=5.0)
    fleet.run(until=lambda: fleet.recorder.clock > 3)
    next(agent for agent in fleet.agents if agent.host.agent == 2).finished = True
    fleet.run()
    assert fleet.broker.failure == "the agent of node 'n2' has not answered for 5 s"
