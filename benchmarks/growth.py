"""What ten times the work costs: `python benchmarks/growth.py [WORD ...]`.

Each row makes one piece of work at two sizes, as a user would. CPU time is that of all its
processes, and memory the peak of the largest. Words choose rows by their titles.
"""

import csv
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psutil
from measure import DTNFLEET, heading, mosquitto, report

MOST = 13


def table(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])
    return path


def schedule(folder, contacts, messages, last_column="payload"):
    header = ["id", "time", "source", "destination", last_column][: len(messages[0])]
    return (
        *("--contacts", table(folder / "contacts.csv", "a b start end", contacts)),
        *("--messages", table(folder / "messages.csv", " ".join(header), messages)),
    )


@contextmanager
def started(*arguments, costs, status=0):
    """Run a command, and afterwards put its CPU time and memory in `costs`."""
    command = [*DTNFLEET, *map(str, arguments)]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        yield psutil.Process(process.pid)
        _, ending, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(ending)
        if process.returncode != status:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()[-2000:]}")
    costs |= {"CPU, s": usage.ru_utime + usage.ru_stime, "memory, MiB": usage.ru_maxrss / 1024}


def costs_of(*arguments, status=0, count_writes=False):
    with started(*arguments, costs=(costs := {}), status=status) as process:
        if count_writes:
            # Until it is reaped, its count is there to read, and includes its children's.
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            costs["written"] = process.io_counters().write_chars
    return costs


def spray_and_wait(folder, count):
    links = [("a", "b", 0, count), ("a", "c", 0, count)]
    files = schedule(folder, links, [(f"m{n}", n, "a", "z") for n in range(count)])
    # With two copies, one of the two peers never gets the message.
    keys = ("--router", "spray-and-wait", "--copies", 2, "--set", "nodes=['z']")
    return costs_of("simulate", *files, *keys, "--out", folder / "out")


def epidemic(folder, count):
    rng, names = random.Random(1), [f"n{n}" for n in range(10)]
    contacts = [(*rng.sample(names, 2), n, n) for n in range(count)]
    files = schedule(folder, contacts, [(f"m{n}", n, *rng.sample(names, 2)) for n in range(count)])
    return costs_of(
        "simulate", *files, "--router", "epidemic", "--ttl", 30, "--out", folder / "out"
    )


def one_payload_per_meeting(folder, count):
    contacts = [("a", "b", n, n) for n in range(1, count + 1)]
    files = schedule(
        folder, contacts, [(f"m{n}", 0, "a", "b", f"{n:x>1000}") for n in range(count)]
    )
    return "run", *files, "--exchange-limit", 1, "--log", "none", "--out", folder / "out"


def packets(folder, count):
    with mosquitto() as port, (folder / "sizes").open("w") as sizes:
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(port), "-t", "#", "-F", "%l"]
        with subprocess.Popen(listen, stdout=sizes) as listener:
            over_mqtt = ("--mqtt", f"127.0.0.1:{port}", "--frames", "mqtt")
            costs = costs_of(*one_payload_per_meeting(folder, count), *over_mqtt)
            listener.terminate()
    return costs | {"packets, MB": sum(map(int, (folder / "sizes").read_text().split())) / 1e6}


def checkpoints(folder, count):
    """What they write is the difference from a run that saves none."""
    with mosquitto() as port:
        paced = (*one_payload_per_meeting(folder, count), "--speed", 100, "--overwrite")
        durable, other = (
            costs_of(*paced, "--mqtt", f"127.0.0.1:{port}", flag, count_writes=True)
            for flag in ("--durable", "--no-durable")
        )
    written = durable.pop("written") - other["written"]
    return durable | {"checkpoints, MB": written / 1e6}


def send(folder, count):
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import open_fleet
    from dtn_wire.mqtt.server import Server

    async def timed_sends():
        async with open_fleet(Server("127.0.0.1", port), "growth") as fleet:
            while not (folder / "out/summary.json").exists():
                time.sleep(0.2)  # noqa: ASYNC251
            seconds = []
            for _ in range(100):
                began = time.perf_counter()
                await fleet.ask("send", source="a", destination="b")
                seconds.append(time.perf_counter() - began)
                time.sleep(0.1)  # noqa: ASYNC251
            await fleet.ask("stop")
            return statistics.mean(seconds)

    files = schedule(folder, [("a", "b", 0, 1)], [(f"m{n}", 0, "a", "b") for n in range(count)])
    with mosquitto() as port:
        flags = ("--keep-alive", "--log", "none", "--fleet", "growth", "--out", folder / "out")
        with started("run", *files, *flags, "--mqtt", f"127.0.0.1:{port}", costs=(costs := {})):
            mean = run_loop(timed_sends())
    assert json.loads((folder / "out/summary.json").read_text())["created"] == count + 100
    return costs | {"mean `send`, ms": 1000 * mean}


def dotted_key(folder, parts):
    (folder / "scenario.toml").write_text(f"{'.'.join('a' * parts)} = 1\n")
    return costs_of("simulate", folder / "scenario.toml", status=2)


