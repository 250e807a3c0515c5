"""The commands `map` and `tracks`, put to a fleet in memory."""

import json

import pytest

from dtn_wire.errors import MalformedError
from dtn_wire.pieces import MOST_BYTES
from support.network import Fleet
from support.scenarios import setup_of

T = 1_700_000_000


@pytest.fixture
def walkers(tmp_path):
    """`a` goes east and then north. `b` is there only from 50 s to 80 s."""
    rows = [("a", 0, 0, 0), ("a", 40, 80, 0), ("a", 100, 80, 60), ("b", 50, 9, 9), ("b", 80, 9, 9)]
    lines = (f"{node},{T + time},{5_000_000 + x},{y}\n" for node, time, x, y in rows)
    (file := tmp_path / "places.csv").write_text("node,time,x,y\n" + "".join(lines))
    return Fleet(setup_of(mobility={"positions": file, "range": 30}, nodes=["nowhere"]))


def test_map_lists_the_nodes_that_have_a_place(walkers):
    assert walkers.ask("network")["has_movement"]
    reply = walkers.ask("map")
    assert reply["nodes"] == [{"name": name, "group": "", "ranges": [30]} for name in "ab"]
    assert reply["bounds"] == [5_000_000, 0, 5_000_080, 60]
    assert (reply["start"], reply["end"], reply["more"]) == (T, T + 100, False)


def test_tracks_are_trimmed_to_the_period_and_leave_out_an_absence(walkers):
    a, b = walkers.ask("tracks", start=T + 10, end=T + 45)["tracks"]
    assert a["legs"] == [
        [T + 10, T + 40, 5_000_020, 0, 5_000_080, 0],
        [T + 40, T + 45, 5_000_080, 0, 5_000_080, 5],
    ]
    assert (a["exact"], b["legs"]) == (True, [])
    (b,) = walkers.ask("tracks", start=T + 80, end=T + 80, after=1)["tracks"]
    assert b["legs"] == [[T + 80, T + 80, 5_000_009, 9, 5_000_009, 9]]


@pytest.mark.parametrize(
    "fields",
    [
        {"start": 0},
        {"start": "0", "end": 1},
        {"start": 0, "end": 1e300},
        {"start": 0, "end": 1, "after": -1},
        {"start": 0, "end": 1, "after": 10**30},
    ],
)
def test_malformed_arguments_are_refused(walkers, fields):
    with pytest.raises(MalformedError):
        walkers.broker.control.on_command(json.dumps({"command": "tracks"} | fields).encode(), 0)


def test_backward_period_is_refused_and_a_cursor_past_the_end_gives_nothing(walkers):
    assert walkers.ask("tracks", start=2, end=1)["error"] == "end 1 is before start 2"
    reply = walkers.ask("map", after=99)
    assert (reply["nodes"], reply["streets"], reply["more"]) == ([], [], False)


def test_run_without_movement_has_no_map():
    fleet = Fleet(setup_of(contacts=[("a", "b", 1, 2)]))
    assert not fleet.ask("network")["has_movement"]
    assert fleet.ask("map")["error"] == "the run has no movement, and so no map"


def test_large_map_comes_whole_in_pages_that_any_server_passes(tmp_path):
    points = ", ".join(f"{x} {x % 2}" for x in range(5001))
    (file := tmp_path / "road.wkt").write_text(f"LINESTRING ({points})")
    group = {"count": 2, "prefix": "n", "movement": "map-walk"}
    fleet = Fleet(setup_of(mobility={"maps": [file], "range": 5}, groups=[group], until=1))
    pages = [fleet.ask("map")]
    while pages[-1]["more"]:
        pages.append(fleet.ask("map", after=pages[-1]["next"]))
    assert [len(page["nodes"]) for page in pages] == [2, 0]
    assert all(len(json.dumps(page)) <= MOST_BYTES for page in pages)
    streets = [street for page in pages for street in page["streets"]]
    assert streets == [[x, x % 2, x + 1, (x + 1) % 2] for x in range(5000)]
