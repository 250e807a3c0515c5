"""Times in range, against stepping a clock, worked numbers and a closed form."""

import hashlib
import json
import math
import random
import re
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest

import dtnfleet
from contact_broker.schedule import input_limits
from contact_broker.schedule.mobility import crossings, neighbours
from contact_broker.schedule.mobility.tracks import Track, legs_of
from dtn_wire.errors import InputError
from dtnfleet.scenario import memory
from support.movement import mixed_world, scenario_error, stepped_contacts, world_of

STEP = 0.01


def spells_by_pair(world, ranges):
    found = defaultdict(list)
    for a, b, *times in zip(
        *crossings.in_range(world.legs, ranges, world.start, world.end), strict=True
    ):
        found[a, b].append(times)
    return found


def from_rows(tmp_path, rows, **keys):
    (path := tmp_path / "p.csv").write_text("node,time,x,y\n" + "\n".join(rows.split()))
    return [contact[:4] for contact in world_of(positions=path, **keys).contacts()]


@pytest.mark.parametrize("seed", range(8))
def test_times_agree_with_stepping_a_clock(tmp_path, seed):
    world, compared = mixed_world(tmp_path, seed), 0
    for _, ranges, _ in world.radios:
        solved, stepped = spells_by_pair(world, ranges), stepped_contacts(world, ranges, STEP)
        for pair in solved.keys() | stepped.keys():
            # Stepping misses a spell that holds no tick.
            seen = [s for s in solved[pair] if math.ceil(s[0] / STEP) * STEP <= s[1]]
            assert np.array(seen) == pytest.approx(np.array(stepped.get(pair, [])), abs=1.01 * STEP)
            compared += len(seen)
    assert compared > 50


@pytest.mark.parametrize("seed", range(3))
def test_neither_the_search_nor_the_length_of_the_run_changes_a_contact(
    tmp_path, seed, monkeypatch
):
    contacts = mixed_world(tmp_path, seed, until=400).contacts()
    begun = [c._replace(end=min(c.end, 100.000001)) for c in contacts if c.start <= 100]
    assert mixed_world(tmp_path, seed, until=100).contacts() == sorted(begun) != []
    monkeypatch.setattr(neighbours, "_PIECES_AT_ONCE", 150)
    monkeypatch.setattr(neighbours, "_PAIRS_AT_ONCE", 100)
    monkeypatch.setattr(neighbours, "_spacing", lambda *_: 70.0 * seed)
    assert mixed_world(tmp_path, seed, until=400).contacts() == contacts


def test_contacts_are_the_same_on_every_processor(tmp_path):
    contacts = [c[:4] for seed in range(3) for c in mixed_world(tmp_path, seed).contacts()]
    assert hashlib.sha256(repr(contacts).encode()).hexdigest()[:16] == "abc8abc60d7d1c7a"


def test_passing_at_a_distance_of_six_with_a_range_of_ten_lasts_sixteen_metres(tmp_path):
    assert from_rows(tmp_path, "a,0,0,6 b,0,-50,0 b,50,50,0") == [(21, 29, "a", "b")]


def test_range_itself_is_in_range_but_grazing_it_is_no_contact(tmp_path):
    rows = "a,0,0,10 b,0,0,0 c,0,-50,-10 c,50,50,-10"
    assert from_rows(tmp_path, rows) == [(0, 50.000001, "a", "b")]


def test_a_contact_goes_on_through_turns_and_ends_where_a_track_does(tmp_path):
    rows = "a,0,0,0 b,0,20,0 b,20,0,0 b,25,0,5 b,30,3,3 c,0,500,0 c,90,500,1"
    assert from_rows(tmp_path, rows) == [(10, 30, "a", "b")]


def test_unix_time_and_large_coordinates_lose_nothing(tmp_path):
    rows = "a,1700000000,5e5,6000006 b,1700000000,499950,6e6 b,1700000050,500050,6e6"
    assert from_rows(tmp_path, rows) == [(1700000021, 1700000029, "a", "b")]


