"""ION, HDTN, core contact plans and SocioPatterns."""

import json
from math import inf

import pytest

from dtn_wire.errors import InputError


def hdtn(*contacts):
    usual = {"source": 1, "dest": 2, "startTime": 10, "endTime": 20}
    return json.dumps({"contacts": [usual | contact for contact in contacts]}, indent=1)


def tvg(*contacts):
    edges = [{"vertices": ["g", "s"], "contacts": contacts}]
    return json.dumps({"vertices": {"g": ["s"], "s": ["g"], "idle": []}, "edges": edges})


def pons(*contacts):
    usual = {"src": "x", "dst": "y", "start": 5, "end": 7, "bw": "8kbit"}
    return json.dumps([usual | contact for contact in contacts], indent=1)


NODES = "node 0 x\nnode 1 y\nnode 2 idle\n"
ION = "a contact +10 +20 1 2 100"
CCM = "a contact 10 20 x y 8kbit 0 0 0"
MARCH_7 = 1709769600


@pytest.mark.parametrize(
    ("text", "format_name", "expected"),
    [
        (ION, "ion", [(10, 20, "1", "2", True, 1000)]),
        (f"Our plan\n1 1 ''\ns\n{ION.upper()} 0.5", "ion", [(10, 20, "1", "2", True, 1000)]),
        ("a;contact;+10;+20;1;2;100", "ion", [(10, 20, "1", "2", True, 1000)]),
        ("a contact +0,5 +2,5 1 2 10", "ion", [(0.5, 2.5, "1", "2", True, 20)]),
        (f"@ +100\n@ +5\n{ION}", "ion", [(115, 125, "1", "2", True, 1000)]),
        (f"@ +100\n@ 0\n{ION}", "ion", [(10, 20, "1", "2", True, 1000)]),
        (f"{ION}\nc contact +10 1 2 7", "ion", [(10, 20, "1", "2", True, 70)]),
        (f"{ION}\nd contact * 1 2", "ion", []),
        (f"{ION}\nd contact +10 2 1\nq\n{ION}", "ion", [(10, 20, "1", "2", True, 1000)]),
        ("a contact -1 -1 1 1 0\na contact 0 0 1 2 0", "ion", []),
        (
            "@ 2024/03/07-00:00:00\na contact +0 2024/03/07-00:01:00 1 2 1",
            "ion",
            [(MARCH_7, MARCH_7 + 60, "1", "2", True, 60)],
        ),
        (hdtn({"rateBitsPerSec": 800, "rate": 1}), "hdtn", [(10, 20, "1", "2", True, 1000)]),
        (hdtn({"rateBitsPerSec": 0}), "hdtn", [(10, 20, "1", "2", True, inf)]),
        (hdtn({"rate": "2", "dest": 2.0}), "hdtn", [(10, 20, "1", "2", True, 2_500_000)]),
        (CCM, "ccm", [(10, 20, "x", "y", False, 10_000)]),
        ("a contact +1 +2 0 1 800 0 0 0", "ccm", [(1, 2, "0", "1", False, 100)]),
        ("a contact 0.1 0.3 x y 8kbit", "ccm", [(0.1, 0.3, "x", "y", False, 200)]),
        ("a contact 1 1 x y 0 0 0 0", "ccm", [(1, 1, "x", "y", False, inf)]),
        ("a fixed x y 1mbit 0 0 0", "ccm", [(0, inf, "x", "y", False, inf)]),
        (
            f"{CCM}\na contact 10 20 y x 80 0 0 0",
            "ccm",
            [(10, 20, "x", "y", True, 10_000), (10, 20, "y", "x", True, 100)],
        ),
        (
            f"{CCM}\na contact 20 30 y x 80 0 0 0",
            "ccm",
            [(10, 20, "x", "y", False, 10_000), (20, 30, "y", "x", False, 100)],
        ),
        ("src,dst,start,end,bw\nx,y,5,-1,1mbit", "csv", [(5, inf, "x", "y", False, inf)]),
        ("a,b,start,end,bw\nx,y,0,2,1 kB/s", "csv", [(0, 2, "x", "y", False, 2000)]),
        ("a,b,start,end,bw (Mbps)\nx,y,0,8,1", "csv", [(0, 8, "x", "y", False, 1e6)]),
        ("a,b,start,end,bw (MBps)\nx,y,0,8,1", "csv", [(0, 8, "x", "y", False, 8e6)]),
        ("a,b,start,direction,capacity\nx,y,1,One-way,2k", "csv", [(1, 1, "x", "y", True, 2000)]),
        (f"{ION}\n{ION}\na contact +15 +30 1 2 7", "ion", [(10, 20, "1", "2", True, 1000)]),
        (f"{ION}\na contact +0 +99 1 2 7", "ion", [(10, 20, "1", "2", True, 1000)]),
        (f"{ION}\nd contact +10 1 2\n{ION}0", "ion", [(10, 20, "1", "2", True, 10_000)]),
        ("a contact +5 -1 1 2 100", "ion", [(5, inf, "1", "2", True, inf)]),
        ("a contact 0 +60 1 2 100", "ion", []),
        (
            "a contact 0 5 1 2 1\na contact 7 9 1 2 1",
            "ion",
            [(0, 5, "1", "2", True, 5), (7, 9, "1", "2", True, 2)],
        ),
        (f"{NODES}contact 1 0 10 20 100 1", "asabr", [(10, 20, "y", "x", True, 1000)]),
        (f"{NODES}contact 0 1\n10 20 evl 9 0 # late", "asabr", [(10, 20, "x", "y", True, 90)]),
        (f"{NODES}contact 0 1 0 2 9 0 1 2 3", "asabr", [(0, 2, "x", "y", True, 18)]),
        *(
            (NODES + segmented, "asabr", [(0, 2, "x", "y", True, 20), (2, 5, "x", "y", True, 21)])
            for segmented in (
                "contact 0 1 0 5 seg delay [0 5 1] rate [2 5 7, 0 2 10,]",
                "contact 0 1 0 5\nrate 0 2 10\nrate 2 5 7\ndelay 0 5 1",
            )
        ),
        (tvg(["g", "s", 1, 5, []]), "tvg", [(1, 5, "g", "s", True, inf)]),
        (tvg([1, 5, 1.0]), "tvg", [(1, 5, "g", "s", False, inf)]),
        *(
            (tvg(["s", "g", 1, 5, *rest]), "tvg", [(1, 5, "s", "g", True, 40)])
            for rest in (
                [[[0, 80, 0, 0]]],
                [[[0, 0.5, [[1, 8, 0]]], [2, 1, [[1, 80, 0]]]]],
                [80, 0, 0],
                [[[0, 320]], 1, 0],
            )
        ),
        (
            tvg(["s", "g", 1, 5, [[0, 8, 0, 0], [2, 16, 0, 0], [9, 800, 0, 0]]]),
            "tvg",
            [(1, 2, "s", "g", True, 1), (2, 5, "s", "g", True, 6)],
        ),
        (pons({}), "pons", [(5, 7, "x", "y", False, 2000)]),
        (pons({"symmetric": False}), "pons", [(5, 7, "x", "y", True, 2000)]),
        ('[{"node1": 1, "node2": 2, "fixed": true}]', "pons", [(0, inf, "1", "2", False, inf)]),
        ("a,range,1,2", "csv", [(1, 2, "a", "range", False, inf)]),
    ],
)
def test_plan_gives_times_direction_and_capacity(parse, text, format_name, expected):
    schedule = parse(text)
    assert (schedule.format, [contact[:6] for contact in schedule.contacts]) == (
        format_name,
        expected,
    )


