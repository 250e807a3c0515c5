"""Files that are easy to misread: each is read rightly, or refused with advice that works."""

import json
import re
import shlex
from math import inf
from pathlib import Path

import pytest

import dtnfleet
from contact_broker.schedule.notices import InputWarning
from dtn_wire.errors import InputError
from support.network import Fleet
from support.scenarios import setup_of

T = 1_600_000_000
MAY_20 = 1716163200
HOUR, DAY = 3600, 86400

RIGHT = {
    "weight before time": (
        "7 8 1 300\n7 9 1 340\n7 8 1 900\n8 9 1 950",
        [("7", "8", 300, 300), ("7", "9", 340, 340), ("7", "8", 900, 900), ("8", "9", 950, 950)],
    ),
    "ratings before Unix time": (
        f"6,2,4,{T + 1}\n6,5,-2,{T + 9}",
        [("6", "2", T + 1, T + 1), ("6", "5", T + 9, T + 9)],
    ),
    "percent comments": ("% asym positive\n% 9 9 9\n1 2 5\n", [("1", "2", 5, 5)]),
    "milliseconds": (f"4\t5\t{T}500", [("4", "5", T + 0.5, T + 0.5)]),
    "microseconds under a header": (
        f"a,b,start,end\nx,y,{T}000000,{T + 2}000000",
        [("x", "y", T, T + 2)],
    ),
    "milliseconds with durations": (
        f"4,5,{T}000,8000\n5,6,{T + 20}000,45000",
        [("4", "5", T, T + 8), ("5", "6", T + 20, T + 65)],
    ),
    "milliseconds in the ONE's format": (
        f"{T}000 CONN 1 2 up\n{T + 3}000 CONN 1 2 down",
        [("1", "2", T, T + 3)],
    ),
    "durations": ("x,y,500,30\ny,z,900,45", [("x", "y", 500, 530), ("y", "z", 900, 945)]),
    "time first": (
        f"{T + 3},x,y\n{T + 11},y,z",
        [("x", "y", T + 3, T + 3), ("y", "z", T + 11, T + 11)],
    ),
    "clock times first": ("8:00 8:30 x y", [("x", "y", 8 * HOUR, 8.5 * HOUR)]),
    "durations under an unknown title": ("a,b,start,stayed (min)\nx,y,5,2", [("x", "y", 5, 125)]),
    "hhmm": ("a,b,start (hhmm),end (hhmm)\nx,y,830,1400", [("x", "y", 8.5 * HOUR, 14 * HOUR)]),
    "minutes with a colon": ("a,b,start (min),end (min)\nx,y,2:15,3", [("x", "y", 135, 180)]),
    "start and end dates": (
        "a,b,Start date,Start time,End date,End time\nx,y,20/05/2024,23:00,21/05/2024,1:00",
        [("x", "y", MAY_20 + 23 * HOUR, MAY_20 + 25 * HOUR)],
    ),
    "dates under an unknown title": (
        "a,b,visited on,start\nx,y,2024-05-20,1:00\nx,y,2024-05-21,1:00",
        [("x", "y", *[MAY_20 + HOUR] * 2), ("x", "y", *[MAY_20 + DAY + HOUR] * 2)],
    ),
    "from and to as times": (
        "Date,Vehicle A,Vehicle B,From,To\n20/05/2024,x,y,7:00,8:00",
        [("x", "y", MAY_20 + 7 * HOUR, MAY_20 + 8 * HOUR)],
    ),
    "from and to as times, beside unknown titles": (
        "Date,Who,With,From,To\n20/05/2024,x,y,7:00,8:00",
        [("x", "y", MAY_20 + 7 * HOUR, MAY_20 + 8 * HOUR)],
    ),
    "up and down": (
        "t,a,b,what\n1,x,y,Connect\n2,y,z,Connect\n7,y,x,Disconnect",
        [("x", "y", 1, 7), ("y", "z", 2, inf)],
    ),
    "up and down with no header": ("1,x,y,up\n7,x,y,down", [("x", "y", 1, 7)]),
    "ones and zeros": ("time,a,b,linked\n1,x,y,1\n7,x,y,0", [("x", "y", 1, 7)]),
    "ticks under a header": (
        ",contact_time,day,id1,id2\n0,60,1,3,4\n1,80,1,3,4",
        [("3", "4", 40, 60), ("3", "4", 60, 80)],
    ),
    "scans, some of which saw nobody": (
        "# timestamp,user_a,user_b,rssi\n300,2,-1,0\n"
        + "".join(f"{t},1,2,-80\n" for t in range(300, 1800, 300)),
        [("1", "2", t - 300, t) for t in range(300, 1800, 300)],
    ),
    "Haggle under a header": (
        "me\tyou\tt1\tt2\tn\tgap\n3\t4\t5\t9\t1\t0\n4\t3\t20\t22\t1\t0\n4\t8\t1\t2\t1\t0",
        [("3", "4", 5, 9), ("4", "3", 20, 22)],
    ),
    "six numbers that are not Haggle's": (
        f"3 4 {T} {T + 5} 17 23\n4 8 {T + 9} {T + 12} 40 2",
        [("3", "4", T, T + 5), ("4", "8", T + 9, T + 12)],
    ),
    "typed": (
        "Person A,Person B,Start,Duration in hours\n"
        "x,y,2 pm,1.5\nx,y,9.30am,5m\nx,y,1am,1 h 30 min",
        [("x", "y", 14 * HOUR, 15.5 * HOUR), ("x", "y", 34200, 34500), ("x", "y", HOUR, 9000)],
    ),
    "numbered days": (
        "Day,a,b,start\n1,x,y,1:00\n3,x,y,1:00",
        [("x", "y", HOUR, HOUR), ("x", "y", 2 * DAY + HOUR, 2 * DAY + HOUR)],
    ),
    "Markdown": ("Plan\n\n| a | b | start |\n|:--|---|--:|\n| x | y | 4 |", [("x", "y", 4, 4)]),
}
AS_WRITTEN = {
    "links up from the start": "1,2,0,5000\n2,3,0,6000\n1,3,0,7000",
    "early starts": "x,y,1,5000\ny,z,1,6000\nx,z,1,7000",
    "a very late end for never": "1,2,0,1000000000\n2,3,5,999999999",
    "a steady beat": "a,b,start\n" + "\n".join(f"x,y,{t}" for t in range(0, 400, 20)),
    "a state of another kind": "a,b,start,state\nx,y,1,Ohio\ny,z,2,Iowa",
    "a packet's length": "a,b,start,packet length\nx,y,1,60\ny,z,2,60",
    "stops on a route": "a,b,start,place\nx,y,1,stop\ny,z,2,depot",
    "negative ids": "a,b,start\n-1,2,0\n2,-1,5\n2,3,6",
    "ids like telephone numbers": "a,b,start\n1555012345,1555054321,7",
    "seconds that say so": f"a,b,start (s)\nx,y,{T}000",
}


