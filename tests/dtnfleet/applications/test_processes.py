"""Applications as real processes, on a real MQTT server that takes no packet over 100 kB."""

import asyncio
import base64
import csv
import hashlib
import json
import os
import random
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import dtnfleet
from support import processes
from support.live import LINE, Live, assert_page_works
from support.processes import Background, command, eventually, flags, mosquitto, mqtt_server
from support.programs import conversation
from support.scenarios import tangle
from support.timed import link

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]


@pytest.fixture
def live(tmp_path):
    with ExitStack() as stack:
        url = stack.enter_context(
            mosquitto(tmp_path, "max_packet_size 100000\nset_tcp_nodelay true")
        )
        yield Live(tmp_path, url, stack)


def test_large_file_crosses_three_hops_in_the_time_that_its_size_implies(live, tmp_path):
    photo = random.Random(1).randbytes(50_000_000)
    (tmp_path / "photo.jpg").write_bytes(photo)
    hops = [
        link("a", "b", 0, 100, 10**6),
        link("b", "c", 200, 500, 250_000, 2),
        link("c", "d", 300, 900, 500_000),
    ]
    run = live.run("--links", "timed", "--keep-alive", "--speed", 0.001, contacts=hops)
    live.ask("wait", "--ready")
    live.ask("send", "a", "d", "--file", tmp_path / "photo.jpg", "--service", "photos")
    live.ask("speed", "max")
    done = live.ask(
        "recv", "d", "--service", "photos", "--count", 1, "--out", tmp_path / "in", "--json"
    )
    assert json.loads(done.stdout)["delivered"] == 200 + 200 + 2 + 100
    assert (tmp_path / "in/S1-photo.jpg").read_bytes() == photo
    files = [path for path in live.out.rglob("*") if path.is_file()]
    assert [
        it.name for it in files if it.stat().st_size > 10**6 and it.suffix != ".sqlite-wal"
    ] == [hashlib.sha256(photo).hexdigest()]
    live.ask("stop")
    run.finish()


def test_send_and_recv_with_pipes_hostile_names_and_bad_input(live, tmp_path):
    run = live.run("--keep-alive")
    live.ask("wait", "--ready")
    env, data = os.environ | live.env, bytes(range(256))
    subprocess.run(
        command("send", "a", "c", "--file", "-", "--size", "2kB"), input=data, env=env, check=True
    )
    assert subprocess.check_output(command("recv", "c", "--count", 1), env=env) == data

    async def send_names(names):
        async with dtnfleet.connect("a", "../x/#", mqtt=live.env["DTNFLEET_MQTT"]) as app:
            for name in names:
                await app.send("c", name, name=name)

    names = [
        "../../up",
        "/etc/passwd",
        "..",
        "a\\..\\b",
        ".bashrc",
        "x\x00\n" + "é" * 200,
        "taken",
        "link",
    ]
    asyncio.run(send_names(names))
    (folder := tmp_path / "deep/in").mkdir(parents=True)
    (folder / "S8-taken").write_text("mine")
    (folder / "S9-link").symlink_to(tmp_path / "outside")
    before = set(tmp_path.rglob("*"))
    live.ask("recv", "c", "--service", "../x/#", "--count", len(names), "--out", folder)
    new = {it for it in set(tmp_path.rglob("*")) - before if live.out not in it.parents}
    assert {it.parent for it in new} == {folder}
    assert sorted(it.read_text() for it in new) == sorted(names)
    assert (folder / "S8-taken").read_text() == "mine"

    live.ask("send", "a", "c", "kept")
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(
            command("recv", "c"), stdout=full, stderr=subprocess.PIPE, env=env, text=True
        )
    assert "which stays in the inbox: No space left" in done.stderr
    assert live.ask("recv", "c", "--count", 1).stdout == "kept"
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    assert (
        "huge: has more than the limit"
        in live.ask("send", "a", "c", "--file", file.name, status=2).stderr
    )
    assert "no node 'cc'; did you mean 'c'" in live.ask("recv", "cc", status=2).stderr
    assert "no message has come within 9" in live.ask("recv", "c", "--timeout", 9, status=1).stderr
    first = live.start("first", "recv", "c")
    first.wait_for("attached")
    assert "already attached to service 'inbox'" in live.ask("recv", "c", status=2).stderr
    assert re.search(r"c +inbox +receiving +0", live.ask("inspect", "c").stdout)
    live.ask("stop")
    run.finish()
    first.finish()
    assert len(live.rows()) == 10


