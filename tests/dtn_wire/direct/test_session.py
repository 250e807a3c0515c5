"""The handshake, the records and the packets of a direct connection, with no sockets."""

import contextlib
import math
import random

import pytest

import dtn_wire
from dtn_wire import codec
from dtn_wire.direct import compact
from dtn_wire.direct.session import MOST_BYTES, Session
from dtn_wire.errors import MalformedError
from dtn_wire.frames import Hello, Open, StepToken, new_wake_ups
from dtn_wire.protocol import Done

A, B, C = "a" * 16, "b" * 16, "c" * 16


def pair(secret="secret", dialled=B, encrypts=(False, False)):
    dialer = Session(secret, A, dialled, encrypts=encrypts[0])
    return dialer, Session("secret", B, None, encrypts=encrypts[1])


def proven(encrypts):
    dialer, listener = pair(encrypts=(encrypts, encrypts))
    listener.shake_hands(dialer.shake_hands(listener.shake_hands(dialer.greeting())))
    return dialer, listener


def in_pieces(data, rng):
    while data:
        size = rng.choice((1, 3, 17, 5000))
        yield data[:size]
        data = data[size:]


@pytest.mark.parametrize("encrypts", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_packets_arrive_whole_however_the_stream_is_split(seed, encrypts):
    rng, (dialer, listener) = random.Random(seed), pair(encrypts=(encrypts, encrypts))
    reply = b"".join(map(listener.shake_hands, in_pieces(dialer.greeting(), rng)))
    proof = b"".join(map(dialer.shake_hands, in_pieces(reply, rng)))
    sent, arrived = [rng.randbytes(rng.choice((1, 20, 9000))) for _ in range(9)], []
    stream = proof + b"".join(map(dialer.pack, sent))
    for piece in in_pieces(stream, rng):
        rest = piece if listener.is_proven else listener.shake_hands(piece)
        arrived += listener.unpack(rest) if listener.is_proven else ()
    assert (arrived, listener.peer) == (sent, A)
    assert (max(sent, key=len) in stream) != encrypts
    assert dialer.unpack(listener.pack(b"back")) == [b"back"]


@pytest.mark.parametrize(
    "wrong", [{"secret": "another"}, {"dialled": C}, {"encrypts": (True, False)}]
)
def test_dialer_sends_nothing_to_a_listener_that_is_not_the_one_it_expects(wrong):
    dialer, listener = pair(**wrong)
    with pytest.raises(MalformedError, match="no proof"):
        dialer.shake_hands(listener.shake_hands(dialer.greeting()))
    assert not dialer.is_proven


def test_listener_takes_neither_an_overheard_proof_nor_its_own():
    dialer, listener = pair()
    overheard = dialer.shake_hands(listener.shake_hands(dialer.greeting()))
    for is_reflected in (False, True):
        _, other = pair()
        own_proof = other.shake_hands(dialer.greeting())[16:]
        with pytest.raises(MalformedError, match="no proof"):
            other.shake_hands(own_proof if is_reflected else overheard)


def test_encrypted_record_cannot_be_changed_repeated_or_sent_back():
    for damage in (lambda it: it[:-1] + bytes([it[-1] ^ 1]), lambda it: it + it):
        dialer, listener = proven(encrypts=True)
        with pytest.raises(MalformedError, match="does not decrypt"):
            listener.unpack(damage(dialer.pack(b"packet")))
    dialer, _ = proven(encrypts=True)
    with pytest.raises(MalformedError, match="does not decrypt"):
        dialer.unpack(dialer.pack(b"packet"))


@pytest.mark.parametrize("encrypts", [False, True])
def test_size_limit_is_applied_to_the_length_before_any_of_the_packet(encrypts):
    dialer, listener = proven(encrypts)
    assert listener.unpack(dialer.pack(bytes(MOST_BYTES))) == [bytes(MOST_BYTES)]
    with pytest.raises(MalformedError, match="over the limit"):
        listener.unpack(dialer.pack(bytes(MOST_BYTES + 1))[:4])


def random_items(rng):
    token = StepToken(rng.randrange(2**40), rng.random(), [3, 1], [-1], 7, True, 9)
    had = {block: rng.getrandbits(2048) | 1 for block in range(rng.randrange(3))}
    hello = Hello(1, token, 2, rng.randbytes(9), had, [(4, 2**2047, math.inf)] * rng.randrange(2))
    timed = StepToken(1, 2.0, [], [], wake_ups=new_wake_ups(1, 2.0, None))
    others = [Open(1, token), Done(5, [(1.5, 2)]), Hello(1, timed, 2, b"", {}, [])]
    return [hello, Done(rng.randrange(99)), *rng.sample(others, rng.randrange(2))]


def test_compact_packet_holds_all_that_json_does():
    forms = set()
    for seed in range(60):
        packet = ("epoch", random_items(random.Random(seed)))
        forms.add((payload := compact.encode(packet)) == codec.encode(packet))
        assert codec.encode(compact.decode(payload)) == codec.encode(packet)
    assert forms == {False, True}


def test_damaged_packet_is_decoded_or_called_malformed():
    refused = 0
    for seed in range(3000):
        rng = random.Random(seed)
        payload = bytearray(compact.encode(("epoch", random_items(rng))))
        for _ in range(rng.randrange(1, 4)):
            payload[rng.randrange(min(40, len(payload)))] = rng.randrange(256)
        refused += 1
        with contextlib.suppress(MalformedError):
            compact.decode(bytes(payload))
            refused -= 1
    assert 1000 < refused < 3000


@pytest.mark.skipif(
    bool(dtn_wire.WHY_NOT_COMPILED), reason="only compiled frames have such a limit"
)
def test_number_too_large_for_a_frame_is_malformed():
    payload = codec.encode(("epoch", [Open(12345, StepToken(1, 2.0, [], []))]))
    with pytest.raises(MalformedError):
        compact.decode(payload.replace(b"12345", b"9" * 30))
