"""Machines that differ from ours: few open files, no safe fork, other line ends."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest

from support.processes import assert_same_results, dtnfleet, flags
from support.scenarios import tangle

ROOT = Path(__file__).parents[3]


def limit_open_files(soft, hard):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


@pytest.mark.slow
def test_soft_limit_on_open_files_is_raised_as_far_as_needed(tmp_path):
    tables = flags(tmp_path, **tangle(1, nodes=20))
    dtnfleet("run", *tables, "--patience", 30, preexec_fn=limit_open_files(40, 70))


def test_hard_limit_on_open_files_names_the_way_round_it(tmp_path):
    tables, limit = flags(tmp_path, **tangle(1, nodes=20)), limit_open_files(40, 40)
    error = dtnfleet("run", *tables, "--out", tmp_path / "run", status=2, preexec_fn=limit).stderr
    assert "20 agents need 70 open files" in error
    assert "--nodes-per-process" in error
    assert not (tmp_path / "run").exists()
    dtnfleet("run", *tables, "--nodes-per-process", 4, preexec_fn=limit)


@pytest.mark.slow
def test_agents_can_be_spawned_as_on_macos(tmp_path, mqtt):
    scenario = [*flags(tmp_path, **tangle(1, nodes=2)), "--router", "epidemic"]
    code = (
        "from dtnfleet.engines.fleet import launcher; launcher.START_METHOD = 'spawn';"
        "from dtnfleet.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "run", *scenario, "--mqtt", mqtt]
    subprocess.run([*command, "--out", tmp_path / "run"], check=True, timeout=100)
    dtnfleet("simulate", *scenario, "--out", tmp_path / "calm")
    assert_same_results(tmp_path / "run", tmp_path / "calm")


def test_checkout_with_autocrlf_keeps_its_scripts_executable(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    checkout = ["git", "-c", "core.autocrlf=true", "checkout-index", "--all"]
    subprocess.run([*checkout, f"--prefix={tmp_path}/"], cwd=ROOT, check=True)
    scripts = [*tmp_path.glob("deploy/*/*"), *tmp_path.glob("scripts/*")]
    assert len(scripts) > 10
    assert not [script for script in scripts if b"\r" in script.read_bytes()]
