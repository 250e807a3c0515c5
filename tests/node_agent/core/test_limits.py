from collections import Counter

import pytest

from support.scenarios import fates, moves, setup_of, simulate, simulate_setup, tangle


def batch(prefix, count, source, destination, size=1):
    return [(f"{prefix}{n}", 0, source, destination, size) for n in range(count)]


def test_message_is_gone_at_created_plus_ttl():
    messages = [
        ("early", 0, "a", "b", 1, 10),
        ("just", 0, "a", "b", 1, 10.5),
        ("no", 0, "a", "b", 1, ""),
    ]
    assert fates(contacts=[("a", "b", 10, 20)], messages=messages, ttl=0) == {
        "early": "expired",
        "just": 10,
        "no": "expired",
    }


def test_message_that_never_meets_anyone_expires():
    schedule = {"contacts": [("b", "c", 0, 100)], "nodes": ["a"], "messages": [("m", 0, "a", "b")]}
    assert fates(**schedule, ttl=100) == {"m": "expired"}
    assert simulate(**schedule, ttl=30).summary["buffer_occupancy_mean"] == pytest.approx(0.1)


def test_full_node_drops_its_own_refuses_relays_and_takes_deliveries():
    messages = [*batch("b", 2, "b", "z"), ("relay", 1, "a", "z", 1), ("mine", 1, "c", "b", 1)]
    contacts = [("a", "b", 2, 2), ("c", "b", 2, 2), ("b", "z", 3, 3)]
    assert fates(contacts=contacts, messages=messages, buffer=1, router="epidemic") == {
        "b0": 3,
        "b1": "dropped",
        "relay": "buffered",
        "mine": 2,
    }


def test_refused_message_moves_when_an_expiry_makes_room():
    messages = [("blocker", 0, "b", "z", 1, 7), ("m", 0, "a", "z", 1, 99)]
    setup = setup_of(
        contacts=[("a", "b", 1, 50)], nodes=["z"], messages=messages, buffer=1, router="epidemic"
    )
    assert moves(simulate_setup(setup)[1]) == [(7, "m", "a", "b")]


def test_queue_drains_through_a_relay_with_room_for_one():
    messages = [(f"m{n}", 0, "a", "z", 1) for n in range(5)] + [("big", 0, "b", "y", 4)]
    contacts = [("a", "b", 1, 1), ("b", "z", 1, 1)]
    setup = setup_of(
        contacts=contacts,
        rates=[("a", "b", 1), ("b", "z", 1), ("y", "z", 0)],
        messages=messages,
        buffer_bytes=5,
        router="central",
    )
    assert simulate_setup(setup)[0].summary["delivered"] == 5


def test_drop_oldest_makes_room_but_not_for_an_oversized_message():
    messages = [
        (name, t, "a", "b", size) for t, (name, size) in enumerate(["w1", "x1", "y1", "z3"])
    ]
    assert fates(contacts=[("a", "b", 9, 9)], messages=messages, buffer_bytes=2, drop="oldest") == {
        "w": "dropped",
        "x": 9,
        "y": 9,
        "z": "dropped",
    }


@pytest.mark.parametrize("links", ["instant", "timed"])
@pytest.mark.parametrize("huge", [2**63, 10**400], ids=["past 64 bits", "past any float"])
def test_limit_may_be_huge(links, huge):
    schedule = tangle(1) | {"router": "maxprop", "links": links}
    assert fates(**schedule, buffer=huge, buffer_bytes=huge) == fates(**schedule)
    group = {"nodes": ["n1"], "buffer": huge, "buffer_bytes": huge}
    assert fates(**schedule, groups=[group]) == fates(**schedule)
    assert fates(**schedule, exchange_limit=huge) == fates(**schedule, exchange_limit=1000)


def test_three_gigabytes_are_only_a_number():
    messages = batch("m", 1000, "a", "b", size=3 * 10**9)
    summary = simulate(contacts=[("a", "b", 1, 1)], messages=messages, buffer_bytes="2TB").summary
    assert (summary["delivered"], summary["dropped"]) == (666, 334)


@pytest.mark.parametrize(
    ("demand", "limit", "moved"),
    [
        # Deliveries and relays from a, then deliveries and relays from b.
        ((9, 0, 9, 0), 6, (3, 0, 3, 0)),
        ((9, 0, 1, 9), 6, (5, 0, 1, 0)),
        ((0, 9, 4, 9), 6, (0, 1, 4, 1)),
        ((4, 9, 0, 9), 6, (4, 1, 0, 1)),
        ((0, 1, 0, 9), 6, (0, 1, 0, 5)),
        ((1, 0, 0, 9), 1, (1, 0, 0, 0)),
        ((0, 9, 1, 0), 1, (0, 0, 1, 0)),
        ((9, 9, 9, 9), 0, (0, 0, 0, 0)),
    ],
)
def test_exchange_limit_is_shared_fairly_deliveries_first(demand, limit, moved):
    kinds = ("ab", "az", "ba", "bz")
    messages = [m for kind, n in zip(kinds, demand, strict=True) for m in batch(kind, n, *kind)]
    setup = setup_of(
        contacts=[("a", "b", 1, 5)],
        nodes=["z"],
        messages=messages,
        exchange_limit=limit,
        router="epidemic",
    )
    counts = Counter(message[:2] for _, message, _, _ in moves(simulate_setup(setup)[1]))
    assert tuple(counts[kind] for kind in kinds) == moved


def test_odd_message_alternates_between_meetings():
    setup = setup_of(
        contacts=[("a", "b", t, t) for t in range(1, 5)],
        messages=batch("x", 9, "a", "b") + batch("y", 9, "b", "a"),
        exchange_limit=1,
    )
    assert [sender for _, _, sender, _ in moves(simulate_setup(setup)[1])] == list("abab")


def test_share_that_a_full_peer_cannot_take_goes_the_other_way():
    for full, other in ("ab", "ba"):
        setup = setup_of(
            contacts=[("a", "b", 1, 1)],
            nodes=["z"],
            messages=batch("f", 9, full, "z") + batch("o", 4, other, "z"),
            exchange_limit=4,
            buffer=9,
            router="epidemic",
        )
        assert [sender for _, _, sender, _ in moves(simulate_setup(setup)[1])] == [full] * 4
