"""Small scenarios written out as users would, and run in one process."""

import csv
import os
import random
import tempfile
from pathlib import Path

from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up
from node_agent.routers import ROUTERS, SIMULATE_ONLY

_SENDING = [name for name in ROUTERS if name != "passive"]
FLEET_ROUTERS = [name for name in _SENDING if name != SIMULATE_ONLY]

HEADERS = {
    "contacts": ("a", "b", "start", "end", "direction", "capacity", "bandwidth", "delay", "loss"),
    "messages": ("id", "time", "source", "destination", "size", "ttl", "payload", "priority"),
    "rates": ("a", "b", "rate"),
}
HEADERS["plan"] = HEADERS["contacts"]


def write_table(path, kind, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        width = max(map(len, rows), default=4)
        csv.writer(file).writerows([HEADERS[kind][:width], *rows])
    return path


def setup_of(**fields):
    """Set up a run; contacts, messages and rates may be lists of rows."""
    with tempfile.TemporaryDirectory() as folder:
        for kind in HEADERS:
            if isinstance(fields.get(kind), list):
                fields[kind] = write_table(Path(folder, f"{kind}.csv"), kind, fields[kind])
        return set_up(Scenario(**fields))


def recording(setup):
    """Return a recorder, and the list that gathers its whole event log."""
    recorder, log = Recorder(setup), []
    recorder.listeners[lambda records: log.extend(records)] = Level.MEETINGS
    return recorder, log


def simulate_setup(setup):
    recorder, log = recording(setup)
    Simulator(recorder).run()
    return recorder.result(partial=False), log


def simulate(**fields):
    return simulate_setup(setup_of(**fields))[0]


def fates(**fields):
    """Return each message's time of arrival, or else its outcome."""
    rows = simulate(**fields).messages
    return {m.id: m.outcome if m.delivered is None else m.delivered for m in rows}


def moves(log):
    kinds = ("forwarded", "copied")
    return [(r["time"], r["message"], r["node"], r["peer"]) for r in log if r["event"] in kinds]


def tangle(seed, nodes=6, contacts=60, messages=20, span=30):
    """Return a schedule full of ties, overlaps and contacts of zero length."""
    rng = random.Random(seed)
    names = [f"n{n}" for n in range(nodes)]
    starts = [rng.randrange(span) for _ in range(contacts)]
    lengths = (0, 0, 0, 1, 1, 2, 3, 8)
    return {
        "nodes": names,
        "contacts": [(*rng.sample(names, 2), t, t + rng.choice(lengths)) for t in starts],
        "messages": [
            (f"m{n}", rng.randrange(2 * span) / 2, *rng.sample(names, 2), rng.choice((1, 1, 2, 5)))
            for n in range(messages)
        ],
    }


def random_limits(seed):
    rng = random.Random(f"limits {seed}")
    limits = {
        "ttl": rng.choice((3, 8, 20)),
        "buffer": rng.choice((1, 2, 4)),
        "buffer_bytes": rng.choice((4, 8)),
        "exchange_limit": rng.choice((1, 2, 3)),
        "drop": rng.choice(("oldest", "maxprop")),
    }
    return {key: value for key, value in limits.items() if rng.random() < 0.5}


def random_habits(seed):
    """Return, for some of the seeds, some of the keys that make nodes behave as the ONE's."""
    rng = random.Random(f"habits {seed}")
    keys = {
        "queue": rng.choice(("fifo", "random")),
        "retake": True,
        "after_delivery": rng.choice(("keep", "delete")),
        "room_for_deliveries": True,
        "turns": "keep",
    }
    share = rng.choice((0, 0, 0.8))
    return {key: value for key, value in keys.items() if rng.random() < share}


def routers_after(**fields):
    """Return each node's router as a run leaves it."""
    simulator = Simulator(recording(setup_of(**{"messages": []} | fields))[0])
    simulator.run()
    names = simulator.recorder.setup.config.names
    return {name: node.router for name, node in zip(names, simulator.nodes, strict=True)}


def states(**fields):
    return {name: router.inspect() for name, router in routers_after(**fields).items()}


def random_faults(seed, nodes=6):
    rng = random.Random(f"faults {seed}")
    faults = []
    for _ in range(5):
        kind, start = rng.choice(("down", "partition", "wipe", "miss")), rng.randrange(30)
        first, second, third = (f"n{n}" for n in rng.sample(range(nodes), 3))
        period = {"end": start + rng.choice((1, 3, 9))}
        details = {
            "down": {"nodes": [first], **period},
            "partition": {"nodes": [first, second], "others": rng.choice(([], [third])), **period},
            "wipe": {"nodes": [first, second][: rng.choice((1, 2))]},
            "miss": {"share": 0.5, **period},
        }
        faults.append({"kind": kind, "start": start} | details[kind])
    return faults


EVERY_ROUTER = {
    **{name: {"router": name} for name in _SENDING},
    "minlat-t-4": {"router": "minlat-t", "router_options": {"copies": 4}},
    "prophet-copying": {"router": "prophet", "router_options": {"keep_copy": True}},
    "users": {"router": "support.routers:Moody"},
    "every-hook": {"router": "support.routers:Busybody"},
    "every-hook-copying": {"router": "support.routers:CopyingBusybody"},
}
"""Scenario keys for each router, with the options that change how it uses copies."""


def instant_case(seed):
    """Return a tangle with one-way and capped contacts, priorities, and some of every key."""
    rng = random.Random(f"instant {seed}")
    case = tangle(seed, contacts=rng.choice((30, 60)), messages=rng.choice((20, 20, 70)))
    if rng.random() < 0.5:
        case["contacts"] = [
            (*row, rng.choice(("two-way", "two-way", "one-way")), rng.choice((None, None, 3, 9)))
            for row in case["contacts"]
        ]
    if rng.random() < 0.3:
        case["messages"] = [(*it, None, None, rng.choice((0, 0, 1, -1))) for it in case["messages"]]
    extras = {
        "faults": random_faults(seed),
        "refresh": 3,
        "meetings": "instant",
        "groups": [{"nodes": ["n1", "n4"], "buffer": 2, "queue": "fifo"}],
    }
    case |= {key: value for key, value in extras.items() if rng.random() < 0.2}
    return case | random_limits(seed) | random_habits(seed)


SCALE = int(os.environ.get("DTNFLEET_TIMED_SCALE", "1"))


def seeds_for(router, count):
    """Each router gets other seeds, so that together they cover many."""
    first = 1000 * list(EVERY_ROUTER.values()).index(router)
    return range(first, first + count * SCALE)
