import csv
import shutil
from pathlib import Path

import pytest

from dtnfleet.reports.charts import inline_svg
from dtnfleet.reports.map_charts import caveats, map_chart, meetings_chart
from dtnfleet.reports.whereabouts import Whereabouts
from dtnfleet.results import file_names
from support.scenarios import setup_of

# `a` comes within 30 m of `b` at 70 s, at x = 70, and of `c` at 170 s.
PLACES = """node,time,x,y
a,0,0,0
a,200,200,0
<b>,0,100,0
<b>,200,100,0
c,150,200,0
c,200,200,0
"""


@pytest.fixture
def places(tmp_path):
    (file := tmp_path / "places.csv").write_text(PLACES)
    return file


@pytest.mark.parametrize(
    ("end", "spots"), [(60, []), (100, [(85, 0, 1)]), (900, [(85, 0, 1), (185, 0, 1)])]
)
def test_meetings_lie_midway_between_the_nodes_up_to_the_runs_end(places, end, spots):
    found = Whereabouts.of(setup_of(mobility={"positions": places, "range": 30}), end)
    assert meetings_chart(found).rows == spots
    assert found.trails.at(found.trails.end)[0].tolist() == [min(end, 200)]


@pytest.mark.parametrize("origin", ["map", "top-left"])
def test_ranges_are_round_to_scale_and_within_the_frame(places, origin):
    setup = setup_of(mobility={"positions": places, "range": 30, "origin": origin})
    figure = map_chart(Whereabouts.of(setup, 200)).figure()
    figure.draw_without_rendering()
    axes = figure.axes[0]
    circles = [path.get_extents().bounds for it in axes.collections for path in it.get_paths()]
    assert sorted(circles) == [pytest.approx((x - 30, -30, 60, 60)) for x in (0, 100, 200)]
    corners = axes.transData.transform([(-30, -30), (230, 30)])
    assert all(axes.bbox.contains(*corner) for corner in corners)
    width, height = corners[1] - corners[0]
    assert height / width == pytest.approx(60 / 260 if origin == "map" else -60 / 260, rel=0.01)


def test_range_that_dwarfs_the_map_is_left_out(places):
    found = Whereabouts.of(setup_of(mobility={"positions": places, "range": 1e6}), 200)
    assert caveats(found) == ["Ranges far wider than the map are not drawn."]


@pytest.mark.slow
def test_large_fleet_is_thinned_but_its_table_is_whole():
    mobility = {"size": [50_000, 50_000], "range": 20, "movement": "random-waypoint"}
    setup = setup_of(mobility=mobility, groups=[{"count": 2000}], until=3000, router="direct")
    found = Whereabouts.of(setup, 3000)
    # 500 nodes at 1 m/s take that long to go 15 times 50 km.
    assert caveats(found) == [
        "Trails show the first 1,500 s.",
        "Only 500 of the 2,000 nodes are drawn.",
    ]
    assert len(map_chart(found).rows) == 2000
    assert len(inline_svg(map_chart(found))) < 600_000


@pytest.mark.slow
def test_stored_run_and_comparison_show_and_export_the_map(cli, places):
    text = 'nodes = ["hq"]\n[mobility]\npositions = "places.csv"\nrange = 30\n'
    Path("walk.toml").write_text(text)
    cli("compare", "walk.toml", "--routers", "direct,epidemic", "--out", "both", "--no-charts")
    cli("simulate", "walk.toml", "--out", "first")
    places.unlink()
    shutil.move("first", "out")
    cli("report", "out", "--charts")
    for folder in ("out", "both"):
        page = Path(folder, "report.html").read_text(encoding="utf-8")
        assert "Where 2 meetings began" in page
        assert "for want of a place: 1 node." in page
        assert "&lt;b&gt;</text>" in page
    exported = {f"charts/{path.name}" for path in Path("out/charts").iterdir()}
    assert {"charts/map.png", "charts/meeting_places.svg"} < exported < {*file_names.OF_A_REPORT}
    with Path("out/charts/map.csv").open() as file:
        rows = {row["node"]: row for row in csv.DictReader(file)}
    assert [float(rows["c"][key]) for key in ("time", "x", "y", "range")] == [150, 200, 0, 30]
