import csv
import json
import shutil
from pathlib import Path

import pytest

from dtnfleet import load_scenario, simulate
from dtnfleet.engines.simulation import summarise
from dtnfleet.experiments.progress_log import open_progress_log
from dtnfleet.experiments.sweep import runner
from dtnfleet.experiments.sweep.grid import parse_seeds, parse_values

TABLE, EVENT_STORE = Path("out/results.csv"), Path("out/progress.jsonl")


@pytest.fixture
def sweep(cli, trace):
    shutil.copy(trace, "trace.csv")
    common = ["--contacts", "trace.csv", "--set", "traffic.count=10", "--until", 20_000]
    return lambda *more, **how: cli("sweep", *common, "--out", "out", "--workers", 1, *more, **how)


def rows():
    return list(csv.DictReader(TABLE.read_text().splitlines()))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,none", [1, 2.5, None]),
        ("direct,mine.py:Router", ["direct", "mine.py:Router"]),
        ('["a"],["b","c"]', [["a"], ["b", "c"]]),
        ("true,false", [True, False]),
        ("50kB,100", ["50kB", 100]),
    ],
)
def test_values_are_read_as_toml_or_text(text, values):
    assert parse_values("key", text) == values


def test_seeds_are_a_count_or_a_range():
    assert (list(parse_seeds("2")), list(parse_seeds("0..2"))) == ([1, 2], [0, 1, 2])


def test_table_has_each_combination_as_simulate_gives_it(sweep):
    sweep("--vary", "router=direct,epidemic", "--vary", "ttl=900,none", "--seeds", "4..5")
    assert [(row["router"], row["ttl"], row["seed"]) for row in rows()] == [
        (router, ttl, seed)
        for router in ("direct", "epidemic")
        for ttl in ("900", "")
        for seed in "45"
    ]
    for row in rows():
        keys = {"router": row["router"], "seed": int(row["seed"]), "traffic": {"count": 10}}
        ttl = float(row["ttl"]) if row["ttl"] else None
        summary = simulate(
            load_scenario(contacts="trace.csv", until=20_000, ttl=ttl, **keys)
        ).summary
        for key in runner.MEASURES:
            assert row[key] == ("" if summary[key] is None else str(summary[key]))


def test_table_keeps_keys_apart_from_measures_and_text_as_text(sweep):
    Path("=m.csv").write_text("id,time,source,destination\nm,1,a,b\n")
    sweep("--vary", "meetings=instant,interval", "--vary", "messages==m.csv")
    assert [row["scenario.meetings"] for row in rows()] == ["instant", "interval"]
    assert rows()[0]["meetings"].isdecimal()
    assert rows()[0]["messages"] == "'=m.csv"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary router=direct,epidemik", "did you mean 'epidemic'"),
        ("--vary tll=1,2", "did you mean 'ttl'"),
        ("--vary ttl=5,-1", "with ttl=-1"),
        ('--vary traffic.sources=["a"],["nobody"]', "'nobody', which the run does not have"),
        ("--vary messages=absent.csv", "absent.csv: cannot be read"),
        ("--vary ttl=1,1", "given twice"),
        ("--vary until=1,2", "given twice"),
        ("--vary ttl=1,,2", "empty value"),
        ("--vary seed=1,2", "--seeds"),
        ("--seeds 5..4", "a range such as"),
        ("--seeds 2 --seed 1", "not both"),
        ("--seeds 99999999999", "takes up to"),
    ],
)
def test_bad_sweep_starts_nothing(sweep, arguments, message):
    assert message in sweep(*arguments.split(), status=2).err
    assert not Path("out").exists()


def test_resumption_repeats_only_missing_and_torn_runs(sweep, monkeypatch):
    sweep("--seeds", 5)
    whole = TABLE.read_bytes()
    header, first, _, third, fourth, _ = EVENT_STORE.read_bytes().splitlines(keepends=True)
    EVENT_STORE.write_bytes(header + third + first + fourth[:40])
    TABLE.unlink()
    seeds = []
    monkeypatch.setattr(runner, "summarise", lambda s, _: seeds.append(s.seed) or summarise(s))
    assert "2 of 5 are done" in sweep("--seeds", 5).err
    assert "5 of 5 are done" in sweep("--seeds", 5).err
    assert seeds == [2, 4, 5]
    assert TABLE.read_bytes() == whole


def test_folder_of_another_sweep_is_refused_unless_overwritten(sweep):
    sweep("--seeds", 2)
    before = TABLE.read_bytes()
    assert "settings or seeds" in sweep("--seeds", 3, status=2).err
    assert "settings or seeds" in sweep("--seeds", 2, "--ttl", 9, status=2).err
    with Path("trace.csv").open("a") as file:
        file.write("a,b,7,8\n")
    assert "input files" in sweep("--seeds", 2, status=2).err
    assert TABLE.read_bytes() == before
    sweep("--seeds", 3, "--overwrite")
    assert len(rows()) == 3


def test_folder_with_foreign_or_newer_files_is_refused(sweep):
    Path("out").mkdir()
    TABLE.write_text("mine")
    assert "already holds results.csv" in sweep(status=2).err
    EVENT_STORE.write_text(json.dumps({"format_version": 2}) + "\n")
    assert "needs a newer dtnfleet" in sweep(status=2).err
    assert TABLE.read_text() == "mine"


def test_folder_in_use_is_refused(sweep):
    with open_progress_log(Path("out"), {}, [], overwrite=False):
        assert "another dtnfleet is writing" in sweep("--overwrite", status=2).err


def test_input_that_changes_meanwhile_stops_the_sweep(sweep, monkeypatch):
    def simulate_and_edit(scenario, _):
        result = summarise(scenario)
        Path("trace.csv").write_text("a,b,start\na,b,1\n")
        return result

    monkeypatch.setattr(runner, "summarise", simulate_and_edit)
    assert "trace.csv changed while the sweep ran; 1 of 2" in sweep("--seeds", 2, status=1).err
