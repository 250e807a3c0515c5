"""Real fleets whose direct links are cut, blocked, encrypted, or dialled by strangers."""

import asyncio
import json
import random
import socket
import stat
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import urlsplit

import aiomqtt
import pytest

from dtn_wire.direct import compact
from dtn_wire.direct.address import Address
from dtn_wire.direct.session import Session
from dtn_wire.protocol import Bye
from support.processes import (
    Background,
    assert_same_results,
    bad_links,
    dtnfleet,
    eventually,
    flags,
    mosquitto,
    sent_directly,
)
from support.scenarios import tangle

FALLING_BACK = "and uses MQTT for each peer that it cannot reach"


@pytest.fixture
def schedule(tmp_path):
    def write(*more):
        tables = flags(tmp_path, **tangle(1, nodes=4, contacts=200, messages=200, span=400))
        scenario = [*tables, "--router", "maxprop", *more]
        dtnfleet("simulate", *scenario, "--out", tmp_path / "calm")
        return [*scenario, "--log", "outcomes", "--out", tmp_path / "run"]

    return write


@pytest.mark.slow
@pytest.mark.parametrize("links", [(), ("--bandwidth", "4B/s")])
def test_connections_cut_in_the_middle_of_frames_change_nothing(tmp_path, mqtt, schedule, links):
    env = bad_links(tmp_path / "links", "cut") | {"DTNFLEET_TEST_PACKETS_PER_CUT": "100"}
    log = dtnfleet("run", *schedule(*links), "--mqtt", mqtt, env=env).stderr
    assert (tmp_path / "links/cut").read_text()
    assert "restarted" not in log
    assert_same_results(tmp_path / "run", tmp_path / "calm")


@pytest.mark.slow
@pytest.mark.parametrize("is_midway", [False, True])
def test_blocked_links_are_given_up_for_mqtt(tmp_path, mqtt, schedule, is_midway):
    links, place = tmp_path / "links", ("--mqtt", mqtt, "--fleet", f"blocked-{is_midway}")
    env = bad_links(links, "packets" if is_midway else "block")
    with Background(tmp_path / "log", "run", *schedule(), *place, "--speed", 8, env=env) as run:
        if is_midway:
            eventually(lambda: len(sent_directly(links)) > 50)
            (links / "block").touch()
        run.wait_for(FALLING_BACK)
        dtnfleet("speed", "max", *place)
        run.finish()
    assert run.log.count(FALLING_BACK) == 1
    assert "restarted" not in run.log
    assert_same_results(tmp_path / "run", tmp_path / "calm")


def test_run_listens_only_in_a_private_folder_and_removes_it(tmp_path, mqtt, schedule):
    place = ("--mqtt", mqtt, "--fleet", "private")
    with Background(tmp_path / "log", "run", *schedule(), *place, "--speed", 5) as run:
        run.wait_for("agents are ready")
        agents = run.agents()
        assert not any(it.status == "LISTEN" for a in agents for it in a.net_connections("inet"))
        paths = {it.laddr for agent in agents for it in agent.net_connections("unix") if it.laddr}
        (folder,) = {Path(path).parent for path in paths}
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        run.process.kill()
        eventually(lambda: not folder.exists())


def test_frames_mqtt_opens_no_direct_link(tmp_path, mqtt, schedule):
    env = bad_links(tmp_path / "links", "packets", "bytes")
    dtnfleet("run", *schedule(), "--mqtt", mqtt, "--frames", "mqtt", env=env)
    assert (sent_directly(tmp_path / "links"), (tmp_path / "links/bytes").read_bytes()) == ([], b"")
    assert_same_results(tmp_path / "run", tmp_path / "calm")


def intrude(address, secret, then):
    """Dial an agent, shake hands if there is a secret, send something, and await the hang-up."""
    with socket.create_connection((address.host_or_path, address.port), timeout=30) as link:
        session = Session(secret or "", "f" * 16, address.process, encrypts=False)
        if secret:
            link.sendall(session.greeting())
            reply = link.recv(48, socket.MSG_WAITALL)
            # A wrong secret gives a wrong proof, which an honest session would not even send.
            link.sendall(bytes(32) if secret == "wrong" else session.shake_hands(reply))
        with suppress(ConnectionError):
            link.sendall(then(session))
            while link.recv(4096):
                pass


async def test_strangers_and_garbage_change_nothing_and_stop_nothing(tmp_path, mqtt, schedule):
    place, heard, rng = ("--mqtt", mqtt, "--fleet", "intruded"), {}, random.Random(1)
    with ExitStack() as stack:
        async with aiomqtt.Client("127.0.0.1", urlsplit(mqtt).port) as client:
            for topic in ("claims/#", "agents/all"):
                await client.subscribe(f"dtnfleet/intruded/{topic}")
            options = (*schedule(), *place, "--speed", 20, "--nodes-per-process", 2)
            broker = stack.enter_context(Background(tmp_path / "log", "broker", *options))
            agents = [stack.enter_context(Background(tmp_path / n, "agent", *place)) for n in "ab"]
            while "directory" not in heard:
                epoch, items = json.loads((await anext(client.messages)).payload)
                heard |= {item["kind"]: item for item in items}
        for agent in agents:
            listening = [it for it in agent.process.net_connections() if it.status == "LISTEN"]
            assert [it.laddr.ip for it in listening] == ["127.0.0.1"]
        # An agent that took this would end at once.
        bye, secret = compact.encode((epoch, [Bye("forged")])), heard["assignment"]["secret"]
        attempts = [
            (None, lambda session: session.pack(bye) * 2),
            (None, lambda _: rng.randbytes(100_000)),
            ("wrong", lambda session: session.pack(bye)),
            (secret, lambda session: session.pack(rng.randbytes(300))),
            (secret, lambda session: session.pack(b"[" * 100_000)),
            (secret, lambda _: (2**31).to_bytes(4) + bye),
        ]
        for address in map(Address.parse, heard["directory"]["addresses"]):
            for attempt in attempts:
                await asyncio.to_thread(intrude, address, *attempt)
        dtnfleet("speed", "max", *place)
        for process in (broker, *agents):
            process.finish()
            assert "restarted" not in process.log
            assert FALLING_BACK not in process.log
    assert_same_results(tmp_path / "run", tmp_path / "calm")


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_frames_are_encrypted_exactly_where_mqtt_is(tmp_path, scheme):
    certificate = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mqtt "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key -out crt"
    )
    subprocess.run(certificate.split(), cwd=tmp_path, check=True, capture_output=True)
    env = bad_links(tmp_path / "links", "packets", "bytes")
    env["DTNFLEET_MQTT_CA_FILE"] = str(tmp_path / "crt")
    # The later messages are sure to find the connection open.
    messages = [(f"m{n}", n, "a", "b", 1, "", "for your eyes only") for n in range(20)]
    tables = flags(tmp_path, contacts=[("a", "b", 0, 20)], messages=messages)
    with mosquitto(tmp_path, "certfile crt\nkeyfile key" if scheme == "mqtts" else "") as url:
        dtnfleet("run", *tables, "--speed", 10, "--mqtt", url.replace("mqtt", scheme), env=env)
    assert "for your eyes only" in str(sent_directly(tmp_path / "links"))
    assert (b"eyes" in (tmp_path / "links/bytes").read_bytes()) == (scheme == "mqtt")
