"""The command line and MQTT servers as real processes."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from support.scenarios import HEADERS, write_table

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


def command(*arguments):
    return [sys.executable, "-m", "dtnfleet", *map(str, arguments)]


def dtnfleet(*arguments, status=0, env=None, **more):
    done = subprocess.run(
        command(*arguments),
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=500,
        **more,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def flags(folder, **tables):
    """Write the tables among the arguments as files, and return the flags that name them."""
    return [
        word
        for kind in HEADERS
        if kind in tables
        for word in (f"--{kind}", write_table(folder / f"{kind}.csv", kind, tables[kind]))
    ]


def assert_same_results(folder, other):
    for name in ("messages.csv", "summary.json", "events.jsonl", "time_series.csv"):
        assert (folder / name).read_bytes() == (other / name).read_bytes(), name


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


class Background:
    """A command that runs while the test goes on."""

    def __init__(self, log, *arguments, env=None):
        self._log = log
        with log.open("w") as file:
            self.process = psutil.Popen(
                command(*arguments),
                stdout=subprocess.DEVNULL,
                stderr=file,
                env=os.environ | (env or {}),
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def wait_for(self, text):
        eventually(lambda: text in self.log or self.process.poll() is not None)
        assert text in self.log

    def finish(self, status=0):
        assert self.process.wait(150) == status, self.log
        assert "Traceback" not in self.log

    def agents(self):
        (supervisor,) = (
            c for c in self.process.children() if "node_agent.process.supervisor" in c.cmdline()
        )
        return sorted(supervisor.children(), key=lambda child: child.pid)


def all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def mosquitto(folder, settings=""):
    """Run one with these settings and none of those that `run` gives its own, and give its URL."""
    if not MOSQUITTO:
        pytest.skip("Mosquitto is not installed")
    port = free_port()
    common = f"listener {port} 127.0.0.1\nallow_anonymous true\nuser {getpass.getuser()}\n"
    (folder / "conf").write_text(f"{common}{settings}\n")
    with subprocess.Popen([MOSQUITTO, "-c", "conf"], cwd=folder, stderr=subprocess.DEVNULL) as it:
        try:
            eventually(lambda: listening(port))
            yield f"mqtt://127.0.0.1:{port}"
        finally:
            it.kill()


@contextmanager
def mqtt_server(port=None):
    """Run Mosquitto if this machine has it, and otherwise amqtt."""
    port = port or free_port()
    program = [sys.executable, "-m", "dtnfleet.engines.fleet.local_server", str(port)]
    with subprocess.Popen(program + [MOSQUITTO] * bool(MOSQUITTO), stdin=subprocess.PIPE):
        eventually(lambda: listening(port))
        yield f"mqtt://127.0.0.1:{port}"


def bad_links(folder, *files):
    """Return the environment that turns on `bad_links/sitecustomize.py`, with some of its files."""
    folder.mkdir()
    for name in files:
        (folder / name).touch()
    hooks = Path(__file__).with_name("bad_links")
    return {"PYTHONPATH": str(hooks), "DTNFLEET_TEST_LINKS": str(folder)}


def sent_directly(folder):
    """Return the topic and the item of all that the file `packets` has got."""
    lines = (folder / "packets").read_text().split("\n")[:-1]
    return [(topic, item) for topic, (_, items) in map(json.loads, lines) for item in items]
