"""Faults that a user scripts."""

import pytest

from dtn_wire.errors import InputError
from support.oracles import earliest_arrival
from support.scenarios import (
    fates,
    random_faults,
    setup_of,
    simulate,
    simulate_setup,
    states,
    tangle,
)


def without(contacts, fault):
    """Take an outage out of contacts, as a user would by hand."""
    start, end, inside = fault["start"], fault["end"], set(fault["nodes"])
    for a, b, first, last in contacts:
        if fault["kind"] == "down":
            hit = {a, b} & inside
        else:
            hit = len({a, b} & inside) == 1 and {a, b} - inside <= set(fault["others"] or (a, b))
        if not hit or last < start or first >= end:
            yield a, b, first, last
            continue
        if first < start:
            yield a, b, first, min(last, start)
        if last > end:
            yield a, b, end, last


def test_outages_equal_contacts_edited_by_hand():
    for seed in range(60):
        schedule = tangle(seed)
        faults = [f for f in random_faults(seed) if f["kind"] in ("down", "partition")]
        contacts = schedule["contacts"]
        for fault in faults:
            contacts = list(without(contacts, fault))
        result = simulate(**schedule, faults=faults, router="epidemic")
        assert {m.id: m.delivered for m in result.messages} == {
            m[0]: earliest_arrival(contacts, m) for m in schedule["messages"]
        }, seed


def test_down_node_keeps_its_messages_and_meets_anew():
    result = simulate(
        contacts=[("a", "b", 0, 100)],
        messages=[("before", 9, "a", "b"), ("during", 10, "a", "b")],
        faults=[{"kind": "down", "nodes": ["a"], "start": 10, "end": 30}],
    )
    assert ([m.delivered for m in result.messages], result.summary["meetings"]) == ([9, 30], 2)


def test_wipe_drops_messages_with_the_reason_and_forgets_estimates():
    scenario = {
        "contacts": [("a", "b", 0, 0), ("a", "b", 4, 4), ("a", "c", 9, 9)],
        "faults": [{"kind": "wipe", "nodes": ["a"], "start": 5}],
    }
    messages = [("lost", 1, "a", "c"), ("new", 5, "a", "c")]
    assert fates(**scenario, messages=messages) == {"lost": "dropped", "new": 9}
    _, log = simulate_setup(setup_of(**scenario, messages=messages))
    assert [(r["time"], r["why"]) for r in log if r["event"] == "dropped"] == [(5, "memory lost")]
    assert [states(**scenario)[node]["meeting_rates"] for node in "ab"] == [{}, {"a": 0.25}]


def test_wiped_node_is_given_copies_again_over_an_open_link():
    assert fates(
        contacts=[("a", "b", 0, 8), ("b", "c", 9, 9)],
        messages=[("m", 1, "a", "c")],
        faults=[{"kind": "wipe", "nodes": ["b"], "start": 5}],
        router="epidemic",
    ) == {"m": 9}


def test_a_share_of_contacts_is_missed_whatever_the_router():
    scenario = {
        "contacts": [("a", "b", t, t) for t in range(3000)],
        "messages": [],
        "faults": [{"kind": "miss", "share": 0.3, "start": 1000}],
    }
    counts = [
        simulate(**scenario, router=router, seed=seed).summary["meetings"]
        for router, seed in (("direct", 1), ("epidemic", 1), ("direct", 2))
    ]
    assert counts[0] == counts[1] != counts[2]
    assert counts[0] == pytest.approx(1000 + 0.7 * 2000, abs=60)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "down", "nodes": ["z"]}, "no node 'z'"),
        ({"kind": "down"}, "down needs nodes"),
        ({"kind": "down", "nodes": ["a"], "start": 5, "end": 5}, "end must come after"),
        ({"kind": "miss", "share": 30}, "from 0 to 1"),
        ({"kind": "wipe", "nodes": ["a"], "end": 5}, "has no end"),
        ({"kind": "partition", "nodes": ["a"], "others": ["a"]}, "no node of the first"),
    ],
)
def test_bad_fault_is_refused(fault, message):
    with pytest.raises(InputError, match=message):
        setup_of(contacts=[("a", "b", 0, 9)], faults=[fault])
