"""Run folders and stores as format version 1 wrote them. Never write these files again."""

import shutil
from pathlib import Path

import pytest

import dtnfleet
from dtnfleet.fleet.ledger import Ledger
from dtnfleet.fleet.resume import plan_to_resume
from support.chaos import MortalFleet
from support.scenarios import simulate_plan

STOPPED_RUNS = sorted(Path(__file__).with_name("version-1").iterdir())


@pytest.mark.parametrize("folder", STOPPED_RUNS, ids=lambda folder: folder.name)
def test_stored_run_reads_and_repeats(folder):
    stored = dtnfleet.read_results(folder)
    assert "S1" in [message.id for message in stored.messages]
    assert dtnfleet.simulate(stored.scenario).messages == stored.messages


@pytest.mark.parametrize("folder", STOPPED_RUNS, ids=lambda folder: folder.name)
def test_stored_run_resumes_from_its_stores(tmp_path, folder):
    copy = shutil.copytree(folder, tmp_path / "run")
    ledger = Ledger(copy / "state")
    plan = plan_to_resume(copy, ledger, None)
    ledger.close()
    fleet = MortalFleet(plan, copy / "state", nodes_per_agent=4)
    assert fleet.run()[0] == simulate_plan(plan)[0]
    assert "hosting n0, n1, n2, n3, recovered from the store" in fleet.said
