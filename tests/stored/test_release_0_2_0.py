"""Folders as commit 680f0c7 wrote them, less their pages. Never write these files again.

`test_stopped_runs.py` also reads, repeats and resumes the stopped runs among them.
"""

import csv
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.engines.fleet.resume import setup_to_resume
from dtnfleet.engines.fleet.state_folder import open_event_store
from dtnfleet.experiments.corrections import may_differ
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.run_setup import set_up

SCHEDULE = ("--contacts", "contacts.csv", "--messages", "messages.csv")
TWO_ROUTERS = ("--vary", "router=direct,epidemic", "--workers", 1)


@pytest.fixture(autouse=True)
def _stored_folders(tmp_path, cli):
    shutil.copytree(Path(__file__).parent / "release-0.2.0-680f0c7", tmp_path, dirs_exist_ok=True)


def test_sweep_keeps_its_runs_though_its_routers_have_gained_options(cli):
    varied = ("--vary", "router=cgr,delegation,bubble-rap", "--vary", "ttl=1min,2min")
    sweep = ("sweep", *SCHEDULE, "--bandwidth", "1kB/s", *varied, "--workers", 1, "--out")
    before = Path("sweep/results.csv").read_text()
    assert "6 of 6 are done" in cli(*sweep, "sweep").err
    cli(*sweep, "fresh")
    for folder in ("sweep", "fresh"):
        now = Path(folder, "results.csv").read_text()
        assert now.replace("1min", "60").replace("2min", "120") == before


def test_sweep_over_positions_keeps_its_runs(cli):
    assert (
        "2 of 2 are done" in cli("sweep", "moving.toml", *TWO_ROUTERS, "--out", "moving-sweep").err
    )


def test_sweep_that_read_degrees_as_metres_is_made_again(cli):
    log = cli("sweep", "degrees.toml", *TWO_ROUTERS, "--out", "degrees-sweep").err
    assert "2 could differ" in log
    with Path("degrees-sweep/results.csv").open() as file:
        # The two are in range only from about 107 s, and all messages are older than 100 s.
        assert all(float(row["latency_mean"]) > 7 for row in csv.DictReader(file))


def test_earlier_import_keeps_its_result(cli):
    cli("simulate", "import/scenario.toml", "--out", "again")
    for name in ("messages.csv", "events.jsonl"):
        assert Path("again", name).read_bytes() == Path("imported-run", name).read_bytes()


def test_comparison_is_reported_and_its_runs_repeat(cli):
    cli("report", "comparison")
    assert "delegation" in Path("comparison/report.html").read_text()
    runs = [dtnfleet.read_results(run) for run in Path("comparison/by-router").glob("*/seed-1")]
    assert [dtnfleet.simulate(run.scenario).messages for run in runs] == [r.messages for r in runs]
    assert len(runs) == 2


def test_stopped_run_resumes_when_it_is_given_its_scenario_again():
    with (
        RunFolder(Path("stopped-moving-run")) as folder,
        closing(open_event_store(folder)) as store,
    ):
        setup = setup_to_resume(folder, store, dtnfleet.load_scenario("moving.toml"))
    assert setup.config.router == "bubble-rap"
    assert [message.id for message in setup.injections[0].messages] == ["S1"]


@pytest.mark.parametrize(("file", "differs"), [("contacts.csv", False), ("states.csv", True)])
def test_runs_on_a_table_of_states_are_made_again(file, differs):
    scenario = dtnfleet.load_scenario(contacts=file, nodes=["n0", "n1"])
    assert may_differ("0.2.0", "0.3.0", scenario, lambda: set_up(scenario)) == differs


@pytest.mark.parametrize(("keys", "differs"), [({"links": "timed"}, True), ({"delay": 1}, False)])
def test_timed_runs_with_instant_links_are_made_again(keys, differs):
    scenario = dtnfleet.load_scenario(contacts="contacts.csv", **keys)
    assert may_differ("0.2.0", "0.3.0", scenario, lambda: set_up(scenario)) == differs
