"""The files of movement: what each means, and how a broken one is refused."""

import math
import re

import numpy as np
import pytest

from contact_broker.schedule.mobility import street_map, wkt
from contact_broker.schedule.mobility.positions.projection import project
from contact_broker.schedule.notices import InputWarning
from dtn_wire.errors import InputError
from support.movement import GRID, places, scenario_error, world_of, write_lines

PASSING = {
    "one": "100 150 1000 1100 50 60\n100 0 1050 56\n100 1 1000 50\n150 0 1050 56\n150 1 1100 50\n",
    "ns2": "# nodes: 2\n$node_(0) set X_ 50\n$node_(0) set Y_ 6.0\n$node_(0) set Z_ 0\n"
    "$node_(1) set X_ 0\n$node_(1) set Y_ 0\n$god_ set-dist 0 1 2\n"
    '$ns_ at 0.0 "$node_(1) setdest 100 0 2"\n$ns_ at 3 "$god_ set-dist 0 1 1"\n',
    "bonnmotion": "0.0 50 6\n0.0 0 0 25 50 0 50.0 100.0 0.0\n",
    "bonnmotion in 3D": "#3D\n0.0 50 6 9\n0.0 0 0 1 50.0 100.0 0.0 2\n",
    "ns2 by hand": "$node(0) set X_ 50; $node(0) set Y_ 6 ;# a post\n$node(1) set X_ 0\n"
    "$node(1) set Y_ 0\n$ns at 0 {$node(1) setdest 100 0 2}; $god_ set-dist 0 1 1\n",
    "csv from SUMO": "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0.00;0;50.00;6.00\n"
    "0.00;1;0.00;0.00\n50.00;1;100.00;0.00\n51.00;;;\n",
    "csv with numbered rows": "id,t,vehicle_id,x_m,y_m\n7,50,1,100,0\n8,0,0,50,6\n9,0,1,0,0\n",
    "csv": "t,id,x,y\n50,1,100,0\n0,0,50,6\n0,1,0,0\n",
    "csv from a spreadsheet": "Vehicle;Time (min);X (km);Y (km);speed\n0;0;0,05;0,006;0\n"
    "1;0;0;0;2\n1;1;0,12;0;2\n",
}


def lines_of(text, wanted=wkt.LINES, notices=None):
    shapes = wkt.parse_shapes(text, "m.wkt", wanted, [] if notices is None else notices)
    return [shape.points for shape in shapes]


def positions(tmp_path, text, **keys):
    (path := tmp_path / "p.txt").write_text(text)
    return world_of(positions=path, **keys)


