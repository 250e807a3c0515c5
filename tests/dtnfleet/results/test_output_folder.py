"""A user's files are safe in any folder that a command writes to."""

import os
import shutil
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.experiments.paper import design
from dtnfleet.results.output_folder import LIST
from dtnfleet.results.run_folder import RunFolder
from support import processes
from support.paper import TINY

SMALL = ("--set", "traffic.count=3", "--set", "graph.nodes=5")
COMMANDS = {
    "simulate": (("simulate", *SMALL, "--report"), "messages.csv"),
    "compare": (
        ("compare", *SMALL, "--routers", "direct", "--no-charts", "--workers", 1),
        "by-router/1-direct/seed-1/messages.csv",
    ),
    "sweep": (("sweep", *SMALL, "--workers", 1), "results.csv"),
    "paper": (("paper", "--figures", "errors", "--workers", 1), "claims.md"),
}
"""Each with one of the files that it writes."""


@pytest.fixture(params=COMMANDS)
def command(request, cli, monkeypatch):
    monkeypatch.setattr(design, "DEFAULT", TINY)
    monkeypatch.setattr("dtnfleet.experiments.paper.runner.draw", lambda *_: None)
    arguments, name = COMMANDS[request.param]

    def call(*more, **how):
        return cli(*arguments, "--out", "out", *more, **how)

    call.result = Path("out", name)
    return call


