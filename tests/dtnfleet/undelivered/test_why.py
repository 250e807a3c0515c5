"""`dtnfleet why`, against searches that share no code with it."""

import csv
import json
import random
import shutil
from itertools import combinations
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.recorder import Recorder
from dtnfleet.undelivered.account import Account, finish
from dtnfleet.undelivered.verdicts import judge
from support.network import Fleet
from support.oracles import earliest_arrival, meeting_starts, usable
from support.processes import flags
from support.scenarios import (
    FLEET_ROUTERS,
    random_faults,
    random_limits,
    setup_of,
    simulate,
    tangle,
)

RELAY = {
    "contacts": [("alice", "bob", 0, 10), ("bob", "carol", 20, 30)],
    "messages": [("hello", 0, "alice", "carol"), ("reply", 25, "carol", "alice")],
}


def played(**fields):
    """Return the verdicts by id, and the simulator as the run left it."""
    simulator = Simulator(Recorder(setup_of(**fields)))
    simulator.run()
    verdicts = finish(judge(Account.of(simulator.recorder, None), [], 10_000))
    return {verdict.id: verdict for verdict in verdicts}, simulator


@pytest.mark.parametrize("seed", range(60))
def test_earliest_arrivals_and_holders_match_brute_force(seed):
    schedule, limits = tangle(seed, contacts=8 + seed), random_limits(seed) if seed % 2 else {}
    limits.pop("buffer_bytes", None)
    meetings = "instant" if seed % 5 == 0 else "interval"
    router = FLEET_ROUTERS[seed % len(FLEET_ROUTERS)]
    verdicts, simulator = played(**schedule, **limits, router=router, meetings=meetings)
    contacts = schedule["contacts"]
    contacts = meeting_starts(contacts) if meetings == "instant" else contacts
    rows = simulator.recorder.metrics.messages()
    assert list(verdicts) == [row.id for row in rows if row.outcome != "delivered"]
    for message in schedule["messages"]:
        if verdict := verdicts.get(message[0]):
            earliest = earliest_arrival(contacts, message)
            if earliest is not None and earliest >= message[1] + limits.get("ttl", 1e9):
                earliest = None
            assert verdict.earliest == earliest
            assert verdict.cause == ("unreachable" if earliest is None else "missed")
            assert verdict.holders == [
                name
                for name, node in zip(schedule["nodes"], simulator.nodes, strict=True)
                if any(bundle.id == verdict.id for bundle in node.store.buffer.bundles.values())
            ]


def arrival_over_one_way_links(contacts, message, size):
    _, created, source, destination, _ = message
    arcs = [c[:4] for c in contacts if c[5] >= size]
    arcs += [(c[1], c[0], *c[2:4]) for c in contacts if c[5] >= size and c[4] == "two-way"]
    holders = {source}
    for time in sorted({created} | {arc[2] for arc in arcs if arc[2] > created}):
        for _ in arcs:
            holders |= {arc[1] for arc in arcs if arc[0] in holders and usable(arc, time)}
        if destination in holders:
            return time
    return None


def test_sizes_and_directions_match_brute_force(tmp_path):
    causes = set()
    for seed in range(25):
        rng, names = random.Random(seed), list("abcde")
        contacts = [
            (*rng.sample(pair, 2), start, start + rng.choice((0, 2, 4)), direction, capacity)
            for pair in combinations(names, 2)
            for start in rng.sample(range(0, 30, 5), rng.randrange(3))
            for direction, capacity in [(rng.choice(("one-way", "two-way")), rng.choice((1, 2, 5)))]
        ]
        rows = ["a,b,start,end,direction,capacity", *(",".join(map(str, c)) for c in contacts)]
        (tmp_path / "plan.csv").write_text("\n".join(rows))
        messages = [
            (f"m{n}", rng.randrange(25), *rng.sample(names, 2), rng.choice((1, 2, 3, 6)))
            for n in range(20)
        ]
        schedule = {"contacts": tmp_path / "plan.csv", "messages": messages, "nodes": names}
        verdicts, _ = played(**schedule, router="direct")
        for message in messages:
            if verdict := verdicts.get(message[0]):
                earliest = arrival_over_one_way_links(contacts, message, message[4])
                has_path = arrival_over_one_way_links(contacts, message, 0) is not None
                cause = "too-large" if has_path else "unreachable"
                assert verdict[3:5] == (cause if earliest is None else "missed", earliest)
                causes.add(verdict.cause)
    assert causes == {"missed", "too-large", "unreachable"}


