import gzip
import json
import tracemalloc

import pytest

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats import read_schedule
from dtn_wire.codec import MalformedError
from dtn_wire.errors import InputError
from support.fuzz import zipped
from support.network import Fleet
from support.scenarios import setup_of

MIB = input_limits.MIB


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gzip.compress((b"x" * 1023 + b"\n") * 1024) * 1000, "limit of 16 MiB"),
        (lambda: gzip.compress(b"x" * MIB) * 1000, "line 1: is longer than"),
        (lambda: zipped({"c": b"x,y,1\n" * 3 * MIB}), "limit of 16 MiB"),
        (lambda: zipped({"xl/workbook.xml": b" " * 17 * MIB}), "limit of 16 MiB"),
    ],
)
def test_bomb_is_refused_in_little_memory(parse, make, cause):
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            parse(data)
        assert tracemalloc.get_traced_memory()[1] < 8 * MIB
    finally:
        tracemalloc.stop()


def test_file_past_a_limit_is_refused(tmp_path):
    path = tmp_path / "in"
    with path.open("wb") as file:
        file.truncate(input_limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        read_schedule(path)
    path.write_bytes(gzip.compress(b"\n" * MIB) * 30)
    with pytest.raises(InputError, match="25,000,000 lines"):
        read_schedule(path)
    path.write_bytes(b"a,b,start\n" + b"x" * (MIB + 1) + b"\n")
    with pytest.raises(InputError, match="line 2: is longer than"):
        read_schedule(path)


def test_json_may_be_one_long_line(parse):
    assert parse('{"contacts": [' + " " * 2 * MIB + "]}").format == "hdtn"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,start\nw,x,1\ny,z,1", "line 3: .*limit of 3 nodes"),
        ("0 CONN 1 2 up\n0 CONN 3 4 up", "line 2: .*limit of 3 nodes"),
        ("a,b,start\nx," + "y" * 1001 + ",1", "line 2: a name has 1,001 characters"),
        ("id,time,source,destination,payload\nm,1,x,y," + "é" * 50_001, "line 2: the payload"),
        ("a,b,start" + ",x" * 998, "line 1: has 1,001 columns"),
    ],
    ids=["csv", "one", "name", "payload", "columns"],
)
def test_row_past_a_limit_is_refused(parse, monkeypatch, text, cause):
    monkeypatch.setattr(input_limits, "NODES", 3)
    with pytest.raises(InputError, match=cause):
        parse(text)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"graph": {"nodes": 10**400}}, "nodes, but the limit is 100,000"),
        ({"graph": {"nodes": 9000, "m0": 9000}}, "40,495,500 links"),
        ({"graph": {}, "traffic": {"count": 10**9}}, "1,000,000,000 messages"),
        ({"rates": [("x", "y", 1e6)]}, "would draw 1,000,000,000 contacts"),
    ],
)
def test_scenario_that_generates_too_much_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        setup_of(**fields, until=1000)


def test_endless_loop_is_refused(parse):
    with pytest.raises(InputError, match=r"looping until 1e\+12 s would make"):
        parse("s loop 1\na contact 0 1 x y 0 0 0 0", cut_to=1e12)


@pytest.fixture
def fleet():
    fleet = Fleet(setup_of(contacts=[("x", "y", 0, 1)], messages=[]), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    return fleet


def replies(fleet):
    outbox = fleet.broker.take_outbox()
    return [json.loads(payload) for topic, payload in outbox if topic.startswith("replies/")]


@pytest.mark.parametrize(
    ("key", "make", "cause"),
    [
        ("text", lambda: "x" * 32 * MIB, "the limit is 33,554,432"),
        ("contacts", lambda: [{}] * 200_000, "JSON tokens"),
        ("name", lambda: "x" * 2 * MIB, "only text and data"),
    ],
)
def test_huge_command_is_refused_unparsed(fleet, key, make, cause):
    command = json.dumps({"command": "inject", "id": "big", key: make()}).encode()
    with pytest.raises(MalformedError, match=cause):
        fleet.broker.receive("control", command, fleet.wall)
    assert [(reply["id"], reply["ok"]) for reply in replies(fleet)] == [("big", False)]
    assert fleet.ask("status")["state"] == "idle"


def test_huge_payload_is_refused(fleet):
    reply = fleet.ask("send", source="x", destination="y", text="x" * 100_001)
    assert "the payload has 100,001 bytes" in reply["error"]


def test_flood_of_injections_is_told_to_wait(fleet, monkeypatch):
    monkeypatch.setattr(input_limits, "INJECTIONS_AT_ONCE", 3)
    for _ in range(4):
        command = {"command": "send", "source": "x", "destination": "y"}
        fleet.broker.receive("control", json.dumps(command).encode(), fleet.wall)
    assert [reply.get("retry") for reply in replies(fleet)] == [None, None, None, True]
    fleet.wait(0.1)
    assert fleet.ask("send", source="x", destination="y")["message"] == "S4"