def test_wkt_may_span_lines_and_come_from_a_gis():
    text = (
        'WKT,\n# a remark\n"linestring(0 0,1.5\n -2e1)"\nPOINT (9 9) LINESTRING EMPTY\n'
        "SRID=3067;MULTILINESTRING Z ((1 1 5, 2 2 5),\n(3 3 5, 4 4 5))\nPOLYGON ((0 0, 1 0, 0 1))"
    )
    expected = [[(0, 0), (1.5, -20)], [(1, 1), (2, 2)], [(3, 3), (4, 4)]]
    assert lines_of(text, notices=(notices := [])) == expected
    assert notices == ["skipped 2 shapes: 1 of type POINT, 1 of type POLYGON"]
    assert lines_of("MULTIPOINT (1 2, 3 4) MULTIPOINT ((5 6))", wkt.POINTS) == [
        [(1, 2), (3, 4)],
        [(5, 6)],
    ]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("LINESTRING (0 0, 1 1)\nLINESTRING (0 0,\n1 x)", "line 3: '1 x' is not a point"),
        (
            "LINESTRING (0 0, 1 1\nLINESTRING (2 2, 3 3)",
            "line 1: the LINESTRING that starts here lacks a )",
        ),
        ("\nLINESTRING (0 0, 1 1", "line 2: the LINESTRING that starts here is never closed"),
        ("LINESTRING (0 0 1 1)", "line 1: '0 0 1 1' is not a point"),
        ("LINESTRING (0,5 1,5)", "line 1: '0' is not a point"),
        ("LINESTRING (0 nan, 1 1)", "line 1: '0 nan' is not a point"),
        ("LINESTRING (0 0, 1e12 1)", "line 1: '1e12 1' is over 1,000,000,000 m"),
        ("LINESTRNG (0 0, 1 1)", "line 1: unknown type 'LINESTRNG'; did you mean 'LINESTRING'?"),
        ("MULTILINESTRING (0 0, 1 1)", "line 1: a MULTILINESTRING has too few ("),
        ("LINESTRING (0 0, 1 1))", "line 1: ')' is not WKT"),
        ('<?xml version="1.0"?>\n<osm>', "line 1: '<?xml version=\"1.0\"?>' is not WKT"),
        ("LINESTRING (0 0, 10 5 20, 30 30)", "line 1: '10 5 20' is not a point such as 10.5 20"),
        ("LINESTRING (0 0 1, 10 5)", "line 1: '10 5' is not a point such as 10.5 20 3"),
        ("POLYGON ((0 0, 1 1\nLINESTRING (0 0, 0 5)))", "line 1: the POLYGON that starts here"),
        ("\nGEOMETRYCOLLECTION (POINT (1 1)", "line 2: the GEOMETRYCOLLECTION that starts here"),
        ("\nSRID=4326;LINESTRING (8 47, 12 54)", "line 2: is in degrees"),
        ("WKT,id\nLINESTRING (0 0, 1 1),7", "line 2: has 3 cells, but the header has 2"),
        ('WKT,id\n"POINT (0\n0)",1\n"LINESTRING (0 x)",2', "line 4: '0 x' is not a point"),
        ('WKT,id\n"LINESTRING (0 0, 1 1),7', "line 2: is not a row of a table"),
        ('id,shape\n1,"LINESTRING (0 0, 1 1)"', "line 1: is a table with no column 'WKT'"),
        ("POINT (1 1)", "m.wkt: has no LINESTRING, but 1 of type POINT"),
    ],
)
def test_broken_map_is_refused_with_its_line(text, error):
    with pytest.raises(InputError) as refusal:
        lines_of(text)
    assert error in str(refusal.value)


def test_map_over_the_limit_or_in_degrees_is_refused(tmp_path, monkeypatch):
    walker = [{"count": 1, "movement": "map-walk"}]
    with pytest.raises(InputError, match="if it is in degrees, project it to metres"):
        world_of(
            walker, until=1, maps=[write_lines(tmp_path / "d.wkt", [[(24.9, 60.1), (25, 60.2)]])]
        )
    monkeypatch.setattr(street_map, "MAP_VERTICES", 11)
    with pytest.raises(
        InputError, match=r"m.wkt: it brings the map to 12 vertices, but the limit is 11"
    ):
        world_of(walker, until=1, maps=[write_lines(tmp_path / "m.wkt", GRID)])


@pytest.mark.parametrize(
    ("stop", "error"),
    [
        (
            "43 4",
            r"line 2: \(43.0 4.0\) is not a vertex of the map; the nearest is "
            r"\(40.0 0.0\), 5 m away",
        ),
        ("500 500", r"line 2: \(500.0 500.0\) is on a part of the map that its group cannot reach"),
    ],
)
def test_stop_must_be_a_vertex_within_reach(tmp_path, stop, error):
    (route := tmp_path / "route.wkt").write_text(f"LINESTRING (0 0,\n{stop})")
    maps = [write_lines(tmp_path / "m.wkt", [*GRID, [(500, 500), (600, 600)]])]
    with pytest.raises(InputError, match=f"route.wkt, {error}"):
        world_of([{"count": 1, "movement": "route", "route": route}], until=1, maps=maps)


