"""What a plan says of its links holds in the simulator and in the fleet alike."""

import csv
import json
import re
import subprocess
import sys

import pytest

from support.network import Fleet
from support.processes import dtnfleet
from support.scenarios import fates, setup_of, simulate_setup

LOOP = "s loop 1\na contact 0 5 2 3 0 0 0 0\na contact 10 20 1 2 800 0 0 0\n"


@pytest.fixture
def arrivals(tmp_path):
    """Run a file of contacts in both engines, and give each message's time of arrival."""

    def arrivals(text, *messages, router="epidemic", **fields):
        path = tmp_path / "plan"
        path.write_text(text)
        rows = [(f"m{number}", *row) for number, row in enumerate(messages)]
        plan = setup_of(contacts=path, messages=rows, router=router, **fields)
        result, log = simulate_setup(plan)
        assert Fleet(plan, loss=0.05, repeat=0.1).run() == (result, log)
        by_id = {message.id: message.delivered for message in result.messages}
        return [by_id.get(row[0], "cut") for row in rows]

    return arrivals


@pytest.mark.parametrize("meetings", ["interval", "instant"])
@pytest.mark.parametrize("router", ["epidemic", "direct", "minlat-e"])
def test_one_way_contact_carries_messages_one_way(arrivals, router, meetings):
    text = "a contact +10 +20 1 2 100\na contact +30 +40 2 1 100"
    messages = (0, 1, 2, 1), (0, 2, 1, 1)
    assert arrivals(text, *messages, router=router, meetings=meetings) == [10, 30]


def test_each_direction_keeps_its_own_times_within_a_meeting(arrivals):
    text = "a contact +10 +20 1 2 100\na contact +15 +40 2 1 100"
    assert arrivals(text, (0, 2, 1, 1), (25, 1, 2, 1), (25, 2, 1, 1)) == [15, None, 25]


def test_rate_caps_the_bytes_of_each_direction(arrivals):
    text = "a contact 10 20 x y 800 0 0 0\na contact 30 40 x y 800 0 0 0"
    there = [(0, "x", "y", size) for size in (600, 600, 400, 1001)]
    assert arrivals(text, *there, (0, "y", "x", 1000)) == [10, 30, 10, None, 10]


def test_overlapping_contacts_add_their_capacities(arrivals):
    text = "a,b,start,end,capacity\nx,y,0,10,600\nx,y,5,15,600"
    assert arrivals(text, (0, "x", "y", 1000), (0, "x", "y", 1000)) == [5, None]


def test_link_that_never_closes_serves_to_the_end(arrivals):
    assert arrivals("5 CONN 1 2 up", (0, 1, 2), (1e9, 2, 1)) == [5, 1e9]


def test_looping_plan_repeats_until_the_run_ends(arrivals):
    messages = (0, 1, 3, 1000), (0, 1, 3, 1000), (0, 1, 3, 1000)
    assert arrivals(LOOP, *messages, until=40) == [20, 40, None]
    assert arrivals(LOOP, *messages) == [None] * 3


def test_injected_loop_repeats_only_to_its_cut():
    fleet = Fleet(setup_of(nodes=[1, 2, 3], messages=[]), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    assert "played once" in "; ".join(fleet.ask("inject", text=LOOP)["notices"])
    assert fleet.ask("inject", text=LOOP, reading={"cut_to": 60})["contacts"] == 6


def test_cut_applies_to_a_separate_file_of_messages(arrivals):
    text = "a,b,start,end\nw,x,0,5\nx,y,5,30\ny,z,10,20"
    messages = (0, "x", "y"), (12, "x", "y"), (12, "x", "z"), (12, "x", "w"), (25, "x", "y")
    reading = {"cut_from": 10, "cut_to": 25, "without_nodes": "z"}
    assert arrivals(text, *messages, reading=reading) == ["cut", 12, "cut", None, "cut"]


def test_both_forms_of_a_core_plan_give_one_result(data):
    files = data / "schedules" / "contacts.ccp", data / "schedules" / "contacts.csv"
    traffic = {"count": 40, "size": 10**6}
    plain, table = (simulate_setup(setup_of(contacts=file, traffic=traffic)) for file in files)
    assert (plain[0].messages, plain[1]) == (table[0].messages, table[1])
    assert 0 < plain[0].summary["delivered"] < 40


def test_every_real_schedule_runs(data):
    for file in (data / "schedules").iterdir():
        if "events" not in file.name:
            plan = setup_of(contacts=file, router="direct", traffic={"count": 20})
            assert simulate_setup(plan)[0].summary["meetings"] > 0, file


def test_processes_honour_direction_capacity_loops_and_open_links(tmp_path, mqtt):
    plan, messages = tmp_path / "plan.ccm", tmp_path / "messages.csv"
    plan.write_text("s loop 1\na fixed 2 3 0 0 0 0\na contact 10 20 1 2 800 0 0 0\n")
    messages.write_text("id,time,source,destination\none,0,1,3\ntwo,0,1,3\nback,0,3,1\n")
    flags = "--contacts", plan, "--messages", messages, "--direction", "one-way", "--until", 50
    dtnfleet("run", *flags, "--router", "epidemic", "--mqtt", mqtt, "--out", tmp_path / "out")
    with (tmp_path / "out" / "messages.csv").open() as file:
        assert [row["delivered"] for row in csv.DictReader(file)] == ["10.0", "30.0", ""]


def test_example_in_the_help_delivers_its_message(tmp_path, mqtt):
    example = re.search(r"(?s)printf.*?--router \w+", dtnfleet("run", "--help").stdout)[0]
    program = f'dtnfleet() {{ "{sys.executable}" -m dtnfleet "$@"; }}'
    script = f"{program}\n{example} --json --mqtt {mqtt}"
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, check=True)
    assert json.loads(done.stdout)["delivered"] == 1
    assert b"hello" in done.stderr


@pytest.mark.parametrize(("reopens", "outcome"), [(200, "buffered"), (50, 100)])
def test_unused_bytes_lapse_when_their_direction_closes(tmp_path, reopens, outcome):
    plan = tmp_path / "plan.ionrc"
    lines = ("+0 +50 1 2 1000", f"+{reopens} +201 1 2 5", "+0 +300 2 1 1")
    plan.write_text("".join(f"a contact {line}\n" for line in lines))
    messages = [("photo", 100, "1", "2", 30_000)]
    assert fates(contacts=plan, messages=messages, router="direct") == {"photo": outcome}
