"""Files that loggers and SUMO write: one for each node, the Rome layout, GPX and FCD."""

import gzip
import os
import tracemalloc

import pytest

from contact_broker.schedule import input_limits
from contact_broker.schedule.mobility.positions import read_positions
from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.read_options import DEFAULT_OPTIONS
from dtn_wire.errors import InputError
from support.fuzz import tarred, zipped
from support.movement import world_of

T = 1391209200
"""2014-02-01 00:00 in Rome, which is 2014-01-31 23:00 UTC."""
HALF = 100 / 11.16
"""At 60 degrees north, 0.02 degrees of longitude are 1,116 m. A bus covers them in 100 s, and
passes a post half way. With a range of 100 m, they are in contact this long before and after."""
PASS = [pytest.approx(T + 50 - HALF, abs=0.01), pytest.approx(T + 50 + HALF, abs=0.01)]
CABS = {
    "new_bus.txt": f"60 10.02 0 {T + 100}\n60 10 1 {T}\n",
    "new_post.txt": f"60 10.01 0 {T + 100}\n60 10.01 0 {T}\n",
    "_cabs.txt": '<cab id="bus" updates="2"/>\n<cab id="post" updates="2"/>\n',
    "README": "Each cab has a file.",
}
OF_CABS = {"columns": "lat,lon,-,time"}


def spells(path, **keys):
    return [[c.a, c.b, c.start, c.end] for c in world_of(positions=path, **keys).contacts()]


def file_of(folder, content):
    (path := folder / "p").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def folder_of(parent, files):
    for name, text in files.items():
        (path := parent / "nodes" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return parent / "nodes"


def refusal(path, **keys):
    with pytest.raises(InputError) as error:
        world_of(positions=path, **keys)
    return str(error.value).replace(f"{path.parent}{os.sep}", "")


def segment(*points):
    """Each point is a longitude at 60 degrees north, and the seconds after `T`."""
    rows = (
        f'<trkpt lat="60" lon="{lon}"><ele>4</ele>'
        f"<time>2014-01-31T23:{time // 60:02}:{time % 60:02}Z</time></trkpt>\n"
        for lon, time in points
    )
    return f"<trkseg>\n{''.join(rows)}</trkseg>"


def gpx(*tracks):
    body = "".join(f"<trk>{track}</trk>\n" for track in tracks)
    root = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n{body}</gpx>\n'


BUS, POST = segment((10, 0), (10.02, 100)), segment((10.01, 0), (10.01, 100))


def fcd(steps, top=""):
    """Each step lists its movers as "kind id x y"."""
    lines = [top, "<fcd-export>"]
    for time, movers in steps.items():
        elements = ('<{} id="{}" x="{}" y="{}"/>'.format(*mover.split()) for mover in movers)
        lines.append(f'<timestep time="{time}">{"".join(elements)}</timestep>')
    return "\n".join([*lines, "</fcd-export>"])


@pytest.mark.parametrize("packing", ["folder", "zip", "tar.gz", "zip of gz"])
def test_each_file_of_a_folder_or_archive_is_a_node(tmp_path, packing):
    files = {f"cabs/{name}": text.encode() for name, text in CABS.items()}
    packed = {
        "zip": zipped(files),
        "tar.gz": gzip.compress(tarred(files)),
        "zip of gz": zipped({f"{name}.gz": gzip.compress(data) for name, data in files.items()}),
    }
    path = folder_of(tmp_path, CABS) if packing == "folder" else file_of(tmp_path, packed[packing])
    found = spells(path, range=100, reading=OF_CABS, notices=(notices := []))
    assert found == [["new_bus", "new_post", *PASS]]
    assert "_cabs.txt" in notices[0]
    assert not any(isinstance(notice, InputWarning) for notice in notices)


def test_files_of_nodes_may_have_headers_or_be_gpx(tmp_path):
    files = {
        "day/bus.gpx": gpx(f"<name>Morning ride</name>{BUS}"),
        "post.7": f"id,time,lat,lon\nx,{T},60,10.01\nx,{T + 100},60,10.01\n",
        "empty.csv": "\n",
        "bare.csv": "time,lat,lon\n",
        ".hidden": "anything",
    }
    found = spells(folder_of(tmp_path, files), range=100, notices=(notices := []))
    assert found == [["bus", "post.7", *PASS]]
    assert notices[1].endswith("files with no positions make no nodes: 'bare.csv' and 'empty.csv'")


def test_one_file_of_an_archive_can_still_be_chosen(tmp_path):
    table = b"node,time,x,y\na,0,0,0\na,9,0,0\nb,0,1,1\n"
    for name, reading in (("scenario.csv", {}), ("all.csv", {"sheet": "all"})):
        path = file_of(tmp_path, zipped({name: table, "notes.txt": b"some notes"}))
        assert spells(path, reading=reading) == [["a", "b", 0, 9]]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"new_c.txt": "60 10 0 5\n60 ten 0 9"}, "nodes/new_c.txt, line 2: longitude is 'ten'"),
        ({"new_c.txt": f"60 10 0 {T}\n0 0 0 9"}, "nodes/new_c.txt, line 2: (0, 0) is 6,"),
        ({"c": "60 10 0 5\n60 10.1 0 5"}, "nodes/c, line 2: node 'c' has another place on line 1"),
        ({"old/new_bus.csv": "60 10 0 5"}, "would both name node 'new_bus'"),
        ({"c.tcl": "$node_(0) set X_ 1"}, "nodes/c.tcl: was taken for the format ns2"),
    ],
)
def test_error_in_a_folder_names_the_file(tmp_path, change, error):
    assert error in refusal(folder_of(tmp_path, CABS | change), reading=OF_CABS)