@pytest.mark.parametrize("seed", range(15))
def test_under_faults_a_path_is_what_epidemic_finds(seed):
    schedule = tangle(seed) | {"faults": random_faults(seed), "refresh": (None, 2.0)[seed % 2]}
    verdicts, _ = played(**schedule, router="direct")
    flooded = {row.id: row.delivered for row in simulate(**schedule, router="epidemic").messages}
    assert {name: verdict.earliest for name, verdict in verdicts.items()} == {
        name: flooded[name] for name in verdicts
    }


def test_infocom05(data, cli):
    folder = data / "infocom05"
    files = ("--contacts", folder / "contacts.one.txt", "--messages", folder / "messages.one.txt")
    # With no room, nothing is delivered, so every message is searched for.
    cli("simulate", *files, "--router", "direct", "--buffer", 0, "--out", "out")
    verdicts = json.loads(cli("why", "--results", "out", "--json").out)
    with (folder / "arrivals.csv").open() as file:
        expected = {row["id"]: float(row["epidemic"] or 0) or None for row in csv.DictReader(file)}
    delivered = {m.id: m.delivered for m in dtnfleet.read_results("out").messages if m.delivered}
    assert len(verdicts) > 900
    assert {verdict["id"]: verdict["earliest"] for verdict in verdicts} | delivered == expected


def test_stored_run(cli, tmp_path):
    cli("simulate", *flags(tmp_path, **RELAY), "--out", "out")
    assert json.loads(cli("why", "--results", "out", "--json").out) == [
        {
            "id": "hello",
            "outcome": "buffered",
            "holders": ["alice"],
            "cause": "missed",
            "earliest": 20,
        },
        {
            "id": "reply",
            "outcome": "buffered",
            "holders": ["carol"],
            "cause": "unreachable",
            "earliest": None,
        },
    ]
    (line,) = cli("why", "hello", "--results", "out").out.splitlines()
    assert "is held by alice. It missed a path by way of bob that arrived at 20 s." in line
    assert "At 0 s alice did not hand it to bob: " in line
    assert "did you mean 'hello'" in cli("why", "helo", "--results", "out", status=2).err
    Path("out/inputs/contacts.csv").write_text("a,b,start\nalice,carol,0\nbob,carol,0\na,b,1")
    assert "have changed" in cli("why", "--results", "out", status=2).err


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"router": "epidemic", "buffer_bytes": 10}, "too large: 1,000 bytes, where a buffer"),
        ({"router": "epidemic", "ttl": 15.0}, "and its expiry at 15 s"),
        ({"router": "epidemic", "exchange_limit": 0}, "had reached the exchange limit"),
        ({"router": "direct"}, "only to its destination"),
    ],
)
def test_words(fields, words):
    assert words in played(**RELAY, **fields)[0]["hello"].text


@pytest.mark.parametrize("name", ["1-direct", "2-epidemic"])
def test_folder_of_the_first_release_gets_its_holders_from_a_repeat(cli, name):
    runs = Path(__file__).parents[2] / "stored/release-0.1.0/comparison/by-router"
    shutil.copytree(runs / name / "seed-1", "old")
    cli("simulate", "old/scenario.toml", "--out", "new")
    old, new = (json.loads(cli("why", "--results", run, "--json").out) for run in ("old", "new"))
    assert old == new
    assert any(verdict["holders"] for verdict in old)


def test_live_fleet_counts_what_was_injected():
    fleet = Fleet(setup_of(**RELAY, router="direct"), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    assert [verdict["cause"] for verdict in fleet.ask("why")["messages"]] == [
        "missed",
        "unreachable",
    ]
    contacts = [{"a": "bob", "b": "carol", "start": 1}, {"a": "alice", "b": "bob", "start": 5}]
    fleet.ask("inject", contacts=contacts)
    fleet.wait(2)
    (verdict,) = fleet.ask("why", messages=["reply"])["messages"]
    assert (verdict["cause"], verdict["earliest"], verdict["holders"]) == ("missed", 35, ["carol"])
    assert "no message 'x'" in fleet.ask("why", messages=["x"])["error"]
