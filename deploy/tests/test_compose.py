import csv
import json
import stat
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

from compose_fleet import call, wait_until

SERVICES = ("mqtt", "node", "broker", "dashboard")


def outcomes(folder):
    with (folder / "messages.csv").open(newline="") as file:
        return {row["id"]: row["outcome"] for row in csv.DictReader(file)}


def simulated(scenario, out):
    call(sys.executable, "-m", "dtnfleet", "simulate", scenario, "--out", out)
    return (out / "messages.csv").read_bytes()


def write_islands(folder):
    """Only ann and bob ever meet, so the messages for cy and dee cannot arrive."""
    folder.mkdir()
    (folder / "contacts.csv").write_text("a,b,start,end\nann,bob,10,20\n")
    (folder / "messages.csv").write_text(
        "id,time,source,destination\nfor-bob,0,ann,bob\nfor-cy,1,ann,cy\nfor-dee,2,ann,dee\n"
    )
    scenario = folder / "two islands.toml"
    scenario.write_text(
        'contacts = "contacts.csv"\nmessages = "messages.csv"\nnodes = ["cy", "dee"]\n'
    )
    return scenario


def assert_confined(fleet):
    containers = fleet.containers(*SERVICES)
    for container in containers:
        status = call("docker", "exec", container["Id"], "cat", "/proc/1/status")
        assert "Uid:\t10001\t10001" in status
    published = {
        (binding["HostIp"], int(binding["HostPort"]))
        for container in containers
        for bindings in container["NetworkSettings"]["Ports"].values()
        for binding in bindings or ()
    }
    assert published == {("127.0.0.1", fleet.mqtt_port), ("127.0.0.1", fleet.dashboard_port)}


def assert_anyone_can_read_and_delete(results):
    for path in (results, *results.rglob("*")):
        needed = stat.S_IRWXO if path.is_dir() else stat.S_IROTH
        assert path.stat().st_mode & needed == needed, path


def exit_codes(fleet, *services):
    return [container["State"]["ExitCode"] for container in fleet.containers(*services)]


def test_injected_contacts_deliver_and_simulate_repeats_the_run(fleet, tmp_path):
    scenario = write_islands(tmp_path / "inputs")
    fleet.up(
        *("--scale", "node=4"),
        INPUTS=str(scenario.parent),
        SCENARIO=scenario.name,
        ROUTER="epidemic",
        SPEED="100",
        FLAGS="--seed 7",
    )
    fleet.wait_until_idle()
    wait_until((fleet.latest / "summary.json").exists, "the results so far")
    assert outcomes(fleet.latest) == {
        "for-bob": "delivered",
        "for-cy": "buffered",
        "for-dee": "buffered",
    }

    fleet.dtnfleet("inject", "-", stdin="a,b,start,end\nbob,cy,5,10\n")
    fleet.wait_for_log("for-cy", "deliver")
    command = {"command": "inject", "contacts": [{"a": "bob", "b": "dee", "start": 5}]}
    call(
        *("mosquitto_pub", "-h", "127.0.0.1", "-p", str(fleet.mqtt_port)),
        *("-t", "dtnfleet/main/control", "-m", json.dumps(command)),
    )
    fleet.wait_for_log("for-dee", "deliver")

    fleet.wait_until_healthy(*SERVICES)
    assert_confined(fleet)
    direct = build_opener(ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{fleet.dashboard_port}/", timeout=30) as page:
        assert page.headers.get_content_type() == "text/html"

    fleet.compose("stop")
    assert exit_codes(fleet, *SERVICES) == [0] * 7
    assert set(outcomes(fleet.latest).values()) == {"delivered"}
    resolved = fleet.latest / "scenario.toml"
    assert {'router = "epidemic"', "seed = 7"} <= set(resolved.read_text().splitlines())
    assert (fleet.latest / "messages.csv").read_bytes() == simulated(resolved, tmp_path / "again")
    assert_anyone_can_read_and_delete(fleet.folder / "results")


def test_resized_demo_plays_and_stays_ended_after_stop(fleet, tmp_path):
    fleet.up(NODES="5", SPEED="max")
    fleet.wait_until_idle()
    fleet.dtnfleet("stop")
    wait_until(
        lambda: not any(c["State"]["Running"] for c in fleet.containers("broker", "node")),
        "the broker and the nodes to end",
    )

    assert exit_codes(fleet, "broker", "node") == [0] * 6
    summary = json.loads((fleet.latest / "summary.json").read_text())
    assert summary["nodes"] == 5
    assert summary["delivered"] > 0
    again = simulated(fleet.latest / "scenario.toml", tmp_path / "again")
    assert (fleet.latest / "messages.csv").read_bytes() == again


def test_own_router_survives_killed_and_cut_off_containers(fleet, tmp_path):
    router = "examples/last_seen.py:LastSeen"
    fleet.up(NODES="4", SPEED="100", ROUTER=router, FLAGS="--patience 45")
    fleet.wait_for_log("created M1 ")
    killed, cut_off = (container["Id"] for container in fleet.containers("node")[:2])

    # Killed from within, as by the kernel, so that Docker's restart policy applies.
    kill_service = ("sh", "-c", "kill -KILL $(cat /proc/1/task/1/children)")
    subprocess.run(["docker", "exec", killed, *kill_service], timeout=60)
    fleet.wait_for_log("was restarted", "from the checkpoint")
    wait_until(lambda: "recovered from the store" in fleet.logs("node"), "the node to recover")

    call("docker", "network", "disconnect", fleet.network, cut_off)
    fleet.wait_for_log("does not answer")
    call("docker", "network", "connect", fleet.network, cut_off)

    broker = fleet.containers("broker")[0]["Id"]
    call("docker", "kill", broker)
    call("docker", "start", broker)
    fleet.wait_for_log("carrying on the run")
    fleet.dtnfleet("speed", "max")
    fleet.wait_until_idle()
    fleet.compose("stop")

    assert fleet.latest.resolve().name == "run-0001"
    assert not json.loads((fleet.latest / "summary.json").read_text())["partial"]
    again = simulated(fleet.latest / "scenario.toml", tmp_path / "again")
    assert (fleet.latest / "messages.csv").read_bytes() == again
