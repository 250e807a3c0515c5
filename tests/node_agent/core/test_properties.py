"""What must hold for every router under every limit."""

from collections import Counter, defaultdict

import pytest

from contact_broker.schedule.meetings import merge
from node_agent.routers import ROUTERS
from support.oracles import earliest_arrival, usable
from support.scenarios import moves, random_habits, random_limits, setup_of, simulate_setup, tangle
from support.watching import watch_frames

COPIES = {
    "epidemic": 6,
    "maxprop": 6,
    "prophet-v1": 6,
    "prophet-v2-one": 6,
    "spray-and-wait": 4,
    "source-spray-and-wait": 6,
    "spray-and-focus": 4,
    "ebr": 4,
    "delegation": 6,
    "minlat-c": 6,
    "bubble-rap": 6,
}
OPTIONS = {
    "spray-and-wait": {"copies": 4},
    "spray-and-focus": {"copies": 4, "margin": 1},
    "ebr": {"copies": 4, "window": 3},
    "bubble-rap": {"k": 3, "familiar": 5, "window": 4},
}
"""Budgets below the number of nodes, and times that fit these short schedules."""


@pytest.fixture
def _watched_buffers(monkeypatch):
    """Look into the buffer after every frame, since the log shows only whole transfers."""

    def look(node, _frame, _following):
        held, limits = node.store.buffer.bundles.values(), node.router.context.limits
        assert limits.buffer is None or len(held) <= limits.buffer
        assert limits.buffer_bytes is None or sum(b.size for b in held) <= limits.buffer_bytes
        # The step token may have gone on to a later instant by now.
        assert all(bundle.expires > node.store.now for bundle in held)

    watch_frames(monkeypatch, look)


def holders_at_the_end(log, most_copies):
    holders = defaultdict(set)
    for record in log:
        if (kind := record["event"]) in ("met", "delivered"):
            continue
        nodes = holders[record["message"]]
        if kind == "created":
            nodes.add(record["node"])
            continue
        assert record["node"] in nodes, record
        if kind != "copied":
            nodes.remove(record["node"])
        if kind in ("copied", "forwarded") and record["peer"] != record["destination"]:
            assert record["peer"] not in nodes, record
            nodes.add(record["peer"])
        assert len(nodes) <= most_copies
    return holders


@pytest.mark.usefixtures("_watched_buffers")
@pytest.mark.parametrize("router", [name for name in ROUTERS if name != "passive"])
def test_invariants(router):
    outcomes = set()
    for seed in range(30):
        schedule, limits = tangle(seed, contacts=80, messages=30, span=40), random_limits(seed)
        options = OPTIONS.get(router, {})
        setup = setup_of(
            **schedule | random_habits(seed), **limits, router=router, router_options=options
        )
        result, log = simulate_setup(setup)
        holders = holders_at_the_end(log, COPIES.get(router, 1))
        arrivals = Counter(r["message"] for r in log if r["event"] == "delivered")
        given = {message[0]: message for message in schedule["messages"]}
        assert sorted(row.id for row in result.messages) == sorted(given)
        for row in result.messages:
            outcomes.add(row.outcome)
            assert arrivals[row.id] == (row.outcome == "delivered")
            if row.outcome == "delivered":
                assert row.delivered >= earliest_arrival(schedule["contacts"], given[row.id])
                assert row.latency < limits.get("ttl", 1e9)
            else:
                assert (row.outcome == "buffered") == bool(holders[row.id])
        meetings, per_meeting = merge(setup.network.listed), Counter()
        for time, _, *pair in moves(log):
            assert any({*c[:2]} == {*pair} and usable(c, time) for c in schedule["contacts"])
            per_meeting.update(
                m[:3] for m in meetings if {*m.pair} == {*pair} and m.start <= time <= m.end
            )
        assert max(per_meeting.values(), default=0) <= limits.get("exchange_limit", 1e9)
    assert outcomes == {"delivered", "buffered", "expired", "dropped"}