@pytest.mark.parametrize("name", PASSING)
def test_each_format_gives_the_same_pass(tmp_path, name):
    world = positions(tmp_path, PASSING[name], notices=(notices := []))
    assert [contact[:4] for contact in world.contacts()] == [(21, 29, "0", "1")]
    assert f"2 nodes, in the format {name.split()[0]}" in notices[0]
    assert not any(isinstance(notice, InputWarning) for notice in notices)


def test_ns2_order_cuts_a_trip_short_and_a_set_is_a_jump(tmp_path):
    text = (
        '$ns_ at 10 "$node_(7) setdest 30 40 5"\n$ns_ at 2 "$node_(7) setdest 100 0 1"\n'
        '$node_(7) set Y_ 0\n$node_(7) set X_ 22\n$ns_ at 30 "$node_(7) set X_ 500"\n'
    )
    x, y = places(positions(tmp_path, text, until=40), "7", [1, 6, 10, 14, 18, 31])
    assert [*zip(x, y, strict=True)] == [(22, 0), (26, 0), (30, 0), (30, 20), (30, 40), (500, 40)]


def test_only_in_a_table_is_a_node_absent_outside_its_track(tmp_path):
    table = positions(tmp_path, "node,time,x,y\n0,0,0,0\n0,50,0,0\n1,10,1,1\n1,20,1,1\n")
    triples = positions(tmp_path, "0 0 0 50 0 0\n10 1 1 20 1 1\n")
    assert [world.contacts()[0][:2] for world in (table, triples)] == [(10, 20), (0, 50.000001)]


def test_long_gap_is_doubted_and_can_be_made_an_absence(tmp_path):
    rows = [f"a,{time},0,0" for time in (0, 10, 20, 9000, 9010)]
    text, notices = "\n".join(["node,time,x,y", "b,0,1,1", *rows]), []
    assert len(positions(tmp_path, text, notices=notices).contacts()) == 1
    assert "goes straight through a gap of 8,980 s" in notices[1]
    contacts = positions(tmp_path, text, longest_gap=600).contacts()
    assert [contact[:2] for contact in contacts] == [(0, 20), (9000, 9010)]


def test_latitude_and_longitude_become_metres_and_dates_unix_time(tmp_path):
    text = (
        "taxi,timestamp,lat,lon\na,2024-03-07T10:00:00Z,60,179.999\n"
        "a,2024-03-07T10:01:40Z,60,-179.999\nb,2024-03-07T10:00:00Z,60,180\n"
    )
    ((start, end, *_),) = positions(tmp_path, text).contacts()
    # At 60 degrees north, a degree of longitude is 55,800 m.
    assert (end - start, (start + end) / 2) == pytest.approx((20 / 1.116, 1709805650), abs=0.01)


