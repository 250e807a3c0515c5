"""Kills a fleet's processes at random, and checks that no result changes.

Run it with the Python of .venv. Flags that it does not know describe the scenario:

    .venv/bin/python scripts/soak.py --kills 100 --contacts TRACE

Every other run is steered: messages, contacts and faults are injected between the kills. Each run
is compared with `simulate`, which is given the injections that the run recorded.

Direct links are also cut in the middle of frames, and blocked and unblocked between the kills. Some
runs begin with them blocked.
"""

import argparse
import itertools
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from dtn_wire.errors import InputError, RunError
from dtn_wire.mqtt.connection import run_loop
from dtn_wire.mqtt.fleet_client import open_fleet
from dtn_wire.mqtt.server import Server

DTNFLEET = (sys.executable, "-m", "dtnfleet")
COMPARED = ("messages.csv", "summary.json", "events.jsonl")
OWN_ROUTER = f"{Path(__file__).resolve().parents[1]}/examples/last_seen.py:LastSeen"
BAD_LINKS = Path(__file__).resolve().parents[1] / "tests/support/bad_links"
FLEET = "soak"


class Victim:
    """A process that we may kill and start again."""

    def __init__(self, command, log, **env):
        self.command, self.log, self.env = command, log, os.environ | env
        self.start()

    def start(self, *more):
        self.process = psutil.Popen(
            [*self.command, *more], stdout=self.log, stderr=self.log, env=self.env
        )

    def kill(self):
        if self.process.poll() is None:
            self.process.kill()
        self.process.wait()

    def agents(self):
        with suppress(psutil.Error):
            return [agent for child in self.process.children() for agent in child.children()]
        return []


class Steersman(threading.Thread):
    """Injects while the run lasts, and remembers which injections were acknowledged."""

    def __init__(self, port, seed):
        super().__init__(daemon=True)
        self.acknowledged, self.ended = [], threading.Event()
        self._server, self._rng = Server("127.0.0.1", port), random.Random(seed)

    def run(self):
        while not self.ended.wait(1) and len(self.acknowledged) < 50:
            with suppress(InputError, RunError):
                run_loop(self._inject())

    async def _inject(self):
        rng, name = self._rng, f"injected-{self._rng.getrandbits(40)}"
        async with open_fleet(self._server, FLEET) as fleet:
            a, b, c = rng.sample((await fleet.ask("network"))["nodes"], 3)
            # The longest of these goes in pieces.
            payload = "x" * rng.choice((1, 1000, 100_000))
            await fleet.ask(
                "inject",
                messages=[{"id": name, "source": a, "destination": b, "payload": payload}],
                contacts=[{"a": a, "b": c, "end": rng.choice((0, 50))}],
                faults=[{"kind": "down", "nodes": [c], "start": 20, "end": 90}] * rng.randrange(2),
            )
            self.acknowledged.append(name)


def disturbed_run(scenario, folder, rng, options, kills, steered):
    """Return the run's exit status, and the ids of the messages that it accepted."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = folder / "mosquitto.conf"
    settings.write_text(
        f"listener {port} 127.0.0.1\nallow_anonymous true\n"
        "set_tcp_nodelay true\nmax_packet_size 100000\n"
    )
    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))
        server = Victim([shutil.which("mosquitto"), "-c", settings], subprocess.DEVNULL)
        stack.callback(server.kill)
        time.sleep(1)
        flags = ("--mqtt", f"mqtt://127.0.0.1:{port}", "--fleet", FLEET, "--log", "none")
        flags += ("--frames", options.frames, "--out", folder / "run")
        (folder / "cut").touch()
        if rng.random() < 1 / 3:
            (folder / "block").touch()
        links = {"PYTHONPATH": BAD_LINKS, "DTNFLEET_TEST_LINKS": folder}
        broker = Victim([*DTNFLEET, "run", *scenario, *flags], log, **links)
        stack.callback(broker.kill)
        stack.callback((steersman := Steersman(port, rng.random())).ended.set)
        if steered:
            steersman.start()
        while True:
            time.sleep(rng.uniform(0, 2 * options.pause))
            if broker.process.poll() is not None:
                return broker.process.returncode, steersman.acknowledged
            if kills.total() >= options.most_kills or not (agents := broker.agents()):
                continue
            if rng.random() < 1 / 3:
                block = folder / "block"
                block.unlink() if block.exists() else block.touch()
            (target,) = rng.choices(("agent", "server", "contact broker"), (6, 2, 1))
            if target == "agent":
                try:
                    rng.choice(agents).kill()
                except psutil.NoSuchProcess:
                    continue
            elif target == "server":
                server.kill()
                server.start()
            else:
                broker.kill()
                if not (folder / "run/state/recorder.sqlite").exists():
                    return 0, steersman.acknowledged
                broker.start("--resume")
            kills[target] += 1


def difference(flags, folder, accepted):
    """Return what sets a run apart from an undisturbed one, if anything does."""
    journal = folder / "run/inputs/injections.jsonl"
    injections = ["--set", f"injections={json.dumps(str(journal))}"] * journal.exists()
    calm = [*DTNFLEET, "simulate", *flags, *injections, "--out", folder / "calm"]
    subprocess.run(calm, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    for name in COMPARED:
        if (folder / "run" / name).read_bytes() != (folder / "calm" / name).read_bytes():
            return f"{name} differs"
    if "Traceback" in (folder / "log").read_text():
        return "its log has a traceback"
    ids = Counter(row.split(",")[0] for row in (folder / "run/messages.csv").read_text().split())
    return next((f"{name} is there {ids[name]} times" for name in accepted if ids[name] != 1), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0], allow_abbrev=False)
    parser.add_argument("--kills", type=int, default=100, help="start runs until this many")
    parser.add_argument("--most-kills", type=int, default=10**6, help="then let the run finish")
    parser.add_argument("--pause", type=float, default=3, help="mean seconds between kills")
    parser.add_argument("--routers", default=f"minlat-e,maxprop,{OWN_ROUTER},prophet,epidemic")
    parser.add_argument("--kill-seed", type=int, default=1)
    parser.add_argument("--frames", choices=("direct", "mqtt"), default="direct")
    options, scenario = parser.parse_known_args()
    if not shutil.which("mosquitto"):
        sys.exit("this needs mosquitto on PATH")
    rng, kills, injected, cuts = random.Random(options.kill_seed), Counter(), 0, 0
    for number, router in enumerate(itertools.cycle(options.routers.split(","))):
        if kills.total() >= min(options.kills, options.most_kills):
            break
        folder, flags = Path(tempfile.mkdtemp(prefix="soak-")), [*scenario, "--router", router]
        status, accepted = disturbed_run(flags, folder, rng, options, kills, number % 2 == 0)
        if fault := f"the run exited {status}" if status else difference(flags, folder, accepted):
            sys.exit(f"{router}: {fault}; see {folder}")
        injected += len(accepted)
        cuts += len((folder / "cut").read_bytes().splitlines())
        so_far = f"{injected} injections, {cuts} cut connections, and kills of {dict(kills)}"
        print(f"{router}: the same result; so far {so_far}", flush=True)
        shutil.rmtree(folder)


main()
