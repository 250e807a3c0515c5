"""The keys of timed links, groups and flows."""

import csv
import json
from itertools import pairwise
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.scenario.units import bytes_per_second
from support.scenarios import fates, setup_of, simulate
from support.timed import link, note

CONTACTS = "a,b,start,end\nx,y,0,100\ny,z,0,100\n"
NODES = [{"node_label": name, "node_id": f"ipn:{n}.0"} for n, name in enumerate("xyz", 1)]
FLOW = {"src": "ipn:1.5", "dst": "ipn:3.1", "start_time": 10, "end_time": -1}
FLOW |= {"adu_size": 500, "interval": 30, "ttl": 99}


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("250kB/s", 250e3),
        ("500 B/s", 500),
        ("2mbit", 250e3),
        ("8Mb/s", 1e6),
        ("1.5KiB/s", 1536),
        ("9.6kbps", 1200),
        ("1MBps", 1e6),
    ],
)
def test_rates_in_bits_and_bytes(text, rate):
    assert bytes_per_second(text) == rate


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        *(("bandwidth", v) for v in ("-5kB/s", "0B/s", "1000", "250kB", "3 furlongs", "nan")),
        *(("delay", v) for v in ("-1", "inf", "nan", "4 parsecs")),
        *(("loss", v) for v in ("-0.1", "1.5", "101%", "nan")),
    ],
)
def test_bad_figure_is_refused_before_anything_starts(cli, flag, value):
    error = cli("simulate", f"--{flag}={value}", "--out", "run", status=2).err
    assert error.startswith(f"error: {flag} should be")
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (
            '[[groups]]\nnodes = ["x"]\n[[groups]]\nnodes = ["y"]\nloss = 2',
            "line 6: groups.loss should",
        ),
        (
            '[[groups]]\nnodes = ["x"]\nbufer = 2',
            "line 4: unknown key 'groups.bufer'; did you mean",
        ),
        ("[[groups]]\nbuffer = 2", "line 2: groups needs either nodes"),
        ('[[groups]]\nnodes = ["xx"]', "group 1 names node 'xx', which the run does not have"),
        (
            '[[groups]]\nnodes = ["x"]\nbuffer = 1\n[[groups]]\nnodes = ["x"]\nbuffer = 2',
            "group 2 and an earlier one give node 'x' another buffer",
        ),
        (
            '[[groups]]\nnodes = ["x"]\nrouter_options = {copies = 2}',
            "line 4: router minlat-e has no",
        ),
        (
            "[[traffic.flows]]\ninterval = 1\n[[traffic.flows]]\ninterval = 0",
            "line 5: traffic.flows.interval",
        ),
        (
            "[[traffic.flows]]\ninterval = [9, 1]",
            "line 3: traffic.flows.interval should have its lower",
        ),
        (
            "[[traffic.flows]]\ninterval = 1\nsise = 4",
            "line 4: unknown key 'traffic.flows.sise'; did",
        ),
        (
            "[[traffic.flows]]\ninterval = 1e-9",
            "flow 1 brings the flows to 100,000,000,000 messages",
        ),
        ('[[traffic.flows]]\ninterval = 1\nsources = ["w"]', "flow 1 names node 'w'"),
    ],
)
def test_bad_group_or_flow_names_its_place(cli, text, error):
    Path("c.csv").write_text(CONTACTS)
    Path("s.toml").write_text(f'contacts = "c.csv"\n{text}\n')
    assert error in cli("simulate", "s.toml", status=2).err


def test_run_that_could_never_end_is_refused():
    with pytest.raises(dtnfleet.InputError, match="never closes and loses every transfer"):
        setup_of(contacts=[link("a", "b", 0, "inf")], loss=1, delay=1)


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({"links": "instant", "delay": 0}, "--delay was not used, since links are instant"),
        ({"plan": [link("a", "b", 0, 9)]}, "--plan was not used, since minlat-e has no"),
        ({"links": "timed"}, "no contact has a rate, a delay or a loss"),
        ({"plan": [link("a", "b", 50, 60)]}, "no contact happens in its times, from 50 to 60 s"),
        ({"meetings": "instant", "bandwidth": "1B/s"}, "the contacts last no time"),
    ],
)
def test_key_with_no_effect_is_told(keys, doubt):
    assert doubt in "; ".join(setup_of(contacts=[link("a", "b", 0, 9)], **keys).notices)


@pytest.mark.parametrize("links", ["instant", "timed"])
def test_group_has_its_own_buffer(links):
    contacts = [
        ("s", "small", 0, 5),
        ("s", "large", 0, 5),
        ("small", "d", 10, 15),
        ("large", "d", 20, 25),
    ]
    messages = [note(f"m{n}", 0, "s", "d", 1) for n in range(3)]
    case = {"contacts": contacts, "messages": messages, "router": "epidemic", "links": links}
    assert list(fates(**case, groups=[{"nodes": ["small"], "buffer": 1}]).values()) == [10, 20, 20]
    roomy = [{"nodes": ["s", "large"], "buffer": 9}]
    assert list(fates(**case, buffer=2, groups=roomy).values()) == [10, 10, 20]


