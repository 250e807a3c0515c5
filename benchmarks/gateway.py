"""Times bundles between two dtn7 daemons, through the gateway and a fleet, and then directly.

dtn7 listens on every address, so give it a network of its own:

unshare --net sh -c 'ip link set lo up; python benchmarks/gateway.py'
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

DTNFLEET = (sys.executable, "-m", "dtnfleet")
DAEMONS = Path(__file__).parents[1] / "examples/gateway/daemons.toml"
LOADS = ((500, 1000), (30, 1_000_000))
"""How many bundles, and the bytes of each."""
HTTP = build_opener(ProxyHandler({}))


def call(daemon, path, data=None):
    with HTTP.open(f"http://127.0.0.1:300{daemon}/{path}", data) as reply:
        return reply.read()


def seconds_for(count, size):
    """Return the time from the first send until the other daemon has delivered every payload."""
    payloads = [os.urandom(size) for _ in range(count)]
    missing, began = {it[-32:] for it in payloads}, time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        sent = pool.map(lambda it: call(1, "send?dst=ipn:2.7&lifetime=1h", it), payloads)
        while missing:
            if time.perf_counter() > began + 300:
                sys.exit(f"{len(missing)} bundles have not arrived")
            if (bundle := call(2, "endpoint?7")).startswith(b"\x9f"):
                missing.discard(bundle[-33:-1])
            else:
                time.sleep(0.005)
        list(sent)
    return time.perf_counter() - began


def measure(folder, through_gateway):
    def start(*command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = stack.enter_context(subprocess.Popen(command, cwd=folder, **quiet))
        stack.callback(process.terminate)

    (folder / "link.csv").write_text("a,b,start,end\nrover,control,0,inf\n")
    (folder / "conf").write_text(
        "listener 1883 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true"
    )
    (folder / "routes").write_text("1 * ipn:*.* ipn:4556.0\n")
    with ExitStack() as stack:
        if through_gateway:
            start(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", "conf")
            scenario = ("--contacts", "link.csv", "--router", "direct", "--set", "traffic.count=0")
            live = ("--keep-alive", "--speed", "1", "--mqtt", "mqtt://127.0.0.1", "--out", "run")
            start(*DTNFLEET, "run", *scenario, *live)
            start(*DTNFLEET, "gateway", DAEMONS)
        for n in (1, 2):
            peer = f"460{n}/4556" if through_gateway else f"{4558 - n}/{3 - n}"
            routing = "-r static -R static.routes=routes" if through_gateway else "-r epidemic"
            options = f"-n {n} -e 7 -w 300{n} -j 1s --disable_nd -C tcp:port={4555 + n} {routing}"
            start("dtnd", *options.split(), "-s", f"tcp://127.0.0.1:{peer}")
        while True:
            time.sleep(1)
            with suppress(OSError):
                seconds_for(1, 100)
                break
        return [seconds_for(*load) for load in LOADS]


def main():
    for name, through_gateway in (("Through the gateway", True), ("Directly", False)):
        runs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as folder:
                runs.append(measure(Path(folder), through_gateway))
        for (count, size), times in zip(LOADS, zip(*runs, strict=True), strict=True):
            rate = count / statistics.median(times)
            print(
                f"{name}, {count} bundles of {size:,} bytes: {rate:.1f} bundles/s and "
                f"{rate * size / 1e6:.2f} MB/s (runs of {min(times):.1f} to {max(times):.1f} s)"
            )


if __name__ == "__main__":
    main()