def test_ping_and_echo_in_lockstep_measure_the_schedule(live):
    contacts = [
        (*pair, start + 100 * hop, start + 100 * hop + 10)
        for start in (0, 1000, 2000, 3000, 4000)
        for hop, pair in enumerate(("ab", "bc"))
    ]
    run, echo = live.run("--lockstep", 2, contacts=contacts), live.start("echo", "echo", "c")
    lines = live.ask("ping", "a", "c", "--count", 3, "--interval", 5).stdout.splitlines()
    assert lines == [
        "reply 1 from c: 1,000 s",
        "reply 2 from c: 995 s",
        "reply 3 from c: 995 s",
        "3 of 3 requests answered; least, mean and most round trip: 995, 996.7, 1,000 s",
    ]
    run.finish()
    echo.finish()


def test_resumed_run_keeps_its_lockstep_and_its_name_for_the_programs_that_wait(live):
    del live.env["DTNFLEET_FLEET"]
    run = live.run("--lockstep", 2, "--delay", 5)
    echo, ping = (
        live.start("echo", "echo", "c"),
        live.start("ping", "ping", "a", "c", "--count", 100),
    )
    run.wait_for("created S20 ")
    run.process.kill()
    run.process.wait()
    live.ask("run", "--resume", live.out)
    echo.finish()
    ping.finish()
    assert [float(row["delivered"]) for row in live.rows()] == [10.0 * n for n in range(1, 201)]


@pytest.mark.parametrize("links", [(), ("--bandwidth", "40B/s", "--delay", 0.5)])
def test_runs_with_random_real_delays_give_one_result(tmp_path, mqtt, links):
    """Five runs on each kind of link, so ten in all. DTNFLEET_LOCKSTEP_RUNS sets another number."""
    tables = (*flags(tmp_path, contacts=tangle(4, contacts=90)["contacts"], messages=[]), *links)
    options = ("--router", "epidemic", "--lockstep", 4, "--nodes-per-process", 2, "--mqtt", mqtt)

    async def host(fleet, address, program):
        async with dtnfleet.connect(*address, mqtt=mqtt, fleet=fleet) as app:
            await program(app)

    async def play(fleet, programs):
        await asyncio.gather(*(host(fleet, *it) for it in programs.items()))

    results = set()
    for number in range(int(os.environ.get("DTNFLEET_LOCKSTEP_RUNS", "5"))):
        name, out = f"lockstep-{len(links)}-{number}", tmp_path / str(number)
        with Background(
            tmp_path / "log", "run", *tables, *options, "--fleet", name, "--out", out
        ) as run:
            asyncio.run(play(name, conversation(4, random.Random(number))))
            run.finish()
        results.add((out / "messages.csv").read_bytes())
    processes.dtnfleet("simulate", out / "scenario.toml", "--out", tmp_path / "replay")
    processes.assert_same_results(out, tmp_path / "replay")
    scenario = dtnfleet.load_scenario(out / "scenario.toml", injections=None)
    asyncio.run(dtnfleet.emulate(scenario, conversation(4), out=tmp_path / "emulated"))
    assert results == {(tmp_path / "emulated/messages.csv").read_bytes()}
    assert results.pop().count(b"delivered,") > 15


