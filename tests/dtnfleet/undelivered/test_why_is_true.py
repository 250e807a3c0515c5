"""Each sentence that `why` says is parsed, and checked against the run's own event log."""

import math
import re
from collections import Counter

import pytest

from dtnfleet.engines.simulator import Simulator
from dtnfleet.undelivered.account import Account, finish
from dtnfleet.undelivered.verdicts import TRY_CGR, judge
from node_agent.routers import ROUTERS
from support.scenarios import (
    random_faults,
    random_habits,
    random_limits,
    recording,
    setup_of,
    tangle,
)
from support.timed import hard_case, hub_case

MOVES, LOSSES = ("copied", "forwarded"), ("forwarded", "dropped", "expired", "purged")
ENDS = (*MOVES, "aborted", "lost")
CLAIMS = {}


def claim(pattern):
    """Register a check of one form of words. N stands for a node, and T for a time."""
    regex = re.sub(r"\bT\b", r"([\\d.]+) s", re.sub(r"\bN\b", r"(n\\d+)", pattern))
    return lambda check: CLAIMS.setdefault(regex, check)


class Log:
    """A run's events, as they bear on one message."""

    def __init__(self, records, case, message):
        self.all, self.case, self.message = records, case, message
        self.own = [r for r in records if r.get("message") == message]
        self.size = next(row[4] for row in case["messages"] if row[0] == message)

    def find(self, kinds, node=None, peer=None, at=None):
        wanted = {"node": node, "peer": peer, "time": at}
        return [
            r
            for r in self.own
            if r["event"] in kinds and all(v in (None, r.get(k)) for k, v in wanted.items())
        ]

    def held(self, time):
        """Count the copies of all messages by message and node, after an instant."""
        copies = Counter()
        for r in (r for r in self.all if r["time"] <= time and "message" in r):
            if r["event"] == "created" or (r["event"] in MOVES and r["peer"] != r["destination"]):
                copies[r["message"], r.get("peer", r["node"])] += 1
            copies[r["message"], r["node"]] -= r["event"] in LOSSES
        return +copies

    def holders(self, time=math.inf):
        return {node for message, node in self.held(time) if message == self.message}

    def under_way(self, time):
        """Return by message, sender and receiver when each such transfer will have been sent."""
        transfers = {}
        for r in (r for r in self.all if r["time"] <= time):
            if r["event"] == "started":
                transfers[r["message"], r["node"], r["peer"]] = r["until"]
            elif r["event"] in ENDS:
                transfers.pop((r["message"], r["node"], r["peer"]), None)
        return transfers

    def last_meeting(self, time, a, b):
        meetings = (r for r in self.all if r["event"] == "met" and r["time"] <= time)
        return max(r["time"] for r in meetings if (r["node"], r["peer"]) == (a, b))


@claim(r"m\d+, from N to N, (is held by .*|is on its way between two nodes|expired|was dropped)")
def fate(log, source, destination, words):
    (created,) = log.find(["created"])
    assert (created["node"], created["destination"]) == (source, destination)
    assert not log.find(["delivered"])
    named = set(re.findall(r"n\d+", words))
    assert named == log.holders() or (" more" in words and named < log.holders())
    if words.startswith("is on"):
        assert any(message == log.message for message, _, _ in log.under_way(math.inf))
    elif not named:
        assert log.find(["expired", "dropped"])[-1]["event"] == words.split()[-1]


@claim(r"It missed a path(?: by way of .*)? that arrived at T")
def missed(log, time):
    assert log.find(["created"])[0]["time"] <= time


@claim(r"No path led there between its creation at T and (?:the end|its expiry) at T")
def no_path(log, created, end):
    assert log.find(["created"], at=created)
    assert {r["time"] for r in log.find(["expired"])} <= {end}


@claim(r"In that time there (?:was fault|were faults) (.*)")
def in_that_time(log, words):
    for number, start in re.findall(r"f(\d+) \(.*? (?:from|at) ([\d.]+) s", words):
        fault = log.case["faults"][int(number) - 1]
        assert fault["start"] == float(start)
        assert fault.get("end", fault["start"]) > log.find(["created"])[0]["time"]


@claim(r"It is too large: \D*(\d+) bytes?.*")
def too_large(log, size):
    assert size == log.size


@claim(r"But N dropped it at T \((.*)\), and so did not have it for N")
def dropped(log, node, time, why, _):
    assert why in [r["why"] for r in log.find(["dropped"], node, at=time)]
    assert node not in log.holders(time)


@claim(r"But N handed it to N at T, and so did not have it for N")
def handed(log, node, peer, time, missed_peer):
    assert log.find(["forwarded"], node, peer, time)
    assert node not in log.holders(time)
    assert peer != missed_peer


