"""Formats that we do not read are named, wherever they are given."""

import pytest

from contact_broker.schedule.formats import read_schedule
from dtn_wire.errors import InputError
from support.fuzz import zipped
from support.movement import world_of

STOP_TIMES = b"trip_id,arrival_time,departure_time,stop_id,stop_sequence\nA,6:00:00,6:01:00,S,1\n"
FILES = [
    ("GeoJSON", b'{"features": [{"type": "Feature", "geometry": null}]}'),
    ("OpenStreetMap", b'<?xml version="1.0"?>\n<osm version="0.6"><node id="1"/></osm>'),
    ("OpenStreetMap", b"\0\0\0\r\n\tOSMHeader\x18\x7c\x10\xf0"),
    ("GTFS", STOP_TIMES),
    ("GTFS", zipped({"stop_times.txt": STOP_TIMES, "trips.txt": b"trip_id\nA\n"})),
    (
        "TLE",
        b"SAT\n1 99001U 24001A   24001.50000000  .00000000  00000-0  00000-0 0  9990\n"
        b"2 99001  51.6000 100.0000 0001000  90.0000 270.0000 15.50000000    10\n",
    ),
    (
        "STK",
        b'"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n'
        b"1,1 Jan 2024 04:00:00.000,1 Jan 2024 04:05:00.000,300.000\n",
    ),
    (
        "GMAT",
        b"Target: Sat\n\nObserver: Base\nStart Time (UTC)    Stop Time (UTC)    Duration (s)\n"
        b"01 Jan 2024 04:00:00.000    01 Jan 2024 04:05:00.000    300.0\n",
    ),
]
USES = {
    "contacts": read_schedule,
    "positions": lambda path: world_of(positions=path),
    "map": lambda path: world_of([{"count": 2, "movement": "map-walk"}], maps=path, until=9),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(("name", "data"), FILES, ids=[name for name, _ in FILES])
def test_error_names_the_format(tmp_path, use, name, data):
    (path := tmp_path / "in").write_bytes(data)
    with pytest.raises(InputError, match=f"in: is .*{name}.* says how to convert it"):
        USES[use](path)


def test_report_of_stk_loads_once_it_names_its_nodes(contacts):
    text = "a,b,Start Time (UTCG),Stop Time (UTCG)\nx,y,1 Jan 1970 00:01:00.500,1 Jan 1970 00:02:00"
    assert contacts(text) == [("x", "y", 60.5, 120)]