@pytest.mark.parametrize(
    "text",
    [
        "40 1 2\n60 1 2",
        "60\t1\t2\tA\tB\r\n40\t1\t2\tA\tB",
        "t,i,j\n40,1,2\n60,1,2",
        "Day one\n4.0E+01 1.0 2\n60 1 2",
    ],
)
def test_sociopatterns_line_covers_the_twenty_seconds_before_it(contacts, text):
    assert contacts(text) == [("1", "2", 20, 40), ("1", "2", 40, 60)]


@pytest.mark.parametrize(
    "text",
    ["1 2 20\n1 3 40", "0 1 20\n0 2 40", "20 1 0 5\n40 1 5 9", "a b start\n20 1 5\n40 1 7"],
)
def test_our_table_of_numbers_is_not_taken_for_sociopatterns(parse, text):
    assert parse(text).format == "csv"


@pytest.mark.parametrize(
    ("text", "idle"),
    [
        (f"{ION}\na contact -1 -1 7 7 0", {"7"}),
        (f"{ION}\na contact 0 +9 1 7 100", {"7"}),
        (f"{NODES}contact 0 1 0 1 1 0", {"idle"}),
        (tvg([1, 5]), {"idle"}),
    ],
)
def test_node_that_is_only_declared_is_a_member(parse, text, idle):
    schedule = parse(text)
    assert schedule.nodes() - set(schedule.contacts[0][2:4]) == idle
    assert len(parse(text, without_nodes=",".join(idle)).nodes()) == 2


