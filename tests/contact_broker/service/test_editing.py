"""Each command that lists or edits the schedule, on a fleet in memory whose clock is held."""

import json

import pytest

from dtn_wire.errors import InputError
from dtn_wire.pieces import MOST_BYTES
from dtnfleet.scenario.journal import journal_line
from support.network import Fleet
from support.scenarios import setup_of
from support.timed import link, note

CONTACTS = [("a", "b", 0, 100), ("b", "c", 50, 60), ("a", "b", 200, 210)]


def paused(**keys):
    """Return a fleet whose clock is held a little after its start."""
    setup = setup_of(**{"contacts": CONTACTS, "messages": [], "router": "epidemic"} | keys)
    fleet = Fleet(setup, keep_alive=True, speed=10.0)
    fleet.run(until=lambda: fleet.broker.clock > setup.start + 1)
    fleet.now = fleet.ask("pause")["clock"]
    return fleet


def listed(fleet, **fields):
    rows = fleet.ask("contacts", **fields)["contacts"]
    return [(row["id"], row["start"], row["end"]) for row in rows]


def ending(fleet):
    fleet.ask("speed", speed="max")
    fleet.ask("resume")
    fleet.run(until=lambda: fleet.broker.state == "idle")
    fleet.ask("stop")
    return fleet.run()[0]


def arrivals(fleet):
    return [message.delivered for message in ending(fleet).messages]


def test_mistake_is_listed_and_cancelled_and_no_longer_prolongs_the_run():
    fleet = paused()
    assert (
        fleet.ask("inject", text="a,b,start,end\na,c,9000,9010", absolute=True)["injection"] == "i1"
    )
    row = {"id": "i1.1", "a": "a", "b": "c", "start": 9000, "end": 9010, "origin": "i1"}
    assert fleet.ask("contacts", node="c")["contacts"][1:] == [row]
    assert fleet.ask("status")["end"] == 9010
    fleet.ask("cancel", ids=["i1", "c2"])
    assert listed(fleet) == [("c1", 0, 100), ("c3", 200, 210)]
    fleet.ask("send", source="a", destination="c")
    result = ending(fleet)
    assert (result.summary["end"], result.summary["meetings"], result.summary["delivered"]) == (
        210,
        2,
        0,
    )


@pytest.mark.parametrize(
    ("command", "fields", "arrival"),
    [
        ("link-down", {}, 200),
        ("link-down", {"duration": 20}, "now + 20"),
        ("link-down", {"duration": 203}, "now + 203"),
        ("link-down", {"duration": 300}, None),
        ("inject", {"text": "a,b,time,state\nb,a,0,down"}, 200),
        ("cancel", {"ids": ["c1"]}, 200),
        ("inject", {"text": "a,b,start\na,b,7", "replace": True}, "now + 7"),
        ("inject", {"replace": True}, None),
    ],
)
def test_link_that_is_taken_down_carries_nothing_until_a_later_contact(command, fields, arrival):
    fleet = paused()
    pair = {"a": "a", "b": "b"} if command == "link-down" else {}
    assert fleet.ask(command, **pair, **fields)["ok"]
    fleet.ask("send", source="a", destination="b")
    expected = fleet.now + float(arrival[6:]) if isinstance(arrival, str) else arrival
    assert arrivals(fleet) == [expected]


def test_down_row_leaves_a_contact_that_starts_at_its_time():
    fleet = paused(messages=[("m", 55, "b", "c")])
    reply = fleet.ask("inject", text="a,b,time,state\nb,c,50,down", absolute=True)
    assert reply["doubts"] == ["b and c have no contact at 50.0 s, so there is none to end"]
    assert arrivals(fleet) == [55]


def test_down_line_of_the_ones_format_closes_the_link():
    fleet = paused(contacts=[("1", "2", 0, 100)], messages=[("m", 50, "1", "2")])
    assert fleet.ask("inject", text="5 CONN 2 1 down")["all_changed"] == 1
    assert arrivals(fleet) == [None]


def test_link_up_ends_an_outage():
    fleet = paused()
    fleet.ask("link-down", a="a", b="b", duration=500)
    assert not fleet.ask("link-up", a="b", b="a", duration=1)["doubts"]
    assert fleet.ask("status")["faults"] == []
    fleet.ask("send", source="a", destination="b")
    assert arrivals(fleet) == [fleet.now]


@pytest.mark.parametrize("router", ["epidemic", "cgr"])
@pytest.mark.parametrize("edit", [{}, {"duration": 150}])
def test_transfer_on_a_link_that_is_taken_down_is_aborted(router, edit):
    contacts = [link("a", "b", 0, 100, 10), link("a", "b", 200, 300, 10)]
    fleet = paused(
        contacts=contacts, messages=[note("m", 0, "a", "b", 500)], links="timed", router=router
    )
    fleet.ask("link-down", a="a", b="b", **edit)
    assert arrivals(fleet) == [250]
    aborted = [(it["time"], it["why"]) for it in fleet.log if it["event"] == "aborted"]
    assert aborted == [(fleet.now, "the link was taken down")]


