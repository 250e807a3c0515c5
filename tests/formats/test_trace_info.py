import json

import pytest

from contact_broker.formats import ReadOptions, read_schedule
from dtnfleet.trace_info import describe


@pytest.mark.parametrize(
    ("name", "format_name"),
    [
        ("haggle/contacts.Exp2.dat", "haggle"),
        ("haggle/contacts.Exp3.dat", "haggle"),
        ("infocom05/contacts.one.txt", "one"),
        ("schedules/haggle-one-computer-lab.tsv", "one"),
    ],
)
def test_real_trace_has_its_known_figures(data, name, format_name):
    expected = json.loads((data / "expected.json").read_text())[name] | {"format": format_name}
    figures = describe(read_schedule(data / name))
    assert {key: figures[key] for key in expected} == expected


def test_infocom05_has_its_known_mutual_meetings(data):
    schedule = read_schedule(data / "haggle/contacts.Exp3.dat", options=ReadOptions(mutual=True))
    figures = describe(schedule)
    assert (figures["meetings"], figures["pairs"]) == (3206, 690)


def test_open_link_counts_to_the_last_time(parse):
    text = "2 CONN 1 2 up\n3 CONN 2 3 up\n4 CONN 2 3 down\n10 C M1 1 3 1"
    assert describe(parse(text)) == {
        "format": "one",
        "nodes": 3,
        "pairs": 2,
        "meetings": 2,
        "start": 2,
        "end": 10,
        "connected_seconds": 9,
        "contacts": 2,
        "one_way_contacts": 0,
        "capped_contacts": 0,
        "loops": False,
        "messages": 1,
        "connected": True,
        "strongly_connected": True,
        "components": 1,
        "largest_component": 3,
    }


def test_empty_schedule_has_no_times(parse):
    figures = describe(parse("a,b,start"))
    assert (figures["start"], figures["end"], figures["connected_seconds"]) == (None, None, 0)
