"""`dtnfleet run` with real processes and a real MQTT server."""

import json
import signal
from pathlib import Path

import pytest

from support.processes import (
    MOSQUITTO,
    Background,
    all_gone,
    dtnfleet,
    eventually,
    flags,
    free_port,
)
from support.scenarios import FLEET_ROUTERS, tangle

SLOW = pytest.mark.slow
FILES = ("messages.csv", "summary.json", "events.jsonl", "scenario.toml")


def contents(folder):
    return {name: (folder / name).read_bytes() for name in FILES}


def assert_same_as_simulate(folder):
    again = folder.with_name(folder.name + "-again")
    replay = (folder / "scenario.toml", "--out", again)
    dtnfleet("simulate", *replay, env={"PYTHONHASHSEED": "1"})
    assert contents(folder) == contents(again)


@pytest.mark.parametrize(
    ("router", "meetings", "limits"),
    [
        *[pytest.param(router, "instant", "", marks=SLOW) for router in FLEET_ROUTERS[:5]],
        *[(router, "interval", "") for router in FLEET_ROUTERS[:5]],
        *[
            pytest.param(router, "interval", "--ttl 20 --buffer 3 --exchange-limit 3", marks=SLOW)
            for router in FLEET_ROUTERS[5:]
        ],
    ],
)
def test_run_equals_simulate(tmp_path, mqtt, router, meetings, limits):
    schedule = flags(tmp_path, **tangle(len(router), contacts=120, span=60)) + limits.split()
    options = ("--router", router, "--meetings", meetings, "--out", tmp_path / "run")
    dtnfleet("run", *schedule, *options, "--mqtt", mqtt, env={"PYTHONHASHSEED": "2"})
    assert_same_as_simulate(tmp_path / "run")


def test_timed_links_give_the_same_bytes_though_an_agent_is_killed(tmp_path, mqtt):
    rover = Path(__file__).parents[3] / "examples" / "rover.toml"
    options = ("--speed", 2500, "--log", "transfers", "--out", tmp_path / "run", "--mqtt", mqtt)
    with Background(tmp_path / "log", "run", rover, *options) as run:
        run.wait_for("orbiter aborted sending")
        run.agents()[2].kill()
        run.finish()
    assert "was restarted" in run.log
    assert_same_as_simulate(tmp_path / "run")
    assert len({(tmp_path / f / "links.csv").read_text() for f in ("run", "run-again")}) == 1


@pytest.mark.parametrize("server", ["Mosquitto", "amqtt"])
@pytest.mark.slow
def test_demo_starts_its_own_server(tmp_path, server):
    if server == "Mosquitto" and not MOSQUITTO:
        pytest.skip("Mosquitto is not installed")
    path = str(Path(MOSQUITTO).parent if server == "Mosquitto" else tmp_path)
    done = dtnfleet("run", "--out", tmp_path / "run", "--log-format", "json", env={"PATH": path})
    log = [json.loads(line) for line in done.stderr.splitlines()]
    assert log[1]["text"].startswith("traffic is generated: 40 messages")
    assert log[2]["text"].startswith(f"started {server} on mqtt://127.0.0.1:")
    assert sum(line["event"] == "created" for line in log) == 40
    assert "optimal expected latency" in done.stdout
    assert (tmp_path / "run/latencies.csv").read_text().count("\n") > 100
    assert_same_as_simulate(tmp_path / "run")


@pytest.mark.slow
def test_two_runs_share_a_server(tmp_path, mqtt):
    def start(seed):
        options = ("--seed", seed, "--speed", 4000, "--mqtt", mqtt, "--out", tmp_path / str(seed))
        return Background(tmp_path / f"{seed}.log", "run", *options)

    with start(1) as first, start(2) as second:
        first.finish()
        second.finish()
    assert_same_as_simulate(tmp_path / "1")
    assert_same_as_simulate(tmp_path / "2")


@pytest.fixture
def slow_run(tmp_path):
    schedule = flags(tmp_path, **tangle(1, span=3000, messages=600))
    options = ("--speed", 20, "--out", tmp_path / "run")
    with Background(tmp_path / "log", "run", *schedule, *options) as run:
        run.wait_for("created m")
        yield run


def test_ctrl_c_leaves_partial_results_and_no_process(tmp_path, slow_run):
    assert len(slow_run.agents()) == 6
    family = slow_run.process.children(recursive=True)
    slow_run.process.send_signal(signal.SIGINT)
    slow_run.finish(status=1)
    assert all_gone(family)
    assert "error: interrupted; partial results are in" in slow_run.log
    assert json.loads((tmp_path / "run/summary.json").read_text())["partial"]
    dtnfleet("simulate", tmp_path / "run/scenario.toml", "--out", tmp_path / "again")
    assert (
        contents(tmp_path / "run")["messages.csv"] == contents(tmp_path / "again")["messages.csv"]
    )


def test_killed_launcher_leaves_no_process(slow_run):
    family = slow_run.process.children(recursive=True)
    slow_run.process.kill()
    assert eventually(lambda: all_gone(family))


def test_unreachable_server_is_one_message_without_the_password():
    port = free_port()
    done = dtnfleet("run", "--mqtt", f"mqtt://ann:hunter2@127.0.0.1:{port}", status=1)
    _introduction, _traffic, line = done.stderr.splitlines()
    assert line.startswith(f"error: cannot reach the MQTT server at mqtt://127.0.0.1:{port}")
    assert "hunter2" not in line
