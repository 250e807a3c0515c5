"""What holds for every mixture of routers and drop policies, and for routers with every hook."""

import random
from collections import Counter
from typing import get_args

import pytest

from contact_broker.timeline.steps import _Expiry
from dtn_wire.values import DropRule
from dtnfleet import routers
from dtnfleet.engines.simulator import Simulator
from dtnfleet.scenario.run_setup import RunSetup
from node_agent.routers.base import EVENTS
from node_agent.routers.loading import knowing, name_of
from support.chaos import MortalFleet
from support.scenarios import (
    FLEET_ROUTERS,
    SCALE,
    instant_case,
    recording,
    setup_of,
    simulate_setup,
)
from support.timed import hard_case, hub_case

BUSYBODIES = [f"support.routers:{kind}Busybody" for kind in ("", "Copying", "Spraying")]


def mixed_case(seed):
    rng = random.Random(f"mixed {seed}")
    case = (instant_case, hard_case, instant_case, hard_case, hub_case)[seed % 5](seed)
    choices = [*FLEET_ROUTERS, "passive", *BUSYBODIES * 6]
    groups = [
        {"nodes": nodes, "router": rng.choice(choices), "drop": rng.choice(get_args(DropRule))}
        for nodes in (["n1", "n2"], ["n3"])
        if rng.random() < 0.6
    ]
    return case | {
        "router": rng.choice(choices),
        "drop": rng.choice(get_args(DropRule)),
        "groups": [*case.get("groups", ()), *groups],
    }


def test_each_message_has_one_outcome_and_the_log_agrees_with_the_buffers():
    calls = Counter()
    for seed in range(150 * SCALE):
        recorder, log = recording(setup_of(**mixed_case(seed)))
        simulator = Simulator(recorder)
        simulator.run()
        held = {it.id for node in simulator.nodes for it in node.store.buffer.bundles.values()}
        arrived = {it["message"] for it in log if it["event"] == "delivered"}
        for row in recorder.result(partial=False).messages:
            lost = ("expired", "dropped")
            expected = (
                ["delivered"] if row.id in arrived else ["buffered"] if row.id in held else lost
            )
            assert row.outcome in expected, seed
        counts = [len(node.store.buffer.bundles) for node in simulator.nodes]
        assert recorder.metrics.held_at == counts, seed
        for node in simulator.nodes:
            assert min(node.store.free_space()) >= 0, seed
            assert not node.store.to_delete, seed
            calls.update(getattr(node.router, "calls", {}))
    hooks = {"learn", "created", "received", "sent", "acknowledged"}
    assert calls.keys() == hooks | {"no-room", "expired", "delivered", "deleted"}
    assert min(calls.values()) > 50


def test_an_extra_step_changes_nothing(monkeypatch):
    timeline_of = RunSetup.timeline

    def with_empty_steps(setup):
        timeline, rng = timeline_of(setup), random.Random(1)
        if not setup.config.needs_timers:
            timeline.add(map(_Expiry, sorted(rng.randrange(160) / 4 for _ in range(150))))
        return timeline

    for seed in range(1000, 1000 + 80 * SCALE):
        setup, rng = setup_of(**mixed_case(seed)), random.Random(seed)
        plain, (recorder, log) = simulate_setup(setup), recording(setup)
        with monkeypatch.context() as patch:
            patch.setattr(RunSetup, "timeline", with_empty_steps)
            simulator = Simulator(recorder)
        for time in sorted(rng.randrange(int(4 * setup.end)) / 4 for _ in range(60)):
            simulator.run_until(max(time, setup.start))
        simulator.run()
        assert (recorder.result(partial=False), log) == plain, seed


@pytest.mark.parametrize("seed", range(2000, 2000 + 20 * SCALE))
def test_a_fleet_gives_the_bytes_of_the_simulator_through_crashes(tmp_path, seed):
    setup = setup_of(**mixed_case(seed))
    settings = {"batch_steps": (2, 7)[seed % 2], "nodes_per_agent": 1 + (seed % 3 == 0)}
    fleet = MortalFleet(setup, tmp_path, seed, loss=0.01, repeat=0.02, **settings)
    fleet.strike_now_and_then(5, 400)
    assert fleet.run() == simulate_setup(setup), fleet.broker.failure
    assert not any("no checkpoints" in line for line in fleet.said)


@pytest.mark.parametrize("name", routers.__all__)
def test_a_subclass_that_only_listens_routes_as_its_parent_does_and_beside_it(name):
    parent = getattr(routers, name)

    def passing_on(hook):
        return lambda *arguments: getattr(parent, hook)(*arguments)

    listens = {hook: passing_on(hook) for hook in (*EVENTS, "should_accept")}
    child = type("Child", (parent,), {"__module__": __name__, **listens})
    for seed, make in enumerate((instant_case, hard_case) * 2 * SCALE):
        case = make(seed + len(name)) | {"groups": []}
        expected = simulate_setup(setup_of(**case, router=name_of(parent)))[0].messages
        half = [{"nodes": ["n0", "n2", "n4"], "router": name_of(child)}]
        with knowing(child):
            for keys in ({"router": name_of(child)}, {"router": name_of(parent), "groups": half}):
                assert simulate_setup(setup_of(**case | keys))[0].messages == expected
