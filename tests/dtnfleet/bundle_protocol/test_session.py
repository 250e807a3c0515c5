"""The bytes that are expected here are laid out from RFC 9174 and RFC 7242."""

import random

import pytest

from dtnfleet.bundle_protocol.session import Arrival, Notice, Session
from dtnfleet.bundle_protocol.tcpcl import Hello, Refused
from support.bundles import ack, greeting, segment

HELLO_3 = b"dtn!\x03\x01\x00\x0f\x07ipn:1.0"


def opened(first=None, largest=1000):
    session = Session("ipn:9.0", largest, 0, None)
    (hello,) = session.receive(first or greeting("ipn:1.0"), 0)
    assert hello.node_id == "ipn:1.0"
    session.data_to_send(0)
    return session


def exchange(session, data, refusal=None, now=0):
    events = []
    for event in session.receive(data, now):
        events.append(event)
        if isinstance(event, Arrival):
            session.answer(refusal, now)
    return events, session.data_to_send(now)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("seed", range(15))
def test_bundles_cross_both_ways_however_the_stream_is_cut(version, seed):
    rng = random.Random(seed)
    sides = Session("ipn:1.0", 10**6, 0, version), Session("dtn://b/", 10**6, 0, None)
    sizes = (1, 127, 128, 16_384, 65_536, 65_537, 200_000)
    bundles = [[rng.randbytes(rng.choice(sizes)) for _ in range(4)] for _ in sides]
    wires, got, answers, offered = [b"", b""], ([], []), ([], []), [0, 0]
    while sum(map(len, answers)) < 8:
        side = rng.randrange(2)
        session, cut = sides[side], rng.choice((1, 3, 20, 70_000))
        if session.peer and offered[side] == len(answers[side]) < 4:
            session.send(bundles[side][offered[side]], answers[side].append, 0)
            offered[side] += 1
        events, reply = exchange(session, wires[side][:cut])
        got[1 - side].extend(it.data for it in events if isinstance(it, Arrival))
        wires[side], wires[1 - side] = wires[side][cut:], wires[1 - side] + reply
        assert not session.ended
    assert (list(got), answers) == (bundles, ([None] * 4, [None] * 4))
    assert [(it.peer.node_id, it.version) for it in sides] == [
        ("dtn://b/", version),
        ("ipn:1.0", version),
    ]


def test_the_side_that_listens_speaks_second_and_in_the_version_of_its_peer():
    session = Session("ipn:9.0", 2**30, 0, None)
    assert session.data_to_send(0) == b""
    assert exchange(session, greeting("ipn:1.0")[:6]) == ([], b"dtn!\x04\x00")
    hello = Hello("ipn:1.0", 30, 2**20, 2**30)
    assert exchange(session, greeting("ipn:1.0")[6:]) == ([hello], greeting("ipn:9.0")[6:])
    reply = exchange(Session("ipn:9.0", 9, 0, None), HELLO_3)[1]
    assert reply == b"dtn!\x03\x01\x00\x1e\x07ipn:9.0"


def test_the_side_that_dials_learns_that_its_peer_has_another_version():
    session = Session("ipn:9.0", 9, 0, 4)
    assert exchange(session, HELLO_3) == ([], b"dtn!\x04\x00")
    assert (session.version, session.ended) == (3, "it speaks version 3 of TCPCL")


def test_the_last_segment_is_acknowledged_only_by_the_answer_however_late_that_is():
    session = opened()
    events = session.receive(segment(5, 2, b"ab") + segment(5, 1, b"c") + segment(6, 2, b"d"), 0)
    assert next(events) == Arrival(b"abc")
    session.tick(500)
    assert session.data_to_send(500) == ack(5, 2, 2)
    session.answer(None, 500)
    assert list(events) == []
    session.tick(501)
    assert session.data_to_send(501) == ack(5, 1, 3) + ack(6, 2, 1)
    assert not session.ended


def test_version_3_counts_in_self_delimiting_numbers():
    session = opened(HELLO_3, 10**5)
    data = b"\x12\x95\x3c" + bytes(0xABC) + b"\x11\x01x"
    assert exchange(session, data) == ([Arrival(bytes(0xABC) + b"x")], b"\x20\x95\x3c\x20\x95\x3d")
    session.send(bytes(0x4234), print, 0)
    assert session.data_to_send(0) == b"\x13\x81\x84\x34" + bytes(0x4234)


def test_version_3_leaves_a_bundle_with_its_sender_by_ending_the_session():
    refusal = Refused.FOR_LACK_OF_RESOURCES
    assert exchange(opened(), segment(7, 3, b"x"), refusal)[1] == b"\x03\x02" + (7).to_bytes(8)
    assert exchange(opened(HELLO_3), b"\x13\x01x", refusal)[1] == b"\x50"


