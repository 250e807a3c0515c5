"""Feeds damaged bundles and sessions to the gateway's parsers, which must never raise otherwise.

PYTHONPATH=tests python -m support.fuzz_bundles [SECONDS [SEED]]
"""

import random
import sys
import time
from collections import Counter
from itertools import count

import cbor2

from dtn_wire.errors import MalformedError
from dtnfleet.bundle_protocol.bundles import read_bundle
from dtnfleet.bundle_protocol.endpoints import node_id
from dtnfleet.bundle_protocol.session import Arrival, Session
from dtnfleet.bundle_protocol.tcpcl import Refused
from support.bundles import ack, bundle, greeting, ipn, segment
from support.fuzz import flip

BUNDLES = [
    bundle(created=5, primary_crc=0),
    bundle(created=0, primary_crc=0, extensions=[(7, b"\x18\x64"), (200, b"?")], fragment=(5, 99)),
    bundle(b"", [1, 0], [1, "//farm/in"], created=9, primary_crc=2, other_crc=1),
    bundle(
        b"x",
        ipn(9, 8, 7),
        [5, [1, 2]],
        created=9,
        primary_crc=0,
        extensions=[(11, cbor2.CBORTag(63, b""))],
    ),
]
VALUES = [0, 1, 2, 7, -1, 2**64 - 1, 2**70, 7.0, True, None, "", "//", b"", b"\x80", [], {}, [1, 0]]
SESSIONS = [
    greeting("ipn:1.0", extensions=b"\x00\x00\x09\x00\x01x")
    + segment(1, 2, b"abc", b"\x01\x00\x01\x00\x08" + (5).to_bytes(8))
    + b"\x04"
    + ack(0, 3, 4)
    + segment(1, 1, b"de")
    + b"\x03\x02"
    + (1).to_bytes(8)
    + segment(2, 3, bytes(70))
    + b"\x05\x00\x00",
    b"dtn!\x03\x01\x00\x0f\x07ipn:1.0\x60\x05\x12\x03abc\x40\x20\x04\x11\x02de\x13\x01x\x52\x00",
]


def spliced(data, rng):
    start, end, at = sorted(rng.choices(range(len(data) + 1), k=3))
    return rng.choice((data[:at] + data[start:end] + data[at:], data[:start] + data[end:]))


def with_other_value(data, rng):
    """Keep the CBOR valid, so that the checks behind it are reached."""
    holder = blocks = cbor2.loads(data)
    while isinstance(holder[at := rng.randrange(len(holder))], list) and rng.random() < 0.9:
        holder = holder[at]
    holder[at : at + rng.randrange(2)] = rng.choices(VALUES, k=rng.choice((0, 1, 1, 1)))
    return b"\x9f" + b"".join(map(cbor2.dumps, blocks)) + b"\xff"


def try_bundle(rng):
    data = rng.choice((flip, spliced, with_other_value))(rng.choice(BUNDLES), rng)
    try:
        found = read_bundle(data)
    except MalformedError:
        return "bundles refused"
    node_id(found.destination)
    assert found.remaining_lifetime(2e9) <= found.lifetime
    mended = read_bundle(found.with_crc())
    assert (mended.destination, mended.lacks_crc) == (found.destination, False), data
    return "bundles read"


def try_session(rng):
    data = rng.choice((flip, spliced))(rng.choice(SESSIONS), rng)
    session, answers, offered = Session("ipn:9.0", 50, 0, rng.choice((None, 3, 4))), [], 0
    arrivals, step = 0, rng.choice((1, 7, 1000))
    for start in range(0, len(data), step):
        for event in session.receive(data[start : start + step], 1):
            if isinstance(event, Arrival):
                assert len(event.data) <= 50
                arrivals += 1
                session.answer(rng.choice((None, None, *Refused)), 1)
            if session.peer and not session.ended and offered == len(answers):
                offered += 1
                session.send(b"mine", answers.append, 1)
            session.data_to_send(1)
    session.tick(1000)
    assert session.ended, data
    assert len(answers) == offered, data
    return "sessions with a bundle" if arrivals else "sessions without"


def fuzz(seed, goes_on):
    rng, outcomes = random.Random(seed), Counter()
    for tried in count():
        if not goes_on(tried):
            break
        outcomes.update((try_bundle(rng), try_session(rng)))
    return outcomes


if __name__ == "__main__":
    seconds, seed = (sys.argv[1:] + ["120", "1"][len(sys.argv) - 1 :])[:2]
    deadline = time.monotonic() + float(seconds)
    print(dict(fuzz(seed, lambda _: time.monotonic() < deadline)))