@pytest.mark.parametrize(
    ("files", "error"),
    [
        (CABS, "name its columns in [reading]"),
        ({"a": "t,x,y\n0,1,1", "b": "t,lat,lon\n0,1,1"}, "nodes/b: has positions in degrees, but"),
        (
            dict.fromkeys("ab", "id,t,x,y\n1,0,1,1\n2,5,1,1"),
            "nodes/a, line 3: column 'id' names several nodes",
        ),
        ({".hidden": ""}, "nodes: is a folder with no files"),
    ],
)
def test_ambiguous_folder_is_refused(tmp_path, files, error):
    assert error in refusal(folder_of(tmp_path, files))


def test_bad_rows_of_all_files_are_skipped_and_counted(tmp_path):
    files = {name: f"{text}0 0 0 {T + 7}\n60 10 0 soon\n" for name, text in CABS.items()}
    reading, notices = OF_CABS | {"skip_bad_rows": True}, []
    found = spells(folder_of(tmp_path, files), range=100, reading=reading, notices=notices)
    assert found == [["new_bus", "new_post", *PASS]]
    assert "skipped 4 bad rows (the first is new_bus.txt, line 4: time is 'soon'" in notices[0]


def test_limits_hold_for_all_files_together(tmp_path, monkeypatch):
    folder = folder_of(tmp_path, CABS)
    monkeypatch.setattr(input_limits, "LEGS", 3)
    assert "new_post.txt, line 2: has more than the limit of 3 positions" in refusal(
        folder, reading=OF_CABS
    )
    monkeypatch.setattr(input_limits, "FILE_BYTES", 3000)
    assert "nodes: holds more than the limit" in refusal(folder, reading=OF_CABS)
    bomb = file_of(tmp_path, zipped(dict.fromkeys("ab", gzip.compress(b"t,x,y" + b"\n" * 2000))))
    assert "p: holds more than the limit" in refusal(bomb)


def test_link_to_a_folder_is_not_followed(tmp_path):
    (folder_of(tmp_path, CABS) / "loop").symlink_to(tmp_path)
    assert "loop: is neither an ordinary file nor" in refusal(tmp_path / "nodes", reading=OF_CABS)