def doubts(schedule):
    return [notice for notice in schedule.notices if isinstance(notice, InputWarning)]


@pytest.mark.parametrize(("text", "expected"), RIGHT.values(), ids=RIGHT)
def test_right_value_from_a_file_and_through_inject(parse, text, expected):
    schedule = parse(text)
    assert [(c.a, c.b, c.start, c.end) for c in schedule.contacts] == expected
    # A run's folder names the format unless it was guessed at, and must repeat.
    assert schedule.is_guessed or parse(text, schedule.format).contacts == schedule.contacts
    fleet = Fleet(setup_of(contacts=[("p", "q", 0, 0)], messages=[]), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    assert fleet.ask("inject", text=text, join=True)["doubts"] == doubts(schedule)
    injected = fleet.recorder.setup.injections[0].contacts
    assert {(c.start, frozenset(c[2:4])) for c in injected} <= {
        (start, frozenset(pair)) for *pair, start, _ in expected
    }
    assert sum(c.end - c.start for c in injected) == sum(end - start for *_, start, end in expected)


@pytest.mark.parametrize(
    "text",
    [
        "a,b,start,state\nx,y,3,down",
        "a,b,time,Event\nx,y,3,lost\ny,z,4,LOST",
        "a,b,start,link\nx,y,3,down",
        "x,y,30,off\ny,z,40,off",
    ],
)
def test_rows_that_only_say_down_bring_no_link_up(parse, text):
    assert parse(text).contacts == []
    fleet = Fleet(setup_of(contacts=[("p", "q", 0, 0)], messages=[]), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    assert "the fleet has no node 'x'" in fleet.ask("inject", text=text)["error"]
    fleet.ask("inject", nodes=["x", "y", "z"])
    fleet.agents += [fleet.new_agent() for _ in range(3)]
    fleet.run(until=lambda: fleet.broker.state == "idle")
    reply = fleet.ask("inject", text=text)
    assert (reply["contacts"], reply["downs"]) == (0, text.count("y,"))


def test_column_of_states_may_start_with_many_downs(contacts):
    downs = "".join(f"x,y,{time},down\n" for time in range(1500))
    text = f"a,b,start,state\n{downs}x,y,2000,up\nx,y,2007,down"
    assert contacts(text) == [("x", "y", 2000, 2007)]


@pytest.mark.parametrize("text", AS_WRITTEN.values(), ids=AS_WRITTEN)
def test_odd_but_honest_file_is_left_alone(parse, text):
    schedule = parse(text)
    rows = [line.split(",") for line in text.splitlines() if not line.startswith("a,")]
    assert [(c.a, c.b, c.start) for c in schedule.contacts] == [(*r[:2], float(r[2])) for r in rows]
    assert doubts(schedule) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            RIGHT["weight before time"][0],
            "read as with --columns a,b,-,start: '7' meets '8' at 300 s",
        ),
        (RIGHT["milliseconds"][0], "--time-unit ms: '4' meets '5' at 2020-09-13 12:26:40.500"),
        ("a,b,start\nAl,x,1\nal,x,2", "look alike are two nodes: 'Al' and 'al'"),
        ("a,b,start\n7,8,1\n8,7.0,2", "look alike are two nodes: '7' and '7.0'"),
        ("t,a,b,state\n1,x,y,up\n2,x,z,down", "many 'down' lines match no 'up'"),
        ("a,b,start,state\nx,y,1,0", "up or down, .* --columns a,b,start,state .no link comes up"),
        ("a,b,start,end,state\nx,y,1,5,down", "'state' says that links are down, but is ignored"),
        ("a,b,start,wifi\nx,y,1,on", "'wifi' may say that links go up, .* a,b,start,state"),
        ("a,b,start,duration\nx,y,0,2h\nx,y,9000,20", "'20' has no unit, .* another is '2h'"),
        ("a,b,start,duration\nx,y,9:00,20", "title the column 'duration .min.'"),
        ("a,b,start,end\nx,y,0830,0900", "give --columns a,b,start_hhmm,end_hhmm"),
        ("a,b,start,went\nx,y,1,5", "may hold the ends, .* give --columns a,b,start,end"),
        ("time,a,b\n" + "".join(f"{t},x,y\n" for t in range(0, 300, 60)), "give --tick 60"),
        ("a,b,start\nx,y,1\nx,nobody,2", "give --without-nodes nobody"),
        ("time,source,destination,size\n1,x,y,0", "messages need a column 'id'"),
    ],
)
def test_doubt_is_told(parse, text, words):
    (doubt,) = doubts(parse(text))
    assert re.search(words, doubt)


