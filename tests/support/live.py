"""A live fleet of real processes, and the how-to pages that start one."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

from support import processes
from support.processes import Background, flags

ROOT = Path(__file__).parents[2]
LINE = [("a", "b", 0, "inf"), ("b", "c", 0, "inf")]


class Live:
    def __init__(self, folder, url, stack):
        self.folder, self.stack, self.out = folder, stack, folder / "run"
        self.env = {"DTNFLEET_MQTT": url, "DTNFLEET_FLEET": "main"}

    def start(self, name, *arguments):
        return self.stack.enter_context(
            Background(self.folder / f"{name}.log", *arguments, env=self.env)
        )

    def run(self, *options, contacts=LINE):
        tables = flags(self.folder, contacts=contacts, messages=[])
        return self.start(
            "run", "run", *tables, "--router", "epidemic", "--out", self.out, *options
        )

    def ask(self, *arguments, **more):
        return processes.dtnfleet(*arguments, env=self.env, **more)

    def rows(self):
        with (self.out / "messages.csv").open() as file:
            return list(csv.DictReader(file))


def assert_page_works(name, folder, port="1883", prefix=(), before=""):
    """Run a page's shell blocks in one shell, look for the output that it shows, and return all."""
    (folder / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs" / name).read_text()
    steps = re.findall(r"```sh\n(.*?)```(?:\s+```text\n(.*?)```)?", page, re.DOTALL)
    steps = [step for step in steps if not re.match("docker|cargo", step[0])]
    script = f"set -e\ntrap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{before}\n"
    script += "".join(commands for commands, _ in steps).replace("1883", port)
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"}
    env["PYTEST_ADDOPTS"] = "-p no:cacheprovider"
    done = subprocess.run(
        [*prefix, "bash", "-c", script],
        cwd=folder,
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stdout
    for line in "".join(shown for _, shown in steps).splitlines():
        pattern = ".*".join(map(re.escape, line.split("…")))
        assert re.search(pattern, done.stdout), f"{line} is not in:\n{done.stdout}"
    return done.stdout
