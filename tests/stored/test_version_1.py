"""Folders as releases with format version 1 wrote them. Never write these files again."""

import csv
import shutil
from pathlib import Path

import pytest

import dtnfleet
from dtn_wire.storage.database import lock_database
from dtnfleet.experiments.corrections import may_differ
from dtnfleet.experiments.paper import design, runner
from dtnfleet.scenario.run_setup import set_up
from support import processes
from support.paper import TINY

HERE = Path(__file__).parent
SCHEDULE = ("--contacts", "contacts.csv", "--messages", "messages.csv", "--ttl", 8)
SWEEP = ("--vary", "buffer=none,1000", "--vary", "meetings=interval,instant", "--workers", 1)


@pytest.fixture
def first_release(tmp_path):
    """In its schedule, a buffer of 1,000 made m10 expire, which without it arrived at 18 s."""
    shutil.copytree(HERE / "release-0.1.0", tmp_path, dirs_exist_ok=True)


@pytest.mark.usefixtures("first_release")
def test_run_that_stopped_on_a_wrong_result_resumes_to_the_right_one(tmp_path, cli, mqtt):
    run = tmp_path / "corrected-run"
    assert "m10,n3,n0,13.5,expired" in (run / "messages.csv").read_text()
    log = processes.dtnfleet("run", "--resume", run, "--mqtt", mqtt).stderr
    assert "m10,n3,n0,13.5,delivered,18.0,4.5,2" in (run / "messages.csv").read_text()
    assert " created " in log
    assert "created m10" not in log
    assert not (run / "state").exists()
    cli("simulate", *SCHEDULE, "--buffer", 1000, "--out", "fresh")
    processes.assert_same_results(run, tmp_path / "fresh")


@pytest.mark.usefixtures("first_release")
def test_sweep_is_finished_and_only_its_doubtful_run_is_made_again(cli):
    first = cli("sweep", *SCHEDULE, *SWEEP, "--out", "sweep").err
    assert "warning: dtnfleet 0.1.0 made 4 of these runs; 1 could differ" in first
    assert "3 of 4 are done" in first
    with Path("sweep/results.csv").open() as file:
        assert [row["delivered"] for row in csv.DictReader(file)] == ["8", "6", "8", "6"]
    assert "4 of 4 are done" in cli("sweep", *SCHEDULE, *SWEEP, "--out", "sweep").err


@pytest.mark.usefixtures("first_release")
def test_sweep_with_a_list_of_its_files_keeps_its_runs(cli):
    shutil.copytree(HERE / "release-0.2.0/sweep", "later")
    before = Path("later/results.csv").read_text()
    assert "4 of 4 are done" in cli("sweep", *SCHEDULE, *SWEEP, "--out", "later").err
    assert Path("later/results.csv").read_text() == before


@pytest.mark.usefixtures("first_release")
def test_sweep_of_an_unknown_release_is_made_again_whole(cli):
    event_store = Path("sweep/progress.jsonl")
    event_store.write_text(event_store.read_text().replace("0.1.0", "0.0.7"))
    assert "4 could differ" in cli("sweep", *SCHEDULE, *SWEEP, "--out", "sweep").err


@pytest.mark.usefixtures("first_release")
def test_papers_trials_are_all_kept(cli, monkeypatch):
    monkeypatch.setattr(design, "DEFAULT", TINY)
    monkeypatch.setattr(runner, "make_trial", lambda *_: pytest.fail("a trial was repeated"))
    before = Path("paper/buffer.csv").read_text()
    assert "; 0 could differ" in cli("paper", "--figures", "buffer", "--out", "paper").err
    assert Path("paper/buffer.csv").read_text() == before


@pytest.mark.usefixtures("first_release")
def test_folder_with_no_list_owns_only_what_its_run_wrote(cli):
    Path("corrected-run/charts").mkdir()
    mine = [Path("corrected-run", name) for name in ("charts/latency.png", "report.html")]
    for path in mine:
        path.write_text("mine")
    backup = shutil.copytree("comparison/by-router/1-direct", "comparison/by-router/1-direct-keep")
    assert "did not write" in cli("report", "corrected-run", status=2).err
    cli("simulate", "--out", "corrected-run", "--overwrite")
    again = ("--routers", "direct", "--no-charts", "--out", "comparison", "--overwrite")
    cli("compare", *SCHEDULE, *again)
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert Path(backup, "seed-1/messages.csv").is_file()


@pytest.mark.usefixtures("first_release")
def test_folders_with_no_list_are_reported_and_replaced_but_keep_the_users_files(cli):
    mine = [Path(f"comparison/by-router/1-direct/{name}") for name in ("a.txt", "seed-1/a.txt")]
    mine += [Path("corrected-run/state/survey.sqlite"), Path("corrected-run/inputs/rates.csv")]
    for path in mine:
        path.write_text("mine")
    cli("report", "comparison")
    cli("report", "corrected-run")
    again = ("--routers", "maxprop", "--no-charts", "--out", "comparison", "--overwrite")
    cli("compare", *SCHEDULE, *again)
    cli("simulate", "--out", "corrected-run", "--overwrite")
    folders = ("comparison/by-router/1-direct", "corrected-run/state", "corrected-run/inputs")
    left = {path for folder in folders for path in Path(folder).rglob("*") if path.is_file()}
    assert left == set(mine)
    assert not Path("comparison/by-router/2-epidemic").exists()


@pytest.mark.usefixtures("first_release")
@pytest.mark.parametrize("command", [("simulate", "--overwrite"), ("run", "--resume")])
def test_fleet_of_the_first_release_that_still_runs_keeps_its_folder(cli, command):
    before = Path("corrected-run/messages.csv").read_bytes()
    with lock_database(Path("corrected-run/state/recorder.sqlite")):
        assert "is writing there" in cli(*command, "--out", "corrected-run", status=2).err
    assert Path("corrected-run/messages.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "differs"),
    [
        ("a,b,start,end\nx,y,1,5\nx,y,2,9", False),
        ("a,b,start (min),end (min)\nx,y,1:30,2:00", True),
        ("a contact +0 +9 1 2 5\na contact +0 +9 1 2 5", True),
    ],
)
def test_runs_on_a_file_that_is_now_read_otherwise_are_made_again(tmp_path, text, differs):
    (tmp_path / "in").write_text(text)
    scenario = dtnfleet.load_scenario(contacts=tmp_path / "in")
    assert may_differ("0.1.0", "0.2.0", scenario, lambda: set_up(scenario)) == differs