@claim(r"A transfer of it from N to N was (aborted|lost) at T(?: \(.*\))?")
def failed(log, node, peer, kind, time):
    assert log.find([kind], node, peer, time)


@claim(r"It has been on its way from N to N since T")
def on_its_way(log, node, peer, time):
    assert log.find(["started"], node, peer)[-1]["time"] == time
    assert (log.message, node, peer) in log.under_way(math.inf)


@claim(r"N began to send it to N at T")
def began(log, node, peer, time):
    assert log.find(["started", *MOVES], node, peer, time)


@claim(r"N got it only at T, too late for that path")
def late(log, node, time):
    assert log.find(MOVES, peer=node)[0]["time"] == time


@claim(r"At T N (did not hand it|had not yet sent it) to N(?:: (.*))?")
def kept(log, time, node, verb, peer, reason):
    assert node in log.holders(time)
    assert peer not in log.holders(time)
    later = [r["time"] for r in log.find(["started", *ENDS], node, peer) if r["time"] >= time]
    assert bool(later) == verb.startswith("had")
    assert time not in later
    check_reason(log, time, node, peer, reason or "")


def check_reason(log, time, node, peer, reason):
    under_way = log.under_way(time)
    sending = {key for key, until in under_way.items() if until > time}
    if swapped := re.search(r"last swapped routing state at ([\d.]+) s", reason):
        assert log.last_meeting(time, node, peer) == float(swapped[1])
    elif "exchange limit" in reason:
        since = log.last_meeting(time, node, peer)
        moves = (r for r in log.all if r["event"] in MOVES and since <= r["time"] <= time)
        pairs = [*((r["node"], r["peer"]) for r in moves), *(key[1:] for key in under_way)]
        # The sender learns of a loss only after twice the delay.
        assert sum({*pair} == {node, peer} for pair in pairs) >= log.case["exchange_limit"] or any(
            r["event"] == "lost" and r["time"] >= since for r in log.all
        )
    elif "had no room" in reason:
        sizes = {row[0]: row[4] for row in log.case["messages"]}
        there = [m for m, at in log.held(time) if at == peer]
        there += [m for m, _, to in under_way if to == peer]
        groups = (group for group in log.case.get("groups", ()) if peer in group["nodes"])
        limits = log.case | next(groups, {})
        is_full = len(there) >= limits.get("buffer", math.inf)
        assert is_full or sum(map(sizes.get, there)) + log.size > limits["buffer_bytes"]
    elif busy := re.match(r"the radio of (\w+) was busy", reason):
        assert any(busy[1] in key[1:] for key in sending)
    elif "link was busy" in reason:
        assert any(key[1:] == (node, peer) and key[0] != log.message for key in sending)
    elif "way to another node" in reason:
        assert any(key[:2] == (log.message, node) and key[2] != peer for key in under_way)
    elif "another copy" in reason:
        assert any(key[::2] == (log.message, peer) and key[1] != node for key in under_way)
    elif "used up" in reason:
        assert any(r["event"] in MOVES and (r["node"], r["peer"]) == (node, peer) for r in log.all)


def check_run(case, router):
    """Return the checks that were made."""
    recorder, records = recording(setup_of(**case, router=router))
    Simulator(recorder).run()
    made = []
    for verdict in finish(judge(Account.of(recorder, None), [], math.inf)):
        log = Log(records, case, verdict.id)
        sentences = verdict.text.removesuffix(f" {TRY_CGR}").removesuffix(".").split(". ")
        assert len(sentences) > 2 or verdict.cause != "missed" or verdict.earliest > recorder.clock
        for sentence in sentences:
            ((regex, words),) = [(k, m) for k in CLAIMS if (m := re.fullmatch(k, sentence))]
            parts = (float(it) if it and it[0].isdigit() else it for it in words.groups())
            try:
                CLAIMS[regex](log, *parts)
            except AssertionError as error:
                error.add_note(verdict.text)
                raise
            made.append(CLAIMS[regex].__name__)
    return made


def cases(seed):
    instant = tangle(seed, contacts=30) | random_limits(seed) | random_habits(seed)
    if seed % 3 == 0:
        instant["faults"] = random_faults(seed)
        instant["contacts"] = [(*row, "two-way", 6) for row in instant["contacts"]]
    timed = hub_case(seed) if seed % 4 == 1 else hard_case(seed)
    return instant, timed | ({"until": 20} if seed % 5 == 0 else {})


@pytest.mark.parametrize("router", ROUTERS)
def test_nothing_that_why_says_contradicts_the_events(router):
    first = 4 * list(ROUTERS).index(router)
    seeds = range(first, first + 4)
    made = [it for seed in seeds for case in cases(seed) for it in check_run(case, router)]
    assert {"fate", "missed"} <= set(made)
