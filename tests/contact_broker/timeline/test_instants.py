import random

import pytest

from support.scenarios import fates, moves, setup_of, simulate, simulate_setup, tangle


@pytest.mark.parametrize(
    ("contacts", "created", "expected"),
    [
        ([("a", "b", 5, 10)], 5, 5),
        ([("a", "b", 5, 10)], 7.5, 7.5),
        ([("a", "b", 5, 10)], 10, "buffered"),
        ([("a", "b", 5, 5)], 5, 5),
        ([("a", "b", 5, 10), ("b", "a", 10, 10)], 10, 10),
        ([("a", "b", 5, 10), ("b", "a", 10, 12)], 10, 10),
    ],
)
def test_link_is_usable_from_start_until_just_before_end(contacts, created, expected):
    assert fates(contacts=contacts, messages=[("m", created, "a", "b")]) == {"m": expected}


def test_message_crosses_several_links_in_one_instant():
    contacts = [("c", "d", 0, 9), ("b", "c", 1, 9), ("a", "b", 4, 4)]
    (row,) = simulate(contacts=contacts, messages=[("m", 0, "a", "d")], router="epidemic").messages
    assert (row.delivered, row.hops) == (4, 3)


def test_destination_beats_a_relay_met_in_the_same_instant():
    setup = setup_of(
        contacts=[("b", "d", 0, 0), ("a", "b", 5, 5), ("a", "d", 5, 5)],
        rates=[("a", "b", 1), ("b", "d", 1)],
        messages=[("m", 1, "a", "d")],
        router="minlat",
    )
    assert moves(simulate_setup(setup)[1]) == [(5, "m", "a", "d")]


def test_single_copy_goes_to_the_best_of_several_relays():
    setup = setup_of(
        contacts=[("b", "d", 0, 0), ("c", "d", 0, 0), ("a", "b", 5, 9), ("a", "c", 5, 9)],
        rates=[("a", "b", 0.001), ("a", "c", 0.001), ("b", "d", 0.1), ("c", "d", 0.5)],
        messages=[("m", 6, "a", "d")],
        router="minlat",
    )
    assert moves(simulate_setup(setup)[1]) == [(6, "m", "a", "c")]


def test_single_copy_never_returns_within_an_instant():
    for seed in range(40):
        _, log = simulate_setup(setup_of(**tangle(seed, contacts=150, span=90), router="minlat-e"))
        left = set()
        for time, message, sender, receiver in moves(log):
            left.add((time, message, sender))
            assert (time, message, receiver) not in left
        assert left


def test_order_of_contact_rows_changes_nothing():
    schedule = tangle(1, contacts=150, span=60)
    expected = simulate(**schedule).messages
    random.Random(0).shuffle(schedule["contacts"])
    schedule["contacts"] = [(b, a, start, end) for a, b, start, end in schedule["contacts"]]
    assert simulate(**schedule).messages == expected


def test_until_includes_its_own_instant():
    schedule = {
        "contacts": [("a", "b", 5, 5), ("a", "c", 6, 6)],
        "messages": [("m", 0, "a", "b"), ("n", 0, "a", "c"), ("late", 5.5, "a", "c")],
    }
    assert fates(**schedule, until=5) == {"m": 5, "n": "buffered"}


def test_summary_by_hand():
    start = 1_700_000_000
    summary = simulate(
        contacts=[("a", "b", start + 10, start + 10), ("b", "c", start + 30, start + 100)],
        messages=[("m", start, "a", "c"), ("n", start + 50, "c", "a"), ("o", start + 5, "b", "a")],
        router="epidemic",
    ).summary
    # Seconds held: m at a 100, at b 90; n at c 50, at b 50; o at b 95, at c 70.
    assert summary == {
        "format_version": 1,
        "router": "epidemic",
        "nodes": 3,
        "meetings": 2,
        "start": start,
        "end": start + 100,
        "partial": False,
        "created": 3,
        "delivered": 2,
        "expired": 0,
        "dropped": 0,
        "buffered": 1,
        "delivery_rate": 2 / 3,
        "latency_mean": 17.5,
        "latency_median": 17.5,
        "hops_mean": 1.5,
        "transmissions": 5,
        "overhead_ratio": 1.5,
        "buffer_occupancy_mean": 455 / 300,
    }


def test_message_to_its_own_source_arrives_at_once():
    result = simulate(contacts=[("a", "b", 0, 9)], messages=[("m", 1, "a", "a")])
    assert result.messages[0][4:] == ("delivered", 1, 0, 0)
    assert (result.summary["overhead_ratio"], result.summary["buffer_occupancy_mean"]) == (0, 0)