@pytest.mark.parametrize("latitude", [-70, -33.9, 0, 45, 89])
def test_projection_keeps_distances_on_the_ellipsoid(latitude):
    east, north, _ = project(np.array([0, 0.001, 0.0]) + latitude, np.array([151, 151, 151.001]))
    angle = math.radians(latitude)
    per_degree_north = 111132.954 - 559.822 * math.cos(2 * angle) + 1.175 * math.cos(4 * angle)
    per_degree_east = 111412.84 * math.cos(angle) - 93.5 * math.cos(3 * angle)
    assert north[1] - north[0] == pytest.approx(per_degree_north / 1000, rel=1e-5)
    assert east[2] - east[0] == pytest.approx(per_degree_east / 1000, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("0 9 0 9 0 9\n0 a 1 1\n1 a 2\n", "line 3: is not of the form 'time id x y'"),
        ("0 9 0 9 0 9\n5 a 1 1\n1 a 2 2\n", "line 3: node 'a' is at time 1 after it was at 5"),
        (
            "0 1 1 5 2 2\n0 1 1 5 2 2 9\n",
            "line 2: has 7 numbers, which do not make groups of 't x y'",
        ),
        (
            '$ns_ at 1 "$node_(0) setdest 1 2"',
            "line 1: is not of the form '$node_(0) set X_ 10' or",
        ),
        ('\n$ns_ at 1 "$node_(0) setdest 1 2 3"', "line 2: node '0' has no 'set X_' and 'set Y_'"),
        ('$node_(0) set X_ 1\n$ns_ at 1 "$node_(0) setdest 1 2 -3"', "line 2: speed is '-3'"),
        ("node,time,x,y\na,0,1,1\na,5,one,1\n", "line 3: x is 'one', which is not a number"),
        (
            "node,time,x,y\na,0,1,1\na,0,2,1\n",
            "line 3: node 'a' has another place on line 2, at the",
        ),
        ("node,when seen,x,y\na,0,1,1\na,5,2,1\n", "on line 2, and the table has no column 'time'"),
        ("node,time,x\na,0,1\n", "line 1: the header has no column 'y'"),
        (
            "a,0,1,1\na,5,2,2\n",
            "a table needs a header such as node,x,y or node,latitude,longitude",
        ),
        (
            "id,time,lat,lon\na,0,122.4,37.7\n",
            "line 2: latitude is '122.4', which is not on the Earth",
        ),
        ("id,t,lat,lon\na,0,48,11\na,1,48,11\na,2,0,0\n", "line 4: (0, 0) is 5,2"),
        ("id,t,x,y\na,1700000000000,1,1\n", "line 2: time 1.7e+12 is too large for seconds"),
        ("0 9 0 9 0 9\n0 a 1 1\n0 a 2 2\n", "line 3: node 'a' already has another place"),
        ("0 1 1 0 5 2 2 0\n0 3 3 0 5 4 4 0\n", "if its numbers are 't x y z', put #3D on a line"),
        ("$node_($i) set X_ 0", "line 1: node '$i' is a variable"),
        ('$ns_ at 5 "$node_(0) set X_ 1; $node_(0) set Y_ 1"', "line 1: is not of the form"),
        ("id,t,x,y,tram\n1,0,0,0,a\n2,9,5,0,a\n", "line 2: column 'id' differs in every row"),
        ("id,t,x (km),y\na,0,1,1\n", "line 1: only one of the columns x and y names its unit"),
        ('<?xml version="1.0"?>\n<kml/>', "is XML with the root 'kml', and so is not GPX or SUMO"),
        ('{"positions": []}', "line 1: is JSON, which is not a format of positions"),
        ("0.0\n4.5\n2.5\n0.0\n9.0\n7.5\n2.5\n2.0\n", "BonnMotion's DisasterArea variant"),
        ('$node_(0) set X_ 1\n$ns_ at 1 "$node_(0) setdest 1 2 3 0.0"', "DisasterArea variant"),
        ("id;t;x;y\na;0;1.250;0\n", 'set decimal_mark = "point" or decimal_mark = "comma"'),
        ("id,t,x,y\na,01/02/2024,0,0\n", 'set date_order = "dmy" or date_order = "mdy"'),
        ("wer,wann,ost,nord\na,0,1,1\n", "name its columns in [reading]"),
        ("node,time,x,y\n", "holds no positions"),
    ],
)
def test_broken_positions_are_refused_with_their_line(tmp_path, text, error):
    with pytest.raises(InputError) as refusal:
        positions(tmp_path, text)
    assert error in str(refusal.value)


def test_columns_can_be_named_for_a_table_with_no_header(tmp_path):
    reading = {"columns": "time,node,x,y", "time_unit": "ms"}
    world = positions(tmp_path, "0,a,50,6\n0,b,0,0\n50000,b,100,0\n", reading=reading)
    assert [contact[:4] for contact in world.contacts()] == [(21, 29, "a", "b")]


