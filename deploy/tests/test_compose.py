import csv
import json
import re
import signal
import stat
import subprocess
import sys
from collections import Counter
from urllib.request import ProxyHandler, build_opener

from compose_fleet import call, log_of, wait_until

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


def assert_status_names_the_containers(fleet, nodes):
    hosts = fleet.status()["hosts"]
    assert hosts.keys() == nodes
    for container in fleet.containers("node"):
        log = log_of(container["Id"])
        name = f"{container['Name'][1:]} {container['Id'][:12]}"
        hosted = {node for node, host in hosts.items() if host == name}
        assert set(re.findall(r"^hosting (\w+)", log, re.M)) == hosted != set()
        assert set(re.findall(r"^\[(\w+)\]", log, re.M)) <= hosted


def events_in(log):
    """Count the lines that tell of an event, each as the simulator would word it."""
    return Counter(re.findall(r"([\d,.]+ s  \S.*?)\r?$", log, re.M))


def events_of(scenario):
    command = [sys.executable, "-m", "dtnfleet", "simulate", scenario, "--log", "routes"]
    return events_in(subprocess.run(command, capture_output=True, text=True, timeout=60).stderr)


def dashboard_state(fleet):
    url = f"http://127.0.0.1:{fleet.dashboard_port}/api/state"
    with build_opener(ProxyHandler({})).open(url, timeout=30) as reply:
        return json.load(reply)


def exit_codes(fleet, *services):
    return [container["State"]["ExitCode"] for container in fleet.containers(*services)]