@pytest.mark.parametrize(
    ("text", "cause", "advice"),
    [
        ("a,b,start,edn\nx,y,1,2", "did you mean 'end'", ["--columns a,b,start,end"]),
        (
            f"me,other,raw_start,raw_end,rssi\n1,2,{T},{T + 9},200",
            "'me', 'other', 'raw_start', 'raw_end' and 'rssi' are unknown",
            ["--columns a,b,start,end,-"],
        ),
        (f"1 2 {T} {T + 9}\n1 3 {T + 50} {T + 40}", "line 2: end", ["--skip-bad-rows"]),
        (
            "x,y,0,10\ny,z,20,30\nx,z,50,45",
            "line 3: end '45' is before",
            ["--skip-bad-rows", "--columns a,b,start,duration"],
        ),
        (
            "x,y,50,1\ny,z,70,1",
            "line 1: end",
            ["--columns a,b,start,duration", "--columns a,b,start,-"],
        ),
        (
            f"1,2,{T}000,30\n1,3,{T + 600}000,90",
            "line 1: end",
            [f"--columns a,b,start,{last} --time-unit ms" for last in ("duration", "duration_s")],
        ),
        (
            '{"contacts": [{"source": 1, "dest": 2, "startTime": 0, "endTime": 5},\n'
            '{"source": 1, "dest": 2, "startTime": 9, "endTime": 0}]}',
            "line 2: endTime",
            ["--skip-bad-rows"],
        ),
        ("a,b,start,end\nx,y,01/02/2024,02/01/2024", "month first", ["--date-order mdy"]),
        (
            "a,b,start\nx,y,01/02/2024\nx,y,02/02/2024\nx,y,soon",
            "month first",
            [f"--date-order {order} --skip-bad-rows" for order in ("dmy", "mdy")],
        ),
        (
            "10,20,x,y\n15,60,y,z\n70,75,x,z",
            "message ids such as '10' look like times",
            ["--columns id,time,source,destination", "--columns start,end,a,b"],
        ),
        ("a,b,start,end\nx,y,5,4\nx,y,9,8", "line 2: end", []),
        ("a contact +1 +5 x y 100", "not a number", ["--format ccm"]),
        ("a contact +1 +5 x y fast", "not a number", []),
        (f"{T}.5,x,-50\n{T}.7,y,-51", "look like times", []),
        (f"3 {T} {T + 20}\n9 {T + 5} {T + 5}", "one device's own log of 'peer start end'", []),
        (f"bo,{T}000,{T + 20}000", "one device's own log", []),
        ("a,b,when,start\nx,y,Mon,9:00\nx,y,Tue,9:00", "holds the days", []),
    ],
)
def test_refusal_offers_just_the_flags_that_work(cli, text, cause, advice):
    Path("in").write_text(text)
    error = cli("trace", "info", "in", status=2).err
    assert cause in error
    assert re.findall(r"(?:give|or) (--.*?) \(", error) == advice
    for flags in advice:
        done = cli("trace", "info", "in", "--json", *shlex.split(flags))
        assert json.loads(done.out)["nodes"] > 1
        assert "was not used" not in done.err