def test_map_may_be_a_column_of_a_table_or_in_collections():
    table = ',name,geometry\n0,"Point (1 1), east","LINESTRING (0 0, 1\n2)"\n\n1,unmapped,\n'
    assert lines_of(table) == [[(0, 0), (1, 2)]]
    nested = "GEOMETRYCOLLECTION (POINT (9 9), GEOMETRYCOLLECTION (LINESTRING (0 0, 1 2)))"
    assert lines_of(f"{nested}\nGEOMETRYCOLLECTION EMPTY") == [[(0, 0), (1, 2)]]


STARTS = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("0 10 10 0 50 60 10 0 100 110 10 0\n", "put #3D on a line above them, and otherwise #2D"),
        ("1,100,200,17,5,0\n2,110,200,18,5,0\n", "if it is a table, give it a header"),
        ("0 3600 0 99 0 99\n0 a 1 1\n10 a 90 2\n", "are 0 to 3600, but the first column's are 0"),
        ("0 9 0 99 0 99\n0 a 1 1\n5 b 1 1\n9 a 90 2\n9 b 1 1\n", "start late or end early (b)"),
        ("0 9 116 118 39 40\n0 a 116.3 39.9\n9 a 117.5 39.9\n", "span less than the range"),
        (STARTS + '$ns_ at 50 "$node_(0) setdest 0 0 9"', "1 node may be meant to enter late"),
        (STARTS + '$ns_ at 5 "$node_(0) setdest 70 0 0"', "line 3 has a speed of 0"),
        (STARTS + '$ns_ at 5 "$node_(0) setdest 70 0 0.1"', "until all have ended, at 705 s"),
        ("id,t,lat,lon,E/W\na,0,51,0.001,W\na,9,51,0.002,E\n", "column 'E/W' was ignored"),
        ("id,t,lat,lon\na,0,48,11\na,5,49,11\n", "m in 5 s to reach line 3"),
        ("id,t,x,y\nbo,0,0,0\nBo.,0,9,0\nbo,9,90,0\n", "'bo' and 'Bo.' were taken as two nodes"),
        ("id,t,x,y\na,0,0,0\na,9,90,0\nb,9,5,0\n", "took 1 node with a single row to stand there"),
        ("id,t,x,y\na,23:59:55,0,0\na,00:00:05,90,0\n", "time goes back on line 3"),
    ],
)
def test_positions_that_may_mean_something_else_are_doubted(tmp_path, text, doubt):
    positions(tmp_path, text, notices=(notices := []))
    assert any(doubt in notice for notice in notices if isinstance(notice, InputWarning))


def test_ns2_trip_that_takes_ages_keeps_its_speed(tmp_path):
    world = positions(tmp_path, STARTS + '$ns_ at 0 "$node_(0) setdest 900 0 1e-8"', until=1000)
    assert places(world, "0", [1000])[0] == pytest.approx([1e-5])


def test_rows_with_no_fix_can_be_skipped_with_a_node_that_has_no_other(tmp_path):
    rows = ["lost,0,0,0", "a,0,48,11", "a,5,0,0", "a,9,48,11", "b,0,48,11", "b,9,48,11"]
    text = "\n".join(["id,t,lat,lon", *rows])
    world = positions(tmp_path, text, reading={"skip_bad_rows": True})
    assert [contact[:4] for contact in world.contacts()] == [(0, 9, "a", "b")]


def test_named_columns_make_a_wide_file_of_numbers_a_table(tmp_path):
    text = "0 7 50 6 0 0\n0 8 0 0 2 0\n50 8 100 0 2 0\n"
    world = positions(tmp_path, text, reading={"columns": "time,node,x,y,-,-"})
    assert [contact[:4] for contact in world.contacts()] == [(21, 29, "7", "8")]


