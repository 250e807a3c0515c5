"""Real processes, killed, frozen and resumed."""

import json
import random
import re
import resource
import signal
from contextlib import ExitStack, suppress

import psutil
import pytest

from support.processes import (
    Background,
    all_gone,
    assert_same_results,
    dtnfleet,
    eventually,
    flags,
    mosquitto,
)
from support.scenarios import tangle


@pytest.fixture(params=["direct", "mqtt"])
def schedule(tmp_path, request):
    """Flags for a run of four nodes that would take minutes; the tests speed it up to end it."""
    tables = flags(tmp_path, **tangle(1, nodes=4, contacts=400, messages=600, span=800))
    dtnfleet("simulate", *tables, "--out", tmp_path / "calm")
    fleet = ("--frames", request.param, "--speed", 5)
    return [*tables, *fleet, "--log", "outcomes", "--out", tmp_path / "run"]


def assert_undisturbed(tmp_path):
    assert_same_results(tmp_path / "run", tmp_path / "calm")
    assert not (tmp_path / "run/state").exists()


def after_progress(run):
    seen = run.log.count("created")
    eventually(lambda: run.log.count("created") > seen)


@pytest.mark.slow
def test_run_outlives_its_agents_and_its_server(tmp_path, schedule):
    with Background(tmp_path / "log", "run", *schedule, "--patience", 12) as run:
        after_progress(run)
        run.agents()[1].kill()
        run.wait_for("was restarted; the nodes catch up from the checkpoint")
        after_progress(run)
        (server,) = (c for c in run.process.children() if "local_server" in " ".join(c.cmdline()))
        [*server.children(), server][0].kill()
        run.wait_for("lost the MQTT server")
        after_progress(run)
        (frozen := run.agents()[0]).suspend()
        dtnfleet("speed", "max", "--mqtt", re.search(r"mqtt://\S+", run.log)[0])
        run.finish()
    assert all_gone([frozen])
    assert_undisturbed(tmp_path)


@pytest.mark.slow
def test_killed_and_then_interrupted_run_resumes(tmp_path, schedule):
    with Background(tmp_path / "log", "run", *schedule) as run:
        after_progress(run)
        assert "another process" in dtnfleet("run", "--resume", tmp_path / "run", status=2).stderr
    assert "add --overwrite or --resume" in dtnfleet("run", *schedule, status=2).stderr
    assert (
        "another scenario" in dtnfleet("run", *schedule, "--resume", "--seed", 9, status=2).stderr
    )
    with Background(tmp_path / "log", "run", *schedule, "--resume") as run:
        after_progress(run)
        run.process.send_signal(signal.SIGINT)
        run.finish(status=1)
    assert "from the start" not in dtnfleet("run", "--resume", "--out", tmp_path / "run").stderr
    assert_undisturbed(tmp_path)
    assert "finished run" in dtnfleet("run", "--resume", tmp_path / "run", status=2).stderr


@pytest.fixture
def plain_mosquitto(tmp_path):
    with mosquitto(tmp_path) as url:
        yield {"DTNFLEET_MQTT": url}


@pytest.mark.slow
def test_separate_services_outlive_each_other(tmp_path, schedule, plain_mosquitto):
    with ExitStack() as stack:

        def start(name, *arguments):
            return stack.enter_context(Background(tmp_path / name, *arguments, env=plain_mosquitto))

        agents = [start(f"agent{n}", "agent") for n in range(4)]
        broker = start("broker", "broker", *schedule, "--patience", 18)
        after_progress(broker)
        agents[0].process.kill()
        hosting = agents[0].log.splitlines()[0]
        start("restarted", "agent").wait_for(f"{hosting}, recovered from the store")
        after_progress(broker)
        agents[1].process.suspend()
        start("replacement", "agent").wait_for("recovered from the store")
        agents[1].process.resume()
        after_progress(broker)
        broker.process.kill()
        broker.process.wait()
        start("resumed", "broker", *schedule, "--resume", "--speed", "max").finish()
        agents[2].finish()
    assert_undisturbed(tmp_path)


@pytest.mark.slow
def test_agent_that_never_returns_ends_the_run_with_valid_results(tmp_path, schedule, mqtt):
    with ExitStack() as stack:
        place = ("--mqtt", mqtt, "--fleet", "deserted")
        agents = [
            stack.enter_context(Background(tmp_path / f"agent{n}", "agent", *place)) for n in "ab"
        ]
        options = (*schedule, *place, "--patience", 4, "--nodes-per-process", 2)
        broker = stack.enter_context(Background(tmp_path / "log", "broker", *options))
        after_progress(broker)
        agents[0].process.kill()
        broker.finish(status=1)
        agents[1].finish(status=1)
    assert "and 1 more has not answered for 4 s; partial results are in" in broker.log
    assert_valid_partial(tmp_path)


def assert_valid_partial(tmp_path):
    assert json.loads((tmp_path / "run/summary.json").read_text())["partial"]
    dtnfleet("simulate", tmp_path / "run/scenario.toml", "--out", tmp_path / "again")
    assert (tmp_path / "run/messages.csv").read_text() == (
        tmp_path / "again/messages.csv"
    ).read_text()


@pytest.mark.slow
def test_store_that_cannot_grow_ends_the_run_with_valid_results(tmp_path, schedule):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (250_000, 250_000))

    done = dtnfleet("run", *schedule, "--speed", 50, status=1, preexec_fn=limit_files)
    assert "cannot write the store" in done.stderr.splitlines()[-1]
    assert_valid_partial(tmp_path)


@pytest.mark.slow
def test_maxprop_finishes_infocom05_while_an_agent_is_killed_every_three_seconds(tmp_path, data):
    trace = [f"--{kind}={data}/infocom05/{kind}.one.txt" for kind in ("contacts", "messages")]
    scenario, rng = (*trace, "--router", "maxprop"), random.Random(1)
    dtnfleet("simulate", *scenario, "--out", tmp_path / "calm")
    options = ("--log", "none", "--out", tmp_path / "run")
    with Background(tmp_path / "log", "run", *scenario, *options) as run:
        run.wait_for("agents are ready")
        while run.process.poll() is None:
            # The run may end between a look at its agents and the kill.
            with suppress(psutil.Error, ValueError, IndexError):
                rng.choice(run.agents()).kill()
            with suppress(psutil.TimeoutExpired):
                run.process.wait(3)
        run.finish()
    assert "was restarted; the nodes catch up from the checkpoint" in run.log
    assert_undisturbed(tmp_path)