ROME = (
    "7;2014-02-01 00:00:00+01;POINT(60 10)\n12;2014-02-01 00:00:00.000001+01;POINT(60 10.01)\n"
    "7;2014-02-01 00:01:40+01;POINT(60.0 10.02)\n12;2014-02-01 00:01:40.25+01;POINT(60 10.01)\n"
)


@pytest.mark.parametrize("text", [ROME, "id,time,place\n" + ROME.replace(";", ",")])
def test_rome_layout_needs_the_order_of_its_point(tmp_path, text):
    path = file_of(tmp_path, text)
    assert spells(path, range=100, reading={"columns": "node,time,lat,lon"}) == [["7", "12", *PASS]]
    assert 'columns = "node,time,lat,lon" for the Rome taxi trace' in refusal(path)


@pytest.mark.parametrize("encode", [str.encode, lambda text: text.encode("utf-16")])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.gpx": data})])
def test_each_track_of_a_gpx_file_is_a_node(tmp_path, encode, pack):
    text = gpx(f"<name>Bus &amp; co</name>{BUS}", POST.replace("01-31T23", "02-01T00"))
    text = text.replace("02-01T00:00:00Z", "02-01T00:00:00+01:00").replace(
        "02-01T00:01", "01-31T23:01"
    )
    path = file_of(tmp_path, pack(encode(text)))
    assert spells(path, range=100) == [["Bus & co", "track2", *PASS]]


def test_node_is_absent_between_the_segments_of_its_track(tmp_path):
    later, earlier = segment((10.01, 70), (10.01, 90)), segment((10.01, 10), (10.01, 30))
    text = gpx(f"<name>a</name>{later}", f"<name>a</name>{earlier}{segment((10.01, 50))}", POST)
    expected = [["a", "track3", T + 10, T + 30], ["a", "track3", T + 70, T + 90]]
    assert spells(file_of(tmp_path, text)) == expected


PASSING = {
    "0.00": ["vehicle car -50 0", "person car 0 6"],
    "00:00:20": ["vehicle car 50 0", "person car 0 6", "container late 0 0"],
}


def test_sumo_has_vehicles_persons_and_containers_whose_ids_may_be_equal(tmp_path):
    world = world_of(positions=file_of(tmp_path, fcd(PASSING)))
    assert world.names == ["car", "late", "person_car"]
    assert [contact[:4] for contact in world.contacts()] == [(8.4, 11.6, "car", "person_car")]


def test_sumo_table_may_have_persons(tmp_path):
    text = (
        "timestep_time;vehicle_id;vehicle_type;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
        "0.00;bus;big;-50;0;;;\n0.00;;;;;al;0;6\n0.00;;;;;bo;0;9\n"
        "20.00;bus;big;50;0;;;\n20.00;;;;;al;0;6\n20.00;;;;;bo;0;9\n21.00;;;;;;;\n"
    )
    assert spells(file_of(tmp_path, text), range=7.5) == [
        ["al", "bo", 0, 20],
        ["al", "bus", 9.1, 10.9],
    ]


def test_sumo_vehicle_that_misses_a_step_is_absent_meanwhile(tmp_path):
    steps = {time: ["vehicle post 500 0"] for time in range(5)}
    for time, x in ((0, 0), (1, 0), (3, 1000), (4, 1000)):
        steps[time].append(f"vehicle teleported {x} 0")
    assert spells(file_of(tmp_path, fcd(steps))) == []
    del steps[2]
    assert spells(file_of(tmp_path, fcd(steps))) == [["post", "teleported", 1.98, 2.02]]


