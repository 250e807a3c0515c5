"""A run that is stopped and resumed has the result of one that was not."""

import pickle
import random
import shutil
import signal
from pathlib import Path

import pytest

from dtnfleet.engines.fleet import serving
from node_agent.process import agent, snapshot
from support.chaos import MortalFleet
from support.processes import Background, assert_same_results, dtnfleet, flags
from support.scenarios import (
    EVERY_ROUTER,
    random_faults,
    random_limits,
    setup_of,
    simulate_setup,
    tangle,
)

USERS_ROUTERS = Path(__file__).parents[2] / "support" / "routers.py"


def stop_and_resume(fleet, at):
    fleet.run(until=lambda: fleet.broker.coordinator and fleet.broker.clock >= at)
    fleet.broker.stop()
    fleet.run()
    fleet.restart_server()
    fleet.kill_broker()
    fleet.start_agents(range(len(fleet.agents)))


@pytest.mark.parametrize("name", [name for name in EVERY_ROUTER if name != "central-e"])
def test_stop_and_resume_at_any_point(tmp_path, name, monkeypatch):
    for seed in range(3):
        rng = random.Random(f"{name} {seed}")
        # Snapshots of all messages then alternate with those of changes.
        monkeypatch.setattr(snapshot, "_SLACK", (0, 10**6)[seed % 2])
        keys = random_limits(rng.random()) | {"faults": random_faults(seed, 4) if seed else []}
        setup = setup_of(**tangle(rng.random(), nodes=4, contacts=50), **keys, **EVERY_ROUTER[name])
        fleet = MortalFleet(setup, tmp_path / str(seed), seed, speed=10.0, nodes_per_agent=2)
        for at in sorted(rng.uniform(1, 27) for _ in range(3)):
            stop_and_resume(fleet, at)
        assert fleet.run() == simulate_setup(setup), seed
        assert any("recovered from the store" in line for line in fleet.said)
        assert not any("from the start" in line for line in fleet.said)


@pytest.mark.parametrize(
    ("router", "why_not"),
    [
        ("Advised", None),
        ("BoundMethod", None),
        ("Slotted", None),
        ("Constants", None),
        ("InOptions", None),
        ("Closure", "it cannot be pickled"),
        ("ArrayView", "it keeps two arrays that share their memory"),
        ("Sentinel", "it keeps a shared object"),
        ("Popping", "it keeps a set"),
        ("OneWay", "cannot restore its router"),
    ],
)
def test_users_router_comes_back_whole_or_starts_again(tmp_path, router, why_not):
    setup = setup_of(**tangle(2, nodes=4, contacts=80), router=f"{USERS_ROUTERS}:{router}")
    fleet = MortalFleet(setup, tmp_path, speed=10.0, nodes_per_agent=2)
    for at in (7, 16):
        stop_and_resume(fleet, at)
    assert fleet.run() == simulate_setup(setup)
    said = "\n".join(fleet.said)
    assert ("from the start" in said) == bool(why_not)
    assert (why_not or "recovered from the store") in said


@pytest.mark.parametrize("changed", ["broker", "agent", "scenario"])
def test_store_with_another_stamp_is_never_unpickled(tmp_path, monkeypatch, changed):
    setup = setup_of(**tangle(1))
    fleet = MortalFleet(setup, tmp_path, speed=10.0)
    stop_and_resume(fleet, 15)
    if changed == "scenario":
        fleet.event_store.note(scenario="another")
    else:
        monkeypatch.setattr(serving if changed == "broker" else agent, "code_stamp", lambda *_: "")
    monkeypatch.setattr(pickle, "loads", lambda _: pytest.fail("a store was unpickled"))
    fleet.kill_broker()
    fleet.start_agents(range(6))
    assert fleet.run() == simulate_setup(setup)


@pytest.fixture(scope="module")
def stopped(tmp_path_factory, mqtt):
    """A run with a user's router and an injection, after SIGTERM."""
    folder = tmp_path_factory.mktemp("stopped")
    tables = flags(folder, **tangle(1, nodes=3, contacts=400, messages=300, span=800))
    options = ("--router", f"{USERS_ROUTERS}:Advised", "--speed", 10, "--out", folder / "run")
    place = ("--mqtt", mqtt, "--fleet", "stopped")
    with Background(folder / "log", "run", *tables, *options, *place) as run:
        run.wait_for("delivered")
        dtnfleet("send", "n0", "n1", *place)
        run.wait_for("created S1")
        run.process.send_signal(signal.SIGTERM)
        run.finish(status=1)
    return folder / "run"


@pytest.mark.slow
def test_router_with_a_reference_to_itself_resumes_as_a_fleet(tmp_path, stopped, mqtt):
    run = shutil.copytree(stopped, tmp_path / "run")
    (run / "state/survey.sqlite").write_text("mine")
    with (run / "scenario.toml").open("a") as file:
        file.write("# A remark changes nothing.\n")
    assert "from the start" not in dtnfleet("run", "--resume", run, "--mqtt", mqtt).stderr
    as_named = ("--router", f"{USERS_ROUTERS}:Advised")
    dtnfleet("simulate", run / "scenario.toml", *as_named, "--out", tmp_path / "calm")
    assert_same_results(run, tmp_path / "calm")
    assert [path.name for path in (run / "state").iterdir()] == ["survey.sqlite"]


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("scenario.toml", lambda text: f"ttl = 5\n{text}"),
        ("inputs/contacts.csv", lambda text: f"{text}n0,n1,700,701\n"),
        ("inputs/router.py", lambda text: text.replace("% 2", "% 3")),
        ("inputs/injections.jsonl", lambda text: text.replace("n1", "n2")),
        ("inputs/injections.jsonl", lambda text: text + '{"at": 799, "nodes": ["x"]}\n'),
    ],
)
def test_edited_run_is_refused_and_left_as_it_is(tmp_path, stopped, name, edit):
    run = shutil.copytree(stopped, tmp_path / "run")
    (run / name).write_text(edit((run / name).read_text()))
    error = dtnfleet("run", "--resume", run, status=2).stderr
    assert f"{name}: has changed since the run began" in error
    assert_same_results(run, stopped)
