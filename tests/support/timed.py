"""Schedules for timed links, and right answers for them that share no code with the product."""

import math
import random
from fractions import Fraction

from support.scenarios import random_faults, random_habits, random_limits


def link(a, b, start, end, rate=None, delay=None, loss=None, *, one_way=False):
    """Return a row of contacts. The rate is in bytes a second."""
    direction = "one-way" if one_way else "two-way"
    return (a, b, start, end, direction, None, rate and f"{rate}B/s", delay, loss)


def note(name, time, source, destination, size, ttl=None, priority=None):
    return (name, time, source, destination, size, ttl, None, priority)


def timed_tangle(seed, nodes=6, contacts=40, messages=20, span=30, *, loss=True):
    """Return a schedule in which transfers often end just as something else happens."""
    rng = random.Random(f"timed {seed}")
    names = [f"n{n}" for n in range(nodes)]
    rows = []
    for _ in range(contacts):
        start, length = rng.randrange(span), rng.choice((0, 1, 2, 3, 5, 8, 20))
        figures = (
            rng.choice((None, None, 1, 2, 4)),
            rng.choice((None, None, 0, 0.5, 1, 4)),
            rng.choice((None, None, 0, 0.3)) if loss else None,
        )
        pair, one_way = rng.sample(names, 2), rng.random() < 0.2
        rows.append(link(*pair, start, start + length, *figures, one_way=one_way))
    if seed % 4 == 0:
        rows.append(link(*rng.sample(names, 2), 0, "inf", 1, 0.5))
    notes = [
        note(
            f"m{n}",
            rng.randrange(2 * span) / 2,
            *rng.sample(names, 2),
            rng.choice((0, 1, 1, 2, 5)),
            priority=rng.choice((0, 0, 0, 1, -1)) if seed % 2 else 0,
        )
        for n in range(messages)
    ]
    usual = {"bandwidth": rng.choice((None, "2B/s", "4B/s")), "delay": rng.choice((None, 0.5))}
    return {"nodes": names, "contacts": rows, "messages": notes, "links": "timed"} | usual


def hard_case(seed):
    """Add radios, limits, groups, faults, refreshes and the ONE's habits, each to some seeds."""
    rng = random.Random(f"hard {seed}")
    case = timed_tangle(seed) | {"radio": rng.choice(("per-link", "shared"))}
    if rng.random() < 0.6:
        case |= random_limits(seed)
    if rng.random() < 0.4:
        case["faults"] = random_faults(seed)
    if rng.random() < 0.3:
        case["groups"] = [{"nodes": ["n1", "n4"], "buffer": 2, "radio": "shared"}]
    if rng.random() < 0.2:
        case["refresh"] = 3
    return case | random_habits(seed)


def directions(case):
    """Return (sender, receiver, start, end, rate, delay), with contacts merged by brute force."""
    usual_rate = Fraction(case["bandwidth"][:-3]) if case.get("bandwidth") else None
    own, shared = [], {}
    for a, b, start, end, direction, _, rate, delay, loss in sorted(
        case["contacts"], key=lambda row: row[2]
    ):
        end = math.inf if end == "inf" else end
        delay = Fraction(case.get("delay") or 0) if delay is None else Fraction(delay)
        for pair in [(a, b)] if direction == "one-way" else [(a, b), (b, a)]:
            if rate:
                own.append((*pair, start, end, Fraction(rate[:-3]), delay))
                continue
            periods = shared.setdefault((*pair, delay, loss or 0), [])
            if periods and start <= periods[-1][1] and end > start:
                periods[-1][1] = max(end, periods[-1][1])
            else:
                periods.append([start, end])
    merged = [
        (a, b, start, end, usual_rate, delay)
        for (a, b, delay, _), periods in shared.items()
        for start, end in _joined(periods)
    ]
    return own + merged


def _joined(periods):
    lasting = []
    for start, end in sorted(period for period in periods if period[1] > period[0]):
        if lasting and start <= lasting[-1][1]:
            lasting[-1][1] = max(end, lasting[-1][1])
        else:
            lasting.append([start, end])
    return lasting + [period for period in periods if period[1] == period[0]]


def lone_arrival(channels, message):
    """Relax every channel again and again, in exact arithmetic."""
    _, created, source, destination, size, *_ = message
    reached, changed = {source: Fraction(created)}, True
    while changed:
        changed = False
        for a, b, start, end, rate, delay in channels:
            if a in reached:
                begins = max(reached[a], start)
                sent = begins + (Fraction(size) / rate if rate else 0)
                is_up = begins < end or start == end == begins
                if is_up and sent <= end and sent + delay < reached.get(b, math.inf):
                    reached[b], changed = sent + delay, True
    return float(reached[destination]) if destination in reached else None


def hub_case(seed):
    """Return a hub with a shared radio and many peers, most of which have no other link."""
    rng = random.Random(f"hub {seed}")
    leaves = [f"n{n}" for n in range(1, rng.choice((4, 7, 9)))]
    rows = [link("n0", n, rng.choice((0, 0, 3)), rng.choice((12, 25, 60))) for n in leaves]
    for _ in range(rng.choice((0, 2, 8))):
        start, pair = rng.randrange(40), rng.sample(["n0", *leaves], 2)
        figures = rng.choice((None, None, 1)), rng.choice((None, None, 1))
        rows.append(link(*pair, start, start + rng.choice((0, 2, 6, 30)), *figures))
    notes = [
        note(
            f"m{n}",
            rng.choice((0, 1, rng.randrange(30))),
            source := rng.choice(leaves[1:]),
            rng.choice([it for it in ("n0", "n1", "n1", *leaves) if it != source]),
            rng.choice((0, 1, 1, 2, 5)),
            rng.choice((None, None, None, 4, 15)),
            rng.choice((0, 0, 0, seed % 2)),
        )
        for n in range(30)
    ]
    case = {"contacts": rows, "messages": notes, "bandwidth": "1B/s", "nodes": ["n4", "n5"]}
    case |= rng.choice(({"radio": "shared"}, {"groups": [{"nodes": ["n0"], "radio": "shared"}]}))
    extras = (
        *({"delay": rng.choice((0.5, 1))}, {"loss": 0.2}, {"refresh": 7}),
        *(random_limits(seed), random_habits(seed), {"faults": random_faults(seed)}),
    )
    for extra in extras:
        case |= extra if rng.random() < 0.3 else {}
    return case


def passes_case(seed):
    """Return a few pairs with many short contacts each, and more traffic than they can carry."""
    rng = random.Random(f"passes {seed}")
    names = [f"n{n}" for n in range(4)]
    rows = [
        link(a, b, start, start + rng.choice((0, 1, 2, 4)), rng.choice((1, 2)), rng.choice((0, 1)))
        for a, b in rng.sample([(a, b) for a in names for b in names if a < b], 4)
        for start in rng.sample(range(120), 20)
    ]
    notes = [
        note(
            f"m{n}",
            rng.choice((0, rng.randrange(80))),
            *rng.sample(names, 2),
            rng.choice((0, 1, 1, 2, 3, 5, 9)),
            rng.choice((None, None, 40)),
            rng.choice((0, 0, seed % 2)),
        )
        for n in range(120)
    ]
    happen = [row for row in rows if rng.random() < 0.9]
    case = {"nodes": names, "contacts": happen, "plan": rows, "messages": notes}
    limits = rng.choice(({}, {}, {"buffer": 25, "drop": "oldest"}, {"loss": 0.2}))
    return case | limits | {"links": rng.choice(("timed", "timed", "instant"))}