@pytest.mark.parametrize(
    "text",
    [
        "a,b,start,end\n1,2,0,5\n1,2,9,8\n1,2,3,4,5,6",
        "1 2 0 5 1 0\n2 1 9 8 1 0\n2 1 x 9 2 0\n2 2 1 1 1 0",
        "0 CONN 1 2 up\n1 CONN 1 2 sideways\n2 JUMP 1 2\n5 CONN 1 2 down",
        "a contact +0 +5 1 2 9\na contact +9 +8 1 2 9\na contact +9 +10 1 2 -1",
    ],
)
def test_skipped_rows_are_counted(parse, text):
    schedule = parse(text, skip_bad_rows=True)
    assert [contact[:4] for contact in schedule.contacts] == [(0, 5, "1", "2")]
    assert re.search(r"skipped 2 bad rows \(the first is line [23]: ", "; ".join(schedule.notices))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a,b,start\nx,y,1\nx,y,01/02/2024", "month first"), ("a,b,start\nx,y,{}", "no row can be")],
)
def test_skipping_hides_neither_an_ambiguity_nor_a_whole_file(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, skip_bad_rows=True)


def test_columns_outrank_a_header_and_our_guesses(contacts):
    dated = RIGHT["start and end dates"][0]
    assert contacts(dated, columns="a,b,-,end,-,start") == [("x", "y", HOUR, 23 * HOUR)]
    assert contacts("7 8 1 300\n7 8 1 900", columns="a,b,start,end")[0] == ("7", "8", 1, 300)
    assert contacts("a,b,start\nx,y,2", columns="a,b,start_min") == [("x", "y", 120, 120)]
    assert contacts(f"x,y,{T}000", time_unit="s")[0][2] == T * 1000
    assert contacts("a,b,start\n1,2,0\n1,-1,5", passers_by=True)[0][1] == "-1"
    ticks = RIGHT["ticks under a header"]
    assert contacts(ticks[0], "sociopatterns") == ticks[1]
    assert contacts(ticks[0], tick=0.0) == [("3", "4", 60, 60), ("3", "4", 80, 80)]


