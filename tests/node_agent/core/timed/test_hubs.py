"""A hub with a shared radio: what it costs, and that its shortcuts change nothing."""

from dataclasses import replace
from math import inf

import pytest

from dtn_wire.codec import decode
from dtn_wire.frames import Start
from node_agent.routers.cgr.cgr import Cgr
from support.chaos import MortalFleet
from support.network import Fleet
from support.scenarios import setup_of, simulate_setup
from support.timed import hub_case

ROUTERS = ("cgr", "first-contact")


@pytest.mark.parametrize("delay", [0, 0.25])
@pytest.mark.parametrize("router", ROUTERS)
def test_peers_of_a_busy_hub_do_not_all_try_again_after_each_transfer(router, delay):
    contacts = [("hub", peer, 0, 1000) for peer in ("sink", *range(30))]
    messages = [(f"m{n}", 0, n, "sink", 1) for n in range(30)]
    keys = {"bandwidth": "1B/s", "delay": delay, "radio": "shared", "router": router}
    fleet = Fleet(setup_of(contacts=contacts, messages=messages, **keys))
    assert fleet.run()[0].summary["delivered"] == 30
    packets = (it for topic, it in fleet.published if topic.startswith("agents/"))
    items = [item for it in packets if not it.startswith(b"#") for item in decode(it)[1]]
    starts = {(it.token.step, it.token.tick) for it in items if isinstance(it, Start)}
    assert 2 * 30 <= len(starts) <= 6 * 30


@pytest.mark.parametrize("seed", range(40))
def test_skipping_the_turns_of_blocked_peers_changes_nothing(seed, monkeypatch):
    setup = setup_of(**hub_case(seed), router=ROUTERS[seed % 2])
    skipping = simulate_setup(setup)
    # Either of these keeps every node from saying that it is blocked, and has no other effect.
    if setup.config.router == "cgr":
        monkeypatch.setattr(Cgr, "planned_end", lambda *_: -inf)
    else:
        setup = replace(setup, config=replace(setup.config, all_reject_duplicates=True))
    assert simulate_setup(setup) == skipping


@pytest.mark.parametrize("seed", range(6))
def test_fleet_equals_the_simulator_at_a_hub_through_crashes(tmp_path, seed):
    setup = setup_of(**hub_case(seed), router=ROUTERS[seed % 2])
    fleet = MortalFleet(setup, tmp_path, seed, loss=0.01, speed=8)
    fleet.strike_now_and_then(4, 700)
    assert fleet.run() == simulate_setup(setup), fleet.broker.failure
