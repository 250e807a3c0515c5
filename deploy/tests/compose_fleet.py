"""A compose project of its own, in a copy of the checkout, driven as a user would drive it."""

import json
import os
import shlex
import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The caller's own settings of these would change the fleet under test.
_VARIABLES = (
    *("CONTACTS", "FLAGS", "INPUTS", "MESSAGES", "NODES", "ROUTER", "SCENARIO", "SPEED"),
    "COMPOSE_FILE",
)


def call(*command: str | Path, timeout: float = 120, **options) -> str:
    """Run a command that must succeed, and return its standard output."""
    options.setdefault("input", "")
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == 0, f"{command} exited {done.returncode}:\n{done.stdout}{done.stderr}"
    return done.stdout


def log_of(container: str) -> str:
    done = subprocess.run(["docker", "logs", container], capture_output=True, text=True, timeout=60)
    return done.stdout + done.stderr


def wait_until(condition: Callable[[], object], what: str, timeout: float = 120) -> None:
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(1)


def _compose_command() -> list[str]:
    if chosen := os.environ.get("COMPOSE"):
        return shlex.split(chosen)
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True, timeout=30)
    return ["docker", "compose"] if plugin.returncode == 0 else ["docker-compose"]


def _free_ports() -> tuple[int, int]:
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


class ComposeFleet:
    def __init__(self, folder: Path, name: str, image: str) -> None:
        """Copy the files that git would commit into `folder`, so that `results` starts absent."""
        listed = call("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT)
        for file in filter(None, listed.split("\0")):
            if (ROOT / file).is_file():
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / file, folder / file)
        self.folder, self._name = folder, name
        self.network = f"{name}_default"
        self.latest = folder / "results" / "latest"
        self.mqtt_port, self.dashboard_port = _free_ports()
        self.command = [*_compose_command(), "--project-name", name]
        self.environment = {k: v for k, v in os.environ.items() if k not in _VARIABLES} | {
            "IMAGE": image,
            "PWD": str(folder),
            "MQTT_PORT": str(self.mqtt_port),
            "DASHBOARD_PORT": str(self.dashboard_port),
        }

    def compose(self, *arguments: str, **options) -> str:
        return call(*self.command, *arguments, cwd=self.folder, env=self.environment, **options)

    def up(self, *arguments: str, **variables: str) -> None:
        self.environment |= variables
        self.compose("up", "--detach", *arguments, timeout=600)

    # Tests ask these again and again, and Docker itself answers many times as fast as compose.

    def dtnfleet(self, *arguments: str, stdin: str = "") -> str:
        return call(
            "docker", "exec", "-i", *self._ids("broker"), "dtnfleet", *arguments, input=stdin
        )

    def logs(self, *services: str) -> str:
        return "".join(map(log_of, self._ids(*services)))

    def containers(self, *services: str) -> list[dict]:
        """What `docker inspect` says of the services' containers, running or not."""
        return json.loads(call("docker", "inspect", *self._ids(*services)))

    def _ids(self, *services: str) -> list[str]:
        ours = f"label=com.docker.compose.project={self._name}"
        form = '{{.ID}} {{.Label "com.docker.compose.service"}}'
        listed = call("docker", "ps", "--all", "--filter", ours, "--format", form).splitlines()
        return [id_ for id_, name in map(str.split, listed) if name in services or not services]

    def wait_for_log(self, *words: str) -> None:
        """Wait for one line of any service's log that has all the words."""

        def logged() -> bool:
            return any(all(w in line for w in words) for line in self.logs().splitlines())

        wait_until(logged, f"a log line with {words}")

    def wait_until_healthy(self, *services: str) -> None:
        def healthy() -> bool:
            states = [container["State"] for container in self.containers(*services)]
            return all(state["Health"]["Status"] == "healthy" for state in states)

        wait_until(healthy, f"{services} to be healthy")

    def status(self) -> dict:
        return json.loads(self.dtnfleet("status", "--json"))

    def wait_until_played(self, run: int = 1, timeout: float = 120) -> None:
        """Wait until that run has played its schedule, and written its results so far."""
        summary = self.folder / f"results/run-{run:04}/summary.json"
        wait_until(summary.exists, f"the results of run {run}", timeout)
        wait_until(lambda: self.status()["state"] == "idle", "the schedule to be played")
