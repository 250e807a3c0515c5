import csv
import json
from pathlib import Path

import pytest
from scipy import stats

from support.processes import flags

QUICK = ("--workers", 1, "--no-charts")
SMALL = ("--until", 6000, "--set", "traffic.end=4000", *QUICK)


@pytest.fixture
def fixed(tmp_path):
    contacts = [("a", "b", 10, 10), ("b", "c", 30, 30), ("c", "d", 100, 100)]
    messages = [("near", 0, "a", "b"), ("far", 5, "a", "c"), ("late", 40, "b", "a")]
    return (*flags(tmp_path, contacts=contacts, messages=messages), *QUICK)


def test_worked_numbers(cli, fixed):
    found = json.loads(cli("compare", *fixed, "--routers", "direct,epidemic", "--json").out)
    means = {name: [m["mean"] for m in own.values()] for name, own in found["routers"].items()}
    assert means["direct"] == pytest.approx([10, 10, 55, 1 / 3, 1, (10 + 95 + 60) / 400, 1 / 3, 0])
    assert means["epidemic"][:5] == pytest.approx([17.5, 10, 95 / 3, 2 / 3, 1.5])
    assert "66.7% (20.8% to 93.9%)" in cli("compare", *fixed, "--router", "epidemic").out


def test_default_routers_include_both_prophets(cli, fixed):
    routers = json.loads(cli("compare", *fixed, "--json").out)["routers"]
    assert {"minlat", "prophet", "prophet-paper"} < routers.keys()


def test_seeds_give_intervals_over_runs_that_simulate_repeats(cli):
    routers = ("--router", "direct", "--router", "epidemic,direct")
    out = cli("compare", *SMALL, *routers, "--seed", 5, "--seeds", 3, "--out", "out", "--json").out
    assert out == Path("out/comparison.json").read_text()
    rows = list(csv.DictReader(Path("out/comparison.csv").read_text().splitlines()))
    assert [(row["router"], row["seed"]) for row in rows] == [
        (router, seed) for seed in "567" for router in ("direct", "epidemic")
    ]
    latencies = [float(row["latency_mean"]) for row in rows[1::2]]
    latency = json.loads(out)["routers"]["epidemic"]["latency"]
    expected = stats.ttest_1samp(latencies, 0).confidence_interval()
    assert (latency["low"], latency["high"]) == pytest.approx(expected)
    assert (latency["n"], latency["over"]) == (3, "seeds")

    cli("simulate", *SMALL[:4], "--router", "epidemic", "--seed", 6, "--out", "alone")
    kept = Path("out/by-router/2-epidemic/seed-6/messages.csv")
    assert kept.read_bytes() == Path("alone/messages.csv").read_bytes()

    page = Path("out/report.html").read_bytes()
    Path("out/report.html").unlink()
    cli("report", "out")
    assert Path("out/report.html").read_bytes() == page


def test_workers_change_nothing(cli):
    command = ("compare", *SMALL, "--routers", "epidemic,direct", "--seeds", 2, "--json")
    assert cli(*command, "--workers", 2).out == cli(*command).out


def test_seeds_that_change_nothing_are_not_repeated(cli, fixed):
    shown = cli("compare", *fixed, "--routers", "direct", "--seeds", 5, "--json")
    assert "changes neither" in shown.err
    assert json.loads(shown.out)["seeds"] == [1]


def test_an_option_goes_to_the_routers_that_have_it(cli, fixed):
    shown = cli("compare", *fixed, "--routers", "direct,spray-and-wait", "--copies", 1, "--json")
    routers = json.loads(shown.out)["routers"]
    assert routers["spray-and-wait"]["latency"] == routers["direct"]["latency"]


def test_users_routers_of_one_name_are_told_apart(cli, fixed):
    for name, base in (("one", "Direct"), ("two", "Epidemic")):
        code = f"from node_agent.routers.{base.lower()} import {base}\nclass Mine({base}): pass\n"
        Path(f"{name}.py").write_text(code)
    cli("compare", *fixed, "--routers", "one.py:Mine,two.py:Mine", "--out", "out")
    routers = json.loads(Path("out/comparison.json").read_text())["routers"]
    assert {name: own["latency"]["n"] for name, own in routers.items()} == {
        "one.py:Mine": 1,
        "two.py:Mine": 2,
    }


def test_results_are_replaced_only_when_asked(cli, fixed):
    cli("compare", *fixed, "--routers", "direct,epidemic", "--out", "out")
    Path("out/notes.txt").touch()
    again = ("compare", *fixed, "--routers", "maxprop", "--out", "out")
    assert "--overwrite" in cli(*again, status=2).err
    own = ("compare", "out/by-router/1-direct/seed-1/scenario.toml", "--out", "out", "--overwrite")
    assert "would replace this input" in cli(*own, status=2).err
    cli(*again, "--overwrite")
    assert [path.name for path in Path("out/by-router").iterdir()] == ["1-maxprop"]
    assert Path("out/notes.txt").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--routers", "direct,epidemik"), "did you mean 'epidemic'"),
        (("--routers", ","), "names no router"),
        (("--routers", "direct", "--copies", 2), "none of the routers has option 'copies'"),
        (("--contacts", "absent.csv"), "absent.csv"),
        (("--seeds", 0), "--seeds"),
    ],
)
def test_bad_input_starts_nothing(cli, arguments, cause):
    assert cause in cli("compare", *arguments, "--out", "out", status=2).err
    assert not Path("out").exists()


def test_seeds_are_all_run_where_a_fault_misses_contacts(cli, fixed):
    fault = '--set=faults=[{kind="miss",share=0.5}]'
    done = cli(
        "compare", *fixed, fault, "--routers", "direct", "--seeds", 10, "--workers", 1, "--json"
    )
    assert json.loads(done.out)["seeds"] == list(range(1, 11))
    assert "the seed changes" not in done.err


def test_seeds_are_all_run_where_transfers_are_lost(cli, fixed):
    options = ("--loss", 0.5, "--plan", fixed[1], "--seeds", 3, "--workers", 1, "--json")
    done = cli("compare", *fixed, "--routers", "direct,cgr", *options)
    assert json.loads(done.out)["seeds"] == [1, 2, 3]
    assert "warning" not in done.err