def test_injected_contacts_deliver_and_simulate_repeats_the_run(fleet, tmp_path):
    scenario = write_islands(tmp_path / "inputs")
    fleet.up(
        NODES="2",
        INPUTS=str(scenario.parent),
        SCENARIO=scenario.name,
        ROUTER="epidemic",
        SPEED="100",
        FLAGS="--seed 7",
    )
    fleet.wait_until_played()
    assert "starting 2 further agents on 2 hosts" in fleet.logs("broker")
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

    fleet.dtnfleet("inject", "--join", "-", stdin="a,b,start,end\ndee,eve,5,inf\n")
    fleet.dtnfleet("send", "dee", "eve")
    fleet.wait_for_log("[eve]", "S1 delivered to eve")
    assert_status_names_the_containers(fleet, {"ann", "bob", "cy", "dee", "eve"})
    assert f"http://127.0.0.1:{fleet.dashboard_port}/" in fleet.logs("dashboard")

    fleet.wait_until_healthy(*SERVICES)
    assert_confined(fleet)
    direct = build_opener(ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{fleet.dashboard_port}/", timeout=30) as page:
        assert page.headers.get_content_type() == "text/html"

    fleet.compose("stop")
    assert exit_codes(fleet, *SERVICES) == [0] * 5
    assert set(outcomes(fleet.latest).values()) == {"delivered"}
    resolved = fleet.latest / "scenario.toml"
    assert {'router = "epidemic"', "seed = 7"} <= set(resolved.read_text().splitlines())
    assert (fleet.latest / "messages.csv").read_bytes() == simulated(resolved, tmp_path / "again")
    assert_anyone_can_read_and_delete(fleet.folder / "results")


def test_nodes_outlive_each_run_and_ctrl_c_is_clean(fleet, tmp_path):
    volumes = call("docker", "volume", "ls", "--quiet")
    fleet.environment |= {"NODES": "4", "SPEED": "max"}
    with (tmp_path / "screen").open("w") as screen:
        options = {"cwd": fleet.folder, "env": fleet.environment, "stdin": subprocess.DEVNULL}
        up = subprocess.Popen([*fleet.command, "up"], stdout=screen, stderr=screen, **options)
        try:
            fleet.wait_until_played(timeout=600)
            expected = events_of(fleet.latest / "scenario.toml")
            wait_until(lambda: events_in((tmp_path / "screen").read_text()) >= expected, "events")
        finally:
            up.send_signal(signal.SIGINT)
            up.wait(120)
    assert expected.total() > 100
    assert events_in((tmp_path / "screen").read_text()) == expected
    assert exit_codes(fleet, *SERVICES) == [0] * 7
    closing = fleet.logs("broker")
    assert all(words in closing for words in ("delivery rate", "results are in results/run-0001"))
    assert "error" not in closing

    (fleet.folder / "plan.csv").write_text("a,b,start,end\nann,bob,0,10\nbob,cy,20,30\n")
    (fleet.folder / "mail.csv").write_text("id,time,source,destination\nm,0,ann,cy\n")
    fleet.up(CONTACTS="plan.csv", MESSAGES=str(fleet.folder / "mail.csv"))
    fleet.wait_until_played(2)
    fleet.wait_for_log("1 of 1 message missed a path", "--router epidemic")
    nodes = [(node["Id"], node["State"]["StartedAt"]) for node in fleet.containers("node")]
    hosts = fleet.status()["hosts"]
    fleet.up(ROUTER="epidemic")
    fleet.wait_until_played(3)
    fleet.compose("restart", "broker")
    fleet.wait_until_played(4)
    assert fleet.status()["hosts"] == hosts
    assert "=== run-0003 ===\n3 nodes route with epidemic" in fleet.logs("broker")
    for log in (log_of(host.split()[1]) for host in hosts.values()):
        assert re.findall("=== run-000(.) ===\nhosting", log) == list("1234")
    assert [(node["Id"], node["State"]["StartedAt"]) for node in fleet.containers("node")] == nodes
    found = [outcomes(fleet.folder / f"results/run-000{run}")["m"] for run in (2, 3, 4)]
    assert found == ["buffered", "delivered", "delivered"]

    fleet.dtnfleet("stop")
    wait_until(lambda: not fleet.containers("broker")[0]["State"]["Running"], "the broker to end")
    assert exit_codes(fleet, "broker") == [0]
    fleet.up(CONTACTS="/elsewhere/plan.csv")
    advice = "give INPUTS=/elsewhere CONTACTS=plan.csv"
    wait_until(lambda: advice in (dashboard_state(fleet)["trouble"] or ""), "the dashboard's error")
    assert fleet.logs().count(advice) == 1

    (fleet.folder / "plan.csv").write_text("a,b,start,end\nann,bob,0,10\nbob,cy,2O,30\n")
    fleet.up(CONTACTS="plan.csv")
    fleet.wait_for_log("plan.csv, line 3")
    fleet.compose("restart", "node")
    (fleet.folder / "plan.csv").write_text("a,b,start,end\nann,bob,0,10\nbob,cy,20,30\n")
    fleet.wait_until_played(5)
    assert fleet.logs().count("plan.csv, line 3") == 1
    assert fleet.status()["hosts"] == hosts
    fleet.compose("down")
    assert call("docker", "volume", "ls", "--quiet") == volumes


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
    fleet.wait_until_played()
    fleet.compose("stop")

    assert events_in(fleet.logs()) == events_of(fleet.latest / "scenario.toml")
    assert fleet.latest.resolve().name == "run-0001"
    assert not json.loads((fleet.latest / "summary.json").read_text())["partial"]
    again = simulated(fleet.latest / "scenario.toml", tmp_path / "again")
    assert (fleet.latest / "messages.csv").read_bytes() == again


def test_frames_go_directly_between_containers(fleet, tmp_path):
    fleet.up(NODES="4", SPEED="100")
    fleet.wait_for_log("created M1 ")
    server = ("-h", "127.0.0.1", "-p", str(fleet.mqtt_port))
    listen = ["mosquitto_sub", *server, "-t", "dtnfleet/main/agents/#"]
    with (tmp_path / "heard").open("w") as file, subprocess.Popen(listen, stdout=file) as listener:
        try:
            wait_until(lambda: (tmp_path / "heard").stat().st_size, "packets on MQTT")
            before = fleet.status()["meetings"]
            fleet.dtnfleet("speed", "max")
            fleet.wait_until_played()
        finally:
            listener.terminate()
    heard, meetings = (tmp_path / "heard").read_text(), fleet.status()["meetings"] - before
    # Each meeting has two hellos. A few may take MQTT while a busy machine opens a connection.
    assert '"kind":"step_batch"' in heard
    assert heard.count('"kind":"hello"') < meetings / 10
    assert meetings > 30
    assert "cannot reach" not in fleet.logs()
    fleet.compose("stop")
    again = simulated(fleet.latest / "scenario.toml", tmp_path / "again")
    assert (fleet.latest / "messages.csv").read_bytes() == again


def test_town_plays_from_its_maps_and_the_dashboard_gets_them(fleet, tmp_path):
    flags = "--until 1200 --nodes-per-process 12"
    fleet.up(SCENARIO="examples/town.toml", NODES="2", SPEED="max", FLAGS=flags)
    fleet.wait_until_played()

    fleet.wait_for_log("the dashboard is at")
    wait_until(lambda: dashboard_state(fleet).get("tracks"), "the dashboard to have the tracks")
    shown = dashboard_state(fleet)
    assert shown["map"]["streets"]
    farm = [node["group"] for node in shown["map"]["nodes"]].index("farm")
    assert shown["tracks"]["legs"][farm][0][2:] == [1400, 820, 1400, 820]

    fleet.compose("stop")
    assert "<h2>Map</h2>" in (fleet.latest / "report.html").read_text()
    again = simulated(fleet.latest / "scenario.toml", tmp_path / "again")
    assert (fleet.latest / "messages.csv").read_bytes() == again


def test_edits_outside_the_compiled_modules_do_not_compile_again(fleet, image):
    def built():
        fleet.compose("build", timeout=600)
        wheel = call("docker", "run", "--rm", image, "sh", "-c", "stat -c %Y /opt/dtnfleet/wheel/*")
        return call("docker", "inspect", "--format", "{{.RootFS.Layers}}", image), wheel

    def edit(*names):
        for name in names:
            with (fleet.folder / name).open("a") as file:
                file.write("# An edit.\n")

    layers, compiled_at = built()
    edit("README.md", "docs/live.md", "examples/ferry-contacts.csv", "plan.csv")
    assert built() == (layers, compiled_at)
    edit("dtnfleet/demo.toml", "dtnfleet/cli/live.py")
    other_layers, still_compiled_at = built()
    assert (other_layers != layers, still_compiled_at) == (True, compiled_at)
    call("docker", "run", "--rm", "--env", "DTNFLEET_COMPILED=1", image, "dtnfleet", "simulate")


def test_one_command_starts_the_example_programs_with_the_fleet(fleet, tmp_path):
    page = (fleet.folder / "docs/applications.md").read_text()
    fleet.command += re.search(r"docker compose (-f .*) up", page)[1].split()
    fleet.up()
    fleet.wait_for_log("farm: after", "cow-3.jpg looks healthy")
    assert "farm: after 8.0 h the clinic says: cow-1.jpg looks healthy" in fleet.logs("camera")
    fleet.wait_until_played()
    fleet.dtnfleet("stop")

    def have_ended():
        return not any(
            it["State"]["Running"] for it in fleet.containers("broker", "camera", "server")
        )

    wait_until(have_ended, "the programs to end with the run")
    assert exit_codes(fleet, "broker", "camera", "server") == [0] * 3
    assert list(outcomes(fleet.latest).values()) == ["delivered"] * 6
    again = simulated(fleet.latest / "scenario.toml", tmp_path / "again")
    assert (fleet.latest / "messages.csv").read_bytes() == again