def test_too_many_contacts_are_refused(monkeypatch):
    monkeypatch.setattr(input_limits, "MOVING_CONTACTS", 40)
    group = {"count": 10, "movement": "stationary", "at": [0, 0]}
    with pytest.raises(InputError, match="more than the limit of 40 contacts"):
        world_of([group], until=1).contacts()


def logged_tracks(seed, origin=0.0):
    """Return logs with a position every second, of nodes that park, crawl, drive and jump."""
    rng, tracks = random.Random(seed), {}
    for node in range(6):
        track = tracks[node] = Track()
        x, y, time = rng.uniform(0, 25), rng.uniform(0, 25), origin + rng.choice((0, 0.3, 40))
        for _ in range(4):
            speed, jitter = rng.choice((0, 0, 0.02, 0.2, 5)), rng.choice((0, 0, 0.5))
            rows = rng.choice((5, 150)) if speed < 5 else 6
            vx, vy = (speed * rng.uniform(-1, 1) for _ in "xy")
            for _ in range(rows):
                x, y, time = x + vx, y + vy, time + 1
                track.add(time, x + jitter * rng.random(), y + jitter * rng.random())
            track.add(time, x := rng.choice((x, 10)), y)
    return legs_of(tracks)


@pytest.mark.parametrize("seed", range(2, 10))
def test_logs_give_the_contacts_that_solving_every_pair_of_legs_gives(seed, monkeypatch):
    origin = 1.7e9 * (seed % 2)
    legs = logged_tracks(seed, origin)
    legs = legs.take(np.arange(len(legs.node)) % 500 != 499)
    arguments = legs, np.array([10.0, 10, 1, 140, 140, 6]), origin + 20, origin + 400
    monkeypatch.setattr(neighbours, "_PIECES_AT_ONCE", 50)
    found = crossings.in_range(*arguments)

    def every_pair(legs, margin, reach, start, end):
        yield *np.nonzero(legs.node[:, None] < legs.node), start

    monkeypatch.setattr(crossings, "near_pairs", every_pair)
    monkeypatch.setattr(crossings, "_RANGE_RATIO", math.inf)
    monkeypatch.setattr(crossings, "_LEGS_IN_A_STRETCH", len(legs.node) + 1)
    assert np.array_equal(found, crossings.in_range(*arguments))
    assert len(found.a)


@pytest.mark.parametrize("jitter", [0, 0.5, 3])
def test_parked_loggers_make_one_contact_and_work_in_proportion_to_their_rows(
    tmp_path, monkeypatch, jitter
):
    rng, solved, solve = random.Random(1), [], crossings._solve
    rows = (
        f"{name},{time},{x + jitter * rng.random()},{jitter * rng.random()}"
        for time in range(7201)
        for name, x in (("a", 0), ("b", 5))
    )
    monkeypatch.setattr(crossings, "_solve", lambda *it: solved.append(len(it[2])) or solve(*it))
    monkeypatch.setattr(input_limits, "MOVING_CONTACTS", 1)
    assert from_rows(tmp_path, " ".join(rows)) == [(0, 7200, "a", "b")]
    assert sum(solved) <= 5 * 7200


def test_two_nodes_of_a_long_range_do_not_make_all_pairs_worth_solving(monkeypatch):
    solved, solve = [], crossings._solve
    monkeypatch.setattr(crossings, "_solve", lambda *it: solved.append(len(it[2])) or solve(*it))
    groups = [{"count": 1000}, {"count": 2, "range": 10_000}]
    world = world_of(groups, until=10, size=[1000, 1000], movement="stationary")
    assert (0, 10.000001, "n1000", "n1001") in [contact[:4] for contact in world.contacts()]
    assert sum(solved) < 1000