def test_slips_between_a_scenario_and_its_files_are_doubted(tmp_path):
    def doubts(groups=(), **keys):
        world_of(groups, notices=(notices := []), **{"until": 50} | keys)
        return " ".join(notice for notice in notices if isinstance(notice, InputWarning))

    walker, post = {"count": 1, "movement": "map-walk"}, {"count": 1, "movement": "stationary"}
    far = write_lines(tmp_path / "far.wkt", [[(5000, 0), (5100, 0)]])
    assert doubts([walker, post | {"at": [5050, 0]}], maps=far) == ""
    assert "group 2, near (50, 0), stay 4,9" in doubts([walker, post | {"at": [50, 0]}], maps=far)
    degrees = write_lines(tmp_path / "degrees.wkt", [[(8, 47), (12, 54)]])
    assert "the map spans less than the range" in doubts([walker], maps=degrees)
    (gps := tmp_path / "gps.csv").write_text("id,t,lat,lon\na,0,48,11\na,50,48.001,11\n")
    assert doubts(positions=gps) == ""
    assert "were taken as they are" in doubts([post | {"at": [48, 11]}], positions=gps)
    assert "it ends at 50, but the run goes on until 90" in doubts(positions=gps, until=90)
    assert "mobility.warmup was not used" in doubts(positions=gps, warmup=9)


def test_move_in_next_to_no_time_is_a_jump(tmp_path):
    world = positions(tmp_path, "0 90 0 1e-320 5 0 9 5 0\n0 0 0\n")
    assert [contact[:2] for contact in world.contacts()] == [(0, 9.000001)]


@pytest.mark.parametrize("form", ["ns2", "csv", "csv from SUMO"])
def test_positions_given_as_contacts_are_told_where_to_go(parse, form):
    with pytest.raises(InputError, match=r"holds positions, not contacts; .* \[mobility\]"):
        parse(PASSING[form])


def test_contacts_with_a_place_keep_their_own_error(parse):
    with pytest.raises(InputError, match="line 3"):
        parse("node,peer,time,x,y\na,b,1,0,0\na,b,soon,0,0\n")


def spells(world):
    return [(c.a, c.b, c.start, c.end) for c in world.contacts()]


@pytest.mark.parametrize(
    "header", ["timestep_time;vehicle_id;vehicle_x;vehicle_y", "time;node;x;y"]
)
def test_columns_outrank_any_header_of_positions(tmp_path, header):
    text = f"{header}\n0;bus;10;60\n0;stop;10.01;60\n200;bus;10.02;60\n200;stop;10.01;60\n"
    world = positions(tmp_path, text, range=100, reading={"columns": "time,node,lon,lat"})
    # At 60 degrees north, 0.02 degrees of longitude are 1,116 m. The bus takes 200 s for them.
    half = 100 / (1116 / 200)
    assert spells(world) == [
        ("bus", "stop", *(pytest.approx(100 + it, abs=0.01) for it in (-half, half)))
    ]
    with pytest.raises(InputError, match="the header has 4 columns, but --columns names 3"):
        positions(tmp_path, text, reading={"columns": "node,x,y"})


def test_columns_that_contradict_the_header_win_with_a_warning(tmp_path):
    text, notices = "node,time,x,y\na,0,1,2\na,9,1,2\n", []
    world = positions(tmp_path, text, reading={"columns": "node,time,y,x"}, notices=notices)
    assert places(world, "a", [0]) == (2, 1)
    assert isinstance(notices[1], InputWarning)
    assert "whatever the header says" in notices[1]


def test_error_for_an_unknown_title_of_times_gives_the_columns_that_work(tmp_path):
    text = "id,speed,logged,x,y\na,3,2024-01-01 10:00,0,0\na,3,2024-01-01 10:01,120,0\n"
    text += "b,0,2024-01-01 10:00,60,0\n"
    with pytest.raises(InputError, match="if 'logged' is the time") as refusal:
        positions(tmp_path, text)
    columns = re.search('columns = "(.*)"', str(refusal.value))[1]
    world = positions(tmp_path, text, reading={"columns": columns})
    assert [(c.start - world.start, c.end - world.start) for c in world.contacts()] == [(25, 35)]


