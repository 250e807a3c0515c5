"""Movement in a scenario: its keys, its files in a run's folder, and the commands that take it."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.experiments.inputs import Inputs
from support.movement import scenario_error
from support.network import Fleet
from support.processes import assert_same_results
from support.scenarios import fates, setup_of, simulate_setup

EXAMPLES = Path(__file__).parents[3] / "examples"
SHORT_TOWN = (EXAMPLES / "town.toml", "--until", 900, "--router", "epidemic")
FIELD = (
    "until = 9\n[mobility]\nsize = [50, 50]\nrange = 5\n[[groups]]\ncount = 2\n"
    'movement = "stationary"\n'
)


def standing(*groups, **mobility):
    groups = [{"count": 1, "movement": "stationary"} | group for group in groups]
    return {"until": 100, "groups": groups, "mobility": mobility}


def test_radios_link_by_name_and_a_message_takes_the_fastest():
    radios = {
        "slow": {"range": 50, "bandwidth": "10B/s"},
        "fast": {"range": 20, "bandwidth": "1kB/s"},
    }
    keys = standing(
        {"at": [0, 0]},
        {"at": [15, 0]},
        {"at": [0, 30]},
        {"at": [-15, 0], "radios": ["slow"]},
        radios=radios,
    )
    for node, arrival in (("n1", 0.1), ("n2", 10), ("n3", 10)):
        assert fates(**keys, router="direct", messages=[("m", 0, "n0", node, 100)]) == {
            "m": arrival
        }


def test_the_smaller_range_holds():
    setup = setup_of(
        **standing({"at": [0, 0]}, {"at": [8, 0], "range": 5}, {"at": [0, 9]}, range=10)
    )
    assert [contact[2:4] for contact in setup.network.listed] == [("n0", "n2")]


def test_a_transfer_under_way_at_the_end_is_not_aborted():
    keys = standing({"at": [0, 0]}, {"at": [1, 0]}, range=5) | {"bandwidth": "1B/s"}
    summary = simulate_setup(setup_of(**keys, messages=[("m", 0, "n0", "n1", 500)]))[0].summary
    assert (summary["start"], summary["end"], summary["aborted"], summary["buffered"]) == (
        0,
        100,
        0,
        1,
    )


def test_groups_number_their_nodes_in_turn_and_flows_name_runs_of_them():
    groups = [{"name": "p", "count": 3, "ttl": 7}, {"prefix": "bus", "count": 2}]
    flow = {"sources": ["p1..p2", "bus3"], "destinations": ["bus3..bus4"], "interval": 1, "end": 60}
    setup = setup_of(
        contacts=[("p0", "bus4", 0, 1)], groups=groups, ttl=99, traffic={"flows": [flow]}
    )
    assert setup.config.names == ["bus3", "bus4", "p0", "p1", "p2"]
    assert {(m.source, m.ttl) for m in setup.messages} == {("p1", 7), ("p2", 7), ("bus3", 99)}


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        (
            '"stationary"',
            '"random-waypont"',
            "line 7: groups.movement should be a known model (did you mean 'random-waypoint'?)",
        ),
        (
            "count = 2",
            "count = 2\nspeed = 3",
            "line 7: group 1 has speed, which stationary does not use",
        ),
        ("count = 2", 'count = 2\nradios = ["bt"]', "line 7: group 1 has no [mobility.radios.bt]"),
        (
            "count = 2",
            "count = 2\nat = [1]",
            "line 7: groups.at should be a pair such as [100, 200]",
        ),
        ("count = 2", 'count = 2\nnodes = ["a"]', "line 5: groups needs either nodes"),
        (
            '"stationary"',
            '"map-walk"',
            "line 7: group 1 moves on a map, but neither it nor [mobility] has maps",
        ),
        ('movement = "stationary"', "", "line 6: group 1 has no movement, and nor has [mobility]"),
        (
            "[mobility]\nsize = [50, 50]\nrange = 5",
            "",
            "line 5: group 1 has movement, which needs [mobility]",
        ),
        ("[[groups]]", "[groups]", "line 5: groups is a list of tables, each under [[groups]]"),
        (
            "range = 5",
            "[mobility.radios.bt]\nrang = 5",
            "line 5: unknown key 'mobility.radios.bt.rang'; did you mean 'range'?",
        ),
        ("[50, 50]", "50", "line 3: mobility.size should be a pair such as [100, 200], not 50"),
        ("[50, 50]", "[50, 50, 9]", "line 3: mobility.size should be a pair such as"),
        ("range = 5", 'positions = ["a", "b"]', "line 4: mobility.positions should be one file"),
        ("size = [50, 50]", 'maps = "gone.wkt"', "gone.wkt: no such file"),
        ("range = 5", 'positions = ["a"]', "should be one file, not ['a']"),
        ("size = [50, 50]", "maps = [3]", "line 3: mobility.maps should be a file's name"),
        ("range = 5", "seed = 2", "line 4: unknown key 'mobility.seed'; it goes at the top"),
        ("movement =", "model =", "unknown key 'groups.model'; did you mean 'movement'?"),
        ("[mobility]", "[movement]", "line 2: unknown key 'movement'; did you mean [mobility]?"),
        ("range = 5", "", "no node has a radio: give [mobility] a range"),
        ("size = [50, 50]", "", "group 1 needs an area: give [mobility] a size"),
        ("size = [50, 50]", 'maps = ["gone.wkt"]', "gone.wkt: no such file"),
        ("until = 9", "", "movement has no end of its own: give --until"),
        (
            "until = 9",
            'until = 9\ncontacts = "c.csv"',
            "[mobility] makes the contacts: leave out contacts",
        ),
        ("until = 9", "until = 9\nwarmup = 10", "--warmup 10 is after the run's end, at 9"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, error):
    assert scenario_error(tmp_path, FIELD) is None
    assert error in scenario_error(tmp_path, FIELD.replace(old, new))


def test_movement_with_no_contact_is_saved_as_none(cli):
    Path("far.toml").write_text(FIELD.replace("[50, 50]", "[1e6, 1e6]"))
    cli("trace", "convert", "far.toml", "contacts.csv")
    assert Path("contacts.csv").read_text().splitlines() == ["a,b,start,end"]


def test_town_repeats_from_its_folder_and_from_its_saved_contacts(cli, tmp_path):
    cli("simulate", *SHORT_TOWN, "--out", "first")
    assert len(list(Path("first/inputs").glob("mobility-*.wkt"))) == 6
    shutil.move("first", "moved")
    cli("simulate", "moved/scenario.toml", "--out", "again")
    assert_same_results(tmp_path / "moved", tmp_path / "again")
    cli("trace", "convert", "moved/scenario.toml", "contacts.csv")
    cli("simulate", *SHORT_TOWN, "--contacts", "contacts.csv", "--out", "replayed")
    assert Path("replayed/messages.csv").read_text() == Path("again/messages.csv").read_text()
    assert "delivered" in Path("again/messages.csv").read_text().partition("\n")[2]
    refusal = cli(
        "trace", "convert", "moved/scenario.toml", "moved/inputs/mobility-1.wkt", status=2
    )
    assert "is an input of the scenario" in refusal.err


def test_a_sweep_knows_a_run_by_its_maps_and_not_by_their_place(tmp_path):
    def fingerprint():
        scenario = dtnfleet.load_scenario(tmp_path / "examples/town.toml")
        return Inputs.read([scenario], carry=False).fingerprint(scenario)

    shutil.copytree(EXAMPLES, tmp_path / "examples")
    original = dtnfleet.load_scenario(EXAMPLES / "town.toml")
    inputs = Inputs.read([original], carry=True)
    assert fingerprint() == inputs.fingerprint(original)
    with inputs.at_hand(original) as carried:
        assert not {*carried.files().values()} & {*original.files().values()}
    (tmp_path / "examples/town/campus.wkt").write_text("POINT (0 0)")
    assert fingerprint() != inputs.fingerprint(original)


@pytest.mark.slow
def test_comparison_draws_new_movement_for_each_seed(cli):
    Path("m.csv").write_text("id,time,source,destination\nm,0,n0,n1\n")
    Path("s.toml").write_text(FIELD.replace("stationary", "random-waypoint").replace("9", "9000"))
    cli(
        "compare",
        "s.toml",
        "--messages",
        "m.csv",
        "--routers",
        "direct",
        "--seeds",
        3,
        "--out",
        "c",
    )
    latencies = set()
    for path in Path("c").glob("by-router/*/*/messages.csv"):
        with path.open() as file:
            latencies.add(next(csv.DictReader(file))["latency"])
    assert len(latencies) == 3 == len(json.loads(Path("c/comparison.json").read_text())["seeds"])


def test_fleet_plays_movement_as_the_simulator_does():
    group = {"count": 5, "movement": "random-waypoint", "speed": [1, 3]}
    mobility = {"size": [60, 60], "radios": {"r": {"range": 15, "bandwidth": "500B/s"}}}
    setup = setup_of(
        until=120, groups=[group], mobility=mobility, traffic={"count": 10}, router="epidemic"
    )
    result, log = simulate_setup(setup)
    assert result.summary["aborted"] > 0 < result.summary["delivered"]
    assert Fleet(setup).run() == (result, log)