@pytest.mark.parametrize("seed", range(3))
def test_limit_on_contacts_is_named_only_when_it_is_passed(tmp_path, seed, monkeypatch):
    world = mixed_world(tmp_path, seed)
    count = len(world.contacts())
    monkeypatch.setattr(neighbours, "_PIECES_AT_ONCE", 50)
    monkeypatch.setattr(neighbours, "_PAIRS_AT_ONCE", 20)
    monkeypatch.setattr(input_limits, "MOVING_CONTACTS", count)
    assert len(world.contacts()) == count
    monkeypatch.setattr(input_limits, "MOVING_CONTACTS", count - 1)
    with pytest.raises(InputError, match=f"limit of {count - 1} contacts"):
        world.contacts()


def crowd(count, group="movement = 'stationary'"):
    mobility = "[mobility]\nsize = [500, 500]\nrange = 1000"
    return f"until = 3600\n{mobility}\n[[groups]]\ncount = {count}\n{group}\n"


def test_contacts_that_cannot_fit_in_memory_are_refused_before_the_search(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 4e9)
    monkeypatch.setattr(crossings, "in_range", lambda *_: pytest.fail("it searched"))
    error = scenario_error(tmp_path, crowd(4000))
    assert f"at least {4000 * 3999 // 2:,} contacts" in error
    assert "about 9.6 GB of memory, but the limit here is 4 GB" in error


def test_memory_limit_follows_ulimit():
    code = "from dtnfleet.scenario.memory import memory_limit; print(memory_limit())"
    command = ["sh", "-c", 'ulimit -v 900000; exec "$@"', "sh", sys.executable, "-c", code]
    assert int(subprocess.check_output(command)) == 900_000 * 1024


@pytest.mark.parametrize(("count", "speed"), [(10, 1e9), (1, 1e7), (20_000, 500)])
def test_too_many_legs_are_refused_from_a_sample(tmp_path, count, speed):
    error = scenario_error(tmp_path, crowd(count, f"movement = 'random-waypoint'\nspeed = {speed}"))
    legs = float(re.search(r"to ([\d,]+) legs or so", error)[1].replace(",", ""))
    # Two points in a square are 0.5214 of its side apart on average.
    assert legs == pytest.approx(count * 3600 * speed / (0.5214 * 500), rel=0.05)
    assert "lower its speed" in error


def closed_form(omega, reach, speed, side):
    """Groenevelt, Nain and Koole's rate of meetings for one pair."""
    return 8 * omega * reach * speed / (math.pi * side**2)


@pytest.mark.parametrize(("model", "omega"), [("random-waypoint", 1.3683), ("random-direction", 1)])
def test_meeting_rate_agrees_with_the_closed_form(model, omega):
    group = {"count": 40, "movement": model, "speed": 10}
    world = world_of([group], until=25_000, size=[1000, 1000], range=10, warmup=500)
    rate = len(world.contacts()) / (40 * 39 / 2) / 25_000
    assert rate == pytest.approx(closed_form(omega, 10, 10, 1000), rel=0.05)


@pytest.mark.slow
def test_minlat_given_that_rate_has_the_latency_that_solve_predicts(tmp_path, cli):
    rate, names = closed_form(1.3683, 10, 10, 1000), [f"n{n}" for n in range(20)]
    pairs = [(a, b, rate) for at, a in enumerate(names) for b in names[:at]]
    scenario = dtnfleet.load_scenario(
        router="minlat",
        rates=pairs,
        until=400_000,
        mobility={"size": [1000, 1000], "range": 10, "speed": 10, "warmup": 500},
        groups=[{"count": 20, "movement": "random-waypoint"}],
        traffic={"count": 4000, "end": 360_000},
    )
    summary = dtnfleet.simulate(scenario, out=tmp_path / "run").summary
    answer = cli("solve", "--rates", "run/inputs/rates.csv", "--destination", "n0", "--json").out
    assert summary["delivered"] == 4000
    assert summary["latency_mean"] == pytest.approx(json.loads(answer)["latency"]["n1"], rel=0.1)