def test_link_up_has_its_own_figures():
    fleet = paused(links="timed", traffic={"size": 1000}, nodes=["d"])
    fleet.ask("link-up", a="a", b="d", bandwidth=250, delay=1.5, loss=0)
    fleet.ask("send", source="a", destination="d")
    assert arrivals(fleet) == [pytest.approx(fleet.now + 4 + 1.5)]


def test_cgr_with_a_plan_of_its_own_does_not_learn_of_edits():
    contacts = [
        ("a", "x", 0, 0),
        ("a", "b", 10, 20),
        ("b", "d", 30, 40),
        ("a", "c", 15, 25),
        ("c", "d", 50, 60),
    ]
    for plan, arrival in ((None, 50), (contacts, None)):
        fleet = paused(contacts=contacts, messages=[("m", 0, "a", "d")], router="cgr", plan=plan)
        fleet.ask("cancel", ids=["c4"])
        assert arrivals(fleet) == [arrival]


@pytest.mark.parametrize(
    ("command", "fields", "error"),
    [
        *(
            (
                "cancel",
                {"ids": ["c2", name]},
                f"no contact, injection or fault with the id {name!r}",
            )
            for name in ("c0", "c9", "i0", "i2", "i1.1", "i0.1", "i9.1", "f1", "", "c2 ", "S1")
        ),
        ("cancel", {"ids": ["c3", "c1"]}, "nothing of c1 is still to come"),
        ("cancel", {"ids": ["i1"]}, "the past cannot change"),
        ("link-up", {"a": "a", "b": "cc"}, "no node 'cc'; did you mean 'c'?"),
        ("link-down", {"a": "a", "b": "a"}, "two different nodes"),
        ("link-down", {"a": "a", "b": "b", "duration": 1e-300}, "too short"),
        (
            "inject",
            {"text": "a,b,time,state\na,b,0,down", "absolute": True},
            "line 2: time 0 is not",
        ),
        (
            "inject",
            {"text": "id,time,source,destination\nm,1,a,b", "replace": True},
            "replaces none",
        ),
        ("contacts", {"node": "z"}, "no node 'z'"),
    ],
)
def test_bad_edit_is_refused_and_changes_nothing(command, fields, error):
    fleet = paused(contacts=[("a", "c", 0, 0), *CONTACTS])
    fleet.ask("send", source="a", destination="b")
    before = listed(fleet)
    assert error in fleet.ask(command, **fields)["error"]
    assert (listed(fleet), len(fleet.recorder.setup.injections)) == (before, 1)


def test_dry_run_says_what_would_change():
    fleet = paused()
    fields = {"text": "a,b,start,end\na,c,5,6", "absolute": True, "replace": True, "id": "same"}
    reply = fleet.ask("inject", **fields, dry_run=True)
    assert [row["id"] for row in reply["added"]] == ["i1.1"]
    assert [(row["id"], row["withdrawn"]) for row in reply["changed"]] == [
        (f"c{n}", True) for n in (1, 2, 3)
    ]
    assert (len(listed(fleet)), fleet.recorder.setup.injections) == (3, [])
    assert fleet.ask("inject", **fields)["all_changed"] == 3
    assert listed(fleet) == [("i1.1", 5, 6)]


def test_ids_of_cancelled_messages_can_be_used_again():
    fleet = paused()
    fleet.ask("inject", text="id,time,source,destination\nm,30,a,c", absolute=True)
    fleet.ask("cancel", ids=["i1"])
    assert fleet.ask("inject", text="id,time,source,destination\nm,40,a,b", absolute=True)["ok"]
    assert [(m.id, m.destination, m.delivered) for m in ending(fleet).messages] == [("m", "b", 40)]


def test_contact_that_faults_cover_gets_a_warning_that_names_them():
    faults = [
        {"kind": "down", "nodes": ["c"], "start": 20, "end": 30},
        {"kind": "partition", "nodes": ["a"], "start": 30, "end": 40},
        {"kind": "miss", "share": 1, "start": 70, "end": 80},
    ]
    fleet = paused(faults=faults)
    rows = "a,b,start,end\na,c,22,38\nb,c,22,38\na,c,75,90"
    first, second = fleet.ask("inject", text=rows, absolute=True)["doubts"]
    assert "i1.1 of a and c at 22.0 s will have no effect" in first
    assert "f1 (c is down from 20.0 s until 30.0 s) and f2 (a is cut off from all others" in first
    assert "f3 (100% of the contacts are missed" in second
    marked = {
        row["id"]: row["faults"] for row in fleet.ask("contacts")["contacts"] if "faults" in row
    }
    assert marked == {"i1.1": ["f1", "f2"], "i1.3": ["f3"]}


