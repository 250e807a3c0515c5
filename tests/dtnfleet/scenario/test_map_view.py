from collections import Counter

import numpy as np

from dtnfleet.scenario.map_view import MapView
from support.scenarios import setup_of


def view_of_one(tmp_path, waypoints):
    """Take one node's waypoints, each as its time, x and y."""
    (file := tmp_path / "one.movements").write_text(" ".join(waypoints))
    mobility = {"positions": file, "format": "bonnmotion", "range": 30}
    return setup_of(mobility=mobility, nodes=["other"]).map_view()


def test_thinned_nodes_keep_the_groups_in_proportion():
    groups = [{"prefix": "a", "count": 30}, {"prefix": "b", "count": 10}]
    mobility = {"size": [900, 900], "range": 1, "movement": "stationary"}
    view = MapView(setup_of(mobility=mobility, groups=groups, until=1).network.world, most_nodes=8)
    assert Counter(row["group"] for _, row in view.rows(0)) == {"a": 6, "b": 2}
    assert view.facts()["all_nodes"] == 40


def test_thinned_streets_still_cover_the_whole_map(tmp_path):
    lines = [[(10 * x, 10 * y) for x in range(40)] for y in range(40)]
    lines += [[point[::-1] for point in line] for line in lines]
    shapes = (", ".join(f"{x} {y}" for x, y in line) for line in lines)
    (file := tmp_path / "grid.wkt").write_text("\n".join(f"LINESTRING ({s})" for s in shapes))
    group = {"prefix": "n", "count": 2, "movement": "map-walk"}
    world = setup_of(mobility={"maps": [file], "range": 5}, groups=[group], until=1).network.world
    view = MapView(world, most_streets=300)
    assert view.all_streets == 2 * 40 * 39
    assert 150 < len(view.streets) <= 300
    assert len({(x // 100, y // 100) for x, y in view.streets.reshape(-1, 2)}) == 16


def test_too_many_legs_are_joined_and_still_end_at_true_places(tmp_path):
    view = view_of_one(tmp_path, [f"{t} {t} {t % 2}" for t in range(801)])
    ((_, track),) = view.tracks(0.5, 799.5, 0)
    assert not track["exact"]
    assert track["legs"][0] == [0.5, 2, 0.5, 0.5, 2, 0]
    assert track["legs"][1:-1] == [[t, t + 2, t, 0, t + 2, 0] for t in range(2, 798, 2)]


def test_places_follow_a_jump_and_bounds_are_never_flat(tmp_path):
    view = view_of_one(tmp_path, ["0 0 7", "10 20 7", "10 90 7", "20 100 7"])
    places = view.places(np.array([0, 0, 0]), np.array([15.0, 5.0, 10.0]))
    assert places.tolist() == [[95, 7], [10, 7], [90, 7]]
    assert view.bounds == (0, 2, 100, 12)
