"""Nodes that join a live fleet, and the processes that are found for them."""

import json
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from dtn_wire import topics
from support.network import Fleet
from support.processes import Background, dtnfleet, eventually, flags, mqtt_server
from support.scenarios import setup_of, tangle

SCHEDULE = {"contacts": [("a", "b", 10, 20)], "messages": [("m", 12, "a", "b")]}
NEWCOMERS = "a,b,start\nb,x,1\nx,y,2\n"


def idle(**fields):
    fleet = Fleet(setup_of(**SCHEDULE, **fields), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    return fleet


def test_one_roll_call_is_enough_for_all_agents_to_be_ready():
    fleet = Fleet(setup_of(**SCHEDULE))
    fleet.run(until=lambda: not fleet.broker.membership.missing)
    assert [topic for topic, _ in fleet.published].count(topics.ALL_AGENTS) == 1


def test_join_adds_the_nodes_that_a_file_names():
    fleet = idle(router="epidemic")
    error = fleet.ask("inject", text=NEWCOMERS)["error"]
    assert "line 2: the fleet has no node 'x'" in error
    assert "inject --join" in error
    started = []

    def start_here(agents):
        started.extend(agents)
        fleet.agents += map(fleet.new_agent, agents)

    fleet.broker.membership.recruiter.start_here = start_here
    assert fleet.ask("inject", text=NEWCOMERS, join=True)["nodes"] == 2
    fleet.wait(10)
    assert started == [2, 3]
    assert fleet.ask("inject", text=NEWCOMERS, join=True)["nodes"] == 0
    fleet.wait(2)
    fleet.ask("stop")
    result, log = fleet.run()
    assert [r["time"] for r in log if r["event"] == "met" and r["node"] == "y"] == [22, 24]
    assert result.summary["nodes"] == 4


def test_refused_file_adds_no_node():
    fleet = idle()
    assert not fleet.ask("inject", text=NEWCOMERS + "a,b,soon\n", join=True)["ok"]
    assert fleet.ask("network")["nodes"] == ["a", "b"]


def test_further_agents_are_spread_over_the_hosts_and_asked_for_once():
    fleet = Fleet(setup_of(**tangle(0, nodes=7)))
    del fleet.agents[2:]
    asked = {}

    def pool(name):
        def recruit(agents):
            asked[name] = asked.get(name, 0) + agents
            for _ in range(agents):
                fleet.agents.append(agent := fleet.new_agent())
                agent.pool, agent.host_name = pool(name), name

        return SimpleNamespace(name=name, recruit=recruit, is_gone=lambda: False)

    for agent, name in zip(fleet.agents, ("left", "right"), strict=True):
        agent.pool, agent.host_name = pool(name), name
    assert not fleet.run()[0].summary["partial"]
    assert sorted(asked.values()) == [2, 3]
    hosts = list(fleet.broker.membership.hosts().values())
    assert {name: hosts.count(name) - 1 for name in asked} == asked


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "broker"])
def test_node_that_joins_gets_a_process_unasked(tmp_path, command):
    options = (*flags(tmp_path, **SCHEDULE), "--router", "epidemic", "--keep-alive")
    with mqtt_server() as url, ExitStack() as stack:
        env = {"DTNFLEET_MQTT": url}
        run = stack.enter_context(Background(tmp_path / "log", command, *options, env=env))
        for number in range(2 * (command == "broker")):
            stack.enter_context(Background(tmp_path / f"agent{number}", "agent", env=env))
        run.wait_for("stays up for injections")
        dtnfleet("inject", "--join", "-", input="b,x,1,inf\n", env=env)
        dtnfleet("send", "b", "x", env=env)
        eventually(lambda: "S1 delivered to x" in run.log)
        assert json.loads(dtnfleet("why", "--json", env=env).stdout) == []
        dtnfleet("stop", env=env)
        run.finish()