def test_group_has_its_own_router_options_and_no_node_takes_a_copy_twice():
    clique = [(a, b, 0, 9) for a in "uvwxy" for b in "uvwxy" if a < b]
    messages = [note("many", 0, "u", "d", 1), note("one", 0, "v", "d", 1)]
    groups = [{"nodes": ["u"], "router_options": {"copies": 16}}]
    case = {"contacts": clique, "messages": messages, "nodes": ["d"], "router": "spray-and-wait"}
    result = simulate(**case, router_options={"copies": 1}, groups=groups)
    assert result._buffering.holders == {"many": [*"uvwxy"], "one": ["v"]}


def test_flows_have_their_own_times_sizes_and_streams():
    steady = {"sources": ["a"], "destinations": ["b"], "interval": 0.1, "start": 10, "end": 20}
    random = {"interval": [2, 4], "size": ["1kB", 1003], "ttl": 5, "priority": 2}

    def messages(flows, **keys):
        setup = setup_of(
            contacts=[("a", "b", 0, 900), ("b", "c", 0, 9)], traffic={"flows": flows}, **keys
        )
        return [[m for m in setup.messages if m.id.startswith(name)] for name in ("F1", "F2", "M")]

    first, second, others = messages([steady, random])
    assert [m.time for m in first] == [n / 10 for n in range(100, 200)]
    assert {m[2:6] for m in first} == {("a", "b", 1000, None)}
    gaps = [y.time - x.time for x, y in pairwise(second)]
    assert 2 <= min(gaps) < 2.1 < 3.9 < max(gaps) <= 4
    assert {(m.size, m.ttl, m.priority) for m in second} == {(s, 5, 2) for s in range(1000, 1004)}
    assert (len({m[2:4] for m in second}), others) == (6, [])
    assert messages([random, random], until=300)[1] == [m for m in second if m.time <= 300]


def test_traffic_of_ccsds_becomes_flows_that_the_run_folder_keeps(cli):
    Path("c.csv").write_text(CONTACTS)
    Path("traffic.json").write_text(json.dumps([FLOW], indent=1))
    command = ("simulate", "--contacts", "c.csv", "--messages", "traffic.json", "--router", "cgr")
    assert (
        "traffic.json: names nodes by their ids, and so needs nodes.json"
        in cli(*command, status=2).err
    )
    assert "is CCSDS's traffic" in cli("trace", "info", "traffic.json", status=2).err
    Path("nodes.json").write_text(json.dumps(NODES))
    cli(*command, "--bandwidth", "100B/s", "--out", "run")
    Path("traffic.json").write_text(json.dumps([FLOW, FLOW | {"dst": "ipn:4.1"}], indent=1))
    assert (
        "traffic.json, line 11: dst is 'ipn:4.1', but nodes.json has no"
        in cli(*command, status=2).err
    )
    stored = dtnfleet.read_results("run")
    assert [m[1:6] for m in stored.messages] == [
        ("x", "z", t, "delivered", t + 10) for t in (10, 40, 70)
    ]
    assert dtnfleet.simulate(stored.scenario).messages == stored.messages


def test_results_tell_of_transfers_and_links(cli):
    Path("c.csv").write_text("a,b,start,end,direction,bandwidth\n=x,y,0,25,one-way,10B/s\n")
    Path("m.csv").write_text(
        "id,time,source,destination,size\n" + "".join(f"m{n},2,=x,y,100\n" for n in range(3))
    )
    options = ("--links", "timed", "--out", "run", "--report", "--log", "transfers")
    log = cli("simulate", "--contacts", "c.csv", "--messages", "m.csv", *options).err
    assert "22.0 s  =x starts to send m2 to y, which takes 10 s" in log
    assert "25.0 s  =x aborted sending m2 to y: the contact ended" in log
    assert Path("run/links.csv").read_text().split()[1] == "'=x,y,25.0,23.0,0.92,2,1,0"
    assert "started: 3\nrelayed: 2\naborted: 1\n" in Path("run/MessageStatsReport.txt").read_text()
    assert "<th>=x</th><td>y</td><td><span>92.0% <meter" in Path("run/report.html").read_text()
    cli("simulate", "--contacts", "c.csv", "--messages", "m.csv", "--out", "run", "--overwrite")
    assert not Path("run/links.csv").exists()


def test_sweep_sets_instant_links_beside_timed_ones(cli):
    Path("c.csv").write_text("a,b,start,end,direction,bandwidth\nx,y,0,25,one-way,1B/s\n")
    cli(
        "sweep",
        "--contacts",
        "c.csv",
        "--vary",
        "links=instant,timed",
        "--out",
        "out",
        "--workers",
        1,
    )
    with Path("out/results.csv").open() as file:
        assert [row["aborted"] for row in csv.DictReader(file)] == ["0", "1"]