def test_direction_can_be_overruled(parse):
    assert parse(CCM, direction="one-way").contacts[0].one_way
    assert not parse(ION, direction="two-way").contacts[0].one_way


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (
            f"{ION}\na range +0 +90 1 2 1",
            "delay of 1 contact are not modelled without --links timed",
        ),
        (f"{ION} 0.5", "the confidence of 1 contact is not modelled"),
        (f"{ION}\n{ION}", "ignored 1 contact overlapping an earlier one"),
        (f"{ION}\na contact +20 +30 1 2 5", "kept 1 contact touching an earlier one"),
        ("a contact 0 +9 1 2 5", "1 contact with a start of 0 can carry nothing"),
        (tvg(["g", "s", 1, 5, [[0, 8, 0.1, 2]]]), "the error rate and probability of 1 contact"),
        (f"{ION}\nm horizon +0", "skipped 1 other command"),
        (f"{ION}\na contact +10 +20 2 1 5", "merged 2 contacts into 1 meeting"),
        ("0 CONN 1 2 up\n5 CONN 1 2 down\n5 CONN 2 1 up", "merged 2 contacts into 1 meeting"),
        ("a contact 10 20 1 2 100", "read 2 times with no +"),
        (hdtn({"rate": 1, "owlt": 3}), "the delay of 1 contact are not modelled"),
        (hdtn({"rateBps": 8}), "ignored 1 key: 'rateBps'"),
        ("a contact 0 9 x y 8 0 0 0.1", "the jitter of 1 contact is not modelled"),
        (f"s loop 1\n{CCM}", "loops every 20 s, but is played once"),
    ],
)
def test_what_a_run_does_not_use_is_noticed(parse, text, notice):
    assert notice in "; ".join(parse(text).notices)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{ION}\na contact +9 +5 1 2 1", "line 2: end '.5' is before start"),
        (f"{ION}\na contact +1 +5 1 2 -1", "line 2: .*negative"),
        (f"{ION}\na contact +1 +5 1 2 nan", "line 2: .*not a finite number"),
        (f"{ION}\na contcat +1 +5 1 2 1", "line 2: .*not a command"),
        (f"acontact +1 +5 1 2 1\n{ION}", "line 1: .*not a command"),
        (f"{ION}\na contact 2024/03/07-00:00:00 +5 1 2 1", "line 2: dates are mixed"),
        ("a contact +1 +5 x y 100", "line 1: .*--format ccm"),
        (f"{CCM}\na contact 9 5 x y 1 0 0 0", "line 2: end '5' is before start"),
        (f"{CCM}\na contact 1 5 x y -2mbit 0 0 0", "line 2: .*negative"),
        (f"{CCM}\na contact 1 1e308 x y 1 0 0 0", "line 2: .*too large"),
        (f"{CCM}\ns loop maybe", "line 2: .*s loop 1"),
        (hdtn({}, {"endTime": 5}), "line 9: endTime 5 is before"),
        (hdtn({"rate": -1}), "line 3: .*negative"),
        (hdtn({"startTime": float("nan")}), "line 3: .*not a finite number"),
        (hdtn({"dest": None}), "line 3: dest is not a number"),
        (hdtn({})[:-1], "line 10: is not valid JSON"),
        ('{"contacts": [{"dest": 1, "dest": 2}]}', "line 1: .*same key twice"),
        (f"{NODES}contact 0 7 1 2 1 0", "line 4: no node has the id '7'"),
        (f"{NODES}contact 0 1 9 2 1 0", "line 4: end '2' is before"),
        (f"{NODES}contact 0 1 0 9 seg rate [0 5 1] delay [0 9 1]", "line 4: .*must cover"),
        (f"{NODES}node 3 x\ncontact 0 1 1 2 1 0", "line 4: another node has"),
        (tvg(["g", "s", 5, 1, []]), "line 1: end 1 is before"),
        (tvg(["g", "s", 1, 5, [[3, 8, 0, 0]]]), "line 1: .*from its start on"),
        (pons({}, {"end": 1}), "line 9: end 1 is before"),
        (pons({"bw": "fast"}), "line 2: bandwidth is 'fast'"),
        ('{"old": {"contacts": []}}', "not a contact plan of HDTN"),
        ("20 1 2\nNaN 1 2\n40 1 2", "line 2: time is 'NaN'"),
        ("a,b,start,end\nx,y,5,-1", "line 2: end '-1' is before start"),
        ("a,b,start,direction\nx,y,5,north", "line 2: direction 'north'"),
        ("a,b,start,end,bw\nx,y,0,1,2Mb/s", "line 2: bandwidth"),
        ("0 CONN 1 2 up\n1 200 CONN 1 2 down", "line 2: .*blanks group the digits"),
        ("0 C M1 1 2 1 000", "line 1: .*blanks group the digits"),
        ("1 2 10 500 10 600 1 0\n2 1 5 6 1 0", "line 1: .*blanks group the digits"),
    ],
)
def test_bad_plan_names_line_and_cause(parse, text, message):
    with pytest.raises(InputError, match=f"^in.txt.*{message}"):
        parse(text)


@pytest.mark.parametrize("blank", [" ", "\xa0", "\u202f"])
def test_digits_may_be_grouped_between_tabs(parse, blank):
    text = "1_200\tCONN\t1\t2\tup\n1_300\tC\tM1\t1\t2\t2_500\n".replace("_", blank)
    schedule = parse(text)
    assert (schedule.contacts[0].start, schedule.messages[0].size) == (1200, 2500)