def test_file_with_one_node_is_named_as_the_cause(tmp_path):
    (tmp_path / "p.csv").write_text("node,time,x,y\nme,0,0,0\nme,9,90,0\n")
    error = scenario_error(tmp_path, '[mobility]\npositions = "p.csv"\nrange = 5')
    assert error == "p.csv: has only one node, 'me', but generated traffic needs two"


TWO_STARTS = STARTS + "$node_(1) set X_ 200\n$node_(1) set Y_ 0\n"


def test_ns2_order_at_a_negative_time_moves_its_node_before_the_run(tmp_path):
    world = positions(tmp_path, TWO_STARTS + '$ns_ at -20 "$node_(1) setdest -200 0 5"')
    # At time 0 it has covered 100 m, and is 100 m from the other.
    assert (world.start, world.end, spells(world)) == (0, 60, [("0", "1", 18, 22)])
    early = positions(tmp_path, TWO_STARTS + '$ns_ at -99 "$node_(1) setdest 5 0 5"', until=7)
    assert (early.start, spells(early)) == (0, [("0", "1", 0, 7.000001)])


def test_ns2_node_with_only_bad_rows_can_be_skipped(tmp_path):
    text = TWO_STARTS + "$node_(2) set X_ far"
    world = positions(tmp_path, text, until=5, reading={"skip_bad_rows": True})
    assert world.names == ["0", "1"]


def test_speed_of_zero_is_a_jump_only_in_core(tmp_path):
    text = TWO_STARTS + '$ns_ at 1 "$node_(0) setdest 3 0 1"\n$ns_ at 8 "$node_(1) setdest 6 0 0"'
    assert spells(positions(tmp_path, text, until=20, notices=(notices := []))) == []
    assert re.search('line 6 has a speed of 0.* set format = "core"', notices[1])
    assert spells(positions(tmp_path, text, until=20, format="core")) == [("0", "1", 8, 20.000001)]
    pause = (
        TWO_STARTS + '$ns_ at 1 "$node_(0) setdest 30 0 9"\n$ns_ at 8 "$node_(0) setdest 30 0 0"'
    )
    for quiet, form in ((pause, None), (text, "ns2")):
        positions(tmp_path, quiet, until=20, format=form, notices=(notices := []))
        assert not any(isinstance(notice, InputWarning) for notice in notices)


def test_ns2_speed_in_three_dimensions_is_along_the_slope(tmp_path):
    text = STARTS + '$node_(0) set Z_ 10\n$ns_ at 0 "$node_(0) setdest 40 0 40 5"\n'
    world = positions(tmp_path, text + '$ns_ at 10 "$node_(0) setdest 40 20 40 5"')
    # It climbs 30 m over 40 m, which makes 50 m. Then it goes 20 m on the level.
    assert (world.end, places(world, "0", [5])[0]) == (14, [20])


@pytest.mark.parametrize(
    "text",
    [
        'WKT,Width (m)\n"LINESTRING (0 0,7 0)",3\n',
        '"Name, short",geometry\n"A (old)","LINESTRING (0 0,7 0)"\n',
        "wkt_geom\tfid\tname\nLineString (0 0, 7 0)\t1\tQuay, east\n",
        'sep=;\nStreets, 2024\n\nid;WKT\n \n1;"LINESTRING (0 0,7 0)"\n',
        "wkt_geom\nLineString (0 0, 7 0)\n",
    ],
)
def test_map_may_have_the_titles_that_a_gis_writes(text):
    assert lines_of(text) == [[(0, 0), (7, 0)]]


@pytest.mark.parametrize("streets", [7000, 60_000])
def test_map_may_be_one_cell_of_any_length(tmp_path, streets):
    cell = ",".join(f"({at}.25 0,{at + 1}.25 0)" for at in range(streets))
    (path := tmp_path / "m.csv").write_text(f'WKT,id\n"MULTILINESTRING ({cell})",1\n')
    shapes = wkt.read_shapes(path, wkt.LINES, [])
    assert (len(shapes), shapes[-1].points[-1]) == (streets, (streets + 0.25, 0))