def tree(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def plant(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("mine")
    return {Path(name): b"mine" for name in names}


def test_only_what_we_wrote_is_deleted(command):
    mine = plant(
        *("out/state/survey.sqlite", "out/state/reserve", "out/state/agent-1-of-2.sqlite"),
        *("out/inputs/contacts.csv", "out/charts/hops.png", "out/summary.json.part"),
        *("out/by-router/notes.txt", "out/by-router/1-direct/seed-1/notes.txt"),
    )
    (empty := Path("out/by-router/1-direct/seed-1/plots")).mkdir()
    command()
    command("--overwrite")
    assert tree().items() >= mine.items()
    assert empty.is_dir()


def test_users_file_under_one_of_our_names_is_never_replaced(command):
    mine = plant(command.result)
    assert "which dtnfleet did not write" in command("--overwrite", status=2).err
    assert tree() == mine


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_no_link_is_written_through(command, link):
    command()
    targets = {}
    for at, path in enumerate(path for path in tree("out") if path.name != LIST):
        targets[target := Path(f"target-{at}").absolute()] = path.read_bytes()
        path.rename(target)
        link(target, path)
        if path.name != "events.jsonl":
            link(target, f"{path}.part")
    command("--overwrite")
    assert {target: target.read_bytes() for target in targets} == targets
    assert not command.result.is_symlink()


def test_backup_made_of_hard_links_stays_as_it_is(cli):
    cli("simulate", *SMALL, "--out", "out")
    before = tree(shutil.copytree("out", "backup", copy_function=os.link))
    cli("simulate", *SMALL, "--router", "direct", "--out", "out", "--overwrite")
    assert tree("backup") == before


def test_folder_in_use_is_refused(command):
    with RunFolder(Path("out")):
        assert "another dtnfleet is writing there" in command("--overwrite", status=2).err
    assert not Path("out").exists()


def test_report_writes_through_no_link_and_over_no_users_file(cli):
    cli("simulate", *SMALL, "--out", "out")
    mine = plant("thesis.html", "figures/hops.png")
    for name in ("report.html", "report.html.part"):
        Path("out", name).symlink_to("../thesis.html")
    cli("report", "out")
    Path("out/charts").symlink_to("../figures")
    assert "out/charts: is a link" in cli("report", "out", "--charts", status=2).err
    Path("out/charts").unlink()
    mine |= plant("out/charts/hops.png")
    assert "did not write" in cli("report", "out", "--charts", status=2).err
    assert tree().items() >= mine.items()
    with RunFolder(Path("out")):
        assert "another dtnfleet" in cli("report", "out", status=2).err


def test_strangers_list_deletes_nothing_outside_our_names(cli):
    cli("simulate", *SMALL, "--out", "out")
    mine = plant("thesis.tex", "out/notes.txt")
    with Path("out", LIST).open("a") as file:
        file.write("../thesis.tex\nnotes.txt\ninputs/contacts./../../../thesis.tex\n")
    cli("simulate", *SMALL, "--out", "out", "--overwrite")
    assert tree().items() >= mine.items()


def test_scenario_file_is_an_input_like_any_other(cli):
    Path("scenario.toml").write_text("until = 9e4  # chosen by hand\n[graph]\nnodes = 5\n")
    before = tree()
    for name in ("simulate", "run"):
        error = cli(name, "scenario.toml", "--out", ".", "--overwrite", status=2).err
        assert "scenario.toml: the results would replace this input" in error
    with pytest.raises(dtnfleet.InputError, match="would replace this input"):
        dtnfleet.simulate(dtnfleet.load_scenario("scenario.toml"), out=".", overwrite=True)
    assert tree() == before


@pytest.mark.parametrize("name", ["simulate", "run", "compare", "sweep"])
def test_router_that_cannot_be_built_leaves_the_old_results(cli, name):
    Path("bad.py").write_text("import dtnfleet\nclass R(dtnfleet.Router):\n  __init__ = None\n")
    cli(*COMMANDS.get(name, COMMANDS["simulate"])[0], "--out", "out")
    before = tree("out")
    error = cli(name, "--router", "bad.py:R", "--out", "out", "--overwrite", status=1).err
    assert error.endswith("R.__init__() raised TypeError: 'NoneType' object is not callable\n")
    assert tree("out") == before


def test_list_in_an_emptied_folder_vouches_for_nothing(cli):
    cli("simulate", *SMALL, "--out", "out", "--report")
    for path in Path("out").glob("[!.]*"):
        path.unlink()
    mine = plant("out/report.html", "out/scenario.toml")
    assert "did not write" in cli("simulate", *SMALL, "--out", "out", "--overwrite", status=2).err
    assert tree().items() >= mine.items()


def test_tree_of_links_to_a_run_can_be_reported(cli):
    cli("simulate", *SMALL, "--out", "out")
    before = tree("out")
    shutil.copytree(Path("out").absolute(), "links", copy_function=os.symlink)
    cli("report", "links")
    assert tree("out") == before


def test_run_that_cannot_start_leaves_the_old_results(cli):
    cli("simulate", *SMALL, "--out", "out")
    before, again = tree("out"), ("--out", "out", "--overwrite")
    read, write = os.pipe()
    os.write(write, b"a,b,start,end\na,b,0,1\n")
    os.close(write)
    error = cli("simulate", "--contacts", f"/dev/fd/{read}", *again, status=2).err
    os.close(read)
    assert "must be an ordinary file" in error
    nowhere = f"127.0.0.1:{processes.free_port()}"
    assert "cannot reach" in cli("run", "--mqtt", nowhere, *again, status=1).err
    assert tree("out") == before


@pytest.mark.slow
def test_live_fleet_holds_its_folder_but_may_be_reported(tmp_path, mqtt):
    out, place = tmp_path / "out", ("--mqtt", mqtt, "--fleet", "holding")
    tables = processes.flags(tmp_path, contacts=[("a", "b", 0, 1)], messages=[("m", 0, "a", "b")])
    options = ("--keep-alive", "--log", "meetings", "--out", out)
    with processes.Background(tmp_path / "log", "run", *tables, *place, *options) as run:
        run.wait_for("stays up for injections")
        error = processes.dtnfleet("simulate", "--out", out, "--overwrite", status=2).stderr
        assert "another dtnfleet is writing there" in error
        processes.dtnfleet("report", out)
        processes.dtnfleet("join", "c", *place)
        processes.dtnfleet("inject", "-", *place, input="b,c,1,2\n")
        run.wait_for("c met b")
        processes.dtnfleet("stop", *place)
        run.finish()
    page = (out / "report.html").read_text()
    assert "cannot be drawn" not in page
    processes.dtnfleet("report", out, "--charts")
    assert (out / "report.html").read_text() == page
    assert (out / "charts/contact_graph.csv").read_text().split()[1:] == ["a,b,1", "b,c,1"]