def test_a_peer_without_acknowledgements_gets_none_and_is_not_waited_for():
    session, answers = opened(HELLO_3.replace(b"\x03\x01", b"\x03\x00")), []
    session.send(b"y", answers.append, 0)
    assert exchange(session, b"\x13\x01x") == ([Arrival(b"x")], b"\x13\x01y")
    assert answers == [None]


@pytest.mark.parametrize(
    ("first", "answers", "cause"),
    [
        (segment(1, 2, bytes(1001)), ack(1, 2, 1001) + ack(1, 1, 1002), "limit of 1,000 bytes"),
        (
            segment(1, 2, b"x", b"\x01\x00\x09\x00\x00"),
            (b"\x03\x05" + (1).to_bytes(8)) * 2,
            "unknown transfer extension",
        ),
    ],
    ids=["size", "extension"],
)
def test_the_session_goes_on_after_a_skipped_transfer(first, answers, cause):
    data = first + segment(1, 1, b"z") + segment(2, 3, bytes(1000), b"\x00\x00\x09\x00\x00")
    (notice, arrival), reply = exchange(opened(), data)
    assert cause in notice.text
    assert arrival == Arrival(bytes(1000))
    assert reply == answers + ack(2, 3, 1000)


@pytest.mark.parametrize(("code", "answer"), [(1, None), (2, 2), (4, 4), (99, 0)])
def test_segments_fit_the_peer_and_stop_at_a_refusal(code, answer):
    session, answers = opened(greeting("ipn:1.0", segment=2)), []
    session.send(b"abcde", answers.append, 0)
    assert session.data_to_send(0) == segment(0, 2, b"ab")
    assert exchange(session, bytes([3, code]) + bytes(8)) == ([], b"")
    assert answers == [answer]
    assert isinstance(exchange(session, b"\x03\x04" + bytes(8))[0][0], Notice)


@pytest.mark.parametrize(("keepalive", "beats", "end"), [(10, [5, 10, 15, 20], 22), (0, [], 61)])
def test_keepalives_and_a_silent_peer(keepalive, beats, end):
    session, sent = opened(greeting("ipn:1.0", keepalive)), {}
    for now in range(100):
        session.tick(now)
        if data := session.data_to_send(now):
            sent[now] = data
    assert sent == dict.fromkeys(beats, b"\x04") | {end: b"\x05\x00\x01"}


def test_a_peer_that_lives_but_never_acknowledges_is_given_up():
    session, answers = opened(), []
    session.send(b"x", answers.append, 0)
    for now in range(62):
        assert not answers
        exchange(session, b"\x04", now=now)
        session.tick(now)
    assert answers == [Refused.AS_THE_SESSION_ENDS]


def test_a_greeting_cannot_be_drawn_out():
    session = Session("ipn:9.0", 9, 0, None)
    for now, byte in enumerate(greeting("ipn:1.0")[:12]):
        assert not session.ended
        exchange(session, bytes([byte]), now=now)
        session.tick(now)
    assert "within 10 s" in session.ended


def test_a_peer_that_never_reads_cannot_fill_the_memory():
    session = opened()
    list(session.receive(segment(1, 2, b"") + segment(1, 0, b"") * 240_000, 0))
    assert "does not read" in session.ended


@pytest.mark.parametrize(
    ("data", "cause", "last"),
    [
        (b"GET / HTTP/1.1", "does not speak TCPCL", b""),
        (b"dtn!\x09\x00", "version 9", b"dtn!\x04\x00\x05\x00\x02"),
        (b"dtn!\x04\x00" + segment(1, 3, b"x"), "introduce itself", b"\x05\x00\x04"),
        (greeting("a", extensions=b"\x01\x00\x09\x00\x00"), "extension 9", b"\x05\x00\x04"),
        (greeting("a")[:-4] + b"\xff" * 4, "more than 65,535", b"\x05\x00\x04"),
        (greeting("a", segment=0), "segment size is 0", b"\x05\x00\x04"),
        (greeting("a") + b"\x63", "unknown type 0x63", b"\x06\x01\x63\x05\x00\x00"),
        (greeting("a") + segment(1, 1, b"x"), "had not started", b"\x05\x00\x00"),
        (greeting("a") + b"\x05\x00\x03", "has ended it", b"\x05\x01\x03"),
        (HELLO_3 + b"\x13" + b"\xff" * 10, "more than ten bytes", b"\x50"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_how_a_session_ends(data, cause, last):
    session = Session("ipn:9.0", 9, 0, None)
    assert exchange(session, data)[1].endswith(last)
    assert cause in session.ended
