"""Kills a fleet's processes at random, and checks that no result changes.

Run it with the Python of .venv. Flags that it does not know describe the scenario:

    .venv/bin/python scripts/soak.py --kills 100 --contacts TRACE
"""

import argparse
import itertools
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

DTNFLEET = (sys.executable, "-m", "dtnfleet")
COMPARED = ("messages.csv", "summary.json", "events.jsonl")


class Victim:
    """A process that we may kill and start again."""

    def __init__(self, command, log):
        self.command, self.log = command, log
        self.start()

    def start(self, *more):
        self.process = psutil.Popen([*self.command, *more], stdout=self.log, stderr=self.log)

    def kill(self):
        if self.process.poll() is None:
            self.process.kill()
        self.process.wait()

    def agents(self):
        with suppress(psutil.Error):
            return [agent for child in self.process.children() for agent in child.children()]
        return []


def disturbed_run(scenario, folder, rng, options, kills):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = folder / "mosquitto.conf"
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))
        server = Victim([shutil.which("mosquitto"), "-c", settings], subprocess.DEVNULL)
        stack.callback(server.kill)
        time.sleep(1)
        flags = ("--mqtt", f"mqtt://127.0.0.1:{port}", "--out", folder / "run", "--log", "none")
        broker = Victim([*DTNFLEET, "run", *scenario, *flags], log)
        stack.callback(broker.kill)
        while True:
            time.sleep(rng.uniform(0, 2 * options.pause))
            if broker.process.poll() is not None:
                return broker.process.returncode
            if kills.total() >= options.most_kills or not (agents := broker.agents()):
                continue
            (target,) = rng.choices(("agent", "server", "contact broker"), (6, 2, 1))
            if target == "agent":
                with suppress(psutil.NoSuchProcess):
                    rng.choice(agents).kill()
            elif target == "server":
                server.kill()
                server.start()
            else:
                broker.kill()
                if not (folder / "run/state").exists():
                    return 0
                broker.start("--resume")
            kills[target] += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0], allow_abbrev=False)
    parser.add_argument("--kills", type=int, default=100, help="start runs until this many")
    parser.add_argument("--most-kills", type=int, default=1000, help="then let the run finish")
    parser.add_argument("--pause", type=float, default=3, help="mean seconds between kills")
    parser.add_argument("--routers", default="minlat-e,maxprop,prophet,epidemic")
    options, scenario = parser.parse_known_args()
    if not shutil.which("mosquitto"):
        sys.exit("this needs mosquitto on PATH")
    rng, kills = random.Random(1), Counter()
    for router in itertools.cycle(options.routers.split(",")):
        if kills.total() >= min(options.kills, options.most_kills):
            break
        folder, flags = Path(tempfile.mkdtemp(prefix="soak-")), [*scenario, "--router", router]
        calm = [*DTNFLEET, "simulate", *flags, "--out", folder / "calm"]
        subprocess.run(calm, check=True, stdout=subprocess.DEVNULL)
        if status := disturbed_run(flags, folder, rng, options, kills):
            sys.exit(f"{router}: the run exited {status}; see {folder}")
        for name in COMPARED:
            if (folder / "run" / name).read_bytes() != (folder / "calm" / name).read_bytes():
                sys.exit(f"{router}: {name} differs; see {folder}")
        print(f"{router}: the same result; kills so far: {dict(kills)}", flush=True)
        shutil.rmtree(folder)


main()
