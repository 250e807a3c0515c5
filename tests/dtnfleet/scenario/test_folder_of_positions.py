"""A folder as `positions` works wherever a file does."""

import csv
import io
import os
import shutil
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

import dtnfleet
from dtn_wire.errors import InputError, RunError
from dtnfleet.engines.fleet.resume import note_scenario, setup_to_resume
from dtnfleet.engines.fleet.state_folder import open_event_store
from dtnfleet.experiments.inputs import Inputs
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.run_setup import set_up

FILES = {
    "README": "Two nodes.",
    "post.csv": "t,x,y\n0,50,6\n50,50,6\n",
    "wheels/büs.csv": "t,x,y\n0,0,0\n50,100,0\n",
}
"""The bus is within 10 m of the post from 21 s to 29 s."""
SCENARIO = 'messages = "m.csv"\nrouter = "direct"\n[mobility]\npositions = "nodes.v1"\nrange = 10\n'


@pytest.fixture
def scenario(cli):
    for name, text in FILES.items():
        (path := Path("nodes.v1", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    Path("m.csv").write_text("id,time,source,destination\nm,1,post,büs\n", "utf-8")
    Path("s.toml").write_text(SCENARIO)
    return dtnfleet.load_scenario(Path("s.toml"))


def first_row(path):
    return next(csv.DictReader(io.StringIO(Path(path).read_text("utf-8"))))


def test_run_keeps_the_whole_folder_and_repeats_without_it(cli, scenario):
    cli("simulate", "s.toml", "--out", "first")
    cli("simulate", "s.toml", "--out", "first", "--overwrite")
    with tarfile.open("first/inputs/mobility-1.tar") as copy:
        assert {it.name: copy.extractfile(it).read().decode() for it in copy} == FILES
    shutil.rmtree("nodes.v1")
    cli("simulate", "first/scenario.toml", "--out", "again")
    assert float(first_row("again/messages.csv")["latency"]) == 20
    assert Path("again/messages.csv").read_bytes() == Path("first/messages.csv").read_bytes()


def test_results_never_go_into_the_folder_or_replace_a_file_of_it(cli, scenario):
    for out in ("nodes.v1", "nodes.v1/run"):
        for command in (("simulate",), ("compare", "--routers", "direct"), ("sweep",)):
            refusal = cli(*command, "s.toml", "--out", out, "--overwrite", status=2)
            assert "would be written into this input" in refusal.err
    refusal = cli("trace", "convert", "s.toml", "nodes.v1/post.csv", "--overwrite", status=2)
    assert "is an input of the scenario" in refusal.err
    assert {path.name for path in Path("nodes.v1").iterdir()} == {"README", "post.csv", "wheels"}

    cli("simulate", "s.toml", "--out", "run")
    Path("inner.toml").write_text('[mobility]\npositions = "run/inputs"\nrange = 10\n')
    with RunFolder(Path("run")) as folder, pytest.raises(InputError, match="would replace this"):
        folder.check(dtnfleet.load_scenario(Path("inner.toml")), overwrite=True)


def test_sweep_knows_a_folder_by_its_names_and_contents(scenario):
    def fingerprint():
        return Inputs.read([scenario], carry=False).fingerprint(scenario)

    in_place, carried = (Inputs.read([scenario], carry=carry) for carry in (False, True))
    first = fingerprint()
    os.utime("nodes.v1/post.csv", (0, 0))
    Path("nodes.v1/.DS_Store").write_text("hidden")
    assert first == fingerprint() == carried.fingerprint(scenario)
    Path("nodes.v1/post.csv").rename("nodes.v1/mast.csv")
    assert fingerprint() != first
    with pytest.raises(RunError, match="changed while the sweep ran"), in_place.at_hand(scenario):
        pass
    with carried.at_hand(scenario) as copy:
        assert [contact[:2] for contact in set_up(copy).network.listed] == [(21, 29)]


def test_resume_takes_the_same_folder_and_no_other(scenario):
    resolved = set_up(scenario).scenario
    with RunFolder(Path("run")) as folder:
        folder.check(resolved, overwrite=False)
        folder.begin(resolved)
        with closing(open_event_store(folder)) as store:
            note_scenario(folder.path, store, resolved)
            setup = setup_to_resume(folder, store, scenario)
            assert [contact[:2] for contact in setup.network.listed] == [(21, 29)]
            Path("nodes.v1/post.csv").write_text("t,x,y\n0,50,7\n50,50,7\n")
            with pytest.raises(InputError, match="holds a run of another scenario"):
                setup_to_resume(folder, store, scenario)
            with Path("run/inputs/mobility-1.tar").open("ab") as copy:
                copy.write(b"\0")
            with pytest.raises(InputError, match=r"mobility-1\.tar: has changed since the run"):
                setup_to_resume(folder, store, None)
