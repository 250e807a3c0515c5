"""Random schedules in random layouts. Each is read back exactly or refused, never misread.

DTNFLEET_LAYOUT_SEEDS sets how many are tried.
"""

import csv
import io
import os
import random
from datetime import UTC, datetime

from dtn_wire.errors import InputError

DAY = 86400
MONDAY = 1715558400
TITLES = {
    "nodes": [
        *(("a", "b"), ("src", "dst"), ("Node 1", "Node 2"), ("Person A", "Person B")),
        *(("From", "To"), ("id1", "id2"), ("who", "with"), ("Sender", "Receiver")),
    ],
    "times": [
        *(("start", "end"), ("Start time", "End time"), ("begin", "stop"), ("From", "To")),
        *(("t_start", "t_end"), ("time", "until"), ("came", "went"), ("AOS", "LOS")),
    ],
    "duration": ["duration", "Length", "dur", "lasted"],
    "date": ["date", "Day", "Start date", "on"],
}


def _date(form):
    return lambda time: datetime.fromtimestamp(time, UTC).strftime(form)


def _number(unit):
    return lambda time: f"{time / unit:.15g}"


# Each has its origin, the days that it can span, its unit in a title, and how it writes a time.
SPELLINGS = {
    "seconds": (0, 3, "", _number(1)),
    "minutes": (0, 3, "min", _number(60)),
    "minutes in cells": (0, 3, "", lambda time: f"{time // 60} min"),
    "m:ss": (0, 3, "min", lambda time: f"{time // 60}:00"),
    "Unix": (MONDAY, 3, "", _number(1)),
    "Unix ms": (MONDAY, 3, "", lambda time: str(time * 1000)),
    "Unix ms, named": (MONDAY, 3, "ms", lambda time: str(time * 1000)),
    "ISO": (MONDAY, 3, "", _date("%Y-%m-%dT%H:%M:%SZ")),
    "European": (MONDAY, 3, "", _date("%d.%m.%Y %H:%M")),
    "American": (MONDAY, 3, "", _date("%m/%d/%Y %I:%M %p")),
    "clock": (0, 1, "", _date("%H:%M")),
    "hhmm": (0, 1, "hhmm", _date("%H%M")),
    "date and clock": (MONDAY, 3, "", _date("%H:%M:%S")),
}
EXTRAS = {
    "": lambda rng, at: at,
    "weight": lambda rng, at: 1,
    "rssi": lambda rng, at: rng.randrange(-95, -40),
    "room": lambda rng, at: rng.choice(("hall", "lab", "yard")),
    "distance": lambda rng, at: round(rng.uniform(0.1, 9), 2),
}


def draw(seed):
    """Return a file, and the contacts that its writer meant."""
    rng = random.Random(seed)
    spelling = rng.choice(list(SPELLINGS))
    origin, days, unit, write = SPELLINGS[spelling]
    has_header = bool(unit) or rng.random() < 0.75
    names = rng.choice((["Ann", "Bo", "Cy", "Di"], list("12345"), ["n7", "n8", "n9"]))
    ending = rng.choice(("end", "end", "duration", "instant", "events"))
    rows = []
    # Each starts in an hour of its own, so that no two of a pair merge.
    for hour in sorted(rng.sample([h for h in range(24 * days) if h % 24], rng.randrange(4, 20))):
        start = origin + 3600 * hour + 60 * rng.randrange(30)
        length = 60 * rng.randrange(1, 29) * (ending != "instant")
        rows.append((*rng.sample(names, 2), start, start + length))
    lines = rows
    if ending == "events":
        lines = [
            (a, b, time, s) for a, b, *both in rows for time, s in zip(both, "UD", strict=True)
        ]

    def column(title, cell, unit=""):
        spelled = rng.choice((f"{title} ({unit})", f"{title} [{unit}]")) if unit else title
        return [spelled, *map(cell, lines)]

    node_titles = rng.choice(TITLES["nodes"])
    first, last = rng.choice([pair for pair in TITLES["times"] if pair != node_titles])
    nodes = [column(title, lambda row, at=at: row[at]) for at, title in enumerate(node_titles)]
    times = [column(first, lambda row: write(row[2]), unit)]
    if ending == "end":
        times.append(column(last, lambda row: write(row[3]), unit))
    elif ending == "duration":
        named, per = rng.choice((("", 1), ("s", 1), ("min", 60))) if has_header else ("", 1)
        per = 0.001 if spelling == "Unix ms" and not named and rng.random() < 0.5 else per
        title = rng.choice(TITLES["duration"])
        times.append(column(title, lambda row: round((row[3] - row[2]) / per), named))
    elif ending == "events":
        words = dict(zip("UD", rng.choice((("up", "down"), ("ON", "OFF"))), strict=True))
        times.append(column(rng.choice(("state", "what")), lambda row: words[row[3]]))
    if spelling == "date and clock":
        times.insert(0, column(rng.choice(TITLES["date"]), lambda r: _date("%d/%m/%Y")(r[2])))
    groups = [nodes, times]
    for title in rng.sample(list(EXTRAS), rng.choice((0, 0, 1, 2))):
        groups.append([[title, *(EXTRAS[title](rng, at) for at in range(len(lines)))]])
    rng.shuffle(groups)
    columns = [column for group in groups for column in group]
    if has_header and "who" not in node_titles and rng.random() < 0.3:
        rng.shuffle(columns)
    table = list(zip(*columns, strict=True))[not has_header :]
    csv.writer(text := io.StringIO(), delimiter=rng.choice(",,;\t")).writerows(table)
    return text.getvalue(), rows


def test_read_back_exactly_or_refused(parse):
    seeds = range(int(os.environ.get("DTNFLEET_LAYOUT_SEEDS", 600)))
    read, misread = 0, {}
    for seed in seeds:
        text, meant = draw(seed)
        try:
            found = [(c.a, c.b, c.start, c.end) for c in sorted(parse(text).contacts)]
        except InputError:
            continue
        read += 1
        if found != meant:
            misread[seed] = (text[:150], found[:1], meant[0])
    assert not misread
    assert read > 0.6 * len(seeds)
