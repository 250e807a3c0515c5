"""Times applications: a week in lockstep, the delay of a delivery, and a large file's memory.

python benchmarks/applications.py
"""

import asyncio
import json
import os
import random
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

import dtnfleet

WEEK, NODES, REQUESTS = 7 * 86_400, 12, 1000
CLIENTS, SERVERS = ("n1", "n2", "n3", "n4"), ("n11", "n12")
DTNFLEET = (sys.executable, "-m", "dtnfleet")


def write_week(folder):
    """Each pair meets about every two hours, for up to five minutes."""
    rng, rows = random.Random(1), ["a,b,start,end"]
    for _ in range(NODES * (NODES - 1) // 2 * WEEK // 7200):
        (a, b), start = rng.sample(range(1, NODES + 1), 2), rng.randrange(WEEK)
        rows.append(f"n{a},n{b},{start},{start + rng.randrange(10, 300)}")
    (folder / "week.csv").write_text("\n".join(rows))
    return len(rows) - 1


async def client(app):
    rng = random.Random(app.node)
    count = REQUESTS // len(CLIENTS)
    for number in range(1, count + 1):
        await app.send(rng.choice(SERVERS), rng.randbytes(1000))
        due = number * (WEEK - 40_000) / count
        try:
            while True:
                await app.receive(timeout=max(0, due - app.now))
        except TimeoutError:
            pass
    async for _ in app:
        pass


async def server(app):
    async for message in app:
        await message.reply(message.payload[::-1])


PROGRAMS = dict.fromkeys(CLIENTS, client) | dict.fromkeys(SERVERS, server)


@contextmanager
def running(*arguments):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen([*DTNFLEET, *map(str, arguments)], **quiet) as process:
        try:
            yield process
        except BaseException:
            process.kill()
            raise


def ask(*arguments):
    return subprocess.run([*DTNFLEET, *map(str, arguments)], check=True, capture_output=True).stdout


async def attach_all():
    async def host(node, program):
        async with dtnfleet.connect(node) as app:
            await program(app)

    await asyncio.gather(*(host(*it) for it in PROGRAMS.items()))


def week(folder, links):
    keys = {"contacts": str(folder / "week.csv"), "router": "epidemic", **links}
    text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (folder / "week.toml").write_text(f"{text}[traffic]\ncount = 0\n")
    began = time.perf_counter()
    result = asyncio.run(dtnfleet.emulate(folder / "week.toml", PROGRAMS))
    emulated, began = time.perf_counter() - began, time.perf_counter()
    with running(
        "run",
        folder / "week.toml",
        "--lockstep",
        len(PROGRAMS),
        "--out",
        folder / "week",
        "--overwrite",
    ):
        asyncio.run(attach_all())
    seconds = time.perf_counter() - began
    is_same = dtnfleet.read_results(folder / "week").messages == result.messages
    print(
        f"{links or 'instant links'}: {result.summary['delivered']:,} delivered; "
        f"emulate {emulated:.1f} s; fleet {seconds:.1f} s, with its start and its report; "
        f"same result: {is_same}"
    )


async def delays():
    """Return real seconds from `send` to `receive`, over a link on which that takes no time."""
    found, rng = [], random.Random(1)
    async with dtnfleet.connect("n1") as sender, dtnfleet.connect("n2") as receiver:
        for _ in range(100):
            waiting = asyncio.create_task(receiver.receive())
            await asyncio.sleep(0.02 + rng.random() / 5)
            began = time.perf_counter()
            await sender.send("n2", b"x")
            await waiting
            found.append(time.perf_counter() - began)
    return found


def without_lockstep(folder, *options):
    rows = [f"n{n},n{n + 1},0,inf" for n in range(1, NODES)]
    (folder / "line.csv").write_text("\n".join(["a,b,start,end", *rows]))
    scenario = (
        "--contacts",
        folder / "line.csv",
        "--router",
        "epidemic",
        "--set",
        "traffic.count=0",
    )
    with running(
        "run", *scenario, "--keep-alive", *options, "--out", folder / "line", "--overwrite"
    ):
        ask("wait", "--ready")
        found = asyncio.run(delays())
        ask("stop")
    print(
        f"{options}: a delivery takes {statistics.median(found):.3f} s, at most {max(found):.3f} s"
    )


def peak_mib(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def client_peak_mib(*arguments):
    """A child starts with its parent's peak, so a small process starts this one."""
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", script, *DTNFLEET, *map(str, arguments)]
    return int(subprocess.run(command, check=True, capture_output=True).stdout) / 1024


def large_file(folder):
    (folder / "hops.csv").write_text("a,b,start,end\na,b,0,inf\nb,c,0,inf\nc,d,0,inf")
    scenario = ("--contacts", folder / "hops.csv", "--router", "epidemic", "--bandwidth", "1MB/s")
    peaks = []
    with running(
        "run", *scenario, "--set", "traffic.count=0", "--keep-alive", "--out", folder / "big"
    ) as run:
        ask("wait", "--ready")
        time.sleep(2)
        for size in (1, 50_000_000):
            (folder / "file").write_bytes(os.urandom(size))
            began = time.perf_counter()
            sender = client_peak_mib("send", "a", "d", "--file", folder / "file")
            receiver = client_peak_mib("recv", "d", "--count", 1, "--out", folder / "in")
            seconds = time.perf_counter() - began
            agents = max(map(peak_mib, run.children(recursive=True)))
            peaks.append(
                {"send": sender, "recv": receiver, "broker": peak_mib(run), "agent": agents}
            )
        ask("stop")
    more = ", ".join(f"{name} {peaks[1][name] - usual:.0f}" for name, usual in peaks[0].items())
    print(f"50 MB from send to recv: {seconds:.1f} s; MiB beyond a 1-byte file: {more}")


def main():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    os.environ |= {"DTNFLEET_MQTT": f"mqtt://127.0.0.1:{port}", "DTNFLEET_FLEET": "main"}
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    program = [sys.executable, "-m", "dtnfleet.engines.fleet.local_server", str(port), mosquitto]
    with subprocess.Popen(program, stdin=subprocess.PIPE), tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"A week of {write_week(folder):,} contacts, with {REQUESTS:,} requests and replies")
        for links in ({}, {"bandwidth": "10kB/s"}):
            week(folder, links)
        for options in (("--speed", "max"), ("--speed", 1), ("--speed", 1, "--delay", 1e-6)):
            without_lockstep(folder, *options)
        large_file(folder)


if __name__ == "__main__":
    main()
