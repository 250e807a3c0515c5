"""Real MQTT servers with limits: the run finishes, or ends with the server's real fault."""

import json
import random
import socket
import ssl
import subprocess
import threading
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import pytest

from dtn_wire.errors import RunError
from dtn_wire.mqtt.connection import connect
from dtn_wire.mqtt.server import Server
from support.processes import (
    Background,
    assert_same_results,
    dtnfleet,
    eventually,
    flags,
    mosquitto,
    mqtt_server,
)

LIMITS = ("max_packet_size", "message_size_limit")
PAIR = {"contacts": [("a", "b", 1, 2)], "messages": [("m", 0, "a", "b")]}


@pytest.fixture(params=LIMITS)
def limited(tmp_path, request):
    """One that hangs up on a packet over 100 kB, or one that drops it in silence."""
    with mosquitto(tmp_path, f"{request.param} 100000\nset_tcp_nodelay true") as url:
        yield url


def assert_run_equals_simulate(folder, url, *scenario, nodes_per_process=1, may_reconnect=False):
    options = ("--mqtt", url, "--log", "none", "--nodes-per-process", nodes_per_process)
    log = dtnfleet("run", *scenario, *options, "--patience", 180, "--out", folder / "run").stderr
    assert may_reconnect or "lost the MQTT server" not in log
    assert "restarted" not in log
    dtnfleet("simulate", *scenario, "--out", folder / "calm")
    assert_same_results(folder / "run", folder / "calm")


@pytest.mark.slow
def test_hub_floods_thousands_of_messages(tmp_path, limited):
    contacts = [("hub", leaf, 1, 2) for leaf in "abc"]
    messages = [(f"m{n}", 0, "hub", "abc"[n % 3]) for n in range(7000)]
    tables = flags(tmp_path, contacts=contacts, messages=messages)
    assert_run_equals_simulate(tmp_path, limited, *tables, "--router", "epidemic")


@pytest.mark.slow
def test_maxprop_with_320_nodes(tmp_path, limited):
    contacts = [(f"n{n}", f"n{n + 160}", n, n) for n in range(160)]
    scenario = (*flags(tmp_path, contacts=contacts), "--router", "maxprop", "--until", 30)
    assert_run_equals_simulate(tmp_path, limited, *scenario, nodes_per_process=40)


@pytest.mark.slow
def test_infocom05_with_maxprop(tmp_path, data):
    files = [data / "infocom05" / f"{kind}.one.txt" for kind in ("contacts", "messages")]
    scenario = ("--contacts", files[0], "--messages", files[1], "--router", "maxprop")
    with mosquitto(tmp_path, "max_packet_size 131072\nset_tcp_nodelay true") as url:
        assert_run_equals_simulate(tmp_path, url, *scenario, "--until", 130_000)


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_2700_payloads_of_100_kb_in_one_step(tmp_path):
    messages = [(f"m{n}", 0, "a", "b", 1, "", f"{n:x>100000}") for n in range(2700)]
    tables = flags(tmp_path, contacts=[("a", "b", 0, 1)], messages=messages)
    with mosquitto(tmp_path, "max_packet_size 131072") as url:
        # On a slow machine, encoding 270 MB can outlast the connection's keep-alive.
        assert_run_equals_simulate(tmp_path, url, *tables, may_reconnect=True)


@pytest.mark.slow
def test_large_injection_and_its_log(tmp_path, limited):
    rng = random.Random(1)
    payloads = {f"big{n}": rng.randbytes(50_000).hex() for n in range(15)} | {"odd": "é" * 50_000}
    rows = "".join(f"{name},0,a,b,{payload}\n" for name, payload in payloads.items())
    place = ("--mqtt", limited, "--fleet", "big")
    options = (*flags(tmp_path, **PAIR), *place, "--keep-alive", "--log", "none")
    with Background(tmp_path / "log", "run", *options) as run:
        run.wait_for("stays up for injections")
        dtnfleet("inject", "-", *place, input=f"id,time,source,destination,payload\n{rows}")
        dtnfleet("inject", "-", *place, input="a,b,1,2\n")

        def inbox():
            return json.loads(dtnfleet("inspect", "b", "--json", *place).stdout)["inbox"]

        eventually(lambda: {row["id"]: row["payload"] for row in inbox()} == payloads)
        eventually(lambda: json.loads(dtnfleet("status", "--json", *place).stdout)["buffered"] == 0)
        lines = dtnfleet("logs", "--no-follow", "--json", *place).stdout.splitlines()
        dtnfleet("stop", *place)
        run.finish()
    told = {r["message"]: r["payload"] for r in map(json.loads, lines) if "payload" in r}
    assert told == payloads
    assert "lost the MQTT server" not in run.log


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.slow
def test_limit_below_our_packets_is_named(tmp_path, limit):
    messages = [(f"m{n}", 0, "a", "b") for n in range(600)]
    tables = flags(tmp_path, **PAIR | {"messages": messages})
    with mosquitto(tmp_path, f"{limit} 10000") as url:
        error = dtnfleet("run", *tables, "--mqtt", url, "--patience", 4, status=1).stderr
    assert "does not pass packets of 100 kB: raise its max_packet_size" in error.splitlines()[-1]