@pytest.mark.parametrize(
    "flags",
    [
        "--columns b,a,start,duration",
        "--columns a,b,start",
        "--mutual",
        "--passers-by",
        "--date-order dmy",
        "--sheet plan",
        "--tick 5",
        "--time-unit ms",
        "--encoding cp1251",
    ],
)
def test_flag_with_no_effect_is_said_to_be_unused(cli, flags):
    header = "a,b,start (s),end (s)" if "unit" in flags else "a,b,start,end"
    Path("in").write_text(f"{header}\nZoë,y,1,2\n", "utf-8")
    for command in (("trace", "info", "in"), ("simulate", "--contacts", "in")):
        assert f"warning: {flags.split()[0]} was not used" in cli(*command, *flags.split()).err


def test_flag_that_one_file_of_a_run_uses_is_not_unused(cli):
    Path("c").write_text("1,x,y\n")
    Path("m").write_text("time,from,to\n0,x,y\n")
    done = cli("simulate", "--contacts", "c", "--messages", "m", "--columns", "start,a,b", "--json")
    assert (json.loads(done.out)["delivered"], "warning" in done.err) == (1, False)
    assert "--mutual was not used" in cli("simulate", "--mutual", "--router", "direct").err


def test_doubts_and_information_have_lines_of_their_own(cli, caplog):
    Path("in").write_text("a,b,start,end\nAl,x,0,5\nAl,x,3,9\nal,al,1,2\nal,x,1,2\n")
    assert cli("trace", "info", "in").err.splitlines() == [
        "note: in: skipped 1 contact of a node with itself; merged 3 contacts into 2 meetings",
        "warning: in: names that look alike are two nodes: 'Al' and 'al'",
    ]
    dtnfleet.simulate(dtnfleet.load_scenario(contacts=[("x", "y", T * 1000)], messages=[]))
    (warning,) = caplog.messages
    assert re.match(r'contacts: times .* as with `reading=\{"time_unit": "ms"\}`: ', warning)


def test_plan_of_loopbacks_says_so(cli):
    Path("in").write_text("a contact +0 +9 4 4 100\n")
    error = cli("simulate", "--contacts", "in", status=2).err
    assert "all its contacts are of a node with itself" in error


def test_info_shows_the_first_contacts_with_their_dates(cli):
    Path("in").write_text(RIGHT["from and to as times"][0])
    shown = " ".join(cli("trace", "info", "in").out.split())
    assert "x and y 2024-05-20 07:00:00 UTC 2024-05-20 08:00:00 UTC 3,600 s" in shown
    Path("in").write_text("a,b,start,end\n" + "x,y,1,inf\n" * 9)
    first = json.loads(cli("trace", "info", "in", "--json").out)["first_contacts"]
    assert [(c["start"], c["end"], c["start_date"]) for c in first] == [(1, None, None)] * 5


def test_run_on_a_guessed_reading_repeats_from_its_folder(cli):
    Path("in").write_text("60 3 5\n180 5 4\n480 3 4\n540 5 4\n")
    assert (
        "read as with --columns start,a,b"
        in cli("simulate", "--contacts", "in", "--out", "out").err
    )
    stored = dtnfleet.read_results("out")
    assert (stored.summary["nodes"], stored.summary["start"]) == (3, 60)
    assert dtnfleet.simulate(stored.scenario).messages == stored.messages


def test_messages_with_no_header_may_have_gaps_in_their_ids(parse):
    assert [message.id for message in parse("1,50,x,y\n2,60,y,x\n5,70,x,y").messages] == [*"125"]


def test_large_file_is_judged_whole(parse):
    rows = [f"{n % 50} {50 + n % 7} 1 {T + 3 * n}" for n in range(12_000)]
    assert parse("\n".join(rows)).contacts[-1].start == T + 35_997
    with pytest.raises(InputError, match=r"line 12001: .*give .*--skip-bad-rows"):
        parse("\n".join([*rows, "1 2 1 soon"]))
