"""The commands for a live fleet, and its services as separate processes."""

import getpass
import json
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from support.processes import (
    MOSQUITTO,
    Background,
    command,
    dtnfleet,
    eventually,
    flags,
    free_port,
    listening,
    mqtt_server,
)

SCHEDULE = {"contacts": [("a", "b", 0, 10), ("b", "c", 0, 1)], "messages": [("m", 5, "a", "c")]}


@pytest.mark.slow
def test_steered_run(tmp_path):
    out = tmp_path / "run"
    options = (*flags(tmp_path, **SCHEDULE), "--keep-alive", "--out", out, "--log", "meetings")
    with mqtt_server() as url, Background(tmp_path / "log", "run", *options, "--mqtt", url) as run:

        def steer(*arguments, **more):
            return dtnfleet(*arguments, "--mqtt", url, **more)

        run.wait_for("stays up for injections")
        follow = command("logs", "--mqtt", url, "--message", "S1", "--json")
        with subprocess.Popen(follow, stdout=subprocess.PIPE, text=True) as follower:
            assert "a created S1 for c" in steer("send", "a", "c", "two\nlines").stdout
            assert json.loads(follower.stdout.readline())["event"] == "created"
            refusal = steer("inject", "-", input="a,c,1,2\na,z,3,4\n", status=2).stderr
            assert "standard input, line 2: the fleet has no node 'z'" in refusal
            assert "contacts 1" in steer("inject", "-", input="a,c,1,2\n").stdout
            run.wait_for('S1 delivered to c after 1 s and 1 hop: "two\\nlines"')
            assert json.loads(steer("status", "--json").stdout)["delivered"] == 2
            assert "two\\nlines" in steer("inspect", "c").stdout
            steer("fault", "down", "c", "--end", 5)
            steer("join", "d")
            steer("inject", "-", input="c,d,1,9\n")
            run.wait_for("17.0 s  d met c")
            steer("stop")
            run.finish()
            assert [json.loads(line)["event"] for line in follower.stdout] == [
                "forwarded",
                "delivered",
            ]
        assert follower.returncode == 0
    dtnfleet("simulate", out / "scenario.toml", "--out", tmp_path / "again")
    for name in ("messages.csv", "summary.json", "events.jsonl"):
        assert (out / name).read_bytes() == (tmp_path / "again" / name).read_bytes()


@pytest.mark.slow
def test_fleets_on_one_server_are_told_apart_by_name(tmp_path):
    schedule = flags(tmp_path, **SCHEDULE)
    with mqtt_server() as url, ExitStack() as stack:
        for name in ("one", "two"):
            options = (*schedule, "--mqtt", url, "--fleet", name)
            broker = stack.enter_context(Background(tmp_path / name, "broker", *options))
        broker.wait_for("waiting for 3 of 3 agents")
        assert "one of one, two" in dtnfleet("stop", "--mqtt", url, status=2).stderr
        assert "two is already running" in dtnfleet("broker", *options, status=1).stderr
        assert "waiting for 3" in dtnfleet("status", "--mqtt", url, "--fleet", "two").stdout


@pytest.fixture
def secure_server(tmp_path):
    if not (MOSQUITTO and shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("needs Mosquitto and openssl")
    port = free_port()
    for program in (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem"
        " -subj /CN=test -addext subjectAltName=IP:127.0.0.1",
        "mosquitto_passwd -b -c passwords ann hunter2@/",
    ):
        subprocess.run(program.split(), cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "conf").write_text(
        f"listener {port} 127.0.0.1\ncertfile cert.pem\nkeyfile key.pem\n"
        f"password_file passwords\nuser {getpass.getuser()}\nlog_dest none\n"
    )
    with subprocess.Popen([MOSQUITTO, "-c", "conf"], cwd=tmp_path) as server:
        eventually(lambda: listening(port))
        yield f"127.0.0.1:{port}"
        server.kill()


@pytest.mark.slow
def test_broker_and_agents_over_tls_with_a_password(tmp_path, secure_server):
    url = f"mqtts://ann:hunter2%40%2F@{secure_server}"
    trust = {"DTNFLEET_MQTT_CA_FILE": str(tmp_path / "cert.pem")}
    assert "CERTIFICATE_VERIFY_FAILED" in dtnfleet("agent", "--mqtt", url, status=1).stderr
    wrong = dtnfleet("agent", "--mqtt", url.replace("%2F", ""), env=trust, status=1).stderr
    assert "refused the login" in wrong

    (tmp_path / "secret").write_text("hunter2@/\n")
    login = trust | {
        "DTNFLEET_MQTT": f"mqtts://ann@{secure_server}",
        "DTNFLEET_STORE": str(tmp_path / "stores"),
        "DTNFLEET_MQTT_PASSWORD_FILE": str(tmp_path / "secret"),
    }
    with ExitStack() as stack:
        agents = [
            stack.enter_context(Background(tmp_path / f"agent{n}", "agent", env=login))
            for n in range(3)
        ]
        options = (*flags(tmp_path, **SCHEDULE), "--runs", tmp_path / "runs", "--mqtt", url)
        done = dtnfleet("broker", *options, env=trust)
        for agent in agents:
            agent.finish()
    first, *others = sorted(agent.log for agent in agents)
    assert " ".join(first.split()) == "hosting a [a] 5.0 s a created m for c"
    assert others == ["hosting b\n", "hosting c\n"]
    assert json.loads((tmp_path / "runs/latest/summary.json").read_text())["meetings"] == 2
    written = [path.read_bytes() for path in (tmp_path / "runs").rglob("*") if path.is_file()]
    assert not any(b"hunter2" in text for text in (*written, (wrong + done.stderr).encode()))