def test_sumo_in_degrees_must_say_so(tmp_path):
    steps = {
        T: ["vehicle bus 10 60", "vehicle post 10.01 60"],
        T + 100: ["vehicle bus 10.02 60", "vehicle post 10.01 60"],
    }
    options = '<!-- <fcd-output value="f.xml"/> <fcd-output.geo value="true"/> -->'
    assert spells(file_of(tmp_path, fcd(steps, options)), range=100) == [["bus", "post", *PASS]]
    bare = file_of(tmp_path, fcd(steps))
    assert 'may be degrees or metres; set format = "sumo-geo"' in refusal(bare)
    assert spells(bare, range=100, format="sumo-geo") == [["bus", "post", *PASS]]
    assert spells(bare, format="sumo")[0][2] == T
    unprojected = file_of(tmp_path, fcd({0: ["vehicle a 500 900"]}, options))
    assert 'if x and y are metres, set format = "sumo"' in refusal(unprojected)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "b">]>\n<gpx>&a;</gpx>', "line 1: has a DTD"),
        ('\n<!DOCTYPE fcd-export SYSTEM "none.dtd"><fcd-export/>', "line 2: has a DTD"),
        ("<gpx>\n&a;</gpx>", "line 2: is not well-formed XML (undefined entity)"),
        (fcd(PASSING)[:-9], "line 5: is not well-formed XML"),
        ('<?xml version="1.0" encoding="nothing"?><gpx/>', "declares an encoding that cannot be"),
        ("<gpx>" + "<a>" * 200, "nested more than 100 deep"),
        ("<gpx a='" + "x" * 5_000_000, "has a tag of more than"),
        ("<gpx>" + "".join(f"<name{n}/>" for n in range(20_000)), "different names of its tags"),
        (fcd({0: ["vehicle a 1,5 0"]}), "line 3: x is '1,5', which is not a number"),
        (fcd({"soon": []}), "line 3: time is 'soon'"),
        ('<fcd-export><timestep time="0"><vehicle id="a"/>', "the attribute x is missing"),
        (gpx('<trkseg>\n<trkpt lat="1" lon="2">\n</trkpt></trkseg>'), "line 4: a <trkpt> has no"),
        (gpx(BUS.replace('"60"', '"91"')), "line 4: latitude is '91', which is not on the Earth"),
        (gpx(BUS.replace("T23:00:00Z", "")), "line 4: time '2014-01-31' is not like"),
        (gpx(BUS + POST), "a track of node 'track1' starts here, 100 s before another"),
        ('<gpx><wpt lat="1" lon="2"/></gpx>', "has only waypoints or routes"),
    ],
    ids=lambda value: value[:30],
)
def test_broken_or_dangerous_xml_is_refused(tmp_path, text, error):
    assert error in refusal(file_of(tmp_path, text))


def test_format_that_is_given_must_fit_the_xml(tmp_path):
    path = file_of(tmp_path, gpx(BUS))
    assert "root 'gpx', and so is not in the format csv" in refusal(path, format="csv")
    assert "is not XML" in refusal(file_of(tmp_path, ROME), format="gpx")


def test_xml_is_streamed_and_has_a_limit_of_its_own(tmp_path, monkeypatch):
    text = fcd(PASSING).replace("</fcd-export>", " " * 20_000_000 + "</fcd-export>")
    path = file_of(tmp_path, gzip.compress(text.encode(), 1))
    monkeypatch.setattr(input_limits, "FILE_BYTES", 1000)
    tracemalloc.start()
    try:
        assert len(read_positions(path, None, DEFAULT_OPTIONS).tracks) == 3
        assert tracemalloc.get_traced_memory()[1] < len(text) / 4
    finally:
        tracemalloc.stop()
    monkeypatch.setattr(input_limits, "XML_BYTES", 2**20)
    assert "holds more than the limit of 1 MiB" in refusal(path)


@pytest.mark.parametrize("text", [ROME, gpx(BUS), fcd(PASSING)], ids=["rome", "gpx", "sumo"])
def test_given_as_contacts_they_are_told_where_to_go(parse, text):
    with pytest.raises(InputError, match="holds positions, not contacts"):
        parse(text)
