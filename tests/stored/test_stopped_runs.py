"""Stopped and steered runs, as each release wrote them. Never write these files again."""

import pickle
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.engines.fleet.resume import setup_to_resume
from dtnfleet.engines.fleet.state_folder import open_event_store
from dtnfleet.results.run_folder import RunFolder
from support.chaos import MortalFleet
from support.scenarios import simulate_setup

HERE = Path(__file__).parent
STOPPED_RUNS = sorted([*HERE.glob("version-*/*"), *HERE.glob("release-*/stopped-*run")])


def name_of(folder):
    return str(folder.relative_to(HERE))


@pytest.mark.parametrize("folder", STOPPED_RUNS, ids=name_of)
def test_stored_run_reads_and_repeats(folder):
    stored = dtnfleet.read_results(folder)
    assert "S1" in [message.id for message in stored.messages]
    assert dtnfleet.simulate(stored.scenario).messages == stored.messages


@pytest.mark.parametrize("folder", STOPPED_RUNS, ids=name_of)
def test_stored_run_resumes_without_unpickling_its_stores(tmp_path, folder, monkeypatch):
    monkeypatch.setattr(pickle, "loads", lambda _: pytest.fail("a store was unpickled"))
    with (
        RunFolder(shutil.copytree(folder, tmp_path / "run")) as copy,
        closing(open_event_store(copy)) as event_store,
    ):
        setup = setup_to_resume(copy, event_store, None)
    fleet = MortalFleet(setup, copy.path / "state", nodes_per_agent=4)
    assert fleet.run() == simulate_setup(setup)
    assert "other code began this run, so the nodes catch up from the start" in fleet.said
