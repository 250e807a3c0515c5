"""What belongs to the machinery changes no result, for any router."""

import random

import pytest

import dtn_wire
from contact_broker.timeline.steps import _Expiry
from dtnfleet.scenario.run_setup import RunSetup
from node_agent.core import instant_transfers, message_set
from support.scenarios import (
    EVERY_ROUTER,
    fates,
    random_faults,
    random_habits,
    random_limits,
    setup_of,
    simulate,
    simulate_setup,
    tangle,
)
from support.watching import watch_frames

every_router = pytest.mark.parametrize("router", EVERY_ROUTER.values(), ids=EVERY_ROUTER)
ROOMY = {"buffer": 10**6, "buffer_bytes": 10**9, "exchange_limit": 10**6}


def crowded(seed):
    faults = random_faults(seed) if seed % 3 == 0 else []
    return (
        tangle(seed, contacts=80, messages=40)
        | random_limits(seed)
        | random_habits(seed)
        | {"faults": faults}
    )


def test_expiry_elsewhere_gives_no_node_a_turn():
    schedule = tangle(60, nodes=4, contacts=30, messages=12) | {"ttl": 8}
    assert fates(**schedule, buffer=1000)["m10"] == fates(**schedule)["m10"] == 18


@every_router
def test_limits_that_never_bind_change_nothing_while_messages_expire(router):
    expired = 0
    for seed in range(12):
        schedule = tangle(seed, contacts=90, messages=30) | router | {"ttl": (4, 8, 1e6)[seed % 3]}
        free = simulate(**schedule)
        roomy = dict(random.Random(seed).sample(sorted(ROOMY.items()), 2))
        limited = simulate(**schedule, **roomy, drop=("refuse", "oldest", "maxprop")[seed // 4])
        assert (limited.messages, limited.summary) == (free.messages, free.summary), seed
        expired += free.summary["expired"]
    assert expired


@every_router
def test_empty_steps_change_nothing(router, monkeypatch):
    timeline_of = RunSetup.timeline

    def with_empty_steps(setup):
        """Wake all linked nodes between events, in the instants of events, and twice over."""
        timeline, rng = timeline_of(setup), random.Random(1)
        timeline.add(map(_Expiry, sorted(rng.randrange(160) / 4 for _ in range(150))))
        return timeline

    for seed in range(8):
        setup = setup_of(**crowded(seed) | router)
        plain = simulate_setup(setup)
        with monkeypatch.context() as patch:
            patch.setattr(RunSetup, "timeline", with_empty_steps)
            assert simulate_setup(setup) == plain, seed


@every_router
def test_batches_and_blocks_of_any_size_change_nothing(router, monkeypatch):
    for seed in range(6):
        setup, outcomes = setup_of(**crowded(seed) | router), []
        for batch, block in ((10**9, 2048), (1, 4)):
            monkeypatch.setattr(instant_transfers, "_FIRST_BATCH", batch)
            if dtn_wire.WHY_NOT_COMPILED:
                # Compiled, it is a constant.
                monkeypatch.setattr(message_set, "_BLOCK", block)
            outcomes.append(simulate_setup(setup))
        assert outcomes[0] == outcomes[1], seed


@pytest.mark.parametrize("seed", range(10))
def test_refused_message_never_waits_while_its_peer_has_room(seed, monkeypatch):
    nodes, waiting = {}, []

    def look(node, frame, following):
        nodes[node.number], now = node, frame.token.time
        if following is None and frame.token.step in last_of_instant:
            for sender in nodes.values():
                for link in (link for link in sender.links.values() if now < link.until):
                    peer = nodes[link.peer].store
                    for bundle in sender.store.buffer.bundles.values():
                        if not message_set.contains(peer.summary_vector.messages, bundle.serial):
                            waiting.append(len(peer.buffer.bundles))

    setup = setup_of(**tangle(seed, contacts=80, messages=40), router="epidemic", buffer=3, ttl=5)
    timeline, last_of_instant = setup.timeline(), set()
    while timeline.next_time <= setup.end:
        last_of_instant.update(step.number for step in timeline.advance()[-1:])
    watch_frames(monkeypatch, look)
    simulate_setup(setup)
    assert set(waiting) == {3}
