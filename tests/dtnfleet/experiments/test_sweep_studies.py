"""Sweeps over routers' options, groups and files, from Python too, and the movement they share."""

import csv
import logging
import os
from pathlib import Path

import numpy as np
import pytest

import dtnfleet
from dtnfleet.experiments.jobs import run_all
from dtnfleet.scenario import movement

PARK = """
until = 400
[mobility]
size = [100, 100]
range = 15
movement = "random-waypoint"
[[groups]]
name = "w"
count = 5
[traffic]
count = 15
"""
CONTACTS = [("a", "b", 0, 1), ("b", "c", 10, 11), ("a", "c", 30, 31)]


@pytest.fixture
def park(cli):
    Path("park.toml").write_text(PARK)
    return "park.toml"


def table(path="out/results.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_each_run_is_that_of_simulate_with_its_own_options_and_movement(park):
    routers = {
        "spray-and-wait+copies=2": {"router": "spray-and-wait", "router_options": {"copies": 2}},
        "spray-and-wait": {"router": "spray-and-wait", "router_options": {"copies": 4}},
        "epidemic": {"router": "epidemic"},
    }
    vary = {"router": [*routers], "groups.w.count": np.array([3, 6]), "mobility.range": [5, 20]}
    vary["bandwidth"] = [None, "1kB/s"]
    rows = dtnfleet.sweep(park, vary=vary, seeds=2, router_options={"copies": 4}, workers=2)
    assert len(rows) == 48
    for row in rows:
        keys = {key: row[key] for key in (*vary, "seed")} | routers[row["router"]]
        result = dtnfleet.simulate(dtnfleet.load_scenario(park, **keys))
        measures = ("nodes", "meetings", "transmissions", "latency_mean")
        assert [row[key] for key in measures] == [result.summary[key] for key in measures]
        waits = [(it.delivered or result.summary["end"]) - it.created for it in result.messages]
        assert row["latency_until_end_mean"] == pytest.approx(np.mean(waits))


@pytest.mark.parametrize("command", ["sweep", "compare"])
def test_movement_is_worked_out_once_for_each_seed(cli, park, monkeypatch, command):
    seeds, make_world = [], movement.make_world
    monkeypatch.setattr(
        movement, "make_world", lambda s, n: seeds.append(s.seed) or make_world(s, n)
    )
    routers = "direct,epidemic,prophet"
    how = {
        "sweep": ("--vary", f"router={routers}", "--vary", "groups.w.buffer=2,5", "--out", "out"),
        "compare": ("--routers", routers),
    }
    cli(command, park, *how[command], "--seeds", 3, "--workers", 1, "--set", "mobility.warmup=7")
    assert seeds == [1, 2, 3]


def test_edited_map_is_not_taken_for_the_one_before(park):
    meetings = []
    for length in (20, 2000):
        Path("road.wkt").write_text(f"LINESTRING (0 0, {length} 0, {length} {length})\n")
        moving = {"movement": "shortest-path", "maps": ["road.wkt"], "range": 15}
        keys = {"mobility": moving, "groups": [{"count": 4}], "until": 300}
        meetings.append(dtnfleet.sweep(**keys)[0]["meetings"])
        assert meetings[-1] == dtnfleet.simulate(dtnfleet.load_scenario(**keys)).summary["meetings"]
    assert meetings[0] != meetings[1]


def process_of(_):
    return os.getpid()


def test_every_job_of_a_family_is_done_once_and_idle_workers_help():
    done = dict(run_all(process_of, range(200), 2, family=lambda job: "one"))
    assert sorted(done) == list(range(200))
    alone = run_all(process_of, range(6), 1, family=lambda job: f"{job % 2}")
    assert [at for at, _ in alone] == [0, 2, 4, 1, 3, 5]


def test_several_files_are_compared_or_form_an_axis(cli, park):
    Path("crowd.toml").write_text('router = "epidemic"' + PARK.replace("count = 5", "count = 9"))
    shown = cli("sweep", park, "crowd.toml", "--seeds", 2, "--out", "out", "--workers", 1).out
    assert [(row["scenario"], row["router"], row["nodes"]) for row in table()[::2]] == [
        ("park.toml", "minlat-e", "5"),
        ("crowd.toml", "epidemic", "9"),
    ]
    assert "Fewest transmissions per message: park (minlat-e), " in shown
    routers = ("--vary", "router=direct,epidemic", "--workers", 1)
    shown = cli("sweep", park, "crowd.toml", *routers, "--out", "both").out
    assert "Fewest hops: direct" in shown
    assert "park.toml is given twice" in cli("sweep", park, park, "--out", "x", status=2).err


def test_option_that_no_router_has_is_refused(cli, park):
    varied = ("--vary", "router=direct,epidemic", "--copies", 3, "--out", "out")
    assert "none of the routers has option 'copies'" in cli("sweep", park, *varied, status=2).err


def test_python_takes_rows_and_classes_and_shares_its_folder_with_the_command(cli, park, caplog):
    class Shy(dtnfleet.Router):
        def relays_for(self, peer, destinations, now):
            return ()

    keys = {"contacts": iter(CONTACTS), "messages": [("m", 0, "a", "c")], "plan": CONTACTS}
    with caplog.at_level(logging.WARNING):
        rows = dtnfleet.sweep(**keys, vary={"router": [Shy, "epidemic"]}, seeds=[7, 3], workers=2)
    assert [(row["seed"], row["latency_mean"]) for row in rows] == [
        (7, 30),
        (3, 30),
        (7, 10),
        (3, 10),
    ]
    assert "`plan` was not used" in caplog.text
    dtnfleet.sweep(park, vary={"ttl": [50, None]}, seeds=2, out="out")
    again = cli("sweep", park, "--vary", "ttl=50,none", "--seeds", 2, "--out", "out")
    assert "4 of 4 are done" in again.err


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"vary": {"router": "direct"}}, "should be a list of values"),
        ({"vary": {"ttl": []}}, "empty value"),
        ({"vary": {"ttl": [1]}, "ttl": 2}, "given twice"),
        ({"seeds": 0}, "seeds should be a count"),
        ({"seeds": [1, 1]}, "different whole numbers"),
        ({"seeds": 2, "seed": 1}, "give `seed` or `seeds`"),
        ({"workers": 0}, "at least 1"),
    ],
)
def test_bad_arguments_start_nothing(park, keys, cause):
    with pytest.raises(dtnfleet.InputError, match=cause):
        dtnfleet.sweep(park, out="out", **keys)
    assert not Path("out/progress.jsonl").exists()