def test_faults_show_in_status_inspect_why_and_the_log_until_they_are_cancelled():
    faults = [
        {"kind": "down", "nodes": ["a"], "start": 0.5},
        {"kind": "wipe", "nodes": ["c"], "start": 70},
    ]
    fleet = paused(faults=faults)
    fleet.ask("send", source="a", destination="b")
    fleet.wait(2)
    shown = [(it["id"], it["in_force"]) for it in fleet.ask("status")["faults"]]
    assert shown == [("f1", True), ("f2", False)]
    assert [it["text"] for it in fleet.ask("inspect", node="c")["faults"]] == [
        "c loses its memory at 70.0 s"
    ]
    assert "there was fault f1 (a is down from 0.5 s on)" in fleet.ask("why")["messages"][0]["text"]
    remarks = [it["text"] for it in fleet.ask("events", remarks_after=0)["remarks"]]
    assert "fault f1 has begun: a is down from 0.5 s on" in set(remarks) & set(fleet.said)
    fleet.ask("cancel", ids=["f1", "f2"])
    assert fleet.ask("status")["faults"] == []
    assert arrivals(fleet) == [fleet.now]
    assert not any("f2 has begun" in line for line in fleet.said)


def test_silent_agent_is_named_until_it_answers_again():
    fleet = paused()
    frozen = fleet.agents.pop()
    node = fleet.recorder.setup.config.names[frozen._identity[1]]
    fleet.wait(4)
    text = f"the agent of node {node!r} does not answer, and the run is waiting for it"
    for reply in (
        fleet.ask("status"),
        fleet.ask("why"),
        fleet.ask("inspect", node="ab"[node == "a"]),
    ):
        assert [(it["nodes"], it["text"]) for it in reply["silent_agents"]] == [([node], text)]
    assert fleet.ask("inspect", node=node)["error"] == text
    fleet.agents.append(frozen)
    fleet.wait(2)
    assert fleet.ask("status")["silent_agents"] == []
    assert fleet.said[-2:] == [text, f"the agent of node {node!r} answers again"]


@pytest.mark.parametrize("node", [None, "n3"])
def test_pages_of_drawn_contacts_fit_a_packet_and_leave_none_out(node):
    fleet = paused(contacts=None, graph={"nodes": 6, "mean_rate": 0.5}, until=400)
    rows, page = [], {"next": None, "more": True}
    while page["more"]:
        page = fleet.ask("contacts", node=node, after=page["next"])
        assert len(json.dumps(page)) < MOST_BYTES
        rows += page["contacts"]
    expected = []
    for it in fleet.recorder.setup.network.contacts():
        if it.start > 400:
            break
        expected += [(it.a, it.b, it.start)] * (it.start > fleet.now and node in (None, it.a, it.b))
    assert [(row["a"], row["b"], row["start"]) for row in rows] == expected
    assert len(rows) > (200 if node else 2000)


def test_journal_has_the_new_fields_only_where_they_are_used():
    fleet = paused()
    fleet.ask("link-up", a="a", b="c")
    setup = fleet.recorder.setup
    assert setup.scenario.format_version == 1
    assert list(json.loads(journal_line(setup.injections[0])))[-1] == "request"
    fleet.ask("link-down", a="a", b="c")
    assert setup.scenario.format_version == 2


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"withdrawals": [{"origin": 1}]}, "withdraws from injection 1, which is not an earlier"),
        ({"withdrawals": [{"origin": 0}]}, "withdraws from injection 0"),
        ({"downs": [[7, "a", "z"]]}, "names node 'z'"),
        ({"downs": [[4, "a", "b"]]}, "its times are out of order"),
        ({"downs": [["Infinity", "a", "b"]]}, "a link goes down at too late"),
        ({"is_outage": True}, "an outage must have one fault"),
    ],
)
def test_bad_edit_in_a_journal_is_refused_with_its_line(tmp_path, fields, error):
    (tmp_path / "journal").write_text("\n" + json.dumps({"at": 5} | fields))
    with pytest.raises(InputError, match=f"journal, line 2: {error}"):
        setup_of(contacts=CONTACTS, injections=tmp_path / "journal")


def test_cancellation_cannot_be_cancelled():
    fleet = paused(contacts=CONTACTS)
    assert fleet.ask("cancel", ids=["c2"])["ok"]
    assert "i1 was itself a cancellation" in fleet.ask("cancel", ids=["i1"])["error"]