def workbook(folder, rows):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["a", "b", "start", "end"])
    book.active.append(["x", "y", 0, 1])
    book.active.cell(rows, 16_384, " ")
    book.save(folder / "contacts.xlsx")
    return costs_of("trace", "info", folder / "contacts.xlsx")


def on_timed_links(make, flags, folder, count):
    files = schedule(folder, *make(count), last_column="size")
    return costs_of("simulate", *files, "--bandwidth", "1kB/s", *flags.split())


def passes(count):
    """Each carries 10 kB."""
    return [("a", "b", 100 * n, 100 * n + 10) for n in range(count)]


def queue(count):
    return passes(count), [(f"m{n}", 0, "a", "b", 1000) for n in range(5 * count)]


def too_large(count):
    return passes(count), [(f"m{n}", 100 * n, "a", "b", 20_000) for n in range(count)]


def star(count):
    leaves = [f"s{n}" for n in range(count)]
    contacts = [("hub", peer, 0, 100_000) for peer in (*leaves, "sink")]
    return contacts, [(f"{leaf}-{n}", n, leaf, "sink", 1000) for leaf in leaves for n in range(2)]


def backlog(count):
    """Messages come twice as fast as the links carry them."""
    contacts = [("a", "b", 10, 10**6), ("b", "c", 10, 10**6)]
    return contacts, [(f"m{n}", n / 2, "a", "c", 1000) for n in range(count)]


def loggers(speeds, folder, seconds):
    """Find the contacts of nodes that start 5 m apart, and log a position every second."""

    def place(node, speed, time):
        angle = speed * time / 200
        return 5 * node + 200 * math.sin(angle), 200 - 200 * math.cos(angle)

    rows = (
        (node, time, *place(node, speed, time))
        for time in range(seconds + 1)
        for node, speed in enumerate(speeds)
    )
    table(folder / "log.csv", "node time x y", rows)
    (folder / "log.toml").write_text('[mobility]\npositions = "log.csv"\nrange = 12\n')
    return costs_of("trace", "convert", folder / "log.toml", folder / "contacts.csv")


def crowd(folder, nodes):
    """Of 1,000 nodes to the square kilometre, half stand, 49% crawl and 1% drive."""
    side = round(1000 * math.sqrt(nodes / 1000))
    text = f"until = 3600\n[mobility]\nsize = [{side}, {side}]\nrange = 20\n"
    for share, speed in ((0.5, 0), (0.49, 0.01), (0.01, 30)):
        text += f"[[groups]]\ncount = {round(share * nodes)}\nspeed = {speed}\n"
        text += 'movement = "random-waypoint"\n'
    (folder / "crowd.toml").write_text(text)
    return costs_of("trace", "convert", folder / "crowd.toml", folder / "contacts.csv")


TIMED = (
    ("A queue over short passes", queue, "cgr", 400),
    ("Messages too large for every pass", too_large, "cgr", 300),
    ("A star", star, "cgr", 100),
    ("A star", star, "cgr --radio shared", 100),
    ("A star", star, "first-contact --radio shared", 100),
    ("A backlog", backlog, "spray-and-focus", 500),
    ("A backlog", backlog, "ebr --refresh 100 --until 20000", 500),
)
LOGGERS = (
    ("Two parked loggers", [0] * 2, 7200),
    ("Twenty parked loggers", [0] * 20, 3600),
    ("Twenty loggers that crawl", [0.001 * (1 + n % 5) for n in range(20)], 3600),
    ("Twenty loggers that stand, crawl or drive", [0, 0.002, 0, 0.01, 25] * 4, 3600),
)
ROWS = (
    ("Spray and Wait on standing links", spray_and_wait, 10_000),
    ("Epidemic with a TTL of 30 s", epidemic, 10_000),
    ("Payloads of 1 kB, one per meeting", packets, 400),
    ("The same, paced", checkpoints, 400),
    ("100 sends to an idle fleet", send, 2000),
    ("A key of dotted parts, refused", dotted_key, 2000),
    ("A workbook with a space in a late row", workbook, 104_857),
    *(
        (f"{title}, `{flags}`", partial(on_timed_links, make, f"--router {flags}"), size)
        for title, make, flags, size in TIMED
    ),
    *((f"{title}, seconds", partial(loggers, speeds), size) for title, speeds, size in LOGGERS),
    ("Nodes that stand, crawl or drive", crowd, 2000),
)


def apart(work, size):
    """A child's peak memory starts at its parent's, so each is made by a fresh, small process."""
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
        return pool.submit(work, Path(folder), size).result()


def main():
    heading()
    for title, work, size in ROWS:
        if sys.argv[1:] and not any(word in title for word in sys.argv[1:]):
            continue
        small, large = (apart(work, each) for each in (size, 10 * size))
        ratios = {name: large[name] / small[name] for name in small}
        figures = (f"{n} {small[n]:.3g} → {large[n]:.3g} ({ratios[n]:.1f}×)" for n in small)
        work_done = f"{title}, {size:,} → {10 * size:,}"
        report(work_done, "; ".join(figures), f"≤ {MOST}×", max(ratios.values()) <= MOST)


if __name__ == "__main__":
    main()
