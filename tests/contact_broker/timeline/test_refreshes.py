"""`--refresh`: a link that stays up counts as a new meeting, without closing."""

import pytest

import dtnfleet
from support import processes
from support.chaos import MortalFleet
from support.network import Fleet
from support.scenarios import (
    FLEET_ROUTERS,
    fates,
    random_faults,
    random_limits,
    setup_of,
    simulate,
    simulate_setup,
    tangle,
)

STANDING = {
    "contacts": [
        ("office", "dish", 0, "inf"),
        *(("dish", "probe", start, start + 10) for start in range(100, 600, 100)),
    ],
    "messages": [("up", 350, "office", "probe"), ("down", 350, "probe", "office")],
}
LEARNERS = ["minlat-e", "minlat", "minlat-t", "prophet"]


@pytest.mark.parametrize("router", LEARNERS)
def test_standing_link_carries_both_messages_only_when_refreshed(router):
    assert "buffered" in fates(**STANDING, router=router).values()
    setup = setup_of(**STANDING, router=router, refresh=60.0)
    result, log = simulate_setup(setup)
    assert [message.delivered for message in result.messages] == [400, 400]
    assert Fleet(setup).run() == (result, log)


@pytest.mark.slow
@pytest.mark.parametrize("router", LEARNERS)
def test_standing_link_in_real_processes(tmp_path, mqtt, router):
    scenario = [*processes.flags(tmp_path, **STANDING), "--router", router, "--refresh", 60]
    processes.dtnfleet("run", *scenario, "--mqtt", mqtt, "--out", tmp_path / "run")
    stored = dtnfleet.read_results(tmp_path / "run")
    assert [message.delivered for message in stored.messages] == [400, 400]
    assert dtnfleet.simulate(stored.scenario).messages == stored.messages


def test_meetings_fall_every_period_from_a_links_start_while_it_is_up():
    contacts = [("a", "b", 5, 20), ("a", "b", 18, 35), ("a", "b", 50, 61), ("a", "c", 0, 9)]
    result, log = simulate_setup(setup_of(contacts=contacts, messages=[], refresh=10.0))
    times = [r["time"] for r in log if r["event"] == "met" and r["node"] == "b"]
    assert (times, result.summary["meetings"]) == ([5, 15, 25, 50, 60], 6)


def test_exchange_limit_starts_again_but_a_links_bytes_do_not(tmp_path):
    messages = [(f"m{n}", 0, "a", "b", 1) for n in range(4)]
    (tmp_path / "plan.csv").write_text("a,b,start,end,capacity\na,b,0,100,3\n")
    found = fates(contacts=tmp_path / "plan.csv", messages=messages, exchange_limit=1, refresh=10.0)
    assert list(found.values()) == [0, 10, 20, "buffered"]


@pytest.mark.parametrize("seed", range(10))
def test_it_changes_nothing_where_no_router_learns_or_no_link_lasts(seed):
    schedule = tangle(seed) | {"faults": random_faults(seed)}
    for router, period in (("epidemic", 0.7), ("direct", 2.0), ("minlat-e", 1000.0)):
        refreshed = simulate(**schedule, router=router, refresh=period)
        assert fates(**schedule, router=router) == {
            m.id: m.outcome if m.delivered is None else m.delivered for m in refreshed.messages
        }


@pytest.mark.parametrize("seed", range(len(FLEET_ROUTERS)))
def test_engines_agree_through_faults_limits_and_crashes(tmp_path, seed):
    setup = setup_of(
        **tangle(seed, nodes=5, contacts=25),
        **(random_limits(seed) if seed % 2 else {}),
        faults=random_faults(seed, nodes=5),
        router=FLEET_ROUTERS[seed],
        refresh=(1.0, 2.5)[seed % 2],
    )
    fleet = MortalFleet(setup, tmp_path, seed, loss=0.03, repeat=0.05, batch_steps=5)
    for _ in range(3):
        moment = len(fleet.published) + fleet.rng.randrange(300)
        fleet.run(until=lambda moment=moment: len(fleet.published) > moment)
        if fleet.broker.state != "ended":
            fleet.strike()
    assert fleet.run() == simulate_setup(setup)


@pytest.mark.parametrize(("period", "words"), [(0, "greater than 0"), (1e-9, "would make")])
def test_bad_period_is_refused(cli, tmp_path, period, words):
    tables = processes.flags(tmp_path, **STANDING)
    assert words in cli("simulate", *tables, "--refresh", period, status=2).err