@pytest.mark.parametrize("seed", range(int(os.environ.get("DTNFLEET_KILL_SEEDS", "1"))))
def test_kills_of_every_process_lose_and_repeat_no_acknowledged_message(tmp_path, seed):
    if not processes.MOSQUITTO:
        pytest.skip("Mosquitto is not installed")
    rng, port, logs = (
        random.Random(seed),
        processes.free_port(),
        [tmp_path / "sent", tmp_path / "got"],
    )
    env = os.environ | {"DTNFLEET_MQTT": f"mqtt://127.0.0.1:{port}", "DTNFLEET_FLEET": "main"}
    (tmp_path / "conf").write_text(
        f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
    )
    program = [sys.executable, Path(processes.__file__).with_name("programs.py")]
    scenario = (*flags(tmp_path, contacts=LINE, messages=[]), "--router", "epidemic", "--delay", 1)
    commands = {
        "server": [processes.MOSQUITTO, "-c", tmp_path / "conf"],
        "broker": command(
            "broker", *scenario, "--keep-alive", "--speed", 20, "--runs", tmp_path / "runs"
        ),
        **{f"agent{n}": command("agent", "--store", tmp_path / f"store{n}") for n in range(3)},
        "sender": [*program, "send_numbers", "a", logs[0]],
        "receiver": [*program, "receive_numbers", "c", logs[1]],
    }
    running = {}

    def start(name):
        with (tmp_path / f"{name}.log").open("a") as log:
            running[name] = subprocess.Popen(
                commands[name], env=env | {"PYTHONSAFEPATH": "1"}, stdout=log, stderr=log
            )
        eventually(lambda: processes.listening(port))

    def kill(name):
        running[name].kill()
        running[name].wait()

    def lines(at, kind):
        return [
            it.split()[1:] for it in logs[at].read_text().split("\n")[:-1] if it.startswith(kind)
        ]

    try:
        for log in logs:
            log.touch()
        for name in commands:
            start(name)
        victims = ["sender", "receiver", "broker", "server", f"agent{rng.randrange(3)}"] * 2
        for name in [*rng.sample(victims, len(victims)), "sender"]:
            enough = len(lines(1, "confirmed")) + 3
            eventually(lambda enough=enough: len(lines(1, "confirmed")) >= enough)
            time.sleep(rng.random() / 4)
            kill(name)
            start(name)
        kill("sender")

        def status():
            return json.loads(processes.dtnfleet("status", "--json", env=env).stdout)

        time.sleep(1.5)
        eventually(
            lambda: (
                (it := status())["created"] == it["delivered"]
                and not any(row["waiting"] for row in it["services"])
            )
        )
        processes.dtnfleet("stop", env=env)
        assert [running[name].wait(100) for name in ("broker", "receiver")] == [0, 0]
    finally:
        for name in running:
            kill(name)

    with (tmp_path / "runs/latest/messages.csv").open() as file:
        created = [row["id"] for row in csv.DictReader(file)]
    got = {name: number for number, name in lines(1, "got")}
    assert sorted(got) == sorted(created)
    assert len(set(got.values())) == len(got)
    assert {name: number for number, name in lines(0, "sent")}.items() <= got.items()
    story = [it.split()[::2] for it in logs[1].read_text().splitlines()]
    assert not any(
        ["got", name] in story[at:] for at, (kind, name) in enumerate(story) if kind == "confirmed"
    )
    assert "Traceback" not in "".join(log.read_text() for log in tmp_path.glob("*.log"))


def test_how_to_page_gives_the_output_that_it_shows(tmp_path):
    """Its blocks of shell commands run in one shell. The one for compose has a test of its own."""
    if not shutil.which("mosquitto_pub"):
        pytest.skip("mosquitto_pub is not installed")
    with mqtt_server() as url:
        output = assert_page_works("applications.md", tmp_path, port=url.rpartition(":")[2])
    assert base64.b64encode(b"ready").decode() in output