@pytest.mark.slow
def test_read_only_acl_is_named(tmp_path):
    (tmp_path / "acl").write_text("topic read #\n")
    with mosquitto(tmp_path, "acl_file acl") as url:
        error = dtnfleet("run", *flags(tmp_path, **PAIR), "--mqtt", url, status=1).stderr
    assert error.endswith("does its ACL allow writing?\n")


@pytest.mark.slow
def test_limit_on_connections_is_named(tmp_path):
    with mosquitto(tmp_path, "max_connections 2") as url:
        options = ("--set", "graph.nodes=5", "--mqtt", url, "--patience", 6)
        error = dtnfleet("run", *options, status=1).stderr
    assert "has it reached its max_connections" in error.splitlines()[-1]


class Doorman:
    """Stands before a server. It can drop all connections, and answer the next with CONNACK 3."""

    def __init__(self, url):
        self.refusals = 0
        self._server = ("127.0.0.1", urlsplit(url).port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def turn_away(self, refusals):
        self.refusals = refusals
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.turn_away(0)
        self._listener.close()

    def _serve(self):
        with suppress(OSError):
            while client := self._listener.accept()[0]:
                if self.refusals:
                    self.refusals -= 1
                    client.recv(1000)
                    client.sendall(b"\x20\x02\x00\x03")
                    client.close()
                    continue
                ends = [client, socket.create_connection(self._server)]
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            while chunk := source.recv(65536):
                sink.sendall(chunk)


def test_server_that_is_unavailable_for_a_while_is_tried_again(tmp_path):
    with mqtt_server() as url, ExitStack() as stack:
        stack.callback((doorman := Doorman(url)).close)
        options = (*flags(tmp_path, **PAIR), "--keep-alive", "--mqtt", doorman.url)
        with Background(tmp_path / "log", "run", *options) as run:
            run.wait_for("stays up for injections")
            doorman.turn_away(9)
            eventually(lambda: not doorman.refusals or run.process.poll() is not None)
            dtnfleet("stop", "--mqtt", url)
            run.finish()
    assert "restarted" not in run.log


CA_EXTENSIONS = "-addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign"


@pytest.mark.parametrize("ca_extensions", ["", CA_EXTENSIONS])
async def test_strict_check_of_certificates_says_what_they_lack(
    tmp_path, monkeypatch, ca_extensions
):
    (tmp_path / "ext").write_text("subjectAltName=IP:127.0.0.1\nauthorityKeyIdentifier=keyid\n")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for line in (
        f"req -x509 {key} -subj /CN=ca -keyout ca.key -out ca.crt {ca_extensions}",
        f"req {key} -subj /CN=mqtt -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -extfile ext -out server.crt",
    ):
        openssl(tmp_path, line)
    default_context = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = default_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    with (
        mosquitto(tmp_path, "certfile server.crt\nkeyfile server.key") as url,
        ExitStack() as stack,
    ):
        if not ca_extensions:
            stack.enter_context(
                pytest.raises(RunError, match="lacks keyUsage=critical,keyCertSign")
            )
        server = Server("127.0.0.1", urlsplit(url).port, True, ca_file=str(tmp_path / "ca.crt"))
        async with connect(server) as connection:
            await connection.subscribe("topic")


def openssl(folder, line):
    subprocess.run(["openssl", *line.split()], cwd=folder, check=True, capture_output=True)
